"""A rectangle of a product's samples, read only as it is sliced."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import Complexes


def index_parts(index: Any) -> tuple[Any, ...]:
    """Return the argument of ``__getitem__`` as a tuple, with one item for each dimension that it indexes."""
    return index if isinstance(index, tuple) else (index,)


def _is_simple(pick: Any) -> bool:
    return type(pick) is int or (isinstance(pick, slice) and (pick.step or 1) > 0)


def by_turns(even: Complexes, odd: Complexes, first: int) -> Complexes:
    """Return the even-numbered rows of one block [row, sample] and the odd ones of another, counted from ``first``."""
    is_odd = (first + np.arange(len(even))) % 2 == 1
    return np.where(is_odd[:, None], odd, even)


@dataclass(frozen=True)
class Part:
    """A rectangle of ``samples``, given by one span for each dimension, that slices like an array.

    The last span may run past an end of the samples, which then repeat.
    """

    samples: Samples
    spans: tuple[range, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each span."""
        return tuple(len(span) for span in self.spans)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Complexes:
        return np.asarray(self[...], dtype)

    def __getitem__(self, index: Any) -> Any:
        """Return some samples. Forward slices and numbers read only those, and any other index reads the whole part."""
        picks = () if index is Ellipsis else index_parts(index)
        if len(picks) > len(self.spans) or not all(map(_is_simple, picks)):
            return self._read(self.spans)[index]
        picks += (slice(None),) * (len(self.spans) - len(picks))
        wanted = [span[pick] for span, pick in zip(self.spans, picks, strict=True)]
        # A number is read as a span of one, whose dimension is then dropped.
        block = self._read(tuple(one if isinstance(one, range) else range(one, one + 1) for one in wanted))
        return block[tuple(slice(None) if isinstance(one, range) else 0 for one in wanted)]

    def _read(self, spans: tuple[range, ...]) -> Complexes:
        if not all(spans):
            return np.zeros([len(span) for span in spans], getattr(self.samples, "dtype", np.complex64))
        slices = [slice(span[0], span[-1] + 1, span.step) for span in spans]
        last = spans[-1]
        count = self.samples.shape[-1]
        if last[0] < 0 or last[-1] >= count:
            return np.take(self.samples[(*slices[:-1], slice(None))], last, axis=-1, mode="wrap")
        return np.asarray(self.samples[tuple(slices) if len(slices) > 1 else slices[0]])
