"""`show`: a picture of any product."""

import logging
import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from bisarcli.dsp.looks import Looks
from bisarcli.errors import BisarError
from bisarcli.prepare.crop import cropped
from bisarcli.prepare.selection import Selection
from bisarcli.product.model import Product
from bisarcli.product.stages import KIND_NAMES
from bisarcli.product.streams import folded
from bisarcli.report import rasters
from bisarcli.report.canvas import new_figure
from bisarcli.report.carrier import has_a_carrier, without_carrier
from bisarcli.report.overlays import draw_targets, require_targets
from bisarcli.report.rasters import PICTURE_SIDE, Layer, Ruler
from bisarcli.report.shading import Shading
from bisarcli.runtime.arrays import Array, Floats
from bisarcli.runtime.blocks import map_blocks
from bisarcli.runtime.resources import require_memory

log = logging.getLogger(__name__)

_PREFIXES = {
    "s": ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")),
    "Hz": ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"), (1, "Hz")),
    "m": ((1, "m"), (1e-3, "mm")),
}
_SPECTRAL_AXES = {"spectrum": (0, 1), "doppler": (0,)}
_WITHOUT_PEAKS = ("stream", "raw", "dechirped", "phase_history")
_CUT_COLOUR = "tab:red"
_LONGEST_TITLE = 80


@dataclass(frozen=True)
class Request:
    """What to draw. Its fields are the options of `show`."""

    view: str = "power"
    selection: Selection = field(default_factory=Selection)
    looks: Looks | None = None
    range_db: float | None = None
    max_db: float | None = None
    keep_carrier: bool = False
    targets: bool = False
    cut: str | tuple[float, float] | None = None  # "peak", or a place across and up in the axes' plain units
    title: str | None = None

    @property
    def spectral(self) -> bool:
        return self.view in _SPECTRAL_AXES


def draw_product(product: Product, request: Request) -> Figure:
    if request.targets:
        require_targets(product)
    layer = _layer(product, request, whole=False)
    raster = rasters.reduced(layer, peak=not request.spectral and product.kind not in _WITHOUT_PEAKS)
    shading = Shading.of(raster.values, request.spectral, request.range_db, request.max_db)
    figure = new_figure(*((10.8, 9.2) if request.cut else (8.4, 6.8)))
    if request.cut:  # the automatic layout leaves too little room for panels that follow the picture's shape
        figure.set_layout_engine("none")
    axes = figure.add_axes((0.085, 0.07, 0.59, 0.655)) if request.cut else figure.add_subplot()
    factors = tuple(_label(axes, side, ruler) for side, ruler in zip("yx", layer.cell_rulers, strict=True))
    (bottom, top), (left, right) = map(_edges, raster.rulers, factors)
    shape = np.ptp(axes.get_xlim()) / np.ptp(axes.get_ylim())
    to_scale = product.kind == "ground_image" and request.view != "doppler" and factors[0] == factors[1]
    longest = 2.5 if request.cut else 10  # beyond this shape, a picture to scale is only a sliver
    axes.set_autoscale_on(False)
    axes.imshow(
        shading.pixels(raster.values),
        origin="lower",
        extent=(left, right, bottom, top),
        aspect="equal" if to_scale and 1 / longest < shape < longest else "auto",
        interpolation="nearest",
    )
    if request.targets:
        draw_targets(axes, product, factors)
    heading = axes
    if request.cut:
        cell = rasters.brightest(layer, raster) if isinstance(request.cut, str) else _cell_at(layer, request.cut)
        heading = _draw_cuts(axes, layer, shading, cell, factors)
    limits = (-180, 180) if layer.coherent else (shading.low_db, shading.high_db)
    figure.colorbar(
        ScalarMappable(Normalize(*limits), shading.colours),
        cax=axes.inset_axes((1.36 if request.cut else 1.03, 0, 0.035, 1)),
        label=_legend(product, request, shading),
    )
    heading.set_title(request.title or _title(product, request))
    return figure


