"""Resampling a patch along its gates, and then along time, which is several times quicker than pixel by pixel.

The idea is that of Catmull and Smith, "3-D Transformations of Images in Scanline Order" (1980). The first pass finds,
at each of the patch's times, the gate that each column of pixels crosses then. Each pass first takes out a *carrier*:
a phase that moves its lines' band to zero. What that misses, and the shear of the columns, widen the band that it must
pass.

A *surface* is a polynomial [power along the line, power across the lines], in places from −1 to 1 both ways.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.dsp import fields
from bisarcli.dsp.ramps import Polynomials, Ramp
from bisarcli.dsp.series import derivative, powers
from bisarcli.focus.regions.fitting import least_squares
from bisarcli.focus.regions.histories import NODES
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.interpolate import BAND, Interpolator
from bisarcli.runtime.arrays import Complexes, Floats

_SIDE = 11  # the passes are fitted to, and judged by, this many pixels each way: the probes
_GATE_DEGREE = 6
_CARRIER_DEGREE = 2  # of a carrier's frequency
_BAND_STEP = 0.02  # bands are rounded up to this, so that few interpolators are designed
_SLACK = 0.004  # cycles a sample, by which a band may pass an interpolator's own
_PAD = 3  # zeros beyond a patch's edges, for the last taps of an interpolator that has been widened
_FLOAT32_STEP = 1e-6  # of a sample or a cycle. The chains would lose a smaller term

_PLACES = chebyshev.chebpts2(_SIDE)
_PROBE_COLUMNS = np.tile(_PLACES, _SIDE)
_NODES_TO_PROBES = np.kron(*[chebyshev.chebvander(_PLACES, count - 1) @ fields.to_series(count) for count in NODES]).T
_TO_CHEBYSHEV = fields.to_series(_SIDE)
_TO_POWERS = np.linalg.inv(np.vander(_PLACES, increasing=True))
_CHEBYSHEV_POLYNOMIALS = np.rint(_TO_POWERS @ chebyshev.chebvander(_PLACES, _SIDE - 1)).T.copy()  # [term, power]


@dataclass(frozen=True)
class TwoPasses:
    """The two passes that take one patch [gate, time] to its region's pixels."""

    gate_carrier: Floats  # a surface over gate and time, in cycles
    crossing: Floats  # a surface over column and time: the gate that the column crosses then
    gate_interpolator: Interpolator
    time_carrier: Floats  # a surface over time and column, in cycles
    time: Floats  # [Chebyshev term down the pixels, power across them]: where in its column's line a pixel lies
    cycles: Floats  # in the same form, its phase, which also puts both carriers back
    time_interpolator: Interpolator

    @classmethod
    def planned(cls, places: Floats, shape: tuple[int, ...], interpolator: Interpolator) -> Self | None:
        """Return the passes for the `Places` in a patch of this shape, or None if they would err more than one does."""
        gate, time, cycles, cycles_per_gate, cycles_per_time = places @ _NODES_TO_PROBES
        gates, times = shape
        by_gate = powers((2 * gate + 1) / gates - 1, range(_GATE_DEGREE + 1))
        by_time = powers((2 * time + 1) / times - 1, range(_GATE_DEGREE + 1))
        by_column = powers(_PROBE_COLUMNS, range(_GATE_DEGREE + 1))

        crossing, gate_missed = _fit_surface(by_column, by_time, gate + _PAD, _GATE_DEGREE)
        frequency, off_gate = _fit_surface(by_gate, by_time, cycles_per_gate, _CARRIER_DEGREE)
        gate_carrier = _summed_along(frequency, gates)

        cycles_per_time -= _slope_across(gate_carrier, by_gate, by_time, times)
        frequency, off_time = _fit_surface(by_time, by_column, cycles_per_time, _CARRIER_DEGREE)
        time_carrier = _summed_along(frequency, times)
        shear = np.abs(_slope_across(crossing, by_column, by_time, times)).max()
        off_time += (BAND / 2 + off_gate) * shear

        cycles += _at(gate_carrier, by_gate, by_time) + _at(time_carrier, by_time, by_column)
        time_series, _ = _over_pixels(time + _PAD)
        cycle_series, cycles_missed = _over_pixels(cycles)
        missed = gate_missed + 4 * cycles_missed
        if not (missed <= interpolator.error / 4 and off_gate + off_time < 1):  # which is also so if a fit gave NaN
            return None
        first = _widened(interpolator, off_gate)
        second = _widened(interpolator, off_time)
        if first is None or second is None:
            return None
        return cls(gate_carrier, crossing, first, time_carrier, time_series, cycle_series, second)

    def along_gates(self, samples: Complexes, columns: int) -> Chain:
        """Return the first pass, from a patch [gate, time] to [time, column of pixels]."""
        times = Ramp.across(samples.shape[1])
        lines = _without_carrier(samples.T, self.gate_carrier, times)
        by_column = Ramp.across(columns).powers(0, _GATE_DEGREE)
        return lines.interpolate(self.gate_interpolator, Polynomials(times, self.crossing), by_column)

    def along_time(self, crossings: Complexes, rows: int) -> Chain:
        """Return the second pass, from [column, time] to [column, row of pixels]."""
        down = Ramp.across(rows)
        across = Ramp.across(len(crossings))

        def tables(series: Floats) -> tuple[Polynomials, Polynomials]:
            return Polynomials(across, series), Polynomials(down, _CHEBYSHEV_POLYNOMIALS[: len(series)])

        lines = _without_carrier(crossings, self.time_carrier, across)
        return lines.interpolate(self.time_interpolator, *tables(self.time)).rotate(*tables(self.cycles))


