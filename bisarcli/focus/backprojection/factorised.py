"""Factorised backprojection, by splitting the image.

Referred to a subimage's centre, the echoes that matter to it fill a short range window and change slowly from
pulse to pulse. So the profiles are cropped and the pulses merged, level by level, and a small subimage is left
with few pulses for the exact kernel. Merging is interpolation transposed, so pulses may come at any times.

Under a moving beam only the pulses that light the whole of a subimage are merged. Its parts add the further pulses
that light them, and those at the very ends of the pixels' exposures are backprojected as they are.

The idea is that of Ulander, Hellsten and Stenström, "Synthetic-Aperture Radar Processing Using Fast Factorized
Back-Projection" (2003). Here a subimage keeps range profiles, where theirs keeps a polar image of each subaperture.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from bisarcli.focus.backprojection.chirp_stretch import RateGroup, rate_groups
from bisarcli.focus.backprojection.exact import ExactProjector, PixelSums
from bisarcli.focus.backprojection.subimages import Subimages, TimeGrid, beyond_centres_m, time_grid
from bisarcli.focus.backprojection.tiles import Tiles
from bisarcli.geometry.in_pulse import rates_mps
from bisarcli.kernels.backprojection import merging
from bisarcli.kernels.backprojection.merging import FIRST_ROW, MOST_LEVELS, ROWS, WIDTH_STEP, EndPulses, Level, Merger
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.runtime import crew, resources
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers
from bisarcli.runtime.blocks import spans

LEAF_SIDE = 64
BEST_BUDGET = 1.5e-3  # its many short filters leave about this much
_LEAF_SHARE = 0.5  # of the budget, for the exact kernel at the last level; the merging takes the rest
_PARTS = 4  # each way, at one level
_READ_BYTES = 32e6  # of profiles at once
_LEAST_PULSES = 768  # that are read at once, if memory allows
_WALK = 0.2  # more are read at once only if they walk by under this share of half a window
_MOST_END_BYTES = 100e6
_SHARED_LEAVES = 8  # that a thread takes at once, where no level lies between them and the block


@dataclass(frozen=True)
class FactorisedProjector:
    """The fast method, which merges pulses for ever smaller subimages and leaves the rest to ``exact``."""

    exact: ExactProjector

    @cached_property
    def _last_level(self) -> ExactProjector:
        return replace(self.exact, budget=_LEAF_SHARE * self.exact.budget, passed=1.0)

    @cached_property
    def _in_time(self) -> Interpolator:
        return Interpolator.within(self.exact.budget / 2.5)

    @cached_property
    def _in_range(self) -> Interpolator:
        return Interpolator.within(self.exact.budget / 3, 1.1 * self.exact.profiles.band / self._last_level.rates.ratio)

    @property
    def _samples_per_m(self) -> float:
        return self.exact.profiles.samples_per_m * self._last_level.rates.ratio

    def image(self, points_m: Floats) -> Complexes:
        """Return the image [row, column] at the pixels [row, column, xyz], as complex64.

        Where merging would save too little, it is the exact method's.
        """
        tiles = self._last_level.tiles(points_m)
        pixel_sums = PixelSums(self._last_level, tiles, points_m)
        levels = self.levels(pixel_sums)
        if levels is None:
            return self.exact.image(points_m)
        block, top = levels[0]
        leaves = levels[-1][0]
        cores = leaves.cores[leaves.cored]
        end_bytes = (np.ptp(cores) - np.ptp(block.cores)) * top.samples.shape[1] * SAMPLE_BYTES
        group = self._one_group(tiles, slice(cores.min(), cores.max()))
        if group is None or end_bytes > min(_MOST_END_BYTES, resources.memory_bytes() / 4):
            del pixel_sums, tiles, levels, top
            return self._in_halves(points_m)
        ends = self._read(top, pixel_sums.lit, self._one_group(tiles, pixel_sums.lit) or RateGroup(group.tiles))
        self._descend(levels, ends, pixel_sums)
        return pixel_sums.mean()

    def _merger(self, width: int) -> Merger:
        wavenumber = 1 / self.exact.acquisition.waveform.wavelength_m
        return merging.new_merger(self._in_time, self._in_range, wavenumber, self._samples_per_m, width)

    def _descend(self, levels: list[tuple[Subimages, Level]], ends: EndPulses, pixel_sums: PixelSums) -> None:
        """Threads that fall idle take some of the block's largest subimages, each with buffers of its own."""
        top, *lower = (level for _, level in levels)
        ancestries, tiles, lit = _leaves([parts for parts, _ in levels])
        (scratch,) = pixel_sums.scratches(lower[-1].samples.shape[1], 1)
        inner_edges = []
        if crew.may_help():
            together = 1 if len(lower) > 1 else _SHARED_LEAVES
            inner_edges = list(np.flatnonzero(np.diff(ancestries[:, 1] // together)) + 1)
        edges = [0, *inner_edges, len(ancestries)]

        def descend(some: slice) -> None:
            own = [level.with_own_buffers() for level in lower] if some.start else lower
            unused = [top] * (MOST_LEVELS - len(levels))  # a tuple of another length would be compiled anew
            padded = (top, *own, *unused)
            merger = self._merger(top.samples.shape[1])
            leaves = (ancestries[some], tiles[some], lit[some])
            own_scratch = pixel_sums.new_scratch() if some.start else scratch
            merging.descend(padded, leaves, ends, merger, pixel_sums.tile_arrays, pixel_sums.settings, own_scratch)

        crew.share_out(descend, [slice(start, stop) for start, stop in pairwise(edges)])

    def _in_halves(self, points_m: Floats) -> Complexes:
        axis = int(points_m.shape[1] > len(points_m))
        if points_m.shape[axis] <= 2 * LEAF_SIDE:
            return self.exact.image(points_m)
        halves = np.split(points_m, [LEAF_SIDE * round(points_m.shape[axis] / 2 / LEAF_SIDE)], axis)
        return np.concatenate([self.image(half) for half in halves], axis)

    def _one_group(self, tiles: Tiles, pulses: slice) -> RateGroup | None:
        """Return the tiles as one group, or None if their chirps stretch too unlike to share profiles."""
        exact = self.exact
        stations = exact.acquisition.platforms.stations.table[pulses]
        velocities = exact.pulse_velocities[pulses]
        first, *others = rate_groups(exact.motion, tiles.centres_m, stations, velocities, exact.budget)
        return None if others else first

    def levels(self, pixel_sums: PixelSums) -> list[tuple[Subimages, Level]] | None:
        """Return the subimages and the merged pulses' layout at each level, from the block to its leaves.

        A level that would save nothing is left out. The result is None if the leaves would save nothing.
        """
        acquisition = self.exact.acquisition
        largest = max(pixel_sums.tiles.shape)
        inner_sides = [LEAF_SIDE * _PARTS**n for n in range(MOST_LEVELS - 2, 0, -1)]
        sides = [side for side in inner_sides if 2 * side <= largest]
        windowed = acquisition.illumination.sweeps and not self.exact.window.flat
        found: list[tuple[Subimages, Level]] = []
        for side in (largest, *sides, LEAF_SIDE):
            parts = Subimages.of(pixel_sums, side)
            parents = parts.parents(found[-1][0]) if found else np.zeros(1, np.int64)
            spans_s = self._spans_s(parts, found[-1][1] if found else None, parents)
            span_s = (spans_s[parts.cored, 0].min(initial=np.inf), spans_s[parts.cored, 1].max(initial=-np.inf))
            grid = time_grid(acquisition, parts, span_s, self._in_time, windowed)
            if grid is None and side == LEAF_SIDE and found:
                return None
            if grid or not found:
                parts = parts if grid else replace(parts, cores=0 * parts.cores)
                inner = side != LEAF_SIDE or not found
                found.append((parts, self._level(parts, parents, spans_s, grid, inner)))
        return found

    def _spans_s(self, parts: Subimages, above: Level | None, parents: Integers) -> Floats:
        """Return the first and last times [subimage, 2] of the pulses, recorded or merged, that each takes."""
        last = self.exact.acquisition.timing.pulses - 1
        spans_s = self.exact.acquisition.timing.pulse_times_s[np.minimum(parts.cores - [0, 1], last)]
        if above is not None:
            first = above.subimages[parents, FIRST_ROW]
            rows = above.subimages[parents, ROWS]
            theirs_s = above.first_s + above.step_s * np.column_stack([first, first + rows - 1])
            both_s = np.column_stack([np.minimum(spans_s, theirs_s)[:, 0], np.maximum(spans_s, theirs_s)[:, 1]])
            spans_s = np.where(rows[:, None] > 0, both_s, spans_s)
        return np.asarray(spans_s)

    def _level(self, parts: Subimages, parents: Integers, spans_s: Floats, grid: TimeGrid | None, inner: bool) -> Level:
        acquisition = self.exact.acquisition
        taps = self._in_time.taps
        times_s = acquisition.timing.pulse_times_s
        grid = grid or TimeGrid(float(times_s[0]), 1.0, acquisition.platforms.stations[:1])
        ends = np.floor((spans_s - grid.first_s) / grid.step_s).astype(np.int64) - (taps // 2 - 1)
        firsts = np.maximum(ends[:, 0] - 1, 0) * parts.cored  # one spare, for rounding
        rows = (np.minimum(ends[:, 1] + taps + 1, len(grid.times_s)) - firsts) * parts.cored
        guard = self._last_level.rates.lead + 4 + inner * (MOST_LEVELS - 1) * self._in_range.reach
        width = WIDTH_STEP * math.ceil(2 * (1.02 * self._reach_m(parts) * self._samples_per_m + guard) / WIDTH_STEP)
        return Level(
            np.column_stack([parents, parts.cores, firsts, rows]).astype(np.int64),
            parts.centres_m,
            float(grid.first_s),
            float(grid.step_s),
            grid.times_s,
            self.exact.in_exposures(grid.times_s),
            grid.stations.table,
            self.exact.velocities(grid.times_s),
            *merging.new_buffers(int(rows.max()) + merging.SPARE_ROWS, width),
        )

    def _reach_m(self, parts: Subimages) -> float:
        """Return the furthest that a pixel's echo lies from its subimage's centre's, in bistatic range.

        Range is convex, so the corners bound it both ways.
        """
        acquisition = self.exact.acquisition
        corners_m = parts.corners_m
        first, stop = parts.lit.T
        steps = max(4, 256 // len(corners_m))
        pulses = first + np.arange(steps + 1)[:, None] * np.maximum(stop - 1 - first, 0) // steps
        pulses = np.minimum(pulses, acquisition.timing.pulses - 1)
        stations = acquisition.platforms.stations[pulses]
        reach_m = beyond_centres_m(stations, corners_m, parts.centres_m).max()
        if self.exact.motion:
            coupling = self.exact.coupling
            velocities = self.exact.pulse_velocities[pulses, None]
            rates = rates_mps(stations[..., None, :], velocities, corners_m)
            reach_m += np.abs((rates - coupling.matched_mps) * coupling.lead_s).max()
        return float(reach_m)

    def _read(self, top: Level, lit: slice, group: RateGroup) -> EndPulses:
        """Merge the pulses of the block's core into ``top`` as they are read, and return the other ones."""
        exact = self._last_level
        times_s = self.exact.acquisition.timing.pulse_times_s
        width = top.samples.shape[1]
        start, stop = top.subimages[0, [merging.CORE_START, merging.CORE_STOP]].tolist()
        core = (start, stop) if start < stop else (lit.stop, lit.stop)
        kept = np.r_[lit.start : core[0], core[1] : lit.stop]
        ends = EndPulses(
            exact.lines(kept, np.zeros((len(kept), width), np.complex64), 0.0), times_s[kept], lit.start, core
        )
        merger = self._merger(width)
        merging.begin(top, 0, self._samples_per_m)
        half_m = (width / 2 + self._in_range.reach) / self._samples_per_m
        ranges_m = (
            exact.acquisition.platforms.stations[lit].range_m(top.centres_m[0])
            - exact.acquisition.reference_ranges_m[lit]
        )
        fitting = min(_READ_BYTES, resources.memory_bytes() / 16) / (width * SAMPLE_BYTES)
        walking = _WALK * half_m * len(ranges_m) / max(float(np.ptp(ranges_m)), 1e-9)
        count = 64 * max(int(min(fitting, max(walking, _LEAST_PULSES)) / 64), 1)
        for first, last, merged in ((lit.start, core[0], False), (*core, True), (core[1], lit.stop, False)):
            for batch in spans(last - first, count):
                rows = slice(first + batch.start, first + batch.stop)
                among = slice(rows.start - lit.start, rows.stop - lit.start)
                span_m = (ranges_m[among].min() - half_m, ranges_m[among].max() + half_m)
                adjust = group.of_pulses(among).adjustment
                read = exact.profiles.resampled(rows, span_m, exact.rates.ratio, adjust=adjust)
                samples = read.samples if read else np.zeros((rows.stop - rows.start, 1), np.complex64)
                lines = exact.lines(rows, samples, read.start_m if read else 0.0)
                if merged:
                    merging.merge(lines, times_s[rows], (0, len(samples)), top, 0, merger)
                else:
                    merging.keep_ends(lines, top.centres_m[0], self._samples_per_m, ends, rows.start)
                del read, samples, lines  # so that the next batch has their buffer
        return ends


def _leaves(levels: list[Subimages]) -> tuple[Integers, Integers, Integers]:
    """Return the last level's subimages as `merging.descend` takes them."""
    owners = levels[-1].owners
    order = np.argsort(owners, kind="stable")
    counts = np.bincount(owners)
    starts = np.cumsum(counts) - counts
    places = np.arange(counts.max())
    tiles = np.where(places < counts[:, None], order.take(starts[:, None] + places, mode="clip"), -1)
    ancestries = np.column_stack([parts.owners[tiles[:, 0]] for parts in levels])
    together = np.lexsort(ancestries.T[::-1])
    return ancestries[together], tiles[together], np.ascontiguousarray(levels[-1].lit[together])
