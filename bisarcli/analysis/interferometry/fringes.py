"""The frequency of an interferogram's fringes, from place to place.

It is the peak of a patch's spectrum. Noise has a highest peak too, and to take that out would make coherence of
nothing. So a peak counts only if it stands clear of all that noise could give. Where none does, a patch
of twice the side is tried, which shows fringes of half the coherence.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from bisarcli.analysis.regions import Pair, covering_nodes, shape_of, sine_taper, spread
from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Array, Complexes, Floats, Mask

# A bin of noise passes t times its mean power with the chance exp(−t), and a patch has about 100 independent bins.
# So at most one patch of noise in 200 passes this.
_LEAST_PEAK = 10
_LEAST_WIDE_PEAK = 12  # the same for four times the bins, with a little to spare
_WIDE_SAY = 1e-3  # the weight of the wide patches, which so count only where no narrow one shows a fringe
_PADDING = 1.5  # of the FFT, after which a parabola places the peak to a fiftieth of a cycle over the patch


def local_fringes(pair: Complexes, region: Region, side: Pair, pixels_per_look: Floats) -> Floats:
    """Return the fringes' frequencies [(down, across), row, column] in a region, in cycles a pixel, or 0 where unknown.

    ``pair`` [image, row, column] holds the region's pixels. The narrow patches have an even ``side``.
    ``pixels_per_look`` [row, column] is how many pixels make one independent sample.
    """
    phases = _phases(pair)
    narrow = _weighted_fringes(phases, region, side, _LEAST_PEAK * pixels_per_look)
    wide = _weighted_fringes(phases, region, (2 * side[0], 2 * side[1]), _LEAST_WIDE_PEAK * pixels_per_look)
    sums = narrow + _WIDE_SAY * wide
    return np.asarray(sums[:2] / np.maximum(sums[2], 1e-12))


def _weighted_fringes(phases: Complexes, region: Region, side: Pair, thresholds: Floats) -> Floats:
    """Return [(down, across, weight), row, column]: the frequencies times a weight, which is 0 where they are unknown.

    The patches overlap by half. ``thresholds`` [row, column] are those of ``fringe_of``.
    """
    nodes = covering_nodes(region[0], side[0] // 2), covering_nodes(region[1], side[1] // 2)
    local = [own - part.start for own, part in zip(nodes, region, strict=True)]
    padded = np.pad(phases, [(size, size) for size in side])
    patches = sliding_window_view(padded, side)
    least = thresholds.take(local[0], 0, mode="clip").take(local[1], 1, mode="clip")
    found = [
        fringe_of(patches[row + side[0] // 2, local[1] + side[1] // 2], least[number])
        for number, row in enumerate(local[0])
    ]
    frequencies = np.stack([own for own, _ in found], axis=1)
    known = np.array([own for _, own in found], float)
    # A patch's middle lies half a pixel before its node. Unknown nodes take no part in the interpolation.
    pixels = [np.arange(size) + 0.5 for size in shape_of(region)]
    return spread(np.array([*(frequencies * known), known]), (local[0], local[1]), *pixels)


def _phases(pair: Complexes) -> Complexes:
    """Return the interferogram with a magnitude of one, so that no bright point rules its patch. Zeros stay zero."""
    signs = np.divide(pair, np.abs(pair), out=np.zeros_like(pair), where=np.abs(pair) > 1e-30)
    return np.asarray(signs[0] * signs[1].conj())


def fringe_of(patches: Complexes, thresholds: Floats) -> tuple[Floats, Mask]:
    """Return the frequencies [(down, across), patch] of patches [patch, row, column], and whether each is no noise.

    A peak must pass ``thresholds`` [patch] times the power that independent pixels would give a bin.
    """
    tapered = patches * sine_taper(patches.shape[1:])
    bins = [fast_length(_PADDING * size) for size in patches.shape[1:]]
    amplitude = np.abs(scipy.fft.fft2(tapered, bins))
    row, column = np.unravel_index(amplitude.reshape(len(patches), -1).argmax(axis=1), bins)

    def beside(down: int, across: int) -> Array:
        return np.asarray(amplitude[np.arange(len(patches)), (row + down) % bins[0], (column + across) % bins[1]])

    peak = beside(0, 0)
    down = (row + peak_fraction(beside(-1, 0), peak, beside(1, 0))) / bins[0]
    across = (column + peak_fraction(beside(0, -1), peak, beside(0, 1))) / bins[1]
    white_power = np.square(np.abs(tapered)).sum(axis=(1, 2))
    return (np.array([down, across]) + 0.5) % 1 - 0.5, peak**2 > thresholds * white_power
