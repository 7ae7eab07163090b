"""The kernels of band-limited interpolation. Each lays out the filters of sixteen places at once."""

from typing import Any

import numpy as np
from llvmlite import ir

from bisarcli.kernels.lanes import HALF, WIDE
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.pieces import field, phasor, store_samples, transposed, unzipped
from bisarcli.kernels.language.series import polynomial
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import DOUBLE, FLOAT, FLOATS, INDEX, Complex, Value, Values, each
from bisarcli.kernels.language.written import written

WEIGHT_TERMS = 6  # of the power series that gives a weight from the fraction of a sample, to −80 dB
_MOST_UNROLLED = 16  # rows of taps
_HALF_FLOATS = ir.VectorType(FLOAT, HALF)


def first_taps(places: Value, taps: Value | int, length: Value) -> tuple[Value, Values, Values]:
    """Return, for sixteen places, the first sample that each needs, its fraction less a half, and whether it fits.

    A place fits if all its taps lie within a line of ``length`` samples. NaN does not.
    """
    start = places - (taps // 2 - 1)
    inside = (start >= 0) & (start < length - taps + 1)
    start = start.where(inside, 0)
    first = start.to(INDEX)
    return first, (start - first.to(DOUBLE)).to(FLOAT) - 0.5, inside


def mirrored_weights(x: Value, series: Values) -> tuple[Value, Value]:
    """Return the weight of a tap with this power series in x, and that of the tap opposite it.

    The two differ only in the sign of the odd powers.
    """
    even = polynomial(x * x, series[::2])
    odd = polynomial(x * x, series[1::2]) * x
    return even + odd, even - odd


def _taps_from(code: Code, address: Value, taps: int) -> list[Value]:
    """Return ``taps`` complex samples from an address, in registers of which the last may be a half one."""
    kinds = (FLOATS if tap + HALF <= taps else _HALF_FLOATS for tap in range(0, taps, HALF))
    return [code.load(address + 4 * WIDE * number, kind) for number, kind in enumerate(kinds)]


def _whole(register: Value) -> Value:
    """Return a register with sixteen lanes, by filling a half one with zeros."""
    if register.ir.type == FLOATS:
        return register
    return register.shuffled(Value(register.builder, ir.Constant(_HALF_FLOATS, None)), range(WIDE))


@written
def along_rows(
    code: Code, samples: Table, rows: Table, columns: Table, doubled: Table, length: Any, indices: Table, result: Table
) -> None:
    """Fill ``result`` [row, column] as `Interpolator.along_rows` describes.

    ``rows`` is [row, term], and ``columns`` is [term, column] in whole lanes. ``doubled`` is [fraction, part of a tap],
    ``length`` is a tuple with an item for each tap, and ``indices`` [2, lane] is working memory.
    """
    count = result.shape[1]
    taps = len(length)
    with code.loop(rows.shape[0]) as row, code.loop(count, step=WIDE) as i:
        first, x, inside = first_taps(field(code, rows.part(row), columns, i), taps, samples.shape[1])
        indices.lanes[0, 0] = first
        indices.lanes[1, 0] = (x + 0.5) * (doubled.shape[0] - 1) + 0.5
        sums = []
        for lane in range(WIDE):
            own = np.array(_taps_from(code, samples.address(row, indices[0, lane]), taps))
            weights = np.array(_taps_from(code, doubled.address(indices[1, lane]), taps))
            sums.append(each(_whole, own * weights).sum())
        store_samples(code, result.part(row), i, count, _zero_outside(_totals(sums), inside))


def _zero_outside(samples: Complex, inside: Value) -> Complex:
    return Complex(samples.real.where(inside, 0), samples.imaginary.where(inside, 0))


def _totals(rows: list[Value]) -> Complex:
    """Return the sum of the complex samples in each of sixteen registers, with a lane for each sum."""
    while len(rows) > 2:
        orders = [[4 * (lane // 2) + lane % 2 + odd for lane in range(WIDE)] for odd in (0, 2)]
        rows = [a.shuffled(b, orders[0]) + a.shuffled(b, orders[1]) for a, b in zip(rows[::2], rows[1::2], strict=True)]
    return unzipped(rows[0], rows[1])


@written
def at_places(code: Code, image: Table, places: Table, series: Table, length: Any, scratch: Any, result: Table) -> None:
    """Fill ``result`` [place] as `Interpolator.at` describes, for ``places`` [5, place], at least sixteen of them.

    ``length`` is a tuple with an item for each tap. ``scratch`` holds the filters [axis, tap, part, lane], their first
    samples [axis, lane], and the filtered columns [lane, part of a tap].
    """
    filters, corners, sums = scratch
    taps = len(length)
    count = places.shape[1]
    filters = filters.reshaped(2, taps, 2, WIDE)
    with code.loop(count, step=WIDE) as start:
        i = start.at_most(count - WIDE)
        cycles = places.lanes[2, i]
        inside = []
        for axis in (0, 1):
            first, x, fits = first_taps(places.lanes[axis, i], taps, image.shape[axis])
            frequency = places.lanes[3 + axis, i]
            _lay_filters(code, x, frequency, series, filters.part(axis))
            corners.lanes[axis, 0] = first
            cycles = cycles + frequency * x.to(DOUBLE)
            inside.append(fits)
        with code.loop(WIDE) as lane:
            corner = image.address(corners[0, lane], corners[1, lane])
            registers = _down_the_rows(code, image, corner, filters.part(0), lane, taps)
            sums.lanes[lane, WIDE * np.arange(len(registers))] = registers
        parts = []  # the real and the imaginary part of each column of taps in turn, with a lane for each place
        for at in range(0, 2 * taps, WIDE):
            parts += transposed(list(sums.lanes[0:WIDE, at]))
        terms = []
        for tap in range(taps):
            weight = Complex(filters.lanes[1, tap, 0, 0], filters.lanes[1, tap, 1, 0])
            terms.append(Complex(parts[2 * tap], parts[2 * tap + 1]) * weight)
        rotated = sum(terms[1:], terms[0]) * phasor(cycles)
        store_samples(code, result, i, count, _zero_outside(rotated, inside[0] & inside[1]))


def _lay_filters(code: Code, x: Value, frequency: Value, series: Table, filters: Table) -> None:
    """Store sixteen places' filters for one axis, with each one's band moved onto its centre ``frequency``."""
    taps = series.shape[0]
    frequency = (frequency - 2 * np.rint(frequency * 0.5)).to(FLOAT)
    with code.loop(taps // 2) as tap:
        early, late = mirrored_weights(x, series[tap, 0:WEIGHT_TERMS])
        turn = phasor(frequency * (taps - 1 - 2 * tap) * 0.5)
        filters.lanes[tap, 0:2, 0] = np.array([turn.real, turn.imaginary]) * early
        filters.lanes[taps - 1 - tap, 0:2, 0] = np.array([turn.real, -turn.imaginary]) * late


def _down_the_rows(code: Code, image: Table, corner: Value, filters: Table, lane: Value, taps: int) -> Values:
    """Return the registers of columns that start at one place's corner, filtered down the rows."""

    def weighted(row: Values) -> Values:
        """Return a row times its weight, as [part of the weight, register]."""
        weights = each(Value.spread, filters[row, 0:2, lane])[:, None]
        registers = np.array(_taps_from(code, corner + row * image.strides[0], taps))
        return each(lambda weight, own: own * weight.shuffled(weight, range(own.ir.type.count)), weights, registers)

    if taps <= _MOST_UNROLLED:
        total = sum(map(weighted, range(1, taps)), weighted(0))
    else:
        totals = code.variable(weighted(0))
        with code.loop(taps, 1) as row:
            totals.add(weighted(row))
        total = totals.get()
    by_real, by_imaginary = each(_whole, total)
    return by_real + each(Value.times_j, by_imaginary)
