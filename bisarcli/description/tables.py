"""Tables of numbers in text, as spreadsheets and loggers save them."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats

HEADER_SEARCH_LINES = 200
MAX_COLUMNS = 16_384  # as many as a spreadsheet has
MOST_FAULTY = 0.25  # of a log's rows. More are no mishap, but a sign that it is misread
_HEADER_SEARCH_CELLS = 100_000  # about a second's work
_DELIMITERS = (";", "\t", ",", "|")
_NOTHING = re.compile(r"|-+|[-+]?nan|n/?a|null|none|#[A-Z][A-Z/0]+[!?]|#N/A", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z][A-Z/0]+[!?]$|#N/A$|#{4,}$")
_UNIT = re.compile(
    r"[mcknuµ]?[ms]|(milli|micro|nano|[mun])?sec(ond)?s?|min(utes)?|hours|(milli|centi|kilo)?met(er|re)s?|(us)?ft|ftus|"
    r"feet|foot|yd|inches|deg(rees?|south|west|e7)?|cdeg|m?rad|radians?|gon|db"
)
_USUAL_UNIT = re.compile(r"|m|met(er|re)s?|s|sec(ond)?s?|deg(rees?)?|db")
_THOUSANDS = re.compile(r"[-+]?\d{1,3}(,\d{3})+\.\d+")
_DATE_THEN_CLOCK = re.compile(r"(\d+[-/.]\d+[-/.]\d+) (?=\d+:\d)")
_NUMBER_THEN_UNIT = re.compile(rf"(?<=\d) (?=(?:{_UNIT.pattern})(?:\s|$))")
_QUOTED_CELL = re.compile(r'(?:^|(?<=[,;\t|])) *+"(?:[^"]++|"")*+"(?= *+(?:[,;\t|]|$))', re.MULTILINE)
_BREAK = "\x1e"  # stands for a line break within a cell. No line holds it, since it ends one
Result = TypeVar("Result")


class FaultyRowsError(BisarError):
    """An error about the first of some rows, with the ``lines`` of all of them. A log may do without those rows."""

    def __init__(self, message: str, lines: Collection[int] = ()) -> None:
        super().__init__(message)
        self.lines = lines


@dataclass(frozen=True)
class Table:
    """Columns of text by their normalised names, with each row's line number in the file."""

    cells: dict[str, list[str]]
    lines: list[int]
    repeated: frozenset[str] = frozenset()  # the names that several columns have
    cut_lines: list[int] = field(default_factory=list)  # rows that were left out, being incomplete
    notes: list[str] = field(default_factory=list)  # what the reader had to assume
    unnamed: list[list[str]] = field(default_factory=list)  # columns with no heading, or that of a later one
    titles: list[str] = field(default_factory=list)  # the lines above the header
    scales: dict[str, float] = field(default_factory=dict)  # to seconds, metres or degrees, where the cells had units

    def only(self, rows: Collection[int]) -> "Table":
        """Return the table of these rows, in this order."""
        cells = {name: [column[row] for row in rows] for name, column in self.cells.items()}
        unnamed = [[column[row] for row in rows] for column in self.unnamed]
        return replace(self, cells=cells, lines=[self.lines[row] for row in rows], unnamed=unnamed)

    def renamed(self, names: Mapping[str, str]) -> "Table":
        """Return the table with some columns renamed. A column that is renamed to '' is dropped."""
        return replace(self, cells={new: cells for old, cells in self.cells.items() if (new := names.get(old, old))})

    def holds_integers(self, name: str) -> bool:
        """Return whether a column is there and has no fractions, as a receiver's own counts have none."""
        return name in self.cells and not any(re.search(r"[.,]\d*[1-9]", text) for text in self.cells[name])

    def texts(self, name: str) -> list[str]:
        """Return a column's cells, unless several columns have its name."""
        if name in self.repeated:
            raise BisarError(f"two columns are named {name}. Keep one, or choose by number in track_columns.")
        return self.cells[name]

    def numbers(self, name: str) -> Floats:
        """Return a column as finite float64 values. It may have decimal commas, if no cell has a decimal point."""
        texts = self.texts(name)
        with suppress(ValueError):
            values = np.array(texts, dtype=float)
            if np.isfinite(values).all():
                return values
        commas = [index for index, text in enumerate(texts) if "," in text]
        commas = [index for index in commas if not re.search(r"[^-+−\d.,eE \u202f]", texts[index])]  # not damage
        if commas and all(_THOUSANDS.fullmatch(texts[index]) for index in commas):  # the point leaves no doubt
            return self.converted(name, lambda text: _number(text.replace(",", "")), "a number")
        if commas and self._commas_may_group_thousands():
            raise BisarError(
                f"line {self.lines[commas[0]]}: the comma in {name} '{texts[commas[0]]}' may be a decimal comma "
                "or a thousands separator. Save the file with decimal points and no separators."
            )
        return self.converted(name, _number, "a number")

    def numbers_or_nan(self, name: str) -> Floats:
        """Return a column as float64, with NaN for each cell that holds no number."""
        with suppress(ValueError):
            plain = np.array(self.cells[name], dtype=float)
            return np.where(np.isfinite(plain), plain, np.nan)
        values = np.full(len(self.lines), np.nan)
        for index, text in enumerate(self.cells[name]):
            with suppress(ValueError):
                values[index] = _number(text)
        return values

    def converted(self, name: str, convert: Callable[[str], float], expected: str) -> Floats:
        """Return ``convert`` of each cell of a column. An error names the line, and says what was ``expected``."""
        values = np.empty(len(self.lines))
        faulty = {}
        for index, text in enumerate(self.texts(name)):
            try:
                values[index] = convert(text)
            except (ValueError, ArithmeticError):
                faulty[self.lines[index]] = text
        if faulty:
            line, text = next(iter(faulty.items()))
            message = f"line {line}: {name} is '{text[:40]}', which is not {expected}. Correct or delete that row."
            raise FaultyRowsError(message, faulty.keys())
        return values

    def _commas_may_group_thousands(self) -> bool:
        cells = (text for column in self.cells.values() for text in column)
        texts = [text for text in cells if re.fullmatch(r"[-+−\d.,eE]+", text) and text.count(".") < 2]  # no dates
        grouped = all(re.fullmatch(r"[-+−]?[1-9]\d{0,2}(,\d{3})+", text) for text in texts if "," in text)
        return grouped or any("." in text for text in texts)


