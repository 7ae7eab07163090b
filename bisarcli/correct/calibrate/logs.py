"""The logs whose clocks may be wrong, and the geometry for any offset of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.correct.autofocus.chips import TINY
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import RECEIVER, TRANSMITTER, Stations
from bisarcli.runtime.arrays import Floats

PLATFORMS = ("auto", "transmitter", "receiver", "both", "none")
# The step of a numerical derivative by the time offset. An aircraft moves a decimetre in it, over which its track is
# straight, and which is far above the rounding of a float64 range.
DERIVATIVE_STEP_S = 1e-3
# The times at which a log's speed is read. A flight that fills a twentieth of its log still has a dozen of them.
_SPEED_SAMPLES = 256


@dataclass(frozen=True)
class Logs:
    """The platforms whose logs share a clock. A shift is what is added to their described time offsets."""

    acquisition: Acquisition
    roles: tuple[str, ...] = ()

    @cached_property
    def shift_limits_s(self) -> tuple[float, float]:
        """The least and the greatest shift with which the logs cover the pulses."""
        timing = self.acquisition.timing
        log_ends_s = []
        for role in self.roles:
            times_s = timing.track_rows[role].times_s
            if times_s is not None:
                log_ends_s.append(times_s[[0, -1]])
        if not log_ends_s:
            return 0.0, 0.0
        limits_s = np.array(log_ends_s) - timing.pulse_times_s[[0, -1]]
        return float(limits_s[:, 0].max()), float(limits_s[:, 1].min())

    @property
    def cover_pulses(self) -> bool:
        """Whether the logs cover the pulses with their described offsets."""
        return not self.acquisition.platforms.out_of_time

    def offset_s(self, role: str, shift_s: float) -> float:
        """Return the ``track_time_offset_s`` that a platform has after a shift."""
        return (self.acquisition.description.platforms[role].track_time_offset_s or 0.0) + shift_s

    def stations(self, times_s: Floats, shifts_s: Floats | float) -> Stations:
        """Return both platforms at some slow times, with these logs shifted. The times and the shifts broadcast."""
        platforms = self.acquisition.platforms
        if not self.roles:
            shifts_s = np.zeros_like(shifts_s)
        table = platforms.stations_at(times_s + shifts_s).table
        if self.acquisition.description.receiver and len(self.roles) == 1:
            unshifted = slice(RECEIVER.start, None) if self.roles == ("transmitter",) else TRANSMITTER
            table[..., unshifted] = platforms.stations_at(times_s).table[..., unshifted]
        return Stations(table)

    @cached_property
    def usual_speed_mps(self) -> float:
        """The faster platform's mean speed, weighted by distance so that its time at rest does not count."""
        timing = self.acquisition.timing
        speeds_mps = []
        for role, track in self.acquisition.platforms.tracks.items():
            rows = timing.track_rows.get(role)
            logged_s = timing.pulse_times_s if rows is None or rows.times_s is None else rows.times_s
            times_s, step_s = np.linspace(logged_s[0], logged_s[-1], _SPEED_SAMPLES, retstep=True)
            steps_m = np.linalg.norm(np.diff(track.position(times_s), axis=0), axis=1)
            speeds_mps.append(np.average(steps_m, weights=steps_m + TINY) / step_s)
        return float(max(speeds_mps))


def suspect_logs(acquisition: Acquisition, platform: str) -> list[Logs]:
    """Return each choice of logs to search: either platform's, or both on one clock. A choice may hold no log."""
    if platform not in PLATFORMS:
        raise BisarError(f"platform is one of {', '.join(PLATFORMS)}.")
    given = ("transmitter", "receiver") if acquisition.description.receiver else ("transmitter",)
    out_of_time = set(acquisition.platforms.out_of_time) & set(given)
    choices = []
    for roles in _groups_of_roles(acquisition, platform, given):
        logs = Logs(acquisition, roles)
        least_s, greatest_s = logs.shift_limits_s
        if out_of_time <= set(roles) and (logs.cover_pulses or least_s <= greatest_s):
            choices.append(logs)
    if not choices:
        raise BisarError(
            f"no offset that is being fitted makes the log of the {' and of the '.join(sorted(out_of_time))} cover the "
            "pulses. Leave --platform out, or give a rough track_time_offset_s."
        )
    return choices


def _groups_of_roles(acquisition: Acquisition, platform: str, given: tuple[str, ...]) -> list[tuple[str, ...]]:
    timed = tuple(role for role in given if _has_a_clock_of_its_own(acquisition, role))
    if platform == "auto":
        return [timed] if len(timed) < 2 else [("transmitter",), ("receiver",), timed]
    if platform == "none":
        return [()]
    roles = (platform,) if platform in given else given
    for role in roles:
        if role not in timed:
            raise BisarError(
                f"the {role} has no log whose time offset can be fitted. That needs a track with a time_s "
                "column, the pulses' own times, and echoes that keep their whole delay. Leave --platform out."
            )
    return [roles]


def _has_a_clock_of_its_own(acquisition: Acquisition, role: str) -> bool:
    rows = acquisition.timing.track_rows.get(role)
    recording = acquisition.recording
    if rows is None or rows.times_s is None or acquisition.platforms.tracks[role].fixed:
        return False
    # Where the origin's delay was taken out, somebody has already tied the track to the pulses.
    return recording.phase_reference != "origin" and bool(acquisition.description.radar.prf_hz or recording.pulse_times)
