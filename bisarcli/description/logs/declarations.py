"""What a log declares in words: its time zone, its map, and what its heights are counted from.

It may do so in a title above the header, in a heading, or in a column such as ``time_zone`` or ``vertical_datum``.
"""

import re
from datetime import datetime

from bisarcli.description.logs.columns import DATUM_WORDS, Columns
from bisarcli.description.tables import Table, normalise
from bisarcli.errors import BisarError

_DECLARING = re.compile(r"time_?zone|tz|utc_offset|crs|epsg|(vertical|height|altitude|alt)_(datum|ref(erence)?|system)")
_TIME_ZONE = re.compile(r"\b(?:time[ _]?zone|tz|utc[ _]offset|times?(?: are)? in(?= UTC))[ \t:=,;]+([^,;\t]+)", re.I)
_OFFSET = re.compile(r"(?:(?:UTC|GMT) ?|^)([-+−]?)(\d\d?)(?::?(\d\d)|(\.\d+))?(?!\d)", re.I)
_OFFSET_IN_A_NAME = re.compile(r"(?:utc|gmt)_(plus|minus)_(\d\d?)(?:_?(\d\d))?(?!\d)")
_UTM_ZONE = re.compile(r"(?:^|_)utm_?(?:zone_?)?(\d\d?)_?(north|south|[a-z](?=_|$))?(?!\d)")
_EPSG = re.compile(r"(?:^|_)epsg_?(\d{4,5})(?!\d)")
_VERTICAL = re.compile(
    r"(?:^|_)(?:(?:vertical|height|altitude|alt|elevation)_(?P<datum>datum|reference|ref|system)|"
    r"(?:height|altitude|elevation)s(?:_are|_in_m)*)_(?P<words>.+)"
)
_GROUND_WORDS = {"agl", "ground", "takeoff", "take", "home", "relative"}


def _statements(table: Table) -> list[str]:
    """Return the titles, and each declaring column as its name and its first value."""
    columns = [
        f"{name}: {next(filter(None, cells), '')}" for name, cells in table.cells.items() if _DECLARING.fullmatch(name)
    ]
    return [*columns, *table.titles]


def zone_offset_s(table: Table, name: str, near: datetime) -> int:
    """Return how far the zone that is declared for a column of times is ahead of UTC at the date ``near``, or 0."""
    if found := _OFFSET_IN_A_NAME.search(name):
        return (-1 if found[1] == "minus" else 1) * (3600 * int(found[2]) + 60 * int(found[3] or 0))
    declared = next(filter(None, map(_TIME_ZONE.search, _statements(table))), None)
    if declared is None or not (zone := declared[1].strip('" ')) or {"utc", "gmt"} & set(name.split("_")):
        return 0
    if found := _OFFSET.search(zone):
        size_s = round(3600 * float(found[2] + (found[4] or ""))) + 60 * int(found[3] or 0)
        return -size_s if found[1] in ("-", "−") else size_s
    if zone.upper().startswith(("UTC", "GMT", "Z")):
        return 0
    return _named_zone_offset_s(zone, name, near)


def _named_zone_offset_s(zone: str, name: str, near: datetime) -> int:
    from zoneinfo import ZoneInfo

    try:
        offset = near.astimezone(ZoneInfo(zone.split()[0])).utcoffset()
    except (KeyError, ValueError, OSError):
        raise BisarError(
            f"it declares the time zone '{zone[:40]}', which is not known. Write it like UTC+2 or Europe/Berlin, or "
            f"write the zone in the heading of {name}, as in time (UTC+2)."
        ) from None
    return int(offset.total_seconds()) if offset else 0


def declared_maps(columns: Columns, easting: str) -> list[str]:
    """Return the maps that the heading of the quantity ``easting`` or a statement names, as utm33n or epsg:25832."""
    texts = [columns[easting].name, *map(normalise, _statements(columns.table))]
    codes = [f"epsg:{code}" for text in texts for code in _EPSG.findall(text)]
    return codes + [f"utm{number}{letter}" for text in texts for number, letter in _UTM_ZONE.findall(text)]


def declared_height(table: Table) -> str | None:
    """Return msl_height or ellipsoidal_height, as a log says what its heights are counted from, or else None.

    A vertical datum with any other name, such as DHHN2016 or NAP, is some country's sea level.
    """
    for found in filter(None, (_VERTICAL.search(normalise(text)) for text in _statements(table))):
        words = set(found["words"].replace("wgs_84", "wgs84").split("_"))
        if words & (DATUM_WORDS["msl_height"] | {"geoid"}):
            return "msl_height"
        if words & DATUM_WORDS["ellipsoidal_height"]:
            return "ellipsoidal_height"
        if words & _GROUND_WORDS:
            raise BisarError(
                "it declares its heights to be above the ground or the take-off point. Add that point's height to "
                "them, and name the column in track_columns, as in {ellipsoidal_height_m: height}."
            )
        if found["datum"] == "datum":
            return "msl_height"
    return None
