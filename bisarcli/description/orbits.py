"""A satellite's orbit as a track: two-line elements, or the state vectors of an ESA orbit file (.EOF).

An orbit is stored as dated and Earth-fixed, not in the scene's frame, so it serves any epoch, origin and length of
recording. Elements are propagated as in Vallado, Crawford, Hujsak and Kelso, "Revisiting Spacetrack Report #3".
"""

import functools
import logging
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from bisarcli.description.dates import instant, seconds_between
from bisarcli.description.tables import parse_table
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

DAY_S = 86_400.0
OLD_AFTER_DAYS = 7.0  # elements of a low orbit drift by about a kilometre a day
_J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
_J2000_JULIAN_DAY = 2_451_545.0
_LINE_LENGTH = 69
_ELEMENT_LINE = re.compile(r"^[ \t]*[12] [ \dA-Z][ \d]{3}\d[A-Z ] .*\d\.\d{4}", re.MULTILINE)
_VECTORS_TITLE = "# The state vectors of an orbit file"
_VECTOR_COLUMNS = ("utc", "ecef_x_m", "ecef_y_m", "ecef_z_m")
_FASTEST_MPS = 1e5
_FEWEST_VECTORS = 6  # for a quintic spline


@dataclass(frozen=True)
class Elements:
    """One two-line element set (TLE): the satellite's name, which may be empty, and the two lines."""

    name: str
    first: str
    second: str

    @property
    def number(self) -> str:
        """The satellite's catalogue number, without leading zeros."""
        return self.first[2:7].strip().lstrip("0")

    @property
    def label(self) -> str:
        """The satellite's name and number, for messages."""
        return f"{self.name} ({self.number})" if self.name else self.number

    @property
    def date(self) -> datetime:
        """The elements' own epoch, at which they hold best."""
        record = _record(self.first, self.second)
        return _J2000 + timedelta(record.jdsatepoch - _J2000_JULIAN_DAY + record.jdsatepochF)

    def text(self) -> str:
        """Return the lines that a product stores as its track."""
        return "".join(f"{line}\n" for line in (self.name, self.first, self.second) if line)

    def age_days(self, epoch: str) -> float:
        """Return how many days the date ``epoch`` lies before or after the elements' own."""
        return abs((instant(epoch).whole - self.date).total_seconds()) / DAY_S

    def ecef_m(self, epoch: str, times_s: Floats) -> Floats:
        """Return Earth-fixed positions [time, xyz] at ``times_s`` [time] after the date ``epoch``, by SGP4.

        UT1 is taken as UTC, and there is no polar motion.
        """
        whole, fraction_s = instant(epoch)
        # One float64 Julian date has steps of 40 µs, or 0.3 m of orbit, so whole days are kept apart throughout.
        since = whole - _J2000
        seconds = since.seconds + fraction_s + times_s
        days = np.full(len(seconds), _J2000_JULIAN_DAY + since.days)
        codes, teme_km, _ = _record(self.first, self.second).sgp4_array(days, seconds / DAY_S)
        if codes.any() or not np.isfinite(teme_km).all():
            raise BisarError(
                f"the elements of {self.date:%Y-%m-%d} give no orbit about {epoch}. Check recording.epoch, or give "
                "elements from that day."
            )
        turned = (teme_km[:, 0] + 1j * teme_km[:, 1]) * np.exp(-1j * _sidereal_angle(since.days, seconds))
        return np.asarray(1e3 * np.column_stack([turned.real, turned.imag, teme_km[:, 2]]))


@functools.lru_cache(maxsize=8)
def _record(first: str, second: str) -> Any:
    from sgp4.api import Satrec

    return Satrec.twoline2rv(first, second)


def _sidereal_angle(days: int, seconds: Floats) -> Floats:
    """Return Greenwich mean sidereal time (IAU 1982) in radians, so many days and seconds after J2000."""
    centuries = (days + seconds / DAY_S) / 36_525
    gained_s = 67_310.54841 + centuries * (8_640_184.812866 + centuries * (0.093104 - 6.2e-6 * centuries))
    return np.asarray(2 * np.pi / DAY_S * (gained_s % DAY_S + seconds))


@dataclass(frozen=True)
class StateVectors:
    """An orbit file's Earth-fixed positions ``ecef_m`` [row, xyz], at dates in UTC."""

    dates: tuple[str, ...]
    offsets_s: Floats  # from the first date
    ecef_m: Floats

    def text(self) -> str:
        """Return the CSV table that a product stores as its track."""
        rows = (f"{date},{x!r},{y!r},{z!r}" for date, (x, y, z) in zip(self.dates, self.ecef_m.tolist(), strict=True))
        return "\n".join([_VECTORS_TITLE, ",".join(_VECTOR_COLUMNS), *rows]) + "\n"

    def times_s(self, epoch: str) -> Floats:
        """Return each row's slow time, where slow time 0 is the date ``epoch``."""
        return self.offsets_s - seconds_between(instant(self.dates[0]), instant(epoch))


Orbit = Elements | StateVectors


