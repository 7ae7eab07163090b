"""The frequency of an interferogram's fringes, from place to place.

It is the peak of a patch's spectrum. Noise has a highest peak too, and to take that out would make coherence of
nothing. So a peak counts only if it stands clear of all that noise could give.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from bisarcli.analysis.interferometry.regions import Pair, covering_nodes, shape_of, sine_taper, spread
from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Array, Complexes, Floats, Mask

# A bin of noise passes t times its mean power with the chance exp(−t), and a patch has about 100 independent bins.
# So at most one patch of noise in 200 passes this.
_LEAST_PEAK = 10
_PADDING = 1.5  # of the FFT, after which a parabola places the peak to a fiftieth of a cycle over the patch


def local_fringes(pair: Complexes, region: Region, side: Pair, pixels_per_look: Floats) -> Floats:
    """Return the fringes' frequencies [(down, across), row, column] in a region, in cycles a pixel, or 0 where unknown.

    ``pair`` [image, row, column] holds the region's pixels. The patches have an even ``side`` and overlap by half.
    ``pixels_per_look`` [row, column] is how many pixels make one independent sample.
    """
    nodes = covering_nodes(region[0], side[0] // 2), covering_nodes(region[1], side[1] // 2)
    local = [own - part.start for own, part in zip(nodes, region, strict=True)]
    padded = np.pad(_phases(pair), [(size, size) for size in side])
    patches = sliding_window_view(padded, side)
    lumps = pixels_per_look.take(local[0], 0, mode="clip").take(local[1], 1, mode="clip")
    found = [
        fringe_of(patches[row + side[0] // 2, local[1] + side[1] // 2], lumps[number])
        for number, row in enumerate(local[0])
    ]
    frequencies = np.stack([own for own, _ in found], axis=1)
    known = np.array([own for _, own in found], float)
    # A patch's middle lies half a pixel before its node. Unknown nodes take no part in the interpolation.
    pixels = [np.arange(size) + 0.5 for size in shape_of(region)]
    sums = spread(np.array([*(frequencies * known), known]), (local[0], local[1]), *pixels)
    return np.asarray(sums[:2] / np.maximum(sums[2], 1e-9))


def _phases(pair: Complexes) -> Complexes:
    """Return the interferogram with a magnitude of one, so that no bright point rules its patch. Zeros stay zero."""
    signs = np.divide(pair, np.abs(pair), out=np.zeros_like(pair), where=np.abs(pair) > 1e-30)
    return np.asarray(signs[0] * signs[1].conj())


def fringe_of(patches: Complexes, pixels_per_look: Floats) -> tuple[Floats, Mask]:
    """Return the frequencies [(down, across), patch] of patches [patch, row, column], and whether each is no noise."""
    tapered = patches * sine_taper(patches.shape[1:])
    bins = [fast_length(_PADDING * size) for size in patches.shape[1:]]
    amplitude = np.abs(scipy.fft.fft2(tapered, bins))
    row, column = np.unravel_index(amplitude.reshape(len(patches), -1).argmax(axis=1), bins)

    def beside(down: int, across: int) -> Array:
        return np.asarray(amplitude[np.arange(len(patches)), (row + down) % bins[0], (column + across) % bins[1]])

    peak = beside(0, 0)
    down = (row + peak_fraction(beside(-1, 0), peak, beside(1, 0))) / bins[0]
    across = (column + peak_fraction(beside(0, -1), peak, beside(0, 1))) / bins[1]
    noise_power = pixels_per_look * np.square(np.abs(tapered)).sum(axis=(1, 2))
    return (np.array([down, across]) + 0.5) % 1 - 0.5, peak**2 > _LEAST_PEAK * noise_power
