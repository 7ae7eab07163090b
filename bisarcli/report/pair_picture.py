"""`show` of what a pair measures: an interferogram's coherence and phase, or a map's values and their uncertainty."""

import math
from dataclasses import dataclass, replace

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from bisarcli.errors import BisarError
from bisarcli.product.model import Product
from bisarcli.report.canvas import new_figure
from bisarcli.report.overlays import require_targets
from bisarcli.report.pictures import Request, draw_raster, layer_of, multiple, title_of
from bisarcli.report.rasters import PICTURE_SIDE
from bisarcli.report.scales import COHERENCE, PHASE, ColourScale, map_scales
from bisarcli.runtime.arrays import Array, Floats

_UNKNOWN_COLOUR = "0.55"


@dataclass(frozen=True)
class _Panel:
    """Values [row, column], which are NaN where unknown, and their colour scale."""

    values: Floats
    colour_scale: ColourScale

    @property
    def scale(self) -> ScalarMappable:
        colours = colormaps[self.colour_scale.colours].with_extremes(bad=_UNKNOWN_COLOUR)
        return ScalarMappable(Normalize(*self.colour_scale.limits), colours)

    @property
    def pixels(self) -> Array:
        return np.asarray(self.scale.to_rgba(self.values, bytes=True)[..., :3])


def takes_panels(product: Product, request: Request) -> bool:
    """Return whether ``draw_panels`` serves a request. An interferogram's samples can also be drawn like an image's."""
    of_samples = request.view != "power" or any(
        given is not None for given in (request.looks, request.range_db, request.max_db, request.cut)
    )
    if product.kind == "map" and of_samples:
        raise BisarError("a map is drawn in its own unit. Leave out --view, --looks, --max, --dynamic-range and --cut.")
    return product.kind in ("interferogram", "map") and not of_samples


def draw_panels(product: Product, request: Request) -> Figure:
    """Return a figure of two panels, each with its own colour bar. A large product shows every nth pixel."""
    if request.targets:
        require_targets(product)
    layer = layer_of(product, request, whole=False)
    steps = [math.ceil(size / PICTURE_SIDE) for size in layer.shape]
    rows, columns = (range(0, size, step) for size, step in zip(layer.shape, steps, strict=True))
    values = np.concatenate([layer.samples[row : row + 1, :][:, columns] for row in rows])
    rulers = tuple(ruler.boxed(step, size) for ruler, step, size in zip(layer.rulers, steps, values.shape, strict=True))
    if product.kind == "map":
        panels = _of_map(product, values, _uncertainty(product, request)[:: steps[0], :: steps[1]])
    else:
        panels = _of_interferogram(values)

    figure = new_figure(13, 5.6)
    figure.set_layout_engine("compressed")
    for axes, panel in zip(figure.subplots(1, 2), panels, strict=True):
        draw_raster(axes, product, request, layer.rulers, rulers, panel.pixels)
        figure.colorbar(panel.scale, ax=axes, label=panel.colour_scale.label)
    figure.suptitle(request.title or title_of(product, request))
    return figure


def bare_map(product: Product, request: Request) -> Array:
    """Return the colours [row, column, RGB] of each of a map's values, with north up."""
    values = layer_of(product, request, whole=True).samples[...]
    return _of_map(product, values, _uncertainty(product, request))[0].pixels[::-1]


def _uncertainty(product: Product, request: Request) -> Array:
    spans = replace(request.selection, height_m=0.0).spans(product)
    return np.asarray(product.arrays["uncertainty"][np.ix_(*spans)])


def _of_interferogram(samples: Array) -> list[_Panel]:
    phase_deg = np.where(samples == 0, np.nan, np.angle(samples, deg=True))
    return [_Panel(np.abs(samples), COHERENCE), _Panel(phase_deg, PHASE)]


def _of_map(product: Product, values: Floats, deviations: Floats) -> list[_Panel]:
    """Return a map's two panels, in a handy multiple of its unit."""
    if not np.isfinite(values).any():
        raise BisarError("the map is unknown all over this region. Choose another.")
    scale, deviation_scale = map_scales(product, values, deviations)
    factor, unit = multiple(np.array(scale.limits), product.unit)
    return [
        _Panel(values / factor, scale.counted_in(factor, unit)),
        _Panel(deviations / factor, deviation_scale.counted_in(factor, unit)),
    ]
