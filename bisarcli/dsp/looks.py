"""Multilooking: the mean over boxes of neighbouring samples."""

import re
from dataclasses import dataclass

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Array


@dataclass(frozen=True)
class Looks:
    """The size of the boxes that are averaged. They start at sample [0, 0], and any remainder is dropped."""

    rows: int = 1
    columns: int = 1

    @classmethod
    def parse(cls, text: str) -> "Looks":
        """Return the looks that are written ``4`` for 4 × 4, or ``8x2`` for 8 rows by 2 columns."""
        match = re.fullmatch(r"([1-9]\d{0,8})(?:[x×,]([1-9]\d{0,8}))?", text.lower().replace(" ", ""))
        if not match:
            raise BisarError(f"'{text}' is not a number of looks. Write 4 for 4 × 4, or 8x2 for 8 rows by 2 columns.")
        return cls(int(match[1]), int(match[2] or match[1]))

    def __str__(self) -> str:
        return f"{self.rows} × {self.columns}"

    def boxes(self, shape: tuple[int, ...]) -> tuple[int, int]:
        """Return how many boxes fit down and across an array of this shape, or raise a BisarError if none does."""
        if shape[0] < self.rows or shape[1] < self.columns:
            raise BisarError(f"{self} looks do not fit in {shape[0]} × {shape[1]} samples. Give fewer --looks.")
        return shape[0] // self.rows, shape[1] // self.columns

    def mean(self, values: Array) -> Array:
        """Return the mean [box row, box column] of values [row, column] in each box."""
        if self == Looks():
            return values
        down, across = self.boxes(values.shape)
        whole = values[: down * self.rows, : across * self.columns]
        return np.asarray(whole.reshape(down, self.rows, across, self.columns).mean(axis=(1, 3)))

    def power(self, samples: Array) -> Array:
        """Return the mean power [box row, box column] of samples [row, column] in each box, as float64."""
        return self.mean(np.square(np.abs(samples), dtype=float))
