"""The parts of an unwrapped phase within which no fringe can have been miscounted.

An unwrapper gives every pixel a value, and says nothing of where it guessed. It guesses across incoherent ground, where
the fringes are far from those that `interfere` found, and at a step. A part is what those leave connected, by passages
of some width.
"""

import numpy as np
from scipy import ndimage

from bisarcli.analysis.interferometry.unwrap import thresholds
from bisarcli.analysis.interferometry.unwrap.coherent import Window
from bisarcli.runtime.arrays import Floats, Integers, Mask

IF_CLOSE = "Where the fringes bend sharply, give interfere fewer --looks, or focus both images on a --terrain."


def parts_of(phase_rad: Floats, window: Window, slopes: Floats) -> Integers:
    """Return each pixel's part [y, x], numbered from 1, or 0 for none. The unwrapped phase is NaN where incoherent.

    ``slopes`` [(down, across), y, x] are the fringes that were expected from each pixel to the next.
    """
    fringes = phase_rad / (2 * np.pi)
    broken_along_y = _breaks(fringes, window, slopes[0])
    broken_along_x = _breaks(fringes.T, window[::-1], slopes[1].T).T
    firm = np.isfinite(fringes) & ~broken_along_y & ~broken_along_x

    # A part is the ground that a box can sweep without leaving the firm pixels.
    box = np.minimum(thresholds.PASSAGE_WINDOWS * np.array(window), firm.shape).tolist()
    places = ndimage.minimum_filter(firm, box, mode="constant", cval=False)
    labels = ndimage.label(places)[0]
    back = [size % 2 - 1 for size in box]  # a box of an even size has no middle
    highest = ndimage.maximum_filter(labels, box, mode="constant", origin=back)
    lowest = ndimage.minimum_filter(np.where(places, labels, labels.size + 1), box, mode="nearest", origin=back)
    return np.where(highest == lowest, highest, 0)


def _breaks(fringes: Floats, window: Window, slopes: Floats) -> Mask:
    """Return the pixels [y, x] on both sides of each place where the count of fringes along y is in doubt."""
    expected = (_shifted(slopes, 1) + slopes) / 2
    steep = np.abs(_shifted(fringes, 1) - fringes - expected) > thresholds.STEEPEST_FRINGES
    broken = steep | np.roll(steep, 1, axis=0)

    # A step is spread over one window. It is the rise over that window, less the mean of those before and after it.
    lag = window[0]
    rises = _shifted(fringes, lag - lag // 2) - _shifted(fringes, -(lag // 2))
    steps = np.nan_to_num(rises - (_shifted(rises, lag) + _shifted(rises, -lag)) / 2)
    along_the_edge = ndimage.uniform_filter1d(steps, thresholds.LINE_WINDOWS * window[1] - 1, axis=1, mode="nearest")
    return np.asarray(broken | (np.abs(along_the_edge) > thresholds.LARGEST_STEP_FRINGES))


def _shifted(values: Floats, rows: int) -> Floats:
    """Return the values [y, x] that lie some rows further on, or NaN beyond the edge."""
    padded = np.pad(values, [(abs(rows), abs(rows)), (0, 0)], constant_values=np.nan)
    return padded[abs(rows) + rows :][: len(values)]
