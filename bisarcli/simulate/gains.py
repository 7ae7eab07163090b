"""How strongly each scatterer is lit: by the radar equation, or else by a composite beam alone.

That changes slowly, so for many scatterers it is worked out at a few pulses, the *knots*, and interpolated by cubics.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import lengths
from bisarcli.geometry.radar_equation import budget_constant_w_m2, lit_amplitude
from bisarcli.runtime.arrays import Floats, Integers

_PROBES = 32  # scatterers, on which the knots are tried at every pulse
_LARGEST_ERROR = 1e-4  # of the interpolation, as an rms share of the gain: −80 dB
_CUBIC = 4  # knots that each pulse is interpolated from
_NEAREST_M = 1.0  # keeps the unit finite if a platform stands at the origin


@dataclass(frozen=True)
class Gain:
    """The factor on a scatterer's amplitude at each pulse.

    By the radar equation, it is one at the origin's two slant ranges at slow time 0, and at the patterns' peaks.
    """

    acquisition: Acquisition
    radar_equation: bool

    @property
    def varies(self) -> bool:
        """Whether it is ever anything but one."""
        beam = self.acquisition.illumination.beam
        return self.radar_equation or bool(beam and beam.shaped)

    @cached_property
    def _origin_ranges_m2(self) -> float:
        time_s = np.clip(0.0, *self.acquisition.timing.pulse_times_s[[0, -1]])
        tracks = self.acquisition.platforms.tracks.values()
        return math.prod(max(float(lengths(track.position(np.asarray(time_s)))), _NEAREST_M) for track in tracks)

    @property
    def unit_amplitude(self) -> float:
        """The recorded amplitude of a scatterer of amplitude 1 and gain 1. With a power budget it is in √W."""
        if not (self.radar_equation and self.acquisition.description.power_budget):
            return 1.0
        return math.sqrt(budget_constant_w_m2(self.acquisition)) / self._origin_ranges_m2

    def at(self, points_m: Floats, pulses: Integers) -> Floats:
        """Return the gain [pulse, point] of points [point, xyz] or [pulse, point, xyz] that the pulses light."""
        times_s = self.acquisition.timing.pulse_times_s[pulses, None]
        if self.radar_equation:
            return self._origin_ranges_m2 * lit_amplitude(self.acquisition, points_m, times_s)
        beam = self.acquisition.illumination.beam
        assert beam is not None
        return beam.gain(points_m, times_s)

    def knots(self, points_m: Floats) -> Integers:
        """Return the pulses [knot] from which the gain of points [point, xyz] can be interpolated.

        Their number is doubled until a few of the points are right at every pulse that lights them. It ends at all the
        pulses, as for an antenna that shakes, or for so few points that there is nothing to save.
        """
        times_s = self.acquisition.timing.pulse_times_s
        pulses = np.arange(len(times_s))
        if len(points_m) <= _PROBES:
            return pulses
        probes_m = np.random.default_rng(0).choice(points_m, _PROBES, replace=False)
        firsts, stops = np.moveaxis(self.acquisition.illumination.lit_runs(probes_m), -1, 0)
        lit = ((firsts <= pulses[:, None, None]) & (pulses[:, None, None] < stops)).any(axis=-1)
        exact = self.at(probes_m, pulses)
        count = 2
        while count < len(pulses) / 2:
            knots = np.rint(np.linspace(0, len(pulses) - 1, count)).astype(int)
            used, weights = cubic_weights(times_s[knots], times_s)
            errors = np.einsum("pk,pkn->pn", weights, exact[knots[used]]) - exact
            if np.linalg.norm(errors[lit]) < _LARGEST_ERROR * np.linalg.norm(exact[lit]):
                return knots
            count = 2 * count - 1
        return pulses


def cubic_weights(knots_s: Floats, times_s: Floats) -> tuple[Integers, Floats]:
    """Return the indices [time, 4] of the knots [knot] around each of the times [time], and their Lagrange weights.

    With fewer than four knots, all of them are used.
    """
    count = min(_CUBIC, len(knots_s))
    firsts = np.clip(np.searchsorted(knots_s, times_s) - count // 2, 0, len(knots_s) - count)
    used = firsts[:, None] + np.arange(count)
    others = ~np.eye(count, dtype=bool)
    from_knots_s = np.where(others, (times_s[:, None] - knots_s[used])[:, None], 1)
    between_s = np.where(others, knots_s[used][..., None] - knots_s[used][:, None], 1)
    return used, np.prod(from_knots_s / between_s, axis=-1)
