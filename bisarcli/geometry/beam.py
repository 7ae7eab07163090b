"""Stripmap illumination: when each point is lit, and how strongly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.geometry.delay import ORIGIN, lengths, unit
from bisarcli.geometry.tracks import Track
from bisarcli.runtime.arrays import Floats

SINC_WIDTH = 0.8858929413789  # the −3 dB width of sinc(x)
LEAST_OVERLAP = 0.02  # the mean two-way pattern below which two beams are taken to miss each other
_EXPOSURE_PARTS = 512
_ZERO = np.zeros(())
_SECANT_STEPS = 40
_WIDENINGS = 8
_HALVINGS = 48


@dataclass(frozen=True)
class Pointing:
    """A stripmap antenna that is fixed to a moving platform.

    Its one-way amplitude pattern is sinc((sin θ − sin θ₀) · length in wavelengths), where θ is the squint at which it
    sees a point, and θ₀ is that of its boresight.
    """

    track: Track
    smoothing_s: float  # the beam follows the platform's mean velocity over this long
    given_sine: float | None = None  # sin θ₀, if the description gives a squint
    wavelengths: float = 1.0  # the antenna's length
    held_mps: Floats | None = None  # the mean velocity on which a stabilised beam is held

    def _course(self, time_s: Floats) -> tuple[Floats, Floats]:
        position_m, velocity = self.track.course(time_s, self.smoothing_s)
        return position_m, velocity if self.held_mps is None else self.held_mps

    @cached_property
    def boresight_sine(self) -> float:
        """The sine of the boresight's squint θ₀. Unless that is given, the beam points at the origin at time 0."""
        return float(self.squint(ORIGIN, _ZERO)[0]) if self.given_sine is None else self.given_sine

    @property
    def boresight_tangent(self) -> float:
        """The tangent of θ₀."""
        return float(self.boresight_sine / np.sqrt(max(1 - self.boresight_sine**2, 1e-18)))

    def boresight_rad(self, time_s: Floats) -> Floats:
        """Return the boresight's squint [...] at slow times [...], which is θ₀ throughout."""
        return np.full(np.shape(time_s), np.arcsin(self.boresight_sine))

    def squint(self, points_m: Floats, time_s: Floats) -> tuple[Floats, Floats]:
        """Return sin θ [...] of points [..., xyz] at slow times [...], and its change a second on a straight course."""
        position_m, velocity = self._course(time_s)
        sight_m = points_m - position_m
        slant_range_m = np.maximum(lengths(sight_m), 1e-9)
        sine = np.sum(sight_m * unit(velocity), axis=-1) / slant_range_m
        return sine, -lengths(velocity) * (1 - sine**2) / slant_range_m

    def off_boresight_rad(self, points_m: Floats, time_s: Floats) -> Floats:
        """Return by how much [...] the squints of points [..., xyz] exceed the boresight's, at slow times [...]."""
        sine, _ = self.squint(points_m, time_s)
        return np.asarray(np.arcsin(np.clip(sine, -1, 1)) - self.boresight_rad(time_s))

    def time_to_boresight(self, points_m: Floats, time_s: Floats) -> Floats:
        """Return the seconds [...] until points [..., xyz] lie on the boresight, if the platform keeps its course.

        The course is that at the slow times [...]. The result is negative for a point that the boresight has passed.
        """
        along_m, across_m, speed_mps = self.along_and_across(points_m, time_s)
        return np.asarray((along_m - across_m * self.boresight_tangent) / np.maximum(speed_mps, 1e-9))

    def along_and_across(self, points_m: Floats, time_s: Floats) -> tuple[Floats, Floats, Floats]:
        """Return how far points [..., xyz] lie along [...] and from [...] the course at slow times, and its speed."""
        position_m, velocity = self._course(time_s)
        sight_m = points_m - position_m
        along_m = np.einsum("...i,...i", sight_m, unit(velocity))
        across_m = np.sqrt(np.maximum(np.einsum("...i,...i", sight_m, sight_m) - along_m**2, 0))
        return along_m, across_m, lengths(velocity)


