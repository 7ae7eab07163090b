"""The Doppler bandwidth: the width of the centred spectrum at half its power above the floor."""

import numpy as np

from bisarcli.correct.doppler.measured import Measured
from bisarcli.runtime.arrays import Floats

# The top of the spectrum is the mean of what is above this share of its highest bin, since speckle roughens it.
_TOP = 0.75  # needed by test_speckle_does_not_narrow_the_bandwidth
# A range cell with this share of the power is never left out, since the rest would be mostly noise.
_DOMINANT = 0.9  # needed by test_one_bright_range_does_not_make_the_bandwidth_uncertain
# The least uncertainty, in bins. An edge that may lie anywhere in a bin has 1/√12 of one.
_BEST_BINS = 0.25
# The spectrum is interpolated to so many points a bin, whose step is an eighth of that uncertainty.
_POINTS_A_BIN = 32


def half_power_bandwidth(spectra: Floats, prf_hz: float) -> Measured:
    """Return the width in hertz of the sum of ``spectra`` [range cell, bin], which span one PRF and have no floor.

    Its uncertainty is the jackknife's, from leaving out each range cell in turn.
    """
    total = spectra.sum(axis=0)
    minor = [spectrum for spectrum in spectra if spectrum.sum() < _DOMINANT * total.sum()]
    widths = np.array([_half_power_width(total - spectrum) for spectrum in minor])
    error = np.hypot(widths.std() * np.sqrt(len(widths) - 1), _BEST_BINS / len(total))
    return Measured(_half_power_width(total) * prf_hz, float(error * prf_hz))


def _half_power_width(spectrum: Floats) -> float:
    """Return the share of a periodic spectrum that is above half of its top."""
    bins = np.arange(len(spectrum))
    fine = np.interp(np.arange(0, len(spectrum), 1 / _POINTS_A_BIN), bins, spectrum, period=len(spectrum))
    if not fine.max() > 0:
        return 1.0
    top = fine[fine >= _TOP * fine.max()].mean()
    return float(np.mean(fine > top / 2))