def _fit_surface(along: Floats, across: Floats, values: Floats, degree: int) -> tuple[Floats, float]:
    """Return the surface through ``values`` [probe], and the most that it misses by. The places are [power, probe].

    Its total degree is limited, so the fit is as sound over a skewed rectangle as over a square one.
    """
    orders = np.arange(degree + 1)
    rows, columns = np.nonzero(orders[:, None] + orders <= degree)
    terms = along[rows] * across[columns]
    mean = values.mean()  # which may be far larger than the rest
    amounts = least_squares(terms, values - mean)
    surface = np.zeros((degree + 1, degree + 1))
    surface[rows, columns] = amounts
    surface[0, 0] += mean
    return surface, float(np.abs(amounts @ terms + mean - values).max())


def _at(surface: Floats, along: Floats, across: Floats) -> Floats:
    """Return a surface's value at each probe, from the powers [power, probe] of the probes' places."""
    rows, columns = surface.shape
    return np.asarray(np.vecdot(along[:rows].T, (surface @ across[:columns]).T))


def _slope_across(surface: Floats, along: Floats, across: Floats, lines: int) -> Floats:
    """Return a surface's change, at each probe, from one to the next of so many lines."""
    return _at(derivative(surface.T).T, along, across) * 2 / lines


def _summed_along(frequency: Floats, samples: int) -> Floats:
    """Return the surface of cycles whose slope, along a line of so many samples, is this one of cycles a sample."""
    integral = frequency / np.arange(1, len(frequency) + 1)[:, None] * samples / 2
    return np.vstack([np.zeros(frequency.shape[1]), integral])


def _over_pixels(values: Floats) -> tuple[Floats, float]:
    """Return values at the probes as [Chebyshev term down, power across], and a bound on what that misses between them.

    The last terms down are left out if they are negligible, since each costs the second pass some time.
    """
    down = _TO_CHEBYSHEV @ values.reshape(_SIDE, _SIDE)
    sizes = np.abs(down @ _TO_CHEBYSHEV.T)
    last = np.flatnonzero(sizes.sum(axis=1) > _FLOAT32_STEP).max(initial=0)
    return down[: last + 1] @ _TO_POWERS.T, float(sizes[-1].sum() + sizes[:, -1].sum())


def _widened(interpolator: Interpolator, off_band: float) -> Interpolator | None:
    """Return one as accurate for a band that reaches ``off_band`` cycles a sample further, with few more taps."""
    if off_band <= _SLACK:
        return interpolator
    band = BAND + _BAND_STEP * math.ceil(2 * off_band / _BAND_STEP)
    if band >= 1:
        return None
    for more in (2, 4):
        wider = Interpolator.with_taps(interpolator.taps + more, band)
        if wider.error <= interpolator.error:
            return wider
    return None


def _without_carrier(lines: Complexes, carrier: Floats, places: Ramp) -> Chain:
    """Return the lines, which lie at ``places``, padded at both ends and with their carrier taken out."""
    count = lines.shape[1]
    padded = Chain.read(lines, count + 2 * _PAD, runs=[(slice(_PAD, _PAD + count), slice(0, count))])
    return padded.rotate(Polynomials(places, -carrier[1:]), Ramp.across(count, _PAD).powers(1, len(carrier) - 1))
