"""Dates and times, to finer than a microsecond, in UTC and in GPS time."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from bisarcli.errors import BisarError

DAY_S = 86_400
WEEK_S = 604_800
GPS_ZERO_UNIX_S = 315_964_800  # 1980-01-06
_UNIX_ZERO = datetime(1970, 1, 1, tzinfo=UTC)
# The months that began after a leap second, since GPS time began (IERS Bulletin C).
_LEAPS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "
    "2006-01 2009-01 2012-07 2015-07 2017-01"
)


class Instant(NamedTuple):
    """A date and time, with the fraction of its second kept apart, since a datetime holds only microseconds."""

    whole: datetime  # to the second
    fraction_s: float

    @property
    def unix_s(self) -> Decimal:
        """The Unix time in seconds, with every digit."""
        return (self.whole - _UNIX_ZERO) // timedelta(seconds=1) + exact(self.fraction_s)

    @property
    def gps_s(self) -> Decimal:
        """The seconds of GPS time since it began. It has no leap seconds, so it runs ahead of UTC."""
        clipped_s = max(0, min(int(self.unix_s), 2**33))  # so that the year has four digits
        month = (_UNIX_ZERO + timedelta(seconds=clipped_s)).strftime("%Y-%m")
        leap_seconds = sum(leap <= month for leap in _LEAPS.split())
        return self.unix_s - GPS_ZERO_UNIX_S + leap_seconds


def exact(value: float) -> Decimal:
    """Return a number as the decimal that was typed for it, without the rounding of float64."""
    return Decimal(repr(float(value)))


def date_text(unix_s: Decimal) -> str:
    """Return a Unix time as an ISO 8601 date and time in UTC, with every digit of its fraction."""
    whole = int(unix_s.to_integral_value("ROUND_FLOOR"))
    fraction = f"{unix_s - whole:f}"[1:].rstrip("0").rstrip(".")
    return f"{_UNIX_ZERO + timedelta(seconds=whole):%Y-%m-%dT%H:%M:%S}{fraction}Z"


def parse_instant(text: str) -> Instant:
    """Parse an ISO 8601 date and time, which is in UTC unless it has a zone. Anything else raises ValueError."""
    text = re.sub(r" ?(UTC|GMT)$", "", text.strip().upper())
    fraction = re.search(r"[.,](\d+)", text)
    whole = datetime.fromisoformat(text.replace(fraction[0], "") if fraction else text)
    if whole.tzinfo is None:
        whole = whole.replace(tzinfo=UTC)
    return Instant(whole, float(f"0.{fraction[1]}") if fraction else 0.0)


def instant(text: str, key: str = "recording.epoch") -> Instant:
    """Parse the date and time that a user gave for ``key``. Anything else raises an error that names the key."""
    try:
        return parse_instant(text)
    except ValueError:
        raise BisarError(f"{key} '{text[:40]}' is no date and time. Write it like 2024-05-29T14:12:54.2Z.") from None


def seconds_between(earlier: Instant, later: Instant) -> float:
    """Return the seconds from ``earlier`` to ``later``, not counting leap seconds."""
    return (later.whole - earlier.whole).total_seconds() + (later.fraction_s - earlier.fraction_s)
