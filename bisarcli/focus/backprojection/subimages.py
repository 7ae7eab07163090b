"""The subimages of factorised backprojection, and how coarsely each size of them may sample slow time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.dsp.fourier import phasor
from bisarcli.focus.backprojection.exact import PixelSums
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import RECEIVER, Stations
from bisarcli.kernels.backprojection.operands import EARLIEST_FIRST, EARLIEST_STOP, LATEST_FIRST, LATEST_STOP
from bisarcli.kernels.interpolate import BAND, Interpolator
from bisarcli.runtime.arrays import Floats, Integers, Mask

_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T
_GOLDEN = 0.618034  # its multiples spread evenly over 0 to 1, and fall into step with no wobble
_TRIAL_SHARES = np.append(np.arange(32) * _GOLDEN % 1, 1)
_TRIED = 6  # corners, of those whose Doppler is furthest from their centres'
_MOST_SURVEYED = 32  # subimages whose Doppler is found, of many that are alike
_WINDOW_CELLS = 5  # how far an azimuth window widens a pixel's spectrum, each way
_WORTH_IT = 0.6  # merging must leave at most this share of the pulses


@dataclass(frozen=True)
class Subimages:
    """The squares of one side that a block is cut into, row by row."""

    side: int
    boxes_m: Floats  # [subimage, (low, high), xyz]
    cores: Integers  # [subimage, (start, stop)]: the pulses that light all of its pixels, each in its longest run
    lit: Integers  # the same, from the first that lights any of them to the last
    owners: Integers  # the subimage of each tile

    @classmethod
    def of(cls, pixel_sums: PixelSums, side: int) -> "Subimages":
        """Return a block's pixels cut into squares of ``side`` pixels, which must each hold whole tiles."""
        tiles = pixel_sums.tiles
        bounds = pixel_sums.tile_arrays.bounds
        starts = [np.arange(0, size, side) for size in tiles.shape]
        lasts = [np.minimum(start + side, size) - 1 for start, size in zip(starts, tiles.shape, strict=True)]
        boxes_m = np.empty((len(starts[0]) * len(starts[1]), 2, 3))
        for end, (rows, columns) in enumerate((starts, lasts)):
            boxes_m[:, end] = pixel_sums.points_m[rows[:, None], columns].reshape(-1, 3)
        down = np.arange(0, tiles.shape[0], tiles.tile.height) // side
        across = np.arange(0, tiles.shape[1], tiles.tile.width) // side
        owners = np.add.outer(down * len(starts[1]), across).ravel()

        def extremes(lows: Floats, highs: Floats) -> Floats:
            """Return the least of the lows and the greatest of the highs of each subimage's tiles, [subimage, 2]."""
            both = np.full((2, len(boxes_m)), [[np.inf], [-np.inf]])
            np.minimum.at(both[0], owners, lows)
            np.maximum.at(both[1], owners, highs)
            return both.T

        if not tiles.level:
            heights_m = tiles.centres_m[:, 2]
            reliefs_m = tiles.extents_m[:, 3]
            boxes_m[..., 2] = extremes(heights_m - reliefs_m, heights_m + reliefs_m)
        lit = np.full((len(boxes_m), 2), (pixel_sums.lit.start, pixel_sums.lit.stop))
        cores = lit
        if len(bounds):
            lit = extremes(bounds[..., EARLIEST_FIRST].min(axis=0), bounds[..., LATEST_STOP].max(axis=0)).astype(int)
            stop, start = extremes(bounds[0, :, EARLIEST_STOP], bounds[0, :, LATEST_FIRST]).astype(int).T
            cores = np.column_stack([start, np.maximum(start, stop)])
        return cls(side, boxes_m, cores, lit, owners)

    @cached_property
    def centres_m(self) -> Floats:
        """The middle [subimage, xyz] of each one's box."""
        return (self.boxes_m[:, 0] + self.boxes_m[:, 1]) / 2

    @cached_property
    def corners_m(self) -> Floats:
        """The corners [subimage, corner, xyz] of each one's box: four on level ground, and else eight."""
        low_m = self.boxes_m[:, :1]
        sides_m = np.diff(self.boxes_m, axis=1)
        corners = _CORNERS if sides_m[..., 2].any() else _CORNERS[::2]
        return np.asarray(low_m + corners * sides_m)

    @cached_property
    def cored(self) -> Mask:
        """Whether any pulse lights the whole of each subimage."""
        return np.asarray(self.cores[:, 1] > self.cores[:, 0])

    def parents(self, above: "Subimages") -> Integers:
        """Return, for each subimage, the number of the larger one in ``above`` that holds it."""
        parents = np.zeros(len(self.cores), np.int64)
        parents[self.owners] = above.owners
        return parents


@dataclass(frozen=True)
class TimeGrid:
    """The even slow times of a level's merged pulses, with the platforms there. Pulse m is at first_s + m · step_s."""

    first_s: float
    step_s: float
    stations: Stations

    @cached_property
    def times_s(self) -> Floats:
        """The slow time of each merged pulse."""
        return self.first_s + self.step_s * np.arange(len(self.stations.table), dtype=float)


