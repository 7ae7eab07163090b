"""`show` of several products: side by side, at one scale."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bisarcli.analysis.together import require_same_unit
from bisarcli.errors import BisarError, about
from bisarcli.product.model import Product
from bisarcli.product.stages import KIND_NAMES
from bisarcli.report.canvas import new_figure
from bisarcli.report.overlays import require_targets
from bisarcli.report.pictures import Request, colour_scale, draw_raster, layer_of, legend, raster_of, shading_of
from bisarcli.runtime.arrays import Floats

_MOST_PANELS = 24
_MOST_ACROSS = 4
_PANEL_IN = 5.6  # a panel's longer side, which at 120 dots an inch has a dot for each of a raster's values
_MARGINS_IN = 0.9, 0.9  # across and up, for a panel's ticks and title
_COLOUR_BAR_IN = 1.0


def draw_side_by_side(products: Sequence[Product], labels: Sequence[str], request: Request) -> Figure:
    """Return a figure with a labelled panel for each product. The panels share one colour scale and the same axes."""
    _require_alike(products)
    layers = []
    for product, label in zip(products, labels, strict=True):
        with about(label):
            if request.targets:
                require_targets(product)
            layers.append(layer_of(product, request, whole=False))
    rasters = [raster_of(product, layer, request) for product, layer in zip(products, layers, strict=True)]
    all_cells = np.concatenate([raster.values.ravel() for raster in rasters])
    shading = shading_of(products[0], request, all_cells)

    # One set of rulers spans all the panels, so that a metre is as long in each.
    rulers = [layer.cell_rulers for layer in layers]
    shared = tuple(ruler.spanning([own[side] for own in rulers]) for side, ruler in enumerate(rulers[0]))
    figure = new_figure(_PANEL_IN, _PANEL_IN)
    down = math.ceil(len(products) / _MOST_ACROSS)
    across = math.ceil(len(products) / down)
    panels = [figure.add_subplot(down, across, number + 1) for number in range(len(products))]
    for axes, product, raster, label in zip(panels, products, rasters, labels, strict=True):
        draw_raster(axes, product, request, shared, raster.rulers, shading.pixels(raster.values))
        axes.set_title(label)
        axes.label_outer()
    figure.set_size_inches((_panel_size_in(panels[0]) + _MARGINS_IN) * [across, down] + [_COLOUR_BAR_IN, 0])
    figure.set_layout_engine("compressed")
    figure.colorbar(colour_scale(shading, layers[0].coherent), ax=panels, label=legend(products[0], request, shading))
    if request.title:
        figure.suptitle(request.title)
    return figure


def _require_alike(products: Sequence[Product]) -> None:
    """Raise unless one colour bar and one pair of axes can serve all the products."""
    if len(products) > _MOST_PANELS:
        raise BisarError(f"a picture holds at most {_MOST_PANELS} panels. Give fewer products.")
    first = products[0]
    if first.kind == "map":
        raise BisarError("a map has two panels of its own. Show one at a time.")
    for other in products[1:]:
        if other.kind != first.kind:
            kinds = f"{KIND_NAMES[first.kind]} and {KIND_NAMES[other.kind]}"
            raise BisarError(f"{kinds} have no scale in common. Show them apart.")
    require_same_unit(products)


def _panel_size_in(axes: Axes) -> Floats:
    """Return the width and height that a drawn panel needs, in inches."""
    sides = np.array([np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())]) if axes.get_aspect() == 1 else np.ones(2)
    return np.asarray(_PANEL_IN * sides / sides.max())
