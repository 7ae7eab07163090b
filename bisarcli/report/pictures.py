"""`show`: a picture of any product."""

import logging
import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from bisarcli.analysis.shadow_mask import mask_on
from bisarcli.dsp.looks import Looks
from bisarcli.errors import BisarError
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.terrain import TerrainModel
from bisarcli.prepare.crop import cropped
from bisarcli.prepare.selection import Selection
from bisarcli.product.model import Product
from bisarcli.product.stages import KIND_NAMES, ON_THE_GROUND
from bisarcli.product.streams import folded
from bisarcli.product.units import backscatter_of, power_name
from bisarcli.report import rasters
from bisarcli.report.canvas import new_figure
from bisarcli.report.carrier import has_a_carrier, without_carrier
from bisarcli.report.mask_overlay import draw_mask
from bisarcli.report.overlays import draw_targets, require_targets
from bisarcli.report.rasters import PICTURE_SIDE, SPECTRAL_AXES, Layer, Raster, Ruler
from bisarcli.report.shading import Shading
from bisarcli.runtime.arrays import Array, Floats
from bisarcli.runtime.blocks import map_blocks
from bisarcli.runtime.resources import require_memory

log = logging.getLogger(__name__)

# For each plain unit, the size and name of its multiples, largest first.
_PREFIXES = {
    "s": ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")),
    "Hz": ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"), (1, "Hz")),
    "m": ((1, "m"), (1e-3, "mm")),
}
_WITHOUT_PEAKS = ("stream", "raw", "dechirped", "phase_history")  # these are reduced by the mean
_CUT_COLOUR = "tab:red"
_LONGEST_TITLE = 80


@dataclass(frozen=True)
class Request:
    """The picture that is asked for. The fields are the options of `show`."""

    view: str = "power"
    selection: Selection = field(default_factory=Selection)
    looks: Looks | None = None
    range_db: float | None = None
    max_db: float | None = None
    keep_carrier: bool = False
    targets: bool = False
    cut: str | tuple[float, float] | None = None  # "peak", or a place across and up in the axes' plain units
    title: str | None = None
    mask: bool = False
    terrain: TerrainModel | None = None  # for the mask, which it implies

    @property
    def spectral(self) -> bool:
        """Whether the view draws a transform of the samples."""
        return self.view in SPECTRAL_AXES

    @property
    def masked(self) -> bool:
        """Whether the shadow and layover mask is drawn. The selection's height is then added to the terrain."""
        return self.mask or self.terrain is not None


def draw_product(product: Product, request: Request) -> Figure:
    """Return a figure of a product's samples or spectrum, with its axes, its colour bar, and any targets and cuts."""
    if request.targets:
        require_targets(product)
    layer = layer_of(product, request, whole=False)
    raster = raster_of(product, layer, request)
    shading = shading_of(product, request, raster.values)

    figure, axes = _new_picture(with_cuts=bool(request.cut))
    factors = draw_raster(axes, product, request, layer.cell_rulers, raster.rulers, shading.pixels(raster.values))
    top_panel = axes
    if request.cut:
        cell = rasters.brightest(layer, raster) if isinstance(request.cut, str) else _cell_at(layer, request.cut)
        name = "power (dB)" if request.spectral else _level_label(product, shading)
        top_panel = _draw_cuts(axes, layer, shading, cell, factors, name)
    figure.colorbar(
        colour_scale(shading, layer.coherent),
        cax=axes.inset_axes((1.36 if request.cut else 1.03, 0, 0.035, 1)),
        label=legend(product, request, shading),
    )
    top_panel.set_title(request.title or title_of(product, request))
    return figure


def shading_of(product: Product, request: Request, cells: Array) -> Shading:
    """Return the colour scale of a product's cells. A coherence's is linear, unless a level in dB is asked for."""
    if product.kind == "interferogram" and not request.spectral and request.range_db is None and request.max_db is None:
        return Shading.of_coherence(cells)
    return Shading.of(cells, request.spectral, request.range_db, request.max_db, product.unit)


def raster_of(product: Product, layer: Layer, request: Request) -> Raster:
    """Return a product's layer at the size of a picture, with its peaks kept if it has any."""
    return rasters.reduced(layer, peak=not request.spectral and keeps_peaks(product))


