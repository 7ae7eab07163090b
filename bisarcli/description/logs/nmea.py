"""NMEA 0183, as a GNSS receiver sends it. GGA sentences give the positions, and RMC or ZDA the date."""

import re
from decimal import Decimal

from bisarcli.description.dates import DAY_S, date_text, parse_instant
from bisarcli.description.tables import Table, as_columns
from bisarcli.errors import BisarError
from bisarcli.runtime.extras import extra

_SENTENCE = re.compile(r"\$[A-OQ-Z][A-Z](GGA|GNS|RMC|ZDA),[ -#%-)+-~]*(\*[\dA-Fa-f]{2})?")
_NAMES = ("utc", "latitude_deg", "longitude_deg", "msl_height_m", "geoid_m", "quality", "fix")
_NO_FIX = ("0", "6", "7")  # none, dead reckoning, and typed in


def read_nmea(text: str) -> Table | None:
    """Return the fixes of an NMEA log as a table, or None for any other text."""
    if not _SENTENCE.search(text[:100_000]):
        return None
    if table := _fixes(text, checked=True):
        return table
    if table := _fixes(text, checked=False):  # some programs write no checksums, or always the same one
        if "*" in text:
            table.notes.append("the checksums of its sentences are wrong, so damage to them would go unseen.")
        return table
    raise BisarError("it is NMEA with no sound GGA sentence, and only those give heights. Log GGA too.")


def _fixes(text: str, checked: bool) -> Table | None:
    """Return the table of fixes, or None if half of them are damaged. If ``checked``, a wrong checksum is damage."""
    pynmea2 = extra("pynmea2", "logs")
    rows = []
    lines = []
    damaged = []
    dated_row = 0
    date_s = None  # the first Unix time that a sentence gives
    for number, line in enumerate(text.splitlines(), start=1):
        for found in _SENTENCE.finditer(line):
            try:
                sentence = pynmea2.parse(found[0] if checked else found[0].partition("*")[0], check=checked)
                if found[1] in ("GGA", "GNS"):
                    rows.append(_row(sentence.data, found[1]))
                    lines.append(number)
                elif date_s is None and (found[1] == "ZDA" or sentence.status == "A"):
                    date_s = parse_instant(sentence.datetime.isoformat()).unix_s
                    dated_row = len(rows)
            except (ValueError, TypeError, AttributeError, IndexError):
                if found[1] in ("GGA", "GNS"):
                    damaged.append(number)
    if len(rows) <= len(damaged):
        return None
    if date_s is not None:
        _add_dates(rows, dated_row, date_s)
    return Table(as_columns(_NAMES, rows), lines, cut_lines=damaged)


def _row(fields: list[str], kind: str) -> list[str]:
    """Return the cells of ``_NAMES`` from the fields of a GGA or GNS sentence."""
    time, latitude, north_south, longitude, east_west, quality = fields[:6]
    if time and not re.fullmatch(r"\d{6}(\.\d+)?", time):
        raise ValueError(time)
    fixed = quality not in _NO_FIX if kind == "GGA" else bool(quality.strip("NEM"))
    clock = time and f"{time[:2]}:{time[2:4]}:{time[4:]}"
    latitude_deg = _degrees(latitude, north_south == "S")
    longitude_deg = _degrees(longitude, east_west == "W")
    height_m = fields[8]
    geoid_m = fields[10 if kind == "GGA" else 9]
    return [clock, latitude_deg, longitude_deg, height_m, geoid_m, quality, str(int(fixed))]


def _degrees(text: str, negative: bool) -> str:
    """Return the text of signed decimal degrees for an angle that is written as dddmm.mmmm."""
    if not text:
        return ""
    degrees, minutes = divmod(float(text), 100)
    return repr((-1 if negative else 1) * (degrees + minutes / 60))


def _add_dates(rows: list[list[str]], start: int, unix_s: Decimal) -> None:
    """Carry one known date, of about row ``start``, both ways through the log and across its midnights."""
    for part in (rows[start:], rows[:start][::-1]):
        before_s = unix_s
        for row in part:
            if row[0] and row[-1] == "1":
                hours, minutes, seconds = map(Decimal, row[0].split(":"))
                clock_s = 3600 * hours + 60 * minutes + seconds
                before_s = clock_s + DAY_S * round((before_s - clock_s) / DAY_S)
                row[0] = date_text(before_s)
