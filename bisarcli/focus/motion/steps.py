"""The signal processing: each pulse is delayed gate by gate, and then spread over the reference's pulses.

Spreading is the transpose of interpolation. Each true pulse keeps its own weight, however the pulses bunch or fail, so
backprojecting the result from the reference tracks gives what backprojecting the echoes from the true tracks would.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from bisarcli.focus.motion.compensation import Compensation
from bisarcli.focus.motion.filters import ApertureFilters
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.kernels.phase import rotate
from bisarcli.kernels.spreading import spread_rows
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.model import Deferred, Filling, Region
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats
from bisarcli.runtime.blocks import spans

_ROWS = 256  # in a block. Its neighbours delay a filter's length of the same pulses, so it is several times that
_DELAY_SHARE = 0.25  # of the budget's amplitude, for the interpolation in range
_SPARE_BAND = 0.02  # of the sample rate, for the skirts of the echoes' spectrum
_FULLEST_BAND = 0.94  # that an interpolator is designed for; its length grows without bound towards one
_TO_PARABOLA = np.linalg.inv(np.vander(np.arange(3.0), increasing=True)).T  # from values at 0, 1 and 2 to a series


def compensated(compensation: Compensation, profiles: Profiles, weights: Floats) -> Deferred:
    """Return the echoes [pulse, gate] on the compensation's pulses and gates, to be computed block by block.

    ``profiles`` holds the true echoes, and each of their pulses is scaled by its one of the ``weights`` [pulse].
    """
    pulses = compensation.tracks.pulses.count
    gates = compensation.gates.count
    regions = [(rows,) for rows in spans(pulses, _ROWS)]
    compensator = _Compensator(compensation, ApertureFilters(compensation), profiles, weights)
    return Deferred((pulses, gates), regions, compensator, "motion", 4 * _ROWS * gates * SAMPLE_BYTES)


@dataclass(frozen=True)
class _Compensator(Filling):
    compensation: Compensation
    filters: ApertureFilters
    profiles: Profiles
    weights: Floats

    def shape_of(self, region: Region) -> tuple[int, ...]:
        return *super().shape_of(region), self.compensation.gates.count

    def fill(self, region: Region, block: Complexes) -> None:
        """Add to a block of compensated pulses every true pulse whose filter reaches it."""
        (rows,) = region
        first_rows = self.filters.first_rows - rows.start
        reaching = np.flatnonzero((first_rows > -self.compensation.taps) & (first_rows < len(block)))
        if not reaching.size:
            return
        pulses = slice(int(reaching[0]), int(reaching[-1]) + 1)
        reach = self._interpolator.reach
        echoes = self.profiles.read(pulses, -reach, self.profiles.data.shape[1] + reach)
        taps = self.filters.taps(pulses, self.weights[pulses])

        # From each node to the next, the gates blend the two nodes' filters.
        nodes = self.compensation.deviation.nodes
        places = nodes.index(self.compensation.gates.values())
        edges = [0, *np.searchsorted(places, np.arange(1, nodes.count - 1)), len(places)]
        for node, (start, stop) in enumerate(pairwise(edges)):
            delayed = self._delayed(echoes, pulses, slice(start, stop), first_node=node - node % 2)
            blends = places[start:stop] - node
            spread_rows(delayed, first_rows[pulses], taps[:, node : node + 2], blends, block, start)

    @cached_property
    def _interpolator(self) -> Interpolator:
        band = min(self.profiles.band + _SPARE_BAND, _FULLEST_BAND)
        return Interpolator.within(_DELAY_SHARE * self.compensation.budget, band)

    def _delayed(self, echoes: Complexes, pulses: slice, gates: slice, first_node: int) -> Complexes:
        """Return some gates [pulse, gate] with the bulk and range-dependent deviation removed, in delay and phase.

        Both are parabolas over range, through the three nodes of the segment that starts at ``first_node``.
        """
        deviation = self.compensation.deviation
        segment = slice(first_node, first_node + 3)
        ranges_m = self.compensation.gates.at(np.arange(gates.start, gates.stop))
        powers = np.vander(deviation.nodes.index(ranges_m) - first_node, 3, increasing=True)
        true_ranges_m = deviation.envelopes_m[pulses, segment] + deviation.nodes.values(segment)
        columns = self.compensation.true_gates.index(true_ranges_m) + self._interpolator.reach
        lines = self._interpolator.along_rows(echoes, columns @ _TO_PARABOLA, powers)
        cycles = deviation.at_centre_m[pulses, segment] / deviation.true.waveform.wavelength_m
        rotate(lines, cycles @ _TO_PARABOLA, powers)
        return lines
