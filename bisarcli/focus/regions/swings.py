"""How far a swinging antenna moves the ends of the exposures, pulse by pulse.

A beam that swings back faster than it advances lights a pixel, loses it, and lights it again. So a pixel has no one end
that could be tabulated, but each pulse has one edge of the beam at each gate. `focus.motion.beam_edges` finds those.
"""

from dataclasses import dataclass

import numpy as np

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.focus.regions.histories import NODES, Histories
from bisarcli.geometry.grid import Axis
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Floats

_COLUMNS = 33  # of a region, at which its pixels' pulses are counted. An exposure changes by under 3 % between them


@dataclass(frozen=True)
class Swings:
    """The true ends of the exposures against the steady beam's. Both tables are [(start, end), pulse, gate].

    A pulse lights a pixel if it leaves between the pixel's steady ends, each moved later by that pulse's ``shifts_s``.
    ``gains`` are the usable pulses that this adds to a pixel whose steady end falls on that pulse.
    """

    pulses: Axis  # their slow times
    gates: Axis  # a few of the image's ranges, between which the tables are straight lines
    shifts_s: Floats
    gains: Floats

    def near(self, histories: Histories) -> Floats:
        """Return the shifts [pulse, (start, end)], in seconds, of a region's pulses at its gate where each is most."""
        spare_s = histories.lengths_s.max() / 2
        span_s = np.array([histories.times_s.min() - spare_s, histories.times_s.max() + spare_s])
        first, last = np.clip(self.pulses.index(span_s), 0, self.pulses.count - 1).astype(int)
        ranges_m = histories.frame.coordinates.of(histories.points_m[: NODES[1]])[:, 1]
        shifts_s = self.shifts_s[:, first : last + 1] @ between(self.gates, ranges_m)
        return np.take_along_axis(shifts_s, np.abs(shifts_s).argmax(axis=2, keepdims=True), axis=2)[..., 0].T

    def gained(self, histories: Histories, region: Region) -> Floats:
        """Return the usable pulses [row, column] that a region's pixels have beyond those of their steady exposures."""
        rows, columns = region
        width = columns.stop - columns.start
        counted = Axis(0, max(width - 1, 1) / (_COLUMNS - 1), _COLUMNS)
        across = between(Axis(0, 1, width), counted.values()).T @ fields.basis(width, NODES[1])
        down = fields.basis(rows.stop - rows.start, NODES[0])
        lengths_s = Fields.through(histories.lengths_s.reshape(1, *NODES)).on(down, across)[0]
        centres_s = histories.frame.time.values(rows)[:, None]
        ranges_m = histories.frame.range.at(columns.start + counted.values())

        gained = np.zeros(lengths_s.shape, np.float32)
        pulses_s = self.pulses.values()
        for gains, ends_s in zip(self.gains, (centres_s - lengths_s / 2, centres_s + lengths_s / 2), strict=True):
            for column, at_column in enumerate((gains @ between(self.gates, ranges_m)).T):
                gained[:, column] += np.interp(ends_s[:, column], pulses_s, at_column)
        return gained @ between(counted, np.arange(width, dtype=float)).astype(np.float32)


def between(known: Axis, places: Floats) -> Floats:
    """Return the weights [known, place] that interpolate linearly at some places [place]. The ends are held beyond."""
    indices = np.clip(known.index(places), 0, known.count - 1)
    return np.asarray(np.maximum(1 - np.abs(indices - np.arange(known.count)[:, None]), 0))
