"""What a region loses between its nodes, where its pixels' places are interpolated. Energies are as in ``errors``.

Those places are smooth, except under two antennas. They light a point from when the later beam reaches it until the
earlier one leaves. Where one beam takes over from the other, the exposure's length and middle turn a corner, a *bend*,
which no series can follow. Nor do its last terms reliably show one, so the ground between the nodes is looked at.
"""

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.focus.regions.errors import edge_energy
from bisarcli.focus.regions.histories import MIDDLE_GATE, MIDDLE_PIXEL, NODES, PIXELS, Histories
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.kernels.interpolate import BAND
from bisarcli.runtime.arrays import Floats

# From values at the nodes to the last terms of their Chebyshev series, along time and along range.
_DOWN = fields.to_series(NODES[0])
_ACROSS = fields.to_series(NODES[1])
_LAST_TERMS = np.vstack([np.kron(_DOWN[-1], _ACROSS), np.kron(_DOWN, _ACROSS[-1])]).T

_PROBES = (9, 25)  # evenly along time and range; odd, so that one column of them is the middle gate
_SEEN_SHARE = 1 / 4  # of the worst probe's energy, that a target there shows: the error falls to zero at the next nodes
_PROBES_DOWN = chebyshev.chebvander(np.linspace(-1, 1, _PROBES[0]), NODES[0] - 1)
_PROBES_ACROSS = chebyshev.chebvander(np.linspace(-1, 1, _PROBES[1]), NODES[1] - 1)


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
    if may_bend(frame.coordinates.acquisition):
        energy += _bend_energy(histories)
    return energy


def may_bend(acquisition: Acquisition) -> bool:
    """Return whether the exposures are set by two antennas."""
    footprint = acquisition.illumination.footprint
    return footprint is not None and len(footprint.poses) > 1


def _bend_energy(histories: Histories) -> Floats:
    """Return the energy [pixel] that is wrong at the worst place between nodes. The middle gate gets only its own.

    The ground that is interpolated there lies a little off its pixel, and has another exposure than is interpolated.
    """
    frame = histories.frame
    at_nodes = np.column_stack([histories.points_m, frame.locate(histories.points_m), histories.lengths_s])
    interpolated = np.moveaxis(Fields.through(at_nodes.T.reshape(-1, *NODES)).on(_PROBES_DOWN, _PROBES_ACROSS), 0, -1)
    points_m = interpolated[..., :3]
    rows, columns, cycles = np.moveaxis(frame.locate(points_m) - interpolated[..., 3:6], -1, 0)
    lengths_s = frame.coordinates.acquisition.illumination.exposures(points_m).lengths_s

    # Over a flat band of width B, the mean of f² is B²/12.
    shifted = (2 * np.pi * BAND) ** 2 / 12 * (rows**2 + columns**2)
    turned = (2 * np.pi * (cycles + rows * frame.row_frequency(points_m))) ** 2
    # A wrong length is a wrong divisor, and ends that are misplaced by half of it.
    share = np.abs(interpolated[..., 6] / lengths_s - 1)
    cells = np.ptp(histories.rates_mps[MIDDLE_PIXEL]) / histories.wavelength_m * histories.length_s
    at_probes = shifted + turned + share**2 + 2 * edge_energy(share / 2, 1, cells)

    energy = np.full(PIXELS, at_probes.max())
    energy[MIDDLE_GATE] = at_probes[:, _PROBES[1] // 2].max()
    return np.asarray(_SEEN_SHARE * energy)
