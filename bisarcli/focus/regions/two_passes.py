"""Resampling a patch along its gates, and then along time, which is several times quicker than pixel by pixel.

The idea is that of Catmull and Smith, "3-D Transformations of Images in Scanline Order" (1980). The first pass finds,
at each of the patch's times, the gate that each column of pixels crosses then. Each pass first takes out a phase that
moves its lines' band to zero. What that misses, and the shear of the columns, widen the band that it must pass.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.dsp import fields
from bisarcli.dsp.ramps import Polynomials, Ramp
from bisarcli.focus.regions.histories import NODES
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.interpolate import BAND, Interpolator
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.least_squares import NormalEquations
from bisarcli.kernels.language.records import Extremes, Numbers, Record
from bisarcli.kernels.language.series import derivative, polynomial, powers
from bisarcli.kernels.language.values import Value, Values
from bisarcli.kernels.language.written import Table, written
from bisarcli.runtime.arrays import Complexes, Floats

_SIDE = 11  # pixels each way that the passes are fitted to and judged by
_PROBES = _SIDE**2
_PLACES = chebyshev.chebpts2(_SIDE)
_COLUMNS = np.tile(_PLACES, _SIDE)
_TO_PROBES = np.kron(*(chebyshev.chebvander(_PLACES, count - 1) @ fields.to_series(count) for count in NODES)).T
_TO_SERIES = fields.to_series(_SIDE)
_TO_POWERS = np.linalg.inv(np.vander(_PLACES, increasing=True))
_CHEBYSHEV = np.rint(_TO_POWERS @ chebyshev.chebvander(_PLACES, _SIDE - 1)).T.copy()  # [term, power]
_GATE_DEGREE = 6
_CARRIER_DEGREE = 2
_BAND_STEP = 0.02  # bands are rounded up to this, so that few interpolators are designed
_SLACK = 0.004  # cycles a sample, by which a band may pass an interpolator's own
_PAD = 3  # zeros beyond a patch's edges, for the last taps of an interpolator that has been widened


class _Fits(Record):
    """Each surface is a polynomial [power along the line, power across the lines], from −1 to 1 both ways."""

    gate = Numbers(_GATE_DEGREE + 1, _GATE_DEGREE + 1)  # over column and time
    gate_carrier = Numbers(_CARRIER_DEGREE + 2, _CARRIER_DEGREE + 1)  # cycles, over gate and time
    time_carrier = Numbers(_CARRIER_DEGREE + 2, _CARRIER_DEGREE + 1)  # cycles, over time and column
    time_and_cycles = Numbers(2, _SIDE, _SIDE)  # at the probes; the cycles put both carriers back
    gate_missed = Numbers()
    off_gate = Numbers()  # cycles a sample, by which each pass's band is widened
    off_time = Numbers()


def _at(surface: Values, along: Value, across: Value) -> Values:
    return polynomial(along, [polynomial(across, row) for row in surface])


def _slope_across(surface: Values, along: Value, across: Value, lines: Value) -> Values:
    """Its change from one to the next of so many lines."""
    return _at([derivative(row) for row in surface], along, across) * (2 / lines)


def _summed_along(surface: Values, samples: Value) -> Values:
    rows = [row * (samples / (2.0 * power)) for power, row in enumerate(surface, 1)]
    return np.array([np.zeros(len(rows)), *rows])


def _fitted(code: Code, degree: int, probe: Callable[[Value], tuple[Value, Value, Value]]) -> tuple[Values, Value]:
    """The surface through ``probe(k)``, which is (along, across, value), and the most that it misses by.

    Its total degree is limited, so the fit is as sound over a skewed rectangle as over a square one.
    """
    used = np.add.outer(*[np.arange(degree + 1)] * 2) <= degree
    equations = NormalEquations(code, int(used.sum()))
    surface = np.full(used.shape, 0.0, object)
    with code.loop(_PROBES) as k:
        along, across, value = probe(k)
        equations.add(list(np.outer(powers(along, degree), powers(across, degree))[used]), value)
    surface[used] = equations.solved().whole
    misses = Extremes(code)
    with code.loop(_PROBES) as k:
        along, across, value = probe(k)
        misses.include(abs(_at(surface, along, across) - value))
    return surface, misses.interval.high


@written
def _fit_passes(code: Code, places: Table, column: Table, gates: Value, times: Value, fits: _Fits) -> None:
    """``places`` are `Places` at the probes, and ``column`` is where each probe lies from −1 to 1."""
    gate, time, cycles, per_gate, per_time = (places.part(row) for row in range(5))

    def g(k: Value) -> Values:
        return (2 * gate[k] + 1) / gates - 1

    def t(k: Value) -> Values:
        return (2 * time[k] + 1) / times - 1

    crossing, fits.gate_missed = _fitted(code, _GATE_DEGREE, lambda k: (column[k], t(k), gate[k] + _PAD))
    frequency, fits.off_gate = _fitted(code, _CARRIER_DEGREE, lambda k: (g(k), t(k), per_gate[k]))
    gate_carrier = _summed_along(frequency, gates)
    frequency, off_time = _fitted(
        code, _CARRIER_DEGREE, lambda k: (t(k), column[k], per_time[k] - _slope_across(gate_carrier, g(k), t(k), times))
    )
    time_carrier = _summed_along(frequency, times)
    shears = Extremes(code)
    with code.loop(_PROBES) as k:
        shears.include(abs(_slope_across(crossing, column[k], t(k), times)))
        fits.time_and_cycles[0, 0, k] = time[k] + _PAD
        fits.time_and_cycles[1, 0, k] = cycles[k] + _at(gate_carrier, g(k), t(k)) + _at(time_carrier, t(k), column[k])
    fits.gate = crossing
    fits.gate_carrier = gate_carrier
    fits.time_carrier = time_carrier
    fits.off_time = off_time + (BAND / 2 + fits.off_gate) * shears.interval.high


class TwoPasses(NamedTuple):
    fits: _Fits
    time_and_cycles: Floats  # [which, Chebyshev term down the pixels, power across them]
    terms: list[int]  # how many of those down matter, for each
    interpolators: tuple[Interpolator, Interpolator]

    @classmethod
    def planned(cls, places: Floats, shape: tuple[int, ...], interpolator: Interpolator) -> Self | None:
        """For the `Places` in a patch of this shape. None if two passes would be less accurate than one."""
        _fit_passes(places @ _TO_PROBES, _COLUMNS, float(shape[0]), float(shape[1]), fits := _Fits.blank())
        down = _TO_SERIES @ fits.time_and_cycles
        sizes = np.abs(down @ _TO_SERIES.T)
        rows = sizes.sum(axis=2).tolist()
        missed = fits.gate_missed + 4 * (rows[1][-1] + sum(sizes[1, :, -1].tolist()))
        if not missed + fits.off_gate + fits.off_time < 1 or missed > interpolator.error / 4:
            return None
        first, second = (_widened(interpolator, off_band) for off_band in (fits.off_gate, fits.off_time))
        if first is None or second is None:
            return None
        # The last terms are left out, as far as they are under what float32 would keep of a sample or a cycle.
        terms = [max((term for term, size in enumerate(own) if size > 1e-6), default=0) + 1 for own in rows]
        return cls(fits, down @ _TO_POWERS.T, terms, (first, second))

    def crossings(self, samples: Complexes, columns: int) -> Chain:
        """The first pass, from [gate, time] to [time, column]."""
        times = Ramp.across(samples.shape[1])
        across = Ramp.across(columns)
        lines = _at_zero_frequency(samples.T, self.fits.gate_carrier, times)
        gates = Polynomials(times, self.fits.gate), across.powers(0, _GATE_DEGREE)
        return lines.interpolate(self.interpolators[0], *gates)

    def columns(self, crossings: Complexes, rows: int) -> Chain:
        """The second, from [column, time] to [column, row]."""
        down = Ramp.across(rows)
        across = Ramp.across(len(crossings))
        time, cycles = (
            (Polynomials(across, series[:count]), Polynomials(down, _CHEBYSHEV[:count]))
            for series, count in zip(self.time_and_cycles, self.terms, strict=True)
        )
        lines = _at_zero_frequency(crossings, self.fits.time_carrier, across)
        return lines.interpolate(self.interpolators[1], *time).rotate(*cycles)


def _widened(interpolator: Interpolator, off_band: float) -> Interpolator | None:
    """One as accurate, for a band that reaches so many cycles a sample further, and at most two taps each way."""
    if off_band <= _SLACK:
        return interpolator
    band = BAND + _BAND_STEP * math.ceil(2 * off_band / _BAND_STEP)
    wider = (Interpolator.with_taps(interpolator.taps + more, band) for more in (2, 4) if band < 1)
    return next((one for one in wider if one.error <= interpolator.error), None)


def _at_zero_frequency(lines: Complexes, carrier: Floats, places: Ramp) -> Chain:
    count = lines.shape[1]
    chain = Chain.read(lines, count + 2 * _PAD, runs=[(slice(_PAD, _PAD + count), slice(0, count))])
    return chain.rotate(Polynomials(places, carrier[1:], -1), Ramp.across(count, _PAD).powers(1, len(carrier) - 1))
