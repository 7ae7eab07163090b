"""The test of how a recording's samples are coded, which arrays, WAV files and bare samples all go through.

Each rule looks for what no receiver's output would do, so sound samples pass in silence.
"""

import logging
import math
from dataclasses import replace

import numpy as np

from bisarcli.formats.coding import Coding, equal_to_any
from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import Array, Floats

log = logging.getLogger(__name__)

# Codes are judged by so many excerpts along an array's diagonal, each of at most these lengths on its first two axes.
_EXCERPTS = 9
_EXCERPT_OF_A_MATRIX = (32, 1024)
_EXCERPT_OF_A_ROW = 4096
_WIDEST_FRAME = 16  # an axis up to this long is one of channels, or of I and Q

_FEWEST_BITS = 2
# How far from the middle or the ends of their range codes count as being there, as shares of it. The first shows a
# strong signal, and the second a weak one that never passes through zero, such as a code of two phases.
_NEAR = (1 / 32, 1 / 8)
_FEWEST_LEVELS = 3  # in the quarter at each end. Fewer may be a comparator's
# A full-scale tone, the sound signal that shuns zero most, is up to 6 times as often near the ends as the middle.
_CROWDING = 20
_FEWEST_AT_AN_END = 8  # codes
_CLIPPING = 4  # times as many of the last code as of the one before it, which noise of one code rms just reaches

_HEADER_VALUES = 1 << 22  # the most that are read in the search for headers
_HEADER_SEARCH = 1 << 19  # the first so many values are searched for a header's recurrence
_LEADING_PAIRS = 8  # of values, among which a header should have one that recurs
_PERIODS = range(16, 65)  # how many are compared. Noise of one bit stands still through 16 in one column of 30,000
_SHORTEST_PERIOD = 16  # values
_LARGEST_HEADER = 1 / 4  # of a period
_STEADY = 0.95  # of a column's steps must be equal. A counter of 16 bits may wrap round
_LOUD = 3  # times the samples' rms, by which a header's fixed values must stand out
_UNEQUAL = 1.1  # the ratio of two fixed values beyond which they are not the two levels of clipping


def true_coding(declared: Coding, codes: Samples, source: str) -> Coding:
    """Return the coding of an array of integer ``codes``: the ``declared`` one, unless the codes contradict it.

    A signal passes through zero far more often than it nears full scale. So codes that crowd where they wrap round, and
    shun their supposed zero, have the other kind of sign, or a sign that is not extended to the type's width. A
    warning names ``source`` and says how they are read. A coding that declares an offset is believed.
    """
    dtype = np.asarray(codes[(slice(0, 1),) * len(codes.shape)]).dtype
    dtype = dtype[0] if dtype.names else dtype
    if dtype.kind not in "iu" or declared.offset:
        return declared
    unsigned = (declared.kind or dtype.kind) == "u"
    bits = declared.bits or 8 * dtype.itemsize
    values = declared.integers(excerpts(codes, declared)).astype(float)
    if not values.any():
        return declared
    used = int(values.max()).bit_length()
    if values.min() >= 0 and _wrap_round(values, used):
        found = replace(declared, kind="i", bits=used, zero=0.0)
        how = "signed (two's complement)" if used == bits else f"two's complement of {used} bits, with no sign extended"
        evidence = f"crowd at 0 and at {2**used - 1}"
    elif not unsigned and _wrap_round(values + 2.0 ** (bits - 1), bits):
        found = replace(declared, kind="u", zero=(2**bits - 1) / 2)
        how = "unsigned (offset binary)"
        evidence = f"crowd at ±{2 ** (bits - 1)}"
    elif unsigned and used < bits and _bits_about(values, bits) < bits:
        found = replace(declared, zero=(2 ** _bits_about(values, bits) - 1) / 2)
        how = f"offset binary of {_bits_about(values, bits)} bits, and `bisar clean` removes any offset that is left"
        evidence = f"lie about {values[values > 0].mean():.0f}"
    else:
        return declared
    log.warning(f"{source}: its {bits}-bit codes {evidence}, so they are read as {how}. --literal turns that off.")
    return found


