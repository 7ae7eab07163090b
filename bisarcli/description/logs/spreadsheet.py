"""A workbook (.xlsx, .xls, .ods) as text, with a line for each row."""

import io
import re
import zipfile
import zlib
from datetime import date, datetime, time, timedelta

from bisarcli.errors import BisarError
from bisarcli.runtime.extras import extra

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MOST_UNPACKED_BYTES = 2_000_000_000
_FEW_CELLS = 2_000_000  # so many are read in about a second, even if nearly all are empty
_FILLED_XLSX_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d+)"[^<>]*(?<!/)>(?!\s*</)')
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/)?>")
_ODS_REPEATS = re.compile(rb'number-(?:rows|columns)-repeated="(\d+)"')


def is_workbook(raw: bytes) -> bool:
    """Return whether a file's bytes begin as those of an .xlsx, .ods or .xls file do."""
    return raw.startswith(_SIGNATURES)


def workbook_text(raw: bytes) -> str:
    """Return the sheet with the most rows as text, with a line for each row and tabs between the cells."""
    calamine = extra("python_calamine", "logs")
    try:
        size = _checked_archive_bytes(raw) if raw.startswith(b"PK") else len(raw)
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = (workbook.get_sheet_by_name(name, load_merged_cells=False) for name in workbook.sheet_names)
        sheet = max(sheets, key=lambda sheet: sheet.height)
        last_row, last_column = sheet.end or (0, 0)
        _require_compact(last_row + 1, last_column + 1, size)
        rows = sheet.to_python(skip_empty_area=False)
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError):
        raise BisarError(
            "it is a damaged or locked workbook, or another kind of archive. Save the table again, as .xlsx or CSV."
        ) from None
    return "".join("\t".join(map(_cell_text, row)) + "\n" for row in rows)


def _checked_archive_bytes(raw: bytes) -> int:
    """Return the unpacked size of an .xlsx or .ods file, once its sheets are known to fit in memory.

    The library fills in the whole rectangle out to a sheet's furthest cell, so that has to be found first.
    """
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > _MOST_UNPACKED_BYTES:
            raise BisarError("it unpacks to over 2 GB. Save the needed rows as CSV.")
        for name in archive.namelist():
            if name == "content.xml":
                _require_compact(*_ods_extent(archive.read(name)), size)
            elif name.endswith(".xml"):
                _require_compact(*_xlsx_extent(archive.read(name)), size)
    return size


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    """Return the rows and the columns that a sheet's filled cells reach. Columns are lettered A to Z, then AA."""
    rows = 0
    lettered = {b""}
    for cell in _FILLED_XLSX_CELL.finditer(xml):
        lettered.add(cell[1])
        rows = max(rows, int(cell[2]))
    last = max(lettered, key=lambda letters: (len(letters), letters))
    return rows, sum(26**place * (letter - ord("A") + 1) for place, letter in enumerate(reversed(last)))


def _ods_extent(xml: bytes) -> tuple[int, int]:
    """Return the rows and the columns that any sheet's filled cells reach. A tag may stand for many like it."""
    rows = columns = row = column = 0
    for tag in _ODS_TAG.finditer(xml):
        repeats = _ODS_REPEATS.search(tag[0])
        count = int(repeats[1]) if repeats else 1
        if tag[1] == b"table":
            row = 0
        elif tag[1] == b"table-row":
            row += count
            column = 0
        else:
            column += count
        if b"value-type" in tag[0]:
            rows = max(rows, row)
            columns = max(columns, column)
    return rows, columns


def _require_compact(rows: int, columns: int, size_bytes: int) -> None:
    """Refuse a sheet that spans far more cells than it holds. Each that it holds takes more than a byte."""
    if rows * columns > max(_FEW_CELLS, size_bytes):
        raise BisarError(
            f"a stray cell makes a sheet reach row {rows:,} and column {columns:,}, though it is nearly empty. Delete "
            "the rows and columns beyond the table (Ctrl+End finds the cell), or copy the table to a new workbook."
        )


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        value = (datetime.min + value % timedelta(1)).time()
    if type(value) is date:  # which is also how a time of exactly midnight comes
        value = datetime.combine(value, time())
    if isinstance(value, date | time):
        return value.isoformat()
    return repr(value).removesuffix(".0") if isinstance(value, float) else " ".join(str(value).split())
