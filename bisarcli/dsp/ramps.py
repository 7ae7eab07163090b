"""Evenly spaced numbers and polynomials of them, as a few numbers each. A chain's kernel lays out their tables."""

import math
from typing import NamedTuple

import numpy as np

from bisarcli.runtime.arrays import Array, Floats


class Ramp(NamedTuple):
    """``first``, ``first + step`` and so on. With a ``turn`` it begins so many places in, and wraps round."""

    first: float
    step: float
    length: int
    turn: int = 0

    @classmethod
    def bins(cls, length: int, lowest: int | None = None) -> "Ramp":
        """Return an FFT's signed bins, from ``lowest`` up or else about zero, with bin k at k modulo their number."""
        lowest = -(length // 2) if lowest is None else lowest
        return cls(lowest, 1, length, -lowest % length)

    @classmethod
    def across(cls, length: int, beyond: int = 0) -> "Ramp":
        """Return the middles of so many cells that span −1 to 1, and of some more beyond each end."""
        return cls((1 - 2 * beyond) / length - 1, 2 / length, length + 2 * beyond)

    @property
    def last(self) -> float:
        """The furthest from ``first``."""
        return self.first + self.step * (self.length - 1)

    def scaled(self, gain: float, offset: float = 0.0) -> "Ramp":
        """Return these numbers times ``gain``, plus ``offset``."""
        return Ramp(self.first * gain + offset, self.step * gain, self.length, self.turn)

    def values(self) -> Array:
        """Return the numbers as an array."""
        return np.asarray(self.first + self.step * ((np.arange(self.length) + self.turn) % self.length))

    def place(self, values: Floats) -> Floats:
        """Return how many steps these values lie beyond ``first``."""
        return (values - self.first) / self.step

    def powers(self, lowest: int, highest: int, gain: float = 1.0) -> "Polynomials":
        """Return the table [place, term] of ``gain`` times each of these powers of the numbers, for a chain."""
        return Polynomials(self, np.eye(highest + 1)[lowest:], gain)


class Polynomials(NamedTuple):
    """A table [place, term] of power series in a ramp's numbers, which are first held within ±``limit``."""

    ramp: Ramp
    coefficients: Floats  # [term, power]
    gain: float = 1.0
    limit: float = math.inf

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of places and of terms."""
        return self.ramp.length, len(self.coefficients)


Terms = Floats | Polynomials
