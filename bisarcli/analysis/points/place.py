"""Where a measured peak is on the Earth, and the angle at which the two platforms see it."""

import numpy as np

from bisarcli.description.geodesy import LocalFrame, ecef_to_geodetic
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Floats


def place_figures(acquisition: Acquisition, point_m: Floats) -> dict[str, float]:
    """The bistatic angle at beam centre; and, if the geometry has an origin, the point on WGS-84."""
    stations = acquisition.platforms.stations_at(acquisition.illumination.apertures(point_m).centres_s)
    one = stations.transmitter_m - point_m
    other = stations.receiver_m(stations.range_m(point_m)) - point_m
    figures = {"bistatic_angle_deg": float(np.degrees(np.arctan2(np.linalg.norm(np.cross(one, other)), one @ other)))}
    if origin := acquisition.description.origin:
        geodetic = ecef_to_geodetic(LocalFrame(origin).to_ecef(point_m)).tolist()
        figures |= dict(zip(("latitude_deg", "longitude_deg", "height_m"), geodetic, strict=True))
    return figures
