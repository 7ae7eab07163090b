"""The tables of PX4, ArduPilot and MAVLink, whose names leave their units, clocks and frames unsaid.

Each is known by columns that only it has, and is given names that say those things.
"""

import re
from dataclasses import replace

import numpy as np

from bisarcli.description.logs.columns import MESSAGES
from bisarcli.description.logs.ublox import ublox_in_plain_names
from bisarcli.description.tables import Table, as_columns, normalise, split
from bisarcli.errors import BisarError

_DAY = (("year",), ("month",), ("day",))
_CLOCK = (("hour", "hours"), ("minute", "minutes", "min"), ("second", "seconds", "sec"))
_MILLISECONDS = ("ms", "msec", "millisecond", "milliseconds")
_LONGEST_DELAY_S = 10.0  # of a message by radio. It is less than an autopilot takes to start again


def in_plain_names(table: Table) -> Table:
    """Return a table with its maker's column names changed to ones that state their quantity and unit."""
    if any(name.endswith(("_time_boot_ms", "_time_usec", "_timeus")) for name in table.cells):
        table = _one_message(table)
    names = table.cells.keys()
    if "device_id" in names and {"x", "y", "z"} <= names:
        raise BisarError("its x, y and z are a sensor's readings. Give PX4's vehicle_gps_position or local_position.")
    if names & {"time_usec", "time_boot_ms"} and names & {"relative_alt", "eph"} and table.holds_integers("lat"):
        return _mavlink(table)
    if {"timestamp", "eph"} <= names or {"timestamp", "xy_valid"} <= names or "time_utc_usec" in names:
        return _px4(table)
    if names & {"timeus", "gwk", "gps_timeus", "gps_gwk"}:
        return _ardupilot(table)
    if "itow" in names:
        return ublox_in_plain_names(table)
    return _with_calendar(table)


def _one_message(table: Table) -> Table:
    """Return the rows and columns of the best message of positions, where mavlogdump.py has named it in each column."""
    message = next((one for one in MESSAGES if f"{one}_lat" in table.cells), None)
    if message is None:
        return table
    table = table.only([row for row, text in enumerate(table.cells[f"{message}_lat"]) if text] or [0])
    others = tuple(f"{one}_" for one in MESSAGES if one != message)
    return table.renamed(
        {name: "" if name.startswith(others) else name.removeprefix(f"{message}_") for name in table.cells}
    )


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
    unit = "mm" if table.holds_integers("lat") else "m"
    names |= {"alt": f"msl_height_{unit}", "alt_ellipsoid": f"ellipsoidal_height_{unit}"}
    if "xy_valid" in table.cells:
        names |= {"x": "north_m", "y": "east_m", "z": "down_m", "xy_valid": "fix"}
        names |= {"ref_lat": "ref_latitude", "ref_lon": "ref_longitude", "ref_alt": "px4_ref_height"}
        if "z_valid" in table.cells:
            flags = zip(table.cells["xy_valid"], table.cells["z_valid"], strict=True)
            table.cells["xy_valid"] = [up if up.lower() in ("0", "false") else level for level, up in flags]
    unset = [name for name in ("heading", "alt_ellipsoid", "altitude_ellipsoid_m") if not _ever_set(table, name)]
    return table.renamed(names | dict.fromkeys(unset, ""))


def _ardupilot(table: Table) -> Table:
    """Rename the columns of ArduPilot's GPS, POS or AHR2 messages. Of several receivers, keep the first."""
    table = table.renamed({name: re.sub(r"^(gps|pos|ahr2)_", "", name) for name in table.cells})
    if "i" in table.cells:
        first = min(table.cells["i"])
        table = table.only([row for row, text in enumerate(table.cells["i"]) if text == first])
    names = {"gwk": "gps_week", "gms": "gps_seconds_ms", "status": "fix_type"}
    names["alt"] = "msl_height_cm" if table.holds_integers("lat") else "msl_height_m"
    names["timeus"] = "" if table.cells.keys() & {"gms", "timestamp"} else "time_us"
    if not _ever_set(table, "yaw"):
        names["yaw"] = ""
    elif "gms" in table.cells:  # AP_GPS::Write_GPS logs a yaw of 0 while the receiver gives none
        yaws = zip(table.cells["yaw"], table.numbers_or_nan("yaw"), strict=True)
        table.cells["yaw"] = [text if yaw_deg else "" for text, yaw_deg in yaws]
    return table.renamed(names)


def _mavlink(table: Table) -> Table:
    """Rename the columns of GLOBAL_POSITION_INT or GPS_RAW_INT. A heading of 65535 is unknown, as is a yaw of 0."""
    names = {"alt": "msl_height_mm", "hdg": "heading_cdeg", "yaw": "yaw_cdeg"}
    names["alt_ellipsoid"] = "ellipsoidal_height_mm" if _ever_set(table, "alt_ellipsoid") else ""
    for name, unknown in (("hdg", ("65535",)), ("yaw", ("65535", "0"))):
        if name in table.cells:
            table.cells[name] = ["" if text in unknown else text for text in table.cells[name]]
    if "timestamp" not in table.cells:
        names["time_boot_ms"] = "time_ms"
    elif "time_boot_ms" in table.cells:
        table.cells["timestamp"] = _on_the_autopilots_clock(table)
    return table.renamed(names)


def _on_the_autopilots_clock(table: Table) -> list[str]:
    """Return the ground station's timestamps with the steps of time_boot_ms, which has none of the radio's jitter."""
    received_s = table.numbers_or_nan("timestamp")
    boot_s = table.numbers_or_nan("time_boot_ms") / 1e3
    delays_s = received_s - boot_s
    if not np.ptp(delays_s) < _LONGEST_DELAY_S:  # it started again, or a cell is empty
        return table.cells["timestamp"]
    return [f"{time_s:.6f}" for time_s in boot_s + delays_s.min()]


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
    if (milliseconds := _named(table, _MILLISECONDS)) and table.holds_integers(clock[2]):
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
