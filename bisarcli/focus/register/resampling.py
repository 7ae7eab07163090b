"""Finding where the pixels of a ground grid lie in an SLC in radar coordinates, and interpolating it there."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.focus.ground import Ground
from bisarcli.focus.regions.planner import divided
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.radar_frame import RadarFrame
from bisarcli.geometry.resolution import lay_over
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.product.model import Filling, Region, Samples
from bisarcli.runtime.arrays import Complexes, Floats, Integers
from bisarcli.runtime.blocks import spans

_NODES = 8
_MOST_DOUBT = 1e-3  # in rows, columns and cycles
_MOST_SAMPLES = 2_000_000
_FINEST_SIDE = 256  # where even so few pixels do not lie smoothly, each is located by itself
_STRIP = 64  # columns at a time, so that the samples under one row are still in the cache for the next


class Piece(NamedTuple):
    """Some pixels of the grid, whose samples are worth one read."""

    region: Region
    box: Integers  # [(first, stop), (row, column)] of those samples, which may reach beyond the image
    places: Fields | Floats  # as ``Interpolator.at`` takes them, or smooth fields of those


@dataclass(frozen=True)
class Locator:
    acquisition: Acquisition  # the true one, whose tracks settle the layover
    frame: RadarFrame
    ground: Ground
    interpolator: Interpolator

    def pieces(self, region: Region) -> Iterator[Piece]:
        """They leave out pixels that have no place in the image."""
        shape = [part.stop - part.start for part in region]
        places: Fields | Floats
        if smooth := self._smooth_places(region):
            down, across = (_thinned(fields.basis(size, _NODES)) for size in shape)
            places = smooth
            outline = Fields(smooth.series[:2]).on(down, across).reshape(2, -1)
        elif max(shape) <= _FINEST_SIDE:
            places = self._located(self.ground.surface.pixels(self.ground.grid, *region))
            outline = places[:2].reshape(2, -1)
        else:
            yield from self._in_halves(region, shape)
            return
        if not (outline := outline[:, np.isfinite(outline).all(axis=0)]).size:
            return
        box = np.clip([outline.min(axis=1), outline.max(axis=1)], -1, [self.frame.time.count, self.frame.range.count])
        box = box.astype(int) + np.array([[-1], [1]]) * self.interpolator.taps
        coarse = np.prod(box[1] - box[0]) > _MOST_SAMPLES
        yield from self._in_halves(region, shape) if coarse else [Piece(region, box, places)]

    def _in_halves(self, region: Region, shape: list[int]) -> Iterator[Piece]:
        for half in divided(region, int(np.argmax(shape)), 2):
            yield from self.pieces(half)

    def _smooth_places(self, region: Region) -> Fields | None:
        """Interpolator.at's ``places`` through a few nodes, if they change smoothly enough for that."""
        grid = self.ground.grid
        if math.prod(part.stop - part.start for part in region) <= 4 * _NODES**2:
            return None
        rows, columns = (fields.nodes(part, _NODES) for part in region)
        smooth = Fields.through(self._located(self.ground.surface.points(grid.x.at(columns), grid.y.at(rows)[:, None])))
        return smooth if np.all(smooth.doubt < _MOST_DOUBT) else None

    def _located(self, points_m: Floats) -> Floats:
        coordinates = self.frame.coordinates
        points_m = lay_over(self.acquisition, points_m, coordinates.surface)
        located = np.moveaxis(self.frame.locate(points_m), -1, 0)
        frequency = self.frame.row_frequency(points_m)
        return np.stack([*located, frequency, np.zeros_like(frequency)])


def _thinned(basis: Floats) -> Floats:
    """A few of its pixels, both ends among them. Smooth places reach hardly further between these."""
    return np.asarray(basis[np.linspace(0, len(basis) - 1, 4 * _NODES).astype(int)])


@dataclass(frozen=True)
class Resampler(Filling):
    samples: Samples
    locator: Locator

    def fill(self, region: Region, block: Complexes) -> None:
        interpolator = self.locator.interpolator
        for own, (low, high), places in self.locator.pieces(region):
            within = (
                slice(part.start - whole.start, part.stop - whole.start)
                for part, whole in zip(own, region, strict=True)
            )
            samples = self._read(low, high)
            pixels = block[*within]
            if not isinstance(places, Fields):
                places[:2] -= low[:, None, None]
                pixels[:] = interpolator.at(samples, places)
                continue
            places.series[:2, 0, 0] -= low
            down, across = (fields.basis(size, _NODES) for size in pixels.shape)
            for columns in spans(len(across), _STRIP):
                pixels[:, columns] = interpolator.at(samples, places.on(down, across[columns]))

    def _read(self, low: Integers, high: Integers) -> Complexes:
        """With zeros beyond the image, and in place of whatever is not finite."""
        first = np.clip(low, 0, self.samples.shape)
        stop = np.clip(high, 0, self.samples.shape)
        samples = np.zeros(high - low, np.complex64)
        samples[*map(slice, first - low, stop - low)] = self.samples[*map(slice, first, stop)]
        finite = np.isfinite(samples.view(np.float32)).all()
        return samples if finite else np.nan_to_num(samples, posinf=0, neginf=0)
