"""A log's heights, from whichever datum, as heights above the ellipsoid."""

import numpy as np

from bisarcli.description.logs.columns import Columns
from bisarcli.description.logs.declarations import declared_height
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats


def ellipsoidal_heights_m(columns: Columns, height: str, geoid_m: float | None, map_has_a_datum: bool) -> Floats:
    """Return the heights [row] above the ellipsoid, from the column of the quantity ``height``.

    If its name tells no datum, its map may have a vertical one, or the log may declare one. ``geoid_m`` is the user's.
    """
    heights_m = columns.values(height)
    datum = height
    if height not in ("ellipsoidal_height", "msl_height"):
        datum = "msl_height" if map_has_a_datum else declared_height(columns.table) or height
    if datum == "ellipsoidal_height" and geoid_m is not None:
        raise BisarError("its heights are above the ellipsoid already. Remove track_geoid_m.")
    if datum == "msl_height" or geoid_m is not None or (datum == "altitude" and _logged_geoid_m(columns) is not None):
        return from_the_sea_m(columns, heights_m, geoid_m)
    return heights_m


def from_the_sea_m(columns: Columns, above_the_sea_m: Floats, geoid_m: float | None) -> Floats:
    """Return heights [row] with the geoid's added: the user's ``geoid_m``, or the log's. If neither, a note says so."""
    added_m = _logged_geoid_m(columns) if geoid_m is None else geoid_m
    if added_m is None:
        columns.table.notes.append(
            "its heights are above the sea, which lies up to 100 m from the ellipsoid. Give the geoid's height as "
            "track_geoid_m, or 0 if the origin's height is above the sea too."
        )
        return above_the_sea_m
    return above_the_sea_m + added_m


def _logged_geoid_m(columns: Columns) -> Floats | None:
    """Return the geoid's height [row] from the log's own column, with its gaps bridged, or None if it has none."""
    if "geoid" not in columns:
        return None
    geoid_m = columns.numbers_or_nan("geoid") * (columns["geoid"].scale or 1)
    known = np.flatnonzero(np.isfinite(geoid_m))
    return np.interp(np.arange(len(geoid_m)), known, geoid_m[known]) if known.size else None
