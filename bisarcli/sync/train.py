"""The pulse train: which of the pulses came at a steady interval, and which are missing between them."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from bisarcli.dsp.smoothing import Line
from bisarcli.runtime.arrays import Floats, Integers, Mask

_FEWEST = 12  # pulses that make a steady run; a staggered train holds an interval for fewer
_MOST_STEPS = 8  # intervals that a gap may span before the runs on its two sides must be fitted to join them
_NEAR = 512  # pulses that settle a run's end
_STRAYS = 0.02  # the share of the pulses that may lie outside every run and be taken for false
_LEAST_MATCHED = 0.8


@dataclass(frozen=True)
class Run:
    """Some of the pulses that were found, and each one's number on a steady interval."""

    members: Integers
    numbers: Integers

    def line(self, times: Floats, part: slice = slice(None)) -> Line:
        return Line.fit(self.numbers[part].astype(float), times[self.members[part]])

    def parted(self, before: list[int], fewest: int) -> list["Run"]:
        """Cut before some pulses, wherever that leaves enough on each side."""
        cuts = [0]
        for cut in np.searchsorted(self.members, before).tolist():
            cuts += [cut] * (cuts[-1] + fewest <= cut <= len(self.members) - fewest)
        parts = (slice(*ends) for ends in pairwise([*cuts, len(self.members)]))
        return [Run(self.members[part], self.numbers[part] - self.numbers[part.start]) for part in parts]

    def end(self, times: Floats) -> tuple[float, Line]:
        """The last pulse's time by its neighbours, and the line through those."""
        line = self.line(times, slice(-_NEAR, None))
        return float(line(self.numbers[-1:].astype(float))[0]), line

    def start(self, times: Floats) -> tuple[float, Line]:
        line = self.line(times, slice(_NEAR))
        return line.intercept, line


def same_interval(one: Line, other: Line) -> bool:
    return abs(one.slope - other.slope) < 5 * math.hypot(one.slope_error, other.slope_error) + 2e-7 * one.slope


def steady_runs(times: Floats, slack: float) -> list[Run]:
    """Among ascending times, which may each be off by a fraction of ``slack``."""
    gaps, usual = _gaps(times)
    # A false pulse splits one interval in two.
    stray = np.abs(gaps[1:] + gaps[:-1] - usual[1:]) < slack
    members = np.flatnonzero(np.pad(~stray, 1, constant_values=True))
    gaps, usual = _gaps(times[members])
    steps = np.rint(gaps / usual).astype(int)
    fitting = (steps >= 1) & (steps <= _MOST_STEPS) & (np.abs(gaps - steps * usual) < slack * (1 + (steps - 1) / 3))
    fitting[1:] &= np.abs(np.diff(usual)) < slack
    runs: list[Run] = []
    for start, stop in pairwise([0, *np.flatnonzero(~fitting) + 1, len(members)]):
        if stop - start >= min(_FEWEST, len(times)):
            run = Run(members[start:stop], np.cumsum([0, *steps[start : stop - 1]]))
            joined = _joined(runs[-1], run, times, slack) if runs else None
            runs[len(runs) - bool(joined) :] = [joined or run]
    return runs


def _gaps(times: Floats) -> tuple[Floats, Floats]:
    """Each one, and the usual one around it."""
    gaps = np.diff(times)
    return gaps, median_filter(gaps, min(15, len(gaps) | 1), mode="mirror")


def _joined(earlier: Run, later: Run, times: Floats, slack: float) -> Run | None:
    (end, before) = earlier.end(times)
    (start, after) = later.start(times)
    best = min(before, after, key=lambda line: line.slope_error)
    steps = round((start - end) / best.slope)
    doubt = slack / 2 + steps * (4 * best.slope_error + 1e-7 * best.slope)
    on_time = abs(start - end - steps * best.slope) < doubt < best.slope / 8
    if not (same_interval(before, after) and on_time and 1 <= steps < 4 * len(times)):
        return None
    numbers = np.concatenate([earlier.numbers, earlier.numbers[-1] + steps + later.numbers])
    return Run(np.concatenate([earlier.members, later.members]), numbers)


@dataclass(frozen=True)
class Train:
    """Every pulse that is known to have left, or to have been due."""

    positions: Floats  # where each arrived, or should have, in the receiver's samples
    found: Mask
    runs: tuple[slice, ...] = ()  # the parts with a steady interval
    schedule_s: Floats | None = None  # when they left by the transmitter's clock, but for a constant
    listed: bool = False  # the schedule is the user's table, constant and all

    @property
    def steady(self) -> bool:
        return self.runs == (slice(0, len(self.found)),)

    @classmethod
    def of(cls, positions: Floats, runs: list[Run]) -> "Train":
        """The pulses that were found, with those that their runs lack."""
        singles = np.setdiff1d(np.arange(len(positions)), [member for run in runs for member in run.members])
        for run in runs:
            singles = singles[(singles < run.members[0]) | (singles > run.members[-1])]
        if runs and len(singles) <= max(3, _STRAYS * len(positions)):
            singles = singles[:0]
        pieces = [*runs, *(Run(np.array([single]), np.zeros(1, int)) for single in singles)]
        places = []
        found = []
        steady = []
        count = 0
        for run in sorted(pieces, key=lambda run: int(run.members[0])):
            numbers = np.arange(run.numbers[-1] + 1)
            places.append(np.interp(numbers, run.numbers, positions[run.members]))
            found.append(np.isin(numbers, run.numbers))
            steady += [slice(count, count + len(numbers))] * (len(numbers) > 1)
            count += len(numbers)
        return cls(np.concatenate(places), np.concatenate(found), tuple(steady))

    @classmethod
    def matching(cls, positions: Floats, listed: Floats, listed_s: Floats, slack: float) -> "Train | None":
        """The user's pulses, which should arrive at ``listed``; None if those that were found are not these.

        The recording may have started earlier or later than described, and its clock may drift.
        """
        middle = len(positions) // 2
        near = positions[max(middle - 32, 0) : middle + 32]
        shifts = positions[middle] - listed
        shifts = shifts[np.argsort(np.abs(shifts))[:4096]]
        slacks = slack + 6e-5 * np.abs(near - positions[middle])
        counts = np.sum(np.abs(nearest(near - shifts[:, None], listed)[1]) < slacks, axis=1)
        line = Line(float(shifts[np.argmax(counts >= counts.max() - 1)]), 0.0, 0.0)
        for reach in (32, 256, 2048, len(positions)):
            part = slice(max(middle - reach, 0), middle + reach)
            numbers, misses = nearest(positions[part] - line(positions[part]), listed)
            close = np.abs(misses) < (slacks if reach == 32 else 2 * slack)
            if close.mean() < _LEAST_MATCHED or close.sum() < 3:
                return None
            line = Line.fit(positions[part][close], (positions[part] - listed[numbers])[close])
        numbers, first = np.unique(numbers[close], return_index=True)
        every = np.arange(numbers[0], numbers[-1] + 1)
        late = positions[close][first] - listed[numbers]
        places = listed[every] + np.interp(listed[every], listed[numbers], late)
        return cls(places, np.isin(every, numbers), (), listed_s[every], listed=True)


def nearest(values: Floats, known: Floats) -> tuple[Integers, Floats]:
    """Which of the ascending ``known`` lies nearest to each value, and how far beyond it the value is."""
    numbers = np.searchsorted((known[1:] + known[:-1]) / 2, values)
    return numbers, values - known[numbers]
