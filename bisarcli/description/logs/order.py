"""A log's rows in order of time, less those whose times cannot be right."""

import numpy as np

from bisarcli.description.dates import DAY_S
from bisarcli.description.tables import MOST_FAULTY
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats, Integers

_LONGEST_S = 365 * DAY_S  # from a log's middle. A time further off is a receiver's zero, or damage


def rows_in_order(times_s: Floats, positions_m: Floats, lines: Integers, notes: list[str]) -> Integers:
    """Return the indices of a log's sound rows from first to last. It may list the newest first, and repeat a row.

    Where the time stands still or steps back, neither claim on that time can be trusted. So both are left out, with
    a remark in ``notes``, and `import` warns of the hole if the pulses meet it. Too many such rows raise an error.
    """
    rows: Integers = np.arange(len(times_s))
    if np.sign(np.diff(times_s)).sum() < 0:
        rows = rows[::-1]
    repeats = (np.diff(times_s[rows]) == 0) & ~np.diff(positions_m[rows], axis=0).any(axis=1)
    rows = np.delete(rows, np.flatnonzero(repeats) + 1)
    kept = rows[np.abs(times_s[rows] - np.median(times_s)) < _LONGEST_S]
    kept = np.delete(kept, _lone_strays(times_s[kept]))
    kept = np.delete(kept, _contested(times_s[kept]))
    lost = np.setdiff1d(rows, kept)
    if len(lost) > MOST_FAULTY * len(rows):
        require_increasing(times_s[rows], lines[rows])
        return rows
    if lost.size:
        notes.append(
            f"skipped {len(lost):,} of {len(rows):,} rows, whose times are out of order (from line {lines[lost[0]]})."
        )
    return kept


def _lone_strays(times_s: Floats) -> Integers:
    """Return the rows that are out of order between two rows that are in order."""
    padded_s = np.r_[-np.inf, times_s, np.inf]
    before_s = padded_s[:-2]
    after_s = padded_s[2:]
    return np.flatnonzero((before_s < after_s) & ((times_s <= before_s) | (times_s >= after_s)))


def _contested(times_s: Floats) -> Integers:
    """Return the rows that are not later than all before them, or not earlier than all after them."""
    latest_s = np.maximum.accumulate(np.r_[-np.inf, times_s])[:-1]
    earliest_s = np.minimum.accumulate(np.r_[times_s, np.inf][::-1])[::-1][1:]
    return np.flatnonzero((times_s <= latest_s) | (times_s >= earliest_s))


def require_increasing(times_s: Floats, lines: Integers) -> None:
    """Raise at the first time that is not later than the one before, and name its line from ``lines``."""
    backwards = np.flatnonzero(~(np.diff(times_s) > 0))
    if backwards.size:
        fix = "Sort the rows, and delete repeats."
        if 4 * np.count_nonzero(np.diff(times_s) == 0) > len(times_s):
            fix = "Many rows share a time, so it may have lost its fraction of a second. Save it with all its digits."
        raise BisarError(f"line {lines[backwards[0] + 1]}: the time does not increase. {fix}")