def bare_pixels(product: Product, request: Request) -> Array:
    """[row from the top, column, RGB], or plain [row, column] if it is grey: one pixel for each sample or look."""
    layer = _layer(product, request, whole=True)
    rows, columns = layer.shape
    grey = request.view == "power"
    require_memory(rows * columns * (2 if grey else 7), "a picture of every sample", "Give --looks, or a region.")
    overview = rasters.reduced(replace(layer, coherent=False), peak=True).values
    shading = Shading.of(
        np.sqrt(overview) + 0j if layer.coherent else overview, request.spectral, request.range_db, request.max_db
    )
    if request.range_db is None:  # the greatest of each pool lies well above the background
        cells = [layer.cells(slice(row, row + 1), slice(0, columns)) for row in range(0, rows, rows // 64 + 1)]
        background = Shading.of(np.concatenate(cells), False, None, shading.high_db + shading.zero_db)
        shading = replace(shading, low_db=background.low_db - shading.zero_db)
    pixels = np.empty((rows, columns) if grey else (rows, columns, 3), np.uint8)
    blocks = layer.row_blocks()
    for block, shaded in zip(blocks, map_blocks(partial(_shaded, layer, shading), blocks, "show"), strict=True):
        pixels[::-1][block] = shaded[..., 0] if grey else shaded
    log.info(f"The picture has {columns} × {rows} pixels, from {shading.low_db:z.1f} to {shading.high_db:z.1f} dB.")
    return pixels


def _shaded(layer: Layer, shading: Shading, rows: slice) -> Array:
    return shading.pixels(layer.cells(rows, slice(0, layer.shape[1])))


def _layer(product: Product, request: Request, whole: bool) -> Layer:
    """Phase cannot be thinned out, so unless the ``whole`` is wanted it is that of the middle."""
    selection = request.selection
    looks = request.looks or Looks()
    product = product.ready()
    if product.kind == "stream":
        layer = Layer.of(folded(cropped(product, selection) if selection.given else product))
    else:
        layer = Layer.of(product).cut(selection.spans(product))
    if request.spectral:
        layer = rasters.spectrum(layer, _SPECTRAL_AXES[request.view])
    elif request.view == "phase":
        if not whole and max(looks.boxes(layer.samples.shape)) > PICTURE_SIDE:
            log.info("The picture holds only the middle. Choose another region, or give --looks or --bare.")
            layer = layer.middle(PICTURE_SIDE * looks.rows, PICTURE_SIDE * looks.columns)
        if not request.keep_carrier and has_a_carrier(product):
            layer = without_carrier(product, layer)
    return replace(layer, looks=looks, coherent=request.view == "phase")


def _title(product: Product, request: Request) -> str:
    name = KIND_NAMES[product.kind].removeprefix("an ").removeprefix("a ").capitalize()
    if product.kind == "stream":
        name += (
            ", cut at the nominal PRF" if product.acquisition.description.radar.prf_hz else ", cut into milliseconds"
        )
    name += "" if request.view == "power" else f": {request.view}"
    stages = " → ".join(step["stage"] for step in product.history)
    if len(stages) > _LONGEST_TITLE:
        stages = "… " + stages[stages.find("→", len(stages) - _LONGEST_TITLE) :]
    return f"{name}{f', {request.looks} looks' if request.looks else ''}\n{stages}"


def _legend(product: Product, request: Request, shading: Shading) -> str:
    if request.view != "phase":
        return "power (dB below the peak)" if request.spectral else "power (dB)"
    less = " less the carrier's" if product.kind == "ground_image" else " less the reference point's"
    less = less if has_a_carrier(product) and not request.keep_carrier else ""
    return f"phase{less} (°), fading to black at {shading.low_db:.0f} dB"


def _cell_at(layer: Layer, place: tuple[float, float]) -> tuple[int, int]:
    indices = []
    for ruler, value in zip(layer.cell_rulers, place[::-1], strict=True):
        axis = ruler.axis
        if not -0.5 <= (index := (value - axis.first) / axis.step) <= axis.count - 0.5:
            unit = "" if ruler.unit == "1" else f" {ruler.unit}"
            raise BisarError(
                f"--cut lies outside the picture. Give a {ruler.label} from {axis.first:.9g} to {axis.last:.9g}{unit}."
            )
        indices.append(min(round(index), axis.count - 1))
    return indices[0], indices[1]


def _draw_cuts(axes: Axes, layer: Layer, shading: Shading, cell: tuple[int, int], factors: tuple[float, ...]) -> Axes:
    """The row and the column through a cell, at full resolution, above and beside the picture. Returns the upper."""
    (row, column) = cell
    (y, x) = (ruler.axis.values() / factor for ruler, factor in zip(layer.cell_rulers, factors, strict=True))
    along_row = layer.cells(slice(row, row + 1), slice(0, len(x)))[0]
    along_column = np.concatenate([layer.cells(rows, slice(column, column + 1))[:, 0] for rows in layer.row_blocks()])
    across, up = (
        np.angle(cells, deg=True) if layer.coherent else shading.levels_db(cells) for cells in (along_row, along_column)
    )
    highest_db = max(shading.high_db, across.max(), up.max())
    limits = (-190, 190) if layer.coherent else (shading.low_db, highest_db + 0.05 * (highest_db - shading.low_db))
    label, style = ("phase (°)", ".") if layer.coherent else ("power (dB)", "-")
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
    up_at, across_at = map(_place, layer.cell_rulers, cell)
    log.info("The cuts cross at %s and %s.", across_at, up_at)
    return above


def _place(ruler: Ruler, index: int) -> str:
    """In words, to a hundredth of a step."""
    value = round(ruler.axis.first + ruler.axis.step * index, 2 - math.floor(math.log10(ruler.axis.step))) + 0.0
    return f"{ruler.label} {value:.12g}{'' if ruler.unit == '1' else ' ' + ruler.unit}"


def _label(axes: Axes, side: str, ruler: Ruler) -> float:
    """Label and limit one axis in a handy multiple of its unit, and return that multiple."""
    factor, unit = _multiple(np.array([ruler.axis.first, ruler.axis.last]), ruler.unit)
    axes.set(
        **{
            f"{side}label": ruler.label if unit == "1" else f"{ruler.label} ({unit})",
            f"{side}lim": _edges(ruler, factor),
        }
    )
    axes.ticklabel_format(axis="x" if side == "x" else "y", useOffset=False)
    return factor


def _edges(ruler: Ruler, factor: float) -> tuple[float, float]:
    axis = ruler.axis
    return (axis.first - axis.step / 2) / factor, (axis.last + axis.step / 2) / factor


def _multiple(values: Floats, unit: str) -> tuple[float, str]:
    prefixes = _PREFIXES.get(unit, ((1, unit),))
    return next((pair for pair in prefixes if np.abs(values).max() >= 0.3 * pair[0]), prefixes[-1])


def scaled(values: Floats, unit: str) -> tuple[Floats, str]:
    factor, name = _multiple(values, unit)
    return values / factor, name
