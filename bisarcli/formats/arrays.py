"""Somebody's array of echoes, as complex [pulse, sample] however it was stored."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.errors import BisarError, about
from bisarcli.formats.containers import Transposed
from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import Array, Complexes

_FIELD_PAIRS = (("real", "imag"), ("r", "i"), ("re", "im"), ("i", "q"))


@dataclass(frozen=True)
class ComplexView:
    """Complex64 samples from a complex or compound array, one with a last axis of two, or an I and a Q array."""

    source: str
    parts: tuple[Any, ...]

    def __post_init__(self) -> None:
        first = self.parts[0]
        if len(self.parts) == 2:
            if first.shape != self.parts[1].shape or any(part.dtype.kind not in "iuf" for part in self.parts):
                raise BisarError("I and Q must be two real arrays of one shape. Check --variable.")
        elif first.dtype.names:
            _fields(first.dtype.names)
        elif first.dtype.kind != "c" and not self._paired:
            raise BisarError(f"the array is {first.dtype} {first.shape}, not complex. Give --variable I,Q, or --real.")

    @property
    def _paired(self) -> bool:
        first = self.parts[0]
        return len(self.parts) == 1 and first.dtype.kind in "iuf" and len(first.shape) > 1 and first.shape[-1] == 2

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.parts[0].shape[: -1 if self._paired else None])

    def __getitem__(self, index: Any) -> Complexes:
        try:
            blocks = [np.asarray(part[index]) for part in self.parts]
        except OSError:
            raise BisarError(f"{self.source}: it is truncated or damaged. Copy or save it again.") from None
        if blocks[0].dtype.names:
            blocks = [blocks[0][field] for field in _fields(blocks[0].dtype.names)]
        elif self._paired:
            blocks = [blocks[0][..., 0], blocks[0][..., 1]]
        samples = np.empty(blocks[0].shape, np.complex64)
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is masked afterwards
            samples.real, samples.imag = blocks if len(blocks) == 2 else (blocks[0].real, blocks[0].imag)
        return samples


def _fields(names: Sequence[str]) -> tuple[str, str]:
    by_case = {name.lower(): name for name in names}
    for real, imaginary in _FIELD_PAIRS:
        if set(by_case) == {real, imaginary}:
            return by_case[real], by_case[imaginary]
    raise BisarError(f"the array's fields are {', '.join(names)}. Name them real and imag, or r and i.")


def _real_view(source: str, parts: tuple[Any, ...]) -> Samples:
    if len(parts) > 1 or parts[0].dtype.kind not in "iuf":
        raise BisarError("the array is not real. Leave --real out.")
    real: Samples = parts[0]
    return real


def choose(arrays: Mapping[str, Any], variable: str | None, source: str, real: bool = False) -> Samples:
    """The named variable, or I and Q for ``I,Q``; else the only array that could hold echoes."""
    view: Callable[[str, tuple[Any, ...]], Samples] = _real_view if real else ComplexView
    listing = ", ".join(f"{name} {tuple(array.shape)}" for name, array in list(arrays.items())[:20]) or "no numbers"
    if variable is not None:
        names = [name.strip().strip("/") for name in variable.split(",")]
        names = [name if name in arrays else name.replace(".", "/") for name in names]
        if len(names) > 2 or not all(name in arrays for name in names):
            raise BisarError(f"it has no variable {variable}. It holds {listing}.")
        return view(source, tuple(arrays[name] for name in names))
    large = [array for array in arrays.values() if max(array.shape, default=0) > 1]
    complex_ = [array for array in large if array.dtype.kind == "c" or array.dtype.names]
    matrices = [array for array in complex_ if sum(size > 1 for size in array.shape) > 1]
    for candidates in (large, complex_, matrices):
        if len(candidates) == 1:
            return view(source, (candidates[0],))
    raise BisarError(f"it is not clear which array holds the echoes. Choose with --variable: it holds {listing}.")


def as_echoes(view: Samples, transpose: bool, source: str) -> Samples:
    """[pulse, sample]."""
    with about(source):
        if len(view.shape) != 2 or 0 in view.shape:
            raise BisarError(f"the array's shape is {view.shape}, and echoes are [pulse, sample]. Reshape it.")
    return Transposed(view) if transpose else view


@dataclass(frozen=True)
class _Line:
    """MATLAB has no vectors, only a single row or column."""

    matrix: Samples

    @property
    def shape(self) -> tuple[int, ...]:
        return (max(self.matrix.shape),)

    def __getitem__(self, index: Any) -> Array:
        (span,) = index if isinstance(index, tuple) else (index,)
        return np.ravel(self.matrix[(span, slice(None)) if self.matrix.shape[1] == 1 else (slice(None), span)])


def as_stream(view: Samples) -> Samples:
    if len(view.shape) > 2 or 0 in view.shape or (len(view.shape) == 2 and min(view.shape) > 1):
        raise BisarError(f"the array's shape is {view.shape}, and a stream is one row. Import each channel on its own.")
    return view if len(view.shape) == 1 else _Line(view)


@dataclass(frozen=True)
class Joined:
    """Several arrays, one after another along their first axis."""

    pieces: Sequence[Samples]

    def __post_init__(self) -> None:
        if len(widths := {piece.shape[1:] for piece in self.pieces}) > 1:
            raise BisarError(f"the files' pulses differ in length: {sorted(widths)}. Import them separately.")

    @property
    def shape(self) -> tuple[int, ...]:
        return sum(piece.shape[0] for piece in self.pieces), *self.pieces[0].shape[1:]

    def __getitem__(self, index: Any) -> Array:
        rows, *rest = index if isinstance(index, tuple) else (index,)
        start, stop, _ = rows.indices(self.shape[0])
        blocks = []
        for piece in self.pieces:
            if start < piece.shape[0] and stop > 0:
                blocks.append(piece[(slice(max(start, 0), min(stop, piece.shape[0])), *rest)])
            start, stop = start - piece.shape[0], stop - piece.shape[0]
        return np.concatenate(blocks)
