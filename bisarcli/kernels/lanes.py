"""The width of the kernels' vectors, and arrays that are laid out to suit it. This module imports no compiler."""

import numpy as np
from numpy.typing import DTypeLike

from bisarcli.runtime import buffers
from bisarcli.runtime.arrays import Array, Floats

WIDE = 16  # the float32 lanes that a kernel works on at once, whatever the processor
HALF = WIDE // 2  # the complex samples that those lanes hold


def whole_lanes(count: int) -> int:
    """Return the least multiple of WIDE that is at least ``count``."""
    return count + -count % WIDE


def in_lanes(values: Floats) -> Floats:
    """Return [..., n] as C-ordered float64, with the last value of each row repeated up to a multiple of WIDE."""
    indices = np.arange(whole_lanes(values.shape[-1]))
    return np.ascontiguousarray(np.take(values, indices, axis=-1, mode="clip"), float)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Return a C-ordered array of zeros that starts on a cache line."""
    array = buffers.borrow_array(shape, dtype)
    array.view(np.uint8).fill(0)
    return array


def aligned_rows(rows: int, columns: int, dtype: DTypeLike) -> Array:
    """Return zeros [rows, at least columns] of a four-byte type, with each row made of whole cache lines."""
    stride = whole_lanes(columns) + WIDE  # the extra cache line keeps the rows off one another's cache sets
    return aligned_zeros((rows, stride), dtype)
