"""The subimages of factorised backprojection, and how coarsely each size of them may sample slow time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bisarcli.dsp.fourier import phasor
from bisarcli.dsp.interpolate import BAND, Interpolator
from bisarcli.focus.backprojection.tiles import Tiles
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import RECEIVER, Stations
from bisarcli.runtime.arrays import Floats, Integers, Mask

_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T
_LATTICE = (5, 5, 2)  # of a box, at which antenna mode is asked for its pulses
_TRIAL_SHARES = np.append(np.arange(32) * 0.618034 % 1, 1)  # the golden ratio falls into step with no wobble
_TRIED = 6  # corners, of those whose Doppler is furthest from their centres'
_MOST_SURVEYED = 32  # subimages whose Doppler is found, of many that are alike
_WINDOW_CELLS = 5  # how far an azimuth window widens a pixel's spectrum, each way
_WORTH_IT = 0.6  # merging must leave at most this share of the pulses


@dataclass(frozen=True)
class Subimages:
    """The squares of one side that a block is cut into, row by row."""

    side: int
    boxes_m: Floats  # [subimage, (low, high), xyz]
    cores: Integers  # [subimage, (start, stop)]: the pulses that light all of its pixels
    owners: Integers  # the subimage of each tile

    @classmethod
    def of(cls, acquisition: Acquisition, points_m: Floats, tiles: Tiles, side: int) -> "Subimages":
        starts = [np.arange(0, size, side) for size in tiles.shape]
        lasts = [np.minimum(start + side, size) - 1 for start, size in zip(starts, tiles.shape, strict=True)]
        boxes_m = np.stack([points_m[np.ix_(*corner)].reshape(-1, 3) for corner in (starts, lasts)], axis=1)
        down, across = np.divmod(np.arange(len(tiles.radii_m)), tiles.across)
        owners = down * tiles.tile.height // side * len(starts[1]) + across * tiles.tile.width // side
        boxes_m[..., 2] = np.inf, -np.inf
        for end, extreme in enumerate((np.minimum, np.maximum)):
            extreme.at(boxes_m[:, end, 2], owners, tiles.centres_m[:, 2] + (2 * end - 1) * tiles.extents_m[:, 3])
        return cls(side, boxes_m, _cores(acquisition, boxes_m), owners)

    @cached_property
    def centres_m(self) -> Floats:
        return (self.boxes_m[:, 0] + self.boxes_m[:, 1]) / 2

    @cached_property
    def corners_m(self) -> Floats:
        """[subimage, corner, xyz]."""
        low_m, sides_m = self.boxes_m[:, :1], np.diff(self.boxes_m, axis=1)
        return np.asarray(low_m + _CORNERS[:: 1 if sides_m[..., 2].any() else 2] * sides_m)

    @cached_property
    def cored(self) -> Mask:
        return np.asarray(self.cores[:, 1] > self.cores[:, 0])

    def parents(self, above: "Subimages") -> Integers:
        parents = np.zeros(len(self.cores), np.int64)
        parents[self.owners] = above.owners
        return parents

    def under(self, above: "Subimages") -> "Subimages":
        """With each core around its parent's. A part that is lit twice may have chosen its other pass."""
        theirs = above.cores[self.parents(above)]
        union = np.column_stack([np.minimum(self.cores, theirs)[:, 0], np.maximum(self.cores, theirs)[:, 1]])
        overlap = np.maximum(self.cores, theirs)[:, :1] < np.minimum(self.cores, theirs)[:, 1:]
        return replace(
            self, cores=np.where(overlap, union, np.where(theirs[:, 1:] > theirs[:, :1], theirs, self.cores))
        )


def _cores(acquisition: Acquisition, boxes_m: Floats) -> Integers:
    pulses, sides_m = acquisition.timing.pulses, np.diff(boxes_m, axis=1)
    if not acquisition.illumination.sweeps:
        return np.tile([0, pulses], (len(boxes_m), 1))
    if footprint := acquisition.illumination.footprint:
        shares = np.indices(_LATTICE).reshape(3, -1).T / np.subtract(_LATTICE, 1)
        reach_m = np.linalg.norm(sides_m[:, 0] / np.subtract(_LATTICE, 1), axis=1) / 2
        return footprint.runs_throughout(boxes_m[:, :1] + shares * sides_m, reach_m)
    # An exposure's middle is not linear over a box, so its edges and centre are tried too, with a pulse to spare.
    shares = np.indices((3, 3, 2)).reshape(3, -1).T / [2, 2, 1]
    first, stop = acquisition.illumination.lit_pulses(boxes_m[:, :1] + shares * sides_m)
    spare = 1 + np.ptp(first, axis=1) // 16 + np.ptp(stop, axis=1) // 16
    starts = np.where(first.max(axis=1) > 0, first.max(axis=1) + spare, 0)
    stops = np.where(stop.min(axis=1) < pulses, stop.min(axis=1) - spare, pulses)
    return np.column_stack([starts, np.maximum(starts, stops)])