def sparing_faulty_rows(table: Table, read: Callable[[Table], Result]) -> Result:
    """Return ``read`` of a table, less the rows of which it raises a FaultyRowsError. A note tells of those.

    If they are too many, the error stands.
    """
    faulty: set[int] = set()
    notes = table.notes
    while True:
        sound = table.only([row for row, line in enumerate(table.lines) if line not in faulty]) if faulty else table
        try:
            return read(replace(sound, notes=list(notes)))
        except FaultyRowsError as error:
            faulty.update(error.lines)
            if len(faulty) > MOST_FAULTY * len(table.lines):
                raise
            cause = str(error).partition(". ")[0].rstrip(".")  # without the advice, since it is followed here
            notes = [*table.notes, f"skipped {len(faulty):,} of {len(table.lines):,} rows as faulty: {cause}."]


def as_columns(names: Sequence[str], rows: Collection[Sequence[str]]) -> dict[str, list[str]]:
    """Return rows of cells as the columns of a ``Table``, by name."""
    return {name: [row[index] for row in rows] for index, name in enumerate(names)}


def plain_number(text: str) -> str:
    """Return a number's text with a decimal point and the keyboard's minus sign."""
    return text.replace(",", ".").replace("−", "-")


def _number(text: str) -> float:
    value = float(re.sub(r"(?<=\d)[ \u202f](?=\d{3}\b)", "", plain_number(text)))
    if not np.isfinite(value):
        raise ValueError(text)
    return value