@functools.lru_cache(maxsize=8)
def parse_orbit(text: str, satellite: str | None = None, epoch: str | None = None) -> Orbit | None:
    """Return the orbit in a text, or None if it holds none.

    Of many elements, those of ``satellite`` nearest to ``epoch`` are taken.
    """
    if _ELEMENT_LINE.search(text[:2000]):
        return _chosen(_element_sets(text), satellite, epoch)
    if satellite is not None:
        raise BisarError("it holds no two-line elements to choose a satellite from. Remove the satellite key.")
    if text.startswith(_VECTORS_TITLE):
        table = parse_table(text, [_VECTOR_COLUMNS], {})
        return _vectors(table.cells["utc"], np.column_stack([table.numbers(name) for name in _VECTOR_COLUMNS[1:]]))
    return _orbit_file(text) if text.lstrip().startswith("<") else None


def warn_if_old(orbit: Orbit, epoch: str) -> None:
    """Warn if two-line elements are too far from the date ``epoch`` to place the satellite well."""
    if isinstance(orbit, Elements) and (age_days := orbit.age_days(epoch)) > OLD_AFTER_DAYS:
        log.warning(
            f"The TLE is of {orbit.date:%Y-%m-%d}, {age_days:.0f} days from {epoch}, so it may misplace the satellite "
            "by many kilometres. Use elements from within a day or two of the pass."
        )


def _element_sets(text: str) -> list[Elements]:
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), start=1) if line.strip()]
    found = []
    name = ""
    remaining = iter(lines)
    for number, line in remaining:
        if not _ELEMENT_LINE.match(line):
            name = "" if line.startswith("#") else line.removeprefix("0 ")
            continue
        next_number, second = next(remaining, (number, ""))
        if line[0] != "1" or not second.startswith("2 ") or second[2:7] != line[2:7]:
            raise BisarError(f"line {number}: a TLE is a line 1 and then a line 2 of one satellite. Copy both whole.")
        found.append(Elements(name, _checked(line, number), _checked(second, next_number)))
        name = ""
    return found


def _checked(line: str, number: int) -> str:
    """Return a line of a TLE, if its length and its checksum are right. ``number`` is its line in the file."""
    if len(line) != _LINE_LENGTH:
        raise BisarError(
            f"line {number}: it has {len(line)} characters, and a line of a TLE has {_LINE_LENGTH}. Copy it again, "
            "with all of its spaces."
        )
    total = sum(digit * line[:-1].count(str(digit)) for digit in range(10)) + line.count("-")
    if line[-1] != str(total % 10):
        raise BisarError(f"line {number}: its checksum is {line[-1]}, and its digits give {total % 10}. Copy it again.")
    return line


def _chosen(sets: list[Elements], satellite: str | None, epoch: str | None) -> Elements:
    """Return the named satellite's set that is nearest to the epoch, or without an epoch its newest."""
    wanted = (satellite or "").strip().upper()
    matching = [one for one in sets if not wanted or one.name.upper() == wanted or one.number == wanted.lstrip("0")]
    if len({one.number for one in matching}) != 1:
        labels = list({one.number: one.label for one in matching or sets}.values())
        listing = ", ".join(labels[:8]) + (f" and {len(labels) - 8} more" if len(labels) > 8 else "")
        problem = "it holds several satellites" if matching else f"it has no satellite {satellite}, but"
        raise BisarError(f"{problem}: {listing}. Beside track, give satellite: with the name or the number of one.")
    if epoch is None:
        return max(matching, key=lambda one: one.date)
    return min(matching, key=lambda one: one.age_days(epoch))


def _orbit_file(text: str) -> StateVectors:
    """Read an ESA orbit file.

    Its few XML elements that matter are picked out by name, so that no entity or link is ever followed.
    """
    if "<OSV>" not in text:
        raise BisarError("it is XML with no state vectors (OSV). Give an ESA orbit file (.EOF), a TLE or a table.")
    if "</List_of_OSVs>" not in text:
        raise BisarError("it is truncated. Copy or download it again.")
    if (frame := _element(text, "Ref_Frame")) not in ("", "EARTH_FIXED"):
        raise BisarError(f"its frame is {frame[:40]}. Give an orbit file in the frame EARTH_FIXED.")
    vectors = text.split("<OSV>")[1:]
    try:
        ecef_m = np.array([[float(_element(vector, axis)) for axis in "XYZ"] for vector in vectors])
    except ValueError:
        raise BisarError("one of its state vectors lacks a number for X, Y or Z. Copy or download it again.") from None
    return _vectors([_element(vector, "UTC").removeprefix("UTC=") for vector in vectors], ecef_m)


def _element(xml: str, name: str) -> str:
    found = re.search(rf"<{name}(?: [^<>]*)?>([^<]*)<", xml)
    return found[1].strip() if found else ""


def _vectors(dates: list[str], ecef_m: Floats) -> StateVectors:
    instants = [instant(date, "the state vector's time") for date in dates]
    offsets_s = np.array([seconds_between(instants[0], one) for one in instants])
    if len(dates) < _FEWEST_VECTORS or (np.diff(offsets_s) <= 0).any() or not np.isfinite(ecef_m).all():
        raise BisarError(f"an orbit needs at least {_FEWEST_VECTORS} finite state vectors, in order of time.")
    steps_m = np.abs(np.diff(ecef_m, axis=0)).max(axis=1)
    leaps = np.flatnonzero(steps_m > _FASTEST_MPS * np.diff(offsets_s))
    if leaps.size:
        raise BisarError(f"the state vector of {dates[leaps[0] + 1]} is far off the orbit. Copy or download it again.")
    return StateVectors(tuple(dates), offsets_s, ecef_m)
