"""Somebody's array of echoes, as complex [pulse, sample] however it was stored."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

import numpy as np
from scipy.ndimage import binary_opening

from bisarcli.errors import BisarError, about
from bisarcli.formats.coding import Coding
from bisarcli.formats.containers import Transposed
from bisarcli.formats.inspection import true_coding
from bisarcli.formats.reading import ReadOptions
from bisarcli.product.model import Samples
from bisarcli.product.parts import index_parts
from bisarcli.runtime.arrays import Array, Complexes

log = logging.getLogger(__name__)

MISSING = complex(np.nan, np.nan)
_SHORTEST_FILL = 16  # samples; fewer may be clipped ones
_FIELD_PAIRS = (("real", "imag"), ("real", "imaginary"), ("r", "i"), ("re", "im"), ("i", "q"))


@dataclass(frozen=True)
class ComplexView:
    """Complex64 samples, read as they are sliced, from arrays in any of the usual forms.

    ``parts`` is one complex or compound array, one with a last axis of I and Q, or an I array and a Q array. ``source``
    is the file's name, for messages.
    """

    source: str
    parts: tuple[Any, ...]
    codings: tuple[Coding, ...] = (Coding(),)  # one for each part

    def __post_init__(self) -> None:
        first = self.parts[0]
        if len(self.parts) == 2:
            if first.shape != self.parts[1].shape or any(part.dtype.kind not in "iuf" for part in self.parts):
                raise BisarError("I and Q must be two real arrays of one shape. Check --variable.")
        elif first.dtype.names:
            if any(first.dtype[name].kind not in "iuf" for name in _fields(first.dtype.names)):
                raise BisarError("the array's two fields are not numbers. Choose another with --variable.")
        elif first.dtype.kind != "c" and not self._paired:
            raise BisarError(
                f"the array is {first.dtype} {first.shape}, not complex, and has no last axis of two. Give "
                "--interleaved if I and Q take turns along each pulse, or --real if the samples are real."
            )

    @property
    def _paired(self) -> bool:
        first = self.parts[0]
        return len(self.parts) == 1 and first.dtype.kind in "iuf" and len(first.shape) > 1 and first.shape[-1] == 2

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the complex samples, which lacks any last axis of I and Q."""
        shape = tuple(self.parts[0].shape)
        return shape[:-1] if self._paired else shape

    def __getitem__(self, index: Any) -> Complexes:
        blocks = [_read(part, index, self.source) for part in self.parts]
        halves = blocks if len(blocks) == 2 else self._halves(blocks[0])
        samples = np.empty(halves[0].shape, np.complex64)
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is masked afterwards
            samples.real = self.codings[0].decoded(halves[0])
            samples.imag = self.codings[-1].decoded(halves[1])
            for block, coding in zip(blocks, self.codings, strict=True):
                if coding.marks_missing:
                    filled = coding.missing(block)
                    samples[filled.any(axis=-1) if self._paired else filled] = MISSING
        return samples

    def _halves(self, block: Array) -> list[Array]:
        """Return the I and the Q of a block that holds both."""
        if block.dtype.names:
            return [block[name] for name in _fields(block.dtype.names)]
        return [block[..., 0], block[..., 1]] if self._paired else [block.real, block.imag]

    @property
    def unwritten(self) -> complex:
        """The sample that stands where nothing was written, or zero if the file does not say."""
        if any(coding.unwritten is None for coding in self.codings):
            return 0
        shape = (1, 2) if self._paired else (1,)
        codes = (np.full(shape, one.unwritten, part.dtype) for part, one in zip(self.parts, self.codings, strict=True))
        return complex(replace(self, parts=tuple(codes))[:][0])


@dataclass(frozen=True)
class RealView:
    """Float32 samples, read as they are sliced, from the one real array in ``parts``."""

    source: str
    parts: tuple[Any, ...]
    codings: tuple[Coding, ...]

    def __post_init__(self) -> None:
        if len(self.parts) > 1 or self.parts[0].dtype.kind not in "iuf":
            raise BisarError("the array is not real. Leave --real out.")

    @property
    def shape(self) -> tuple[int, ...]:
        """The stored array's shape."""
        return tuple(self.parts[0].shape)

    def __getitem__(self, index: Any) -> Array:
        codes = _read(self.parts[0], index, self.source)
        coding = self.codings[0]
        with np.errstate(over="ignore", invalid="ignore"):
            values = coding.decoded(codes).astype(np.float32)
            values[coding.missing(codes)] = np.nan
        return values

    @property
    def unwritten(self) -> float:
        """The sample that stands where nothing was written, or zero if the file does not say."""
        code = self.codings[0].unwritten
        if code is None:
            return 0
        one_code = np.full(1, code, self.parts[0].dtype)
        return float(replace(self, parts=(one_code,))[:][0])


