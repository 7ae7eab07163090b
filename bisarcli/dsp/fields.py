"""Smooth functions over a rectangle of pixels, known at a few nodes and interpolated between them."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.runtime.arrays import Floats, read_only


def nodes(part: slice, count: int) -> Floats:
    """Chebyshev nodes from half a pixel before a slice's first index to half a pixel after its last."""
    return np.asarray(part.start - 0.5 + (part.stop - part.start) * shares(count))


@functools.cache
def shares(count: int) -> Floats:
    """Chebyshev nodes from 0 to 1."""
    return read_only((chebyshev.chebpts2(count) + 1) / 2)


@functools.cache
def to_series(count: int) -> Floats:
    """The matrix from values at ``count`` nodes to their Chebyshev series."""
    return read_only(np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts2(count), count - 1)))


@functools.lru_cache(maxsize=64)
def basis(length: int, count: int) -> Floats:
    """[pixel, term]: the first ``count`` Chebyshev polynomials along ``length`` pixels."""
    return read_only(chebyshev.chebvander((2 * np.arange(length) + 1) / length - 1, count - 1))


@dataclass(frozen=True)
class Fields:
    """Chebyshev series [field, row term, column term]."""

    series: Floats

    @classmethod
    def through(cls, values: Floats) -> "Fields":
        """From values [field, row node, column node]."""
        return cls(to_series(values.shape[1]) @ values @ to_series(values.shape[2]).T)

    @property
    def doubt(self) -> Floats:
        """For each field, the size of its last terms, which bounds the error of a converging series."""
        return np.asarray(np.abs(self.series[:, -1]).sum(axis=1) + np.abs(self.series[:, :, -1]).sum(axis=1))

    def on(self, row_basis: Floats, column_basis: Floats) -> Floats:
        """[field, row, column], for some rows of each axis's ``basis``."""
        return np.asarray(row_basis @ self.series @ column_basis.T)
