"""Samples of two or four bits, packed into bytes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import Array

# The value of each code. Where the levels are symmetric, zero lies between two of them.
_CODES = {bits: np.arange(1 << bits, dtype=np.float32).reshape(2, -1) for bits in (2, 4)}  # [top bit, other bits]
LEVELS = {
    f"{name}{bits}": np.ravel(levels)
    for bits, codes in _CODES.items()
    for name, levels in (
        ("int", np.stack([codes[0], codes[1] - codes.size])),
        ("uint", codes - (codes.size - 1) / 2),
        ("signmag", np.stack([codes[0] + 0.5, -codes[0] - 0.5])),
    )
}


def bits_of(sample_type: str) -> int:
    return len(LEVELS[sample_type]).bit_length() - 1 if sample_type in LEVELS else 8 * np.dtype(sample_type).itemsize


@dataclass(frozen=True)
class Unpacked:
    """Float32 values of ``shape``, from bytes that are one row, or [line, byte]."""

    stored: Samples
    shape: tuple[int, ...]
    sample_type: str
    low_bits_first: bool

    def __getitem__(self, index: Any) -> Array:
        rows, *rest = index if isinstance(index, tuple) else (index,)
        start, stop, _ = rows.indices(self.shape[0])
        by_byte = self._by_byte()
        row = math.prod(self.shape[1:])
        if len(self.stored.shape) == 2:
            values = by_byte[self.stored[start:stop]]
        else:
            first, skipped = divmod(start * row, by_byte.shape[1])
            values = by_byte[self.stored[first : stop * row // by_byte.shape[1] + 1]]
            values = values.ravel()[skipped:][: max(stop - start, 0) * row]
        return np.asarray(values.reshape(-1, *self.shape[1:])[:, *rest])

    def _by_byte(self) -> Array:
        """[byte, value]: what each of the 256 bytes holds."""
        levels = LEVELS[self.sample_type]
        shifts = np.arange(0, 8, bits_of(self.sample_type))
        codes = np.arange(256)[:, None] >> (shifts if self.low_bits_first else shifts[::-1])
        return np.asarray(levels[codes % len(levels)])