class Beam:
    """A stripmap beam: one platform's, or the composite of both platforms' patterns.

    Either way a point is lit for ``duration_s``, centred on the time at which the beam's centre crosses it. Only a
    composite beam is ``shaped``, which means that its gain changes over the exposure.
    """

    def __init__(self, antennas: Sequence[Pointing], duration_s: float | None, shaped: bool) -> None:
        self.antennas = antennas
        self.shaped = shaped
        self.duration_s = duration_s or self._half_power_duration_s()

    def centre_time(self, points_m: Floats) -> Floats:
        """Return the beam centre times [...] of points [..., xyz], in seconds: the middles of their exposures.

        They are found by the secant method, and by bisection where that does not converge.
        """
        guess_s = self._time_to_centre(points_m, _ZERO)
        if len(self.antennas) == 1 and self.antennas[0].track.straight:
            return guess_s
        before_s = _ZERO
        error_before_s = guess_s
        step_s = guess_s
        for _ in range(_SECANT_STEPS):
            time_s = before_s + step_s
            error_s = self._time_to_centre(points_m, time_s)
            found = np.abs(error_s) < 1e-10 * (1 + np.abs(time_s))
            if found.all():
                return np.asarray(time_s)
            slope = (error_before_s - error_s) / np.where(step_s == 0, 1, step_s)
            usable = (np.abs(step_s) > 1e-9) & (slope > 1e-3)
            step_s = np.where(found, 0, error_s / np.where(usable, slope, 1))
            before_s = time_s
            error_before_s = error_s
        time_s = np.array(time_s)
        unsolved = ~found & np.isfinite(guess_s)
        time_s[unsolved] = self._bisected(points_m[unsolved], np.asarray(guess_s)[unsolved], time_s[unsolved])
        return time_s

    def lengths_s(self, points_m: Floats, centres_s: Floats) -> Floats:
        """Return the lengths [...] of the exposures of points [..., xyz] whose beam centre times are ``centres_s``."""
        return np.broadcast_to(self.duration_s, centres_s.shape)

    def _bisected(self, points_m: Floats, guesses_s: Floats, otherwise_s: Floats) -> Floats:
        """Return a time near each guess at which a swinging beam crosses the point, or else ``otherwise_s``."""
        reaches_s = np.full(len(points_m), self.antennas[0].smoothing_s)
        for _ in range(_WIDENINGS):
            low_s = guesses_s - reaches_s
            high_s = guesses_s + reaches_s
            crossed = (self._time_to_centre(points_m, low_s) > 0) & (self._time_to_centre(points_m, high_s) < 0)
            reaches_s = np.where(crossed, reaches_s, 2 * reaches_s)
            if crossed.all():
                break
        for _ in range(_HALVINGS if crossed.any() else 0):
            middle_s = (low_s + high_s) / 2
            early = self._time_to_centre(points_m, middle_s) > 0
            low_s = np.where(early, middle_s, low_s)
            high_s = np.where(early, high_s, middle_s)
        return np.where(crossed, (low_s + high_s) / 2, otherwise_s)

    def roughness_s(self, points_m: Floats, times_s: Floats, lag: int) -> float:
        """Return a bound, in seconds, on the error of interpolating beam centre times near points [point, xyz].

        The interpolation is by cubics through every ``lag``-th of the evenly spaced ``times_s``, and the bound is the
        largest fourth difference. It is infinite if the beam ever swings back, and so may cross a point twice.
        """
        waits_s = self._time_to_centre(points_m[:, None], times_s)
        if not (np.diff(waits_s) < 0).all():
            return np.inf
        worst_s = 0.0
        for step in (lag, math.ceil(0.618 * lag)):  # the golden ratio: no vibration keeps step with both
            differences_s = waits_s
            for _ in range(4):
                differences_s = differences_s[:, step:] - differences_s[:, :-step]
            worst_s = max(worst_s, float(np.abs(differences_s).max()))
        return worst_s

    def gain(self, points_m: Floats, time_s: Floats) -> Floats:
        """Return the two-way amplitude gain [...] towards points [..., xyz] at slow times [...].

        It is scaled to a mean of one over the origin's exposure, and is one throughout unless the beam is ``shaped``.
        """
        return np.asarray(self._pattern(points_m, time_s) / self.mean_pattern)

    @cached_property
    def mean_pattern(self) -> float:
        """The mean over the origin's exposure of the two-way amplitude pattern, whose peak is at most one."""
        mean = float(self.exposure_pattern(ORIGIN).mean())
        if mean < LEAST_OVERLAP:
            raise BisarError("the two beams do not overlap at the origin. Check each antenna's squint_deg.")
        return mean

    def exposure_pattern(self, point_m: Floats) -> Floats:
        """Return the two-way amplitude pattern [part] towards a point [xyz], in equal parts of its exposure."""
        shares = (np.arange(_EXPOSURE_PARTS) + 0.5) / _EXPOSURE_PARTS - 0.5
        return self._pattern(point_m, self.centre_time(point_m) + self.duration_s * shares)

    def _pattern(self, points_m: Floats, time_s: Floats) -> Floats:
        pattern = np.ones(np.broadcast_shapes(points_m.shape[:-1], np.shape(time_s)))
        if not self.shaped:
            return pattern
        for antenna in self.antennas:
            sine, _ = antenna.squint(points_m, time_s)
            pattern *= np.sinc(antenna.wavelengths * (sine - antenna.boresight_sine))
        return pattern

    def _time_to_centre(self, points_m: Floats, time_s: Floats) -> Floats:
        if len(self.antennas) == 1:
            return self.antennas[0].time_to_boresight(points_m, time_s)
        # Near their peaks the patterns are Gaussians in time, whose product peaks at the weighted mean.
        weights = [self._sweep_rate(antenna, points_m, time_s) ** 2 + 1e-300 for antenna in self.antennas]
        waits_s = [antenna.time_to_boresight(points_m, time_s) for antenna in self.antennas]
        return np.asarray(np.average(waits_s, axis=0, weights=weights))

    def _half_power_duration_s(self) -> float:
        """Return how long the two-way pattern stays above half its peak, as one radar's does over its beamwidth."""
        centre_s = self.centre_time(ORIGIN)
        rates = [self._sweep_rate(antenna, ORIGIN, centre_s) for antenna in self.antennas]
        return float(SINC_WIDTH / np.sqrt(np.sum(np.square(rates)) / (2 if self.shaped else 1)))

    @staticmethod
    def _sweep_rate(antenna: Pointing, points_m: Floats, time_s: Floats) -> Floats:
        """Return the change a second of the argument of an antenna's sinc pattern."""
        return np.asarray(antenna.wavelengths * antenna.squint(points_m, time_s)[1])
