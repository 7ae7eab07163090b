"""Which way a platform points at any slow time, and where that puts an antenna on a lever arm."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from bisarcli.description.attitude import FORWARD, RIGHT, body_axes, compass_axes
from bisarcli.description.geodesy import LocalFrame
from bisarcli.description.schema import Origin
from bisarcli.errors import BisarError
from bisarcli.geometry.delay import unit
from bisarcli.geometry.tracks import AnalyticTrack, SampledTrack, Track
from bisarcli.runtime.arrays import Floats

_AT_REST = 1e-6  # metres a second, or a row, below which a velocity has no direction
_STEP_S = 1e-4  # of the difference that gives the antenna's swing


class Attitude(Protocol):
    """Which way a platform points, as a function of slow time."""

    def axes(self, time_s: Floats) -> Floats:
        """Return the unit vectors [..., (forward, right, down), xyz] in the scene's frame, at slow times [...]."""


class LoggedAttitude:
    """An attitude from a log's times [row] and angles [row, (heading, pitch, roll)], in degrees.

    It is a spline through the rows' axes, which unlike their angles never wrap. It is held beyond the log's ends.
    """

    def __init__(self, times_s: Floats, angles_deg: Floats) -> None:
        from scipy.interpolate import make_interp_spline  # slow to import

        self._span_s = times_s[0], times_s[-1]
        self._spline = make_interp_spline(times_s, body_axes(angles_deg), k=min(3, len(times_s) - 1))

    def axes(self, time_s: Floats) -> Floats:
        """Return the unit vectors [..., (forward, right, down), xyz] in the scene's frame, at slow times [...]."""
        between = self._spline(np.clip(time_s, *self._span_s))
        forward = unit(between[..., FORWARD, :])
        down = unit(np.cross(forward, between[..., RIGHT, :]))
        return np.stack([forward, np.cross(down, forward), down], axis=-2)


@dataclass(frozen=True)
class LevelAttitude:
    """The attitude of a platform that is level and heads along its velocity.

    With an ``origin``, level means that of the Earth beneath the platform. Without one, it means the plane z = 0.
    """

    role: str
    track: Track
    origin: Origin | None

    def axes(self, time_s: Floats) -> Floats:
        """Return the unit vectors [..., (forward, right, down), xyz] in the scene's frame, at slow times [...]."""
        time_s = np.asarray(time_s, dtype=float)
        down = self.down(time_s)
        right = self._right(time_s)
        resting = np.linalg.norm(right, axis=-1) < _AT_REST
        if resting.any():
            right[resting] = np.cross(down[resting], self.track.velocity(self._when_moving(time_s[resting])))
        right = unit(right)
        return np.stack([np.cross(right, down), right, down], axis=-2)

    def down(self, time_s: Floats) -> Floats:
        """Return the unit vectors [..., xyz] that point straight down, at slow times [...]. They need no heading."""
        if self.origin is None:
            return np.broadcast_to([0.0, 0.0, -1.0], (*time_s.shape, 3))
        return -compass_axes(LocalFrame(self.origin), self.track.position(time_s))[..., 2, :]

    def _right(self, time_s: Floats) -> Floats:
        """Return vectors [..., xyz] to the platform's right, as long as the level part of its velocity."""
        return np.cross(self.down(time_s), self.track.velocity(time_s))

    def _when_moving(self, time_s: Floats) -> Floats:
        """Return the times whose headings a platform at rest takes: when it next moves, or else last moved."""
        times_s = self.track.times_s if isinstance(self.track, SampledTrack) else np.unique(time_s) + 1
        moving_s = times_s[np.linalg.norm(self._right(times_s), axis=-1) >= _AT_REST]
        if not moving_s.size:
            raise BisarError(
                f"the {self.role} does not move over the ground, so it has no heading. Give it a track with the "
                "column heading_deg, or remove what needs one: its lever_arm_m, a channel's offset, or its antenna's "
                "pointing."
            )
        return np.asarray(moving_s[np.minimum(np.searchsorted(moving_s, time_s), len(moving_s) - 1)])


def antenna_track(logged: Track, attitude: Attitude, lever_arm_m: Floats) -> Track:
    """Return the track of an antenna that lies ``lever_arm_m`` [(forward, right, down)] from the logged point."""
    if not lever_arm_m.any():
        return logged
    if isinstance(logged, AnalyticTrack) and logged.straight:
        arm_m = lever_arm_m * [0, 0, -1]
        if not logged.fixed or lever_arm_m[:2].any():
            arm_m = lever_arm_m @ attitude.axes(np.zeros(()))
        return AnalyticTrack(logged.position_m + arm_m, logged.velocity_mps, logged.acceleration_mps2)
    return MountedTrack(logged, attitude, lever_arm_m)


@dataclass(frozen=True)
class MountedTrack:
    """The ``Track`` of an antenna on a lever arm [(forward, right, down)], which turns with its platform."""

    logged: Track
    attitude: Attitude
    lever_arm_m: Floats
    straight = False

    @cached_property
    def fixed(self) -> bool:
        """Whether the antenna stands still. It does not if its arm turns about a fixed point."""
        if not isinstance(self.logged, SampledTrack) or not self.logged.fixed:
            return False
        return bool(np.ptp(self._arm_m(self.logged.times_s), axis=0).max() < 1e-9)

    def position(self, time_s: Floats) -> Floats:
        """Return the antenna's position [..., xyz] in metres, at slow times [...]."""
        return self.logged.position(time_s) + self._arm_m(time_s)

    def velocity(self, time_s: Floats) -> Floats:
        """Return the antenna's velocity [..., xyz] in m/s, the arm's swing included, at slow times [...]."""
        return self.logged.velocity(time_s) + self._swing_mps(time_s, _STEP_S)

    def course(self, time_s: Floats, smoothing_s: float) -> tuple[Floats, Floats]:
        """Return the antenna's position, and its mean velocity over ``smoothing_s``, each [..., xyz]."""
        position_m, velocity = self.logged.course(time_s, smoothing_s)
        return position_m + self._arm_m(time_s), velocity + self._swing_mps(time_s, max(smoothing_s, _STEP_S))

    def require_span(self, first_s: float, last_s: float) -> None:
        """Raise a BisarError unless the logged track covers these slow times."""
        self.logged.require_span(first_s, last_s)

    def _arm_m(self, time_s: Floats) -> Floats:
        return np.asarray(self.lever_arm_m @ self.attitude.axes(time_s))

    def _swing_mps(self, time_s: Floats, over_s: float) -> Floats:
        before_s = np.asarray(time_s - over_s / 2)
        after_s = np.asarray(time_s + over_s / 2)
        if isinstance(self.logged, SampledTrack):  # the attitude is known only within the log
            first_s, last_s = self.logged.times_s[[0, -1]]
            before_s = np.clip(before_s, first_s, last_s - _STEP_S)
            after_s = np.clip(after_s, first_s + _STEP_S, last_s)
        return np.asarray((self._arm_m(after_s) - self._arm_m(before_s)) / np.asarray(after_s - before_s)[..., None])
