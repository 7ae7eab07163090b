"""What a column's values tell, where its name says nothing or misleads."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bisarcli.description.logs.columns import Columns
from bisarcli.description.tables import Table
from bisarcli.runtime.arrays import Mask

_HEMISPHERES = {"north_south": {"n", "s", "north", "south"}, "east_west": {"e", "w", "east", "west"}}
_NO_FIX = re.compile(r"0(\.0*)?|false|no|none|no.?fix|invalid|v|2d(.?fix)?", re.IGNORECASE)
# Vaguer names, and what means no fix under each. A status of 0 is as often good as bad.
_FLAGS = {
    re.compile(r"(fix_|gps_|gnss_)?status"): re.compile(r"no.?fix|invalid|v", re.IGNORECASE),
    re.compile(r"quality|valid"): re.compile(r"0|false|no|no.?fix|invalid", re.IGNORECASE),
}
_DEGREE_M = 111e3  # of latitude
_CLEAR_TRAVEL_M = 1.0  # beyond the rounding of a latitude
_FARTHEST_TRAVEL_M = 1e6  # more is a wrap at 180°, or a wild row


def columns_of(table: Table, named: Mapping[str, str]) -> Columns:
    """Recognise a table's columns by their names, and then correct that by their values."""
    columns = Columns(table, named)
    if "latitude" not in columns or "longitude" not in columns:
        return columns
    cells = _hemispheres(columns) | table.cells
    if _north_and_east_are_no_position(columns):
        cells = {name: one for name, one in cells.items() if name != columns["north"].name}
    return Columns(replace(table, cells=cells), named)


def _hemispheres(columns: Columns) -> dict[str, list[str]]:
    """Return the columns that hold nothing but N and S, or E and W, under any heading or none."""
    every = [*columns.table.cells.values(), *columns.table.unnamed]
    found = {}
    for quantity, words in _HEMISPHERES.items():
        alike = [one for one in every if any(one) and all(text.lower() in words for text in one if text)]
        if quantity not in columns and len(alike) == 1:
            found[quantity] = alike[0]
    return found if len(found) == len(_HEMISPHERES) else {}  # a single N may as well mean no


def _north_and_east_are_no_position(columns: Columns) -> bool:
    """Return whether bare north and east columns are velocities or errors, since they travel less than the latitude."""
    level = ("north", "east")
    if not all(one in columns and columns[one].scale is None and not columns[one].named for one in level):
        return False
    level_m = np.column_stack([columns.numbers_or_nan(one) for one in level])
    angles_deg = np.column_stack([columns.numbers_or_nan(one) for one in ("latitude", "longitude")])
    fixed = np.isfinite(level_m).all(axis=1) & np.isfinite(angles_deg).all(axis=1) & angles_deg.any(axis=1)
    angles_deg = angles_deg[fixed]
    if not fixed.any() or np.abs(angles_deg).max() > 360:
        return False
    north_m, east_m = np.ptp(level_m[fixed], axis=0)
    north_deg, east_deg = np.ptp(angles_deg, axis=0)
    travel_m = _DEGREE_M * np.hypot(north_deg, east_deg * np.cos(np.radians(angles_deg[0, 0])))
    return bool(_CLEAR_TRAVEL_M < travel_m < _FARTHEST_TRAVEL_M and np.hypot(north_m, east_m) < travel_m / 2)


def without_a_fix(columns: Columns, position: tuple[str, ...]) -> Mask:
    """Return a mask [row] of where the receiver had no fix: by the log's flags, or by a place of exactly zero."""
    table = columns.table
    unfixed = np.zeros(len(table.lines), bool)
    if position[0] in ("latitude", "ecef_x", "easting"):
        sizes = np.abs([columns.numbers_or_nan(one) for one in position[:2]]).max(axis=0)
        unfixed |= (sizes == 0) & (sizes > 1).any()  # a flight may really cross 0°, 0°
    if "fix" in columns:
        unfixed |= _match(_NO_FIX, columns.texts("fix"))
    if "fix_type" in columns:
        unfixed |= _match(_NO_FIX, columns.texts("fix_type")) | (columns.numbers_or_nan("fix_type") < 3)
    for names, no_fix in _FLAGS.items():
        for name in filter(names.fullmatch, table.cells):
            flagged = _match(no_fix, table.cells[name])
            unfixed |= flagged & ~flagged.all()  # it counts only if it tells some rows from others
    return unfixed


def _match(pattern: re.Pattern[str], texts: list[str]) -> Mask:
    return np.array([bool(pattern.fullmatch(text)) for text in texts], bool)
