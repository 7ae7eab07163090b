"""The least squares that kernels hold, against numpy's."""

import numpy as np

from bisarcli.focus.regions.gate_series import GATE_TERMS, GateFit
from bisarcli.kernels.compiler.fingerprint import fingerprint
from bisarcli.kernels.language.least_squares import Curve, Shapes
from bisarcli.kernels.language.records import Bounds, Extremes, Numbers, Record
from bisarcli.kernels.language.series import powers
from bisarcli.kernels.language.written import written

PIXELS, KEPT = 20, (0.1, 0.5)


class Found(Record):
    gates = Bounds()
    curve = Numbers(4)
    amounts = Numbers(PIXELS, 2)
    series = Numbers(2, GATE_TERMS)


@written
def fit_all(code, gates, x, values, found: Found):
    extremes = Extremes(code)
    with code.loop(PIXELS) as pixel:
        extremes.include(gates[pixel])
    found.gates = extremes.interval
    found.curve = Curve.fitted(code, found.gates, 3, PIXELS, lambda k: (gates[k], values[k, 0])).coefficients
    fit = GateFit(code, found.gates, 2, KEPT)
    with code.loop(PIXELS) as pixel:
        own = Shapes([x.lanes[pixel] * 0 + 1, x.lanes[pixel]])
        found.amounts[pixel, 0:2] = np.array(own.amounts(values.lanes[pixel]))
        fit.add(gates[pixel], powers(x.lanes[pixel], 3)[2:], values.lanes[pixel], own)
    found.series = fit.solved()


def test_curves_shapes_and_gate_series_are_numpys_least_squares():
    rng = np.random.default_rng(0)
    gates, x, values = (
        rng.uniform(9000, 9400, PIXELS),
        rng.uniform(-30, 50, (PIXELS, 16)),
        rng.normal(size=(PIXELS, 16)),
    )
    fit_all(gates, x, values, found := Found.blank())

    assert found.gates == (gates.min(), gates.max())
    places = np.interp(gates, found.gates, (-1, 1))
    np.testing.assert_allclose(found.curve, np.polyfit(places, values[:, 0], 3)[::-1], rtol=1e-9)
    rows = []
    for place, own, seen, amounts in zip(places, x, values, found.amounts, strict=True):
        np.testing.assert_allclose(amounts, np.polyfit(own, seen, 1)[::-1], rtol=1e-9)
        shapes = np.linalg.qr(np.vander(own, 2, True))[0]
        terms = np.kron(np.vander(own, 4, True)[:, 2:], place ** np.arange(GATE_TERMS))
        rows.append((np.eye(16) - shapes * (1 - np.array(KEPT)) @ shapes.T) @ np.column_stack([terms, seen]))
    both = np.vstack(rows)
    np.testing.assert_allclose(found.series.ravel(), np.linalg.lstsq(both[:, :-1], both[:, -1])[0], rtol=1e-6)


def test_a_kernel_is_keyed_by_where_its_records_fields_lie(monkeypatch):
    before = fingerprint(fit_all.py_func)
    monkeypatch.setattr(vars(Found)["series"], "_first", 0)
    assert fingerprint(fit_all.py_func) != before