def is_empty(text: str) -> bool:
    """Return whether a cell says that it has no value, as NaN and a spreadsheet's #N/A do."""
    return not text[-1:].isdigit() and bool(_NOTHING.fullmatch(text))


@dataclass(frozen=True)
class Header:
    """A line that may name a table's columns, by its number from 1. A delimiter of None means runs of spaces."""

    line: int
    names: list[str]  # normalised
    delimiter: str | None


def table_lines(text: str) -> list[str]:
    """Return a text's lines, with each row whose quoted cell has line breaks on one, as RFC 4180 has it.

    The row stands on the last of its lines and the others are blank, so that every line keeps its number.
    """
    lines = text.splitlines()
    if '"' not in text:
        return lines
    marked = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", _BREAK), "\n".join(lines))
    lines = []
    for row in marked.split("\n"):
        parts = row.split(_BREAK)
        lines += parts if len(parts) == 1 or _are_rows(parts) else [*[""] * (len(parts) - 1), " ".join(parts)]
    return lines


def _are_rows(parts: list[str]) -> bool:
    """Return whether lines between two quotes are rows of their own, so that the quotes are strays or ditto marks."""
    marks = max((parts[-1].count(mark), mark) for mark in _DELIMITERS)
    return marks[0] > 0 and all(re.match(r"[-+ ]*\d", part) and part.count(marks[1]) >= marks[0] for part in parts)


def possible_headers(lines: list[str]) -> Iterator[Header]:
    """Yield each of the first lines as a header, as each of comma, semicolon, tab, bar and spaces would split it."""
    searched = 0
    for number, line in enumerate(lines[:HEADER_SEARCH_LINES], start=1):
        if searched > _HEADER_SEARCH_CELLS:
            return
        marks = [mark for mark in _DELIMITERS if mark in line] or _DELIMITERS[:1]
        for delimiter in (*marks, None):  # None stands for runs of spaces
            # Between spaces, a unit in brackets belongs to the name before it.
            joined = line if delimiter else re.sub(r"(?<=\w) (?=[(\[])", "", line)
            cells = split(joined.lstrip("#% "), delimiter)
            searched += len(cells)
            if len(cells) > MAX_COLUMNS:
                raise BisarError(
                    f"line {number}: it has {len(cells):,} columns, and the limit is {MAX_COLUMNS:,}. Keep the columns "
                    "that are needed, with a row for each time."
                )
            yield Header(number, [normalise(cell) for cell in cells], delimiter)


def parse_table(text: str, headers: Collection[Collection[str]], aliases: Mapping[str, str]) -> Table:
    """Read the table whose header has every name of one of ``headers``.

    ``aliases`` maps other spellings to column names.
    """
    lines = table_lines(text)
    for found in possible_headers(lines):
        names = [aliases.get(name, name) for name in found.names]
        if any(set(header) <= set(names) for header in headers):
            return rows_below(lines, Header(found.line, names, found.delimiter))
    wanted = ", ".join(next(iter(headers)))
    raise BisarError(f"no header row names the columns {wanted}. Add one, with the units as in those names.")


def normalise(name: str) -> str:
    """Return a heading in lower case with underscores: time_s for 'Time (s)', and lat_deg for 'Lat (°N)'."""
    name = name.lower()
    if "utc" in name or "gmt" in name:  # a zone's sign would be lost
        name = re.sub(r"(?<=utc|gmt) ?([-+−])(?=\d)", lambda sign: " plus " if sign[1] == "+" else " minus ", name)
    for side, unit in (("n|north|e|east", " deg"), ("s|south", " degsouth"), ("w|west", " degwest")):
        if "°" in name or "deg" in name:
            name = re.sub(rf"(°|degrees?[ _]) ?({side})(?=[)\]\s]*$)", unit, name)
    return re.sub(r"[\W_]+", "_", name.replace("°", " deg")).strip("_")


