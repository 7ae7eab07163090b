"""What a log's columns hold, and in which unit, as their names tell."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from bisarcli.description.tables import Header, Table, normalise, possible_headers, rows_below, split, table_lines
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats


def _units(sizes: Mapping[str, float]) -> dict[str, float]:
    return {spelling: size for spellings, size in sizes.items() for spelling in spellings.split()}


_METRES = _units(
    {
        "m metre metres meter meters": 1,
        "mm millimetre millimetres millimeter millimeters": 1e-3,
        "cm centimetre centimetres centimeter centimeters": 1e-2,
        "km kilometre kilometres kilometer kilometers": 1e3,
        "ft foot feet": 0.3048,
        "usft ftus": 1200 / 3937,
        "yd": 0.9144,
        "inches": 0.0254,
    }
)
_DEGREES = _units(
    {
        "deg degree degrees": 1,
        "degsouth degwest": -1,
        "cdeg": 1e-2,
        "e7 dege7": 1e-7,
        "rad radian radians": 180 / math.pi,
        "mrad": 0.18 / math.pi,
        "gon": 0.9,
    }
)
_SECONDS = _units(
    {
        "s sec secs second seconds": 1,
        "ms msec millisecond milliseconds": 1e-3,
        "us µs usec microsecond microseconds": 1e-6,
        "ns nsec nanosecond nanoseconds": 1e-9,
        "min minutes": 60,
        "hours": 3600,
    }
)
_VALUE = re.compile(r"[-+−.]*\d(?!.*[A-Za-z]{4})|[NSEW]$")  # a number, a date or a hemisphere
# mavlogdump.py puts a message's name before each of its columns. Of several messages, the first of these is taken.
MESSAGES = ("global_position_int", "gps_raw_int", "gps2_raw", "pos", "ahr2")
# The parts of a heading that ``declarations`` reads.
_DECLARED = re.compile(
    r"_(utc|gmt)_(plus|minus)_\d+(_\d\d)?|_?utm_?(zone_)?\d\d?(_?(north|south|[a-z]))?(?=_|$)|_epsg_?\d+"
)

# Each quantity's spellings, the most trusted first. A unit may follow any of them.
_TIMES = {
    "time": "time t seconds",
    "utc": "utc time_utc utc_time datetime date_time time_iso iso_time datetime_utc date_time_utc timestamp_utc",
    "gps_time": "gpst gps_time gpstime time_gps time_gpst",
    "gps_seconds": "gps_seconds sow tow gps_sow gps_tow seconds_of_week time_of_week gps_seconds_of_week gps_sec",
    "day_seconds": "day_seconds seconds_of_day sod utc_sod time_of_day",
    "timestamp": "unix unix_time unixtime time_unix unix_timestamp posix_time epoch_time timestamp time_stamp",
    "elapsed": "elapsed elapsed_time time_elapsed flight_time",  # it only refines dates that are too coarse
    "date": "date utc_date date_utc gps_date",
    "gps_week": "gps_week week gpsweek wn week_number",
}
_LENGTHS = {
    **{axis: axis + f" pos_{axis} position_{axis} {axis}_pos" for axis in "xyz"},
    **{f"ecef_{axis}": f"ecef_{axis} {axis}_ecef ecef{axis}" for axis in "xyz"},
    **{name: f"{name} pos_{name} x_{name} y_{name}" for name in ("east", "north")},
    **{name: f"{name} pos_{name} z_{name}" for name in ("up", "down")},
    "easting": "easting utm_easting utm_east utm_e utm_x",
    "northing": "northing utm_northing utm_north utm_n utm_y",
    "ellipsoidal_height": "ellipsoidal_height ellipsoid_height height_ellipsoid height_above_ellipsoid hae h_ell "
    "ell_height alt_ellipsoid altitude_ellipsoid alt_hae altitude_hae height_hae wgs_altitude alt_wgs84",
    "height": "height h",
    "altitude": "altitude alt elevation ele elev gps_alt gps_altitude",
    "msl_height": "msl_height height_msl hmsl h_msl alt_msl altitude_msl msl_altitude msl amsl alt_amsl "
    "orthometric_height height_above_sea_level altitude_above_sealevel",
    "geoid": "geoid geoid_height geoidheight geoid_separation geoid_sep geo_sep undulation",
    "ref_height": "ref_height",
    "px4_ref_height": "px4_ref_height",
}
_ANGLES = {
    "latitude": "latitude lat gps_lat gps_latitude " + " ".join(f"{message}_lat" for message in MESSAGES),
    "longitude": "longitude lon long lng gps_lon gps_lng gps_longitude "
    + " ".join(f"{message}_{name}" for message in MESSAGES for name in ("lon", "lng")),
    "heading": "heading true_heading hdg yaw",
    "pitch": "pitch",
    "roll": "roll",
    "ref_latitude": "ref_latitude",
    "ref_longitude": "ref_longitude",
}
_LABELS = {
    "north_south": "north_south n_s ns lat_dir lat_hem lat_ref latitude_ref lat_hemisphere",
    "east_west": "east_west e_w ew lon_dir lon_hem lon_ref longitude_ref lon_hemisphere",
    "zone": "zone utm_zone",
    "fix": "fix fix_quality gps_fix gps_quality",  # 0 or 'none' without a fix
    "fix_type": "fix_type fixtype",  # 3 and over for a fix in three dimensions
}
# A height may also be named by any of these words, in any order, with one that says what it is counted from.
_HEIGHT_WORDS = {"height", "ht", "hgt", "h", "altitude", "alt", "elevation", "elev"}
DATUM_WORDS = {
    "msl_height": {"msl", "amsl", "asl", "sea", "sealevel", "ortho", "orthometric", "egm96", "egm2008", "navd88"},
    "ellipsoidal_height": {"ell", "ellip", "ellipsoid", "ellipsoidal", "hae", "wgs84"},
}
_FILLER_WORDS = {"in", "above", "mean", "level", "gps", "gnss", "wgs84", "decimal", "dd"}
_LONGEST_NAME = 100  # a longer one is a whole row, whose words would take long to try as units
_LOOSE_RANK = 100  # of a name that is known only once its filler words are dropped
_GROUPS: list[tuple[dict[str, str], Mapping[str, float]]] = [
    (_TIMES, _SECONDS),
    (_LENGTHS, _METRES),
    (_ANGLES, _DEGREES),
    (_LABELS, {}),
]
_SPELLINGS = {
    spelling: (quantity, rank, units)
    for group, units in _GROUPS
    for quantity, spellings in group.items()
    for rank, spelling in enumerate(spellings.split())
}


@dataclass(frozen=True)
class Column:
    """One column of a log, with the quantity and the unit that its name tells."""

    name: str  # in the table
    quantity: str
    rank: int  # of the columns of one quantity, the lowest is taken
    scale: float | None  # to seconds, metres or degrees; None if the name has no unit
    named: bool = False  # by the user


def recognise(name: str) -> Column | None:
    """Return what a column holds, from its normalised name, or None if the name is not a known one."""
    if len(name) > _LONGEST_NAME:
        return None
    if column := _spelt(name):
        return column
    if column := _spelt(_DECLARED.sub("", name).strip("_")):
        return replace(column, name=name, rank=_LOOSE_RANK + column.rank)
    words = name.replace("wgs_84", "wgs84").split("_")
    if column := _height(name, set(words)):
        return column
    column = _spelt("_".join(word for word in words if word not in _FILLER_WORDS))
    if column is None or column.quantity not in ("latitude", "longitude", "height", "altitude"):
        return None
    return replace(column, name=name, rank=_LOOSE_RANK + column.rank)


def units_of(quantity: str) -> Mapping[str, float]:
    """Return the size in seconds, metres or degrees of each unit that a quantity may have, by its spelling."""
    return next(units for group, units in _GROUPS if quantity in group)


def _height(name: str, words: set[str]) -> Column | None:
    """Recognise a height whose name has, in any order, a word for height, one for its datum, and perhaps a unit."""
    units = [_METRES[word] for word in words if word in _METRES]
    for quantity, datums in DATUM_WORDS.items():
        others = words - _HEIGHT_WORDS - datums - _FILLER_WORDS
        if words & _HEIGHT_WORDS and words & datums and len(others) == len(units) <= 1:
            return Column(name, quantity, _LOOSE_RANK, units[0] if units else None)
    return None


def _spelt(name: str) -> Column | None:
    """Recognise a name that is a known spelling, or is one once a word for its unit is taken out."""
    words = name.split("_")
    readings = [(name, None)] + [("_".join(words[:at] + words[at + 1 :]), words[at]) for at in range(1, len(words))]
    for spelling, unit in readings:
        if spelling in _SPELLINGS:
            quantity, rank, units = _SPELLINGS[spelling]
            if unit is None:
                return Column(name, quantity, 2 * rank + 1, None)  # just after the same spelling with a unit
            if unit in units:
                return Column(name, quantity, 2 * rank, units[unit])
    return None


class Columns:
    """A table's columns, looked up by their quantity.

    ``named`` maps our names to the table's, and overrides what the headings say.
    """

    def __init__(self, table: Table, named: Mapping[str, str]) -> None:
        self.table = table
        self.named = named
        self.all = [
            replace(one, scale=table.scales.get(one.name, one.scale)) for one in _recognised(table.cells, named)
        ]
        self._best = {column.quantity: column for column in reversed(self.all)}

    def __contains__(self, quantity: str) -> bool:
        return quantity in self._best

    def __getitem__(self, quantity: str) -> Column:
        return self._best[quantity]

    def first_of(self, quantities: Iterable[str]) -> str | None:
        """Return the first of the quantities that the user named, or else the first that the table has, or None."""
        present = [quantity for quantity in quantities if quantity in self]
        named = [quantity for quantity in present if self[quantity].named]
        return next(iter(named or present), None)

    def texts(self, quantity: str) -> list[str]:
        """Return a quantity's cells [row], as they were written."""
        return self.table.texts(self[quantity].name)

    def numbers_or_nan(self, quantity: str) -> Floats:
        """Return a quantity's numbers [row] in the table's own unit, with NaN for each cell that holds none."""
        return self.table.numbers_or_nan(self[quantity].name)

    def values(self, quantity: str) -> Floats:
        """Return a quantity's values [row] in seconds, metres or degrees."""
        return self.table.numbers(self[quantity].name) * (self[quantity].scale or 1)


