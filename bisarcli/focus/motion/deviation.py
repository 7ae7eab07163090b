"""How each pulse's true bistatic range deviates from the reference's, over gates and Doppler frequencies.

A pulse that left at t is moved to the slow time τ at which the reference tracks see the ground most alike. What
remains, R_true(t, P) − R_reference(τ, P), is tabulated over the gate and the range rate of P. Its value at the band's
centre is a delay, and the rest is a filter along slow time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial

from bisarcli.focus.motion.probes import BAND_PLACES, Probes, Sight, View
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Axis
from bisarcli.runtime.arrays import Floats, Integers
from bisarcli.runtime.blocks import spans

_TO_SERIES = np.linalg.inv(np.vander(BAND_PLACES, increasing=True)).T
_TO_SLOPES = np.arange(1, len(BAND_PLACES))[:, None] * np.vander(BAND_PLACES, len(BAND_PLACES) - 1, increasing=True).T
_GAUSS_POINTS = np.array([-1, 1]) / np.sqrt(12)  # two frequencies that stand for a flat band
_TESTED_PULSES = 41
_PROBES_AT_ONCE = 4000  # pulses times nodes


@dataclass(frozen=True)
class Deviation:
    """Arrays are [pulse] or [pulse, node]. Three nodes in a row span a segment of the gates."""

    true: Acquisition
    view: View
    nodes: Axis
    half_mps: float
    times_s: Floats  # τ
    centres_mps: Floats
    accelerations_mps2: Floats
    series: Floats  # [pulse, node, power]: metres, in (range rate − centre) / half_mps

    @classmethod
    def of(cls, true: Acquisition, view: View, probes: Probes) -> "Deviation":
        pulses = slice(0, true.timing.pulses)
        middle = middle_node(probes.nodes, view)
        times_s = true.timing.pulse_times_s
        for _ in range(2):
            edges_m = probes.at(times_s, slice(middle, middle + 1))[0][:, :, [1, -2]]
            change_m = np.diff(_excess_m(true, view, pulses, times_s, edges_m))[:, 0, 0]
            times_s = times_s + change_m / (probes.half_mps * (BAND_PLACES[-2] - BAND_PLACES[1]))
        parts = []
        for rows in spans(pulses.stop, max(1, _PROBES_AT_ONCE // probes.nodes.count)):
            points_m, centres_mps, accelerations_mps2 = probes.at(times_s[rows])
            excess_m = _excess_m(true, view, rows, times_s[rows], points_m)
            # A filter that delays a frequency by u meets the echo u later, in another gate and further along its chirp.
            delays_s = (excess_m @ _TO_SERIES)[..., 1:] @ _TO_SLOPES / probes.half_mps
            per_gate = np.gradient(excess_m, probes.nodes.step, axis=1)
            rates_mps = centres_mps[..., None] + probes.half_mps * BAND_PLACES
            excess_m -= delays_s * (per_gate * rates_mps + accelerations_mps2[..., None] * delays_s / 2)
            parts.append((centres_mps, accelerations_mps2, excess_m @ _TO_SERIES))
        tables = (np.concatenate(part) for part in zip(*parts, strict=True))
        return cls(true, view, probes.nodes, probes.half_mps, times_s, *tables)

    @cached_property
    def envelopes_m(self) -> Floats:
        """The delay at the band's centre, less the part that the filter's own shift in time brings about."""
        return self.series[..., 0] - self.centres_mps * self.series[..., 1] / self.half_mps

    def met(self, points_m: Floats, pulses: Integers) -> "Meeting":
        """Where the echoes of points [..., xyz] in pulses [...] lie in the table."""
        sight = Sight(self.view.coordinates, self.times_s[pulses])
        return Meeting(self, pulses, sight.range_m(points_m), sight.rate_mps(points_m))

    @cached_property
    def _tested(self) -> tuple["Meeting", Floats]:
        """The view's points [point, pulse] over their exposures, and their true ranges."""
        points_m = self.view.points_m
        count = self.true.timing.pulses
        first, stop = self.true.illumination.lit_pulses(points_m)
        lit = (stop > first) | (stop <= first).all()
        pulses = first[lit, None] + (stop - first)[lit, None] * (np.arange(_TESTED_PULSES) + 0.5) / _TESTED_PULSES
        pulses = np.clip(pulses.astype(int), 0, count - 1)
        points_m = points_m[lit, None]
        walk_m = self.view.coordinates.walk.range_m(self.true.timing.pulse_times_s[pulses])
        return self.met(points_m, pulses), self.true.platforms.stations[pulses].range_m(points_m) - walk_m

    @property
    def tested(self) -> "Meeting":
        return self._tested[0]

    @cached_property
    def errors(self) -> Floats:
        """For each lit point of the view, the share of its amplitude that compensation leaves wrong."""
        (meeting, true_m) = self._tested
        waveform = self.true.waveform
        limits = waveform.wavenumber_limits
        energies = []
        for wavenumber in limits.mean() + np.ptp(limits) * _GAUSS_POINTS:
            wanted = np.exp(2j * np.pi * wavenumber * (true_m - meeting.ranges_m))
            energies.append(np.abs(meeting.applied(wavenumber) - wanted) ** 2)
        return np.asarray(np.sqrt(np.mean(energies, axis=(0, 2))))


