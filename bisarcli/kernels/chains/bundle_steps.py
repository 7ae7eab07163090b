"""The steps that a `kernels.chains.chain.Chain` can take on a bundle of sixteen lines.

Each step writes its own code. Its arguments are counts and addresses, from the chain's program. An ``order`` is a table
of where each sample lies in its bundle, and ``lines`` one of the sixteen lines' addresses in an array.
"""

from collections.abc import Callable
from typing import Annotated

from bisarcli.kernels.chains.table_steps import GROUP, Real, term_address
from bisarcli.kernels.filtering import WEIGHT_TERMS, first_taps, mirrored_weights
from bisarcli.kernels.lanes import HALF, WIDE
from bisarcli.kernels.language.emitted import SAMPLE, Code
from bisarcli.kernels.language.pieces import phasor, transposed, unzipped
from bisarcli.kernels.language.values import (
    DOUBLE,
    DOUBLES,
    FLOAT,
    FLOATS,
    INDEX,
    INTEGER,
    INTEGERS,
    Complex,
    Value,
    Values,
)
from bisarcli.runtime.arrays import SAMPLE_BYTES

ByLine = Annotated[Value, "two operands: the address of a table, and its bytes for each line"]
_PART = SAMPLE // 2
_ROWS_AHEAD = 24  # how early memory is asked for, down a column
_BYTES_AHEAD = 384  # and along a row


