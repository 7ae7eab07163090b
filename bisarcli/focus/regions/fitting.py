"""Least-squares fits to the pixels of a region. Arrays are [pixel] or [pixel, sample]."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from bisarcli.dsp.series import Interval, powers
from bisarcli.runtime.arrays import Floats

_GATE_POWERS = range(5)  # each coefficient is a quartic in the gate; a region has seven nodes across
_GATE_REACH = 1.3  # beyond this share of the fitted gates, the coefficients are held rather than extrapolated
_RIDGE = 1e-14  # of the normal matrix's trace, which is a little more than float64's rounding of that matrix


def least_squares(terms: Floats, values: Floats) -> Floats:
    """Return the amounts [term] of ``terms`` [term, point] whose sum is nearest to ``values`` [point].

    The terms must be of about one size, and what they leave undetermined comes out as zero. This solves the normal
    equations, since a planner makes hundreds of fits and numpy's `lstsq` would take ten times as long over each.
    """
    normal = terms @ terms.T
    ridge = _RIDGE * normal.trace() * np.eye(len(normal))
    return np.linalg.solve(normal + ridge, terms @ values)


def fit_curve(x: Floats, y: Floats, degree: int) -> Polynomial:
    """Return the least-squares polynomial through these points. A geometry that is degenerate raises `LinAlgError`."""
    if not (0 < np.ptp(x) < np.inf and np.isfinite(y).all()):
        raise np.linalg.LinAlgError("no curve goes through these points")
    return Polynomial.fit(x, y, degree, full=True)[0]  # a poor fit shows in the predicted error, so it need not warn


class FreeShapes:
    """A few shapes of which each pixel may take any amount of its own, such as a constant phase or a shift in time."""

    def __init__(self, *shapes: Floats) -> None:
        """Each shape is [pixel, sample]."""
        self._orthonormal, self._triangle = np.linalg.qr(np.stack(shapes, axis=-1))

    def amounts(self, values: Floats) -> Floats:
        """Return the amount [shape, pixel] of each shape in the sum that is nearest to ``values`` [pixel, sample]."""
        return np.linalg.solve(self._triangle, self._orthonormal.mT @ values[..., None])[..., 0].T

    def residual(self, values: Floats, costs: Sequence[float] | float = 0.0) -> Floats:
        """Return what the shapes leave of ``values``, which are [pixel, sample] or [term, pixel, sample].

        A shape that is not quite free has a cost between 0 and 1: the share of its part that stays in the residual.
        """
        rows = values.reshape(-1, *values.shape[-2:]).swapaxes(0, 1)
        parts = rows @ self._orthonormal * np.subtract(1, costs)
        explained = parts @ self._orthonormal.mT
        return np.asarray(values - explained.swapaxes(0, 1).reshape(values.shape))


@dataclass(frozen=True)
class GateSeries:
    """A sum of terms, such as powers of slow time, whose coefficients change smoothly from gate to gate."""

    gates: Interval  # the gates that it was fitted over, in metres of bistatic range
    coefficients: Floats  # [term, power of a gate's place within those gates]

    @property
    def middle(self) -> Floats:
        """The coefficients [term] of the middle gate."""
        return self.coefficients[:, 0]

    def at(self, gates_m: Floats) -> Floats:
        """Return the coefficients [term, gate] of these gates."""
        places = self.gates.place(gates_m).clip(-_GATE_REACH, _GATE_REACH)
        return self.coefficients @ powers(places, _GATE_POWERS)

    def evaluate(self, gates_m: Floats, terms: Floats) -> Floats:
        """Return the sum [pixel, sample] of ``terms`` [term, pixel, sample], with each pixel's gate's coefficients."""
        return np.asarray(np.einsum("tp,tps->ps", self.at(gates_m), terms))


def fit_over_gates(
    gates_m: Floats, terms: Floats, values: Floats, free: FreeShapes, costs: Sequence[float] | float
) -> Floats:
    """Return how much of each term gives ``values`` [pixel, sample] best, if the amounts depend only on the gate.

    ``terms`` is [term, pixel, sample], and ``gates_m`` has each pixel's gate. A pixel may also take any amount of its
    ``free`` shapes, at their ``costs``. The result is a `GateSeries`'s coefficients over the interval around the gates.
    """
    sizes = np.abs(terms).max(axis=(1, 2), keepdims=True)
    sizes[sizes == 0] = 1  # a term that is zero throughout gets zeros
    terms = free.residual(terms / sizes, costs)
    gate_powers = powers(Interval.around(gates_m).place(gates_m), _GATE_POWERS)
    products = terms[:, None] * gate_powers[:, :, None]  # [term, power of the gate, pixel, sample]
    amounts = least_squares(products.reshape(-1, values.size), free.residual(values, costs).ravel())
    return np.asarray(amounts.reshape(len(terms), -1) / sizes[:, 0])
