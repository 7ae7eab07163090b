"""The compiled part of factorised backprojection: from a block's merged pulses down through every subimage."""

from typing import Any, NamedTuple

import numpy as np

from bisarcli.geometry.delay import bistatic_range
from bisarcli.kernels import upsampling
from bisarcli.kernels.backprojection.kernel import project
from bisarcli.kernels.backprojection.operands import NUMBER, SHARE, TIME, Lines, Scratch, Settings, Sheet
from bisarcli.kernels.compiler.jit import helper, kernel
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.kernels.lanes import HALF, WIDE, aligned_zeros
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.pieces import half_cycle_phasor
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import FLOAT, FLOATS, Value, each
from bisarcli.kernels.language.written import inlined
from bisarcli.runtime.arrays import Complexes, Floats, Integers

MOST_LEVELS = 4
WIDTH_STEP = 2 * WIDE  # a merged profile's samples come in multiples of this
# The columns of a subimage: its parent, the pulses that light all of it, and its rows of the level's time grid.
PARENT, CORE_START, CORE_STOP, FIRST_ROW, ROWS = range(5)
_CHUNK = 32  # rows that are shifted before they are merged
_TOGETHER = 4  # merged rows that are summed at once
SPARE_ROWS = _TOGETHER  # after a subimage's last

_bistatic_range = helper(bistatic_range)
_copy_stretch = inlined(upsampling.copy_stretch)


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
        aligned_zeros((_CHUNK, width + HALF), np.complex64),
        np.zeros(width + taps + HALF, np.complex64),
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
    x, y, z = level.centres_m[subimage]
    width = level.samples.shape[1]
    for row in range(own[ROWS]):
        level.references_m[row] = _bistatic_range(level.stations[own[FIRST_ROW] + row], x, y, z)
        level.starts_m[row] = -width / 2 / samples_per_m
        # Any number within the core tells the kernel that a pulse lights every pixel.
        timing = level.timing[row]
        timing[NUMBER] = own[CORE_START]
        timing[TIME] = level.exposure_times[own[FIRST_ROW] + row]
        timing[SHARE] = 0
        for sample in range(width):
            level.samples[row, sample] = 0


@kernel
def merge(lines: Lines, times_s: Floats, span: tuple[Any, Any], level: Level, subimage: int, merger: Merger) -> None:
    """Refer some rows to the subimage's centre, and spread each over the nearest merged ones: interpolation
    transposed.
    """
    own = level.subimages[subimage]
    x, y, z = level.centres_m[subimage]
    width = level.samples.shape[1]
    range_taps = merger.in_range.shape[1]
    time_taps = merger.in_time.shape[1]
    for start in range(span[0], span[1], _CHUNK):
        count = min(_CHUNK, span[1] - start)
        for n in range(count):
            row = start + n
            beyond_m = _bistatic_range(lines.stations[row], x, y, z) - lines.references_m[row]
            position = (beyond_m - lines.starts_m[row]) * merger.samples_per_m - width / 2
            share = lines.timing[row, SHARE]
            cycles = beyond_m * merger.wavenumber
            halves = 2 * (cycles - np.rint(cycles))
            gain = share if lines.unscaled else 1.0
            profile = lines.samples[row]
            sample = _taps_at(merger.in_range, position, merger.taps)
            if sample < 0 or sample + width + range_taps > len(profile):
                _copy_stretch((profile, sample, width + range_taps, 1.0, merger.padded))
                profile = merger.padded
                sample = 0
            _shift((profile, sample, merger.taps[:range_taps], halves, gain, merger.shifted[n, :width]))
            shares = merger.shares[n, _TOGETHER:]
            first = _taps_at(merger.in_time, (times_s[row] - level.first_s) / level.step_s, shares) - own[FIRST_ROW]
            first = min(max(first, 0), own[ROWS] - time_taps)
            merger.firsts[n] = first
            for tap in range(time_taps):
                level.timing[first + tap, SHARE] += share * shares[tap]
        low = 0
        high = 0
        for target in range(merger.firsts[0], merger.firsts[count - 1] + time_taps, _TOGETHER):
            while merger.firsts[low] + time_taps <= target:
                low += 1
            while high < count and merger.firsts[high] < target + _TOGETHER:
                high += 1
            _spread((merger.shifted, merger.shares, merger.firsts, low, high, target, level.samples))


