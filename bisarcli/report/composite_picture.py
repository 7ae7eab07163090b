"""`show --composite`: three bands as the red, green and blue of one picture."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from bisarcli.analysis.composite import Band
from bisarcli.report.canvas import new_figure
from bisarcli.report.overlays import require_targets
from bisarcli.report.pictures import Request, colour_scale, draw_raster, layer_of, legend, raster_of
from bisarcli.report.rasters import Layer, Raster
from bisarcli.report.shading import Shading
from bisarcli.runtime.arrays import Array
from bisarcli.runtime.resources import require_memory

log = logging.getLogger(__name__)

_COLOURS = ("red", "lime", "blue")


def draw_composite(bands: Sequence[Band], request: Request) -> Figure:
    """Return a figure of the red, green and blue bands, with a legend, and one scale of levels for all three."""
    image = bands[0].image
    if request.targets:
        require_targets(image)
    layers, rasters, shading = _prepared(bands, request)
    figure = new_figure(8.4, 7.2)
    axes = figure.add_subplot()
    pixels = _coloured(shading, [raster.values for raster in rasters])
    draw_raster(axes, image, request, layers[0].cell_rulers, rasters[0].rulers, pixels)
    label = f"{legend(image, request, shading)} of each colour"
    figure.colorbar(colour_scale(shading, coherent=False), cax=axes.inset_axes((1.03, 0, 0.035, 1)), label=label)
    keys = [Patch(color=colour) for colour in _COLOURS]
    figure.legend(keys, [band.name for band in bands], loc="outside lower center", ncols=3, frameon=False)
    axes.set_title(request.title or "Colour composite")
    return figure


def composite_pixels(bands: Sequence[Band], request: Request) -> Array:
    """Return one pixel for each sample or look of the bands, as bytes [row, column, RGB] with north up."""
    layers, _, shading = _prepared(bands, request)
    rows, columns = layers[0].shape
    require_memory(7 * rows * columns, "a picture of every sample", "Give --looks, or a region.")
    pixels = np.empty((rows, columns, 3), np.uint8)
    for block in layers[0].row_blocks():
        pixels[::-1][block] = _coloured(shading, [layer.cells(block, slice(0, columns)) for layer in layers])
    log.info(f"The picture has {columns} × {rows} pixels, from {shading.low:z.1f} to {shading.high:z.1f} dB.")
    return pixels


def _prepared(bands: Sequence[Band], request: Request) -> tuple[list[Layer], list[Raster], Shading]:
    """Return each band's layer and raster, and the one scale that they share."""
    power = replace(request, view="power")
    layers = [layer_of(band.image, power, whole=True) for band in bands]
    rasters = [raster_of(band.image, layer, power) for band, layer in zip(bands, layers, strict=True)]
    shading = Shading.of(np.array([raster.values for raster in rasters]), False, request.range_db, request.max_db)
    return layers, rasters, shading


def _coloured(shading: Shading, powers: Sequence[Array]) -> Array:
    """Return bytes [row, column, RGB] for the three bands' powers [row, column]."""
    return np.stack([shading.pixels(power)[..., 0] for power in powers], axis=-1)
