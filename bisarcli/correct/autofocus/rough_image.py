"""Step 1: focus the image roughly, block by block, and keep its peaks and the contrast of its patches."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter

from bisarcli.dsp.statistics import noise_floor
from bisarcli.dsp.windows import Window
from bisarcli.focus.backprojection.exact import ExactProjector
from bisarcli.focus.backprojection.stage import block_focuser, quicker_method
from bisarcli.focus.ground import Ground
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.model import Deferred, Product, Region, Tiling
from bisarcli.runtime.arrays import Floats, Integers, Mask

# The pixels along a patch's side. The common phase is sought on whole patches, so this sets the grain of that work.
PATCH = 32
# The focuser's relative error. It is −34 dB, which is under the faintest peak that step 2 takes.
_ERROR_BUDGET = 0.02
# A peak is the highest pixel of a square with this side. With at least a pixel to a cell, what that hides lies within
# three cells of a brighter peak, where step 2 would drop it.
_PEAK_SIDE = 7
# The peaks that a block keeps. It bounds the memory, at five times as many as step 2 takes from one exposure.
_PEAKS_A_BLOCK = 256
# Noise passes ln(N) + m times its mean power in one of N pixels with a chance of exp(−m), which here is 5 %.
_NOISE_MARGIN = 3


@dataclass(frozen=True)
class RoughImage:
    """What the later steps need of an image, which is too large to keep."""

    ground: Ground
    peaks_m: Floats  # [peak, xyz], the brightest first
    powers: Floats  # [peak]
    above_noise: Mask  # [peak]: true where neither speckle nor noise would reach so high
    contrasts: Floats  # [row, column]: Σ|image|⁴ of each patch


def rough_projector(echoes: Product) -> ExactProjector:
    """Return an unweighted backprojector for compressed echoes, which is only as exact as autofocus needs."""
    return ExactProjector(echoes.acquisition, Profiles.of(echoes), Window(), _ERROR_BUDGET)


def focus_roughly(echoes: Product, ground: Ground) -> RoughImage:
    """Backproject compressed echoes onto the ground, and return the image's peaks and its patches' contrasts."""
    height, width = ground.grid.shape
    contrasts = np.zeros((-(-height // PATCH), -(-width // PATCH)))
    block_pixels = []
    block_powers = []
    block_floors = []
    for (rows, columns), power in _power_by_blocks(echoes, ground):
        sums = _patch_sums(power**2)
        top = rows.start // PATCH
        left = columns.start // PATCH
        contrasts[top : top + sums.shape[0], left : left + sums.shape[1]] = sums

        peaks = _brightest_maxima(power)
        floor = noise_floor(power[power > 0]) if len(peaks) else 0
        block_pixels.append(peaks + np.array([rows.start, columns.start]))
        block_powers.append(power[peaks[:, 0], peaks[:, 1]])
        block_floors.append(np.full(len(peaks), floor))

    powers = np.concatenate(block_powers)
    above_noise = powers > np.concatenate(block_floors) * (np.log(height * width) + _NOISE_MARGIN)
    order = np.argsort(-powers)
    row, column = np.concatenate(block_pixels)[order].T
    peaks_m = ground.surface.points(ground.grid.x.at(column), ground.grid.y.at(row))
    return RoughImage(ground, peaks_m, powers[order], above_noise[order], contrasts)


def _power_by_blocks(echoes: Product, ground: Ground) -> Iterator[tuple[Region, Floats]]:
    projector = rough_projector(echoes)
    focus, side = block_focuser(projector, ground, quicker_method(projector, ground))
    image = Deferred(ground.grid.shape, Tiling(ground.grid.shape, (side, side)), focus, "rough image")
    for region, block in image.blocks():
        yield region, np.abs(block).astype(float) ** 2


def _patch_sums(values: Floats) -> Floats:
    by_rows = np.add.reduceat(values, np.arange(0, values.shape[0], PATCH), axis=0)
    return np.add.reduceat(by_rows, np.arange(0, values.shape[1], PATCH), axis=1)


def _brightest_maxima(power: Floats) -> Integers:
    """Return the pixels [peak, (row, column)] of a block's brightest local maxima."""
    is_peak = (power == maximum_filter(power, _PEAK_SIDE)) & (power > 0)
    brightest = np.argsort(-power[is_peak])[:_PEAKS_A_BLOCK]
    return np.argwhere(is_peak)[brightest]
