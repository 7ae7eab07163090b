"""Units that stand in a column's cells, as in 412.5 ft, or in a column of their own beside it."""

import re
from collections.abc import Mapping
from dataclasses import replace

from bisarcli.description.dates import exact
from bisarcli.description.logs.columns import Column, Columns, units_of
from bisarcli.description.tables import Table, plain_number
from bisarcli.errors import BisarError

_WITH_A_UNIT = re.compile(r"([-+−]?[\d.,]*\d(?:[eE][-+]?\d{1,3})?) ?([a-zA-Zµ]+|°)")
_SAMPLED_CELLS = 20  # of a column, to tell whether it has units
_SAME_UNIT = 1e-5  # the international foot and the US survey foot differ by less


def with_bare_numbers(columns: Columns) -> Table:
    """Return the table with the units taken out of its known columns' cells, and kept as its ``scales``."""
    table = columns.table
    cells = dict(table.cells)
    scales = dict(table.scales)
    for column in columns.all:
        units = units_of(column.quantity)
        texts = cells[column.name]
        if beside := cells.get(f"{column.name}_unit") or cells.get(f"{column.name}_units"):
            texts = [
                f"{text} {unit}" if text and unit.lower() in units else text
                for text, unit in zip(texts, beside, strict=True)
            ]
        sampled = (_size(text, units) for text in texts[:: 1 + len(texts) // _SAMPLED_CELLS])
        if size := next(filter(None, sampled), None):
            scales[column.name] = _agreed(column, size)
            cells[column.name] = [_bare(text, units, size) for text in texts]
    return replace(table, cells=cells, scales=scales)


def _size(text: str, units: Mapping[str, float]) -> float | None:
    """Return the size of a cell's unit in seconds, metres or degrees, or None if it has none of ``units``."""
    found = _WITH_A_UNIT.fullmatch(text)
    return units.get(found[2].lower().replace("°", "deg")) if found else None


def _agreed(column: Column, size: float) -> float:
    """Return a column's scale, if its heading does not contradict its cells. The user's name for it settles that."""
    if column.scale is None:
        return size
    if not column.named and abs(abs(column.scale) / size - 1) > _SAME_UNIT:
        raise BisarError(
            f"the heading {column.name} and its cells state different units. Give the right one in track_columns, as "
            f"in {{height_ft: {column.name}}}."
        )
    return column.scale


def _bare(text: str, units: Mapping[str, float], size: float) -> str:
    """Return a cell's number in the unit of ``size``. A cell that is anything else stays as it is."""
    own_size = _size(text, units)
    if own_size is None:
        return text
    number = _WITH_A_UNIT.sub(r"\1", text)
    try:
        return number if own_size == size else str(exact(float(plain_number(number))) * exact(own_size) / exact(size))
    except ValueError:
        return text
