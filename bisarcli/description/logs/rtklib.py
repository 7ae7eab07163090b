"""The solution files (.pos) of RTKLIB and its descendants, in each of their forms of time and of position."""

import re

from bisarcli.description.logs.angles import degrees
from bisarcli.description.tables import HEADER_SEARCH_LINES, Table, as_columns
from bisarcli.errors import BisarError

_HEADER = re.compile(r"%\s*(GPST|UTC|JST)[\s,;]+(latitude\(deg\)|latitude\(d'|x-ecef|e-baseline)")
_POSITIONS = {
    "latitude(deg)": ("latitude_deg", "longitude_deg", "ellipsoidal_height_m"),
    "latitude(d'": ("latitude_deg", "longitude_deg", "ellipsoidal_height_m"),
    "x-ecef": ("ecef_x_m", "ecef_y_m", "ecef_z_m"),
    "e-baseline": ("east_m", "north_m", "up_m"),
}
_BASE = re.compile(r"^% ref pos\s*:(.*)", re.MULTILINE)


def read_rtklib(text: str) -> Table | None:
    """Return the solutions of an RTKLIB .pos file as a table, or None for any other text."""
    lines = text.splitlines()
    start = next((at for at, line in enumerate(lines[:HEADER_SEARCH_LINES]) if _HEADER.match(line)), None)
    if start is None or (header := _HEADER.match(lines[start])) is None:
        return None
    clock = header[1]
    form = header[2]
    preamble = "\n".join(lines[:start])
    if "=Tokyo" in preamble:
        raise BisarError("its positions are on the Tokyo datum. Write the solution on WGS-84.")
    width = 10 if form == "latitude(d'" else 6  # two of time, the position, and the quality
    rows = []
    numbers = []
    cut = []
    for number, line in enumerate(lines[start + 1 :], start=start + 2):
        cells = re.split(r"[\s,;]+", line.strip())
        if not cells[0] or line.startswith(("%", "#")):
            continue
        if len(cells) < width:
            cut.append(number)
            continue
        if width > 6:  # each angle is three cells: degrees, minutes and seconds
            cells[2:8] = [" ".join(cells[2:5]), " ".join(cells[5:8])]
        rows.append(cells[:6])
        numbers.append(number)
    if not rows:
        raise BisarError(f"line {start + 1}: there are no solutions below the header.")
    names = [name.replace("ellipsoidal", "msl") if "/geodetic" in preamble else name for name in _POSITIONS[form]]
    columns = _times(clock, [row[0] for row in rows], [row[1] for row in rows])
    columns |= as_columns([*names, "fix"], [row[2:] for row in rows])
    if form == "e-baseline" and (base := _BASE.search(preamble)):
        reference = zip(("ref_latitude", "ref_longitude", "ref_height"), _base(base[1]), strict=True)
        columns |= {name: [value] * len(rows) for name, value in reference}
    return Table(columns, numbers, cut_lines=cut)


def _base(text: str) -> list[str]:
    """Return the base station's latitude, longitude and height as text. The angles may have minutes and seconds."""
    cells = re.findall(r"[^\s,;]+", text)
    if len(cells) == 3:
        return cells
    try:
        latitude_deg = degrees(" ".join(cells[:3]))
        longitude_deg = degrees(" ".join(cells[3:6]))
        return [repr(latitude_deg), repr(longitude_deg), cells[6]]
    except (ValueError, IndexError):
        raise BisarError("its ref pos is no latitude, longitude and height. Correct that line.") from None


def _times(clock: str, first: list[str], second: list[str]) -> dict[str, list[str]]:
    """Return named columns of time from a solution's first two: a GPS week and seconds, or a date and a time."""
    if ":" not in second[0]:
        if clock != "GPST":
            raise BisarError(f"its weeks and seconds are in {clock}. Write the solution in GPST, or with dates.")
        return {"gps_week": first, "gps_seconds": second}
    zone = "+09:00" if clock == "JST" else ""
    return {"gpst" if clock == "GPST" else "utc": [f"{a} {b}{zone}" for a, b in zip(first, second, strict=True)]}
