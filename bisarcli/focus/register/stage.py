"""`register`: an SLC in radar coordinates to the ground, with the phase that backprojection gives."""

import logging
import math

import numpy as np

from bisarcli.focus.flat_earth import PROBES, imaged_points_m, plane_matters, warn_if_flat
from bisarcli.focus.ground import BYTES_PER_PIXEL, Ground
from bisarcli.focus.register.advice import plan_refocusing
from bisarcli.focus.register.refocusing import Refocuser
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

_ERROR = 2e-3  # of the interpolation, as a share of the amplitude: −54 dB, well below the focusers' default budgets
_SIDE = 512  # of a block, which is large so that little geometry is worked out
_LEAST_SIDE = 64


def register(
    image: Product,
    *,
    grid: Grid | str | None = None,
    height_m: float | None = None,
    curved_earth: bool = False,
    terrain: TerrainModel | None = None,
) -> Product:
    """Return the ground image [y, x] of an SLC in radar coordinates, with the phase that backprojection gives.

    The pixels lie on the surface that the SLC was focused on, unless ``height_m``, ``curved_earth`` or ``terrain``
    changes it, and then each is refocused for its own height. Without a ``grid``, they cover the scene or else the
    recorded ground.
    """
    image.require_kind("register")
    ground = Ground.chosen(image, grid, _surface(image, height_m, curved_earth, terrain), terrain)
    if not plane_matters(image, image.surface, imaged_points_m(image.radar_frame)):  # else the focuser has said so
        warn_if_flat(image, ground.surface, ground.probes_m(PROBES))
    _warn_if_unfocused(image, ground.probes_m(65), own_grid=grid is not None)
    side = _block_side()
    locator = Locator(image.acquisition, image.radar_frame, ground, Interpolator.within(_ERROR))
    if refocusing := plan_refocusing(image, ground):
        refocuser = Refocuser(image.ready().data, locator, refocusing.designer)
        return ground.image(image, "register", {"predicted_error_db": refocusing.error_db}, refocuser, side=side)
    resampler = Resampler(_needed_samples(image, locator, side), locator)
    return ground.image(image, "register", {}, resampler, side=side)


def _block_side() -> int:
    side = _SIDE
    while side > _LEAST_SIDE and BYTES_PER_PIXEL * side**2 > resources.memory_bytes() / 2:
        side //= 2
    return side


def _needed_samples(image: Product, locator: Locator, side: int) -> Samples:
    """Return the SLC's samples. If it is yet to be focused, only the regions that the grid reads will be.

    All of it is focused if those regions would be slow to find: on terrain, or for a grid with more pixels than it has.
    """
    data = image.data
    ground = locator.ground
    if not isinstance(data, Deferred) or ground.surface.terrain or math.prod(ground.grid.shape) > math.prod(data.shape):
        return image.ready().data
    blocks = Tiling(ground.grid.shape, (side, side))
    boxes = []
    for in_block in map_blocks(lambda block: [piece.box for piece in locator.pieces(block)], blocks):
        boxes += in_block
    box_firsts, box_stops = np.reshape(boxes, (-1, 2, 2)).swapaxes(0, 1)  # each [box, (row, column)]

    def is_read(region: Region) -> bool:
        if len(region) == 1:  # whole rows
            return True
        rows, columns = region
        overlaps = (box_stops > [rows.start, columns.start]) & (box_firsts < [rows.stop, columns.stop])
        return bool(overlaps.all(axis=1).any())

    return data.in_part(is_read)


def _surface(image: Product, height_m: float | None, curved_earth: bool, terrain: TerrainModel | None) -> Surface:
    """Return the surface to register on. A new height keeps the image's curvature.

    A terrain model brings its own curvature, and a height then counts from the terrain.
    """
    if terrain:
        return Surface(height_m or 0.0)
    height_m = image.surface.height_m if height_m is None else height_m
    if image.surface.radii_m:
        return Surface(height_m, image.surface.radii_m)
    return Surface.of(height_m, curved_earth, image.acquisition.description.origin)


def _warn_if_unfocused(image: Product, points_m: Floats, own_grid: bool) -> None:
    """Log a warning if any of the points [..., xyz] lie in regions that were given up, or beyond the image's rows."""
    acquisition = image.acquisition
    rows, columns = image.data.shape
    laid_m = lay_over(acquisition, points_m, image.surface)
    located = image.radar_frame.locate(laid_m)
    row = np.rint(located[..., 0])
    column = np.rint(located[..., 1])
    first, stop = acquisition.illumination.lit_pulses(laid_m)
    blank = ((row < 0) | (row >= rows)) & (column >= 0) & (column < columns) & (stop > first)
    if not own_grid:  # the default grid's corners often reach that far, and a crop's scene is the box around it
        just_cropped = bool(image.history) and image.history[-1]["stage"] == "crop"
        blank &= _in_scene(acquisition, points_m) & (not just_cropped)
    for down, across in image.layout_as(RadarLayout).unfocused:
        blank |= (down.start <= row) & (row < down.stop) & (across.start <= column) & (column < across.stop)
    if blank.any():
        log.warning(
            "About %.2g %% of the grid lies where the image could not be focused, and is zero. %s",
            100 * blank.mean(),
            USE_BACKPROJECT,
        )


def _in_scene(acquisition: Acquisition, points_m: Floats) -> Mask:
    scene = acquisition.description.scene
    if scene is None:
        return np.zeros(points_m.shape[:-1], bool)
    low_m, high_m = np.array([scene.x_m, scene.y_m]).T
    return np.asarray(((low_m <= points_m[..., :2]) & (points_m[..., :2] <= high_m)).all(axis=-1))
