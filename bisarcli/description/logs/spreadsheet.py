"""A workbook (.xlsx, .xls, .ods) as text, with a line for each row."""

import io
import zipfile
from datetime import date, datetime, time, timedelta

from bisarcli.errors import BisarError
from bisarcli.runtime.extras import extra

_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MOST_UNPACKED_BYTES = 2_000_000_000


def is_workbook(raw: bytes) -> bool:
    """Return whether a file's bytes begin as those of an .xlsx, .ods or .xls file do."""
    return raw.startswith(_SIGNATURES)


def workbook_text(raw: bytes) -> str:
    """Return the sheet with the most rows as text, with a line for each row and tabs between the cells."""
    calamine = extra("python_calamine", "logs")
    try:
        if raw.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
                    raise BisarError("it unpacks to over 2 GB. Save the needed rows as CSV.")
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheet = max(map(workbook.get_sheet_by_name, workbook.sheet_names), key=lambda sheet: sheet.height)
        rows = sheet.to_python(skip_empty_area=False)
    except (calamine.CalamineError, zipfile.BadZipFile, ValueError, NotImplementedError, OSError):
        raise BisarError(
            "it is a damaged or locked workbook, or another kind of archive. Save the table again, as .xlsx or CSV."
        ) from None
    return "".join("\t".join(map(_cell_text, row)) + "\n" for row in rows)


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        value = (datetime.min + value % timedelta(1)).time()
    if type(value) is date:  # which is also how a time of exactly midnight comes
        value = datetime.combine(value, time())
    if isinstance(value, date | time):
        return value.isoformat()
    return repr(value).removesuffix(".0") if isinstance(value, float) else " ".join(str(value).split())
