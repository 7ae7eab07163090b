"""The tables of PX4, ArduPilot, MAVLink and u-blox, whose names leave their units, clocks and frames unsaid.

Each is known by columns that only it has, and is given names that say those things.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bisarcli.description.dates import WEEK_S
from bisarcli.description.tables import Table, as_columns, normalise, split
from bisarcli.errors import BisarError

_DAY = (("year",), ("month",), ("day",))
_CLOCK = (("hour", "hours"), ("minute", "minutes", "min"), ("second", "seconds", "sec"))
_MILLISECONDS = ("ms", "msec", "millisecond", "milliseconds")


def in_plain_names(table: Table) -> Table:
    """Return a table with its maker's column names changed to ones that state their quantity and unit."""
    names = table.cells.keys()
    if "device_id" in names and {"x", "y", "z"} <= names:
        raise BisarError("its x, y and z are a sensor's readings. Give PX4's vehicle_gps_position or local_position.")
    if names & {"time_usec", "time_boot_ms"} and names & {"relative_alt", "eph"} and _holds_integers(table, "lat"):
        return _mavlink(table)
    if {"timestamp", "eph"} <= names or {"timestamp", "xy_valid"} <= names or "time_utc_usec" in names:
        return _px4(table)
    if names & {"timeus", "gwk", "gps_timeus", "gps_gwk"}:
        return _ardupilot(table)
    if "itow" in names:
        return _ublox(table)
    return _with_calendar(table)


def _renamed(table: Table, names: Mapping[str, str]) -> Table:
    """Return a table with some columns renamed. A column that is renamed to '' is dropped."""
    return replace(table, cells={new: cells for old, cells in table.cells.items() if (new := names.get(old, old))})


def _holds_integers(table: Table, name: str) -> bool:
    """Return whether a column holds the receiver's own integers, not yet scaled."""
    return name in table.cells and not any(re.search(r"[.,]\d*[1-9]", text) for text in table.cells[name])


def _ever_set(table: Table, name: str) -> bool:
    """Return whether a column is there and holds any number but zero."""
    return name in table.cells and bool(np.nan_to_num(table.numbers_or_nan(name)).any())


def _px4(table: Table) -> Table:
    """Rename the columns of a PX4 topic from ulog2csv, which holds GPS, global or local positions."""
    names = {"timestamp": "timestamp_us", "heading": "heading_rad", "yaw": "yaw_rad"}
    if _ever_set(table, "time_utc_usec"):
        names["time_utc_usec"] = "utc_us"
        table.cells["time_utc_usec"] = ["" if text == "0" else text for text in table.cells["time_utc_usec"]]
    else:
        names["time_utc_usec"] = ""
    unit = "mm" if _holds_integers(table, "lat") else "m"
    names |= {"alt": f"msl_height_{unit}", "alt_ellipsoid": f"ellipsoidal_height_{unit}"}
    if "xy_valid" in table.cells:
        names |= {"x": "north_m", "y": "east_m", "z": "down_m", "xy_valid": "fix"}
        names |= {"ref_lat": "ref_latitude", "ref_lon": "ref_longitude", "ref_alt": "ref_height"}
    unset = [name for name in ("heading", "alt_ellipsoid", "altitude_ellipsoid_m") if not _ever_set(table, name)]
    return _renamed(table, names | dict.fromkeys(unset, ""))


def _ardupilot(table: Table) -> Table:
    """Rename the columns of ArduPilot's GPS, POS or AHR2 messages. Of several receivers, keep the first."""
    table = _renamed(table, {name: re.sub(r"^(gps|pos|ahr2)_", "", name) for name in table.cells})
    if "i" in table.cells:
        first = min(table.cells["i"])
        table = table.only([row for row, text in enumerate(table.cells["i"]) if text == first])
    names = {"gwk": "gps_week", "gms": "gps_seconds_ms", "status": "fix_type"}
    names["alt"] = "msl_height_cm" if _holds_integers(table, "lat") else "msl_height_m"
    names["timeus"] = "" if table.cells.keys() & {"gms", "timestamp"} else "time_us"
    if not _ever_set(table, "yaw"):
        names["yaw"] = ""
    return _renamed(table, names)


