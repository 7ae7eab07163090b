"""Matching the detected pulses to the user's table of pulse times."""

import numpy as np

from bisarcli.dsp.smoothing import Line
from bisarcli.runtime.arrays import Floats, Integers
from bisarcli.sync.lock import Train
from bisarcli.sync.thresholds import MOST_CLOCK_ERROR
from bisarcli.sync.train import thresholds


def listed_train(positions: Floats, due: Floats, listed_s: Floats, slack: float) -> Train | None:
    """Return the train of the pulses listed at ``listed_s``, or None if the detected ``positions`` are not theirs.

    The listed pulses should arrive at the positions ``due``, to within ``slack`` samples. But the recording may have
    started earlier or later than described, and its clock may drift. So a shift is found at the middle of the train,
    and a line of shift against position is then fitted to ever more pulses.
    """
    middle = len(positions) // 2
    first_reach = 32
    near = positions[max(middle - first_reach, 0) : middle + first_reach]
    slack_with_drift = slack + MOST_CLOCK_ERROR * np.abs(near - positions[middle])
    shifts = positions[middle] - due
    shifts = shifts[np.argsort(np.abs(shifts))[: thresholds.MOST_SHIFTS]]
    _, misses = nearest(near - shifts[:, None], due)
    matches = np.sum(np.abs(misses) < slack_with_drift, axis=1)
    smallest_good_shift = float(shifts[np.argmax(matches >= matches.max() - 1)])

    line = Line(smallest_good_shift, 0.0, 0.0)
    for reach in (first_reach, 8 * first_reach, 64 * first_reach, len(positions)):
        some = positions[max(middle - reach, 0) : middle + reach]
        numbers, misses = nearest(some - line(some), due)
        close = np.abs(misses) < (slack_with_drift if reach == first_reach else 2 * slack)
        if close.mean() < thresholds.LEAST_MATCHED or close.sum() < 3:
            return None
        line = Line.fit(some[close], (some - due[numbers])[close])

    numbers, first_of_each = np.unique(numbers[close], return_index=True)
    late = positions[close][first_of_each] - due[numbers]
    every = np.arange(numbers[0], numbers[-1] + 1)
    places = due[every] + np.interp(due[every], due[numbers], late)
    return Train(places, np.isin(every, numbers), schedule_s=listed_s[every], listed=True)


def nearest(values: Floats, known: Floats) -> tuple[Integers, Floats]:
    """Return the index of the nearest of the ascending ``known`` to each value, and how far beyond it the value is."""
    indices = np.searchsorted((known[1:] + known[:-1]) / 2, values)
    return indices, values - known[indices]
