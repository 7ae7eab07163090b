"""GeoTIFF: terrain models in, and ground images, interferograms and maps out."""

import math
import shutil
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from bisarcli.analysis.composite import Band
from bisarcli.description import geodesy
from bisarcli.description.schema import Origin
from bisarcli.dsp.looks import Looks
from bisarcli.errors import BisarError, about
from bisarcli.formats.height_map import HeightMap, report_gaps, require_heights
from bisarcli.formats.nga.collection import frame_on_earth
from bisarcli.formats.terrain_model import ModelRaster
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.terrain import Terrain, TerrainModel
from bisarcli.product.inputs import note_input
from bisarcli.product.layout import MapLayout
from bisarcli.product.model import Product
from bisarcli.product.stages import KIND_NAMES, ON_THE_GROUND
from bisarcli.product.store import read_product
from bisarcli.product.units import NO_UNIT, backscatter_of
from bisarcli.runtime.arrays import Floats
from bisarcli.runtime.blocks import spans
from bisarcli.runtime.extras import extra
from bisarcli.runtime.resources import require_memory

_SPARE = 6  # nodes around a grid, so that the splines' ends do not reach it
_QUANTITY_TAG = "bisar_map"  # says what an exported map shows
_MOST_NODES = 2000  # along each axis
_NODE_STEPS_M = 1e-4, 1e3  # the finest, and the coarsest that still follows the Earth's curve


def write_geotiff(image: Product, file: IO[bytes], looks: Looks | None = None) -> None:
    """Write a ground image's amplitude and phase, north up, on a transverse Mercator centred on the origin.

    With several ``looks`` a pixel is the root of their mean power, and there is no phase.
    """
    looks = looks or Looks()
    image.require_kind("export to GeoTIFF", *ON_THE_GROUND)
    if image.kind != "ground_image":
        if looks != Looks():
            raise BisarError(
                f"{KIND_NAMES[image.kind]} is averaged already. Give --looks to interfere, and leave it out here."
            )
        (_write_map if image.kind == "map" else _write_interferogram)(image.ready(), file, looks)
        return
    image = image.ready()
    bands = ("amplitude", "phase (rad)") if looks == Looks() else (f"amplitude ({looks.rows}x{looks.columns} looks)",)
    with _new_raster(image, file, looks, bands) as raster:
        if backscatter_of(image.unit):
            raster.units = (f"sqrt({image.unit})", "rad")[: len(bands)]
            raster.nodata = 0
        for rows, window in _strips(raster, looks):
            block = image.data[rows][::-1]
            values = [np.abs(block), np.angle(block)] if looks == Looks() else [np.sqrt(looks.power(block))]
            raster.write(np.array(values, np.float32), window=window)


def _write_interferogram(product: Product, file: IO[bytes], looks: Looks) -> None:
    """Write an interferogram's coherence and phase. Both are NaN where either image has no pixels."""
    with _new_raster(product, file, looks, ("coherence", "phase (rad)")) as raster:
        raster.units = (NO_UNIT, "rad")
        raster.nodata = np.nan
        raster.update_tags(**{_QUANTITY_TAG: "coherence"})
        for rows, window in _strips(raster, looks):
            block = product.data[rows][::-1]
            raster.write(np.where(block == 0, np.nan, [np.abs(block), np.angle(block)]), window=window)


def _write_map(product: Product, file: IO[bytes], looks: Looks) -> None:
    """Write a map's values and standard deviations. Heights count from the ellipsoid, as a terrain model's do."""
    quantity = product.layout_as(MapLayout).quantity
    name = "height above the WGS-84 ellipsoid" if quantity == "height" else quantity
    frame = frame_on_earth(product.acquisition)
    with _new_raster(product, file, looks, (name, "standard deviation")) as raster:
        raster.units = (product.unit, product.unit)
        raster.nodata = np.nan
        raster.update_tags(**{_QUANTITY_TAG: quantity})
        for rows, window in _strips(raster, looks):
            values = np.asarray(product.data[rows], float)
            if quantity == "height":
                places_m = np.meshgrid(product.grid.x.values(), product.grid.y.values()[rows])
                values = geodesy.ecef_to_geodetic(frame.to_ecef(np.stack([*places_m, values], axis=-1)))[..., 2]
            raster.write(np.array([values, product.arrays["uncertainty"][rows]], np.float32)[:, ::-1], window=window)


def write_composite(bands: Sequence[Band], file: IO[bytes], looks: Looks | None = None) -> None:
    """Write three bands' amplitudes as the red, green and blue of one raster, placed as ``write_geotiff`` does."""
    looks = looks or Looks()
    with _new_raster(bands[0].image, file, looks, [band.name for band in bands], photometric="RGB") as raster:
        for rows, window in _strips(raster, looks):
            values = [np.sqrt(looks.power(band.image.data[rows][::-1])) for band in bands]
            raster.write(np.array(values, np.float32), window=window)


