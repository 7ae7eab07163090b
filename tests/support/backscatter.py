"""Images of points of known RCS, whose echoes come from the float64 model of the radar equation."""

import numpy as np

import bisarcli
from scripts.trials.radar_model import SWATH_M, random_radar

RADAR = random_radar(4, "spotlight")
POINTS_M = np.array([[x_m, 0.3, 0.0] for x_m in SWATH_M])
GRID = "-300:340:0.7,-45:45:0.5"


def echoes_of(rcs_dbsm, points_m=POINTS_M, listed_dbsm=(), gain_db=0.0, phases=1.0, **more):
    """Raw echoes with a recorder's gain. The first points are listed, with the RCS in ``listed_dbsm`` or with none."""
    window_s = RADAR.window_s(POINTS_M)
    roots_m = np.broadcast_to(10 ** ((np.asarray(rcs_dbsm) + gain_db) / 20) * phases, len(points_m))
    targets = [
        {"position_m": point_m.tolist(), "rcs_dbsm": listed}
        for point_m, listed in zip(points_m, listed_dbsm, strict=False)
    ]
    return bisarcli.from_array(
        RADAR.raw(points_m, roots_m, window_s), RADAR.described(window_s, targets=targets, **more)
    )


def image_of(echoes, grid=GRID, window="rect"):
    return bisarcli.backproject(bisarcli.rangecomp(echoes, window=window), grid=grid, window=window).ready()


def rcs_of(image, key="rcs_dbsm"):
    return [target[key] for target in bisarcli.measure(image)["targets"]]
