"""Multiplying a block of samples by a smooth phase, without ever forming the phase as an array."""

import numpy as np

from bisarcli.kernels.lanes import WIDE, in_lanes
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.pieces import field, load_samples, phasor, store_samples
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import Value
from bisarcli.kernels.language.written import written
from bisarcli.runtime.arrays import Complexes, Floats

_RUN = 512  # columns at a time, so that their terms stay in the level-one cache


def rotate(samples: Complexes, row_terms: Floats, column_terms: Floats) -> None:
    """Multiply C-ordered complex64 [row, column] in place by exp(j2π · row_terms @ column_terms.T).

    The terms are [row, term] and [column, term], and their sum is float64. Columns that have no terms stay as they are.
    """
    assert samples.dtype == np.complex64 and samples.flags.c_contiguous and samples.flags.writeable
    assert len(samples) == len(row_terms) and samples.shape[1] >= len(column_terms)
    _rotate(samples, np.ascontiguousarray(row_terms, float), in_lanes(column_terms.T), len(column_terms))


@written
def _rotate(code: Code, samples: Table, rows: Table, columns: Table, count: Value) -> None:
    with (
        code.loop(count, step=_RUN) as start,
        code.loop(rows.shape[0]) as row,
        code.loop(count.at_most(start + _RUN), start, WIDE) as i,
    ):
        turn = phasor(field(code, rows.part(row), columns, i))
        line = samples.part(row)
        store_samples(code, line, i, count, load_samples(code, line, i, count) * turn)
