"""Power series whose coefficients change smoothly from gate to gate, and their fit to a region's pixels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bisarcli.dsp.ramps import Polynomials, Ramp
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.least_squares import NormalEquations, Shapes, dot
from bisarcli.kernels.language.records import Interval
from bisarcli.kernels.language.series import polynomial, powers
from bisarcli.kernels.language.simd import WIDE
from bisarcli.kernels.language.values import Value, Values, each
from bisarcli.kernels.language.written import Table
from bisarcli.runtime.arrays import Floats

GATE_TERMS = 5  # a gate series is [power, power of the gate's place within the fitted gates]
_GATE_REACH = 1.3  # beyond this share of the fitted gates, the series are held rather than extrapolated


def at_gate(series: Table, gates: Interval, gate_m: Values) -> list[Values]:
    """One gate's own power series, in a kernel."""
    place = gates.place(gate_m).clipped(-_GATE_REACH, _GATE_REACH)
    return [polynomial(place, terms) for terms in series.whole]


def along_gates(series: Floats, gates: Interval, gates_m: Ramp, gain: float = 1.0) -> Polynomials:
    """[gate, power], for a chain."""
    return Polynomials(gates_m.scaled(2 / gates.size, gates.place(0)), series, gain, _GATE_REACH)


class GateFit:
    """The amounts of some terms, as series in the gate, whose sum best gives each pixel's values over time.

    Each pixel may also add any amount of its own shapes, such as a constant. Doing so costs the share ``kept`` of its
    size. An unknown is a term times a power of the gate, and a pixel has one gate. So the sums over time need only the
    terms, and the powers of the gate lie in the lanes.
    """

    def __init__(self, code: Code, gates: Interval, terms: int, kept: Sequence[Any]) -> None:
        self._code = code
        self._gates = gates
        self._count = terms
        self._kept = kept
        self._moments = Table.zeros(code, terms, terms + 1, WIDE)
        self._sizes = Table.zeros(code, terms + 1)

    def add(self, gate_m: Value, terms: Sequence[Values], values: Values, own: Shapes) -> None:
        """One pixel. Its times lie in the lanes of one register, or of an array of them."""
        code = self._code
        count = self._count
        parts = np.arange(np.size(values))
        rows = Table.zeros(code, count + 1, len(parts), WIDE).lanes
        of_gate = Table.zeros(code, WIDE)
        for number, term in enumerate([*terms, values]):
            rows[number, parts] = term
        with code.loop(count + 1) as row:
            for part in rows[row, parts]:
                self._sizes[row] = abs(part).greatest().at_least(self._sizes[row])
            rows[row, parts] = own.left(rows[row, parts], self._kept)
        of_gate[0 : 2 * GATE_TERMS - 1] = np.array(powers(self._gates.place(gate_m), 2 * GATE_TERMS - 2))
        with code.loop(count) as row, code.loop(count + 1) as other:
            self._moments.lanes[row, other] += of_gate.lanes[0] * dot(rows[row, parts], rows[other, parts])

    def solved(self) -> Values:
        """[term, power of the gate]. A term that was zero throughout gets zeros."""
        code = self._code
        count = self._count
        unknowns = self._count * GATE_TERMS
        equations = NormalEquations(code, unknowns)

        def scale(term: Value | int) -> Values:
            return 1 / self._sizes[term].at_least(1e-100)

        with code.loop(unknowns) as unknown:
            term = unknown // GATE_TERMS
            power = unknown % GATE_TERMS
            equations.matrix[unknown, unknowns] = self._moments[term, count, power] * scale(term)
            with code.loop(count) as other:
                others = np.arange(GATE_TERMS)
                moments = self._moments[term, other, others + power] * (scale(term) * scale(other))
                equations.matrix[unknown, others + other * GATE_TERMS] = moments
        return equations.solved(ridge=1e-14).whole.reshape(count, GATE_TERMS) * each(scale, np.arange(count))[:, None]
