"""The tables of u-blox's navigation messages, in the receiver's own units or scaled, as pyubx2 and others write them.

NAV-HPPOSLLH and NAV-HPPOSECEF add a fine part to each coordinate. It has a column of its own, or is added already.
"""

from dataclasses import replace

import numpy as np

from bisarcli.description.dates import WEEK_S
from bisarcli.description.tables import Table

_FINEST_MM = 0.1
_RAW_ANGLE = 1e5  # a greater latitude or longitude counts 1e-7 degrees
_FARTHEST_M = 1e8  # a greater distance from the Earth's centre is in centimetres
_HIGHEST_M = 1e5  # and a greater height in millimetres
_ECEF = ("ecefx", "ecefy", "ecefz")


def ublox_in_plain_names(table: Table) -> Table:
    """Rename the columns of NAV-PVT, NAV-(HP)POSLLH or NAV-(HP)POSECEF. The heading, the motion's, is dropped."""
    times = table.numbers_or_nan("itow")
    longest_step = np.nanmax(np.abs(np.diff(times)), initial=0)
    in_ms = (table.holds_integers("itow") and longest_step >= 10) or np.nanmax(times, initial=0) > WEEK_S
    names = {"heading": "", "gpsfix": "fix_type", "gnssfixok": "fix"}
    names["itow"] = "gps_seconds_ms" if in_ms else "gps_seconds"
    cells = dict(table.cells)
    for name, quantity in (("height", "ellipsoidal_height"), ("hmsl", "msl_height")):
        in_mm = _in_millimetres(table, name)
        names[name] = f"{quantity}_mm" if in_mm else f"{quantity}_m"
        cells |= _with_fine_part(table, name, 1e-3 if in_mm else 1, 1e-4, 1e-3)
    in_cm = max(_size(table, name) for name in _ECEF) > _FARTHEST_M
    for name in _ECEF:
        names[name] = f"ecef_{name[-1]}_{'cm' if in_cm else 'm'}"
        cells |= _with_fine_part(table, name, 1e-2 if in_cm else 1, 1e-4, 1e-3)
    counted = max(_size(table, "lat"), _size(table, "lon")) > _RAW_ANGLE
    for name in ("lat", "lon"):
        cells |= _with_fine_part(table, name, 1e-7 if counted else 1, 1e-9, 1)
    for name in cells.keys() & {"fixtype", "gpsfix"}:  # 5 is a fix of the time alone
        cells[name] = ["0" if text == "5" else text for text in cells[name]]
    for name in cells.keys() & {"invalidllh", "invalidecef"}:
        fixes = cells.pop("gnssfixok", ["1"] * len(table.lines))
        cells["fix"] = [
            "0" if flag.lower() in ("1", "true") else fix for flag, fix in zip(cells[name], fixes, strict=True)
        ]
    return replace(table, cells=cells).renamed(names)


def _size(table: Table, name: str) -> float:
    """Return the usual size of a column's numbers that are not zero, or 0 if it has none."""
    sizes = np.abs(table.numbers_or_nan(name)) if name in table.cells else np.zeros(0)
    return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 0.0


def _in_millimetres(table: Table, name: str) -> bool:
    """Return whether heights are the receiver's millimetres: whole ones, or in a high-precision message tenths."""
    if name not in table.cells or table.holds_integers(name) or _size(table, name) > _HIGHEST_M:
        return True
    tenths = np.nan_to_num(table.numbers_or_nan(name)) / _FINEST_MM
    high_precision = "version" in table.cells or ("invalidllh" in table.cells and "fixtype" not in table.cells)
    return high_precision and bool(np.allclose(tenths, tenths.round(), rtol=0, atol=1e-3))


def _with_fine_part(table: Table, name: str, unit: float, count: float, scaled: float) -> dict[str, list[str]]:
    """Return a coordinate's column with its fine part added, or nothing if no column holds such a part.

    The sizes, in metres or degrees, are those of the coordinate's ``unit``, of one ``count`` of the fine part, and of
    the fine part's unit where it is ``scaled`` already.
    """
    fine = next((one for one in (f"{name}hp", f"{name}_hp", f"hp{name}") if one in table.cells), None)
    if fine is None or name not in table.cells:
        return {}
    parts = np.nan_to_num(table.numbers_or_nan(fine))
    size = scaled if (parts % 1).any() else count
    return {name: list(map(repr, (table.numbers_or_nan(name) + parts * size / unit).tolist()))}
