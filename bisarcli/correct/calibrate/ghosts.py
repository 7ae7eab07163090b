"""Telling a scatterer from a peak that a brighter one's echoes make.

Over a wide angle, or from a track that bends, a scatterer also focuses in part at its mirror image about the heading.
Such a ghost is sharpest for some wrong geometry, and would pull a fit there.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bisarcli.correct.autofocus.chips import Chips
from bisarcli.runtime.arrays import Mask

_SMOOTHING = 1 / 32  # of an aperture. It keeps a point's own echo, and drops that of others at its range
_MARGIN = 2.0  # by which a scatterer's amplitude exceeds what the brighter ones lay on it


def real_peaks(chips: Chips) -> Mask:
    """Of points in falling brightness, those that the echoes of the brighter ones do not explain."""
    histories = chips.spectra.mean(axis=-1)
    own = gaussian_filter1d(histories, _SMOOTHING * histories.shape[1])
    real = np.ones(len(chips), bool)
    for point in range(1, len(chips)):
        stations = chips.stations[point]
        laid = 0j
        for other in np.flatnonzero(real[:point]):
            farther_m = stations.range_m(chips.points_m[point]) - stations.range_m(chips.points_m[other])
            echoes = np.interp(chips.times_s[point], chips.times_s[other], own[other], left=0, right=0)
            turns = np.exp(2j * np.pi * farther_m / chips.wavelength_m)
            laid += np.sum(echoes * np.sinc(farther_m / chips.cell_m) * turns * chips.heard[point])
        real[point] = abs(histories[point].sum()) > _MARGIN * abs(laid)
    return real
