"""The Orbit Mean-Elements Message (OMM) of CCSDS 502.0, as CelesTrak and Space-Track serve it.

It holds what a TLE does, with more digits, and comes as XML, JSON, CSV, or lines of KEY = VALUE (KVN).
"""

import io
import json
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from bisarcli.description.dates import parse_instant
from bisarcli.description.orbits.elements import SGP4, Elements, theory_of
from bisarcli.description.tables import parse_table, plain_number
from bisarcli.errors import BisarError

OMM_TITLE = "CCSDS_OMM_VERS = 2.0\n"  # the first line of what a product stores
_NUMBERS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
)
_SETTING = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC"}  # which CSV and JSON leave unsaid
# The library asks for these too, but they do not move the satellite, and it refuses the longest catalogue numbers.
_UNUSED = {"CLASSIFICATION_TYPE": "U", "OBJECT_ID": ""} | dict.fromkeys(
    ("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH", "NORAD_CAT_ID", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"), "0"
)
_KEY_AND_VALUE = re.compile(r"^[ \t]*([A-Z_]+)[ \t]*=(.*)", re.MULTILINE)
_HEAD_CHARACTERS = 20_000  # within which the first set's keys stand


@dataclass(frozen=True)
class Message(Elements):
    """Mean elements as the keys and values of an OMM."""

    form = "OMM"
    fields: tuple[tuple[str, str], ...]  # EPOCH and the numbers

    def text(self) -> str:
        """Return the lines that a product stores as its track."""
        about = {"OBJECT_NAME": self.name, "NORAD_CAT_ID": self.number, "MEAN_ELEMENT_THEORY": self.theory}
        return OMM_TITLE + "".join(f"{key} = {value}\n" for key, value in (*about.items(), *self.fields) if value)

    def record(self) -> Any:
        """Return a new ``sgp4.api.Satrec`` of these elements."""
        from sgp4 import api, omm

        record = api.Satrec()
        omm.initialize(record, _UNUSED | dict(self.fields))
        return record


def read_omm(text: str) -> list[Elements]:
    """Return the sets of mean elements in an OMM of any form, or [] for a text of another kind."""
    if "RA_OF_ASC_NODE" not in text[:_HEAD_CHARACTERS].upper():
        return []
    if text.lstrip().startswith("<"):
        sets = _from_xml(text.lstrip())
    elif text.lstrip().startswith(("[", "{")):
        sets = _from_json(text)
    elif re.search(r"RA_OF_ASC_NODE *=", text[:_HEAD_CHARACTERS]):
        sets = _from_kvn(text)
    else:
        sets = _from_csv(text)
    if not sets:
        raise BisarError("it is an OMM with no set of elements. Copy or download it again.")
    return [_message(fields) for fields in sets]


def _from_xml(text: str) -> list[dict[str, Any]]:
    from sgp4 import omm

    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise BisarError("it declares XML entities, which an OMM has no use for. Delete its DOCTYPE.")
    unqualified = re.sub(r"""\sxmlns=["'][^"'<>]*["']""", "", text)
    try:
        return list(omm.parse_xml(io.StringIO(unqualified)))
    except SyntaxError as error:
        raise BisarError(f"it is damaged XML ({error}). Copy or download it again.") from None
    except (TypeError, AttributeError):
        raise BisarError("it is an OMM without meanElements and tleParameters. Give one for SGP4.") from None


def _from_json(text: str) -> list[dict[str, Any]]:
    try:
        values = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise BisarError(f"it is damaged JSON ({error}). Copy or download it again.") from None
    return [one for one in (values if isinstance(values, list) else [values]) if isinstance(one, dict)]


def _from_kvn(text: str) -> list[dict[str, Any]]:
    """Return each message's keys. The next message begins where a key comes again."""
    sets: list[dict[str, Any]] = [{}]
    for key, value in _KEY_AND_VALUE.findall(text):
        if key in sets[-1] and key != "COMMENT":
            sets.append({})
        sets[-1][key] = value.partition("[")[0] if key in _NUMBERS else value  # a unit may follow in brackets
    return sets


def _from_csv(text: str) -> list[dict[str, Any]]:
    """Return each row's keys. Our own reader of tables also takes the file once a spreadsheet has saved it."""
    table = parse_table(text, [("epoch", "ra_of_asc_node")], {})
    rows: Iterable[tuple[str, ...]] = zip(*table.cells.values(), strict=True)
    return [dict(zip(table.cells, row, strict=True)) for row in rows]


def _message(given: Mapping[str, Any]) -> Message:
    """Check one set's keys, and return it in the spelling that the library reads."""
    fields = {key.upper(): " ".join(str(value).split()) for key, value in given.items() if value not in (None, "")}
    name = fields.get("OBJECT_NAME", "")
    number = fields.get("NORAD_CAT_ID", "").removesuffix(".0").lstrip("0")
    theory = fields.get("MEAN_ELEMENT_THEORY", "").upper()
    if theory in ("", SGP4, "SGP/SGP4", "SDP4", "TLE"):
        theory = theory_of(fields.get("EPHEMERIS_TYPE", "").removesuffix(".0"))
    numbers = dict.fromkeys(_NUMBERS, "0")  # another theory has other keys, and its set is never propagated
    if theory == SGP4:
        for key, needed in _SETTING.items():
            if (fields.get(key) or needed).upper() != needed:
                raise BisarError(f"its {key} is {fields[key][:40]}, and SGP4 needs {needed}. Give an OMM for SGP4.")
        numbers = {key: _number(fields, key) for key in _NUMBERS}
    return Message(name, number, theory[:40], (("EPOCH", _epoch(fields.get("EPOCH", ""))), *numbers.items()))


def _number(fields: Mapping[str, str], key: str) -> str:
    with suppress(KeyError, ValueError):
        value = float(plain_number(fields[key]))
        if math.isfinite(value):
            return repr(value)
    raise BisarError(f"its {key} is '{fields.get(key, '')[:40]}', which is not a number. Copy or download it again.")


def _epoch(text: str) -> str:
    """Return an EPOCH to the microsecond and without a zone. It may give the day of the year, as 2026-124T06:00:00."""
    try:
        if ordinal := re.match(r"\d{4}-\d{3}(?=T)", text):
            text = f"{datetime.strptime(ordinal[0], '%Y-%j'):%Y-%m-%d}{text[ordinal.end() :]}"
        whole, fraction_s = parse_instant(text)
        date = whole.astimezone(UTC) + timedelta(seconds=fraction_s)
    except (ValueError, OverflowError):
        raise BisarError(f"its EPOCH '{text[:40]}' is no date and time. Write it like 2026-05-04T06:00:00.") from None
    return date.replace(tzinfo=None).isoformat(timespec="microseconds")
