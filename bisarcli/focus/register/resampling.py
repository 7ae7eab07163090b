"""Finding where the pixels of a ground grid lie in an SLC in radar coordinates, and interpolating it there.

A pixel's *place* is the five numbers that ``Interpolator.at`` takes: its fractional row and column in the SLC, the
cycles of phase to put back, and the centres of the SLC's spectrum there in cycles a row and a column. Places change
smoothly, so they are usually found at a few nodes and interpolated between them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.dsp.overflow import LARGEST_SAMPLE, all_within_range, too_large
from bisarcli.errors import BisarError
from bisarcli.focus.ground import Ground
from bisarcli.focus.regions.cutting import divided
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.radar_frame import RadarFrame
from bisarcli.geometry.resolution import lay_over
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.product.model import Filling, Region, Samples
from bisarcli.runtime.arrays import Complexes, Floats, Integers
from bisarcli.runtime.blocks import spans

NODES = 8  # along each side of a piece
MOST_ERROR = 1e-3  # of interpolated places, in rows, columns and cycles; that much phase is −44 dB
MOST_SAMPLES = 2_000_000  # that are read for one piece, which bounds the memory that a coarse grid takes
_FINEST_SIDE = 256  # where even so few pixels do not lie smoothly, each is located by itself
_STRIP = 64  # columns at a time, so that the samples under one row are still in the cache for the next


class Piece(NamedTuple):
    """Some pixels of the grid, whose samples are worth one read."""

    region: Region
    box: Integers  # [(first, stop), (row, column)] of those samples, which may reach beyond the image
    places: Fields | Floats  # smooth fields of the pixels' places, or those places [5, row, column]


@dataclass(frozen=True)
class Locator:
    """Finds where the pixels of a ground grid lie in an SLC."""

    acquisition: Acquisition  # the true one, whose tracks settle the layover
    frame: RadarFrame
    ground: Ground
    interpolator: Interpolator

    def pieces(self, region: Region) -> Iterator[Piece]:
        """Yield the pieces of a block (rows, columns) of the grid, leaving out those that have no place in the SLC.

        A block is halved until its places are smooth, or are few enough to find one by one, and its samples are few
        enough to read at once.
        """
        rows, columns = (part.stop - part.start for part in region)
        places: Fields | Floats
        if smooth := self._smooth_places(region):
            places = smooth
            indices = Fields(smooth.series[:2]).on(_thinned_basis(rows), _thinned_basis(columns))
        elif max(rows, columns) <= _FINEST_SIDE:
            places = self._places(self.ground.points_m(region))
            indices = places[:2]
        else:
            yield from self._in_halves(region)
            return
        box = self.box_around(indices.reshape(2, -1))
        if box is None:
            return
        if np.prod(box[1] - box[0]) > MOST_SAMPLES:
            yield from self._in_halves(region)
        else:
            yield Piece(region, box, places)

    def box_around(self, indices: Floats) -> Integers | None:
        """Return the box of samples needed to interpolate at indices [(row, column), pixel], if any is finite."""
        indices = indices[:, np.isfinite(indices).all(axis=0)]
        if not indices.size:
            return None
        shape = [self.frame.time.count, self.frame.range.count]
        first = np.clip(indices.min(axis=1), -1, shape).astype(int) - self.interpolator.taps
        stop = np.clip(indices.max(axis=1), -1, shape).astype(int) + self.interpolator.taps
        return np.stack([first, stop])

    def _in_halves(self, region: Region) -> Iterator[Piece]:
        for half in halves(region):
            yield from self.pieces(half)

    def _smooth_places(self, region: Region) -> Fields | None:
        """Return a block's places as fields through a few nodes, or None if they are too rough or too few for that."""
        if math.prod(part.stop - part.start for part in region) <= 4 * NODES**2:
            return None
        rows, columns = region
        x_m = self.ground.grid.x.at(fields.nodes(columns, NODES))
        y_m = self.ground.grid.y.at(fields.nodes(rows, NODES))
        smooth = Fields.through(self._places(self.ground.surface.points(x_m, y_m[:, None])))
        return smooth if np.all(smooth.error_bounds < MOST_ERROR) else None

    def _places(self, points_m: Floats) -> Floats:
        """Return the places [5, ...] of points [..., xyz], which need not lie on the surface that was focused on."""
        return places_in(self.frame, lay_over(self.acquisition, points_m, self.frame.coordinates.surface))


def places_in(frame: RadarFrame, points_m: Floats) -> Floats:
    """Return the places [5, ...] in an SLC of points [..., xyz] that lie on the surface that it was focused on."""
    row, column, cycles = np.moveaxis(frame.locate(points_m), -1, 0)
    row_frequency = frame.row_frequency(points_m)
    return np.stack([row, column, cycles, row_frequency, np.zeros_like(row_frequency)])


def halves(region: Region) -> list[Region]:
    """Return a block (rows, columns) cut in two across its longer side."""
    longer_axis = int(np.argmax([part.stop - part.start for part in region]))
    return divided(region, longer_axis, 2)


def _thinned_basis(pixels: int) -> Floats:
    """Return the fields' basis at a few pixels, both ends among them. Smooth places reach hardly further between."""
    chosen = np.linspace(0, pixels - 1, 4 * NODES).astype(int)
    return np.asarray(fields.basis(pixels, NODES)[chosen])


@dataclass(frozen=True)
class Resampler(Filling):
    """Makes blocks of a ground image by interpolating the ``samples`` [azimuth time, range] of an SLC."""

    samples: Samples
    locator: Locator

    def fill(self, region: Region, block: Complexes) -> None:
        """Write the pixels of a block (rows, columns) of the grid into ``block``, which starts as zeros."""
        top = region[0].start
        left = region[1].start
        for piece in self.locator.pieces(region):
            rows, columns = piece.region
            pixels = block[rows.start - top : rows.stop - top, columns.start - left : columns.stop - left]
            self._interpolate(piece, pixels)

    def _interpolate(self, piece: Piece, pixels: Complexes) -> None:
        """Write a piece's pixels. Its places are changed to count from the corner of its box."""
        interpolator = self.locator.interpolator
        first = piece.box[0]
        samples = read_box(self.samples, piece.box)
        places = piece.places
        if not isinstance(places, Fields):
            places[:2] -= first[:, None, None]
            pixels[:] = interpolator.at(samples, places)
            return
        places.series[:2, 0, 0] -= first
        down = fields.basis(pixels.shape[0], NODES)
        across = fields.basis(pixels.shape[1], NODES)
        for columns in spans(len(across), _STRIP):
            pixels[:, columns] = interpolator.at(samples, places.on(down, across[columns]))


def read_box(samples: Samples, box: Integers) -> Complexes:
    """Return a box [(first, stop), (row, column)] of an SLC, with zeros beyond its edges and where it is not finite."""
    first, stop = box
    top, left = np.clip(first, 0, samples.shape)
    bottom, right = np.clip(stop, 0, samples.shape)
    inside = np.zeros(stop - first, np.complex64)
    rows = slice(top - first[0], bottom - first[0])
    columns = slice(left - first[1], right - first[1])
    inside[rows, columns] = samples[top:bottom, left:right]
    if all_within_range(inside):
        return inside
    if too_large(inside).any():
        raise BisarError(
            f"the image has pixels over {LARGEST_SAMPLE:g}, which overflow single precision. Scale it down."
        )
    return np.nan_to_num(inside, posinf=0, neginf=0)
