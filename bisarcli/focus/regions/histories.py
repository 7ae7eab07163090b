"""The exact range histories of a few pixels of a region. A focuser is fitted to them, and judged by them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from bisarcli.dsp import fields
from bisarcli.geometry.radar_frame import RadarFrame
from bisarcli.geometry.resolution import range_rate_mps
from bisarcli.kernels.language.simd import WIDE
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Floats

NODES = (7, 7)  # along time and range
PIXELS = NODES[0] * NODES[1]
MIDDLE_GATE = slice(NODES[1] // 2, PIXELS, NODES[1])
TIMES = np.linspace(-0.5, 0.5, WIDE)  # as shares of an exposure, one to a lane of the kernels
_NODE_SHARES = np.array(list(product(*(fields.shares(count) for count in NODES))))  # [pixel, axis]
# From values at NODES to the last terms of their Chebyshev series, along time and along range.
_DOWN, _ACROSS = (fields.to_series(count) for count in NODES)
_LAST_TERMS = np.vstack([np.kron(_DOWN[-1], _ACROSS), np.kron(_DOWN, _ACROSS[-1])]).T

# A cubic phase error of ε rms moves the first sidelobe by 25ε dB, so phase counts for more than its energy.
PHASE_WEIGHT = 2.5
# A misplaced end of the aperture barely touches a point target, and shows on clutter. It may use 5 dB more.
EDGE_WEIGHT = 10 ** (-5 / 20)


class Pixels(NamedTuple):
    """Histories as a kernel takes them. It sees Values and Tables in place of their numbers and arrays."""

    centres_s: Any
    lengths_s: Any
    times_s: Any
    ranges_m: Any
    rates_mps: Any
    wavelength_m: Any
    wavenumbers: Any  # at the two ends of the radio band, in cycles a metre
    stripmap: Any

    @property
    def length_s(self) -> Any:
        return self.lengths_s[PIXELS // 2]


@dataclass(frozen=True)
class Histories:
    """Arrays are [pixel] or [pixel, time], for the pixels at NODES. Ranges and rates lack the frame's walk."""

    frame: RadarFrame
    points_m: Floats
    cycles: Floats  # the phase that the frame leaves out
    centres_s: Floats
    lengths_s: Floats
    times_s: Floats
    ranges_m: Floats
    rates_mps: Floats

    @classmethod
    def of_regions(cls, frame: RadarFrame, points_m: Floats) -> list["Histories"]:
        """For [region, pixel, xyz]. The geometry of many regions costs little more than that of one."""
        if not len(points_m):
            return []
        acquisition = frame.coordinates.acquisition
        walk = frame.coordinates.walk
        points_m = points_m.reshape(-1, *NODES, 3)
        exposures = acquisition.illumination.exposures(points_m)
        seen_m = points_m[..., None, :]
        times_s = exposures.times_s(TIMES)
        if not acquisition.illumination.lengths_differ:  # so the pixels of a row are lit together
            times_s = times_s[:, :, NODES[1] // 2, None]
        ranges_m = acquisition.platforms.stations_at(times_s).range_m(seen_m) - walk.range_m(times_s)
        rates_mps = range_rate_mps(acquisition, seen_m, times_s) - walk.rate_mps
        singles = points_m, frame.locate(points_m)[..., 2], exposures.centres_s, exposures.lengths_s
        arrays = (
            np.array(one, float, order="C").reshape(-1, PIXELS, *one.shape[3:])
            for one in (*singles, np.broadcast_to(times_s, ranges_m.shape), ranges_m, rates_mps)
        )
        return [cls(frame, *own) for own in zip(*arrays, strict=True)]

    @cached_property
    def pixels(self) -> Pixels:
        arrays = self.centres_s, self.lengths_s, self.times_s, self.ranges_m, self.rates_mps
        wavenumbers = tuple(self.frame.coordinates.acquisition.waveform.wavenumber_limits.tolist())
        return Pixels(*arrays, float(self.wavelength_m), wavenumbers, self.stripmap)

    @cached_property
    def length_s(self) -> float:
        """Of the middle pixel's exposure. Only in antenna mode do the others differ."""
        return float(self.lengths_s[PIXELS // 2])

    @property
    def lengths_differ(self) -> bool:
        return self.frame.coordinates.acquisition.illumination.lengths_differ and bool(np.ptp(self.lengths_s))

    @property
    def wavelength_m(self) -> float:
        return self.frame.coordinates.acquisition.waveform.wavelength_m

    @property
    def stripmap(self) -> bool:
        return self.frame.coordinates.acquisition.illumination.sweeps


def node_points(frame: RadarFrame, regions: Sequence[Region]) -> Floats:
    """[region, pixel, xyz]; NaN where there is no ground."""
    ends = np.array([[(part.start, part.stop) for part in region] for region in regions], float).reshape(-1, 1, 2, 2)
    return frame.points_under(ends[..., 0] - 0.5 + (ends[..., 1] - ends[..., 0]) * _NODE_SHARES)


def edge_energy(shift_s: Any, length_s: Any, cells: Any) -> Any:
    """The share of a clutter image's energy that is wrong when one end of each aperture is misplaced.

    The pulses concerned add coherently up to a resolution cell's worth of time, and incoherently beyond. It
    is plain arithmetic, for arrays and for a kernel's Values.
    """
    share = abs(shift_s) / length_s
    return share**2 * cells / (1 + 2 * share * cells)


def placing_energy(histories: Histories, focus_s: Floats, focus_m: Floats, cycles: Floats) -> Floats:
    """What interpolating between the nodes may miss. The middle gate has only its own share, for the planner's cut."""
    frame = histories.frame
    places = np.array([focus_s / (4 * frame.time.step), focus_m / (4 * frame.range.step), cycles])
    doubts = np.abs(places @ _LAST_TERMS).sum(axis=1)
    on_the_middle_gate = places[:, MIDDLE_GATE] @ _DOWN[-1]
    energy = np.full(PIXELS, np.pi**2 * (doubts @ doubts))
    energy[MIDDLE_GATE] = np.pi**2 * (on_the_middle_gate @ on_the_middle_gate)
    return energy


def rms(values: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean(values**2, axis=-1)))