@dataclass(frozen=True)
class TimeGrid:
    """Merged pulse m stands for the slow time ``first_s + m · step_s``."""

    first_s: float
    step_s: float
    stations: Stations

    @cached_property
    def times_s(self) -> Floats:
        return self.first_s + self.step_s * np.arange(len(self.stations.table), dtype=float)


def time_grid(
    acquisition: Acquisition, parts: Subimages, span_s: tuple[float, float], interpolator: Interpolator, windowed: bool
) -> TimeGrid | None:
    """The coarsest grid on which every pixel's phase, less its subimage's centre's, can be interpolated.

    None if that saves too little. The Doppler spread gives the step, and a trial on the real tracks confirms it.
    """
    times_s, wavenumber = acquisition.timing.pulse_times_s, acquisition.waveform.wavenumber_limits[1]
    cores = parts.cores[parts.cored]
    pulses = float(np.mean(np.diff(cores))) if len(cores) else 0
    if pulses < 4 * interpolator.taps:
        return None
    exposure_s, length_s = float(np.mean(times_s[cores[:, 1] - 1] - times_s[cores[:, 0]])), span_s[1] - span_s[0]
    trials = np.unique(np.searchsorted(times_s, span_s[0] + length_s * _TRIAL_SHARES).clip(max=len(times_s) - 1))
    trials = trials[(times_s[trials] >= span_s[0]) & (times_s[trials] <= span_s[1])]
    trial_s, stations = times_s[trials], acquisition.platforms.stations[trials]
    some = _surveyed(parts, stations)
    corners_m = parts.corners_m[some]
    pairs_m = np.stack(np.broadcast_arrays(corners_m, parts.centres_m[some, None])).reshape(2, -1, 3)

    def cycles(stations: Stations, corners: slice | Integers) -> Floats:
        ranges_m = stations[..., None, None, :].range_m(pairs_m[:, corners])
        return np.asarray(wavenumber * (ranges_m[..., 0, :] - ranges_m[..., 1, :]))

    wanted = cycles(stations, slice(None))
    doppler_hz = np.abs(np.diff(wanted, axis=0) / np.diff(trial_s)[:, None]).max(axis=0)
    tried = np.argsort(-doppler_hz)[:_TRIED]
    highest_hz = 1.05 * doppler_hz.max() + (1 + windowed * _WINDOW_CELLS) / exposure_s
    step_s = min(BAND / 2 / highest_hz, exposure_s / (2 * interpolator.taps))
    for _ in range(4):
        if exposure_s / step_s + interpolator.taps + 4 > _WORTH_IT * pulses:
            break
        first_s, count = (
            span_s[0] - step_s * (interpolator.taps / 2 + 0.5),
            int(length_s / step_s) + interpolator.taps + 4,
        )
        grid = TimeGrid(first_s, step_s, acquisition.platforms.stations_at(first_s + step_s * np.arange(count)))
        firsts, taps = interpolator.taps_at((trial_s - first_s) / step_s)
        known = cycles(grid.stations[firsts[:, None] + np.arange(interpolator.taps)], tried) - wanted[:, None, tried]
        misses = np.einsum("tk,tkc->tc", taps, phasor(known)) - 1
        if np.sqrt(np.mean(np.abs(misses) ** 2, axis=0)).max() < 4 * interpolator.error:
            return grid
        step_s /= 1.6
    return None


def _surveyed(parts: Subimages, stations: Stations) -> Integers:
    """The tallest, the nearest to each platform, and others all over the block."""
    cored = np.flatnonzero(parts.cored)
    if len(cored) <= _MOST_SURVEYED:
        return cored
    centres_m, sides_m = parts.centres_m[cored], np.diff(parts.boxes_m[cored], axis=1)[:, 0]
    antennas_m = stations.table[::4, : RECEIVER.stop].reshape(-1, 3)
    sizes = np.linalg.norm(sides_m, axis=1) / np.linalg.norm(centres_m - antennas_m[:, None], axis=-1)
    even = np.arange(_MOST_SURVEYED // 2) * 0.618034 % 1 * len(cored)
    return cored.take(
        np.unique([*sizes.argmax(axis=1), *np.argsort(-sides_m[:, 2])[:8], *even.astype(int), len(cored) - 1])
    )
