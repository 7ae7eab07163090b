"""Pixels regrouped into small tiles, each a float64 centre and float32 offsets from it.

Within a tile the pixels come in bunches of sixteen neighbours, shaped so as to span the least bistatic range.
"""

import functools
from dataclasses import dataclass

import numpy as np

from bisarcli.geometry.delay import RECEIVER, TRANSMITTER, Stations
from bisarcli.kernels.backprojection import tiling
from bisarcli.kernels.backprojection.placing import SERIES_ERROR
from bisarcli.kernels.lanes import WIDE, aligned_zeros
from bisarcli.runtime import buffers
from bisarcli.runtime.arrays import Array, Complexes, Floats, Integers

SIDE = 32  # 32 × 32 pixels and their scratch rows fill a level-one cache
_FEWEST_FOR_SERIES = 128  # in smaller tiles the set-up outweighs what the series saves on square roots
_FLOAT32_ERROR = 3e-7  # relative, after the few operations that turn a pixel's offset into bistatic range


@dataclass(frozen=True)
class TileShape:
    """Its sides are powers of two."""

    height: int
    width: int
    bunch_height: int
    spread_m: float  # of bistatic range over a bunch; infinite where the series will not do

    @classmethod
    def of(cls, points_m: Floats, stations: Stations, tolerance_m: float) -> "TileShape":
        """The largest for [row, column, xyz] whose errors of bistatic range stay within the tolerance."""
        sparse_m = points_m[:, :: max(1, points_m.shape[1] // 4)], points_m[:: max(1, len(points_m) // 4)]
        strides_m = np.array([_longest_stride_m(part, axis) for axis, part in enumerate(sparse_m)])
        steps_m = np.linalg.norm(strides_m, axis=1)
        middle_m = points_m[len(points_m) // 2, points_m.shape[1] // 2]
        antennas_m = np.stack([stations.table[:, TRANSMITTER], stations.table[:, RECEIVER]], axis=1)
        nearness = (1 / np.maximum(np.sum((antennas_m - middle_m) ** 2, axis=-1), 1e-12)).sum(axis=1).max()

        def largest(radius_m: float) -> list[int]:
            sides = [min(1 << (size - 1).bit_length(), SIDE) for size in points_m.shape[:2]]
            while np.hypot(*(extent_m := np.subtract(sides, 1) * steps_m)) > 2 * radius_m:
                sides[extent_m.argmax()] //= 2
            return sides

        precise_m = tolerance_m / (2 * _FLOAT32_ERROR)
        height, width = largest(min(precise_m, float(np.cbrt(tolerance_m / (SERIES_ERROR * nearness)))))
        if height * width < _FEWEST_FOR_SERIES:
            height, width = largest(precise_m)
            return cls(height, width, max(min(WIDE // width, height), 1), np.inf)
        down_m, across_m = strides_m @ np.abs(stations.gradient(middle_m)).T
        spreads_m = {
            rows: float(np.max((rows - 1) * down_m + (WIDE // rows - 1) * across_m))
            for rows in (4, 2, 8, 1, 16)
            if rows <= height and WIDE // rows <= width
        }
        return cls(height, width, *min(spreads_m.items(), key=lambda pair: pair[1]))

    @property
    def turned(self) -> bool:
        """Whether more bunches fit down the tile than across it. They follow one another the longer way."""
        return self.height // self.bunch_height > self.width // min(WIDE // self.bunch_height, self.width)

    @property
    def places(self) -> Integers:
        """[(row, column), pixel]. A tile of under sixteen pixels repeats them."""
        return _places(self.height, self.width, self.bunch_height, self.turned)


def _longest_stride_m(points_m: Floats, axis: int) -> Floats:
    return np.asarray(np.abs(np.diff(points_m, axis=axis)).reshape(-1, 3).T.copy().max(axis=1, initial=0))


@functools.cache
def _places(height: int, width: int, bunch_height: int, turned: bool) -> Integers:
    bunch_width = min(WIDE // bunch_height, width)
    places = np.indices((height, width)).reshape(2, -1, bunch_height, width // bunch_width, bunch_width)
    order = (0, 3, 1, 2, 4) if turned else (0, 1, 3, 2, 4)
    repeats = max(WIDE // (height * width), 1)
    return np.ascontiguousarray(np.tile(places.transpose(order).reshape(2, -1), repeats))


@dataclass(frozen=True)
class Tiles:
    shape: tuple[int, int]  # of the pixels
    tile: TileShape
    centres_m: Floats  # [tile, xyz]
    radii_m: Floats
    offsets_m: Floats  # [tile, xyz, pixel]
    bunches_m: Floats  # [tile, xyz, bunch]: the offset of each one's middle
    extents_m: Floats  # [tile, 4]: the most that a bunch spans in x, y and z, and the tile's own relief

    @classmethod
    def shaped(cls, points_m: Floats, tile: TileShape) -> "Tiles":
        """Cut from [row, column, xyz]."""
        count = -(-len(points_m) // tile.height) * -(-points_m.shape[1] // tile.width)
        pixels = tile.places.shape[1]
        arrays = (
            np.empty((count, 3)),
            np.empty(count),
            aligned_zeros((count, 3, pixels), np.float32),
            np.zeros((count, 3, -(-pixels // WIDE**2) * WIDE), np.float32),
            np.zeros((count, 4)),
        )
        tiling.centre_tiles(np.ascontiguousarray(points_m), (tile.height, tile.width), tile.places, *arrays)
        return cls(points_m.shape[:2], tile, *arrays)

    @functools.cached_property
    def level(self) -> bool:
        """Whether all the pixels lie at one height."""
        return not self.extents_m[:, 3].any() and bool((self.centres_m[:, 2] == self.centres_m[0, 2]).all())

    def cut(self, layers: Array) -> Floats:
        """[layer, row, column] to float32 [tile, layer, pixel]."""
        tiled: Floats = buffers.borrow_array((len(self.radii_m), len(layers), self.offsets_m.shape[2]), np.float32)
        tiling.cut(
            np.ascontiguousarray(layers, np.float32), (self.tile.height, self.tile.width), self.tile.places, tiled
        )
        return tiled

    def take(self, sums: Floats) -> tuple[Complexes, Floats]:
        """[tile, (real, imaginary, weight), pixel] to the sums and the weights [row, column], leaving zeros."""
        total = buffers.borrow_samples(*self.shape)
        weights = buffers.borrow_array(self.shape, np.float32)
        parts = total.view(np.float32).reshape(*self.shape, 2)
        tiling.take(sums, (self.tile.height, self.tile.width), self.tile.places, parts, weights)
        return total, weights
