"""`register`: an SLC in radar coordinates to the ground, with the phase that backprojection gives."""

import logging
import math
from dataclasses import dataclass

import numpy as np

from bisarcli.dsp import fields
from bisarcli.dsp.fields import Fields
from bisarcli.dsp.interpolate import Interpolator
from bisarcli.focus.flat_earth import PROBES, imaged_points_m, plane_matters, warn_if_flat
from bisarcli.focus.ground import BYTES_PER_PIXEL, Ground
from bisarcli.focus.regions.planner import divided
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.radar_frame import RadarFrame
from bisarcli.geometry.resolution import lay_over
from bisarcli.geometry.surface import Surface
from bisarcli.geometry.terrain import TerrainModel
from bisarcli.prepare.requirements import USE_BACKPROJECT
from bisarcli.product.layout import RadarLayout
from bisarcli.product.model import Filling, Product, Region, Samples
from bisarcli.runtime import resources
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask
from bisarcli.runtime.blocks import spans

log = logging.getLogger(__name__)

_ERROR = 2e-3
_NODES = 8
_MOST_DOUBT = 1e-3  # in rows, columns and cycles
_MOST_SAMPLES = 2_000_000
_SIDE = 512  # of a block, which is large so that little geometry is worked out
_FINEST_SIDE = 256  # where even so few pixels do not lie smoothly, each is located by itself
_STRIP = 64  # columns at a time, so that the samples under one row are still in the cache for the next


def register(
    image: Product,
    *,
    grid: Grid | str | None = None,
    height_m: float | None = None,
    curved_earth: bool = False,
    terrain: TerrainModel | None = None,
) -> Product:
    """Resample onto a ground grid, on the surface that the image was focused on unless the arguments change it."""
    image = image.expect("register")
    ground = Ground.chosen(image, grid, _surface(image, height_m, curved_earth, terrain), terrain)
    if not plane_matters(image, image.surface, imaged_points_m(image.radar_frame)):  # else the focuser has said so
        warn_if_flat(image, ground.surface, ground.probes_m(PROBES))
    _warn_if_out_of_focus(image, ground.surface, ground.probes_m(17))
    _warn_if_unfocused(image, ground.probes_m(65), own_grid=grid is not None)
    resampler = _Resampler(image.data, image.acquisition, image.radar_frame, ground, Interpolator.within(_ERROR))
    side = _SIDE
    while side > 64 and BYTES_PER_PIXEL * side**2 > resources.memory_bytes() / 2:
        side //= 2
    return ground.image(image, "register", {}, resampler, side=side)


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
    acquisition, (rows, columns) = image.acquisition, image.data.shape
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


def _thinned(basis: Floats) -> Floats:
    """A few of its pixels, both ends among them. Smooth places reach hardly further between these."""
    return np.asarray(basis[np.linspace(0, len(basis) - 1, 4 * _NODES).astype(int)])


@dataclass(frozen=True)
class _Resampler(Filling):
    samples: Samples
    acquisition: Acquisition  # the true one, whose tracks settle the layover
    frame: RadarFrame
    ground: Ground
    interpolator: Interpolator

    def fill(self, region: Region, block: Complexes) -> None:
        shape = block.shape
        if (smooth := self._smooth_places(region)) is None:
            if max(shape) > _FINEST_SIDE:
                return self._in_halves(region, block)
            places = self._located(self.ground.surface.pixels(self.ground.grid, *region))
            outline = places[:2].reshape(2, -1)
        else:
            down, across = (fields.basis(size, _NODES) for size in shape)
            outline = Fields(smooth.series[:2]).on(_thinned(down), _thinned(across)).reshape(2, -1)
        if not (outline := outline[:, np.isfinite(outline).all(axis=0)]).size:
            return None
        low = np.clip(outline.min(axis=1), -1, self.samples.shape).astype(int) - self.interpolator.taps
        high = np.clip(outline.max(axis=1), -1, self.samples.shape).astype(int) + self.interpolator.taps
        if np.prod(high - low) > _MOST_SAMPLES:  # a coarse grid
            return self._in_halves(region, block)
        samples = self._read(low, high)
        if smooth is None:
            places[:2] -= low[:, None, None]
            block[:] = self.interpolator.at(samples, places)
            return None
        smooth.series[:2, 0, 0] -= low
        for columns in spans(len(across), _STRIP):
            block[:, columns] = self.interpolator.at(samples, smooth.on(down, across[columns]))
        return None

    def _in_halves(self, region: Region, block: Complexes) -> None:
        axis = int(np.argmax(block.shape))
        first, second = divided(region, axis, 2)
        for part, own in zip((first, second), np.split(block, [self.shape_of(first)[axis]], axis), strict=True):
            self.fill(part, own)

    def _read(self, low: Integers, high: Integers) -> Complexes:
        """With zeros beyond the image, and in place of whatever is not finite."""
        first, stop = np.clip(low, 0, self.samples.shape), np.clip(high, 0, self.samples.shape)
        samples = np.zeros(high - low, np.complex64)
        samples[*map(slice, first - low, stop - low)] = self.samples[*map(slice, first, stop)]
        finite = np.isfinite(samples.view(np.float32)).all()
        return samples if finite else np.nan_to_num(samples, posinf=0, neginf=0)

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
        located, frequency = np.moveaxis(self.frame.locate(points_m), -1, 0), self.frame.row_frequency(points_m)
        return np.stack([*located, frequency, np.zeros_like(frequency)])
