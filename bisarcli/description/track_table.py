"""The tables of tracks and pulse times that a description holds, once its logs are read in."""

import functools
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np

from bisarcli.description.dates import exact
from bisarcli.description.orbits import Orbit, parse_orbit
from bisarcli.description.schema import Description
from bisarcli.errors import BisarError, about
from bisarcli.runtime.arrays import Floats

if TYPE_CHECKING:  # the readers are slow to import, and straight tracks do without
    from bisarcli.description.logs.reading import NavigationLog


@dataclass(frozen=True)
class TrackRows:
    """A track's positions [row, xyz] in the scene's frame, at slow times [row].

    Without times there is one row a pulse.
    """

    positions_m: Floats
    times_s: Floats | None = None
    attitude_deg: Floats | None = None  # [row, (heading, pitch, roll)], with y as north and z as up

    def text(self) -> str:
        """Return the rows as the CSV table that a description holds as a track."""
        from bisarcli.description.logs.reading import NavigationLog
        from bisarcli.description.logs.times import Times

        times = None if self.times_s is None else Times(self.times_s)
        return NavigationLog(self.positions_m, times, self.attitude_deg, np.arange(len(self.positions_m)), []).text()


def is_stored(text: str) -> bool:
    """Return whether a table has the header that a product gives it, so that its frame is the scene's."""
    return text.startswith(("time_s,x_m,y_m,z_m", "x_m,y_m,z_m"))


@functools.lru_cache(maxsize=8)
def stored_log(text: str) -> "NavigationLog":
    """Parse a table that a description holds. The result is cached, so its arrays must not be changed."""
    from bisarcli.description.logs.reading import LogOptions, read_log

    return read_log(text, LogOptions(frame="enu" if is_stored(text) else None))


def parse_track(text: str, offset_s: float | None = None) -> TrackRows:
    """Return the rows of a description's track, in slow time, which is the table's time less ``offset_s``."""
    log = stored_log(text)
    if offset_s and log.times is None:
        raise BisarError("it has no times for track_time_offset_s to shift. Add a time_s column, or remove that key.")
    times_s = None if log.times is None else log.times.since(exact(offset_s or 0))
    return TrackRows(log.positions_m, times_s, log.attitude_deg)


def track_rows(description: Description) -> dict[str, TrackRows]:
    """Return the rows, in slow time, of each platform whose track is a table, by role."""
    rows = {}
    for role, platform in description.platforms.items():
        if platform.track is not None and orbit_of(description, role) is None:
            with about(f"{role}.track"):
                rows[role] = parse_track(platform.track, platform.track_time_offset_s)
    return rows


def orbit_of(description: Description, role: str) -> Orbit | None:
    """Return a platform's orbit, or None if its track is not one."""
    platform = description.platforms[role]
    if platform.track is None:
        return None
    with about(f"{role}.track"):
        return parse_orbit(platform.track, platform.satellite, description.recording.epoch)


def parse_pulse_times(text: str) -> Floats:
    """Return the slow time [pulse] at which each pulse leaves, from the table in recording.pulse_times."""
    from bisarcli.description.logs.reading import read_pulse_times

    return read_pulse_times(text, None).since(Decimal(0))
