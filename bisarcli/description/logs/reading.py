"""From the text of any navigation log to its usable rows, in order of time and in the scene's frame."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bisarcli.description.attitude import angles_of, body_axes, compass_axes
from bisarcli.description.geodesy import LocalFrame
from bisarcli.description.logs.cell_units import with_bare_numbers
from bisarcli.description.logs.clocks import log_times
from bisarcli.description.logs.columns import Columns, find_table
from bisarcli.description.logs.dialects import in_plain_names, read_dataflash
from bisarcli.description.logs.evidence import columns_of, fix_changes, without_a_fix
from bisarcli.description.logs.gpx import read_gpx
from bisarcli.description.logs.motive import is_motive, motive_table
from bisarcli.description.logs.nmea import read_nmea
from bisarcli.description.logs.order import require_increasing, rows_in_order
from bisarcli.description.logs.positions import HORIZONTAL, PositionReader, position_quantities
from bisarcli.description.logs.rtklib import read_rtklib
from bisarcli.description.logs.times import CLOCKS, Times, read_times
from bisarcli.description.schema import Origin
from bisarcli.description.tables import (
    Table,
    format_table,
    is_empty,
    normalise,
    possible_headers,
    sparing_faulty_rows,
    table_lines,
)
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats, Integers

# Each gives None for a text that is not in its format.
_FORMATS: tuple[Callable[[str], Table | None], ...] = (read_gpx, read_rtklib, read_dataflash, read_nmea)
_BINARY = {
    "ULog": "a PX4 log. Convert it with ulog2csv, and give the CSV file of its positions",
    "£•": "an ArduPilot log. Convert it with mavlogdump.py, and give the CSV file of its positions",
    "\x1f‹": "compressed. Unpack it with gunzip",
}
_ANGLES = ("heading", "pitch", "roll")


@dataclass(frozen=True)
class LogOptions:
    """What the geometry file says about a log."""

    origin: Origin | None = None
    epoch: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # our name for a column, to its name or number in the log
    frame: str | None = None
    geoid_m: float | None = None
    own_clock: bool = False  # its times are numbers on the clock of track_time_offset_s, however large
    time_offset_s: float | None = None  # track_time_offset_s


@dataclass(frozen=True)
class NavigationLog:
    """The usable rows of a platform's log, earliest first, with positions in metres in the scene's frame."""

    positions_m: Floats  # [row, xyz]
    times: Times | None  # None if there is one row a pulse
    attitude_deg: Floats | None  # [row, (heading, pitch, roll)], with y as north and z as up
    lines: Integers  # where each row stands in the file
    notes: list[str]  # what was skipped or assumed, for the user
    fix_changes: Mapping[int, str] = field(default_factory=dict)  # in words, by the first line with the new quality

    def only(self, rows: Integers) -> "NavigationLog":
        """Return the log of these rows, in this order, without its notes."""
        times = None if self.times is None else self.times.only(rows)
        attitude_deg = None if self.attitude_deg is None else self.attitude_deg[rows]
        return NavigationLog(self.positions_m[rows], times, attitude_deg, self.lines[rows], [])

    def text(self) -> str:
        """Return the log as the CSV table that a product stores."""
        columns = {} if self.times is None else {"time_s": self.times.cells()}
        columns |= zip(("x_m", "y_m", "z_m"), self.positions_m.T, strict=True)
        if self.attitude_deg is not None:
            columns |= zip((f"{name}_deg" for name in _ANGLES), self.attitude_deg.T, strict=True)
        return format_table(columns)


def read_log(text: str, options: LogOptions) -> NavigationLog:
    """Read a navigation log in any of the formats of docs/how-to/logs.md, which is told from its text."""
    named = {ours: normalise(theirs) for ours, theirs in options.columns.items()}
    columns = columns_of(_table(text, named), named, options.geoid_m is not None)
    if columns.first_of(CLOCKS) is None:  # it has one row a pulse, and can spare none
        if lines := columns.table.cut_lines:
            raise BisarError(f"line {lines[0]}: it is cut short or runs on. Complete or delete that row.")
        return _log(columns, options)
    return sparing_faulty_rows(_usable_rows(columns), lambda table: _log(Columns(table, named), options))


def _log(columns: Columns, options: LogOptions) -> NavigationLog:
    table = columns.table
    with np.errstate(all="ignore"):  # damaged values are refused by their size
        positions = PositionReader(columns, options.origin, options.frame, options.geoid_m).read()
        times = log_times(columns, options.epoch, options.own_clock, options.time_offset_s)
    if times is None and (unread := [name for name in table.cells if "time" in name or name.startswith("t_")]):
        raise BisarError(
            f"the column {unread[0]} looks like a time. Name it time_s, or give track_columns: "
            f"{{time_s: {unread[0]}}}. For another unit or clock, use a name such as time_ms, utc or gps_time."
        )
    log = NavigationLog(positions.positions_m, times, None, np.array(table.lines), [])
    rows: Integers = np.arange(len(table.lines))
    if times is not None:
        rows = rows_in_order(times.rest_s, log.positions_m, log.lines, table.notes)
    log = log.only(rows)
    angles_deg = [_angle_deg(columns, name, rows, log) for name in _ANGLES]
    attitude_deg = _attitude(log, angles_deg, options.origin if positions.on_the_earth else None)
    return replace(log, attitude_deg=attitude_deg, notes=table.notes, fix_changes=fix_changes(table, rows))


def _table(text: str, named: Mapping[str, str]) -> Table:
    """Return a log's cells as a table with plain column names, whatever its format."""
    if not text.strip():
        raise BisarError("it is empty. Save or copy it again.")
    for start, what in _BINARY.items():
        if text.startswith(start):
            raise BisarError(f"it is {what}.")
    if is_motive(text) and not named:
        return motive_table(text)
    table = next(filter(None, (read(text) for read in _FORMATS)), None)
    if table is not None and named:
        raise BisarError("its format says what each column holds. Remove track_columns.")
    table = table or find_table(text, HORIZONTAL, named, log=True)
    if table is None:
        raise BisarError(_no_header(text, named))
    kept = {name: table.cells[name] for name in named.values() if name in table.cells}
    if missing := set(named.values()) - kept.keys():
        raise BisarError(f"track_columns names {min(missing)}, and the table has no such column. Correct it.")
    table = table if len(kept) > 2 else in_plain_names(table)
    return replace(table, cells=table.cells | kept)


