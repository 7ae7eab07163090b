"""Step 4: keep only the changes that are both certain and worth making, so that a right description stays as it is."""

import logging
from dataclasses import replace

import numpy as np

from bisarcli.correct.calibrate.fit.estimate import Estimate
from bisarcli.correct.calibrate.unknowns import BIAS, SHIFT
from bisarcli.errors import BisarError

log = logging.getLogger(__name__)

# A normal error passes this many standard deviations in three of a thousand trials.
SIGMAS = 3.0
# The least blur, in radians rms, that is worth a change. It costs a peak 0.04 dB.
WORTHWHILE_RAD = 0.1
# Without surveyed points the blur must be this large, since sharpness is misled more easily than a survey. Needed by
# test_a_slight_blur_is_changed_by_a_survey_but_not_by_sharpness.
_UNSURVEYED_RAD = 0.25
# A range bias that hardly blurs still misplaces the scene. It is changed if it is this many standard deviations. Needed
# by test_a_bias_that_does_not_blur_is_changed_only_if_it_is_beyond_doubt.
_CERTAIN_SIGMAS = 10.0
# It must then also be this many range cells, which lowers a pixel at the true place by sinc²(¼) = 0.9 dB.
_MISPLACED_CELLS = 0.25


def keep_significant(fitted: Estimate) -> Estimate:
    """Return the estimate with every unknown held as described that the echoes do not clearly change.

    The others are fitted again after each one that is held. The time offset is tried last.
    """
    if not fitted.shown:
        return _as_described(fitted)
    kept = fitted
    for unknown in np.flatnonzero(fitted.free)[::-1].tolist():
        must_change = unknown == SHIFT and not fitted.unknowns.logs.cover_pulses
        if not must_change and abs(kept.values[unknown]) <= least_change(kept, unknown):
            kept = kept.holding(unknown)
    return kept


def _as_described(fitted: Estimate) -> Estimate:
    """Hold every unknown of a fit that no scatterer bears out, and say so. Refuse if a log cannot stay as it is."""
    cause = "no scatterer stands out from noise, speckle or sidelobes"
    fix = "Give a --grid that holds one, or list surveyed points under targets."
    if not fitted.unknowns.logs.cover_pulses:
        raise BisarError(f"{cause}, so the log's time offset cannot be shown. {fix}")
    log.warning("Nothing is changed, and the figures that follow mean nothing: %s. %s", cause, fix)
    return replace(fitted, values=np.zeros_like(fitted.values), free=np.zeros_like(fitted.free))


def least_change(estimate: Estimate, unknown: int) -> float:
    """Return the size, in seconds or metres, beyond which the value of one unknown is applied."""
    sigma = np.sqrt(estimate.covariance[unknown, unknown])
    one_radian = np.sqrt(estimate.inverse_curvature[unknown, unknown])
    worthwhile_rad = WORTHWHILE_RAD if estimate.surveyed else _UNSURVEYED_RAD
    to_sharpen = float(max(SIGMAS * sigma, worthwhile_rad * one_radian))
    if unknown != BIAS:
        return to_sharpen
    to_place = float(max(_CERTAIN_SIGMAS * sigma, _MISPLACED_CELLS * estimate.chips.cell_m))
    return min(to_sharpen, to_place)
