"""The compiled part of factorised backprojection: from a block's merged pulses down through every subimage."""

from typing import Any, NamedTuple

import numpy as np

from bisarcli.geometry.delay import bistatic_range
from bisarcli.kernels import upsampling
from bisarcli.kernels.backprojection.kernel import project
from bisarcli.kernels.backprojection.operands import (
    NUMBER,
    SHARE,
    TIME,
    KernelSettings,
    ProfileRows,
    Scratch,
    TileArrays,
)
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
    """Subimages of one size, with their common grid of slow times, and buffers for the merged pulses of one of them."""

    subimages: Integers  # [subimage, PARENT to ROWS]
    centres_m: Floats  # [subimage, xyz]
    first_s: float  # the slow time of the grid's first row
    step_s: float
    times_s: Floats  # [row of the grid], as are the next three
    exposure_times: Floats
    stations: Floats
    velocities: Floats
    samples: Complexes  # [row of the subimage, sample]; this and the rest are as in ProfileRows
    starts_m: Floats
    references_m: Floats
    timing: Floats

    def with_own_buffers(self) -> "Level":
        """Return the same level with new buffers, so that another thread can work on it."""
        samples, starts_m, references_m, timing = new_buffers(*self.samples.shape)
        return self._replace(samples=samples, starts_m=starts_m, references_m=references_m, timing=timing)


def new_buffers(rows: int, width: int) -> tuple[Complexes, Floats, Floats, Floats]:
    """Return zeros for a level's last four fields, for ``rows`` merged pulses of ``width`` samples."""
    return aligned_zeros((rows, width), np.complex64), np.zeros(rows), np.zeros(rows), np.zeros((rows, 3))


class Merger(NamedTuple):
    """The interpolators' weights [fraction, tap] in slow time and in range, and the working memory of `merge`."""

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
    """Return what `merge` needs to make pulses of up to ``width`` samples. Each thread needs its own."""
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


class EndPulses(NamedTuple):
    """The recorded pulses that light some of a block but not all of it, and so lie outside its ``core``.

    ``lines`` and ``times_s`` hold the pulses from ``first`` on, without those of the core.
    """

    lines: ProfileRows
    times_s: Floats
    first: int
    core: tuple[int, int]


@helper
def _taps_at(table: Floats, position: float, taps: Floats) -> int:
    """Store in ``taps`` the weights for a fractional position, and return the first sample that they need."""
    whole = np.floor(position)
    steps = (position - whole) * (len(table) - 1)
    below = min(int(steps), len(table) - 2)
    blend = np.float32(steps - below)
    for tap in range(table.shape[1]):
        taps[tap] = table[below, tap] + blend * (table[below + 1, tap] - table[below, tap])
    return int(whole) - (len(table[0]) // 2 - 1)


@kernel
def begin(level: Level, subimage: int, samples_per_m: float) -> None:
    """Clear a level's merged pulses for a subimage, with each one's middle sample at the range of its centre."""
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
def merge(
    lines: ProfileRows, times_s: Floats, span: tuple[Any, Any], level: Level, subimage: int, merger: Merger
) -> None:
    """Add the rows of ``lines`` in ``span``, whose slow times are ``times_s``, to a subimage's merged pulses.

    Each row is shifted and rotated so that the subimage's centre lies at its middle with a phase of zero. It is then
    spread over the nearest merged pulses with an interpolator's weights, which is the transpose of interpolation.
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
            gain = share if lines.needs_shares else 1.0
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
def _merged(level: Level, subimage: int) -> ProfileRows:
    """Return the merged pulses that a level holds for a subimage, as the kernels read them."""
    first = level.subimages[subimage, FIRST_ROW]
    stations = level.stations[first:]
    velocities = level.velocities[first:]
    # A constant would have a type of its own, for which numba would compile the kernels that take it once more.
    needs_shares = np.bool_(False)
    margin = np.int64(0)
    return ProfileRows(
        level.samples, level.starts_m, level.references_m, stations, level.timing, velocities, needs_shares, margin
    )


@helper
def _among(ends: EndPulses, start: int, stop: int) -> tuple[int, int]:
    """Return the rows of ``ends`` that hold some pulses, which must all lie to one side of the block's core."""
    skipped = ends.first + (ends.core[1] - ends.core[0] if start >= ends.core[1] else 0)
    return start - skipped, stop - skipped


@kernel
def keep_ends(read: ProfileRows, centre_m: Floats, samples_per_m: float, ends: EndPulses, first: int) -> None:
    """Copy profiles into ``ends``, cropped about the block's centre. The first of them is the pulse ``first``."""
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
    ends: EndPulses,
    merger: Merger,
    tile_arrays: TileArrays,
    settings: KernelSettings,
    scratch: Scratch,
) -> None:
    """Make each subimage's merged pulses from its parent's, and backproject those of the last level onto the tiles.

    The first level must have its pulses already. ``leaves`` describes the last level's subimages, with siblings
    together: the subimage that holds each at every level [leaf, level]; its tiles [leaf, tile], padded with −1; and the
    first pulse that lights any of it, with the one after the last [leaf, 2].
    """
    ancestries, tiles, lit = leaves
    depth = ancestries.shape[1]
    for leaf in range(len(ancestries)):
        ancestry = ancestries[leaf]
        for n in range(1, depth):
            if leaf == 0 or ancestry[n] != ancestries[leaf - 1, n]:
                _inherit(levels[n - 1], levels[n], ancestry[n], ends, merger)
        level = levels[depth - 1]
        chosen = tiles[leaf]
        own = level.subimages[ancestry[-1]]
        x, y, z = level.centres_m[ancestry[-1]]
        while chosen[-1] < 0:
            chosen = chosen[:-1]
        core = (own[CORE_START], own[CORE_STOP]) if own[ROWS] else (lit[leaf, 1], lit[leaf, 1])
        merged = (_merged(level, ancestry[-1]), (np.int64(0), own[ROWS]), np.int64(0))
        earlier = (ends.lines, _among(ends, lit[leaf, 0], core[0]), level.samples.shape[1])
        later = (ends.lines, _among(ends, core[1], lit[leaf, 1]), level.samples.shape[1])
        for lines, span, width in (merged, earlier, later):
            if span[0] < span[1]:
                project(tile_arrays, chosen, lines, span, ((x, y, z), width), settings, scratch)


@helper
def _inherit(above: Level, level: Level, subimage: int, ends: EndPulses, merger: Merger) -> None:
    """Merge a subimage's pulses: its parent's, and the recorded ones that light all of it but not all of the parent."""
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
