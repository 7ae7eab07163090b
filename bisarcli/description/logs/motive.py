"""The CSV export of OptiTrack's Motive, a motion-capture system.

Its first row holds the settings in pairs. Further header rows give each column's type, its body's name, what it
measures, and its axis. Its y is up, and a frame in which the body was not seen has empty cells.
"""

import csv

from bisarcli.description.tables import Table
from bisarcli.errors import BisarError

_HEADER_ROWS = 12  # at most
_METRES = {"meters": 1.0, "centimeters": 0.01, "millimeters": 0.001}


def is_motive(text: str) -> bool:
    """Return whether a text begins as Motive's export does."""
    return text.lstrip('"').startswith("Format Version")


def motive_table(text: str) -> Table:
    """Return the rigid body's time_s, x_m, y_m and z_m, with (x, y, z) = (X, −Z, Y), for the frames that saw it."""
    delimiter = min(",;\t", key=lambda mark: (text[:100] + mark).index(mark))  # a spreadsheet may have saved it again
    try:
        rows = list(csv.reader(text.splitlines(), delimiter=delimiter))
    except csv.Error as error:
        raise BisarError(f"it is a damaged Motive export ({error}). Export it again.") from None
    settings = dict(zip(rows[0][::2], rows[0][1::2], strict=False))
    units = settings.get("Length Units", "Meters")
    if (metres := _METRES.get(units.lower())) is None:
        raise BisarError(f"its lengths are in {units}. Export it from Motive in meters.")
    header_rows = next((number for number, row in enumerate(rows[:_HEADER_ROWS], start=1) if row[:1] == ["Frame"]), 0)
    x_column, y_column, z_column = _position_columns(rows[1:header_rows])
    columns = {"time_s": 1, "X": x_column, "Y": y_column, "Z": z_column}
    seen = {
        number: row
        for number, row in enumerate(rows[header_rows:], start=header_rows + 1)
        if all(column < len(row) and row[column].strip() for column in columns.values())
    }
    if not seen:
        raise BisarError("its rigid body was seen in no frame. Give a take in which it was tracked.")
    table = Table({name: [row[column] for row in seen.values()] for name, column in columns.items()}, list(seen))
    scaled = {
        "time_s": table.numbers("time_s"),
        "x_m": metres * table.numbers("X"),
        "y_m": -metres * table.numbers("Z"),
        "z_m": metres * table.numbers("Y"),
    }
    cells = {name: [repr(value) for value in values.tolist()] for name, values in scaled.items()}
    unseen = [
        number
        for number, row in enumerate(rows[header_rows:], start=header_rows + 1)
        if any(row) and number not in seen
    ]
    note = f"skipped {len(unseen):,} of {len(unseen) + len(seen):,} frames, in which its body was not seen"
    notes = [f"{note} (from line {unseen[0]})."] if unseen else []
    return Table(cells, table.lines, notes=notes)


def _position_columns(header: list[list[str]]) -> list[int]:
    """Return the indices of the columns of the one rigid body's X, Y and Z."""
    # The row of types is followed by that of names. In format 1.21 neither has a label.
    types = next((at for at, row in enumerate(header[:-1]) if "Rigid Body" in row), len(header))
    described = zip(*header[types : types + 2], *header[-2:], strict=False) if header[types:] else ()
    bodies: dict[str, dict[str, int]] = {}
    for column, (kind, name, quantity, axis) in enumerate(described):
        if kind == "Rigid Body" and quantity == "Position":
            bodies.setdefault(name, {})[axis] = column
    whole = [axes for axes in bodies.values() if set(axes) == set("XYZ")]
    if len(whole) != 1:
        held = f"the rigid bodies {', '.join(bodies)}" if whole else "no rigid body's position"
        raise BisarError(
            f"it holds {held}. Export it from Motive with its header and the radar's rigid body alone, or give the "
            "columns' numbers in track_columns, with track_frame: y_up."
        )
    return [whole[0][axis] for axis in "XYZ"]