def time_grid(
    acquisition: Acquisition, parts: Subimages, span_s: tuple[float, float], interpolator: Interpolator, windowed: bool
) -> TimeGrid | None:
    """Return the coarsest grid on which each pixel's phase, less its subimage's centre's, can be interpolated.

    It covers the slow times ``span_s``, and is None if it would save too little. The Doppler spread gives the step, and
    a trial on the real tracks confirms it. ``windowed`` allows for an azimuth window that follows each pixel.
    """
    times_s = acquisition.timing.pulse_times_s
    wavenumber = acquisition.waveform.wavenumber_limits[1]
    cores = parts.cores[parts.cored]
    pulses = float(np.mean(np.diff(cores))) if len(cores) else 0
    if pulses < 4 * interpolator.taps:
        return None
    exposure_s = float(np.mean(times_s[cores[:, 1] - 1] - times_s[cores[:, 0]]))
    length_s = span_s[1] - span_s[0]
    first = times_s.searchsorted(span_s[0])
    last = times_s.searchsorted(span_s[1], "right") - 1
    pulses_tried = first + np.rint((last - first) * _TRIAL_SHARES).astype(int)
    trials = sorted(set(pulses_tried.tolist()))  # np.unique would import numpy.ma
    trial_s = times_s[trials]
    stations = acquisition.platforms.stations[trials]
    some = _surveyed(parts, stations)
    corners_m = parts.corners_m[some]
    centres_m = parts.centres_m[some]
    wanted = wavenumber * beyond_centres_m(stations[:, None], corners_m, centres_m).reshape(len(trials), -1)
    doppler_hz = np.abs((wanted[1:] - wanted[:-1]) / (trial_s[1:] - trial_s[:-1])[:, None]).max(axis=0)
    tried = np.argsort(-doppler_hz)[:_TRIED]
    tried_corners_m = corners_m.reshape(-1, 1, 3)[tried]
    tried_centres_m = centres_m[tried // corners_m.shape[1]]
    highest_hz = 1.05 * doppler_hz[tried[0]] + (1 + windowed * _WINDOW_CELLS) / exposure_s
    step_s = min(BAND / 2 / highest_hz, exposure_s / (2 * interpolator.taps))
    for _ in range(4):
        if exposure_s / step_s + interpolator.taps + 4 > _WORTH_IT * pulses:
            break
        first_s = span_s[0] - step_s * (interpolator.taps / 2 + 0.5)
        count = int(length_s / step_s) + interpolator.taps + 4
        grid = TimeGrid(first_s, step_s, acquisition.platforms.stations_at(first_s + step_s * np.arange(count)))
        firsts, taps = interpolator.taps_at((trial_s - first_s) / step_s)
        tapped = grid.stations[firsts[:, None] + np.arange(interpolator.taps)]
        known_m = beyond_centres_m(tapped[:, :, None], tried_corners_m, tried_centres_m)[..., 0]
        misses = (taps[:, None] @ phasor(wavenumber * known_m - wanted[:, None, tried]))[:, 0] - 1
        if (np.abs(misses) ** 2).sum(axis=0).max() < len(trials) * (4 * interpolator.error) ** 2:
            return grid
        step_s /= 1.6
    return None


def beyond_centres_m(stations: Stations, corners_m: Floats, centres_m: Floats) -> Floats:
    """Return the bistatic range [..., subimage, corner] of each corner, less that of its subimage's centre.

    ``corners_m`` is [subimage, corner, xyz], and ``centres_m`` is [subimage, xyz]. The ``stations`` are [...,
    subimage], or [..., 1] if all subimages share them.
    """
    points_m = np.concatenate([centres_m[:, None], corners_m], axis=1)
    ranges_m = stations[..., None, :].range_m(points_m)
    return np.asarray(ranges_m[..., 1:] - ranges_m[..., :1])


def _surveyed(parts: Subimages, stations: Stations) -> Integers:
    """Return the subimages whose Doppler is found: the tallest, the nearest to each platform, and some all over."""
    cored = np.flatnonzero(parts.cored)
    if len(cored) <= _MOST_SURVEYED:
        return cored
    centres_m = parts.centres_m[cored]
    sides_m = np.diff(parts.boxes_m[cored], axis=1)[:, 0]
    antennas_m = stations.table[::4, : RECEIVER.stop].reshape(-1, 3)
    sizes = np.linalg.norm(sides_m, axis=1) / np.linalg.norm(centres_m - antennas_m[:, None], axis=-1)
    even = np.arange(_MOST_SURVEYED // 2) * _GOLDEN % 1 * len(cored)
    nearest = sizes.argmax(axis=1)
    tallest = np.argsort(-sides_m[:, 2])[:8]
    return cored.take(np.unique(np.r_[nearest, tallest, even.astype(int), len(cored) - 1]))
