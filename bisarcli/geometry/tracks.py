"""Where a platform is at any slow time. Times have any shape, and results add a last axis of xyz."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats


class Track(Protocol):
    """Where a platform or its antenna is in the scene's frame, as a function of slow time."""

    @property
    def fixed(self) -> bool:
        """Whether it never moves."""

    @property
    def straight(self) -> bool:
        """Whether it is known to have a constant velocity, which may be zero."""

    def position(self, time_s: Floats) -> Floats:
        """Return the position [..., xyz] in metres, at slow times [...]."""

    def velocity(self, time_s: Floats) -> Floats:
        """Return the velocity [..., xyz] in m/s, at slow times [...]."""

    def course(self, time_s: Floats, smoothing_s: float) -> tuple[Floats, Floats]:
        """Return the position and the mean velocity over ``smoothing_s``, each [..., xyz], at slow times [...].

        A stripmap beam's pointing follows these.
        """

    def require_span(self, first_s: float, last_s: float) -> None:
        """Raise a BisarError unless the position is known from ``first_s`` to ``last_s``."""


@dataclass(frozen=True)
class AnalyticTrack:
    """A ``Track`` with a constant acceleration, which is usually zero. The vectors [xyz] are those at slow time 0."""

    position_m: Floats
    velocity_mps: Floats
    acceleration_mps2: Floats

    @property
    def fixed(self) -> bool:
        """Whether the platform has neither a velocity nor an acceleration."""
        return self.straight and not self.velocity_mps.any()

    @cached_property
    def straight(self) -> bool:
        """Whether the platform keeps one velocity."""
        return not self.acceleration_mps2.any()

    def position(self, time_s: Floats) -> Floats:
        """Return the position [..., xyz] in metres, at slow times [...]."""
        t = np.ravel(time_s)
        mean_mps = self.velocity_mps[:, None] if self.straight else self._velocities(t / 2)
        return _by_time(self.position_m[:, None] + t * mean_mps, time_s)

    def velocity(self, time_s: Floats) -> Floats:
        """Return the velocity [..., xyz] in m/s, at slow times [...]."""
        return _by_time(self._velocities(np.ravel(time_s)), time_s)

    def _velocities(self, times_s: Floats) -> Floats:
        """Return the velocities as [xyz, time], since numpy is far quicker along the times than along xyz."""
        return self.velocity_mps[:, None] + times_s * self.acceleration_mps2[:, None]

    def course(self, time_s: Floats, smoothing_s: float) -> tuple[Floats, Floats]:
        """Return the position and the velocity, each [..., xyz]. Here the velocity is its own mean."""
        return self.position(time_s), self.velocity(time_s)

    def require_span(self, first_s: float, last_s: float) -> None:
        """Accept any slow times, since a formula covers them all."""
        pass


def _by_time(axes: Floats, time_s: Floats) -> Floats:
    """Return vectors [xyz, time] as [..., xyz], in the shape of the times."""
    return np.ascontiguousarray(axes.T).reshape(*np.shape(time_s), 3)


@dataclass(frozen=True)
class ShiftedTrack:
    """A track whose own clock reads slow time plus ``offset_s``."""

    track: Track
    offset_s: float
    fixed = False
    straight = False

    def position(self, time_s: Floats) -> Floats:
        """Return the position [..., xyz] in metres, at slow times [...]."""
        return self.track.position(time_s + self.offset_s)

    def velocity(self, time_s: Floats) -> Floats:
        """Return the velocity [..., xyz] in m/s, at slow times [...]."""
        return self.track.velocity(time_s + self.offset_s)

    def course(self, time_s: Floats, smoothing_s: float) -> tuple[Floats, Floats]:
        """Return the position and the mean velocity over ``smoothing_s``, each [..., xyz], at slow times [...]."""
        return self.track.course(time_s + self.offset_s, smoothing_s)

    def require_span(self, first_s: float, last_s: float) -> None:
        """Raise a BisarError unless the track, on its own clock, covers these slow times."""
        self.track.require_span(first_s + self.offset_s, last_s + self.offset_s)


