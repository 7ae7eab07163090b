"""The terms of a region's predicted error that NLCS and omega-K share.

Each is an *energy*: the share of the image's energy that differs from exact backprojection's. Independent errors add as
energies, and the root of their sum is the error that is held against the budget.
"""

import numpy as np

from bisarcli.dsp.windows import Window
from bisarcli.focus.regions.histories import EXPOSURE_SHARES, MIDDLE_PIXEL, Histories
from bisarcli.runtime.arrays import Floats

# A cubic phase error of ε rms moves the first sidelobe by 25ε dB, so phase counts for more than its energy.
PHASE_WEIGHT = 2.5
# A misplaced end of the aperture barely touches a point target, and shows on clutter. It may use 5 dB more.
EDGE_WEIGHT = 10 ** (-5 / 20)
INTERPOLATION_SHARE = 1 / 3  # of the budget, for which each interpolator is designed


def mean_square(values: Floats) -> Floats:
    """Return the mean square of ``values`` along their last axis."""
    return np.asarray(np.vecdot(values, values) / values.shape[-1])


def defocus_energy(cycles: Floats) -> Floats:
    """Return the energy [pixel] of a phase error [pixel, sample] over each pixel's spectrum, which has zero mean."""
    return (PHASE_WEIGHT * 2 * np.pi) ** 2 * mean_square(cycles)


def edge_energy(shift_s: Floats, length_s: float, time_bandwidth: Floats | float) -> Floats:
    """Return the energy that is wrong on clutter when one end of an exposure of ``length_s`` is ``shift_s`` off.

    The pulses concerned add coherently up to a resolution cell's worth of time, and incoherently beyond. The exposure
    has ``time_bandwidth`` such cells.
    """
    share = np.abs(shift_s) / length_s
    return np.asarray(share**2 * time_bandwidth / (1 + 2 * share * time_bandwidth))


def least_error(histories: Histories, interval_s: float, window: Window, budget: float) -> float:
    """Return the share of a region's amplitude that is wrong however well it is focused.

    One part is the interpolators'. The other is that backprojection ends an exposure at a whole pulse, of which there
    is one every ``interval_s``, and so jumps from pixel to pixel as no sampled image can. Each end is then off by a
    twelfth of a pulse squared, in the mean, and `edge_energy` of that is FM rate × interval² / 12.
    """
    energy = (INTERPOLATION_SHARE * budget) ** 2
    if histories.stripmap:
        fm_rate_hz_per_s = np.ptp(histories.rates_mps[MIDDLE_PIXEL]) / histories.wavelength_m / histories.length_s
        weights = window(EXPOSURE_SHARES)
        energy += 2 * fm_rate_hz_per_s * interval_s**2 / 12 * weights[0] ** 2 / np.mean(weights**2)
    return float(np.sqrt(energy))
