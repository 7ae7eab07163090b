"""Spreading point scatterers onto a delay line, which is the transpose of backprojection.

The arguments ``frames``, ``points_m``, ``amplitudes`` and ``lit`` are those that `kernels.simulation` describes. Each
range is the geometry's own, in float64, for sixteen points at a time.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, cast

import numpy as np
from llvmlite import ir

from bisarcli.geometry.delay import BETA_Z, bistatic_range
from bisarcli.kernels.lanes import HALF, WIDE, in_lanes
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.pieces import fraction, load_samples, phasor, transposed
from bisarcli.kernels.language.series import polynomial
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import DOUBLE, FLOAT, INDEX, Complex, Value, Values
from bisarcli.kernels.language.written import written
from bisarcli.runtime.arrays import Complexes, Floats, Integers

TERMS = HALF  # of the Chebyshev series in the fraction of a sample. One bin's terms then fill one vector.

# Taylor series in the square of an angle, good to 5e-7 up to a right angle: the cosine, and the sine over the angle.
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(6))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(6))
_RUN = 256  # points that go through each step together
_BOTH_ENDS = ir.VectorType(FLOAT, 4)  # two complex samples


class DelayLine(NamedTuple):
    """Which delays a line takes, and how its waveform ends. Delays and lengths are in samples."""

    first: float  # the least whole delay that is kept
    last: float  # and the greatest
    reach: float  # from the waveform's centre to its end samples
    half_length: float  # of its envelope, or zero if it has no sharp ends
    sweep_cycles: float  # its phase per sample squared


def add_impulses(
    stations: Floats,
    frames: Floats,
    points_m: Floats,
    amplitudes: Complexes,
    lit: Integers,
    line: DelayLine,
    terms: Complexes,
    ends: Complexes,
) -> None:
    """Add each lit point's echo to ``terms`` [pulse, bin, term] as an impulse at its nearest sample.

    Term n gets the echo times the Chebyshev polynomial Tₙ of twice the delay's fraction of a sample. Bins count round.
    ``stations`` is [pulse, column], as in `geometry.delay.Stations`.

    The same bin of ``ends`` [pulse, bin, (early, late)] gets the echo's two end samples, each if it lies within the
    envelope. They lack the phase that the sweep has at the line's ``reach``, which is the same for every point.
    """
    pulses, bins, _ = terms.shape
    count = len(points_m)
    assert terms.shape == (pulses, bins, TERMS) and ends.shape == (pulses, bins, 2)
    assert terms.dtype == ends.dtype == np.complex64
    assert stations.shape == (pulses, BETA_Z + 1) and frames.shape == (pulses, 4)
    assert amplitudes.shape in ((1, count), (pulses, count)) and lit.shape == (count, 2)
    _spread(
        np.ascontiguousarray(stations, float),
        np.ascontiguousarray(frames, float),
        in_lanes(points_m.T),
        np.ascontiguousarray(amplitudes, np.complex64),
        in_lanes(lit.T.astype(float)).astype(np.int32),
        DelayLine(*map(float, line)),
        (np.empty(_RUN), np.empty((3, _RUN), np.float32), np.empty(_RUN, np.int32)),
        terms,
        ends,
    )


@written
def _spread(
    code: Code,
    stations: Table,
    frames: Table,
    points_m: Table,
    amplitudes: Table,
    lit: Table,
    line: Any,
    scratch: tuple[Table, Table, Table],
    terms: Table,
    ends: Table,
) -> None:
    ranges_m, echoes, slots = scratch
    count = amplitudes.shape[1]
    bins = terms.shape[1].to(DOUBLE)
    with code.loop(stations.shape[0]) as pulse, code.loop(count, step=_RUN) as start:

        def is_lit(i: Value) -> Value:
            return cast(Value, (lit.lanes[0, start + i] <= pulse) & (lit.lanes[1, start + i] > pulse))

        @contextmanager
        def lit_vectors() -> Iterator[Value]:
            with code.loop((count - start).at_most(_RUN), step=WIDE) as i, code.when(is_lit(i).any()):
                yield i

        # Each step has a short loop of its own, so that the processor can overlap one vector's with the next one's.
        station = list(stations[pulse, 0 : BETA_Z + 1])
        with lit_vectors() as i:
            ranges_m.lanes[i] = bistatic_range(station, *points_m.lanes[0:3, start + i])

        start_m, samples_per_m, reference_m, wavenumber = frames[pulse, 0:4]
        own_amplitudes = amplitudes.part(pulse.at_most(amplitudes.shape[0] - 1))
        with lit_vectors() as i:
            delay = (ranges_m.lanes[i] - start_m) * samples_per_m
            whole = delay.rint()
            turn = _fine_phasor((reference_m - ranges_m.lanes[i]) * wavenumber)
            kept = is_lit(i) & (whole >= line.first) & (whole <= line.last)
            echo = _only(load_samples(code, own_amplitudes, start + i, count) * turn, kept)
            echoes.lanes[0:3, i] = np.array([echo.real, echo.imaginary, (delay - whole).to(FLOAT)])
            # Half a bin keeps the rounding of the product from moving a whole number across a multiple.
            wrapped = whole - math.floor((whole + 0.5) * (1 / bins)) * bins
            slots.lanes[i] = wrapped.clipped(0, bins - 1).to(INDEX)

        with lit_vectors() as i:
            real, imaginary, part = echoes.lanes[0:3, i]
            _add_terms(terms.part(pulse), slots[i + np.arange(WIDE)], Complex(real, imaginary), part)

        with code.when(line.half_length > 0), lit_vectors() as i:
            real, imaginary, part = echoes.lanes[0:3, i]
            _add_ends(code, ends.part(pulse), slots[i + np.arange(WIDE)], Complex(real, imaginary), part, line)


def _fine_phasor(cycles: Value) -> Complex:
    """Return exp(j2π · cycles) in float32, good to 1e-6, as the square of the phasor of half the angle."""
    angle = fraction(cycles) * math.pi
    half = Complex(polynomial(angle * angle, _COSINE), polynomial(angle * angle, _SINE) * angle)
    return half * half


def _only(samples: Complex, wanted: Value) -> Complex:
    return Complex(samples.real.where(wanted, 0), samples.imaginary.where(wanted, 0))


def _add_terms(terms: Table, slots: Values, echo: Complex, part: Value) -> None:
    """Add sixteen echoes to their bins of ``terms`` [bin, term], by one addition of a whole bin for each."""
    series = [echo, echo.scaled(2 * part)]
    while len(series) < TERMS:
        series.append(series[-1].scaled(4 * part) - series[-2])
    by_point = transposed([half for term in series for half in (term.real, term.imaginary)])
    for slot, own_terms in zip(slots, by_point, strict=True):
        terms.lanes[slot, 0] = terms.lanes[slot, 0] + own_terms


def _add_ends(code: Code, ends: Table, slots: Values, echo: Complex, part: Value, line: DelayLine) -> None:
    """Add sixteen echoes' end samples to their bins of ``ends`` [bin, (early, late)]."""
    pairs = []
    for outward in (part, -part):  # how far beyond the reach each end sample lies
        turn = phasor(outward * (outward + 2 * line.reach) * line.sweep_cycles)
        end = _only(echo * turn, outward <= line.half_length - line.reach)
        pairs.append(end.real.zipped(end.imaginary))
    for point in range(WIDE):
        early, late = (halves[point // HALF] for halves in pairs)
        lane = 2 * (point % HALF)
        both = early.shuffled(late, (lane, lane + 1, WIDE + lane, WIDE + lane + 1))
        address = ends.address(slots[point])
        code.store(address, code.load(address, _BOTH_ENDS) + both)
