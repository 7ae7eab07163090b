"""A log that has both elapsed time and dates. The first gives the steps, and the second says when they were."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from bisarcli.description.logs.columns import Columns
from bisarcli.description.logs.times import CLOCKS, Times, dated_times, plain_times
from bisarcli.description.tables import Table, is_empty, sparing_faulty_rows
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats, Integers

_AGREE_S = 0.05  # a logger takes up to this long to stamp a row, so a smaller offset is none
_IN_STEP_S = 0.5  # the jitter of stamps that came by radio, which the steps of two clocks may differ by
_SAME_ZONE_S = 900  # dates that stay further from the epoch may be in local time, since zones go by quarter hours
_REPEATING = 0.25  # dates are coarse if this share of rows has the date of the row before


@dataclass(frozen=True)
class _Tie:
    """How a column of dates stands to the elapsed time."""

    name: str
    offset_s: float  # slow time by the dates, less the elapsed time
    slack_s: float  # the true offset may be this much greater, since the dates are cut off at whole seconds
    in_step: bool


def log_times(columns: Columns, epoch: str | None, own_clock: bool, offset_s: float | None) -> Times | None:
    """Return a log's times in seconds, from the ``epoch`` if any column dates them, or None if it has no times.

    With ``own_clock`` even Unix times stand as they are. ``offset_s`` is the user's track_time_offset_s. A column that
    the user named is taken alone.
    """
    clock = columns.first_of(CLOCKS)
    if clock is None:
        return None
    dates = dated_times(columns, clock, epoch, own_clock)
    if epoch is None or own_clock or columns[clock].named:
        return dates or plain_times(columns, clock)
    if dates is not None:
        return _with_fine_steps(columns, clock, dates, epoch)
    elapsed = plain_times(columns, clock)
    ties = (_tie_to(columns, other, elapsed, epoch) for other in (*CLOCKS, "date") if other != clock)
    tie = next(filter(None, ties), None)
    return elapsed if tie is None else _settled(columns, clock, elapsed, tie, offset_s)


def _with_fine_steps(columns: Columns, clock: str, dates: Times, epoch: str) -> Times:
    """Return dated times as they are, or if they repeat, with the steps of another clock that keeps step with them."""
    dates_s = dates.since(Decimal(0))
    if not _repeat(dates_s):
        return dates
    for other in (*CLOCKS, "elapsed"):
        if other == clock or other not in columns or ":" in columns.texts(other)[0]:
            continue
        finer = dated_times(columns, other, epoch) or plain_times(columns, other)
        finer_s = finer.since(Decimal(0))
        tie = _tie(columns[clock].name, finer_s, dates_s)
        if tie and tie.in_step and not _repeat(finer_s):
            return finer if _agree(tie, 0) else _shifted(columns, other, finer, tie)
    return dates


def _tie_to(columns: Columns, clock: str, elapsed: Times, epoch: str) -> _Tie | None:
    """Return how the dates of the quantity ``clock`` stand to the elapsed time, or None if there are no such dates."""
    if clock not in columns or (clock == "date" and ":" not in "".join(columns.texts(clock))):
        return None

    def read(table: Table) -> tuple[Times | None, list[int]]:
        return dated_times(Columns(table, columns.named), clock, epoch), table.lines

    filled = [row for row, text in enumerate(columns.table.cells[columns[clock].name]) if not is_empty(text)]
    try:
        dates, lines = sparing_faulty_rows(columns.table.only(filled), read) if filled else (None, [])
    except BisarError:  # the log is whole without this column
        return None
    if dates is None:
        return None
    rows = np.isin(columns.table.lines, lines)
    return _tie(columns[clock].name, elapsed.since(Decimal(0))[rows], dates.since(Decimal(0)))


def _repeat(times_s: Floats) -> bool:
    return bool(np.count_nonzero(np.diff(times_s) == 0) > _REPEATING * len(times_s))


def _tie(name: str, elapsed_s: Floats, dates_s: Floats) -> _Tie | None:
    """Compare two clocks [row] at the rows where the date has just changed. None if it never does."""
    order: Integers = np.argsort(elapsed_s, kind="stable")
    elapsed_s = elapsed_s[order]
    dates_s = dates_s[order]
    ticks = np.flatnonzero(np.diff(dates_s)) + 1
    if not ticks.size:
        return None
    offsets_s = dates_s[ticks] - elapsed_s[ticks]
    offset_s = float(np.median(offsets_s))
    slack_s = 0.0 if (np.diff(dates_s).round(6) % 1).any() else 1.0
    if _repeat(dates_s):
        slack_s = float(np.median(elapsed_s[ticks] - elapsed_s[ticks - 1]))
    in_step = np.quantile(np.abs(offsets_s - offset_s), 0.9) < min(slack_s, 1) + _IN_STEP_S
    return _Tie(name, round(offset_s, 6), slack_s, bool(in_step))


def _agree(tie: _Tie, offset_s: float) -> bool:
    """Return whether the dates allow that slow time is the elapsed time plus ``offset_s``."""
    return tie.offset_s - _AGREE_S <= offset_s <= tie.offset_s + tie.slack_s + _AGREE_S


def _settled(columns: Columns, clock: str, elapsed: Times, tie: _Tie, given_s: float | None) -> Times:
    """Return the elapsed time, moved to where the dates put it unless there is reason to doubt them."""
    name = columns[clock].name
    keys = f"Give track_columns: {{{name}: {name}}} to keep that, or {{utc: {tie.name}}} for the dates."
    if not tie.in_step:
        columns.table.notes.append(f"its {name} and its {tie.name} do not keep step, and {name} was taken. {keys}")
        return elapsed
    if _agree(tie, -(given_s or 0)):
        return elapsed
    first_s, last_s = np.sort(elapsed.since(Decimal(0)))[[0, -1]] + tie.offset_s
    rounded = 0 < tie.slack_s < 0.5 and _agree(tie, 0.5)  # the dates may be to the nearest second
    if given_s is None and not rounded and first_s < _SAME_ZONE_S and last_s > -_SAME_ZONE_S:
        return _shifted(columns, clock, elapsed, tie)
    columns.table.notes.append(
        f"its dates in {tie.name} were not used. By them and the epoch, track_time_offset_s is {-tie.offset_s:.9g}. "
        f"Give that, or track_columns: {{{name}: {name}}} if the dates are wrong."
    )
    return elapsed


def _shifted(columns: Columns, clock: str, elapsed: Times, tie: _Tie) -> Times:
    name = columns[clock].name
    doubt = f", which may be up to {tie.slack_s:.3g} s early" if tie.slack_s else ""
    other = f"To take it as slow time, give track_columns: {{{name}: {name}}}."
    columns.table.notes.append(
        f"its {name} counts from slow time {tie.offset_s:.9g} s, by the epoch and its dates in {tie.name}{doubt}. "
        + ("Correct that with track_time_offset_s." if clock == "elapsed" else other)
    )
    return Times(elapsed.since(Decimal(0)) + tie.offset_s)