def _transfer(
    code: Code, reading: bool, place: Callable[[Value], Value], lines: Value, offset: Value, step: Value, count: Value
) -> None:
    """Copy ``count`` samples of sixteen lines between an array and a bundle, in which sample k lies at place(k).

    Lines that are rows go in transposed tiles, lines that are neighbouring columns go directly, and the rest singly.
    """
    starts = code.load(lines, INTEGERS)
    first = code.integer(lines, 0)
    neighbours = (starts - first.spread()).compared("==", [SAMPLE_BYTES * lane for lane in range(WIDE)]).bits()
    tiles = (count // HALF).where(step.compared("==", SAMPLE_BYTES), 0)
    direct = count.where(neighbours.compared("==", 2**WIDE - 1), 0)
    with code.loop(tiles) as tile:
        outside = [code.integer(lines, lane) + offset + tile * _PART for lane in range(WIDE)]
        samples = [place(tile * HALF + n) for n in range(HALF)]
        inside = [sample + part for sample in samples for part in (0, _PART)]
        sources, targets = (outside, inside) if reading else (inside, outside)
        for address in outside:
            code.prefetch(address + _BYTES_AHEAD)
        for address, value in zip(targets, transposed([code.load(source) for source in sources]), strict=True):
            code.store(address, value)
    with code.loop(direct, start=tiles * HALF) as k:
        address = first + offset + k * step
        for part in (0, _PART, SAMPLE - 1):
            code.prefetch(address + step * _ROWS_AHEAD + part)
        if reading:
            low = code.load(address)
            high = code.load(address + _PART)
            code.store_sample(place(k), unzipped(low, high))
        else:
            sample = code.sample(place(k))
            code.store_sample(address, Complex(*sample.real.zipped(sample.imaginary)))
    with code.loop(count, start=direct.clipped(tiles * HALF, count)) as k, code.loop(WIDE) as lane:
        for part in (0, 1):
            in_array = code.integer(lines, lane) + offset + k * step + 4 * part
            in_bundle = place(k) + lane * 4 + _PART * part
            if reading:
                code.store(in_bundle, code.load(in_array, FLOAT))
            else:
                code.store(in_array, code.load(in_bundle, FLOAT))


def read(code: Code, bundle: Value, first: Value, lines: ByLine, offset: Value, step: Value, count: Value) -> None:
    """Copy ``count`` samples of each line, ``step`` bytes apart from byte ``offset``, to ``first`` on."""
    _transfer(code, True, lambda k: bundle + (first + k) * SAMPLE, lines, offset, step, count)


def write(code: Code, bundle: Value, order: Value, lines: ByLine, step: Value, count: Value) -> None:
    """Copy the bundle's first ``count`` samples, in order, to places ``step`` bytes apart in each line."""
    _transfer(code, False, lambda k: bundle + code.integer(order, k) * SAMPLE, lines, code.constant(0), step, count)


def fill(code: Code, bundle: Value, start: Value, stop: Value, number: Real) -> None:
    """Set the bundle's samples from ``start`` to ``stop`` to a real number."""
    value = Complex(number.to(FLOAT).spread(), code.constant(0, FLOATS))
    with code.loop(stop, start) as k:
        code.store_sample(bundle + k * SAMPLE, value)


def gather(code: Code, bundle: Value, order: Value, count: Value, target: Value) -> None:
    """Copy the bundle's first ``count`` samples, in order, to the bundle ``target``."""
    with code.loop(count) as k:
        code.store_sample(target + k * SAMPLE, code.sample(bundle + code.integer(order, k) * SAMPLE))


def multiply(code: Code, bundle: Value, count: Value, other: Value, order: Value) -> None:
    """Multiply each sample k of the bundle by sample ``order[k]`` of the bundle ``other``."""
    with code.loop(count) as k:
        factor = code.sample(other + code.integer(order, k) * SAMPLE)
        code.store_sample(bundle + k * SAMPLE, code.sample(bundle + k * SAMPLE) * factor)


def add(code: Code, bundle: Value, count: Value, other: Value, order: Value) -> None:
    """Add to each sample k of the bundle sample ``order[k]`` of the bundle ``other``."""
    with code.loop(count) as k:
        more = code.sample(other + code.integer(order, k) * SAMPLE)
        code.store_sample(bundle + k * SAMPLE, code.sample(bundle + k * SAMPLE) + more)


def amplify(code: Code, bundle: Value, count: Value, gain: Real) -> None:
    """Multiply the bundle's first ``count`` samples by a real gain."""
    with code.loop(count) as k:
        code.store_sample(bundle + k * SAMPLE, code.sample(bundle + k * SAMPLE).scaled(gain))


def weigh(code: Code, bundle: Value, count: Value, places: Value, weights: Value) -> None:
    """Multiply each sample k of the bundle by the float32 ``weights[places[k]]``."""
    with code.loop(count) as k:
        weight = code.fill(weights + code.integer(places, k) * 4)
        code.store_sample(bundle + k * SAMPLE, code.sample(bundle + k * SAMPLE).scaled(weight))


def weigh_complex(code: Code, bundle: Value, count: Value, places: Value, weights: Value) -> None:
    """Multiply each sample k of the bundle by the complex64 ``weights[places[k]]``."""
    with code.loop(count) as k:
        address = weights + code.integer(places, k) * SAMPLE_BYTES
        weight = Complex(code.fill(address), code.fill(address + 4))
        code.store_sample(bundle + k * SAMPLE, code.sample(bundle + k * SAMPLE) * weight)


def _field(code: Code, k: Value, line_terms: Value, sample_terms: Value, terms: Value) -> Values:
    """Return the float64 sum of ``line_terms`` [term, lane] times the k-th of ``sample_terms``."""
    total = code.variable(code.constant(0, DOUBLES))
    own = term_address(sample_terms, terms, k)
    with code.loop(terms) as term:
        total.add(code.load(line_terms + term * GROUP, DOUBLES) * code.fill(own + term * GROUP, DOUBLE))
    return total.get()


def rotate(code: Code, bundle: Value, count: Value, line_terms: ByLine, sample_terms: Value, terms: Value) -> None:
    """Multiply the bundle's first ``count`` samples by exp(j2π · field)."""
    with code.loop(count) as k:
        turn = phasor(_field(code, k, line_terms, sample_terms, terms))
        code.store_sample(bundle + k * SAMPLE, code.sample(bundle + k * SAMPLE) * turn)


def scale(
    code: Code, bundle: Value, count: Value, line_terms: ByLine, sample_terms: Value, terms: Value, clips: Value
) -> None:
    """Multiply the bundle's first ``count`` samples by a field, clipped to between 0 and 1 unless ``clips`` is zero."""
    with code.loop(count) as k:
        gain = _field(code, k, line_terms, sample_terms, terms).to(FLOAT)
        gain = gain.clipped(0, 1).where(clips.compared("!=", 0), gain)
        code.store_sample(bundle + k * SAMPLE, code.sample(bundle + k * SAMPLE).scaled(gain))


def look_up(
    code: Code,
    bundle: Value,
    count: Value,
    line_terms: ByLine,
    sample_terms: Value,
    terms: Value,
    table: Value,
    last: Value,
    scratch: Value,
) -> None:
    """Multiply the bundle's first ``count`` samples by the float32 ``table[round(field * last)]``.

    The field is first clipped to between 0 and 1.
    """
    with code.loop(count) as k:
        place = _field(code, k, line_terms, sample_terms, terms).to(FLOAT).clipped(0, 1)
        indices = (place * last + 0.5).to(INDEX)
        for lane in range(WIDE):
            index = indices.lane(lane).to(INTEGER)
            code.store(scratch + 4 * lane, code.load(table + index * 4, FLOAT))
        code.store_sample(bundle + k * SAMPLE, code.sample(bundle + k * SAMPLE).scaled(code.load(scratch)))


def _lay_weights(code: Code, x: Value, series: Value, taps: Value, weights: Value) -> None:
    with code.loop(taps // 2) as tap:
        own = [code.fill(series + (tap * WEIGHT_TERMS + term) * 4) for term in range(WEIGHT_TERMS)]
        for at, weight in zip((tap, taps - 1 - tap), mirrored_weights(x, own), strict=True):
            code.store(weights + at * _PART, weight)


def interpolate(
    code: Code,
    bundle: Value,
    order: Value,
    length: Value,
    target: Value,
    count: Value,
    line_terms: ByLine,
    sample_terms: Value,
    terms: Value,
    series: Value,
    taps: Value,
    weights: Value,
) -> None:
    """Fill the bundle ``target`` with the lines' values at the ``count`` fractional samples that a field gives.

    ``series`` is the address of `Interpolator.series`, and ``weights`` is working memory. Neighbouring lines nearly
    always need the same samples. Those that do are filtered together, without gathers.
    """
    zero = code.constant(0, FLOATS)
    with code.loop(count) as k:
        firsts, x, inside = first_taps(_field(code, k, line_terms, sample_terms, terms), taps, length)
        _lay_weights(code, x, series, taps, weights)
        waiting = code.variable(inside.bits())
        result = [code.variable(zero) for _ in range(2)]
        with code.repeat(lambda: waiting.get().compared("!=", 0)):
            first = firsts.lane(code.lowest_bit(waiting.get()))
            own = order + first.to(INTEGER) * 8
            sums = [code.variable(zero) for _ in range(4)]
            with code.loop(taps // 2) as pair:
                for odd in (0, 1):
                    sample = code.sample(bundle + code.integer(own, pair * 2 + odd) * SAMPLE)
                    weighted = sample.scaled(code.load(weights + (pair * 2 + odd) * _PART))
                    sums[odd].add(weighted.real)
                    sums[2 + odd].add(weighted.imaginary)
            served = firsts.compared("==", first.spread()) & inside
            for part, total in enumerate(result):
                total.set((sums[2 * part].get() + sums[2 * part + 1].get()).where(served, total.get()))
            waiting.set(waiting.get() ^ served.bits())
        code.store_sample(target + k * SAMPLE, Complex(result[0].get(), result[1].get()))