def _recognised(names: Iterable[str], named: Mapping[str, str]) -> list[Column]:
    """Return the known columns, best first: those that the user named, and then the others by their rank."""
    chosen = [replace(_ours(ours), name=theirs, rank=-1, named=True) for ours, theirs in named.items()]
    others = [column for name in names if name not in named.values() and (column := recognise(name))]
    return chosen + sorted(others, key=lambda column: column.rank)


def _ours(name: str) -> Column:
    """Recognise a key of track_columns, or raise an error that suggests a known name."""
    if (column := recognise(normalise(name))) is None:
        close = difflib.get_close_matches(normalise(name), _SPELLINGS, n=1)
        hint = f"Did you mean {close[0]}?" if close else "Use names such as time_s, x_m, latitude_deg and height_ft."
        raise BisarError(f"track_columns: {name} is no quantity of a track. {hint}")
    return column


def find_table(text: str, wanted: Iterable[Iterable[str]], named: Mapping[str, str], log: bool) -> Table | None:
    """Return the table whose header has one of the ``wanted`` sets of quantities and every ``named`` column.

    A column that is named by its number, from 1, takes that number as its name. If the text is a ``log``, a few rows
    may be cut short. The result is None if no line is such a header.
    """
    lines = table_lines(text)
    sets = [set(one) for one in wanted]
    numbers = {int(theirs) for theirs in named.values() if theirs.isdecimal() and len(theirs) < 6}
    for header in possible_headers(lines):
        names = [str(number) if number in numbers else name for number, name in enumerate(header.names, start=1)]
        if not set(named.values()) <= set(names):
            continue
        line = header.line
        if numbers and all(theirs.isdecimal() for theirs in named.values()):
            # Any line would do as the header, so the table starts at the first that has values in those columns.
            cells = split(lines[line - 1], header.delimiter)
            if not all(_VALUE.match("".join(cells[number - 1 : number])) for number in numbers):
                continue
            above = [normalise(cell) for cell in split(lines[line - 2].lstrip("#% "), header.delimiter)]
            if line == 1 or len(above) != len(cells):  # there are no headings for the other columns
                above = [""] * len(cells)
            names = [str(at) if at in numbers else name or f"column_{at}" for at, name in enumerate(above, start=1)]
            line -= 1
        quantities = {column.quantity for column in _recognised(names, named)}
        if any(one <= quantities for one in sets):
            return rows_below(lines, Header(line, names, header.delimiter), may_be_cut=log)
    return None