def excerpts(array: Samples, coding: Coding) -> Array:
    """Return some codes from all over an array, in one row, less those that ``coding`` marks as missing."""
    long_axes = [axis for axis, size in enumerate(array.shape) if size > _WIDEST_FRAME][:2]
    lengths = _EXCERPT_OF_A_MATRIX if len(long_axes) == 2 else (_EXCERPT_OF_A_ROW,)
    pieces = []
    for number in range(_EXCERPTS if long_axes else 1):
        index = [slice(0, _WIDEST_FRAME)] * len(array.shape)
        for axis, length in zip(long_axes, lengths, strict=False):
            first = number * array.shape[axis] // _EXCERPTS
            stop = first + length
            if axis == long_axes[0]:  # so that no code is taken twice
                stop = min(stop, (number + 1) * array.shape[axis] // _EXCERPTS)
            else:
                first = max(min(first, array.shape[axis] - length), 0)
            index[axis] = slice(first, stop)
        block = np.asarray(array[tuple(index)])
        block = block[~(coding.missing(block) | equal_to_any(block, (coding.unwritten,)))]
        pieces.append(block[block.dtype.names[0]] if block.dtype.names else block)
    return np.concatenate(pieces)


def _wrap_round(codes: Floats, bits: int) -> bool:
    """Return whether codes from 0 to 2^bits − 1 run smoothly over the ends of that range, and shun its middle.

    A clipped signal also crowds at the ends, but piles up on a few codes there.
    """
    count = 2.0**bits
    levels, counts = np.unique(codes, return_counts=True)
    if min(np.count_nonzero(levels < count / 4), np.count_nonzero(levels >= count * 3 / 4)) < _FEWEST_LEVELS:
        return False
    if counts[-1] > _CLIPPING * counts[-2] + _FEWEST_AT_AN_END:
        return False
    inner = codes[(codes > levels[0]) & (codes < levels[-1])]  # the outermost may be clipped, or padding
    for share in _NEAR:
        near = max(share * count, 2)
        low = np.count_nonzero(inner < near)
        high = np.count_nonzero(inner >= count - near)
        middle = np.count_nonzero(abs(inner + 0.5 - count / 2) < near)
        if min(low, high) >= _FEWEST_AT_AN_END and low + high >= _CROWDING * middle:
            return True
    return False


def _bits_about(codes: Floats, most: int) -> int:
    """Return the bits of the offset binary whose zero is nearest to the mean of the codes, less any zeros."""
    mean = codes[codes > 0].mean()
    return min(range(_FEWEST_BITS, most + 1), key=lambda bits: abs(2 ** (bits - 1) - mean))


def header_period(stored: Samples, in_pulses: bool) -> int | None:
    """Return the real values from one header to the next, if there seem to be headers among the samples.

    ``stored`` is real or complex, in the file's order, and its first axis counts pulses if ``in_pulses``. A header is a
    few values, at even intervals, that count or never change while the rest are noisy.
    """
    row = math.prod(stored.shape[1:])
    rows = max(_HEADER_SEARCH // row, min(_PERIODS[-1], _HEADER_VALUES // row), 1)
    block = np.ascontiguousarray(stored[:rows])
    values = block.view(block.real.dtype).ravel()
    periods = {values.size // len(block)} if in_pulses else set()
    with np.errstate(all="ignore"):  # a header's bytes may be any float
        periods |= _recurrences(values[:_HEADER_SEARCH])
        return next((period for period in sorted(periods) if _has_headers(values, period)), None)


def _recurrences(values: Array) -> set[int]:
    """Return the commonest interval at which each of the first pairs of values comes again."""
    periods = set()
    for first in range(min(_LEADING_PAIRS, len(values) - 1)):
        places = np.flatnonzero((values[:-1] == values[first]) & (values[1:] == values[first + 1]))
        firsts = places[np.diff(places, prepend=-_SHORTEST_PERIOD) >= _SHORTEST_PERIOD]  # a header may hold it twice
        intervals = np.diff(firsts)
        if intervals.size:
            periods.add(int(np.bincount(intervals).argmax()))
    return periods


def _has_headers(values: Array, period: int) -> bool:
    """Return whether values, cut into rows of ``period``, have a few columns that count, or hold loud constants."""
    count = min(len(values) // period, _PERIODS[-1])
    if count not in _PERIODS or period < _SHORTEST_PERIOD:
        return False
    rows = values[: count * period].reshape(count, period).astype(float)
    steps = np.diff(rows, axis=0)
    usual = np.sort(steps, axis=0)[len(steps) // 2]
    steadiness = np.mean(steps == usual, axis=0)
    steady = steadiness >= _STEADY
    # Samples without noise stand nearly still wherever their phase does, so the other columns must be far from steady.
    if not steady.any() or np.mean(steadiness > 1 / 2) > _LARGEST_HEADER:
        return False
    if usual[steady].any():
        return True
    others = rows[:, ~steady]
    fixed = abs(rows[0, steady] - np.nanmedian(others))
    loud = fixed[fixed > _LOUD * np.nanstd(others)]
    return bool(loud.size and loud.max() > _UNEQUAL * loud.min())