def _read(array: Any, index: Any, source: str) -> Array:
    try:
        return np.asarray(array[index])
    except OSError:
        raise BisarError(f"{source}: it is truncated or damaged. Copy or save it again.") from None


def _fields(names: Sequence[str]) -> tuple[str, str]:
    """Return which of a compound array's two fields is the real part, and which the imaginary."""
    by_case = {name.lower(): name for name in names}
    for real, imaginary in _FIELD_PAIRS:
        if set(by_case) == {real, imaginary}:
            return by_case[real], by_case[imaginary]
    raise BisarError(f"the array's fields are {', '.join(names)}. Name them real and imag, or r and i.")


@dataclass(frozen=True)
class _Interleaved:
    """A real array whose I and Q take turns along ``axis``, with them as a last axis instead."""

    stored: Any
    axis: int

    def __post_init__(self) -> None:
        if self.dtype.kind not in "iuf" or not self.stored.shape or self.stored.shape[self.axis] % 2:
            raise BisarError(
                f"the array is {self.dtype} {self.stored.shape}, and --interleaved needs an even number of real values "
                "along each pulse. Leave it out, or give --transpose."
            )

    @property
    def dtype(self) -> Any:
        return self.stored.dtype

    @property
    def shape(self) -> tuple[int, ...]:
        sizes = list(self.stored.shape)
        sizes[self.axis] //= 2
        return (*sizes, 2)

    def __getitem__(self, index: Any) -> Array:
        spans = [*index_parts(index), *[slice(None)] * len(self.shape)][: len(self.shape)]
        start, stop, _ = spans[self.axis].indices(self.shape[self.axis])
        spans[self.axis] = slice(2 * start, 2 * stop)
        block = np.moveaxis(self.stored[tuple(spans[:-1])], self.axis, -1)
        pairs = block.reshape(*block.shape[:-1], block.shape[-1] // 2, 2)
        return np.asarray(np.moveaxis(pairs, -2, self.axis)[..., spans[-1]])


def _sample_axis(shape: tuple[int, ...], options: ReadOptions) -> int:
    """Return the axis that runs along a pulse, or along a stream, which may be a column."""
    if "sample" in options.axis_names[: len(shape)]:
        return options.axis_names.index("sample")
    return 0 if options.transpose or shape[1:] in ((), (1,)) else len(shape) - 1


def choose(
    arrays: Mapping[str, Any], variable: str | None, source: str, options: ReadOptions | None = None
) -> ComplexView | RealView:
    """Return a view of the named variable, or of two for ``I,Q``, or else of the only array that could hold echoes.

    Of the ``options``, it obeys real, interleaved and literal.
    """
    options = options or ReadOptions()
    real = options.real
    listing = ", ".join(f"{name} {tuple(array.shape)}" for name, array in list(arrays.items())[:20])
    if not arrays:
        raise BisarError("it holds no array of numbers. Save the echoes as one, outside any cell or object.")
    if variable is None:
        if not (names := _likeliest(arrays, real or options.interleaved)):
            raise BisarError(
                f"it is not clear which array holds the echoes. Choose with --variable: it holds {listing}."
            )
    else:
        names = [name.strip().strip("/") for name in variable.split(",")]
        names = [name if name in arrays else name.replace(".", "/") for name in names]
        if len(names) > 2 or not all(name in arrays for name in names):
            raise BisarError(f"it has no variable {variable}. It holds {listing}.")
    parts = tuple(arrays[name] for name in names)
    declared = tuple(getattr(part, "coding", Coding()) for part in parts)
    if options.interleaved:
        if real or len(parts) > 1:
            raise BisarError("--interleaved is for one array of both I and Q. Leave it out, or --real, or I,Q.")
        parts = (_Interleaved(parts[0], _sample_axis(parts[0].shape, options)),)
    view = RealView(source, parts, declared) if real else ComplexView(source, parts, declared)
    if 0 in view.shape or not view.shape:
        return view
    try:
        for part in parts:
            part[(slice(0, 1),) * len(part.shape)]  # an HDF5 dataset that claims too much is refused here
        codings = [coding.as_typed(part.dtype) for coding, part in zip(declared, parts, strict=True)]
        if not options.literal:
            codings = [true_coding(coding, part, source) for coding, part in zip(codings, parts, strict=True)]
        return replace(view, codings=tuple(codings))
    except OSError:
        raise BisarError("it is truncated or damaged. Copy or save it again.") from None


def _likeliest(arrays: Mapping[str, Any], real: bool) -> list[str]:
    """Return the name of the one array that stands out, or those of an I and a Q, or no names."""
    shapes = {name: array.shape for name, array in arrays.items() if not getattr(array, "is_axis", False)}
    large = [name for name, shape in shapes.items() if max(shape, default=0) > 1 and arrays[name].dtype != bool]
    complex_ = [name for name in large if arrays[name].dtype.kind == "c" or arrays[name].dtype.names]
    matrices = [name for name in complex_ if sum(size > 1 for size in shapes[name]) > 1]
    paired = [name for name in large if len(shapes[name]) > 1 and shapes[name][-1] == 2 and not complex_ and not real]
    for candidates in (large, complex_, matrices, paired):
        if len(candidates) == 1:
            return candidates
    by_case = {name.lower(): name for name in large if not complex_ and not real}
    stems = {re.sub(r"[a-z]+$", "", name) for name in by_case}  # as in rx/I and rx/Q, or echo_re and echo_im
    named = ([stem + part for part in pair] for stem in stems for pair in _FIELD_PAIRS)
    pairs = [[by_case[name] for name in pair] for pair in named if set(pair) <= set(by_case)]
    return pairs[0] if len(pairs) == 1 else []


@dataclass(frozen=True)
class FillMasked:
    """Samples, [pulse, sample] or one row, with NaN for each run of the value that marks unwritten samples."""

    samples: Samples
    unwritten: complex
    source: str
    _finds: Iterator[int] = field(default_factory=count)  # of blocks with such a run, on any thread

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the samples, which masking does not change."""
        return self.samples.shape

    def __getitem__(self, index: Any) -> Array:
        rows, *columns = index_parts(index)
        start, stop, _ = rows.indices(self.shape[0])
        spare = _SHORTEST_FILL if len(self.shape) == 1 else 0
        first = max(start - spare, 0)
        block = np.array(self.samples[first : stop + spare])
        filled = block == self.unwritten
        if filled.any():
            run = np.ones((1,) * (block.ndim - 1) + (min(_SHORTEST_FILL, self.shape[-1]),), bool)
            missing = binary_opening(filled, run)
            block[missing] = MISSING if block.dtype.kind == "c" else np.nan
            if missing.any() and not next(self._finds):
                log.info(f"{self.source}: masked the samples that hold its fill value, {self.unwritten:g}.")
        return block[start - first : stop - first, *columns]


def as_echoes(view: Samples, transpose: bool, source: str) -> Samples:
    """Return a two-dimensional array as [pulse, sample]. With ``transpose`` it is stored as [sample, pulse]."""
    with about(source):
        if len(view.shape) != 2 or 0 in view.shape:
            fix = "Reshape it, or choose one of its channels with --channel" if len(view.shape) > 2 else "Reshape it"
            raise BisarError(f"the array's shape is {view.shape}, and echoes are [pulse, sample]. {fix}.")
    return Transposed(view) if transpose else view


@dataclass(frozen=True)
class _Vector:
    """A matrix of a single row or column as one dimension, since MATLAB has no vectors."""

    matrix: Samples

    @property
    def shape(self) -> tuple[int, ...]:
        return (max(self.matrix.shape),)

    def __getitem__(self, index: Any) -> Array:
        (span,) = index_parts(index)
        return np.ravel(self.matrix[(span, slice(None)) if self.matrix.shape[1] == 1 else (slice(None), span)])


def as_stream(view: Samples) -> Samples:
    """Return an array that is one row or one column as [sample], and refuse any other."""
    if len(view.shape) > 2 or 0 in view.shape or (len(view.shape) == 2 and min(view.shape) > 1):
        raise BisarError(
            f"the array's shape is {view.shape}, and a stream is one row. Choose a channel with --channel."
        )
    return view if len(view.shape) == 1 else _Vector(view)


@dataclass(frozen=True)
class Concatenated:
    """Several arrays, one after another along their first axis."""

    pieces: Sequence[Samples]

    def __post_init__(self) -> None:
        widths = {piece.shape[1:] for piece in self.pieces}
        if len(widths) > 1:
            raise BisarError(f"the files' pulses differ in length: {sorted(widths)}. Import them separately.")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one piece, with the first axis as long as all of them together."""
        return sum(piece.shape[0] for piece in self.pieces), *self.pieces[0].shape[1:]

    def __getitem__(self, index: Any) -> Array:
        rows, *rest = index_parts(index)
        start, stop, _ = rows.indices(self.shape[0])
        blocks = []
        for piece in self.pieces:
            if start < piece.shape[0] and stop > 0:
                blocks.append(piece[(slice(max(start, 0), min(stop, piece.shape[0])), *rest)])
            start = start - piece.shape[0]
            stop = stop - piece.shape[0]
        return np.concatenate(blocks)


def joined(files: Sequence[Sequence[Samples]]) -> list[Samples]:
    """Return each channel of several files, which are given as [file][channel], as one array."""
    if len({len(channels) for channels in files}) > 1:
        raise BisarError("the files hold different numbers of channels. Import them separately.")
    return [Concatenated(pieces) for pieces in zip(*files, strict=True)]
