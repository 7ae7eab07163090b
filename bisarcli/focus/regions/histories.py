"""The exact range histories of a few pixels of a region. A focuser is fitted to them, and judged by them.

Those pixels are the region's *nodes*: seven by seven Chebyshev points, which include its edges. Throughout NLCS and
omega-K, an axis called "pixel" runs over the nodes, row by row, and one called "time" over a node's exposure.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from bisarcli.dsp import fields
from bisarcli.dsp.series import Interval
from bisarcli.geometry.radar_frame import RadarFrame
from bisarcli.geometry.resolution import range_rate_mps
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Floats

NODES = (7, 7)  # along time and range
PIXELS = NODES[0] * NODES[1]
MIDDLE_PIXEL = PIXELS // 2  # the region's reference target
MIDDLE_GATE = slice(NODES[1] // 2, PIXELS, NODES[1])  # the nodes in its column
# The times at which a history is sampled, as shares of the exposure. They outnumber a fit's ten terms in time.
EXPOSURE_SHARES = np.linspace(-0.5, 0.5, 16)
_NODE_SHARES = np.array(list(product(fields.shares(NODES[0]), fields.shares(NODES[1]))))  # [pixel, axis]


@dataclass(frozen=True)
class Histories:
    """The exact geometry of one region's nodes. Ranges are bistatic, and they and their rates lack the frame's walk."""

    frame: RadarFrame
    points_m: Floats  # [pixel, xyz], on the ground
    cycles: Floats  # [pixel]: the phase that the frame leaves out of the image
    centres_s: Floats  # [pixel]: the middle of its exposure
    lengths_s: Floats  # [pixel]: the length of its exposure
    times_s: Floats  # [pixel, time]
    ranges_m: Floats  # [pixel, time]
    rates_mps: Floats  # [pixel, time]

    @classmethod
    def of_regions(cls, frame: RadarFrame, points_m: Floats) -> list["Histories"]:
        """Return the histories of each region, from its nodes [region, pixel, xyz].

        The geometry of many regions costs little more than that of one.
        """
        if not len(points_m):
            return []
        acquisition = frame.coordinates.acquisition
        walk = frame.coordinates.walk
        nodes_m = points_m.reshape(-1, *NODES, 3)
        exposures = acquisition.illumination.exposures(nodes_m)
        times_s = exposures.times_s(EXPOSURE_SHARES)
        if not acquisition.illumination.lengths_differ:  # so the pixels of a row are lit together
            times_s = times_s[:, :, NODES[1] // 2, None]
        seen_m = nodes_m[..., None, :]
        ranges_m = acquisition.platforms.stations_at(times_s).range_m(seen_m) - walk.range_m(times_s)
        rates_mps = range_rate_mps(acquisition, seen_m, times_s) - walk.rate_mps
        times_s = np.broadcast_to(times_s, ranges_m.shape)
        cycles = frame.locate(nodes_m)[..., 2]
        return [
            cls(
                frame,
                points_m[region],
                cycles[region].ravel(),
                exposures.centres_s[region].ravel(),
                exposures.lengths_s[region].ravel(),
                times_s[region].reshape(PIXELS, -1),
                ranges_m[region].reshape(PIXELS, -1),
                rates_mps[region].reshape(PIXELS, -1),
            )
            for region in range(len(points_m))
        ]

    @cached_property
    def length_s(self) -> float:
        """The length of the middle pixel's exposure. Only in antenna mode do the others differ."""
        return float(self.lengths_s[MIDDLE_PIXEL])

    @property
    def lengths_differ(self) -> bool:
        """Whether the pixels' exposures have different lengths."""
        return self.frame.coordinates.acquisition.illumination.lengths_differ and bool(np.ptp(self.lengths_s))

    @cached_property
    def wavelength_m(self) -> float:
        """The carrier's wavelength."""
        return self.frame.coordinates.acquisition.waveform.wavelength_m

    @cached_property
    def band(self) -> Interval:
        """The radio band as wavenumbers, f / c, in cycles per metre of bistatic range."""
        return Interval.around(self.frame.coordinates.acquisition.waveform.wavenumber_limits)

    @property
    def stripmap(self) -> bool:
        """Whether the beam sweeps over the ground, so that each pixel has its own exposure."""
        return self.frame.coordinates.acquisition.illumination.sweeps


def node_points(frame: RadarFrame, regions: Sequence[Region]) -> Floats:
    """Return the ground points [region, pixel, xyz] of each region's nodes, which are NaN where there is no ground."""
    starts = np.array([[part.start for part in region] for region in regions], float).reshape(-1, 1, 2)
    stops = np.array([[part.stop for part in region] for region in regions], float).reshape(-1, 1, 2)
    return frame.points_under(starts - 0.5 + (stops - starts) * _NODE_SHARES)
