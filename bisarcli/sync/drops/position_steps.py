"""Drops as steps in the positions of a steady train. These count a drop only modulo the pulse interval."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from bisarcli.dsp.smoothing import Line
from bisarcli.dsp.statistics import robust_deviation
from bisarcli.runtime.arrays import Floats, Integers
from bisarcli.sync.balancing.dc import without_dc
from bisarcli.sync.drops import thresholds
from bisarcli.sync.lock import Train
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.options import Options
from bisarcli.sync.samples.recorder import Drop, Recorder
from bisarcli.sync.thresholds import CLEAR_SIGMAS, FOLDED_CELLS
from bisarcli.sync.train.thresholds import SETTLING_PULSES


def allow_for_drops(matched_filter: MatchedFilter, tracked: Train, options: Options) -> tuple[Recorder, Train]:
    """Return a recorder and a train that count the dropped samples, as if each drop were shorter than an interval.

    The positions of ``tracked`` count the stored samples, and it has an entry for every interval.
    """
    recorder = matched_filter.recorder
    drops = steps_as_drops(tracked) if recorder.is_stream else []
    if not drops:
        return recorder, _as_counted(tracked, [])

    # A drop also puts the channel switch out of step, so the counts are taken again once that is put right.
    mended = replace(matched_filter, recorder=without_dc(replace(recorder, drops=tuple(drops)), options))
    counted = _as_counted(tracked, drops)
    arrivals = mended.measure(counted.positions, FOLDED_CELLS * mended.cell, "recount", coherent=False)
    recounted = _recounted(Train(arrivals.positions, counted.found & arrivals.found), drops)
    return without_dc(replace(recorder, drops=tuple(recounted)), options), _as_counted(tracked, recounted)


def steps_as_drops(tracked: Train) -> list[Drop]:
    """Return a drop for each step to earlier arrivals in a train that has an entry for every interval."""
    numbers, level, sigma = _levelled(tracked)
    smooth = median_filter(level, SETTLING_PULSES, mode="nearest")
    falls = smooth[:-3] - smooth[3:]  # over three pulses, since one that holds the drop may lie in between
    drops = []
    last = -SETTLING_PULSES
    for at in np.flatnonzero(falls > max(thresholds.LEAST_STEP, CLEAR_SIGMAS * sigma)):
        if at - last < SETTLING_PULSES:
            continue
        last = int(at) + int(np.diff(smooth[at : at + 5]).argmin())
        before, after = numbers[last : last + 2].tolist()
        count = _fall_after(level, last)
        if count > 0:
            index = int(tracked.positions[before] + tracked.positions[after]) // 2
            drops.append(Drop(index, count, slice(max(before - 1, 0), after + 2)))
    return drops


def _recounted(counted: Train, drops: list[Drop]) -> list[Drop]:
    """Correct the drops by the steps that are left in a train that has allowed for them."""
    numbers, level, _ = _levelled(counted)
    corrected = []
    for drop in drops:
        count = drop.count + _fall_after(level, int(np.searchsorted(numbers, drop.pulses.start)) - 1)
        if count > 0:
            corrected.append(replace(drop, count=count))
    return corrected


def _as_counted(tracked: Train, drops: list[Drop]) -> Train:
    """Add the dropped samples to the positions, and put each pulse that was not found between its neighbours."""
    positions = tracked.positions.copy()
    found = tracked.found.copy()
    for drop in drops:
        positions[drop.pulses.start :] += drop.count
        found[drop.pulses] = False
    numbers = np.arange(len(positions), dtype=float)
    line = Line.fit(numbers[found], positions[found])(numbers)
    return Train(line + np.interp(numbers, numbers[found], (positions - line)[found]), found)


def _levelled(train: Train) -> tuple[Integers, Floats, float]:
    """Return the pulses that were found, their positions less the steady advance, and the sigma of an interval."""
    numbers = np.flatnonzero(train.found)
    intervals = np.diff(train.positions[numbers]) / np.diff(numbers)
    usual = np.median(intervals)
    sigma = float(robust_deviation(intervals - usual))
    ordinary = np.abs(intervals - usual) <= max(CLEAR_SIGMAS * sigma, thresholds.INTERVAL_CHANGE)
    steady = _running_mean(np.where(ordinary, intervals, usual), thresholds.TREND_PULSES)
    advance = np.concatenate([[0], np.cumsum(steady * np.diff(numbers))])
    return numbers, train.positions[numbers] - advance, sigma


def _fall_after(level: Floats, at: int) -> int:
    """Return the whole samples by which the level falls after entry ``at``; zero without three entries each side."""
    before = level[max(at - thresholds.LEVEL_PULSES, 0) : at + 1]
    after = level[at + 1 : at + 1 + thresholds.LEVEL_PULSES]
    return round(np.median(before) - np.median(after)) if min(len(before), len(after)) >= 3 else 0


def _running_mean(values: Floats, reach: int) -> Floats:
    """Return the mean of the values within ``reach`` of each."""
    totals = np.concatenate([[0], np.cumsum(values - values[0])])
    places = np.arange(len(values))
    low = np.maximum(places - reach, 0)
    high = np.minimum(places + reach + 1, len(values))
    return np.asarray(values[0] + (totals[high] - totals[low]) / (high - low))
