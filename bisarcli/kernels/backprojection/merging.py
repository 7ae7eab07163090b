"""The compiled part of factorised backprojection: from a block's merged pulses down through every subimage."""

from typing import NamedTuple

import numpy as np

from bisarcli.geometry.delay import bistatic_range
from bisarcli.kernels import upsampling
from bisarcli.kernels.backprojection.kernel import project
from bisarcli.kernels.backprojection.operands import NUMBER, SHARE, TIME, WHOLE, Lines, Scratch, Settings, Sheet
from bisarcli.kernels.compiler.jit import helper, kernel
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.kernels.lanes import WIDE, aligned_zeros
from bisarcli.kernels.language import simd
from bisarcli.kernels.language.simd import fill, load, store
from bisarcli.kernels.language.written import written
from bisarcli.runtime.arrays import Complexes, Floats, Integers

MOST_LEVELS = 4
WIDTH_STEP = 2 * WIDE  # a merged profile's samples come in multiples of this
# The columns of a subimage: its parent, the pulses that light all of it, and its rows of the level's time grid.
PARENT, CORE_START, CORE_STOP, FIRST_ROW, ROWS = range(5)
_COMPLEX = WIDE // 2
_CHUNK = 32  # rows that are shifted before they are merged
_TOGETHER = 4  # merged rows that are summed at once
SPARE_ROWS = _TOGETHER  # after a subimage's last

range_to = helper(bistatic_range)
copy_stretch = written(upsampling.copy_stretch)


class Level(NamedTuple):
    """Subimages of one size, with their common time grid, and room for the merged pulses of one of them."""

    subimages: Integers
    centres_m: Floats
    first_s: float
    step_s: float
    times_s: Floats
    exposure_times: Floats
    stations: Floats
    velocities: Floats
    samples: Complexes
    starts_m: Floats
    references_m: Floats
    timing: Floats

    def with_own_room(self) -> "Level":
        return Level(*self[:-4], *new_room(*self.samples.shape))


def new_room(rows: int, width: int) -> tuple[Complexes, Floats, Floats, Floats]:
    """A level's last four fields."""
    return aligned_zeros((rows, width), np.complex64), np.zeros(rows), np.zeros(rows), np.zeros((rows, 3))


class Merger(NamedTuple):
    """The interpolators' tables [fraction, tap], and working memory."""

    in_time: Floats
    in_range: Floats
    wavenumber: float
    samples_per_m: float
    shifted: Complexes  # [row of a chunk, sample]
    padded: Complexes
    taps: Floats
    shares: Floats  # [row of a chunk, merged row]
    firsts: Integers


def new_merger(
    in_time: Interpolator, in_range: Interpolator, wavenumber: float, samples_per_m: float, width: int
) -> Merger:
    taps = max(in_time.taps, in_range.taps)
    return Merger(
        in_time.weights,
        in_range.weights,
        wavenumber,
        samples_per_m,
        aligned_zeros((_CHUNK, width + _COMPLEX), np.complex64),
        np.zeros(width + taps + _COMPLEX, np.complex64),
        np.zeros(taps, np.float32),
        np.zeros((_CHUNK, taps + 2 * _TOGETHER), np.float32),
        np.zeros(_CHUNK, np.int64),
    )


class Ends(NamedTuple):
    """The recorded pulses outside the block's core: ``lines`` has those from ``first``, without those of the core."""

    lines: Lines
    times_s: Floats
    first: int
    core: tuple[int, int]


