"""How each pulse's true bistatic range deviates from the reference's, over gates and Doppler frequencies.

A pulse that left at t is moved to the slow time τ at which the reference tracks see the ground most alike. What
remains, R_true(t, P) − R_reference(τ, P), is tabulated over the range and the rate of P. Its value at the band's
centre is a delay, and the rest is a filter along slow time.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.focus.motion.probes import BAND_PLACES, Probes
from bisarcli.focus.motion.reference_ranges import ReferenceRanges
from bisarcli.focus.motion.swath import Swath
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Axis
from bisarcli.runtime.arrays import Floats
from bisarcli.runtime.blocks import spans

# From values at the probes to the series through them, and from its powers 1 and up to its slopes at the probes.
_TO_SERIES = np.linalg.inv(np.vander(BAND_PLACES, increasing=True)).T
_TO_SLOPES = np.arange(1, len(BAND_PLACES))[:, None] * np.vander(BAND_PLACES, len(BAND_PLACES) - 1, increasing=True).T
_NEWTON_STEPS = 2  # for τ. It need not be exact, since the table takes up whatever it leaves
_PROBES_AT_ONCE = 4000  # pulses times nodes, which keeps each temporary array to half a megabyte


@dataclass(frozen=True)
class Deviation:
    """The true range less the reference's, for each true pulse, as a function of range and rate.

    Over range it is known at ``nodes``, of which each three in a row span a *segment* of the gates. Over rate it is a
    power series in (rate − centre) / ``half_band_mps``.
    """

    true: Acquisition
    swath: Swath
    nodes: Axis
    half_band_mps: float
    times_s: Floats  # [pulse]: τ, each pulse's slow time on the reference tracks
    centres_mps: Floats  # [pulse, node]: the rate at the band's centre
    accelerations_mps2: Floats  # [pulse, node]: of the range of the ground there
    series_m: Floats  # [pulse, node, power]

    @property
    def at_centre_m(self) -> Floats:
        """The deviation [pulse, node] at the band's centre, whose carrier phase is removed."""
        return self.series_m[..., 0]

    @cached_property
    def envelopes_m(self) -> Floats:
        """The delay [pulse, node] that is removed: ``at_centre_m``, less what the filter's shift in time removes."""
        return self.at_centre_m - self.centres_mps * self.series_m[..., 1] / self.half_band_mps


def tabulate_deviation(true: Acquisition, swath: Swath, probes: Probes) -> Deviation:
    """Return the deviation of the true tracks from the swath's reference tracks, worked out exactly at the probes."""
    times_s = _reference_times_s(true, swath, probes)
    weights = probes.weights(times_s)
    centres_mps = weights @ probes.centres_mps
    accelerations_mps2 = weights @ probes.accelerations_mps2
    series_m = np.empty((*centres_mps.shape, len(BAND_PLACES)))
    for pulses in spans(len(times_s), max(1, _PROBES_AT_ONCE // probes.nodes.count)):
        points_m = np.tensordot(weights[pulses], probes.points_m, axes=1)
        excess_m = _excess_m(true, swath, pulses, times_s[pulses], points_m)
        excess_m -= _side_effect_m(excess_m, probes, centres_mps[pulses], accelerations_mps2[pulses])
        series_m[pulses] = excess_m @ _TO_SERIES
    return Deviation(
        true, swath, probes.nodes, probes.half_band_mps, times_s, centres_mps, accelerations_mps2, series_m
    )


def _reference_times_s(true: Acquisition, swath: Swath, probes: Probes) -> Floats:
    """Return τ [pulse], at which the deviation has no slope across the band in the swath's middle gate.

    Moving a pulse by dτ changes each probe's reference range by its rate times dτ, which gives Newton's step.
    """
    either_side = [1, -2]  # the probes next to the band's edges
    middle = swath.middle_node(probes.nodes)
    probes_m = probes.points_m[:, middle : middle + 1, either_side]
    low_place, high_place = BAND_PLACES[either_side]
    apart_mps = probes.half_band_mps * (high_place - low_place)
    times_s = true.timing.pulse_times_s
    for _ in range(_NEWTON_STEPS):
        points_m = np.tensordot(probes.weights(times_s), probes_m, axes=1)
        low_m, high_m = _excess_m(true, swath, slice(None), times_s, points_m)[:, 0].T
        times_s = times_s + (high_m - low_m) / apart_mps
    return times_s


def _excess_m(true: Acquisition, swath: Swath, pulses: slice, times_s: Floats, points_m: Floats) -> Floats:
    """Return R_true(t, P) − R_reference(τ, P) for some pulses, their τ and the points [pulse, node, probe, xyz]."""
    walk_m = swath.coordinates.walk.range_m(true.timing.pulse_times_s[pulses, None, None])
    true_m = true.platforms.stations[pulses, None, None].range_m(points_m) - walk_m
    return true_m - ReferenceRanges(swath.coordinates, times_s[:, None, None]).range_m(points_m)


def _side_effect_m(excess_m: Floats, probes: Probes, centres_mps: Floats, accelerations_mps2: Floats) -> Floats:
    """Return the range [pulse, node, probe] that a filter for ``excess_m`` would remove beyond what is meant.

    A filter that delays a frequency by u meets the echo u later, in another gate and further along its chirp.
    """
    delays_s = (excess_m @ _TO_SERIES)[..., 1:] @ _TO_SLOPES / probes.half_band_mps
    per_range = np.gradient(excess_m, probes.nodes.step, axis=1)
    rates_mps = centres_mps[..., None] + probes.half_band_mps * BAND_PLACES
    return np.asarray(delays_s * (per_range * rates_mps + accelerations_mps2[..., None] * delays_s / 2))
