"""Smooth functions over a rectangle of pixels, known at a few nodes and interpolated between them."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.runtime.arrays import Floats, read_only


def nodes(part: slice, count: int) -> Floats:
    """Return ``count`` Chebyshev nodes as fractional indices, which reach half a pixel beyond each end of a slice."""
    return np.asarray(part.start - 0.5 + (part.stop - part.start) * shares(count))


@functools.cache
def shares(count: int) -> Floats:
    """Return ``count`` Chebyshev nodes from 0 to 1, both included."""
    return read_only((chebyshev.chebpts2(count) + 1) / 2)


@functools.cache
def to_series(count: int) -> Floats:
    """Return the matrix [term, node] from the values at ``count`` Chebyshev nodes to the series through them."""
    return read_only(np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts2(count), count - 1)))


@functools.lru_cache(maxsize=64)
def basis(length: int, count: int) -> Floats:
    """Return the first ``count`` Chebyshev polynomials at the centres of ``length`` pixels, as [pixel, term]."""
    return read_only(chebyshev.chebvander((2 * np.arange(length) + 1) / length - 1, count - 1))


@dataclass(frozen=True)
class Fields:
    """Several smooth functions over one rectangle, as Chebyshev series [field, row term, column term]."""

    series: Floats

    @classmethod
    def through(cls, values: Floats) -> "Fields":
        """Return the fields that have the values [field, row node, column node] at the rectangle's ``nodes``."""
        return cls(to_series(values.shape[1]) @ values @ to_series(values.shape[2]).T)

    @property
    def error_bounds(self) -> Floats:
        """The size [field] of each field's last terms, which bounds the error of a converging series."""
        return np.asarray(np.abs(self.series[:, -1]).sum(axis=1) + np.abs(self.series[:, :, -1]).sum(axis=1))

    def on(self, row_basis: Floats, column_basis: Floats) -> Floats:
        """Return the values [field, row, column] at the pixels given by rows [pixel, term] of each axis's ``basis``."""
        return np.asarray(row_basis @ self.series @ column_basis.T)