@helper
def _taps_at(table: Floats, position: float, taps: Floats) -> int:
    """The weights at a fractional position, and the first sample that they need."""
    whole = np.floor(position)
    steps = (position - whole) * (len(table) - 1)
    below = min(int(steps), len(table) - 2)
    blend = np.float32(steps - below)
    for tap in range(table.shape[1]):
        taps[tap] = table[below, tap] + blend * (table[below + 1, tap] - table[below, tap])
    return int(whole) - (len(table[0]) // 2 - 1)


@kernel
def begin(level: Level, subimage: int, samples_per_m: float) -> None:
    """Blank pulses for a subimage. Each one's middle sample lies at the bistatic range of its centre."""
    own = level.subimages[subimage]
    (x, y, z) = level.centres_m[subimage]
    width = level.samples.shape[1]
    for row in range(own[ROWS]):
        level.references_m[row] = range_to(level.stations[own[FIRST_ROW] + row], x, y, z)
        level.starts_m[row] = -width / 2 / samples_per_m
        # Any number within the core tells the kernel that a pulse lights every pixel.
        timing = level.timing[row]
        timing[NUMBER] = own[CORE_START]
        timing[TIME] = level.exposure_times[own[FIRST_ROW] + row]
        timing[SHARE] = 0
        for i in range(0, width, _COMPLEX):
            store(level.samples[row], i, simd.spread(0.0))


@kernel
def merge(lines: Lines, times_s: Floats, span: tuple[int, int], level: Level, subimage: int, merger: Merger) -> None:
    """Refer some rows to the subimage's centre, and spread each over the nearest merged ones: interpolation
    transposed.
    """
    own = level.subimages[subimage]
    (x, y, z) = level.centres_m[subimage]
    width = level.samples.shape[1]
    for start in range(span[0], span[1], _CHUNK):
        count = min(_CHUNK, span[1] - start)
        for n in range(count):
            row = start + n
            beyond_m = range_to(lines.stations[row], x, y, z) - lines.references_m[row]
            position = (beyond_m - lines.starts_m[row]) * merger.samples_per_m - width / 2
            share = lines.timing[row, SHARE]
            cycles = beyond_m * merger.wavenumber
            turn = (2 * (cycles - np.rint(cycles)), share if lines.unscaled else 1.0)
            _shift(lines.samples[row], position, turn, merger, merger.shifted[n, :width])
            shares = merger.shares[n, _TOGETHER:]
            first = _taps_at(merger.in_time, (times_s[row] - level.first_s) / level.step_s, shares) - own[FIRST_ROW]
            merger.firsts[n] = first = min(max(first, 0), own[ROWS] - merger.in_time.shape[1])
            for tap in range(merger.in_time.shape[1]):
                level.timing[first + tap, SHARE] += share * shares[tap]
        _spread(count, merger, level.samples)


@helper
def _shift(row: Complexes, position: float, turn: tuple[float, float], merger: Merger, out: Complexes) -> None:
    """The row from a fractional sample on, times a gain and turned by some half cycles."""
    taps = merger.taps
    count = merger.in_range.shape[1]
    first = _taps_at(merger.in_range, position, taps)
    if first < 0 or first + len(out) + count > len(row):
        copy_stretch(row, first, len(out) + count, 1.0, merger.padded)
        row = merger.padded
        first = 0
    cosine, sine = simd.cos_sin_of_halves(simd.spread(turn[0]))
    cosine = cosine * turn[1]
    sine = sine * turn[1]
    for i in range(0, len(out), WIDTH_STEP):
        a = b = c = d = simd.spread(0.0)
        for tap in range(count):
            weight = fill(taps, tap)
            at = first + i + tap
            a = a + load(row, at) * weight
            b = b + load(row, at + _COMPLEX) * weight
            c = c + load(row, at + 2 * _COMPLEX) * weight
            d = d + load(row, at + 3 * _COMPLEX) * weight
        store(out, i, a * cosine + simd.times_j(a) * sine)
        store(out, i + _COMPLEX, b * cosine + simd.times_j(b) * sine)
        store(out, i + 2 * _COMPLEX, c * cosine + simd.times_j(c) * sine)
        store(out, i + 3 * _COMPLEX, d * cosine + simd.times_j(d) * sine)


@helper
def _spread(count: int, merger: Merger, merged: Complexes) -> None:
    """Add the shifted rows to the merged ones, four at a time. The shares have zeros around them."""
    firsts = merger.firsts
    taps = merger.in_time.shape[1]
    shares = merger.shares
    shifted = merger.shifted
    low = high = 0
    for target in range(firsts[0], firsts[count - 1] + taps, _TOGETHER):
        while firsts[low] + taps <= target:
            low += 1
        while high < count and firsts[high] < target + _TOGETHER:
            high += 1
        one = merged[target]
        two = merged[target + 1]
        three = merged[target + 2]
        four = merged[target + 3]
        for i in range(0, merged.shape[1], _COMPLEX):
            a = load(one, i)
            b = load(two, i)
            c = load(three, i)
            d = load(four, i)
            for n in range(low, high):
                line = load(shifted, n * shifted.shape[1] + i)
                at = n * shares.shape[1] + _TOGETHER + target - firsts[n]
                a = a + line * fill(shares, at)
                b = b + line * fill(shares, at + 1)
                c = c + line * fill(shares, at + 2)
                d = d + line * fill(shares, at + 3)
            store(one, i, a)
            store(two, i, b)
            store(three, i, c)
            store(four, i, d)


@helper
def _merged(level: Level, subimage: int) -> Lines:
    first = level.subimages[subimage, FIRST_ROW]
    stations = level.stations[first:]
    velocities = level.velocities[first:]
    return Lines(level.samples, level.starts_m, level.references_m, stations, level.timing, velocities, False, 0)


@helper
def _among(ends: Ends, start: int, stop: int) -> tuple[int, int]:
    """The rows of some pulses that lie to one side of the block's core."""
    skipped = ends.first + (ends.core[1] - ends.core[0] if start >= ends.core[1] else 0)
    return start - skipped, stop - skipped


@kernel
def keep_ends(read: Lines, centre_m: Floats, samples_per_m: float, ends: Ends, first: int) -> None:
    """Crop some pulses about the block's centre, for the subimages to come."""
    kept = ends.lines
    width = ends.lines.samples.shape[1]
    for row in range(len(read.samples)):
        beyond_m = range_to(read.stations[row], centre_m[0], centre_m[1], centre_m[2]) - read.references_m[row]
        skipped = int(np.floor((beyond_m - read.starts_m[row]) * samples_per_m)) - width // 2
        own = _among(ends, first + row, 0)[0]
        copy_stretch(read.samples[row], skipped, width, 1.0, kept.samples[own])
        kept.starts_m[own] = read.starts_m[row] + skipped / samples_per_m


@kernel
def descend(
    levels: tuple[Level, ...],
    leaves: tuple[Integers, Integers, Integers],
    ends: Ends,
    merger: Merger,
    sheet: Sheet,
    settings: Settings,
    scratch: Scratch,
) -> None:
    """The first level has its pulses. Make those of each subimage from its parent's, and backproject the last level's.

    ``leaves`` are each one's subimage at every level, with siblings together; its tiles, padded with −1; and the first
    pulse that lights any of it, with the one after the last.
    """
    lineages, tiles, lit = leaves
    depth = lineages.shape[1]
    for leaf in range(len(lineages)):
        lineage = lineages[leaf]
        for n in range(1, depth):
            if leaf == 0 or lineage[n] != lineages[leaf - 1, n]:
                _inherit(levels[n - 1], levels[n], lineage[n], ends, merger)
        level = levels[depth - 1]
        chosen = tiles[leaf]
        own = level.subimages[lineage[-1]]
        (x, y, z) = level.centres_m[lineage[-1]]
        while chosen[-1] < 0:
            chosen = chosen[:-1]
        project(sheet, chosen, _merged(level, lineage[-1]), (0, own[ROWS]), WHOLE, settings, scratch)
        core = (own[CORE_START], own[CORE_STOP]) if own[ROWS] else (lit[leaf, 1], lit[leaf, 1])
        for start, stop in ((lit[leaf, 0], core[0]), (core[1], lit[leaf, 1])):
            if start < stop:
                crop = ((x, y, z), level.samples.shape[1])
                project(sheet, chosen, ends.lines, _among(ends, start, stop), crop, settings, scratch)


@helper
def _inherit(above: Level, level: Level, subimage: int, ends: Ends, merger: Merger) -> None:
    """The parent's merged pulses, and the recorded ones that light this subimage but not all of the parent."""
    own = level.subimages[subimage]
    parent = above.subimages[own[PARENT]]
    begin(level, subimage, merger.samples_per_m)
    merge(_merged(above, own[PARENT]), above.times_s[parent[FIRST_ROW] :], (0, parent[ROWS]), level, subimage, merger)
    had = (parent[CORE_START], parent[CORE_STOP]) if parent[ROWS] else (own[CORE_STOP], own[CORE_STOP])
    for start, stop in ((own[CORE_START], had[0]), (had[1], own[CORE_STOP])):
        if start < stop:
            merge(ends.lines, ends.times_s, _among(ends, start, stop), level, subimage, merger)
