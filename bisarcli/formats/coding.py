"""What an array's stored numbers stand for: unsigned codes, packed values, and the fill that marks missing ones."""

import logging
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bisarcli.runtime.arrays import Array, Mask

log = logging.getLogger(__name__)

# To find the zero of unsigned codes, so many excerpts of an array are read, each so long on its longest axis.
_EXCERPTS = 9
_EXCERPT_LENGTH = 4096
_FEWEST_BITS = 2
_FILL_NAMES = ("_FillValue", "missing_value", "FillValue", "fill_value")
_ANY = (-math.inf, math.inf)


@dataclass(frozen=True)
class Coding:
    """How an array's stored codes give its values: a value is (code − ``zero``) · ``scale`` + ``offset``."""

    zero: float = 0.0
    scale: float = 1.0
    offset: float = 0.0
    fills: tuple[Any, ...] = ()  # codes that mean no value, wherever they stand
    unwritten: Any = None  # the code of what was never written. Clipped samples may have it too, but not for long
    valid: tuple[float, float] = _ANY  # the lowest and the highest code that is a value
    kind: str | None = None  # u or i, if the integers are not of the kind that their type says

    @classmethod
    def declared(cls, attributes: Mapping[str, Any], dtype: np.dtype[Any], unwritten: Any) -> "Coding":
        """Return the coding that a dataset's attributes declare, by the CF conventions that netCDF files follow."""

        def given(name: str) -> list[Any]:
            values = np.ravel(attributes.get(name, []))
            with suppress(ValueError):
                values = values.astype(float) if values.dtype.kind in "SUO" else values  # numbers, written as text
            return list(values) if values.dtype.kind in "iufc" or values.dtype.names else []

        scale = next(iter(given("scale_factor")), 1)
        offset = next(iter(given("add_offset")), 0)
        unsigned = dtype.kind == "i" and "true" in str(attributes.get("_Unsigned")).lower()
        fills = [fill for name in _FILL_NAMES for fill in given(name)]
        nonzero_fills = tuple(fill for fill in fills if any(fill.tobytes()))
        if unwritten is None and not dtype.names and len(nonzero_fills) < len(fills):
            unwritten = 0  # a sample like any other, unless it lasts
        lowest = given("valid_min") or [-math.inf]
        highest = given("valid_max") or [math.inf]
        ends = given("valid_range") or lowest + highest
        # Some writers give the range of packed values after their scaling, which its type betrays.
        of_codes = (scale, offset) == (1, 0) or all(isinstance(end, np.integer) or end in _ANY for end in ends)
        usable = of_codes and len(ends) == 2 and dtype.kind in "iuf" and np.isrealobj(ends) and ends[0] < ends[1]
        return cls(
            scale=float(scale),
            offset=float(offset),
            fills=nonzero_fills,
            unwritten=unwritten,
            valid=(float(ends[0]), float(ends[1])) if usable and not unsigned else _ANY,
            kind="u" if unsigned else None,
        )

    @property
    def marks_missing(self) -> bool:
        """Whether any code stands for a missing value."""
        return bool(self.fills) or self.valid != _ANY

    def missing(self, codes: Array) -> Mask:
        """Return a mask of the codes that stand for no value: fills, and those outside the valid range."""
        found = equal_to_any(codes, self.fills)
        if self.valid != _ANY:
            found |= (codes < self.valid[0]) | (codes > self.valid[1])
        return found

    def _with_true_sign(self, codes: Array) -> Array:
        return codes.astype(f"{self.kind}{codes.itemsize}") if self.kind else codes

    def decoded(self, codes: Array) -> Array:
        """Return the values of real ``codes``.

        Codes of over 16 bits are scaled in float64, since float32 would lose the signal beside the zero.
        """
        codes = self._with_true_sign(codes)
        if (self.zero, self.scale, self.offset) == (0, 1, 0):
            return codes
        values: Any = codes.astype(np.float32 if codes.itemsize <= 2 else np.float64)
        return np.asarray((values - self.zero) * self.scale + self.offset)

    def centred(self, array: Any, source: str) -> "Coding":
        """Return this coding with the zero of ``array``'s codes, if they are unsigned and no offset is declared.

        Such codes are offset binary, whose zero lies between the two middle ones. A converter may have fewer bits than
        the type. Where the codes do not reach the type's middle, its bits are those whose middle is nearest to the
        codes' own.
        """
        dtype = array.dtype[0] if array.dtype.names else array.dtype
        if (self.kind or dtype.kind) != "u" or self.offset:
            return self
        bits = 8 * dtype.itemsize
        codes = self._with_true_sign(self._excerpts(array))
        if _wrap_round(codes, bits):
            log.warning(f"{source}: its {dtype.name} codes crowd at both ends, so they are read as two's complement.")
            return replace(self, kind="i")
        if codes.size and codes.max() < 2 ** (bits - 1):
            fewer = min(range(_FEWEST_BITS, bits + 1), key=lambda count: abs(2 ** (count - 1) - np.mean(codes)))
            if fewer < bits:
                log.warning(
                    f"{source}: its {dtype.name} codes lie about {np.mean(codes):.0f}, so they are read as offset "
                    f"binary of {fewer} bits. `bisar clean` removes any offset that is left."
                )
            bits = fewer
        return replace(self, zero=(2**bits - 1) / 2)

    def _excerpts(self, array: Any) -> Array:
        """Return some codes from all along the array's longest axis, less fills and zeros."""
        axis = int(np.argmax(array.shape))
        is_one_row = np.prod(array.shape) <= 2 * max(array.shape)
        width = _EXCERPT_LENGTH if is_one_row else 64
        index = [slice(0, width)] * len(array.shape)
        pieces = []
        for first in np.unique(np.linspace(0, array.shape[axis], _EXCERPTS, endpoint=False).astype(int)).tolist():
            index[axis] = slice(first, first + _EXCERPT_LENGTH)
            block = np.asarray(array[tuple(index)])
            block = block[~(self.missing(block) | equal_to_any(block, (self.unwritten,)))]
            pieces.append(block[block.dtype.names[0]] if block.dtype.names else block)
        codes = np.concatenate(pieces)
        return np.asarray(codes[codes != 0])


def _wrap_round(codes: Array, bits: int) -> bool:
    """Return whether unsigned codes are signed ones: many small values of either sign, and not a clipped signal."""
    low = codes < 2**bits / 8
    high = codes > 2**bits * 7 / 8
    if not codes.size or min(low.mean(), high.mean()) < 0.25 or (low | high).mean() < 0.9:
        return False
    return min(len(np.unique(codes[side])) for side in (low, high)) > 2


def equal_to_any(codes: Array, fills: tuple[Any, ...]) -> Mask:
    """Return a mask of the codes that equal a fill. A plain fill stands for both fields of a compound sample."""
    found = np.zeros(codes.shape, bool)
    for fill in (np.asarray(fill) for fill in fills if fill is not None):
        if not codes.dtype.names:
            if not fill.dtype.names:  # a double's fill must be rounded as the samples were
                found |= codes == (fill.astype(codes.dtype) if codes.dtype.kind == fill.dtype.kind == "f" else fill)
        elif fill.dtype.names in (None, codes.dtype.names):
            fields = [codes[name] == (fill[name] if fill.dtype.names else fill) for name in codes.dtype.names]
            found |= np.logical_and.reduce(fields)
    return found