def keeps_peaks(product: Product) -> bool:
    """Return whether a cell shows the greatest power under it. Backscatter is a mean, which a peak overstates."""
    return product.kind not in _WITHOUT_PEAKS and not backscatter_of(product.unit)


def draw_raster(
    axes: Axes, product: Product, request: Request, frame: tuple[Ruler, ...], rulers: tuple[Ruler, ...], pixels: Array
) -> tuple[float, float]:
    """Draw colours [row, column, RGB], which ``rulers`` place, on axes that span ``frame``, with any mask and targets.

    Return the multiples of their units in which the vertical and the horizontal axis count.
    """
    factors = (_set_axis(axes, "y", frame[0]), _set_axis(axes, "x", frame[1]))
    bottom, top = _edges(rulers[0], factors[0])
    left, right = _edges(rulers[1], factors[1])
    axes.set_autoscale_on(False)
    axes.imshow(
        pixels,
        origin="lower",
        extent=(left, right, bottom, top),
        aspect="equal" if _is_to_scale(axes, product, request, factors) else "auto",
        interpolation="nearest",
    )
    if request.masked:
        mask = mask_on(
            Grid(rulers[1].axis, rulers[0].axis), product, request.terrain, request.selection.height_m or None
        )
        draw_mask(axes, mask, (left, right, bottom, top))
    if request.targets:
        draw_targets(axes, product, factors)
    return factors


def colour_scale(shading: Shading, coherent: bool) -> ScalarMappable:
    """Return what a colour bar shows: phases in degrees if the cells are ``coherent``, and otherwise levels in dB."""
    scale = Normalize(-180, 180) if coherent else Normalize(shading.low, shading.high)
    return ScalarMappable(scale, shading.colours)


def _new_picture(with_cuts: bool) -> tuple[Figure, Axes]:
    if not with_cuts:
        figure = new_figure(8.4, 6.8)
        return figure, figure.add_subplot()
    figure = new_figure(10.8, 9.2)
    # The automatic layout leaves too little room for panels that follow the picture's shape.
    figure.set_layout_engine("none")
    return figure, figure.add_axes((0.085, 0.07, 0.59, 0.655))


def _is_to_scale(axes: Axes, product: Product, request: Request, factors: tuple[float, ...]) -> bool:
    """Return whether to give both axes one scale: only if they share a unit, and the picture is not a sliver."""
    same_unit = product.kind in ON_THE_GROUND and request.view != "doppler" and factors[0] == factors[1]
    elongation = np.ptp(axes.get_xlim()) / np.ptp(axes.get_ylim())
    most = 2.5 if request.cut else 10
    return bool(same_unit and 1 / most < elongation < most)


def bare_pixels(product: Product, request: Request) -> Array:
    """Return one pixel for each sample or look, as bytes [row, column] of grey for power, or else [row, column, RGB].

    The product's last row comes first, so that north is up.
    """
    layer = layer_of(product, request, whole=True)
    rows, columns = layer.shape
    grey = request.view == "power"
    require_memory(rows * columns * (2 if grey else 7), "a picture of every sample", "Give --looks, or a region.")
    shading = _bare_shading(product, layer, request)
    pixels = np.empty((rows, columns) if grey else (rows, columns, 3), np.uint8)
    blocks = layer.row_blocks()
    for block, shaded in zip(blocks, map_blocks(partial(_shaded, layer, shading), blocks, "show"), strict=True):
        pixels[::-1][block] = shaded[..., 0] if grey else shaded
    unit = "in coherence" if shading.linear else "dB"
    log.info(f"The picture has {columns} × {rows} pixels, from {shading.low:z.1f} to {shading.high:z.1f} {unit}.")
    return pixels