@inlined
def _shift(code: Code, profile: Table, first: Value, taps: Table, halves: Value, gain: Value, out: Table) -> None:
    """Set out[i] to the sum of taps[k] · profile[first + i + k], times gain · exp(jπ · halves)."""
    cosine, sine = half_cycle_phasor(halves.to(FLOAT).spread()) * gain
    registers = WIDTH_STEP // HALF
    with code.loop(out.shape[0], step=WIDTH_STEP) as i:
        totals = code.variable(np.full(registers, code.constant(0, FLOATS)))
        with code.loop(taps.shape[0]) as tap:
            totals.add(profile.lanes[first + i + tap + HALF * np.arange(registers)] * taps[tap])
        filtered = totals.get()
        out.lanes[i + HALF * np.arange(registers)] = filtered * cosine + each(Value.times_j, filtered) * sine


@inlined
def _spread(
    code: Code, shifted: Table, shares: Table, firsts: Table, low: Value, high: Value, target: Value, merged: Table
) -> None:
    """Add the shifted rows from ``low`` to ``high`` to the _TOGETHER merged rows from ``target`` on.

    Each row's shares have zeros on both sides, for the merged rows that it does not reach.
    """
    together = np.arange(_TOGETHER)
    with code.loop(merged.shape[1], step=HALF) as i:
        totals = code.variable(merged.lanes[target + together, i])
        with code.loop(high, low) as row:
            first_share = _TOGETHER + target - firsts[row]
            totals.add(shifted.lanes[row, i] * shares[row, first_share + together])
        merged.lanes[target + together, i] = totals.get()


@helper
def _merged(level: Level, subimage: int) -> Lines:
    first = level.subimages[subimage, FIRST_ROW]
    stations = level.stations[first:]
    velocities = level.velocities[first:]
    # A constant would have a type of its own, for which numba would compile the kernels that take it once more.
    unscaled = np.bool_(False)
    margin = np.int64(0)
    return Lines(
        level.samples, level.starts_m, level.references_m, stations, level.timing, velocities, unscaled, margin
    )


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
        beyond_m = _bistatic_range(read.stations[row], centre_m[0], centre_m[1], centre_m[2]) - read.references_m[row]
        skipped = int(np.floor((beyond_m - read.starts_m[row]) * samples_per_m)) - width // 2
        own = _among(ends, first + row, first + row)[0]
        _copy_stretch((read.samples[row], skipped, width, 1.0, kept.samples[own]))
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
        x, y, z = level.centres_m[lineage[-1]]
        while chosen[-1] < 0:
            chosen = chosen[:-1]
        core = (own[CORE_START], own[CORE_STOP]) if own[ROWS] else (lit[leaf, 1], lit[leaf, 1])
        merged = (_merged(level, lineage[-1]), (np.int64(0), own[ROWS]), np.int64(0))
        earlier = (ends.lines, _among(ends, lit[leaf, 0], core[0]), level.samples.shape[1])
        later = (ends.lines, _among(ends, core[1], lit[leaf, 1]), level.samples.shape[1])
        for lines, span, width in (merged, earlier, later):
            if span[0] < span[1]:
                project(sheet, chosen, lines, span, ((x, y, z), width), settings, scratch)


@helper
def _inherit(above: Level, level: Level, subimage: int, ends: Ends, merger: Merger) -> None:
    """The parent's merged pulses, and the recorded ones that light this subimage but not all of the parent."""
    own = level.subimages[subimage]
    parent = above.subimages[own[PARENT]]
    begin(level, subimage, merger.samples_per_m)
    merge(
        _merged(above, own[PARENT]),
        above.times_s[parent[FIRST_ROW] :],
        (np.int64(0), parent[ROWS]),
        level,
        subimage,
        merger,
    )
    had = (parent[CORE_START], parent[CORE_STOP]) if parent[ROWS] else (own[CORE_STOP], own[CORE_STOP])
    for start, stop in ((own[CORE_START], had[0]), (had[1], own[CORE_STOP])):
        if start < stop:
            merge(ends.lines, ends.times_s, _among(ends, start, stop), level, subimage, merger)
