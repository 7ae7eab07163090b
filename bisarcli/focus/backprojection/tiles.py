"""Pixels regrouped into small tiles, each a float64 centre and float32 offsets from it.

Within a tile the pixels come in bunches of sixteen neighbours, shaped so as to span the least bistatic range.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from bisarcli.geometry.delay import RECEIVER, TRANSMITTER, Stations
from bisarcli.kernels.backprojection import tiling
from bisarcli.kernels.backprojection.placing import SERIES_ERROR
from bisarcli.kernels.lanes import WIDE, aligned_zeros, whole_lanes
from bisarcli.runtime import buffers
from bisarcli.runtime.arrays import Array, Complexes, Floats, Integers

SIDE = 32  # 32 × 32 pixels and their scratch rows fill a level-one cache
_FEWEST_FOR_SERIES = 128  # in smaller tiles the set-up outweighs what the series saves on square roots
_FLOAT32_ERROR = 3e-7  # relative, after the few operations that turn a pixel's offset into bistatic range


@dataclass(frozen=True)
class TileShape:
    """The height and the width of a tile, and the height of its bunches, in pixels. All are powers of two."""

    height: int
    width: int
    bunch_height: int
    spread_m: float  # of bistatic range over a bunch; infinite where the series will not do

    @classmethod
    def of(cls, points_m: Floats, stations: Stations, tolerance_m: float) -> "TileShape":
        """Return the largest tile for pixels [row, column, xyz] whose bistatic ranges err by at most the tolerance.

        ``stations`` are a sample of the recording's pulses.
        """
        some_columns_m = points_m[:, :: max(1, points_m.shape[1] // 4)]
        some_rows_m = points_m[:: max(1, len(points_m) // 4)]
        strides_m = np.array([_longest_stride_m(some_columns_m, axis=0), _longest_stride_m(some_rows_m, axis=1)])
        steps_m = np.linalg.norm(strides_m, axis=1)
        middle_m = points_m[len(points_m) // 2, points_m.shape[1] // 2]
        antennas_m = np.stack([stations.table[:, TRANSMITTER], stations.table[:, RECEIVER]], axis=1)
        nearness = (1 / np.maximum(np.sum((antennas_m - middle_m) ** 2, axis=-1), 1e-12)).sum(axis=1).max()

        def largest(radius_m: float) -> list[int]:
            sides = [min(1 << (size - 1).bit_length(), SIDE) for size in points_m.shape[:2]]
            while True:
                extent_m = np.subtract(sides, 1) * steps_m
                if not np.hypot(extent_m[0], extent_m[1]) > 2 * radius_m:
                    return sides
                sides[extent_m.argmax()] //= 2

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
        bunch_height = min(spreads_m, key=lambda rows: spreads_m[rows])
        return cls(height, width, bunch_height, spreads_m[bunch_height])

    @property
    def sides(self) -> tuple[int, int]:
        """The height and the width."""
        return self.height, self.width

    @property
    def turned(self) -> bool:
        """Whether more bunches fit down the tile than across it. They follow one another the longer way."""
        return self.height // self.bunch_height > self.width // min(WIDE // self.bunch_height, self.width)

    @property
    def places(self) -> Integers:
        """The place [(row, column), pixel] of each pixel within a tile. Under sixteen pixels are repeated."""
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
    """A block of pixels cut into tiles of one shape, which count row by row. Positions are in the scene's frame."""

    shape: tuple[int, int]  # of the pixels
    tile: TileShape
    centres_m: Floats  # [tile, xyz]
    radii_m: Floats  # [tile]: the distance of its farthest pixel from its centre
    offsets_m: Floats  # [tile, xyz, pixel]
    bunches_m: Floats  # [tile, xyz, bunch]: the offset of each one's middle
    extents_m: Floats  # [tile, 4]: the most that a bunch spans in x, y and z, and the tile's own relief

    @classmethod
    def shaped(cls, points_m: Floats, tile: TileShape) -> "Tiles":
        """Return the pixels [row, column, xyz] cut into tiles of the given shape."""
        rows, columns = points_m.shape[:2]
        count = math.ceil(rows / tile.height) * math.ceil(columns / tile.width)
        pixels = tile.places.shape[1]
        centres_m = np.empty((count, 3))
        radii_m = np.empty(count)
        offsets_m = aligned_zeros((count, 3, pixels), np.float32)
        bunches_m = np.zeros((count, 3, whole_lanes(pixels // WIDE)), np.float32)
        extents_m = np.zeros((count, 4))
        points_m = np.ascontiguousarray(points_m, float)
        tiling.centre_tiles(points_m, tile.sides, tile.places, centres_m, radii_m, offsets_m, bunches_m, extents_m)
        return cls((rows, columns), tile, centres_m, radii_m, offsets_m, bunches_m, extents_m)

    @functools.cached_property
    def level(self) -> bool:
        """Whether all the pixels lie at one height."""
        return not self.extents_m[:, 3].any() and bool((self.centres_m[:, 2] == self.centres_m[0, 2]).all())

    def cut(self, layers: Array) -> Floats:
        """Return values [layer, row, column] of the pixels, regrouped as float32 [tile, layer, pixel]."""
        tiled: Floats = buffers.borrow_array((len(self.radii_m), len(layers), self.offsets_m.shape[2]), np.float32)
        tiling.cut(np.ascontiguousarray(layers, np.float32), self.tile.sides, self.tile.places, tiled)
        return tiled

    def take(self, sums: Floats) -> tuple[Complexes, Floats]:
        """Return the complex sums and the weights, each [row, column], that ``sums`` holds, and set it to zero.

        ``sums`` is [tile, (real, imaginary, weight), pixel].
        """
        total = buffers.borrow_samples(*self.shape)
        weights = buffers.borrow_array(self.shape, np.float32)
        parts = total.view(np.float32).reshape(*self.shape, 2)
        tiling.take(sums, self.tile.sides, self.tile.places, parts, weights)
        return total, weights
