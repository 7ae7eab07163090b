"""What every stage that makes a ground image shares: the grid, its blocks, and the product."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.coverage import default_grid, in_window
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Deferred, Product, Region, Tiling
from bisarcli.runtime.arrays import Complexes, Floats

log = logging.getLogger(__name__)

BYTES_PER_PIXEL = 250  # coordinates, exposures and sums, with their temporaries


@dataclass(frozen=True)
class Ground:
    """The pixels of a ground image."""

    grid: Grid
    surface: Surface

    @classmethod
    def chosen(cls, acquisition: Acquisition, grid: Grid | str | None, surface: Surface) -> "Ground":
        if grid is None:
            grid = default_grid(acquisition, surface)
            log.info("Using --grid %s (%d × %d pixels).", grid, grid.x.count, grid.y.count)
        grid = Grid.parse(grid) if isinstance(grid, str) else grid
        x_m, y_m = (np.linspace(axis.first, axis.last, 33) for axis in (grid.x, grid.y))
        if not in_window(acquisition, surface.points(x_m, y_m[:, None])).any():
            log.warning("The grid seems to lie outside the lit and recorded ground. Check it, or leave it out.")
        return cls(grid, surface)

    def points_m(self, region: Region) -> Floats:
        return self.surface.pixels(self.grid, *region)

    def image(
        self, source: Product, stage: str, settings: Mapping[str, Any], focus: Callable[[Region], Complexes], side: int
    ) -> Product:
        """The product whose blocks, of at most ``side`` pixels each way, ``focus`` makes."""
        regions = Tiling(self.grid.shape, (side, side))
        data = Deferred(self.grid.shape, regions, focus, stage, BYTES_PER_PIXEL * side**2)
        layout = {"x": asdict(self.grid.x), "y": asdict(self.grid.y), **asdict(self.surface)}
        if "azimuth_window" in (merged := {**source.layout, **settings}):
            layout["azimuth_window"] = merged["azimuth_window"]
        settings = {"grid": str(self.grid), **asdict(self.surface), **settings}
        arrays = {"pulse_ok": source.pulse_ok}
        return source.after(stage, settings, kind="ground_image", data=data, layout=layout, arrays=arrays)