def middle_node(nodes: Axis, view: View) -> int:
    return int(np.clip(np.rint(nodes.index(view.ranges_m[1])), 0, nodes.count - 1))


def _excess_m(true: Acquisition, view: View, pulses: slice, times_s: Floats, points_m: Floats) -> Floats:
    """[pulse, node, probe]."""
    walk_m = view.coordinates.walk.range_m(true.timing.pulse_times_s[pulses, None, None])
    true_m = true.platforms.stations[pulses, None, None].range_m(points_m) - walk_m
    return true_m - Sight(view.coordinates, times_s[:, None, None]).range_m(points_m)


@dataclass(frozen=True)
class Meeting:
    """What the compensation does to echoes with these reference ranges and rates."""

    deviation: Deviation
    pulses: Integers
    ranges_m: Floats
    rates_mps: Floats

    def _between(self, ranges_m: Floats, nodes: int) -> tuple[Integers, Floats]:
        """The first of a run of two or three nodes, and the steps from it."""
        axis = self.deviation.nodes
        places = np.clip(axis.index(ranges_m), 0, axis.count - 1.000001)
        first = places.astype(int) // (nodes - 1) * (nodes - 1)
        return first, places - first

    def _parabola(self, table: Floats, ranges_m: Floats) -> Floats:
        first, steps = self._between(ranges_m, 3)
        low, middle, high = (table[self.pulses, first + node] for node in range(3))
        return np.asarray(low + steps * (middle - low) + steps * (steps - 1) / 2 * (high - 2 * middle + low))

    def _filter_m(self, nodes: Integers, rates_mps: Floats, order: int = 0) -> Floats:
        """The part that changes with the range rate, or its derivative."""
        table = self.deviation
        series = np.moveaxis(table.series[self.pulses, nodes], -1, 0).copy()
        series[0] = 0
        places = (rates_mps - table.centres_mps[self.pulses, nodes]) / table.half_mps
        return np.asarray(polynomial.polyval(places, polynomial.polyder(series, order, 1 / table.half_mps), False))

    @cached_property
    def delays_s(self) -> Floats:
        """How much later than τ the filter puts the echo."""
        first, steps = self._between(self.ranges_m, 2)
        low, high = (self._filter_m(first + node, self.rates_mps, 1) for node in range(2))
        return low + steps * (high - low)

    @property
    def range_slopes(self) -> Floats:
        """The deviation's change per metre of range. It shifts the range spectrum by this share of the carrier."""
        before, after = (self._parabola(self.deviation.series[..., 0], self.ranges_m + side) for side in (-0.5, 0.5))
        return after - before

    def applied(self, wavenumber: float) -> Floats:
        """The complex gain."""
        table = self.deviation
        carrier = 1 / self.deviation.true.waveform.wavelength_m
        ranges_m = self.ranges_m + self.rates_mps * self.delays_s
        first, steps = self._between(ranges_m, 2)
        low, high = (
            np.exp(2j * np.pi * carrier * self._filter_m(first + node, self.rates_mps * wavenumber / carrier))
            for node in range(2)
        )
        cycles = carrier * self._parabola(table.series[..., 0], ranges_m)
        cycles += (wavenumber - carrier) * self._parabola(table.envelopes_m, ranges_m)
        cycles += wavenumber * table.accelerations_mps2[self.pulses, first] * self.delays_s**2 / 2
        return np.asarray((low + steps * (high - low)) * np.exp(2j * np.pi * cycles))
