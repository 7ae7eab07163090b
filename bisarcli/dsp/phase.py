"""Multiplying a block of samples by a smooth phase, without ever forming the phase as an array."""

import numpy as np

from bisarcli.dsp import simd
from bisarcli.dsp.simd import LANES, load, store
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.jit import helper, kernel

RUN = 512  # columns at a time, so that their terms stay in the level-one cache


def rotate(samples: Complexes, row_terms: Floats, column_terms: Floats) -> None:
    """Multiply C-ordered [row, column] in place by exp(j2π · cycles), with cycles = row_terms @ column_terms.T.

    Only as many columns as have terms are turned.

    Every phase that the focusers apply is a sum of a few such products. The sum is float64.
    """
    assert samples.dtype == np.complex64 and samples.flags.c_contiguous
    assert len(samples) == len(row_terms) and samples.shape[1] >= len(column_terms)
    rows, columns = np.ascontiguousarray(row_terms, float), np.ascontiguousarray(column_terms.T, float)
    _rotate(samples.view(np.float32), rows, columns, np.empty(RUN), simd.aligned(2, RUN, np.float32))


@helper
def sum_terms(row: Floats, columns: Floats, start: int, count: int, total: Floats) -> None:
    """``total[:count] = row @ columns[:, start : start + count]``."""
    for i in range(count):
        total[i] = 0
    for term in range(len(row)):
        factor, values = row[term], columns[term, start:]
        for i in range(count):
            total[i] += factor * values[i]


@kernel
def _rotate(parts: Floats, rows: Floats, columns: Floats, cycles: Floats, scratch: Floats) -> None:
    cosines, sines = scratch[0], scratch[1]
    for start in range(0, columns.shape[1], RUN):
        count = min(RUN, columns.shape[1] - start)
        for row in range(len(rows)):
            sum_terms(rows[row], columns, start, count, cycles)
            turn(parts[row, 2 * start :], cycles, count, cosines, sines)


@helper
def turn(parts: Floats, cycles: Floats, count: int, cosines: Floats, sines: Floats) -> None:
    """Multiply ``count`` interleaved complex samples by exp(j2π · cycles). The last two are scratch."""
    for i in range(count):
        sines[i] = cycles[i] - np.rint(cycles[i])
    for i in range(0, count, LANES):
        cosine, sine = simd.cos_sin(load(sines, i))
        store(cosines, i, cosine)
        store(sines, i, sine)
    for i in range(count):
        real, imaginary = parts[2 * i], parts[2 * i + 1]
        parts[2 * i] = real * cosines[i] - imaginary * sines[i]
        parts[2 * i + 1] = real * sines[i] + imaginary * cosines[i]
