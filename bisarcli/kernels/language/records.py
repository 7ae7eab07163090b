"""Named float64 numbers in one block of memory, which Python and a written kernel both see by name.

Python sees numbers and arrays. A kernel that is given the record sees Values and Tables.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.values import DOUBLE, Value, Values
from bisarcli.kernels.language.written import Table


class _Block(NamedTuple):
    cells: Any


class Record(_Block):
    """A subclass declares its fields as `Numbers` and `Bounds`."""

    size = 0

    @classmethod
    def blank(cls) -> Self:
        return cls(np.zeros(cls.size))


class Numbers:
    """A field of this shape, which may be a single number."""

    def __init__(self, *shape: int) -> None:
        self._shape = shape
        self._count = math.prod(shape)

    def __set_name__(self, owner: type[Record], name: str) -> None:
        self._first, owner.size = owner.size, owner.size + self._count

    def __get__(self, record: Record, owner: type) -> Any:
        cells = record.cells
        first = self._first
        if not self._shape:
            return cells[first]
        if isinstance(cells, Table):
            return Table.at(cells.code, cells.address(first), self._shape)
        return cells[first : first + self._count].reshape(self._shape)

    def __set__(self, record: Record, values: Any) -> None:
        record.cells[self._first : self._first + self._count] = np.ravel(values)


class Interval(NamedTuple):
    low: Any
    high: Any

    @property
    def middle(self) -> Any:
        return (self.low + self.high) / 2

    @property
    def size(self) -> Any:
        return self.high - self.low

    def place(self, x: Any) -> Any:
        """From −1 at the low end to 1 at the high one."""
        return (x - self.middle) * (2 / self.size)


class Bounds(Numbers):
    """A field that is an `Interval`."""

    def __init__(self) -> None:
        super().__init__(2)

    def __get__(self, record: Record, owner: type) -> Interval:
        return Interval(*record.cells[self._first : self._first + 2].tolist())


class Extremes:
    """The least and the greatest of the values that a kernel has shown it."""

    def __init__(self, code: Code) -> None:
        self._low, self._high = (code.variable(code.constant(start, DOUBLE)) for start in (math.inf, -math.inf))

    def include(self, values: Values) -> None:
        value: Value
        for value in np.ravel(values):
            self._low.set(value.least().at_most(self._low.get()))
            self._high.set(value.greatest().at_least(self._high.get()))

    @property
    def interval(self) -> Interval:
        return Interval(self._low.get(), self._high.get())