def split(line: str, delimiter: str | None) -> list[str]:
    """Return a line's cells, less quotes and spaces. None splits at spaces, but keeps a date and its time together."""
    if delimiter is None:
        joined = _DATE_THEN_CLOCK.sub("\\1\0", line) if ":" in line else line
        return [cell.strip('"').replace("\0", " ") for cell in joined.split()]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        cells = None
    return [cell.strip() for cell in cells or line.split(delimiter)]


def rows_below(lines: list[str], header: Header, may_be_cut: bool = False) -> Table:
    """Return the table under a header. Blank rows, comments and repeats of the header are skipped.

    A row of units adds them to the names. If the table ``may_be_cut``, as a log is when its power fails, a few rows
    of the wrong length are left out.
    """
    names = list(header.names)
    notes = []
    while len(names) > 1 and not names[-1]:
        names.pop()
    first = header.line
    if units := _units(lines[first : first + 1], header.delimiter):
        for index, (name, unit) in enumerate(zip(header.names[: len(names)], units, strict=False)):
            names[index] = name if unit in ("", name.rpartition("_")[2]) else f"{name}_{unit}"
        if lines[first].startswith("#") and (unusual := {unit for unit in units if not _USUAL_UNIT.fullmatch(unit)}):
            notes.append(f"line {first + 1} is a comment, and its units ({', '.join(sorted(unusual))}) were applied.")
        first += 1
    heading = split(lines[header.line - 1], header.delimiter) if header.line else None
    last = max((number for number, line in enumerate(lines, start=1) if line.strip("\x1a\0 \t")), default=0)
    rows = []
    numbers = []
    misfits = {}  # the number of cells, by line
    for number, line in enumerate(lines[first:last], start=first + 1):
        cells = split(line.rstrip("\x1a\0" if len(names) > 1 else "\x1a\0, "), header.delimiter)
        if not any(cells) or cells == heading or _is_comment(cells[0]):
            continue
        if header.delimiter is None and len(cells) > len(names):
            cells = split(_NUMBER_THEN_UNIT.sub("", line), None)
        if len(cells) < len(names) or any(cells[len(names) :]):
            misfits[number] = len(cells)
        else:
            rows.append(cells)
            numbers.append(number)
    inner = [number for number, count in misfits.items() if number != last or count > len(names)]
    if misfits and (not may_be_cut or len(inner) > MOST_FAULTY * (len(rows) + len(misfits))):
        number, count = next(iter(misfits.items()))
        raise BisarError(
            f"line {number}: it has {count} values, and the header has {len(names)}. Correct or delete "
            "that row; decimal commas need semicolons or tabs between the values."
        )
    if not rows:
        raise BisarError(f"line {header.line}: there are no rows below the header.")
    named = {name: at for at, name in enumerate(names) if name}
    columns = {name: [row[at] for row in rows] for name, at in named.items()}
    unnamed = [[row[at] for row in rows] for at, name in enumerate(names) if named.get(name) != at]
    repeated = frozenset(name for name, count in Counter(names).items() if count > 1)
    return Table(columns, numbers, repeated, list(misfits), notes, unnamed, lines[: max(header.line - 1, 0)])


def _is_comment(cell: str) -> bool:
    return cell.startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.match(cell)


def _units(lines: list[str], delimiter: str | None) -> list[str]:
    """Return each column's unit, or '' for none, if ``lines`` is one row of units. Otherwise return []."""
    cells = [normalise(cell) for line in lines for cell in split(line.lstrip("#% "), delimiter)]
    units = [cell if _UNIT.fullmatch(cell) else "" for cell in cells]
    mostly_units = 2 * sum(map(bool, units)) > sum(map(bool, cells))
    return units if mostly_units and not any(cell[:1].isdigit() for cell in cells) else []


def format_table(columns: Mapping[str, Floats | list[str]]) -> str:
    """Return plain CSV that reads back to the same float64 values. A column of text is written as it is."""
    texts = [one if isinstance(one, list) else map(repr, np.asarray(one, float).tolist()) for one in columns.values()]
    rows = [",".join(cells) for cells in zip(*texts, strict=True)]
    return "\n".join([",".join(columns), *rows]) + "\n"
