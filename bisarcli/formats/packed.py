"""Samples of two or four bits, packed into bytes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.product.model import Samples
from bisarcli.product.parts import index_parts
from bisarcli.runtime.arrays import Array


def _levels(bits: int) -> dict[str, Array]:
    """Return the value of each code, for each sample type of so many bits. Symmetric levels have none at zero."""
    count = 1 << bits
    codes = np.arange(count, dtype=np.float32)
    top_bit_set = codes >= count // 2
    magnitudes = codes % (count // 2) + 0.5
    return {
        f"int{bits}": np.where(top_bit_set, codes - count, codes),
        f"uint{bits}": codes - (count - 1) / 2,
        f"signmag{bits}": np.where(top_bit_set, -magnitudes, magnitudes),
    }


LEVELS = _levels(2) | _levels(4)


def bits_of(sample_type: str) -> int:
    """Return the bits in one real value of a packed type, such as int4, or of a numpy type."""
    if sample_type in LEVELS:
        return len(LEVELS[sample_type]).bit_length() - 1
    return 8 * np.dtype(sample_type).itemsize


@dataclass(frozen=True)
class Unpacked:
    """Float32 values of ``shape``, from bytes that are one row, or [line, byte]."""

    stored: Samples
    shape: tuple[int, ...]
    sample_type: str
    low_bits_first: bool

    def __getitem__(self, index: Any) -> Array:
        rows, *rest = index_parts(index)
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
        """Return the values [byte, value] that each of the 256 bytes holds."""
        levels = LEVELS[self.sample_type]
        shifts = np.arange(0, 8, bits_of(self.sample_type))
        codes = np.arange(256)[:, None] >> (shifts if self.low_bits_first else shifts[::-1])
        return np.asarray(levels[codes % len(levels)])
