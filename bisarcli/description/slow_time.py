"""Moving slow time 0, with everything that is counted from it."""

from dataclasses import replace
from decimal import Decimal

import numpy as np

from bisarcli.description.dates import date_text, exact, instant
from bisarcli.description.logs.times import UNIX_SPAN_S, absolute_zero_s
from bisarcli.description.schema import Description, Platform, Recording
from bisarcli.description.tables import format_table
from bisarcli.description.track_table import orbit_of, stored_log
from bisarcli.errors import BisarError

_STARTS = ("first_pulse_s", "start_s")
_FARTHEST_M = 1e9


def from_the_epoch(recording: Recording) -> Recording:
    """Return the recording with its start in slow time, if that was a Unix or GPS time near the epoch."""
    for key in _STARTS:
        start_s = getattr(recording, key)
        if start_s and start_s > UNIX_SPAN_S[0] and recording.epoch:
            zero_s = absolute_zero_s(start_s, instant(recording.epoch))
            recording = recording.changed(**{key: float(exact(start_s) - zero_s)})
    return recording


def with_zero_at(description: Description, zero_s: Decimal) -> Description:
    """Return the same acquisition, with slow time counted from the instant that was ``zero_s``."""
    from bisarcli.description.logs.reading import read_pulse_times  # slow to import

    recording = description.recording
    changes: dict[str, object] = {
        key: float(exact(start_s) - zero_s) for key in _STARTS if (start_s := getattr(recording, key)) is not None
    }
    if recording.pulse_times is not None:
        changes["pulse_times"] = format_table({"time_s": read_pulse_times(recording.pulse_times, None).since(zero_s)})
    if recording.epoch is not None:
        changes["epoch"] = date_text(instant(recording.epoch).unix_s + zero_s)
    elif UNIX_SPAN_S[0] < zero_s < UNIX_SPAN_S[1]:
        changes["epoch"] = date_text(zero_s)
    roles = [role for role in description.platforms if getattr(description, role)]
    platforms = {role: _moved(description, role, zero_s) for role in roles}
    return description.changed(recording=recording.changed(**changes), **platforms)


def _moved(description: Description, role: str, zero_s: Decimal) -> Platform:
    """Return a platform with its times counted from ``zero_s``."""
    platform = description.platforms[role]
    if platform.track_correction is not None:
        platform = platform.changed(track_correction=_table_from(platform.track_correction, zero_s))
    if platform.track is None:
        return _flown(platform, role, float(zero_s))
    if orbit_of(description, role):  # it is dated, and the epoch moves
        return platform
    offset_s = exact(platform.track_time_offset_s or 0)
    if abs(offset_s + zero_s) < abs(zero_s):  # the offset was what brought the log's clock to the pulses'
        return platform.changed(track_time_offset_s=float(offset_s + zero_s))
    return platform.changed(track=_table_from(platform.track, zero_s))


def _table_from(text: str, zero_s: Decimal) -> str:
    """Return a stored track with its times counted from ``zero_s``."""
    log = stored_log(text)
    return replace(log, times=log.times and log.times.counted_from(zero_s)).text()


def _flown(platform: Platform, role: str, time_s: float) -> Platform:
    """Return a platform that has no track, with the position and velocity that it has at ``time_s``."""
    motion = (platform.position_m, platform.velocity_mps, platform.acceleration_mps2 or (0, 0, 0))
    position_m, velocity, acceleration = np.array(motion, float)
    position_m += time_s * (velocity + acceleration * time_s / 2)
    if np.abs(position_m).max() > _FARTHEST_M:
        raise BisarError(
            f"{role}.position_m is at slow time 0, and the pulses leave {time_s:.0f} s from then. Count the pulses' "
            "times from when it was there, or give it a track."
        )
    velocity += acceleration * time_s
    return platform.changed(position_m=tuple(position_m.tolist()), velocity_mps=tuple(velocity.tolist()))
