"""What compensation by a table of deviations will do to the echoes of given points, and the error that it leaves.

This is a model of ``steps``, which needs no samples. A change to one needs the same change to the other.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial

from bisarcli.focus.motion.deviation import Deviation
from bisarcli.focus.motion.reference_ranges import ReferenceRanges
from bisarcli.geometry.resolution import GAUSS_POINTS
from bisarcli.runtime.arrays import Complexes, Floats, Integers

_TESTED_PULSES = 41  # over each test point's exposure


@dataclass(frozen=True)
class Effect:
    """The effect of compensation on some echoes [...], each of which is one point's in one true pulse."""

    deviation: Deviation
    pulses: Integers
    ranges_m: Floats  # from the reference tracks
    rates_mps: Floats

    @classmethod
    def on(cls, deviation: Deviation, points_m: Floats, pulses: Integers) -> "Effect":
        """Return the effect on the echoes of points [..., xyz] in the true pulses with the numbers [...]."""
        reference = ReferenceRanges(deviation.swath.coordinates, deviation.times_s[pulses])
        return cls(deviation, pulses, reference.range_m(points_m), reference.rate_mps(points_m))

    @cached_property
    def delays_s(self) -> Floats:
        """The group delay [...] of the filter: how much later than its pulse's τ each echo is put."""
        node, beyond = self._node_below(self.ranges_m)
        low_s = self._filter_m(node, self.rates_mps, derivative=1)
        high_s = self._filter_m(node + 1, self.rates_mps, derivative=1)
        return low_s + beyond * (high_s - low_s)

    @property
    def range_slopes(self) -> Floats:
        """The deviation's change [...] per metre of range, which shifts the spectrum by that share of the carrier."""
        nearer_m = self._over_range(self.deviation.at_centre_m, self.ranges_m - 0.5)
        further_m = self._over_range(self.deviation.at_centre_m, self.ranges_m + 0.5)
        return further_m - nearer_m

    def gains(self, wavenumber: float) -> Complexes:
        """Return the complex gain [...] that each echo is given at one wavenumber, in cycles a metre."""
        deviation = self.deviation
        carrier = 1 / deviation.true.waveform.wavelength_m
        ranges_m = self.ranges_m + self.rates_mps * self.delays_s  # where the filter puts the echo
        rates_mps = self.rates_mps * wavenumber / carrier  # that have this Doppler frequency at the carrier
        node, beyond = self._node_below(ranges_m)
        low = np.exp(2j * np.pi * carrier * self._filter_m(node, rates_mps))
        high = np.exp(2j * np.pi * carrier * self._filter_m(node + 1, rates_mps))
        filter_gains = low + beyond * (high - low)
        cycles = carrier * self._over_range(deviation.at_centre_m, ranges_m)
        cycles += (wavenumber - carrier) * self._over_range(deviation.envelopes_m, ranges_m)
        cycles += wavenumber * deviation.accelerations_mps2[self.pulses, node] * self.delays_s**2 / 2
        return np.asarray(filter_gains * np.exp(2j * np.pi * cycles))

    def _node_below(self, ranges_m: Floats, stride: int = 1) -> tuple[Integers, Floats]:
        """Return the last of every ``stride``-th node below each range, and how many nodes beyond it the range is."""
        nodes = self.deviation.nodes
        places = np.clip(nodes.index(ranges_m), 0, nodes.count - 1.000001)
        below = places.astype(int) // stride * stride
        return below, places - below

    def _over_range(self, table: Floats, ranges_m: Floats) -> Floats:
        """Return a table [pulse, node] at some ranges, by the parabola through the three nodes of their segments."""
        first, beyond = self._node_below(ranges_m, stride=2)
        low = table[self.pulses, first]
        middle = table[self.pulses, first + 1]
        high = table[self.pulses, first + 2]
        return np.asarray(low + beyond * (middle - low) + beyond * (beyond - 1) / 2 * (high - 2 * middle + low))

    def _filter_m(self, nodes: Integers, rates_mps: Floats, derivative: int = 0) -> Floats:
        """Return the part of the deviation that changes with the rate, at some nodes, or its derivative by the rate."""
        deviation = self.deviation
        series_m = np.moveaxis(deviation.series_m[self.pulses, nodes], -1, 0).copy()
        series_m[0] = 0
        series_m = polynomial.polyder(series_m, derivative, 1 / deviation.half_band_mps)
        places = (rates_mps - deviation.centres_mps[self.pulses, nodes]) / deviation.half_band_mps
        return np.asarray(polynomial.polyval(places, series_m, tensor=False))


@dataclass(frozen=True)
class Prediction:
    """How well a table of deviations compensates those of its swath's test points that are lit."""

    deviation: Deviation
    effect: Effect  # [point, tested pulse]
    errors: Floats  # [point]: the share of its amplitude that is left wrong
    worst_error: float


def predict(deviation: Deviation) -> Prediction:
    """Return the errors that a table leaves, from its effect on the test points' echoes against their true ranges."""
    true = deviation.true
    swath = deviation.swath
    first, stop = true.illumination.lit_pulses(swath.points_m)
    tested = stop > first
    if not tested.any():
        tested[:] = True
    places = first[tested, None] + (stop - first)[tested, None] * (np.arange(_TESTED_PULSES) + 0.5) / _TESTED_PULSES
    pulses = np.clip(places.astype(int), 0, true.timing.pulses - 1)
    points_m = swath.points_m[tested, None]
    effect = Effect.on(deviation, points_m, pulses)

    walk_m = swath.coordinates.walk.range_m(true.timing.pulse_times_s[pulses])
    true_m = true.platforms.stations[pulses].range_m(points_m) - walk_m
    limits = true.waveform.wavenumber_limits
    energies = []
    for wavenumber in limits.mean() + np.ptp(limits) * GAUSS_POINTS:  # these two stand for a flat band
        wanted = np.exp(2j * np.pi * wavenumber * (true_m - effect.ranges_m))
        energies.append(np.abs(effect.gains(wavenumber) - wanted) ** 2)
    errors = np.sqrt(np.mean(energies, axis=(0, 2)))
    return Prediction(deviation, effect, errors, swath.worst(errors))
