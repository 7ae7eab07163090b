"""Telling a scatterer from a peak that a brighter one's echoes make.

Over a wide angle, or from a track that bends, a scatterer also focuses in part at its mirror image about the heading.
Such a ghost is sharpest for some wrong geometry, and would pull a fit there.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bisarcli.correct.autofocus.chips import Chips
from bisarcli.correct.calibrate.fit import thresholds
from bisarcli.runtime.arrays import Complexes, Mask


def real_peaks(chips: Chips) -> Mask:
    """Return which points [point] the echoes of the brighter ones do not explain. They come brightest first."""
    histories = chips.spectra.mean(axis=-1)
    own_echoes = gaussian_filter1d(histories, thresholds.OWN_ECHO_SMOOTHING * chips.segments)
    real = np.ones(len(chips), bool)
    for point in range(1, len(chips)):
        brighter = np.flatnonzero(real[:point]).tolist()
        leakage = sum(_leakage(chips, own_echoes[source], source, point) for source in brighter)
        real[point] = abs(histories[point].sum()) > thresholds.GHOST_MARGIN * abs(leakage)
    return real


def _leakage(chips: Chips, echo: Complexes, source: int, point: int) -> complex:
    """Return what the ``echo`` [segment] of one point adds to the sum of another point's history."""
    stations = chips.stations[point]
    extra_m = stations.range_m(chips.points_m[point]) - stations.range_m(chips.points_m[source])
    echo_at_point = np.interp(chips.times_s[point], chips.times_s[source], echo, left=0, right=0)
    response = np.sinc(extra_m / chips.cell_m) * np.exp(2j * np.pi * extra_m / chips.wavelength_m)
    return complex(np.sum(echo_at_point * response * chips.filled[point]))
