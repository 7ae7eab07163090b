"""What every stage that makes a ground image shares: the grid, its blocks, and the product."""

import logging
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.geometry.ambiguity import ambiguities_on
from bisarcli.geometry.coverage import default_grid, in_window
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.geometry.terrain import TerrainModel
from bisarcli.product.layout import GroundLayout
from bisarcli.product.model import Deferred, Product, Region, Tiling
from bisarcli.runtime.arrays import Array, Complexes, Floats

log = logging.getLogger(__name__)

BYTES_PER_PIXEL = 250  # coordinates, exposures and sums, with their temporaries


@dataclass(frozen=True)
class Ground:
    """The pixels of a ground image, which are a grid in x and y laid on a surface."""

    grid: Grid
    surface: Surface

    @classmethod
    def chosen(
        cls, source: Product, grid: Grid | str | None, surface: Surface, terrain: TerrainModel | None = None
    ) -> "Ground":
        """Return the pixels on which to image a product: the given grid, or else its default one.

        With a ``terrain``, the surface's height counts from that. A warning is logged if the grid misses the recorded
        ground, or if a given one holds ambiguities.
        """
        acquisition = source.acquisition
        given = grid is not None
        if grid is None:
            grid = default_grid(acquisition, surface, source.pulse_ok)
            log.info("Using --grid %s (%d × %d pixels).", grid, grid.x.count, grid.y.count)
        grid = Grid.parse(grid) if isinstance(grid, str) else grid
        if terrain:
            heights = terrain.under(grid, acquisition.description.origin, geoid_given=surface.height_m != 0)
            surface = Surface(surface.height_m, terrain=heights)
        ground = cls(grid, surface)
        if not in_window(acquisition, ground.probes_m(33)).any():
            log.warning("The grid seems to lie outside the lit and recorded ground. Check it, or leave it out.")
        if given:
            ground._warn_if_ambiguous(source)
        return ground

    def _warn_if_ambiguous(self, source: Product) -> None:
        # Ambiguities may lie beyond a terrain model, so its mean level stands in for it.
        surface = Surface(float(self.probes_m(9)[..., 2].mean())) if self.surface.terrain else self.surface
        found = ambiguities_on(source.acquisition, self.grid, surface, source.pulse_ok)
        if not found or self._spans_the_default(source, surface):
            return
        pulse_rate = "the PRF" if source.acquisition.timing.timed else "the spacing of the pulses"
        for one in found:
            cause = "the frequency step" if one.range_order else pulse_rate
            direction = "range" if one.range_order else "azimuth"
            may_cancel = source.acquisition.description.channel and not one.range_order
            x_m, y_m, _ = np.round(one.point_m, 1) + 0.0  # adding 0 turns −0 into 0
            ghost_x_m, ghost_y_m, _ = np.round(one.ghost_m, 1) + 0.0
            log.warning(
                "The grid reaches further than %s allows, so it shows %s ambiguities: a target at (%.1f, %.1f) m "
                "appears again at (%.1f, %.1f) m. Narrow --grid; `bisar plan` gives the unambiguous extent.%s",
                cause,
                direction,
                x_m,
                y_m,
                ghost_x_m,
                ghost_y_m,
                " Channels that sample the track in between cancel them in `bisar combine`." if may_cancel else "",
            )

    def _spans_the_default(self, source: Product, surface: Surface) -> bool:
        """Return whether the grid has the default one's ends, as it does if it was copied from `plan`.

        Such a grid's corners may reach past a skewed unambiguous area, which is no cause for a warning.
        """
        try:
            default = default_grid(source.acquisition, surface, source.pulse_ok)
        except BisarError:
            return False
        pairs = (self.grid.x, default.x), (self.grid.y, default.y)
        return all(max(abs(own.first - other.first), abs(own.last - other.last)) <= other.step for own, other in pairs)

    def probes_m(self, count: int) -> Floats:
        """Return points [y, x, xyz] of the surface, ``count`` each way, evenly over the grid and its edges."""
        x_m = np.linspace(self.grid.x.first, self.grid.x.last, count)
        y_m = np.linspace(self.grid.y.first, self.grid.y.last, count)
        return self.surface.points(x_m, y_m[:, None])

    def points_m(self, region: Region) -> Floats:
        """Return the pixels [row, column, xyz] of a block (rows, columns), in metres in the scene's frame."""
        return self.surface.pixels(self.grid, *region)

    def image(
        self, source: Product, stage: str, settings: Mapping[str, Any], focus: Callable[[Region], Complexes], side: int
    ) -> Product:
        """Return the ground image [y, x] that a stage makes from ``source``, to be computed block by block.

        ``focus`` returns the pixels of a block, which has at most ``side`` of them each way. The image's history
        records the grid, the surface and the ``settings``.
        """
        regions = Tiling(self.grid.shape, (side, side))
        data = Deferred(self.grid.shape, regions, focus, stage, BYTES_PER_PIXEL * side**2)
        surface = {"height_m": self.surface.height_m, "radii_m": self.surface.radii_m}
        terrain = self.surface.terrain
        window = settings.get("azimuth_window", str(source.azimuth_window))
        layout = GroundLayout(
            self.grid, self.surface.height_m, self.surface.radii_m, window, terrain.lattice if terrain else None
        )
        arrays: dict[str, Array] = {"pulse_ok": source.pulse_ok}
        if "beam_gains" in source.arrays:
            arrays["beam_gains"] = source.arrays["beam_gains"]
        if terrain:
            arrays["terrain_m"] = terrain.heights_m
            settings = {**settings, "terrain_crc32": zlib.crc32(terrain.heights_m.tobytes())}
        settings = {"grid": str(self.grid), **surface, **settings}
        return source.after(stage, settings, kind="ground_image", data=data, layout=layout, arrays=arrays)
