"""A map of heights from `unwrap`, as the terrain for another image."""

import logging
from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import Origin
from bisarcli.errors import BisarError, about
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.terrain import Terrain
from bisarcli.product.layout import MapLayout
from bisarcli.product.model import Product
from bisarcli.product.stages import KIND_NAMES
from bisarcli.runtime.arrays import Floats, Mask

log = logging.getLogger(__name__)

_SPARE = 6  # nodes around a grid, so that the spline's ends do not reach it


@dataclass(frozen=True)
class HeightMap:
    """A terrain model that is a map of heights, with the ``name`` that messages call it by."""

    product: Product
    name: str = "terrain"

    def __post_init__(self) -> None:
        layout = self.product.layout
        if not isinstance(layout, MapLayout):
            raise BisarError(
                f"it is {KIND_NAMES[self.product.kind]}, not a terrain model. Give a GeoTIFF of heights, or the "
                "product of `bisar unwrap --to height`."
            )
        require_heights(layout.quantity)

    def under(self, grid: Grid, origin: Origin | None, geoid_given: bool = False, more_nodes: int = 0) -> Terrain:
        """Return the ground's z on those of the map's nodes that lie under ``grid``, with the gaps filled."""
        from scipy.ndimage import distance_transform_edt

        with about(self.name):
            own_origin = self.product.acquisition.description.origin
            if origin and own_origin and origin != own_origin:
                raise BisarError("it counts from another origin on the Earth. Export it as a GeoTIFF, and give that.")
            own = self.product.grid
            heights_m = np.asarray(self.product.data[...], float)
            void = np.isnan(heights_m)
            rows, columns = (_nearest(*axes) for axes in ((own.y, grid.y), (own.x, grid.x)))
            within = np.outer(np.isin(rows, range(own.y.count)), np.isin(columns, range(own.x.count)))
            report_gaps(within & ~void.take(rows, 0, mode="clip").take(columns, 1, mode="clip"))
        nearest = np.asarray(distance_transform_edt(void, return_distances=False, return_indices=True))
        y, down = _around(own.y, rows, more_nodes)
        x, across = _around(own.x, columns, more_nodes)
        filled_m: Floats = heights_m[tuple(nearest)].take(down, 0, mode="clip").take(across, 1, mode="clip")
        return Terrain(Grid(x, y), filled_m)


def _nearest(nodes: Axis, pixels: Axis) -> Floats:
    """Return the indices of the nodes that are nearest to an even sample of the pixels, even beyond the nodes' ends."""
    return np.rint(nodes.index(np.linspace(pixels.first, pixels.last, min(pixels.count, 1000)))).astype(int)


def _around(nodes: Axis, indices: Floats, more: int) -> tuple[Axis, Floats]:
    """Return the nodes that span some rising indices, ``more`` and a margin, as an axis and as their indices."""
    first, last = np.clip(indices[[0, -1]] + [-more, more], 0, nodes.count - 1) + np.array([-_SPARE, _SPARE])
    return Axis(float(nodes.at(first)), nodes.step, int(last - first) + 1), np.arange(first, last + 1)


def require_heights(quantity: str) -> None:
    """Raise a BisarError unless a map's quantity is height."""
    if quantity != "height":
        raise BisarError(f"it is a map of {quantity}, not of heights. Make one with `bisar unwrap --to height`.")


def report_gaps(known: Mask) -> None:
    """Warn of the share of a grid where a height map is not ``known``, or raise a BisarError if that is all of it."""
    if not known.any():
        raise BisarError("it has no height under the grid. Check --grid against `bisar show` of the map.")
    if not known.all():
        log.warning(
            "The height map is unknown under %.2g %% of the grid. The nearest known height is taken there.",
            min(100 * (1 - known.mean()), 99),
        )