def _mavlink(table: Table) -> Table:
    """Rename the columns of GLOBAL_POSITION_INT or GPS_RAW_INT. A heading of 65535 is unknown, as is a yaw of 0."""
    names = {"alt": "msl_height_mm", "hdg": "heading_cdeg", "yaw": "yaw_cdeg"}
    names["alt_ellipsoid"] = "ellipsoidal_height_mm" if _ever_set(table, "alt_ellipsoid") else ""
    for name, unknown in (("hdg", ("65535",)), ("yaw", ("65535", "0"))):
        if name in table.cells:
            table.cells[name] = ["" if text in unknown else text for text in table.cells[name]]
    if "timestamp" not in table.cells:
        names["time_boot_ms"] = "time_ms"
    return _renamed(table, names)


def _ublox(table: Table) -> Table:
    """Rename the columns of NAV-PVT, NAV-POSLLH or NAV-POSECEF. Their heading is the motion's, so it is dropped."""
    times = table.numbers_or_nan("itow")
    longest_step = np.nanmax(np.abs(np.diff(times)), initial=0)
    in_ms = (_holds_integers(table, "itow") and longest_step >= 10) or np.nanmax(times, initial=0) > WEEK_S
    names = {"heading": "", "gpsfix": "fix_type", "gnssfixok": "fix"}
    names["itow"] = "gps_seconds_ms" if in_ms else "gps_seconds"
    names["height"] = "ellipsoidal_height_mm" if _holds_integers(table, "height") else "ellipsoidal_height_m"
    names["hmsl"] = "msl_height_mm" if _holds_integers(table, "hmsl") else "msl_height_m"
    if _holds_integers(table, "ecefx"):
        names |= {f"ecef{axis}": f"ecef_{axis}_cm" for axis in "xyz"}
    for name in table.cells.keys() & {"fixtype", "gpsfix"}:  # 5 is a fix of the time alone
        table.cells[name] = ["0" if text == "5" else text for text in table.cells[name]]
    return _renamed(table, names)


def _with_calendar(table: Table) -> Table:
    """Join columns of hours, minutes and seconds into one called utc, and those of the day into one called date.

    A column of dates that hold the time too also serves as utc.
    """
    if (dates := table.cells.get("date")) and ":" in dates[0] and dates[0] != dates[-1] and "time" not in table.cells:
        return replace(table, cells={"utc": dates} | table.cells)
    day = [_named(table, spellings) for spellings in _DAY]
    clock = [_named(table, spellings) for spellings in _CLOCK]
    if not all(clock) or "utc" in table.cells:
        return table
    hours, minutes, seconds = (table.cells[name] for name in clock)
    if (milliseconds := _named(table, _MILLISECONDS)) and _holds_integers(table, clock[2]):
        seconds = [f"{whole}.{part:0>3}" for whole, part in zip(seconds, table.cells[milliseconds], strict=True)]
    times = list(map(_clock_text, hours, minutes, seconds))
    cells = {name: column for name, column in table.cells.items() if name not in clock} | {"utc": times}
    if all(day):
        cells["date"] = ["-".join(parts) for parts in zip(*(table.cells[name] for name in day), strict=True)]
    return replace(table, cells=cells)


def _clock_text(hour: str, minute: str, second: str) -> str:
    """Return a time such as 9:05:03.2, or '' if there are no seconds."""
    if not second:
        return ""
    whole_seconds = re.split("[.,]", second)[0]
    padding = "0" if len(whole_seconds) == 1 else ""
    return f"{hour}:{minute:0>2}:{padding}{second}"


def _named(table: Table, spellings: tuple[str, ...]) -> str:
    """Return the name that the table has for a part of a date, or ''."""
    return next((name for one in spellings for name in (one, f"utc_{one}") if name in table.cells), "")


def read_dataflash(text: str) -> Table | None:
    """Return the GPS messages of ArduPilot's text log (.log), or None for any other text.

    In such a log, FMT lines name each message's columns.
    """
    layout = re.search(r"^FMT, *\d+, *\d+, *GPS, *\w+, *(.*)", text[:200_000], re.MULTILINE)
    if layout is None:
        return None
    names = [normalise(name) for name in layout[1].split(",")]
    messages = {at: split(line, ",")[1:] for at, line in enumerate(text.splitlines(), 1) if line.startswith("GPS,")}
    whole = {line: cells for line, cells in messages.items() if len(cells) == len(names)}
    if not whole:
        raise BisarError("it is an ArduPilot log with no GPS messages. Give one from a flight with a fix.")
    columns = as_columns(names, whole.values())
    return Table(columns, list(whole), cut_lines=sorted(messages.keys() - whole.keys()))