def _strips(raster: Any, looks: Looks) -> Iterator[tuple[slice, Any]]:
    """Yield some rows of an image at a time, with the raster's window that they fill when turned north up."""
    for rows in spans(raster.height, max(1, 256 // looks.rows)):
        window = (raster.height - rows.stop, raster.height - rows.start), (0, raster.width)
        yield slice(rows.start * looks.rows, rows.stop * looks.rows), window


@contextmanager
def _new_raster(image: Product, file: IO[bytes], looks: Looks, bands: Sequence[str], **options: str) -> Iterator[Any]:
    """Yield a float32 raster with named ``bands`` over an image's boxes of looks, and then copy it to ``file``."""
    crs, transform = placement(image, looks)
    down, across = looks.boxes(image.data.shape)
    require_memory(1.1 * down * across * 4 * max(len(bands), 2), "a GeoTIFF of this image", "Crop it, or give --looks.")
    layout = {"width": across, "height": down, "count": len(bands), "dtype": "float32", "interleave": "band"}
    with geotiff_into(file, crs=crs, transform=transform, BIGTIFF="IF_SAFER", **layout, **options) as raster:
        raster.descriptions = bands
        if image.unit != NO_UNIT:
            raster.update_tags(unit=image.unit)
        yield raster


@contextmanager
def geotiff_into(file: IO[bytes], **profile: Any) -> Iterator[Any]:
    """Yield a raster in memory that has a rasterio ``profile``, and then copy it to ``file`` as a GeoTIFF."""
    with extra("rasterio", "geotiff").MemoryFile() as memory:
        with memory.open(driver="GTiff", **profile) as raster:
            yield raster
        memory.seek(0)
        shutil.copyfileobj(memory, file)


def placement(image: Product, looks: Looks) -> tuple[str, Any]:
    """Return the coordinate system and the affine transform of a GeoTIFF of a ground image's boxes of ``looks``."""
    rasterio = extra("rasterio", "geotiff")
    frame_on_earth(image.acquisition)
    origin = image.acquisition.description.origin
    assert origin
    x = image.grid.x
    y = image.grid.y
    down, _ = looks.boxes(image.data.shape)
    # A metre at the image's height is a little less on the ellipsoid.
    middle_m = image.surface.points(x.at(np.array(x.count / 2)), y.at(np.array(y.count / 2)))
    of_heights = isinstance(image.layout, MapLayout) and image.layout.quantity == "height"
    height_m = origin.height_m + float(np.nanmedian(image.data[...]) if of_heights else middle_m[2])
    east, north = (radius_m / (radius_m + height_m) for radius_m in geodesy.radii_m(origin.latitude_deg))
    left_m = x.first - x.step / 2
    top_m = y.first + (down * looks.rows - 0.5) * y.step
    transform = rasterio.Affine(
        east * x.step * looks.columns, 0, east * left_m, 0, -north * y.step * looks.rows, north * top_m
    )
    crs = f"+proj=tmerc +lat_0={origin.latitude_deg!r} +lon_0={origin.longitude_deg!r} +k=1 +datum=WGS84 +units=m"
    return crs, transform


def read_terrain(path: str | PathLike[str]) -> TerrainModel:
    """Open a GeoTIFF of heights or a map of them, to give to ``backproject`` or ``register`` as ``terrain``."""
    if h5py.is_hdf5(path):
        product = read_product(path)
        with about(path):
            return HeightMap(product, str(path))
    with about(path):
        extra("rasterio", "geotiff")
        return TerrainFile(note_input(Path(path)))


@dataclass(frozen=True)
class TerrainFile:
    """A GeoTIFF of heights, which are above the WGS-84 ellipsoid unless it declares a datum.

    A model on a local grid is in the scene's frame.
    """

    path: Path

    def under(self, grid: Grid, origin: Origin | None, geoid_given: bool = False, more_nodes: int = 0) -> Terrain:
        """Return the ground's z, in the scene's frame, on a lattice that covers ``grid``.

        With ``geoid_given``, the caller adds the height of the model's datum. The lattice has ``more_nodes`` on each
        side, which need no heights.
        """
        rasterio = extra("rasterio", "geotiff")
        pyproj = extra("pyproj", "geotiff")
        unplaced = rasterio.errors.NotGeoreferencedWarning
        unreadable = rasterio.errors.RasterioError, rasterio.errors.CRSError, pyproj.exceptions.ProjError, UnicodeError
        # Without the setting, GDAL leaves out the vertical datum of an older GeoTIFF.
        with about(self.path), warnings.catch_warnings(), rasterio.Env(GTIFF_REPORT_COMPD_CS=True):
            warnings.simplefilter("error", unplaced)
            try:
                # Naming the driver keeps a file from leading to other files or to the network.
                with rasterio.open(self.path.resolve(), driver="GTiff") as raster, np.errstate(all="ignore"):
                    if not abs(raster.transform.determinant) > 0 or "complex" in raster.dtypes[0]:
                        raise unplaced
                    if raster.count >= 3 and raster.dtypes[0] == "uint8":
                        raise BisarError("it is a colour picture. Give the model itself, with one band of heights.")
                    quantity = raster.tags().get(_QUANTITY_TAG)
                    require_heights(quantity or "height")
                    model = ModelRaster(raster, origin, geoid_given)
                    return _TerrainResampler(model, fills_gaps=bool(quantity)).under(grid, more_nodes)
            except (*unreadable, unplaced):
                raise BisarError(
                    "it is not a georeferenced GeoTIFF of heights that can be read. Convert it with gdal_translate."
                ) from None


@dataclass(frozen=True)
class _TerrainResampler:
    """An interpolator of a model's raster onto a lattice in the scene's frame, at up to two nodes a pixel."""

    model: ModelRaster
    fills_gaps: bool  # as a map from `unwrap` needs, which has them at its rim and over all water and shadow

    def under(self, grid: Grid, more_nodes: int) -> Terrain:
        steps = self.model.places(np.array([[0.0, 0, 0], [1, 0, 0], [0, 1, 0]]))[0]
        step_m = float(np.clip(0.5 / np.abs(steps[:, 1:] - steps[:, :1]).max(), *_NODE_STEPS_M))
        lattice = Grid(_lattice_axis(grid.x, step_m, more_nodes), _lattice_axis(grid.y, step_m, more_nodes))
        x_m, y_m = np.meshgrid(lattice.x.values(), lattice.y.values())
        points_m = np.stack([x_m, y_m, np.zeros_like(x_m)], axis=-1)
        needed = np.ones(x_m.shape, bool)
        for values_m, axis, nodes in ((x_m, grid.x, lattice.x), (y_m, grid.y, lattice.y)):
            needed &= (values_m > axis.first - nodes.step) & (values_m < axis.last + nodes.step)
        datum_m = self.model.datum_m(points_m)
        for _ in range(2):  # the vertical is not quite z, so a node's place depends a little on its height
            pixels, heights_m = self.model.places(points_m)
            ground_m, known = self._heights(pixels)
            points_m[..., 2] += ground_m + datum_m - heights_m
        if self.fills_gaps:
            report_gaps(known[needed])
        elif not known[needed].all():
            where = points_m[needed & ~known][0]
            fix = "Fill it in, or shrink --grid."
            if not known.any():
                fix = "It has none near the grid. Check the origin; a local grid must be in the scene's own frame."
            raise BisarError(f"it has no height at x = {where[0]:.0f} m, y = {where[1]:.0f} m. {fix}")
        return Terrain(lattice, points_m[..., 2].copy())

    def _heights(self, pixels: Floats) -> tuple[Floats, Any]:
        """Return the model's heights [...] at ``pixels`` [(row, column), ...], and a mask of the known ones."""
        from scipy.ndimage import distance_transform_edt, map_coordinates

        flat = pixels.reshape(2, -1)
        columns_round = self.model.columns_round
        start = np.zeros(2)
        stop = np.array(self.model.raster.shape, float)
        if columns_round:
            start[1] = -np.inf
            stop[1] = np.inf
        low = np.clip(np.floor(flat.min(axis=1)) - _SPARE, start, stop - 1).astype(int)
        high = np.clip(np.ceil(flat.max(axis=1)) + _SPARE, low + 1, stop).astype(int)
        require_memory(60 * np.prod(high - low, dtype=float), "the terrain under this grid", "Use a coarser model.")
        columns = np.arange(low[1], high[1]) % (columns_round or self.model.raster.width)
        heights_m = self.model.heights_m((int(low[0]), int(high[0])), columns)
        void = np.isnan(heights_m)
        inside = np.all((flat >= start[:, None] - 0.5) & (flat <= stop[:, None] - 0.5), axis=0)
        local = np.clip(flat - low[:, None], 0, (high - low - 1)[:, None])
        known = inside & ~void[tuple(np.rint(local).astype(int))]
        if void.any():
            nearest = np.asarray(distance_transform_edt(void, return_distances=False, return_indices=True))
            heights_m = np.nan_to_num(heights_m[tuple(nearest)])
        shape = pixels.shape[1:]
        return map_coordinates(heights_m, local, mode="nearest").reshape(shape), known.reshape(shape)


def _lattice_axis(axis: Axis, step_m: float, more_nodes: int) -> Axis:
    """Return the nodes that cover an axis.

    They are multiples of their step, so that neighbouring grids get the same heights.
    """
    step_m *= 2 ** max(0, math.ceil(math.log2(max(axis.last - axis.first, step_m) / step_m / _MOST_NODES)))
    first = math.floor(axis.first / step_m) - _SPARE - more_nodes
    last = math.ceil(axis.last / step_m) + _SPARE + more_nodes
    return Axis(float(first * step_m), float(step_m), last - first + 1)
