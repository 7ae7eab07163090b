"""Which of the detected pulses came at a steady interval, and which are missing between them."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from bisarcli.dsp.smoothing import Line
from bisarcli.runtime.arrays import Floats, Integers
from bisarcli.sync.lock import Train
from bisarcli.sync.measuring.arrivals import Arrivals
from bisarcli.sync.measuring.references import Reference
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.thresholds import CERTAIN_SIGMAS, CLEAR_SIGMAS, DELAY_SIGMA_CELLS
from bisarcli.sync.train import thresholds


@dataclass(frozen=True)
class SteadyRun:
    """Some of the detected pulses, which keep one interval. Its methods take the ``times`` of all the pulses."""

    members: Integers  # their indices among the detected pulses
    numbers: Integers  # how many intervals each lies after the first

    def start(self, times: Floats) -> tuple[float, Line]:
        """Return the first pulse's time as its neighbours give it, and their line of time against number."""
        line = self._line(times, slice(thresholds.END_PULSES))
        return line.intercept, line

    def end(self, times: Floats) -> tuple[float, Line]:
        """Return the last pulse's time as its neighbours give it, and their line of time against number."""
        line = self._line(times, slice(-thresholds.END_PULSES, None))
        return line.intercept + line.slope * float(self.numbers[-1]), line

    def split(self, before: list[int], fewest: int) -> list["SteadyRun"]:
        """Return the run cut before some of the detected pulses, wherever that leaves ``fewest`` on each side."""
        cuts = [0]
        for cut in np.searchsorted(self.members, before).tolist():
            if cuts[-1] + fewest <= cut <= len(self.members) - fewest:
                cuts.append(cut)
        cuts.append(len(self.members))
        return [
            SteadyRun(self.members[start:stop], self.numbers[start:stop] - self.numbers[start])
            for start, stop in pairwise(cuts)
        ]

    def _line(self, times: Floats, part: slice) -> Line:
        return Line.fit(self.numbers[part].astype(float), times[self.members[part]])


def departure_ticks(recorder: Recorder, reference: Reference, positions: Floats) -> Floats:
    """Return the receiver's sample count at the departure of each pulse whose reference arrived at ``positions``."""
    departures_s = reference.departure_s(recorder.time_s(positions))
    return positions - recorder.sample_rate_hz * reference.delay_s(departures_s)


def timing_slack(arrivals: Arrivals, cell: float) -> float:
    """Return the samples by which noise cannot move an interval between two of the weakest tenth of the arrivals."""
    sigma = DELAY_SIGMA_CELLS * cell / float(np.sqrt(np.quantile(arrivals.snr, 0.1)))
    return max(thresholds.LEAST_SLACK_SAMPLES, thresholds.LEAST_SLACK_CELLS * cell, CERTAIN_SIGMAS * sigma)


def same_interval(one: Line, other: Line) -> bool:
    """Return whether two lines of time against pulse number have one slope, but for noise and the clocks' wander."""
    noise = CERTAIN_SIGMAS * math.hypot(one.slope_error, other.slope_error)
    return abs(one.slope - other.slope) < noise + 2 * thresholds.CLOCK_WANDER * one.slope


def steady_runs(times: Floats, slack: float) -> list[SteadyRun]:
    """Return the runs of pulses that keep one interval, among ascending ``times`` whose gaps err by under ``slack``."""
    gaps, usual = _gaps(times)
    false_pulse = np.abs(gaps[1:] + gaps[:-1] - usual[1:]) < slack  # it splits one interval in two
    members = np.flatnonzero(np.pad(~false_pulse, 1, constant_values=True))

    gaps, usual = _gaps(times[members])
    steps = np.rint(gaps / usual).astype(int)
    # The median interval has about a third of one gap's error, and each further step adds that.
    on_time = np.abs(gaps - steps * usual) < slack * (1 + (steps - 1) / 3)
    continues = on_time & (steps >= 1) & (steps <= thresholds.MOST_STEPS)
    continues[1:] &= np.abs(np.diff(usual)) < slack

    runs: list[SteadyRun] = []
    for start, stop in pairwise([0, *np.flatnonzero(~continues) + 1, len(members)]):
        if stop - start < min(thresholds.SHORTEST_RUN, len(times)):
            continue
        run = SteadyRun(members[start:stop], np.cumsum([0, *steps[start : stop - 1]]))
        if runs and (joined := _joined(runs[-1], run, times, slack)):
            runs[-1] = joined
        else:
            runs.append(run)
    return runs


def train_of_runs(positions: Floats, runs: list[SteadyRun]) -> Train:
    """Return the train of the pulses detected at ``positions``, with those that their steady ``runs`` lack.

    A pulse within a run that is not one of its members is false. So are those outside every run, if they are few.
    """
    singles = np.arange(len(positions))
    for run in runs:
        singles = singles[(singles < run.members[0]) | (singles > run.members[-1])]
    if runs and len(singles) <= max(3, thresholds.STRAY_SHARE * len(positions)):
        singles = singles[:0]
    pieces = runs + [SteadyRun(np.array([single]), np.zeros(1, int)) for single in singles]

    places = []
    found = []
    steady = []
    count = 0
    for run in sorted(pieces, key=lambda run: int(run.members[0])):
        numbers = np.arange(run.numbers[-1] + 1)
        places.append(np.interp(numbers, run.numbers, positions[run.members]))
        found.append(np.isin(numbers, run.numbers))
        if len(numbers) > 1:
            steady.append(slice(count, count + len(numbers)))
        count += len(numbers)
    return Train(np.concatenate(places), np.concatenate(found), tuple(steady))


def _gaps(times: Floats) -> tuple[Floats, Floats]:
    """Return each gap between the times, and the median of the 15 around it."""
    gaps = np.diff(times)
    return gaps, median_filter(gaps, min(15, len(gaps) | 1), mode="mirror")


def _joined(earlier: SteadyRun, later: SteadyRun, times: Floats, slack: float) -> SteadyRun | None:
    """Return two runs as one, if the later begins a whole number of their common interval after the earlier ends."""
    end, before = earlier.end(times)
    start, after = later.start(times)
    better = min(before, after, key=lambda line: line.slope_error)
    steps = round((start - end) / better.slope)
    tolerance = slack / 2 + steps * (CLEAR_SIGMAS * better.slope_error + thresholds.CLOCK_WANDER * better.slope)
    on_time = abs(start - end - steps * better.slope) < tolerance
    unambiguous = tolerance < better.slope / 8  # or else over a quarter of all starts would be on time
    if not (same_interval(before, after) and on_time and unambiguous):
        return None
    if not 1 <= steps < thresholds.MOST_MISSING * len(times):
        return None
    numbers = np.concatenate([earlier.numbers, earlier.numbers[-1] + steps + later.numbers])
    return SteadyRun(np.concatenate([earlier.members, later.members]), numbers)
