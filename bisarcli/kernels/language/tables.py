"""Arrays as the lane language sees them: tables whose indexing writes loads and stores."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from llvmlite import ir

from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.values import INDEX, INTEGER, Symbolic, Value, Values, each


@dataclass(frozen=True, eq=False)
class Table(Symbolic):
    """A C-ordered array in a kernel. An element of a complex64 array is read as its real part.

    ``table[i, j]`` needs an index for every axis. Each is a whole number, an integer Value, a slice with both its
    bounds, or a numpy array of those. Slices and arrays broadcast together, and give a numpy array of Values.

    Whole numbers are checked as the code is written, against whatever is known of the shape. Values are never checked.
    """

    code: Code
    start: Value  # the address of the first element
    shape: tuple[Any, ...]  # Values, or whole numbers if they are known as the code is written
    strides: tuple[Any, ...]  # the same, in bytes
    kind: Any  # the LLVM type of what is read at once

    @property
    def lanes(self) -> "Table":
        """The same table, in which an index reads or writes sixteen numbers from that element on."""
        return replace(self, kind=ir.VectorType(self.kind, WIDE))

    def part(self, *leading: Any) -> "Table":
        """Return the table that some leading indices select, as ``array[i]`` would in numpy."""
        count = len(leading)
        return replace(self, start=self.address(*leading), shape=self.shape[count:], strides=self.strides[count:])

    def reshaped(self, *shape: int) -> "Table":
        """Return the same memory with a shape that is known as the code is written. The array must be that large.

        Constant strides spare a register for each row that a loop reads, and let constant indices be checked.
        """
        strides = [self.strides[-1]]
        for length in reversed(shape[1:]):
            strides.insert(0, strides[0] * length)
        return replace(self, shape=shape, strides=tuple(strides))

    def address(self, *index: Any) -> Value:
        """Return the address of an element, or of the start of the part that leading indices select."""
        if len(index) > len(self.shape):
            raise IndexError(f"a table with {len(self.shape)} axes was given {len(index)} indices.")
        address = self.start
        for axis, place in enumerate(index):
            address = address + _checked(place, self.shape[axis]) * self.strides[axis]
        return address

    def __getitem__(self, index: Any) -> Values:
        return each(lambda *at: self.code.load(self.address(*at), self.kind), *self._per_axis(index))

    def __setitem__(self, index: Any, values: Values) -> None:
        zero = self.code.constant(0, self.kind)
        each(lambda value, *at: self.code.store(self.address(*at), zero.like(value)), values, *self._per_axis(index))

    def _per_axis(self, index: Any) -> list[Any]:
        parts = index if isinstance(index, tuple) else (index,)
        if len(parts) != len(self.shape):
            raise IndexError(
                f"a table with {len(self.shape)} axes was given {len(parts)} indices. Use Table.part to select a row."
            )
        return [_slice_indices(part) if isinstance(part, slice) else part for part in parts]


def _slice_indices(part: slice) -> Any:
    if not (isinstance(part.start, int) and isinstance(part.stop, int) and part.step is None):
        raise IndexError("a table's slice needs whole numbers for both its bounds, and no step. Use Code.loop.")
    if part.stop < 0:
        raise IndexError(f"the bound {part.stop} would not count from a table's end. Use Code.loop.")
    return np.arange(part.start, part.stop)


def _checked(index: Any, length: Value | int) -> Any:
    """Return an index as a 64-bit Value or a whole number, or raise if it is already known to be wrong."""
    if isinstance(index, Value) and index.ir.type in (INTEGER, INDEX):
        return index.to(INTEGER)
    if not isinstance(index, int | np.integer):
        raise IndexError("a table's index must be one whole number. Use Value.to(INTEGER), or Value.lane.")
    if index < 0:
        raise IndexError(f"the index {index} would not count from a table's end. Subtract it from the table's shape.")
    if isinstance(length, int) and index >= length:
        raise IndexError(f"the index {index} is outside an axis of length {length}.")
    return int(index)
