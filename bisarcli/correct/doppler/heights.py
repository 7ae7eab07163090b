"""What is known of the ground's height.

Between tracks that are not parallel, raised ground has another Doppler centroid under the same beam. So a beam is
blamed only for what no possible height explains.
"""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.dsp.windows import Window
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.coverage import default_grid
from bisarcli.geometry.surface import Surface
from bisarcli.geometry.terrain import TerrainModel
from bisarcli.prepare.rangecomp import compressed_acquisition
from bisarcli.product.model import Product

# Ground of unknown height may lie this share of the nearest moving platform's distance above or below the origin, which
# turns the line of sight by about 6°, and no further than a mountain's relief.
_RELIEF_SHARE = 0.1  # needed by test_a_plateau_of_unknown_height_is_not_blamed_on_the_beam
_MOST_RELIEF_M = 1000.0
# A listed target may stand on a roof or a mast, so the ground may be this much nearer to the origin's height.
_MAST_M = 30.0  # needed by test_a_target_on_a_roof_is_not_the_ground


@dataclass(frozen=True)
class Heights:
    """The surface that the ground is taken to be, and how far below and above it the ground may really lie."""

    surface: Surface
    rises_m: tuple[float, float]  # the least and the greatest height over the surface
    known: bool  # false if neither the user nor a listed target gives a height
    options: str = ""  # those that give a command this surface, each after a space

    @classmethod
    def of(
        cls,
        product: Product,
        height_m: float | None = None,
        curved_earth: bool = False,
        terrain: TerrainModel | None = None,
    ) -> "Heights":
        """Return the heights that a focuser's options give, or else the listed targets, or else any plausible ones."""
        acquisition = product.acquisition
        surface = Surface.of(height_m or 0.0, curved_earth, acquisition.description.origin)
        options = " --curved-earth" if curved_earth else ""
        if height_m is not None:
            options += f" --height {height_m:g}"
        if terrain:
            surface = _on_terrain(product, surface, terrain)
            options += " --terrain DEM.tif"
        rises_m = _target_rises_m(acquisition, surface)
        if height_m is not None or terrain:
            return cls(surface, (min([0.0, *rises_m]), max([0.0, *rises_m])), True, options)
        if not rises_m:
            relief_m = _plausible_relief_m(acquisition)
            return cls(surface, (-relief_m, relief_m), False, options)
        level_m = float(np.median(rises_m))
        foot_m = level_m - float(np.clip(level_m, -_MAST_M, _MAST_M))
        span_m = (min(foot_m, *rises_m) - level_m, max(foot_m, *rises_m) - level_m)
        return cls(replace(surface, height_m=level_m), span_m, True, options)


def _on_terrain(product: Product, level: Surface, terrain: TerrainModel) -> Surface:
    """Return a level surface laid on a terrain model, which is read under the grid that a focuser would choose."""
    acquisition = product.acquisition
    if product.kind != "compressed":
        acquisition = compressed_acquisition(acquisition, Window())
    grid = default_grid(acquisition, level, product.pulse_ok)
    heights = terrain.under(grid, acquisition.description.origin, geoid_given=level.height_m != 0)
    return Surface(level.height_m, terrain=heights)


def _target_rises_m(acquisition: Acquisition, surface: Surface) -> list[float]:
    """Return the height of each listed target over a surface."""
    x_m, y_m, z_m = np.reshape(acquisition.target_positions_m, (-1, 3)).T
    return list((z_m - surface.points(x_m, y_m)[:, 2]).tolist())


def _plausible_relief_m(acquisition: Acquisition) -> float:
    middle_s = np.array([np.median(acquisition.timing.pulse_times_s)])
    moving = [track for track in acquisition.platforms.tracks.values() if not track.fixed]
    distances_m = [float(np.linalg.norm(track.position(middle_s))) for track in moving]
    return min(_RELIEF_SHARE * min(distances_m, default=0.0), _MOST_RELIEF_M)
