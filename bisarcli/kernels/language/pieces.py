"""What several kernels that write their own code have in common: phasors, fields, and moving samples between lanes."""

import numpy as np
from llvmlite import ir

from bisarcli.kernels.lanes import HALF, WIDE
from bisarcli.kernels.lanes import in_lanes as in_lanes
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.series import polynomial
from bisarcli.kernels.language.values import DOUBLES, FLOAT, INTEGER, Complex, Value, Values
from bisarcli.kernels.language.written import Table
from bisarcli.runtime.arrays import SAMPLE_BYTES

# Minimax series in the square of −0.5 to 0.5 cycles, good to 5e-5: the cosine, and the sine over the cycles.
_COSINE = (0.99995979, -19.731041, 64.673409, -82.403378, 45.646157)
_SINE = (6.2830558, -41.331213, 81.366798, -74.477897, 32.781185)
_PAIR = ir.VectorType(FLOAT, 4)  # two neighbouring complex samples


def fraction(cycles: Value) -> Values:
    """From −0.5 to 0.5, as float32. Adding so large a number, and taking it away, leaves the nearest whole one."""
    rounding = 1.5 * 2 ** (23 if cycles.element == FLOAT else 52)
    return (cycles - (cycles + rounding - rounding)).to(FLOAT)


def phasor(cycles: Value) -> Complex:
    x = fraction(cycles)
    return Complex(polynomial(x * x, _COSINE), polynomial(x * x, _SINE) * x)


def field(code: Code, factors: Table, terms: Table, column: Value, count: Value | None = None) -> Values:
    """The float64 sum of ``factors`` [term] times ``terms`` [term, column], over the first ``count`` terms or all."""
    total = code.variable(code.constant(0, DOUBLES))
    with code.loop(factors.shape[0] if count is None else count) as term:
        total.add(terms.lanes[term, column] * factors[term])
    return total.get()


def unzipped(low: Value, high: Value) -> Complex:
    """Sixteen complex samples, from two registers of them as they lie in memory."""
    return Complex(*(low.shuffled(high, range(part, 2 * WIDE, 2)) for part in (0, 1)))


def load_samples(code: Code, line: Table, first: Value, stop: Value) -> Complex:
    """Sixteen of a complex line, with zeros from ``stop`` on."""
    return unzipped(*(code.load_first(line.address(first + at), 2 * (stop - first - at)) for at in (0, HALF)))


def store_samples(code: Code, line: Table, first: Value, stop: Value, samples: Complex) -> None:
    for at, parts in zip((0, HALF), samples.real.zipped(samples.imaginary), strict=True):
        code.store_first(line.address(first + at), 2 * (stop - first - at), parts)


def transposed(rows: list[Value]) -> list[Value]:
    """Four perfect shuffles transpose 16 × 16 values."""
    for _ in range(4):
        rows = [half for upper, lower in zip(rows[:HALF], rows[HALF:], strict=True) for half in upper.zipped(lower)]
    return rows


def neighbours(code: Code, line: Table, indices: Values) -> Values:
    """[(at, after), (real, imaginary)] of a complex line, for an array of sixteen indices.

    Loads and a transposition are far quicker than the processor's gather instructions.
    """
    pairs = [code.load(line.start + index.to(INTEGER) * SAMPLE_BYTES, _PAIR) for index in indices]
    halves = [pairs[k].shuffled(pairs[k + 4], range(8)) for k in (0, 1, 2, 3, 8, 9, 10, 11)]
    rows = [halves[k].shuffled(halves[k + 4], range(WIDE)) for k in range(4)]

    def by_quarters(two: list[Value], order: tuple[int, ...]) -> Value:
        return two[0].shuffled(two[1], [quarter + lane for quarter in range(0, WIDE, 4) for lane in order])

    zipped = [[by_quarters(rows[k : k + 2], (n, WIDE + n, n + 1, WIDE + n + 1)) for k in (0, 2)] for n in (0, 2)]
    return np.array([[by_quarters(two, (n, n + 1, WIDE + n, WIDE + n + 1)) for n in (0, 2)] for two in zipped])
