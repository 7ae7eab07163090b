"""What an array's stored numbers stand for: unsigned codes, packed values, and the fill that marks missing ones."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bisarcli.runtime.arrays import Array, Mask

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
    bits: int | None = None  # how many low bits hold a code of that kind, if not all of the type's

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

    def as_typed(self, dtype: np.dtype[Any]) -> "Coding":
        """Return this coding for codes of ``dtype``.

        Unsigned codes are offset binary, whose zero lies between the two middle ones, unless an offset is declared.
        """
        dtype = dtype[0] if dtype.names else dtype
        if (self.kind or dtype.kind) != "u" or self.offset:
            return self
        return replace(self, zero=(2 ** (8 * dtype.itemsize) - 1) / 2)

    def integers(self, codes: Array) -> Array:
        """Return real ``codes`` as numbers of their true ``kind`` and ``bits``, with no zero or scale applied."""
        if not self.kind:
            return codes
        codes = codes.astype(f"{self.kind}{codes.itemsize}")
        spare = 8 * codes.itemsize - self.bits if self.bits else 0
        return np.asarray(codes << spare >> spare) if spare else codes

    def decoded(self, codes: Array) -> Array:
        """Return the values of real ``codes``.

        Codes of over 16 bits are scaled in float64, since float32 would lose the signal beside the zero.
        """
        codes = self.integers(codes)
        if (self.zero, self.scale, self.offset) == (0, 1, 0):
            return codes
        values: Any = codes.astype(np.float32 if codes.itemsize <= 2 else np.float64)
        return np.asarray((values - self.zero) * self.scale + self.offset)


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
