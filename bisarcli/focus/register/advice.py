"""Whether `register` must refocus an SLC for the ground that is asked for, and what it tells the user of that."""

import logging
import math
from typing import NamedTuple

import numpy as np

from bisarcli.focus.accuracy import NLCS_DB, error_budget
from bisarcli.focus.ground import Ground
from bisarcli.focus.register.filters import FilterDesigner
from bisarcli.focus.register.prediction import Prediction, predict
from bisarcli.focus.register.pulse_weights import PulseWeights
from bisarcli.focus.register.residuals import Residuals
from bisarcli.geometry.coverage import in_window
from bisarcli.geometry.resolution import lay_over
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

_CANDIDATES = 65  # along each side of the grid, among which the probes are chosen
_PROBES = 16  # besides the highest and the lowest. So many fall in 15 different columns
_LEAST_SLC_ERROR = 0.01  # that the filters allow for. No SLC's skirts are better
_WORTH_A_WARNING = 10 ** (5 / 20)  # times the SLC's budget, which is what a focuser itself may err by on clutter


class Refocusing(NamedTuple):
    """How an SLC is refocused, and the error that is predicted for the worst part of the grid."""

    designer: FilterDesigner
    error_db: float


def plan_refocusing(image: Product, ground: Ground) -> Refocusing | None:
    """Return how to refocus an SLC for this ground, or None if interpolation is all that it needs.

    A warning is logged if refocusing leaves more error than the SLC was allowed.
    """
    if ground.surface == image.surface:
        return None
    points_m = _probes_m(image, ground)
    if not len(points_m):
        return None
    focusers = [step for step in image.history if step["stage"] in ("nlcs", "omegak")]
    focused = focusers[-1]["settings"] if focusers else {}
    accuracy_db = focused.get("accuracy_db", NLCS_DB)
    slc_error = 10 ** (focused.get("predicted_error_db", accuracy_db) / 20)
    pulses = PulseWeights(image.acquisition, image.pulse_ok, image.azimuth_window)
    designer = FilterDesigner(pulses, max(slc_error, _LEAST_SLC_ERROR))
    residuals = Residuals.of(image.acquisition, image.radar_frame, points_m)
    reaches, _ = designer.taps(residuals[residuals.placed])
    if not (ground.surface.terrain or reaches.any()):
        return None

    predictions = predict(designer, image.radar_frame, points_m, residuals) or [Prediction()]
    error = math.sqrt(max(one.filter_energy + one.slc_gain * slc_error**2 for one in predictions))
    error_db = 20 * math.log10(error)
    log.info("Refocusing for another surface; the predicted error is %.0f dB.", error_db)
    if error > _WORTH_A_WARNING * max(error_budget(accuracy_db), slc_error):  # of a poor SLC, the focuser has warned
        log.warning(
            "The ground lies too far from the surface that was focused on to be wholly refocused. The predicted error "
            "of %.0f dB misses the %.0f dB asked for. Focus with %s, or use `bisar backproject`.",
            error_db,
            -abs(accuracy_db),
            _nearer_surface(image.surface, ground.surface, points_m),
        )
    return Refocusing(designer, error_db)


def _probes_m(image: Product, ground: Ground) -> Floats:
    """Return a few of the grid's points [point, xyz] that the SLC shows, the highest and lowest among them."""
    points_m = ground.probes_m(_CANDIDATES).reshape(-1, 3)
    points_m = points_m[in_window(image.acquisition, points_m)]
    if len(points_m):
        places = image.radar_frame.locate(lay_over(image.acquisition, points_m, image.surface))[:, :2]
        points_m = points_m[np.all((places >= 0) & (places <= np.subtract(image.data.shape, 1)), axis=1)]
    if not len(points_m):
        return points_m
    spread = np.linspace(0, len(points_m) - 1, _PROBES).astype(int)
    return np.unique(points_m[[*spread, points_m[:, 2].argmin(), points_m[:, 2].argmax()]], axis=0)


def _nearer_surface(focused: Surface, wanted: Surface, points_m: Floats) -> str:
    """Return the focuser's options for the surface that lies nearest to the wanted one's points [point, xyz]."""
    if not wanted.terrain:
        return f"--height {wanted.height_m:g}" + (" --curved-earth" if wanted.radii_m else "")
    above_m = points_m[:, 2] - focused.points(points_m[:, 0], points_m[:, 1])[:, 2]
    middle_m = (above_m.min() + above_m.max()) / 2
    if abs(middle_m) < np.ptp(above_m) / 2:  # the surface runs through the terrain already
        return "a --height for each part of the terrain"
    return f"--height {focused.height_m + middle_m:.0f}" + (" --curved-earth" if focused.radii_m else "")
