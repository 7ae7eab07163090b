"""The terms of a region's predicted error that NLCS and omega-K share.

Each is an *energy*: the share of the image's energy that differs from exact backprojection's. Independent errors add as
energies, and the root of their sum is the error that is held against the budget.
"""

import numpy as np

from bisarcli.dsp import fields
from bisarcli.focus.regions.histories import MIDDLE_GATE, NODES, PIXELS, Histories
from bisarcli.runtime.arrays import Floats

# A cubic phase error of ε rms moves the first sidelobe by 25ε dB, so phase counts for more than its energy.
PHASE_WEIGHT = 2.5
# A misplaced end of the aperture barely touches a point target, and shows on clutter. It may use 5 dB more.
EDGE_WEIGHT = 10 ** (-5 / 20)

# From values at the nodes to the last terms of their Chebyshev series, along time and along range.
_DOWN = fields.to_series(NODES[0])
_ACROSS = fields.to_series(NODES[1])
_LAST_TERMS = np.vstack([np.kron(_DOWN[-1], _ACROSS), np.kron(_DOWN, _ACROSS[-1])]).T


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


def placing_energy(histories: Histories, focus_s: Floats, focus_m: Floats, cycles: Floats) -> Floats:
    """Return the energy [pixel] that resampling may lose by interpolating where the pixels come out, and their phase.

    The three arrays are [pixel], and the last terms of their Chebyshev series bound what interpolation misses. The
    middle gate gets only its own share, since the planner reads from it whether a region is too long or too wide.
    """
    frame = histories.frame
    places = np.array([focus_s / (4 * frame.time.step), focus_m / (4 * frame.range.step), cycles])
    everywhere = np.abs(places @ _LAST_TERMS).sum(axis=1)
    on_the_middle_gate = places[:, MIDDLE_GATE] @ _DOWN[-1]
    energy = np.full(PIXELS, np.pi**2 * (everywhere @ everywhere))
    energy[MIDDLE_GATE] = np.pi**2 * (on_the_middle_gate @ on_the_middle_gate)
    return energy
