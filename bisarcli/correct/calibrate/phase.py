"""Step 5: find the constant phase that the echoes have beyond that of their delay."""

from dataclasses import dataclass

import numpy as np

from bisarcli.correct.calibrate.fit.estimate import Estimate
from bisarcli.correct.calibrate.significance import SIGMAS, WORTHWHILE_RAD
from bisarcli.correct.calibrate.unknowns import BIAS, without_bias

# The points' phases agree if their sum has this share of their summed amplitudes. Normal errors then have a deviation
# under √(−2 ln 0.9) = 0.46 rad. Needed by test_points_whose_phases_disagree_calibrate_no_phase.
_LEAST_COHERENCE = 0.9


@dataclass(frozen=True)
class EchoPhase:
    """The phase that the echoes have beyond their delay's, and whether it is taken out."""

    value_rad: float
    uncertainty_rad: float | None  # None if the points do not show it, and it is the range bias's own
    applied: bool


def echo_phase(estimate: Estimate) -> EchoPhase:
    """Return the surveyed points' common phase or, if they have none, the phase of the range bias as a delay."""
    common = _common_phase(estimate) if estimate.surveyed else None
    if common:
        return common
    cycles = estimate.values[BIAS] / estimate.unknowns.logs.acquisition.waveform.wavelength_m
    value_rad = float(np.angle(np.exp(-2j * np.pi * cycles)))
    return EchoPhase(value_rad, None, applied=bool(value_rad))


def _common_phase(estimate: Estimate) -> EchoPhase | None:
    targets = estimate.unknowns.logs.acquisition.description.targets
    reflectivities = {target.position_m: target.reflectivity for target in targets}
    listed_rad = np.angle([reflectivities[tuple(point_m)] for point_m in estimate.points_m.tolist()])
    pixels = estimate.pixels * np.exp(-1j * listed_rad)
    total = pixels.sum()
    if abs(total) <= _LEAST_COHERENCE * np.abs(pixels).sum():
        return None
    value_rad = float(np.angle(total))
    scatter = np.average(np.angle(pixels / total) ** 2, weights=np.abs(pixels)) / max(len(pixels) - 1, 1)
    # Any other change moves the phase too, so the phase is then set whatever its size.
    applied = estimate.values.any() or abs(value_rad) > max(SIGMAS * np.sqrt(scatter), WORTHWHILE_RAD)
    return EchoPhase(value_rad, float(np.sqrt(scatter + _variance_from_unknowns(estimate))), bool(applied))


def _variance_from_unknowns(estimate: Estimate) -> float:
    """Return the variance in rad² that the uncertainty of the fitted values adds to the points' common phase."""
    if not estimate.free.any():
        return 0.0
    derivatives = without_bias(estimate.unknowns.range_derivatives(estimate.chips).mean(axis=(0, 1)))
    return float(derivatives @ estimate.covariance @ derivatives * (2 * np.pi / estimate.chips.wavelength_m) ** 2)
