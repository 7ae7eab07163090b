"""The ground grid that an image is formed on."""

from dataclasses import dataclass

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Array, Floats


@dataclass(frozen=True)
class Axis:
    """Evenly spaced coordinates."""

    first: float
    step: float
    count: int

    @classmethod
    def spanning(cls, first: float, last: float, step: float) -> "Axis":
        """Both ends are included, where the step divides the span to within rounding."""
        return cls(first, step, int(np.floor((last - first) / step + 1e-6)) + 1)

    @property
    def last(self) -> float:
        return self.first + self.step * (self.count - 1)

    def values(self, part: slice = slice(None)) -> Floats:
        return self.first + self.step * np.arange(*part.indices(self.count), dtype=float)

    def at(self, index: Array) -> Floats:
        return np.asarray(self.first + self.step * index)

    def index(self, value: Floats) -> Floats:
        return (value - self.first) / self.step

    def __str__(self) -> str:
        return f"{self.first:.12g}:{self.last:.12g}:{self.step:.12g}"


@dataclass(frozen=True)
class Grid:
    """Pixels [y, x], in metres in the scene's frame."""

    x: Axis
    y: Axis

    @classmethod
    def parse(cls, text: str) -> "Grid":
        """Read ``X0:X1:DX,Y0:Y1:DY``, with both ends included."""
        try:
            x, y = np.array([part.split(":") for part in text.replace("−", "-").split(",")], float).reshape(2, 3)
        except ValueError:
            raise BisarError(f"'{text}' is not a grid. Write X0:X1:DX,Y0:Y1:DY, such as -50:50:0.5,0:80:0.5.") from None
        for first, last, step in (x, y):
            if not (-1e10 < first <= last < 1e10 and 1e-9 < step < 1e10):
                raise BisarError(f"'{text}' is not a grid. Give the lower end first, and a step above zero.")
        return cls(Axis.spanning(*x.tolist()), Axis.spanning(*y.tolist()))

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.count, self.x.count

    def __str__(self) -> str:
        return f"{self.x},{self.y}"