def _bare_shading(product: Product, layer: Layer, request: Request) -> Shading:
    """Return the colour scale for all of a layer's cells, without holding them all in memory."""
    greatest = rasters.reduced(replace(layer, coherent=False), peak=True).values
    if layer.coherent:
        greatest = np.sqrt(greatest) + 0j  # complex cells get the colours of phase
    shading = shading_of(product, request, greatest)
    if shading.linear or request.range_db is not None:
        return shading
    # The greatest of each pool lies well above the background, which is therefore taken from up to 64 whole rows.
    rows, columns = layer.shape
    cells = [layer.cells(slice(row, row + 1), slice(0, columns)) for row in range(0, rows, rows // 64 + 1)]
    high_db = shading.high + shading.zero_db
    background = Shading.of(np.concatenate(cells), spectral=False, range_db=None, max_db=high_db, unit=product.unit)
    return replace(shading, low=background.low - shading.zero_db)


def _shaded(layer: Layer, shading: Shading, rows: slice) -> Array:
    return shading.pixels(layer.cells(rows, slice(0, layer.shape[1])))


def layer_of(product: Product, request: Request, whole: bool) -> Layer:
    """Return the samples that a request draws.

    Phase cannot be reduced, so unless the ``whole`` is wanted, a large phase picture keeps only its middle.
    """
    selection = request.selection
    if request.masked:
        product.require_kind("show --mask", *ON_THE_GROUND)
        selection = replace(selection, height_m=0.0)
    looks = request.looks or Looks()
    product = product.ready()
    if product.kind == "stream":
        stream = cropped(product, selection) if selection.given else product
        layer = Layer.of(folded(stream))
    else:
        layer = Layer.of(product).cut(selection.spans(product))
    if request.spectral:
        layer = rasters.spectrum(layer, SPECTRAL_AXES[request.view])
    elif request.view == "phase":
        if not whole and max(looks.boxes(layer.samples.shape)) > PICTURE_SIDE:
            log.info("The picture holds only the middle. Choose another region, or give --looks or --bare.")
            layer = layer.middle(PICTURE_SIDE * looks.rows, PICTURE_SIDE * looks.columns)
        if not request.keep_carrier and has_a_carrier(product):
            layer = without_carrier(product, layer)
    return replace(layer, looks=looks, coherent=request.view == "phase")


def title_of(product: Product, request: Request) -> str:
    """Return a picture's title: the kind of product and of view, over the stages that made it."""
    name = KIND_NAMES[product.kind].removeprefix("an ").removeprefix("a ").capitalize()
    if product.kind == "stream":
        has_prf = product.acquisition.description.radar.prf_hz
        name += ", cut at the nominal PRF" if has_prf else ", cut into milliseconds"
    if request.view != "power":
        name += f": {request.view}"
    if request.looks:
        name += f", {request.looks} looks"
    stages = " → ".join(step["stage"] for step in product.history)
    if len(stages) > _LONGEST_TITLE:
        first_arrow = stages.find("→", len(stages) - _LONGEST_TITLE)
        stages = "… " + stages[first_arrow:]
    return f"{name}\n{stages}"


def legend(product: Product, request: Request, shading: Shading) -> str:
    """Return the label of a picture's colour bar."""
    if request.view != "phase":
        return "power (dB below the peak)" if request.spectral else _level_label(product, shading)
    if shading.linear:
        return "phase (°), fading to black with the coherence"
    less = ""
    if has_a_carrier(product) and not request.keep_carrier:
        less = " less the carrier's" if product.kind == "ground_image" else " less the reference point's"
    return f"phase{less} (°), fading to black at {shading.low:.0f} dB"


def _level_label(product: Product, shading: Shading) -> str:
    name = "coherence" if product.kind == "interferogram" else power_name(product.unit)
    return name if shading.linear else f"{name} (dB)"


def _cell_at(layer: Layer, place: tuple[float, float]) -> tuple[int, int]:
    """Return the row and column of the cell at a place (horizontal, vertical), or raise BisarError if there is none."""
    indices = []
    for ruler, value in zip(layer.cell_rulers, place[::-1], strict=True):
        axis = ruler.axis
        index = (value - axis.first) / axis.step
        if not -0.5 <= index <= axis.count - 0.5:
            unit = _unit_suffix(ruler)
            raise BisarError(
                f"--cut lies outside the picture. Give a {ruler.label} from {axis.first:.9g} to {axis.last:.9g}{unit}."
            )
        indices.append(min(round(index), axis.count - 1))
    return indices[0], indices[1]


def _draw_cuts(
    axes: Axes, layer: Layer, shading: Shading, cell: tuple[int, int], factors: tuple[float, ...], name: str
) -> Axes:
    """Plot the row and the column through a cell at full resolution, and return the panel above the picture."""
    row, column = cell
    y, x = (ruler.axis.values() / factor for ruler, factor in zip(layer.cell_rulers, factors, strict=True))
    along_row = layer.cells(slice(row, row + 1), slice(0, len(x)))[0]
    along_column = np.concatenate([layer.cells(rows, slice(column, column + 1))[:, 0] for rows in layer.row_blocks()])
    if layer.coherent:
        across = np.angle(along_row, deg=True)
        up = np.angle(along_column, deg=True)
        limits = (-190.0, 190.0)
        label = "phase (°)"
        style = "."
    else:
        across = shading.levels(along_row)
        up = shading.levels(along_column)
        highest = max(shading.high, across.max(), up.max())
        limits = (shading.low, highest + 0.05 * (highest - shading.low))
        label = name
        style = "-"
    above = axes.inset_axes((0, 1.03, 1, 0.27), sharex=axes)
    beside = axes.inset_axes((1.03, 0, 0.3, 1), sharey=axes)
    above.plot(x, across, style, color=_CUT_COLOUR, linewidth=0.9, markersize=2, scalex=False)
    beside.plot(up, y, style, color=_CUT_COLOUR, linewidth=0.9, markersize=2, scaley=False)
    above.set(ylim=limits, ylabel=label)
    beside.set(xlim=limits, xlabel=label)
    above.tick_params(labelbottom=False)
    beside.tick_params(labelleft=False)
    for panel, levels in ((above, above.yaxis), (beside, beside.xaxis)):
        levels.set_major_locator(MultipleLocator(180) if layer.coherent else MaxNLocator(4, steps=[1, 2, 5, 10]))
        panel.grid(alpha=0.3)
    axes.axhline(y[row], color=_CUT_COLOUR, linewidth=0.6, linestyle=":")
    axes.axvline(x[column], color=_CUT_COLOUR, linewidth=0.6, linestyle=":")
    row_ruler, column_ruler = layer.cell_rulers
    log.info("The cuts cross at %s and %s.", _coordinate_text(column_ruler, column), _coordinate_text(row_ruler, row))
    return above


def _coordinate_text(ruler: Ruler, index: int) -> str:
    """Return a cell's coordinate with its label and unit, to a hundredth of a step."""
    digits = 2 - math.floor(math.log10(ruler.axis.step))
    value = round(ruler.axis.first + ruler.axis.step * index, digits)
    return f"{ruler.label} {value:z.12g}{_unit_suffix(ruler)}"


def _unit_suffix(ruler: Ruler) -> str:
    return "" if ruler.unit == "1" else f" {ruler.unit}"


def _set_axis(axes: Axes, side: Literal["x", "y"], ruler: Ruler) -> float:
    """Label and limit one axis in a handy multiple of its unit, and return the size of that multiple."""
    factor, unit = multiple(np.array([ruler.axis.first, ruler.axis.last]), ruler.unit)
    label = ruler.label if unit == "1" else f"{ruler.label} ({unit})"
    if side == "x":
        axes.set(xlabel=label, xlim=_edges(ruler, factor))
    else:
        axes.set(ylabel=label, ylim=_edges(ruler, factor))
    axes.ticklabel_format(axis=side, useOffset=False)
    return factor


def _edges(ruler: Ruler, factor: float) -> tuple[float, float]:
    """Return the outer edges of a ruler's first and last cells, in units of ``factor``."""
    axis = ruler.axis
    return (axis.first - axis.step / 2) / factor, (axis.last + axis.step / 2) / factor


def multiple(values: Floats, unit: str) -> tuple[float, str]:
    """Return the size and name of the largest multiple of ``unit`` in which the values reach 0.3."""
    prefixes = _PREFIXES.get(unit, ((1, unit),))
    for factor, name in prefixes:
        if np.abs(values).max() >= 0.3 * factor:
            return factor, name
    return prefixes[-1]


def scaled(values: Floats, unit: str) -> tuple[Floats, str]:
    """Return values in a handy multiple of their unit, such as µs for s, and that multiple's name."""
    factor, name = multiple(values, unit)
    return values / factor, name
