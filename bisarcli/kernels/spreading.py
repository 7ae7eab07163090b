"""Spreading each row of a block over a run of rows of another, by filters that change along the row."""

import numpy as np

from bisarcli.kernels.compiler.target import PERMUTES
from bisarcli.kernels.lanes import HALF, WIDE
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import FLOATS, Value, each
from bisarcli.kernels.language.written import written
from bisarcli.runtime.arrays import Complexes, Floats, Integers

_TOGETHER = 4 if PERMUTES else 1  # registers of columns; with AVX-512 there are enough for all their sums


def spread_rows(
    samples: Complexes, firsts: Integers, filters: Complexes, blends: Floats, result: Complexes, start: int
) -> None:
    """Add samples[row, column] times a weight to result[firsts[row] + tap, start + column], where that row exists.

    The weight passes from filters[row, 0, tap] to filters[row, 1, tap] as blends[column] goes from 0 to 1.
    """
    assert result.dtype == np.complex64 and result.flags.c_contiguous and start + samples.shape[1] <= result.shape[1]
    if not samples.size:
        return
    weights = np.ascontiguousarray(np.stack([filters[:, 0], filters[:, 1] - filters[:, 0]], axis=-1), np.complex64)
    rows = np.arange(len(result))
    taps = weights.shape[1]
    # For each row of the result, the start and the stop of the rows that may reach it.
    starts = np.searchsorted(np.maximum.accumulate(firsts), rows - taps, "right")
    stops = np.searchsorted(np.minimum.accumulate(firsts[::-1])[::-1], rows, "right")
    reaching = np.column_stack([starts, stops])
    doubled = np.pad(np.repeat(blends.astype(np.float32), 2), (0, _TOGETHER * WIDE))
    samples = np.ascontiguousarray(samples, np.complex64)
    firsts = np.ascontiguousarray(firsts)
    _spread(samples, firsts, weights.view(np.float32), doubled, reaching, result, start)


@written
def _spread(
    code: Code,
    samples: Table,
    firsts: Table,
    weights: Table,
    blends: Table,
    reaching: Table,
    result: Table,
    start: Value,
) -> None:
    """A weight's four real parts multiply a row, j times it, and both times the blend. Each has its own sum."""
    width = samples.shape[1]
    taps = weights.shape[1]
    with code.loop(width, step=_TOGETHER * HALF) as i, code.loop(result.shape[0]) as target:
        columns = i + HALF * np.arange(_TOGETHER)
        left = 2 * (width - columns)
        sums = code.variable(np.full((4, _TOGETHER), code.constant(0, FLOATS)))
        with code.loop(reaching[target, 1], reaching[target, 0]) as row:
            tap = target - firsts[row]
            with code.when((tap >= 0) & (tap < taps)):
                addresses = each(samples.address, row, columns)
                line = code.choose(
                    left[-1] >= WIDE, lambda: each(code.load, addresses), lambda: each(code.load_first, addresses, left)
                )
                sums.add(weights[row, tap, 0:4][:, None] * line)
        by_real, by_imaginary = sums.get()[:2] + sums.get()[2:] * blends.lanes[2 * columns]
        addresses = each(result.address, target, start + columns)
        totals = each(code.load_first, addresses, left) + by_real + each(Value.times_j, by_imaginary)
        each(code.store_first, addresses, left, totals)
