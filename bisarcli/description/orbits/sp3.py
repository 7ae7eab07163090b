"""SP3, the International GNSS Service's format of precise orbits, in its versions a to d.

A line that begins with * gives a date. Each line with P after it gives one satellite's Earth-fixed position in
kilometres, in fixed columns, or zeros if that is unknown.
"""

import re
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np

from bisarcli.description.dates import GPS_ZERO_UNIX_S, date_text, instant
from bisarcli.description.orbits.elements import not_one_satellite
from bisarcli.description.orbits.vectors import StateVectors, state_vectors
from bisarcli.errors import BisarError

_FIRST_LINE = re.compile(r"\s*#[a-d][PV]\d{4} ")
_TIME_SYSTEM = re.compile(r"^%c.{7}(...)", re.MULTILINE)
_AXES = (slice(4, 18), slice(18, 32), slice(32, 46))
# How far each clock is ahead of GPS time. Versions a and b are in GPS time, and leave the field as ccc.
_AHEAD_OF_GPS_S = {"GPS": 0, "ccc": 0, "GAL": 0, "QZS": 0, "IRN": 0, "BDT": -14, "TAI": 19}
_ON_UTC = ("UTC", "GLO")


def read_sp3(text: str, satellite: str | None, epoch: str | None) -> StateVectors | None:
    """Return one satellite's state vectors from an SP3 file, or None for any other text.

    ``satellite`` is like G07, and is needed if there are several. The leap seconds are those of the date ``epoch``.
    """
    if not _FIRST_LINE.match(text):
        return None
    lines = text.splitlines()
    wanted = _chosen(sorted({_name(line[1:4]) for line in lines if line.startswith("P")}), satellite)
    clock_s = None
    positions_km = {}
    for number, line in enumerate(lines, start=1):
        try:
            if line.startswith("*"):
                clock_s = _clock_s(line)
            elif line.startswith("P") and _name(line[1:4]) == wanted and clock_s is not None:
                positions_km[clock_s] = _position_km(line)
        except (ValueError, ArithmeticError):
            raise BisarError(f"line {number}: it is no date or position of SP3. Copy or download it again.") from None
    known = {clock_s: position for clock_s, position in positions_km.items() if any(position)}
    if not known:
        raise BisarError(f"it has no position of {wanted}. Give an SP3 file that has.")
    ahead_s = _ahead_of_utc_s(text, epoch or date_text(min(known)))
    return state_vectors([date_text(clock_s - ahead_s) for clock_s in known], 1e3 * np.array(list(known.values())))


def _name(text: str) -> str:
    """Return a satellite's name as G07. Without a letter it is one of GPS."""
    name = text.replace(" ", "").upper()
    return f"G{name:0>2}" if name.isdecimal() else f"{name[:1]}{name[1:]:0>2}"


def _chosen(names: list[str], satellite: str | None) -> str:
    if not names:
        raise BisarError("it is SP3 with no positions. Copy or download it again.")
    matching = [name for name in names if satellite is None or name == _name(satellite)]
    if len(matching) != 1:
        raise not_one_satellite(names, satellite)
    return matching[0]


def _clock_s(line: str) -> Decimal:
    """Return the seconds since 1970 of a line's date, on the file's own clock."""
    year, month, day, hour, minute, second = line[1:].split()
    whole = datetime(int(year), int(month), int(day), int(hour), int(minute), tzinfo=UTC)
    if not 0 <= Decimal(second) <= 60 or not 1970 < whole.year < 3000:
        raise ValueError(line)
    return int(whole.timestamp()) + Decimal(second)


def _position_km(line: str) -> list[float]:
    if len(line) < _AXES[-1].stop:
        raise ValueError(line)
    return [float(line[axis]) for axis in _AXES]


def _ahead_of_utc_s(text: str, date: str) -> Decimal:
    """Return how far the file's clock is ahead of UTC at a date."""
    found = _TIME_SYSTEM.search(text)
    system = found[1] if found else "GPS"
    if system in _ON_UTC:
        return Decimal(0)
    if system not in _AHEAD_OF_GPS_S:
        raise BisarError(f"its time system is '{system}'. Give an SP3 file in GPS time or UTC.")
    then = instant(date)
    return then.gps_s + GPS_ZERO_UNIX_S - then.unix_s + _AHEAD_OF_GPS_S[system]
