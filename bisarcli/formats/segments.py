"""Samples that lie between the headers of a file: after its own, in its chunks, or in its packets."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bisarcli.errors import BisarError
from bisarcli.product.inputs import own_reader
from bisarcli.product.parts import index_parts
from bisarcli.runtime.arrays import Array, Integers


@dataclass(frozen=True)
class Segments:
    """Some runs of a file's bytes, which are read as one."""

    path: Path
    offsets: Integers  # where each run begins in the file
    bounds: Integers  # the bytes in the runs before each, and then in all

    @classmethod
    def of(cls, path: Path, offsets: ArrayLike, sizes: ArrayLike) -> "Segments":
        """Return the runs of ``sizes`` [run] bytes that begin at ``offsets`` [run]."""
        return cls(path.absolute(), np.asarray(offsets), np.cumsum(np.append(0, sizes)))

    @property
    def size(self) -> int:
        """The bytes in all the runs."""
        return int(self.bounds[-1])

    def read(self, first: int, stop: int) -> Array:
        """Return the bytes from ``first`` up to ``stop``, counted through the runs, as uint8."""
        raw = np.empty(stop - first, np.uint8)
        at = first
        run = int(np.searchsorted(self.bounds, first, "right")) - 1
        with own_reader(self.path) as file:
            while at < stop:
                end = min(stop, int(self.bounds[run + 1]))
                file.seek(int(self.offsets[run] + at - self.bounds[run]))
                if file.readinto(raw[at - first : end - first].data) < end - at:
                    raise BisarError(f"{self.path}: it was cut short while it was read. Import it again.")
                at = end
                run += 1
        return raw


@dataclass(frozen=True)
class Rows:
    """A C-ordered array in some segments, with ``prefix`` bytes to skip before each index of its first axis."""

    segments: Segments
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    prefix: int = 0

    def __getitem__(self, index: Any) -> Array:
        rows, *rest = index_parts(index)
        start, stop, _ = rows.indices(self.shape[0])
        row_bytes = self.prefix + self.dtype.itemsize * math.prod(self.shape[1:])
        raw = self.segments.read(start * row_bytes, max(start, stop) * row_bytes)
        kept = np.ascontiguousarray(raw.reshape(-1, row_bytes)[:, self.prefix :])
        return kept.view(self.dtype).reshape(-1, *self.shape[1:])[:, *rest]
