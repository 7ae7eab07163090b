"""A log's times, on whichever clock, as slow times. They are kept as decimals until they are small."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache

import numpy as np

from bisarcli.description.dates import DAY_S, GPS_ZERO_UNIX_S, WEEK_S, Instant, exact, instant, parse_instant
from bisarcli.description.logs.columns import Columns
from bisarcli.description.logs.declarations import zone_offset_s
from bisarcli.description.tables import FaultyRowsError, plain_number
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats, Integers

CLOCKS = ("time", "utc", "gps_time", "gps_seconds", "timestamp", "day_seconds")  # the first that a log has is taken
_GPS_CLOCKS = ("gps_time", "gps_seconds")
LARGE_S = 1e6  # beyond this, a step of float64 is over 0.1 ns, or a micrometre of orbit
UNIX_SPAN_S = (6e8, 4e9)  # 1989 to 2096
_NEAR_THE_EPOCH_S = 365 * DAY_S
_UNIX_ZERO_DAYS = 25_569  # as spreadsheets count
_TICKS_S = tuple(Decimal(10) ** -power for power in (0, 3, 6, 9))
_AT_THE_EPOCH_S = 3600  # within which a reading of bare numbers must put the log
_CLOCK = re.compile(
    r"(?<![\d:+])(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+|:\d{3}\b)?))?(?: ?([AP])M)? ?(?:Z|UTC|GMT|GPST?)?"
    r"(?:([-+])(\d\d??)(?::?(\d\d))?(?!\d))?",
    re.I,
)
_OWN_ZONE = re.compile(r"(Z|UTC|GMT|(UTC|GMT|:[\d.,]+|T[\d.]+) ?[-+]\d\d?(:?\d\d)?)$", re.I)
_COMPACT = re.compile(r"(\d{4}-?\d\d-?\d\d)[T _](?=\d{4})|((?:19|20)\d{6})(?=\d{6}(?!\d))")
_NO_DATE = re.compile(r"(?<=\d)T|UTC|GPST?|\b(Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*")
_DATE_FORMATS = ("%Y %m %d", "%Y%m%d", "%Y %j", "%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%d %b %y")
_EITHER_ORDER = ("%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d", "%d%m%y", "%y%m%d")


@dataclass(frozen=True)
class Times:
    """Times [row] in seconds, split into a whole part that all rows share and the rest, to keep every digit.

    The whole part is 0 unless the times are large.
    """

    rest_s: Floats
    whole_s: int = 0

    def since(self, zero_s: Decimal) -> Floats:
        """Return the seconds [row] since ``zero_s``, as float64."""
        return self.rest_s + float(self.whole_s - zero_s)

    def counted_from(self, zero_s: Decimal) -> "Times":
        """Return the same times, counted from ``zero_s``, with a whole part if they are still large."""
        whole_s = int(self.whole_s - zero_s) if abs(self.since(zero_s)[0]) >= LARGE_S else 0
        return Times(self.since(zero_s + whole_s), whole_s)

    def only(self, rows: Integers) -> "Times":
        """Return the times of these rows, in this order."""
        return Times(self.rest_s[rows], self.whole_s)

    def cells(self) -> Floats | list[str]:
        """Return the times as a column for ``format_table``: as text, if float64 would lose digits."""
        return [f"{self.whole_s + exact(rest):f}" for rest in self.rest_s] if self.whole_s else self.rest_s


def read_times(columns: Columns, epoch: str | None, keep_numbers: bool = False) -> Times | None:
    """Return the times in seconds of a table's first clock, from the ``epoch`` if it is dated, or None if it has none.

    With ``keep_numbers``, even Unix times are taken as they stand.
    """
    clock = columns.first_of(CLOCKS)
    if clock is None:
        return None
    return dated_times(columns, clock, epoch, keep_numbers) or plain_times(columns, clock)


def dated_times(columns: Columns, clock: str, epoch: str | None, keep_numbers: bool = False) -> Times | None:
    """Return the slow times of the quantity ``clock`` if it tells the date or the time of day, or else None."""
    name = columns[clock].name
    typical = _typical(columns.texts(clock))
    if _is_text(typical):
        if epoch is None:
            raise BisarError("its times are dates. Add recording.epoch, the date and time of slow time 0.")
        return _dated(columns, clock, instant(epoch), typical)
    if epoch is None or keep_numbers:
        return None
    zero = instant(epoch)
    values = columns.table.numbers(name)
    if columns[clock].scale is None and _serial_days(values, zero):
        return Times(((values - _UNIX_ZERO_DAYS) * DAY_S - float(zero.unix_s)).round(5))
    if clocks := _as_times_of_day(columns, clock, values, zero):
        return _dated(_with_cells(columns, clock, clocks), clock, zero, clocks[0])
    tick_s = _tick_s(values, columns, clock)
    first_s = float(values[0]) * float(tick_s)
    usual_s = float(np.median(values)) * float(tick_s)
    if usual_s <= 2 * WEEK_S and 0 <= first_s <= WEEK_S:
        if clock in _GPS_CLOCKS:
            return _of_the_week(columns, clock, tick_s, zero)
        if "gps_week" in columns and not columns.first_of(_GPS_CLOCKS):
            times = _of_the_week(columns, clock, tick_s, zero)
            if np.abs(times.since(Decimal(0))).min() < min(_AT_THE_EPOCH_S, first_s):
                return times
    if zero_s := absolute_zero_s(usual_s, zero):
        return _converted(columns, clock, lambda text: Decimal(plain_number(text)) * tick_s - zero_s)
    return None


def plain_times(columns: Columns, clock: str) -> Times:
    """Return the numbers of the quantity ``clock`` in seconds, on whichever clock they count."""
    values = columns.table.numbers(columns[clock].name)
    tick_s = _tick_s(values, columns, clock)
    if clock in _GPS_CLOCKS and 0 <= values[0] * float(tick_s) <= WEEK_S:
        return _of_the_week(columns, clock, tick_s, None)
    if tick_s == 1 and abs(np.median(values)) < LARGE_S:
        return Times(values)
    return _converted(columns, clock, lambda text: Decimal(plain_number(text)) * tick_s)


def _is_text(cell: str) -> bool:
    return ":" in cell or bool(_COMPACT.match(cell))


def _typical(texts: list[str]) -> str:
    """Return a cell that shows how a column is written: the first, unless the middle and the last are unlike it."""
    first, middle, last = (texts[row] for row in (0, len(texts) // 2, -1))
    return middle if _is_text(first) != _is_text(middle) == _is_text(last) else first


def _with_cells(columns: Columns, clock: str, texts: list[str]) -> Columns:
    """Return the columns with other cells for the quantity ``clock``."""
    table = replace(columns.table, cells=columns.table.cells | {columns[clock].name: texts})
    return Columns(table, columns.named)


def absolute_zero_s(time_s: float, epoch: Instant) -> Decimal:
    """Return the epoch in Unix or GPS seconds, if ``time_s`` is a time near it on one of those clocks, or else 0."""
    for zero_s in (epoch.unix_s, epoch.gps_s):
        if time_s > 1e8 and abs(time_s - float(zero_s)) < _NEAR_THE_EPOCH_S:
            return zero_s
    return Decimal(0)


def _serial_days(values: Floats, epoch: Instant) -> bool:
    """Return whether numbers are a spreadsheet's dates: on the epoch's day, and too close together to be seconds."""
    near = abs(values[0] - _UNIX_ZERO_DAYS - float(epoch.unix_s) / DAY_S) < 2
    return bool(near and len(values) > 1 and np.median(np.abs(np.diff(values))) < 2 / DAY_S)


def _as_times_of_day(columns: Columns, clock: str, values: Floats, epoch: Instant) -> list[str] | None:
    """Return numbers as text like 14:12:54.2 if they are hhmmss or seconds of the day, or else None.

    The column's name, or a column of dates beside it, must allow that. The reading nearer to the epoch is taken.
    """
    column = columns[clock]
    named = clock in ("utc", "day_seconds")
    if not (named or (clock == "time" and "date" in columns and values[0] > _AT_THE_EPOCH_S)):
        return None
    if values.min() < 0 or values.max() * (column.scale or 1) >= 240_000:
        return None
    readings_s = [[exact(value) * exact(column.scale or 1) for value in values.tolist()]]
    if column.scale is None and (values % 100 < 61).all() and (values % 10_000 < 6000).all():
        readings_s.append([_seconds_from_hhmmss(number) for number in readings_s[0]])
    zero_s = float(epoch.unix_s % DAY_S)
    misses_s = [np.abs((np.array(one, float) - zero_s + DAY_S / 2) % DAY_S - DAY_S / 2).min() for one in readings_s]
    if clock != "day_seconds" and (min(misses_s) > _AT_THE_EPOCH_S or values[0] == 0):
        return None
    nearest_s = readings_s[int(np.argmin(misses_s))]
    return [f"{int(one) // 3600 % 24}:{int(one) // 60 % 60:02}:{one % 60:012.9f}" for one in nearest_s]


def _seconds_from_hhmmss(number: Decimal) -> Decimal:
    hours = number // 10_000
    minutes = number // 100 % 100
    return 3600 * hours + 60 * minutes + number % 100


def _tick_s(values: Floats, columns: Columns, clock: str) -> Decimal:
    """Return the unit, in seconds, of a column's times. If it names none, their size tells.

    Unix times come in s, ms, µs and ns, and times of the week in s and ms.
    """
    column = columns[clock]
    usual = float(np.median(values))
    of_the_week = clock in _GPS_CLOCKS and ("gps_week" in columns or re.search(r"[st]ow|week", column.name))
    if column.scale:
        tick_s = exact(column.scale)
    elif of_the_week and WEEK_S + DAY_S < max(values[0], usual) <= 1e3 * WEEK_S:
        tick_s = Decimal("0.001")
    else:
        tick_s = next((tick for tick in _TICKS_S if UNIX_SPAN_S[0] < usual * float(tick) < UNIX_SPAN_S[1]), Decimal(1))
    large = np.abs(values) * float(tick_s) > 1e11
    if large.any():
        lines = np.array(columns.table.lines)[large].tolist()
        message = f"line {lines[0]}: {column.name} is too large for seconds. Put its unit in its name, as in time_ms."
        raise FaultyRowsError(message, lines)
    return tick_s


def _converted(columns: Columns, clock: str, seconds: Callable[[str], Decimal], expected: str = "a number") -> Times:
    """Return a column's times, given the function that turns one cell into exact ``seconds``."""
    name = columns[clock].name
    middle = columns.table.only([len(columns.table.lines) // 2])
    try:
        middle_s = middle.converted(name, lambda text: float(seconds(text)), expected)[0]
    except FaultyRowsError:  # it is raised again below, for all such rows
        middle_s = 0
    whole_s = int(middle_s) if abs(middle_s) >= LARGE_S else 0
    return Times(columns.table.converted(name, lambda text: float(seconds(text) - whole_s), expected), whole_s)


def _of_the_week(columns: Columns, clock: str, tick_s: Decimal, epoch: Instant | None) -> Times:
    """Return slow times for GPS times of the week. Without an epoch, they stay seconds of the log's first week."""
    first_s = columns.table.numbers(columns[clock].name)[0] * float(tick_s)
    weeks = columns.values("gps_week").clip(0, 1e4) if "gps_week" in columns else None
    zero_s = Decimal(0)
    if epoch is not None:
        week = round((float(epoch.gps_s) - first_s) / WEEK_S)
        if weeks is not None:  # older receivers count weeks modulo 1024
            week = int(weeks[0]) + 1024 * round((week - weeks[0]) / 1024)
        zero_s = epoch.gps_s - week * WEEK_S
    times = _converted(columns, clock, lambda text: Decimal(plain_number(text)) * tick_s - zero_s)
    if weeks is None:
        return _unwrapped(times, WEEK_S)
    return Times(times.rest_s + (weeks - weeks[0]) % 1024 * WEEK_S, times.whole_s)


def _unwrapped(times: Times, period_s: int) -> Times:
    """Return times that run on through each midnight or week's end, where the log's start again from 0."""
    turns = np.cumsum(np.round(-np.diff(times.rest_s, prepend=times.rest_s[0]) / period_s))
    return Times(times.rest_s + turns * period_s, times.whole_s)


def _zero_s(columns: Columns, clock: str, epoch: Instant, typical: str) -> Decimal:
    """Return the epoch in seconds since 1970, as the clock of a column of dates shows it.

    A zone in the ``typical`` cell counts for more than the heading, unless the user named the column as GPS time.
    """
    column = columns[clock]
    zoned = bool(_OWN_ZONE.search(typical))
    if clock in _GPS_CLOCKS and zoned and not column.named:
        columns.table.notes.append(
            f"its {column.name} is marked with a zone, so it was read as UTC, not GPS time. Say which it is, with "
            f"track_columns: {{utc: {column.name}}} or {{gps_time: {column.name}}}."
        )
    elif clock in _GPS_CLOCKS or typical.upper().endswith(("GPS", "GPST")):
        return epoch.gps_s + GPS_ZERO_UNIX_S
    if zoned or (column.named and clock == "utc"):
        return epoch.unix_s
    return epoch.unix_s + zone_offset_s(columns.table, column.name, epoch.whole)


def _dated(columns: Columns, clock: str, epoch: Instant, typical: str) -> Times:
    """Return slow times for dates with times, or for times of day with or without a column of dates.

    The ``typical`` cell tells which those are.
    """
    zero_s = _zero_s(columns, clock, epoch, typical)
    expected = "a date and time like 2024-05-29T14:12:54.2Z"
    of_the_day = _CLOCK.fullmatch(typical)
    if of_the_day and "date" in columns and clock != "date":
        dates = (re.sub(r"[T ]00:00:00$", "", date) for date in columns.texts("date"))
        joined = [f"{date} {time}" for date, time in zip(dates, columns.texts(clock), strict=True)]
        columns = _with_cells(columns, clock, joined)
    elif of_the_day:
        zero_s -= DAY_S * round((zero_s - _clock_s(of_the_day)) / DAY_S)
        times = _converted(
            columns, clock, lambda text: _clock_s(_CLOCK.fullmatch(text)) - zero_s, "a time like 14:12:54"
        )
        return _unwrapped(times, DAY_S)
    near_s = int(zero_s)
    return _converted(columns, clock, lambda text: _unix_s(text, near_s) - zero_s, expected)


def _unix_s(text: str, near_s: int) -> Decimal:
    """Return the Unix time of a date and time. Of ambiguous dates, that nearest to ``near_s`` is taken."""
    if date := _COMPACT.match(text):
        return parse_instant(f"{date[1] or date[2]}T{text[date.end() :]}").unix_s
    clock = _CLOCK.search(text)
    if clock is None:  # a spreadsheet writes midnight as the date alone
        return Decimal(_midnight_s(text, near_s))
    return _clock_s(clock) + _midnight_s(text.replace(clock[0], " "), near_s)


def _clock_s(clock: re.Match[str] | None) -> Decimal:
    """Return the seconds from midnight, less any time zone's offset, of a match of ``_CLOCK``."""
    if clock is None:
        raise ValueError
    hour, minute, second, am_or_pm, zone_sign, zone_hour, zone_minute = clock.groups()
    hours = int(hour)
    if hours > 24 or int(minute) > 59:
        raise ValueError
    if am_or_pm:
        hours = hours % 12 + (12 if am_or_pm in "Pp" else 0)
    zone_s = 3600 * int(zone_hour or 0) + 60 * int(zone_minute or 0)
    if zone_sign == "-":
        zone_s = -zone_s
    seconds = Decimal(plain_number(second or "0").replace(":", "."))
    return 3600 * hours + 60 * int(minute) - zone_s + seconds


@lru_cache(maxsize=16)
def _midnight_s(date: str, near_s: int) -> int:
    """Return the Unix time at which a date begins.

    Where the day and the month could be either way round, the date nearer to ``near_s`` is meant.
    """
    words = " ".join(re.findall(r"[^\W_]+", _NO_DATE.sub(" ", date)))
    readings = []
    if re.fullmatch(r"[2-7]\d{4}", words):  # a spreadsheet's count of days
        readings.append((int(words) - _UNIX_ZERO_DAYS) * DAY_S)
    for pattern in _DATE_FORMATS + _EITHER_ORDER:
        with suppress(ValueError):
            readings.append(int(datetime.strptime(words, pattern).replace(tzinfo=UTC).timestamp()))
    return min(readings, key=lambda reading: abs(reading - near_s))  # a ValueError if there is none
