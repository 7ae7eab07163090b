"""The ground grid that an image is formed on."""

from dataclasses import dataclass

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Array, Floats


@dataclass(frozen=True)
class Axis:
    """A series of ``count`` evenly spaced coordinates, in any unit."""

    first: float
    step: float
    count: int

    @classmethod
    def spanning(cls, first: float, last: float, step: float) -> "Axis":
        """Return the axis from ``first`` to ``last``, which is included if the step divides the span to rounding."""
        return cls(first, step, int(np.floor((last - first) / step + 1e-6)) + 1)

    @property
    def last(self) -> float:
        """The coordinate at the index ``count`` − 1."""
        return self.first + self.step * (self.count - 1)

    def values(self, part: slice = slice(None)) -> Floats:
        """Return the coordinates [index] of the whole axis, or of a part of it."""
        return self.first + self.step * np.arange(*part.indices(self.count), dtype=float)

    def at(self, index: Array) -> Floats:
        """Return the coordinates [...] at indices [...], which may be fractional or lie beyond the ends."""
        return np.asarray(self.first + self.step * index)

    def index(self, value: Floats) -> Floats:
        """Return the fractional indices [...] of coordinates [...], which may lie beyond the ends."""
        return (value - self.first) / self.step

    def __str__(self) -> str:
        return f"{self.first:.12g}:{self.last:.12g}:{self.step:.12g}"


@dataclass(frozen=True)
class Grid:
    """The places of an image's pixels [y, x], in metres in the scene's frame."""

    x: Axis
    y: Axis

    @classmethod
    def parse(cls, text: str) -> "Grid":
        """Return the grid that is written ``X0:X1:DX,Y0:Y1:DY``, in metres and with both ends included."""
        try:
            words = [part.split(":") for part in text.replace("−", "-").split(",")]
            x, y = np.array(words, float).reshape(2, 3)
        except ValueError:
            raise BisarError(f"'{text}' is not a grid. Write X0:X1:DX,Y0:Y1:DY, such as -50:50:0.5,0:80:0.5.") from None
        for first, last, step in (x, y):
            if not (-1e10 < first <= last < 1e10 and 1e-9 < step < 1e10):
                raise BisarError(f"'{text}' is not a grid. Give the lower end first, and a step above zero.")
        return cls(Axis.spanning(*x.tolist()), Axis.spanning(*y.tolist()))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns, which lie along y and x."""
        return self.y.count, self.x.count

    def spanned_by(self, shape: tuple[int, ...]) -> "Grid":
        """Return the grid of ``shape`` (rows, columns) whose corners are this one's."""
        y, x = (
            Axis(axis.first, (axis.last - axis.first) / max(count - 1, 1) or axis.step, count)
            for axis, count in zip((self.y, self.x), shape, strict=True)
        )
        return Grid(x, y)

    def __str__(self) -> str:
        return f"{self.x},{self.y}"
