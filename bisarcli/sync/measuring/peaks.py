"""Telling the peaks of a range profile from each other's sidelobes."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from bisarcli.runtime.arrays import Floats
from bisarcli.sync import thresholds


def separate_peaks(power: Floats, first: int, count: int, cell: float) -> Floats:
    """Return the indices of the peaks of ``power`` [sample] among ``count`` samples from ``first``, strongest first.

    A peak is the highest point within two cells of ``cell`` samples. At k cells from a stronger one it must also have
    1 / k² of that one's power, which is π² times the envelope of a sinc's sidelobes.
    """
    highest_nearby = maximum_filter1d(power, 2 * int(2 * cell) + 1)
    maxima = np.flatnonzero((power == highest_nearby) & (power > 0))
    strongest_first = maxima[np.argsort(-power[maxima])]
    peaks: list[int] = []
    for index in strongest_first[: thresholds.MOST_MAXIMA]:
        if all(power[index] > power[other] * (cell / (index - other)) ** 2 for other in peaks):
            peaks.append(index)
    inside = [index for index in peaks if first <= index < first + count]
    return np.array(inside[: thresholds.MOST_PEAKS], float)
