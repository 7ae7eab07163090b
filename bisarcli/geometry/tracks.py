"""Where a platform is at any slow time. Times have any shape, and results add a last axis of xyz."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats


class Track(Protocol):
    @property
    def fixed(self) -> bool: ...

    @property
    def straight(self) -> bool:
        """Known to have a constant velocity."""

    def position(self, time_s: Floats) -> Floats:
        """Metres."""

    def velocity(self, time_s: Floats) -> Floats:
        """Metres a second."""

    def course(self, time_s: Floats, smoothing_s: float) -> tuple[Floats, Floats]:
        """The position and the mean velocity over ``smoothing_s``, which a beam's pointing follows."""

    def require_span(self, first_s: float, last_s: float) -> None:
        """Refuse times at which the position is not known."""


@dataclass(frozen=True)
class AnalyticTrack:
    """Constant acceleration, which is usually zero."""

    position_m: Floats
    velocity_mps: Floats
    acceleration_mps2: Floats

    @property
    def fixed(self) -> bool:
        return self.straight and not self.velocity_mps.any()

    @cached_property
    def straight(self) -> bool:
        return not self.acceleration_mps2.any()

    def position(self, time_s: Floats) -> Floats:
        t = np.ravel(time_s)
        mean_mps = self.velocity_mps[:, None] if self.straight else self._velocities(t / 2)
        return _by_time(self.position_m[:, None] + t * mean_mps, time_s)

    def velocity(self, time_s: Floats) -> Floats:
        return _by_time(self._velocities(np.ravel(time_s)), time_s)

    def _velocities(self, times_s: Floats) -> Floats:
        """[xyz, time]. numpy works along the times far sooner than on three numbers at a time."""
        return self.velocity_mps[:, None] + times_s * self.acceleration_mps2[:, None]

    def course(self, time_s: Floats, smoothing_s: float) -> tuple[Floats, Floats]:
        return self.position(time_s), self.velocity(time_s)

    def require_span(self, first_s: float, last_s: float) -> None:
        pass


def _by_time(axes: Floats, time_s: Floats) -> Floats:
    return np.ascontiguousarray(axes.T).reshape(*np.shape(time_s), 3)


@dataclass(frozen=True)
class ShiftedTrack:
    """A track whose own clock reads slow time plus ``offset_s``."""

    track: Track
    offset_s: float
    fixed = False
    straight = False

    def position(self, time_s: Floats) -> Floats:
        return self.track.position(time_s + self.offset_s)

    def velocity(self, time_s: Floats) -> Floats:
        return self.track.velocity(time_s + self.offset_s)

    def course(self, time_s: Floats, smoothing_s: float) -> tuple[Floats, Floats]:
        return self.track.course(time_s + self.offset_s, smoothing_s)

    def require_span(self, first_s: float, last_s: float) -> None:
        self.track.require_span(first_s + self.offset_s, last_s + self.offset_s)


class SampledTrack:
    """A quintic spline through the rows of a table.

    Beyond its ends it keeps its last mean acceleration. That serves only to find where beams point and to lay out radar
    coordinates: ``require_span`` keeps every pulse inside the table.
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
        inside_s = self._clip(time_s)
        position_m = self._start_m + self._spline(inside_s)
        if (outside := inside_s != time_s).any():
            beyond_s = np.asarray(time_s - inside_s)[outside][:, None]
            mean_mps = np.where(beyond_s < 0, *self._end_velocities) + self._speed_gain(beyond_s) / 2
            position_m[outside] += beyond_s * mean_mps
        return np.asarray(position_m)

    def velocity(self, time_s: Floats) -> Floats:
        inside_s = self._clip(time_s)
        return np.asarray(self._spline(inside_s, 1) + self._speed_gain(np.asarray(time_s - inside_s)[..., None]))

    def _speed_gain(self, beyond_s: Floats) -> Floats:
        return np.asarray(beyond_s * np.where(beyond_s < 0, *self._end_accelerations))

    def course(self, time_s: Floats, smoothing_s: float) -> tuple[Floats, Floats]:
        inside_s = self._clip(time_s)
        before_s = self._clip(inside_s - smoothing_s / 2)
        after_s = self._clip(inside_s + smoothing_s / 2)
        velocity = (self._spline(after_s) - self._spline(before_s)) / np.asarray(after_s - before_s)[..., None]
        return self.position(inside_s) + velocity * np.asarray(time_s - inside_s)[..., None], velocity

    def require_span(self, first_s: float, last_s: float) -> None:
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
