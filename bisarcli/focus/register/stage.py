"""`register`: an SLC in radar coordinates to the ground, with the phase that backprojection gives."""

import logging
import math
from itertools import chain

import numpy as np

from bisarcli.focus.flat_earth import PROBES, imaged_points_m, plane_matters, warn_if_flat
from bisarcli.focus.ground import BYTES_PER_PIXEL, Ground
from bisarcli.focus.register.resampling import Locator, Resampler
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.resolution import lay_over
from bisarcli.geometry.surface import Surface
from bisarcli.geometry.terrain import TerrainModel
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.prepare.requirements import USE_BACKPROJECT
from bisarcli.product.layout import RadarLayout
from bisarcli.product.model import Deferred, Product, Region, Samples, Tiling
from bisarcli.runtime import resources
from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.runtime.blocks import map_blocks

log = logging.getLogger(__name__)

_ERROR = 2e-3
_SIDE = 512  # of a block, which is large so that little geometry is worked out


def register(
    image: Product,
    *,
    grid: Grid | str | None = None,
    height_m: float | None = None,
    curved_earth: bool = False,
    terrain: TerrainModel | None = None,
) -> Product:
    """Resample onto a ground grid, on the surface that the image was focused on unless the arguments change it."""
    image.require_kind("register")
    ground = Ground.chosen(image, grid, _surface(image, height_m, curved_earth, terrain), terrain)
    if not plane_matters(image, image.surface, imaged_points_m(image.radar_frame)):  # else the focuser has said so
        warn_if_flat(image, ground.surface, ground.probes_m(PROBES))
    _warn_if_out_of_focus(image, ground.surface, ground.probes_m(17))
    _warn_if_unfocused(image, ground.probes_m(65), own_grid=grid is not None)
    side = _SIDE
    while side > 64 and BYTES_PER_PIXEL * side**2 > resources.memory_bytes() / 2:
        side //= 2
    locator = Locator(image.acquisition, image.radar_frame, ground, Interpolator.within(_ERROR))
    return ground.image(image, "register", {}, Resampler(_needed_samples(image, locator, side), locator), side=side)


def _needed_samples(image: Product, locator: Locator, side: int) -> Samples:
    """If the image is yet to be focused, only its regions under the grid will be, unless those are slow to find."""
    data = image.data
    ground = locator.ground
    if not isinstance(data, Deferred) or ground.surface.terrain or math.prod(ground.grid.shape) > math.prod(data.shape):
        return image.ready().data
    blocks = Tiling(ground.grid.shape, (side, side))
    boxes = map_blocks(lambda block: [piece.box for piece in locator.pieces(block)], blocks)
    low, high = np.reshape(list(chain(*boxes)), (-1, 2, 2)).swapaxes(0, 1)

    def read(region: Region) -> bool:
        starts, stops = np.array([(part.start, part.stop) for part in region]).T
        return bool(((starts < high) & (stops > low)).all(axis=1).any())

    return data.in_part(lambda region: len(region) == 1 or read(region))


def _surface(image: Product, height_m: float | None, curved_earth: bool, terrain: TerrainModel | None) -> Surface:
    """A new height keeps the image's curvature. A terrain model brings its own, and heights then count from it."""
    if terrain:
        return Surface(height_m or 0.0)
    height_m = image.surface.height_m if height_m is None else height_m
    if image.surface.radii_m:
        return Surface(height_m, image.surface.radii_m)
    return Surface.of(height_m, curved_earth, image.acquisition.description.origin)


def _warn_if_unfocused(image: Product, points_m: Floats, own_grid: bool) -> None:
    """In regions that were given up, or beyond the image's first and last rows."""
    acquisition = image.acquisition
    (rows, columns) = image.data.shape
    laid_m = lay_over(acquisition, points_m, image.surface)
    row, column = np.rint(np.moveaxis(image.radar_frame.locate(laid_m), -1, 0)[:2])
    first, stop = acquisition.illumination.lit_pulses(laid_m)
    blank = ((row < 0) | (row >= rows)) & (column >= 0) & (column < columns) & (stop > first)
    if not own_grid:  # the default grid's corners often reach that far, and a crop's scene is the box around it
        blank &= _in_scene(acquisition, points_m) & all(step["stage"] != "crop" for step in image.history[-1:])
    for down, across in image.layout_as(RadarLayout).unfocused:
        blank |= (down.start <= row) & (row < down.stop) & (across.start <= column) & (column < across.stop)
    if share := 100 * blank.mean():
        log.warning(
            "About %.2g %% of the grid lies where the image could not be focused, and is zero. %s",
            share,
            USE_BACKPROJECT,
        )


def _in_scene(acquisition: Acquisition, points_m: Floats) -> Mask:
    if (scene := acquisition.description.scene) is None:
        return np.zeros(points_m.shape[:-1], bool)
    low_m, high_m = np.array([scene.x_m, scene.y_m]).T
    return np.asarray(((low_m <= points_m[..., :2]) & (points_m[..., :2] <= high_m)).all(axis=-1))


def _warn_if_out_of_focus(image: Product, surface: Surface, points_m: Floats) -> None:
    """A point off the height that was focused for shares its delay and Doppler with one on it, but not its FM rate."""
    acquisition = image.acquisition
    stations = acquisition.platforms.stations_at(
        acquisition.illumination.exposures(points_m).times_s(np.linspace(-0.5, 0.5, 9))
    )
    apart_m = stations.range_m(points_m[..., None, :]) - stations.range_m(
        lay_over(acquisition, points_m, image.surface)[..., None, :]
    )
    if (error_rad := 2 * np.pi / acquisition.waveform.wavelength_m * np.ptp(apart_m, axis=-1).max()) > np.pi / 4:
        log.warning(
            "The ground lies so far from the surface that was focused on that it is blurred, by up to %.1f rad. "
            "Focus with %s, or use `bisar backproject`.",
            error_rad,
            "--curved-earth" if surface.radii_m and not image.surface.radii_m else "a nearer --height",
        )
