"""Small least-squares fits, written into kernels. They go through the normal equations, in float64."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.records import Interval
from bisarcli.kernels.language.series import derivative, polynomial, powers
from bisarcli.kernels.language.simd import WIDE
from bisarcli.kernels.language.values import DOUBLE, Value, Values
from bisarcli.kernels.language.written import Table


class NormalEquations:
    """``matrix`` has a row for each unknown, and that row's right-hand side follows its last column."""

    def __init__(self, code: Code, unknowns: int) -> None:
        self._code = code
        self._count = unknowns
        self.matrix = Table.zeros(code, unknowns, (unknowns // WIDE + 1) * WIDE)

    def add(self, terms: Sequence[Any], value: Value) -> None:
        """One more point, at which the unknowns times these terms should come to the value."""
        row = Table.zeros(self._code, self.matrix.shape[1])
        row[0 : self._count + 1] = np.array([*terms, value])
        with self._code.loop(self._count) as unknown:
            self._add_row(unknown, row, row[unknown])

    def solved(self, ridge: float = 1e-15) -> Table:
        """By Gaussian elimination. The ridge, a share of the trace, settles at zero what the points leave open."""
        code = self._code
        matrix = self.matrix
        count = self._count
        trace = code.variable(code.constant(0, DOUBLE))
        solution = Table.zeros(code, count)
        with code.loop(count) as k:
            trace.add(matrix[k, k])
        with code.loop(count) as k:
            matrix[k, k] += ridge * trace.get()
        with code.loop(count) as pivot, code.loop(count, pivot + 1) as below:
            self._add_row(below, matrix.part(pivot), -matrix[below, pivot] / matrix[pivot, pivot], pivot & -WIDE)
        with code.loop(count) as done:
            k = count - 1 - done
            solution[k] = matrix[k, count] / matrix[k, k]
            with code.loop(k) as above:
                matrix[above, count] -= matrix[above, k] * solution[k]
        return solution

    def _add_row(self, number: Value, row: Table, times: Value, start: Value | int = 0) -> None:
        with self._code.loop(self._count + 1, start, WIDE) as k:
            self.matrix.lanes[number, k] += row.lanes[k] * times


class Curve(NamedTuple):
    """A power series in the place within an interval."""

    domain: Interval
    coefficients: Values

    @classmethod
    def fitted(
        cls, code: Code, domain: Interval, degree: int, points: int, point: Callable[[Value], tuple[Value, Value]]
    ) -> Self:
        """``point(k)`` is the k-th x and y."""
        equations = NormalEquations(code, degree + 1)
        with code.loop(points) as k:
            x, y = point(k)
            equations.add(powers(domain.place(x), degree), y)
        return cls(domain, equations.solved().whole)

    def at(self, x: Values) -> Values:
        return polynomial(self.domain.place(x), self.coefficients)

    def slope(self, x: Values) -> Values:
        return polynomial(self.domain.place(x), derivative(self.coefficients)) * (2 / self.domain.size)


def dot(a: Values, b: Values) -> Values:
    """Over the lanes, and over an array of registers."""
    return np.sum(a * b).total()


class Shapes:
    """A few shapes over the lanes, made orthogonal in their order by the modified Gram-Schmidt process."""

    def __init__(self, shapes: Sequence[Values]) -> None:
        self._orthogonal: list[tuple[Values, Value]] = []  # each with one over its energy
        self._shares: list[list[Value]] = []  # of the earlier ones, that each held
        for shape in shapes:
            shares, rest = self._split(shape, [0.0] * len(self._orthogonal))
            self._shares.append(shares)
            self._orthogonal.append((rest, 1 / (dot(rest, rest) + 1e-300)))

    def left(self, values: Values, kept: Sequence[Any] | None = None) -> Values:
        """What the shapes leave of the values, if the share ``kept`` of each one's part stays in."""
        return self._split(values, kept or [0.0] * len(self._orthogonal))[1]

    def amounts(self, values: Values) -> list[Value]:
        """Of the shapes as they were given, in the sum that is nearest to the values."""
        amounts = self._split(values, [0.0] * len(self._orthogonal))[0]
        for later in reversed(range(len(amounts))):
            for earlier, share in enumerate(self._shares[later]):
                amounts[earlier] -= share * amounts[later]
        return amounts

    def _split(self, values: Values, kept: Sequence[Any]) -> tuple[list[Value], Values]:
        amounts = []
        for (shape, scale), share in zip(self._orthogonal, kept, strict=True):
            amounts.append(dot(shape, values) * scale)
            values = values - shape * (amounts[-1] * (1 - share))
        return amounts, values
