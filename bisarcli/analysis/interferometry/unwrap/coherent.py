"""Which pixels of an interferogram hold the phase of their own ground, and not noise or another's sidelobes."""

import numpy as np
from scipy import ndimage

from bisarcli.analysis.interferometry.unwrap import thresholds
from bisarcli.dsp.coherence import noise_level
from bisarcli.runtime.arrays import Floats, Mask

Window = tuple[int, int]  # the rows and columns from one of an interferogram's windows to the next that is clear of it

_LINES = (0, 1), (1, 0), (1, 1), (1, -1)


def above_noise(coherence: Floats, looks: Floats, window: Window) -> Mask:
    """Return which pixels [y, x] are more coherent than noise would be: alone, and along each line through them."""
    squared = coherence**2
    coherent = squared > noise_level(looks, thresholds.PIXEL_CHANCE)
    least = noise_level(looks, thresholds.LINE_CHANCE, thresholds.LINE_WINDOWS)
    places = np.arange(thresholds.LINE_WINDOWS) - thresholds.LINE_WINDOWS // 2
    reach = places[-1] * np.array(window)
    for down, across in _LINES:
        line = np.zeros(2 * reach + 1)
        line[reach[0] + down * window[0] * places, reach[1] + across * window[1] * places] = 1 / len(places)
        coherent &= ndimage.correlate(squared, line, mode="nearest") > least
    return np.asarray(coherent)


def above_sidelobes(coherence: Floats, power: Floats, window: Window, cell: Floats) -> Mask:
    """Return which pixels [y, x] have more coherent ``power`` [y, x] than the ground around could have leaked to them.

    A resolution cell has the size ``cell`` [(rows, columns)]. Without a window, its sidelobes n cells away have the
    mean power 1 / (2π² n²), in each of two directions.
    """
    # A lone reflector's sidelobes are too narrow to bridge anything, and masking them would cut it off.
    ground = ndimage.median_filter(power, [2 * size + 1 for size in window], mode="nearest")
    leaked = np.zeros_like(power)
    for axis, size in enumerate(window):
        distances = np.abs(np.arange(-thresholds.SIDELOBE_WINDOWS * size, thresholds.SIDELOBE_WINDOWS * size + 1))
        beyond = distances >= max(size, 2 * cell[axis])
        shares = beyond * cell[axis] / (2 * np.pi**2 * np.maximum(distances, 1) ** 2)
        leaked += ndimage.correlate1d(ground, shares, axis, mode="nearest")
    return np.asarray(coherence * power > thresholds.SIDELOBE_MARGIN * leaked)


def laid_over(coherence: Floats, power: Floats, window: Window) -> Mask:
    """Return which pixels [y, x] are brighter than the ground around, yet less coherent.

    There a slope that faces the radar squeezes several heights into one window. What is left of its coherence may
    well beat noise, but its phase can hide any number of fringes.
    """
    bright = power > thresholds.LAYOVER_POWER * _around(power, window)
    return np.asarray(bright & (coherence < thresholds.LAYOVER_COHERENCE * _around(coherence, window)))


def with_specks(coherent: Mask, coherence: Floats, looks: Floats, window: Window) -> Mask:
    """Return the ``coherent`` pixels [y, x], and the specks among them that have failed only by chance.

    A speck is a small, enclosed hole whose ``coherence`` the ground around it could well have given. It parts nothing
    from anything, so it does not count against the width of a passage.
    """
    holes = ndimage.label(np.pad(~coherent, 1, constant_values=True), np.ones((3, 3)))[0]
    extents = np.array([[span.stop - span.start for span in box] for box in ndimage.find_objects(holes)])
    passable = np.append(True, np.all(extents <= thresholds.SPECK_WINDOWS * np.array(window), axis=1))
    passable[holes[0, 0]] = False  # the border, with all that touches it
    holes = holes[1:-1, 1:-1]

    around = _around(coherence, window)
    deviations = (1 - around**2) / np.sqrt(2 * looks)
    passable[holes[~coherent & (coherence < around - thresholds.SPECK_DEVIATIONS * deviations)]] = False
    return np.asarray(passable[holes])


def _around(values: Floats, window: Window) -> Floats:
    """Return the median [y, x] of some values over the ground around each pixel."""
    return np.asarray(ndimage.median_filter(values, [2 * thresholds.AROUND_WINDOWS * size + 1 for size in window]))
