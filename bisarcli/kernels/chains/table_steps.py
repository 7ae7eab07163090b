"""The steps that lay out a `kernels.chains.chain.Chain`'s tables, once, before it takes its first bundle.

A table of terms is [group of sixteen places, term, lane], and its last place fills the spare lanes. ``places`` says
which number of a ramp, or which row of an array, each place gets.
"""

from typing import Annotated

from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.values import DOUBLE, DOUBLES, Value, Values

Real = Annotated[Value, "an operand that is not a whole number"]
GROUP = 8 * WIDE  # bytes in one term of a group


def _rolled(code: Code, places: Value, k: Value, count: Value, turn: Value) -> Values:
    """Return entry k of ``places`` plus ``turn``, counted round ``count``. The last entry serves for any later k."""
    place = code.integer(places, k.at_most(count - 1)) + turn
    return place.where(place < count, place - count)


def _whole_groups(count: Value) -> Values:
    return (count + (WIDE - 1)) & -WIDE


def term_address(table: Value, terms: Value, k: Value) -> Values:
    """Return the address of place k's first term in a table of terms. Each next term lies GROUP bytes on."""
    return table + ((k & -WIDE) * terms + (k & (WIDE - 1))) * 8


def select(
    code: Code,
    target: Value,
    count: Value,
    places: Value,
    turn: Value,
    first: Value,
    step: Value,
    source: Value,
    period: Value,
) -> None:
    """Fill an int64 table with the entries of ``source`` that a ramp picks, counted round ``period``."""
    with code.loop(count) as k:
        index = (first + step * _rolled(code, places, k, count, turn)) % period
        code.store(target + k * 8, code.integer(source, index))


def locate(
    code: Code, target: Value, count: Value, rows: Value, base: Value, stride: Value, starts: Value, step: Value
) -> None:
    """Fill a table with the addresses of an array's lines. The last fills the spare lanes, which so repeat its work."""
    with code.loop(_whole_groups(count)) as k:
        line = k.at_most(count - 1)
        code.store(target + k * 8, base + code.integer(rows, line) * stride + code.integer(starts, line) * step)


def copy_terms(
    code: Code, target: Value, count: Value, terms: Value, places: Value, base: Value, stride: Value, step: Value
) -> None:
    """Fill a table of terms from the float64 array [place, term] at ``base``, whose strides are in bytes."""
    with code.loop(_whole_groups(count)) as k, code.loop(terms) as term:
        address = base + code.integer(places, k.at_most(count - 1)) * stride + term * step
        code.store(term_address(target, terms, k) + term * GROUP, code.load(address, DOUBLE))


def evaluate_terms(
    code: Code,
    target: Value,
    count: Value,
    terms: Value,
    places: Value,
    turn: Value,
    first: Real,
    step: Real,
    limit: Real,
    gain: Real,
    coefficients: Value,
    powers: Value,
) -> None:
    """Fill a table of terms from the power series [term, power] of a `dsp.ramps.Polynomials`."""
    with code.loop(count, step=WIDE) as k:
        group = target + k * terms * 8
        with code.loop(WIDE) as lane:
            code.store(group + lane * 8, first + step * _rolled(code, places, k + lane, count, turn))
        x = code.load(group, DOUBLES).clipped(-limit, limit)
        with code.loop(terms) as term:
            total = code.variable(code.constant(0, DOUBLES))
            highest = coefficients + ((term + 1) * powers - 1) * 8
            with code.loop(powers) as below:
                total.set(total.get() * x + code.load(highest - below * 8, DOUBLE))
            code.store(group + term * GROUP, total.get() * gain)
