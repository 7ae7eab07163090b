"""A first look at the image, block by block: its brightest peaks, and its patches of most contrast."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter

from bisarcli.dsp.windows import Window
from bisarcli.focus.backprojection.exact import ExactProjector
from bisarcli.focus.backprojection.stage import block_focuser, quicker_method
from bisarcli.focus.ground import Ground
from bisarcli.prepare.profiles import Profiles
from bisarcli.product.model import Deferred, Product, Region, Tiling
from bisarcli.runtime.arrays import Floats, Mask

PATCH = 32  # pixels each way
_BUDGET = 0.02  # sharpness needs no more
_PEAK_SIDE = 7  # pixels around a peak that are all lower
_PEAKS_A_BLOCK = 256


@dataclass(frozen=True)
class Survey:
    ground: Ground
    peaks_m: Floats  # [peak, xyz], the brightest first
    powers: Floats
    outstanding: Mask  # of the peaks, those that speckle or noise would not reach
    contrasts: Floats  # Σ|image|⁴ of each patch [row, column]


def rough_projector(echoes: Product) -> ExactProjector:
    return ExactProjector(echoes.acquisition, Profiles.of(echoes), Window(), _BUDGET)


def survey(echoes: Product, ground: Ground) -> Survey:
    contrasts = np.zeros([-(-size // PATCH) for size in ground.grid.shape])
    places = []
    powers = []
    floors = []
    for (rows, columns), power in _powers(echoes, ground):
        starts = [np.arange(0, size, PATCH) for size in power.shape]
        sums = np.add.reduceat(np.add.reduceat(power**2, starts[0], axis=0), starts[1], axis=1)
        contrasts[rows.start // PATCH :, columns.start // PATCH :][: len(sums), : sums.shape[1]] = sums
        peaks = np.argwhere((power == maximum_filter(power, _PEAK_SIDE)) & (power > 0))
        peaks = peaks[np.argsort(-power[tuple(peaks.T)])[:_PEAKS_A_BLOCK]]
        places.append(peaks + np.array([rows.start, columns.start]))
        powers.append(power[tuple(peaks.T)])
        floors.append(np.full(len(peaks), np.median(power[power > 0]) / np.log(2) if len(peaks) else 0))
    order = np.argsort(-np.concatenate(powers))
    row, column = np.concatenate(places)[order].T
    peaks_m = ground.surface.points(ground.grid.x.at(column), ground.grid.y.at(row))
    outstanding = np.concatenate(powers) > np.concatenate(floors) * (np.log(np.prod(ground.grid.shape)) + 3)
    return Survey(ground, peaks_m, np.concatenate(powers)[order], outstanding[order], contrasts)


def _powers(echoes: Product, ground: Ground) -> Iterator[tuple[Region, Floats]]:
    projector = rough_projector(echoes)
    focus, side = block_focuser(projector, ground, quicker_method(projector, ground))
    for region, block in Deferred(ground.grid.shape, Tiling(ground.grid.shape, (side, side)), focus, "survey").blocks():
        yield region, np.abs(block).astype(float) ** 2
