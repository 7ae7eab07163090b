"""What a column's values tell, where its name says nothing or misleads."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bisarcli.description.logs.cell_units import with_bare_numbers
from bisarcli.description.logs.columns import Columns, recognise
from bisarcli.description.logs.positions import position_quantities
from bisarcli.description.tables import MOST_FAULTY, Table
from bisarcli.runtime.arrays import Integers, Mask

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
_SAME_HEIGHT_M = 0.5  # the rounding of a height in whole metres
_HIGHEST_GEOID_M = 110.0  # the sea lies within 107 m of the ellipsoid
_ON_THE_GROUND_M = 1.0  # what a barometer drifts by before the take-off
_EARTH_CENTRED_M = 3.6e6  # a place on the ground has an Earth-fixed coordinate that is greater
_QUALITY = re.compile(r"q|(fix_|gps_|gnss_|rtk_|sol_|solution_)?(quality|status)|rtk|solution(_type)?|carr_?soln")


def columns_of(table: Table, named: Mapping[str, str], geoid_given: bool) -> Columns:
    """Recognise a table's columns by their names, and then correct that by their values.

    ``geoid_given`` says whether the user gave the geoid's height.
    """
    columns = Columns(with_bare_numbers(Columns(table, named)), named)
    if "latitude" in columns and "longitude" in columns:
        table = replace(columns.table, cells=_hemispheres(columns) | columns.table.cells)
        misleading = {columns["north"].name: ""} if _north_and_east_are_no_position(columns) else {}
        columns = Columns(table.renamed(misleading), named)
    if "msl_height" in columns and position_quantities(columns)[0] in ("latitude", "easting"):
        worse = [one for one in ("height", "altitude") if _sea_level_twin_is_better(columns, one, geoid_given)]
        columns = Columns(columns.table.renamed({one.name: "" for one in columns.all if one.quantity in worse}), named)
    return columns


def _sea_level_twin_is_better(columns: Columns, height: str, geoid_given: bool) -> bool:
    """Return whether a height that names no datum should give way to the column that is above the sea.

    Beside such a twin it is above the ellipsoid only if the two differ as by a geoid. If they are equal it is above the
    sea too, and if it starts at zero or differs by more, it counts from the take-off.
    """
    if height not in columns or columns[height].named:
        return False
    own_m, twin_m = (columns.numbers_or_nan(one) * (columns[one].scale or 1) for one in (height, "msl_height"))
    both = np.isfinite(own_m) & np.isfinite(twin_m)
    if not twin_m[both].any() or both.sum() < (1 - MOST_FAULTY) * np.isfinite(own_m).sum():
        return False
    if geoid_given or (height == "altitude" and "geoid" in columns):
        return True
    apart_m = abs(np.median(own_m[both] - twin_m[both]))
    first_m = own_m[both & (twin_m != 0)][0]
    return bool(not _SAME_HEIGHT_M < apart_m < _HIGHEST_GEOID_M or abs(first_m) < _ON_THE_GROUND_M)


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
    elif position[0] == "x":
        sizes = np.abs([columns.numbers_or_nan(one) for one in position]).max(axis=0)
        unfixed |= (sizes == 0) & (np.median(np.nan_to_num(sizes)) > _EARTH_CENTRED_M)
    if "fix" in columns:
        unfixed |= _match(_NO_FIX, columns.texts("fix"))
    if "fix_type" in columns:
        unfixed |= _match(_NO_FIX, columns.texts("fix_type")) | (columns.numbers_or_nan("fix_type") < 3)
    for names, no_fix in _FLAGS.items():
        for name in filter(names.fullmatch, table.cells):
            flagged = _match(no_fix, table.cells[name])
            unfixed |= flagged & ~flagged.all()  # it counts only if it tells some rows from others
    return unfixed


def fix_changes(table: Table, rows: Integers) -> dict[int, str]:
    """Return where the quality of the fix changes among ``rows``: the first line with the new one, and words for it."""
    changes = {}
    for name, cells in table.cells.items():
        column = recognise(name)
        if _QUALITY.fullmatch(name) or (column and column.quantity in ("fix", "fix_type")):
            for before, after in pairwise(rows.tolist()):
                if cells[before] != cells[after]:
                    changes[table.lines[after]] = f"from {cells[before][:20]} to {cells[after][:20]}"
    return changes


def _match(pattern: re.Pattern[str], texts: list[str]) -> Mask:
    return np.array([bool(pattern.fullmatch(text)) for text in texts], bool)
