"""What several kernels that write their own code have in common: phasors, fields, and moving samples between lanes."""

import numpy as np
from llvmlite import ir

from bisarcli.kernels.lanes import HALF, WIDE
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.series import polynomial
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import DOUBLES, FLOAT, FLOATS, INDICES, INTEGER, Complex, Value, Values, each
from bisarcli.runtime.arrays import SAMPLE_BYTES

# Minimax series in the square of −0.5 to 0.5 cycles, good to 5e-5: the cosine, and the sine over the cycles.
_COSINE = (0.99995979, -19.731041, 64.673409, -82.403378, 45.646157)
_SINE = (6.2830558, -41.331213, 81.366798, -74.477897, 32.781185)
# The same in half cycles, good to 7e-5: the cosine, and the sine over the half cycles.
COSINE_OF_HALVES = (0.99999325, -4.9339347, 4.0412481, -1.2220318)
_SINE_OF_HALVES = (3.1406342, -5.1368111, 2.2992457)
_ROUNDING = 1.5 * 2**23  # added to a float32, it leaves the nearest whole number in the lowest bits
_PAIR = ir.VectorType(FLOAT, 4)  # two neighbouring complex samples


def fraction(cycles: Value) -> Values:
    """Return cycles less their nearest whole number, as float32 from −0.5 to 0.5."""
    # Adding so large a number, and taking it away, leaves the nearest whole one.
    rounding = 1.5 * 2 ** (23 if cycles.element == FLOAT else 52)
    return (cycles - (cycles + rounding - rounding)).to(FLOAT)


def phasor(cycles: Value) -> Complex:
    """Return exp(j2π · cycles) in float32, good to 5e-5, for lanes of float32 or float64."""
    x = fraction(cycles)
    return Complex(polynomial(x * x, _COSINE), polynomial(x * x, _SINE) * x)


def half_cycle_phasor(halves: Values, cosine: tuple[float, ...] = COSINE_OF_HALVES) -> Values:
    """Return [(cosine, sine), ...] of π · halves, for float32 lanes [...] of up to 2²² half cycles either way.

    It needs shorter series than `phasor`, since an odd number of half cycles only changes both signs.
    """
    shifted = halves + _ROUNDING
    x = halves - (shifted - _ROUNDING)
    square = x * x
    signs = each(lambda whole: whole.cast("bitcast", INDICES) << 31, shifted)
    parts = np.array([polynomial(square, cosine), polynomial(square, _SINE_OF_HALVES) * x])
    return each(lambda part, sign: (part.cast("bitcast", INDICES) ^ sign).cast("bitcast", FLOATS), parts, signs)


def field(code: Code, factors: Table, terms: Table, column: Value, count: Value | None = None) -> Values:
    """Return ``factors`` [term] @ ``terms`` [term, column] in float64, for sixteen columns from ``column`` on.

    With a ``count``, only the first so many terms are summed.
    """
    total = code.variable(code.constant(0, DOUBLES))
    with code.loop(factors.shape[0] if count is None else count) as term:
        total.add(terms.lanes[term, column] * factors[term])
    return total.get()


def unzipped(low: Value, high: Value) -> Complex:
    """Return sixteen complex samples, from two vectors that hold eight each as they lie in memory."""
    return Complex(low.shuffled(high, range(0, 2 * WIDE, 2)), low.shuffled(high, range(1, 2 * WIDE, 2)))


def load_samples(code: Code, line: Table, first: Value, stop: Value) -> Complex:
    """Return sixteen samples of a complex64 line from ``first`` on, with zeros from ``stop`` on."""
    low = code.load_first(line.address(first), 2 * (stop - first))
    high = code.load_first(line.address(first + HALF), 2 * (stop - first - HALF))
    return unzipped(low, high)


def store_samples(code: Code, line: Table, first: Value, stop: Value, samples: Complex) -> None:
    """Store sixteen samples in a complex64 line from ``first`` on, leaving out those from ``stop`` on."""
    for at, parts in zip((0, HALF), samples.real.zipped(samples.imaginary), strict=True):
        code.store_first(line.address(first + at), 2 * (stop - first - at), parts)


def transposed(rows: list[Value]) -> list[Value]:
    """Return the transpose of sixteen vectors of sixteen lanes, which four perfect shuffles make."""
    for _ in range(4):
        rows = [half for upper, lower in zip(rows[:HALF], rows[HALF:], strict=True) for half in upper.zipped(lower)]
    return rows


def neighbours(code: Code, line: Table, indices: Values) -> Values:
    """Return the samples of a complex64 line at sixteen indices, and the samples after those.

    The result is [(at, after), (real, imaginary)], with a lane for each index. Loads and a transposition are far
    quicker than the processor's gather instructions.
    """
    pairs = [code.load(line.start + index.to(INTEGER) * SAMPLE_BYTES, _PAIR) for index in indices]
    halves = [pairs[k].shuffled(pairs[k + 4], range(8)) for k in (0, 1, 2, 3, 8, 9, 10, 11)]
    rows = [halves[k].shuffled(halves[k + 4], range(WIDE)) for k in range(4)]

    def by_quarters(two: list[Value], order: tuple[int, ...]) -> Value:
        return two[0].shuffled(two[1], [quarter + lane for quarter in range(0, WIDE, 4) for lane in order])

    zipped = [[by_quarters(rows[k : k + 2], (n, WIDE + n, n + 1, WIDE + n + 1)) for k in (0, 2)] for n in (0, 2)]
    return np.array([[by_quarters(two, (n, n + 1, WIDE + n, WIDE + n + 1)) for n in (0, 2)] for two in zipped])
