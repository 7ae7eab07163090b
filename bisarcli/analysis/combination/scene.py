"""What images have in common over the whole scene, and which of them are coherent enough to show a phase."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from operator import add
from typing import TypeVar

import numpy as np

from bisarcli.analysis.combination.gains import Moments
from bisarcli.analysis.regions import read
from bisarcli.geometry.sectors import Sectors
from bisarcli.product.model import Product, Region, Samples, Tiling
from bisarcli.runtime.arrays import Array, Mask
from bisarcli.runtime.blocks import map_blocks

_Result = TypeVar("_Result")

_BLOCK_VALUES = 1 << 20  # of all the images together
_BLOCK_COLUMNS = 512  # with a power of two of rows, a block is cut along the chunks of a product's file
_BYTES_PER_VALUE = 64  # in double precision, with temporaries
_BRIGHTEST_VALUES = 1 << 16  # of all the images together. Fainter pixels add little to a sum of fourth powers
_PROBES = 5  # along each side of the grid
# The coherence of unrelated speckle over N cells passes k/√N with the probability exp(−k²), or once in 10⁷ pairs.
_DEVIATIONS = 4.0
# Views from different directions have no coherence but what the grid's edges leak from bright points' sidelobes.
_LEAST_COHERENCE = 0.1
_SURE_COHERENCE = 0.9  # is believed on however small a grid


def scene_moments(images: Sequence[Product]) -> Moments:
    """Return the images' sums over all their pixels, which are read block by block."""
    return reduce(add, _over_blocks(_moments_in, images))


def brightest_pixels(images: Sequence[Product]) -> tuple[Array, Array]:
    """Return the values [image, pixel] and the flat indices [pixel] of the brightest pixels, brightest first."""
    values = np.zeros((len(images), 0), complex)
    indices = np.zeros(0, int)
    for more_values, more_indices in _over_blocks(_brightest_in, images):
        values, indices = _brightest(np.hstack([values, more_values]), np.hstack([indices, more_indices]))
    return values, indices


def _over_blocks(work: Callable[[Sequence[Samples], Region], _Result], images: Sequence[Product]) -> Iterator[_Result]:
    rows = 2 ** int(math.log2(max(_BLOCK_VALUES / len(images) / _BLOCK_COLUMNS, 1)))
    tiles = Tiling(images[0].grid.shape, (rows, _BLOCK_COLUMNS))
    samples = [image.data for image in images]
    return map_blocks(partial(work, samples), tiles, "balance", _BYTES_PER_VALUE * _BLOCK_VALUES)


def _values_in(images: Sequence[Samples], region: Region) -> Array:
    return np.array([read(image, region).ravel() for image in images])


def _moments_in(images: Sequence[Samples], region: Region) -> Moments:
    return Moments.of(_values_in(images, region))


def _brightest_in(images: Sequence[Samples], region: Region) -> tuple[Array, Array]:
    rows, columns = np.mgrid[region]
    return _brightest(_values_in(images, region), (rows * images[0].shape[1] + columns).ravel())


def _brightest(values: Array, indices: Array) -> tuple[Array, Array]:
    order = np.argsort(-np.abs(values).sum(axis=0))[: _BRIGHTEST_VALUES // len(values)]
    return values[:, order], indices[order]


def coherent_with_the_first(first: Product, moments: Moments) -> Mask:
    """Return which images [image] are coherent with the first beyond chance, directly or by way of others."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    cells = np.maximum(moments.counts * _cells_in_a_pixel(first), 1)
    needed = np.clip(_DEVIATIONS / np.sqrt(cells), _LEAST_COHERENCE, _SURE_COHERENCE)
    _, groups = connected_components(np.abs(moments.coherences) >= needed, directed=False)
    return np.asarray(groups == groups[0])


def _cells_in_a_pixel(image: Product) -> float:
    """Return how many independent resolution cells a typical pixel stands for, which is at most one."""
    lattice = image.grid.spanned_by((_PROBES, _PROBES))
    points_m = image.surface.points(lattice.x.values(), lattice.y.values()[:, None])
    sectors = Sectors.of(image.acquisition, points_m, image.surface)
    if not sectors.lit.any():
        return 1.0
    return min(float(np.median(sectors.areas[sectors.lit])) * image.grid.x.step * image.grid.y.step, 1.0)