def _no_header(text: str, named: Mapping[str, str]) -> str:
    """Return the message for a table whose header names no position."""
    headers = (header.names for header in possible_headers(table_lines(text)))
    names = max(headers, key=lambda names: sum(name[:1].isalpha() for name in names), default=[])
    found = f" Its columns seem to be {', '.join(names[:12])[:150]}." if any(map(str.isalpha, names)) else ""
    if named:
        return f"no header row has all of {', '.join(named.values())}, with a position among them.{found}"
    return (
        f"no header row names a position, such as x_m, y_m, z_m or lat, lon, height.{found} Name the columns by their "
        "headings or numbers, as in track_columns: {time_s: 1, x_m: 2, y_m: 3, z_m: 4}."
    )


def _usable_rows(columns: Columns) -> Table:
    """Return a table with times, less its rows that have no value or no fix, and note how many those were."""
    table = columns.table
    needed = (str(columns.first_of(CLOCKS)), *position_quantities(columns))
    empty = np.array([list(map(is_empty, columns.texts(quantity))) for quantity in needed]).any(axis=0)
    unfixed = without_a_fix(columns, needed[1:])
    lines = np.array(table.lines)
    skipped = {"with no fix": lines[unfixed], "empty": lines[empty & ~unfixed], "damaged": np.array(table.cut_lines)}
    counts = ", ".join(f"{len(at):,} {why} (from line {at[0]})" for why, at in skipped.items() if len(at))
    if (empty | unfixed).all():
        raise BisarError(f"none of its rows has a time and a position: {counts}.")
    if not counts:
        return table
    total = len(lines) + len(table.cut_lines)
    table.notes.append(f"skipped {sum(map(len, skipped.values())):,} of {total:,} rows: {counts}.")
    return table.only(np.flatnonzero(~(empty | unfixed)).tolist())


def _abscissa(log: NavigationLog) -> Floats:
    """Return what to interpolate against: each row's time, or its number if the log has no times."""
    return np.arange(len(log.lines), dtype=float) if log.times is None else log.times.rest_s


def _angle_deg(columns: Columns, quantity: str, rows: Integers, log: NavigationLog) -> Floats | None:
    """Return an angle [row] from its first column that holds numbers. Gaps are interpolated the short way round."""
    abscissa = _abscissa(log)
    for column in columns.all:
        if column.quantity != quantity:
            continue
        angles_deg = columns.table.numbers_or_nan(column.name)[rows].clip(-1e9, 1e9) * (column.scale or 1)
        known = np.isfinite(angles_deg)
        if known.any():
            interpolated_deg = np.interp(abscissa, abscissa[known], np.unwrap(angles_deg[known], period=360))
            return np.asarray(np.where(known, angles_deg, interpolated_deg))
    return None


def _attitude(log: NavigationLog, angles_deg: list[Floats | None], origin: Origin | None) -> Floats | None:
    """Return [row, (heading, pitch, roll)] in degrees in the scene's frame, or None if the log has no angles.

    With an ``origin``, the log's north and up are those at each row's place on the Earth.
    """
    heading, pitch, roll = angles_deg
    if len(log.lines) < 2 or all(column is None for column in angles_deg):
        return None
    compass = np.eye(3) if origin is None else compass_axes(LocalFrame(origin), log.positions_m)
    if heading is None:
        velocities = np.gradient(log.positions_m, _abscissa(log), axis=0)
        east, north, _ = (compass @ velocities[..., None])[..., 0].T
        heading = np.degrees(np.arctan2(east, north))
    angles = np.column_stack([np.zeros(len(log.lines)) if one is None else one for one in (heading, pitch, roll)])
    return angles if origin is None else angles_of(body_axes(angles) @ compass)


def read_pulse_times(text: str, epoch: str | None, own_clock: bool = False) -> Times:
    """Read a table of the times at which the pulses left. It has one row a pulse, so none may be skipped."""
    table = find_table(text, [(clock,) for clock in CLOCKS], {}, log=False)
    times = None if table is None else read_times(Columns(with_bare_numbers(Columns(table, {})), {}), epoch, own_clock)
    if table is None or times is None:
        raise BisarError("no header row names the column time_s. Add one, with the unit as in that name.")
    require_increasing(times.rest_s, np.array(table.lines))
    return times
