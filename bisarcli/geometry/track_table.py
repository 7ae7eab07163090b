"""The tables that give a track or the pulse times."""

import functools
from dataclasses import dataclass

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.geometry.tables import Table, format_table, parse_table
from bisarcli.runtime.arrays import Floats

_LOCAL = ("x_m", "y_m", "z_m")
_ALIASES = {"t": "time_s", "time": "time_s", "t_s": "time_s", "x": "x_m", "y": "y_m", "z": "z_m"}


@dataclass(frozen=True)
class TrackRows:
    """Positions [row, xyz] in the scene's frame. Without times there is one row a pulse."""

    positions_m: Floats
    times_s: Floats | None = None

    def text(self) -> str:
        times = {} if self.times_s is None else {"time_s": self.times_s}
        return format_table(times | dict(zip(_LOCAL, self.positions_m.T, strict=True)))


@functools.lru_cache(maxsize=8)
def parse_track(text: str) -> TrackRows:
    table = parse_table(text, [_LOCAL], _ALIASES)
    positions_m = np.column_stack([table.numbers(name) for name in _LOCAL])
    if "time_s" in table.cells:
        return TrackRows(positions_m, _times(table))
    if unread := [name for name in table.cells if "time" in name or name.startswith("t_")]:
        raise BisarError(f"the column {unread[0]} looks like a time. Name it time_s, and give it in seconds.")
    return TrackRows(positions_m)


def parse_pulse_times(text: str) -> Floats:
    return _times(parse_table(text, [("time_s",)], _ALIASES))


def _times(table: Table) -> Floats:
    times_s = table.numbers("time_s")
    if (backwards := np.flatnonzero(np.diff(times_s) <= 0)).size:
        raise BisarError(
            f"line {table.lines[backwards[0] + 1]}: the time does not increase. Sort the rows, and delete repeats."
        )
    return times_s