class SampledTrack:
    """A ``Track`` that is a quintic spline through a table's times [row] and positions [row, xyz].

    A table of five rows or fewer has a lower degree. Beyond its ends the track keeps its last mean acceleration. That
    serves only to find where beams point and to lay out radar coordinates: ``require_span`` keeps every pulse inside
    the table.
    """

    straight = False

    def __init__(self, times_s: Floats, positions_m: Floats) -> None:
        from scipy.interpolate import make_interp_spline  # slow to import, and straight tracks do without

        if len(times_s) < 2:
            raise BisarError("it has one row. Give at least two, or position_m and velocity_mps.")
        self.times_s = times_s
        self.fixed = bool(np.all(positions_m == positions_m[0]))
        self._start_m = positions_m[0]
        degree = 5 if len(times_s) > 5 else min(3, len(times_s) - 1)
        self._spline = make_interp_spline(times_s, positions_m - self._start_m, k=degree)
        span_s = min(2.0, (times_s[-1] - times_s[0]) / 2)
        ends_s = np.array([[times_s[0], times_s[0] + span_s], [times_s[-1] - span_s, times_s[-1]]])
        self._end_velocities = self._spline(times_s[[0, -1]], 1)
        self._end_accelerations = np.diff(self._spline(ends_s, 1), axis=1)[:, 0] / span_s

    def position(self, time_s: Floats) -> Floats:
        """Return the position [..., xyz] in metres, at slow times [...]."""
        inside_s = self._clip(time_s)
        position_m = self._start_m + self._spline(inside_s)
        outside = inside_s != time_s
        if outside.any():
            beyond_s = np.asarray(time_s - inside_s)[outside][:, None]
            mean_mps = np.where(beyond_s < 0, *self._end_velocities) + self._speed_gain(beyond_s) / 2
            position_m[outside] += beyond_s * mean_mps
        return np.asarray(position_m)

    def velocity(self, time_s: Floats) -> Floats:
        """Return the velocity [..., xyz] in m/s, at slow times [...]."""
        inside_s = self._clip(time_s)
        return np.asarray(self._spline(inside_s, 1) + self._speed_gain(np.asarray(time_s - inside_s)[..., None]))

    def _speed_gain(self, beyond_s: Floats) -> Floats:
        """Return the velocity that is gained by so long after the table's end, or if negative before its start."""
        return np.asarray(beyond_s * np.where(beyond_s < 0, *self._end_accelerations))

    def course(self, time_s: Floats, smoothing_s: float) -> tuple[Floats, Floats]:
        """Return the position and the mean velocity over ``smoothing_s``, each [..., xyz], at slow times [...].

        The mean is over only what the table covers, and beyond the table the course runs straight on.
        """
        inside_s = self._clip(time_s)
        before_s = self._clip(inside_s - smoothing_s / 2)
        after_s = self._clip(inside_s + smoothing_s / 2)
        velocity = (self._spline(after_s) - self._spline(before_s)) / np.asarray(after_s - before_s)[..., None]
        return self.position(inside_s) + velocity * np.asarray(time_s - inside_s)[..., None], velocity

    def require_span(self, first_s: float, last_s: float) -> None:
        """Raise a BisarError unless the table covers these slow times, to within rounding."""
        start_s, end_s = self.times_s[[0, -1]]
        slack_s = 1e-6 + 1e-3 * float(np.diff(self.times_s).min())
        if first_s < start_s - slack_s or last_s > end_s + slack_s:
            raise BisarError(
                f"it covers {start_s:.9g} to {end_s:.9g} s, and the pulses leave from {first_s:.9g} to "
                f"{last_s:.9g} s. Tracks are not extrapolated: give a longer one, or correct the pulse times or "
                "track_time_offset_s. If the log has a clock of its own, `bisar calibrate` finds that offset."
            )

    def _clip(self, time_s: Floats) -> Floats:
        return np.asarray(np.minimum(np.maximum(time_s, self.times_s[0]), self.times_s[-1]))
