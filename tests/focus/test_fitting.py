"""The fits to a region's pixels, against numpy's own least squares."""

import numpy as np
import pytest

from bisarcli.dsp.series import Interval, derivative, powers, shifted
from bisarcli.focus.regions.fitting import FreeShapes, GateSeries, fit_curve, fit_over_gates

RNG = np.random.default_rng(0)
GATES = RNG.uniform(9000, 9400, 20)
X = RNG.uniform(-30, 50, (20, 16))
VALUES = RNG.normal(size=(20, 16))
ORDERS = range(2, 4)


def test_each_pixels_own_shapes():
    line = FreeShapes(np.ones_like(X), X)
    wanted = np.array([np.polyfit(x, values, 1)[::-1] for x, values in zip(X, VALUES, strict=True)]).T
    np.testing.assert_allclose(line.amounts(VALUES), wanted, rtol=1e-9)
    np.testing.assert_allclose(line.residual(VALUES), VALUES - wanted[0, :, None] - wanted[1, :, None] * X, atol=1e-12)


def test_a_fit_over_the_gates_is_the_least_squares_of_every_pixel_at_once():
    costs = np.array([0.1, 0.5])
    found = fit_over_gates(GATES, powers(X, ORDERS), VALUES, FreeShapes(np.ones_like(X), X), costs)
    rows = []
    for place, x, values in zip(np.interp(GATES, (GATES.min(), GATES.max()), (-1, 1)), X, VALUES, strict=True):
        shapes = np.linalg.qr(np.vander(x, 2, True))[0]
        terms = np.kron(np.vander(x, 4, True)[:, 2:], place ** np.arange(5))
        rows.append((np.eye(16) - shapes * (1 - costs) @ shapes.T) @ np.column_stack([terms, values]))
    both = np.vstack(rows)
    np.testing.assert_allclose(found.ravel(), np.linalg.lstsq(both[:, :-1], both[:, -1])[0], rtol=1e-6)


def test_a_planted_series_is_found_whatever_each_pixel_adds_of_its_own():
    planted = (1 + (GATES[:, None] - 9200) / 1000) * 1e-3 * X**2 + 2e-6 * X**3
    own = VALUES[:, :1] + VALUES[:, 1:2] * X
    terms = np.concatenate([powers(X, ORDERS), np.zeros((1, *X.shape))])
    fitted = fit_over_gates(GATES, terms, planted + own, FreeShapes(np.ones_like(X), X), 0)
    np.testing.assert_allclose(GateSeries(Interval.around(GATES), fitted).evaluate(GATES, terms), planted)
    assert not fitted[2].any()


@pytest.mark.parametrize("x", [np.ones(5), np.array([0, 1, 2, 3, np.nan]), np.array([0, 1, 2, 3, np.inf])])
def test_a_degenerate_curve_fails_without_a_word_from_lapack(x, capfd):
    with pytest.raises(np.linalg.LinAlgError):
        fit_curve(x, np.arange(5.0), 2)
    assert capfd.readouterr() == ("", "")


def test_series_are_numpys_polynomials():
    series = VALUES[:5, :3]
    for own, moved, slope in zip(series.T, shifted(series, 1.5).T, derivative(series).T, strict=True):
        polynomial = np.polynomial.Polynomial(own)
        np.testing.assert_allclose(moved, polynomial(np.polynomial.Polynomial([1.5, 1])).coef)
        np.testing.assert_allclose(slope, polynomial.deriv().coef)
