"""Making the pixels of a surface that an SLC was not focused on, each through a filter of its own.

The residuals that set the filters change smoothly with x, y and z, however rough the terrain is. So they are usually
worked out at a few nodes of a box around some pixels, and interpolated to each pixel's own height.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.focus.register.filters import Filter, FilterDesigner
from bisarcli.focus.register.resampling import MOST_ERROR, MOST_SAMPLES, NODES, Locator, halves, read_box
from bisarcli.focus.register.residuals import Residuals, usual_exposure_s
from bisarcli.product.model import Filling, Region, Samples
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import spans

_TILE = 48  # pixels each way that are filtered at once, which keeps the longest filters' arrays to 8 MB each
_TAPS_AT_ONCE = 16  # whose places stay in the cache
_LEAST_RELIEF_M = 1.0  # that a box spans, so that level terrain needs no case of its own


@dataclass(frozen=True)
class Refocuser(Filling):
    """Makes blocks of a ground image by filtering the ``samples`` [azimuth time, range] of an SLC."""

    samples: Samples
    locator: Locator
    designer: FilterDesigner

    def fill(self, region: Region, block: Complexes) -> None:
        """Write the pixels of a block (rows, columns) of the grid into ``block``, which starts as zeros."""
        top = region[0].start
        left = region[1].start
        for (rows, columns), residuals in self._tiles(region):
            pixels = block[rows.start - top : rows.stop - top, columns.start - left : columns.stop - left]
            values = np.zeros(pixels.size, np.complex64)
            for one in self.designer.filters(residuals):
                values[one.points] = self._filtered(residuals, one)
            pixels[:] = values.reshape(pixels.shape)

    def _tiles(self, region: Region) -> Iterator[tuple[Region, Residuals]]:
        """Yield tiles of a block with their pixels' residuals. It is halved until those are smooth, or few."""
        ground = self.locator.ground
        rows, columns = region
        shape = self.shape_of(region)
        if math.prod(shape) <= 4 * NODES ** (3 if ground.surface.terrain else 2):
            yield region, self._residuals(ground.points_m(region))
            return
        x_m = ground.grid.x.at(fields.nodes(columns, NODES))
        y_m = ground.grid.y.at(fields.nodes(rows, NODES))
        nodes_m = ground.surface.points(x_m, y_m[:, None])[None]
        heights: Floats = np.zeros(shape)
        if ground.surface.terrain:
            nodes_m, heights = _in_layers(nodes_m, ground.points_m(region)[..., 2])
        series = self._series_through(nodes_m)
        if series is None:
            for half in halves(region):
                yield from self._tiles(half)
            return
        exposure_s = usual_exposure_s(self.locator.frame)
        for down, across in product(spans(shape[0], _TILE), spans(shape[1], _TILE)):
            layers = Fields(series).on(fields.basis(shape[0], NODES)[down], fields.basis(shape[1], NODES)[across])
            table = np.einsum("qlyx,yxl->qyx", layers, chebyshev.chebvander(heights[down, across], len(nodes_m) - 1))
            tile = _moved(down, rows.start), _moved(across, columns.start)
            yield tile, Residuals(table.reshape(len(table), -1), exposure_s)

    def _residuals(self, points_m: Floats) -> Residuals:
        return Residuals.of(self.locator.acquisition, self.locator.frame, points_m.reshape(-1, 3))

    def _series_through(self, nodes_m: Floats) -> Floats | None:
        """Return the residuals' Chebyshev series [quantity, z, y, x] through nodes [z, y, x, xyz], or None if rough."""
        values = self._residuals(nodes_m).table.reshape(-1, NODES, NODES)
        layers = Fields.through(values)
        if not np.all(layers.error_bounds < MOST_ERROR):
            return None
        series = layers.series.reshape(-1, *nodes_m.shape[:-1])
        if len(nodes_m) == 1:
            return series
        series = np.einsum("tl,qlyx->qtyx", fields.to_series(len(nodes_m)), series)
        return series if np.abs(series[:, -1]).sum(axis=(1, 2)).max() < MOST_ERROR else None

    def _filtered(self, residuals: Residuals, one: Filter) -> Complexes:
        """Return the values [point] of a filter's points. They are taken in halves if they lie far apart in the SLC."""
        own = residuals[one.points]
        box = self.locator.box_around(own.places(one.cells[-1] * np.array([-1, 0, 1]))[:2].reshape(2, -1))
        values = np.zeros(len(one.points), np.complex64)
        if box is None:
            return values
        if np.prod(box[1] - box[0]) > MOST_SAMPLES and len(values) > 1:
            for half in spans(len(values), math.ceil(len(values) / 2)):
                values[half] = self._filtered(residuals, one.part(half))
            return values
        samples = read_box(self.samples, box)
        for taps in spans(len(one.cells), _TAPS_AT_ONCE):
            places = own.places(one.cells[taps])
            places[:2] -= box[0, :, None, None]
            values += np.einsum("pt,tp->p", one.weights[:, taps], self.locator.interpolator.at(samples, places))
        return values


def _in_layers(nodes_m: Floats, z_m: Floats) -> tuple[Floats, Floats]:
    """Return nodes [1, y, x, xyz] repeated at NODES heights that span some pixels' z, and each z from −1 to 1 there."""
    relief_m = max(float(np.ptp(z_m)), _LEAST_RELIEF_M)
    layers_m = nodes_m.repeat(NODES, axis=0)
    layers_m[..., 2] = z_m.min() + relief_m * fields.shares(NODES)[:, None, None]
    return layers_m, 2 * (z_m - z_m.min()) / relief_m - 1


def _moved(part: slice, by: int) -> slice:
    return slice(part.start + by, part.stop + by)
