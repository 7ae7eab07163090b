"""The shadow and layover mask of a ground image, as a GeoTIFF that lies exactly on the image's own."""

from typing import IO

import numpy as np

from bisarcli.analysis.shadow_mask import Flag, legend_of, mask_on
from bisarcli.dsp.looks import Looks
from bisarcli.formats.geotiff import geotiff_into, placement
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.terrain import TerrainModel
from bisarcli.product.model import Product
from bisarcli.product.stages import ON_THE_GROUND
from bisarcli.runtime.extras import extra


def write_mask(
    image: Product, file: IO[bytes], terrain: TerrainModel | None, height_m: float | None, looks: Looks | None = None
) -> None:
    """Write the codes of an image's ``shadow_mask`` as one band of bytes, north up, with a table of colours.

    With several ``looks`` a pixel has the code of the middle of its box.
    """
    extra("rasterio", "geotiff")
    image.require_kind("export --mask", *ON_THE_GROUND)
    looks = looks or Looks()
    crs, transform = placement(image, looks)
    down, across = looks.boxes(image.data.shape)
    grid = Grid(_middles(image.grid.x, looks.columns, across), _middles(image.grid.y, looks.rows, down))
    codes = mask_on(grid, image, terrain, height_m).codes
    layout = {"width": across, "height": down, "count": 1, "dtype": "uint8", "compress": "deflate"}
    with geotiff_into(file, crs=crs, transform=transform, nodata=Flag.UNLIT.value, **layout) as raster:
        raster.write_colormap(1, {code: legend_of(code).rgb for code in range(Flag.UNLIT + 1)})
        raster.descriptions = ("shadow and layover",)
        raster.update_tags(**{name.lower(): flag.value for name, flag in Flag.__members__.items()})
        raster.write(codes[::-1], 1)


def _middles(axis: Axis, size: int, count: int) -> Axis:
    return Axis(float(axis.at(np.array((size - 1) / 2))), size * axis.step, count)
