"""The listed targets, drawn over a product: circles on an image, and range histories on echoes."""

import logging
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from bisarcli.analysis.points.listed import chosen_targets
from bisarcli.errors import BisarError
from bisarcli.geometry.resolution import lay_over
from bisarcli.product.layout import WalkLayout
from bisarcli.product.model import Product
from bisarcli.product.stages import KIND_NAMES
from bisarcli.report.rasters import Layer
from bisarcli.report.terminal import printable
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

_COLOUR = "orange"
_MOST_NAMES = 40
_MOST_HISTORIES = 400
_POINTS_PER_HISTORY = 200


class _VisibleTarget(NamedTuple):
    """A target's name, and those of its places that lie in the picture, in the units of the axes."""

    name: str
    x: Floats
    y: Floats


def require_targets(product: Product) -> None:
    """Raise BisarError unless a product lists targets, and is of a kind in which each has a place."""
    if product.kind in ("stream", "dechirped", "phase_history"):
        stage = "sync" if product.kind == "stream" else "rangecomp"
        raise BisarError(
            f"a target has no one place in {KIND_NAMES[product.kind]}. Run {stage}, or leave --targets out."
        )
    if product.kind in ("interferogram", "map"):
        raise BisarError(f"targets are not marked on {KIND_NAMES[product.kind]}. Show one of its images with them.")
    if not product.acquisition.description.targets:
        raise BisarError("it lists no targets. Add them to its sidecar, or leave --targets out.")


def target_places(product: Product) -> list[Floats]:
    """Return the fractional [place, (row, column)] of each listed target in a product's samples.

    In an image that is one place, layover included. In echoes it is the range history, at some of the lit pulses.
    """
    positions_m = product.acquisition.target_positions_m
    if product.kind in ("ground_image", "radar_image"):
        laid_over_m = lay_over(product.acquisition, positions_m, product.surface)
        return list(product.frame.locate(laid_over_m)[:, None, :2])
    if len(positions_m) > _MOST_HISTORIES:
        log.info("The picture shows the first %d of %d targets.", _MOST_HISTORIES, len(positions_m))
    return [_range_history(product, point_m) for point_m in positions_m[:_MOST_HISTORIES]]


def _range_history(echoes: Product, point_m: Floats) -> Floats:
    """Return the [pulse, (row, column)] of a point's echo, in up to 200 of the pulses that light it."""
    acquisition = echoes.acquisition
    timing = echoes.acquisition.timing
    pulses = acquisition.illumination.pulses_lighting(point_m)
    pulses = pulses[:: len(pulses) // _POINTS_PER_HISTORY + 1]
    range_m = acquisition.platforms.stations[pulses].range_m(point_m)
    layout = echoes.layout
    if isinstance(layout, WalkLayout):
        columns = layout.range.index(range_m - layout.walk.range_m(timing.pulse_times_s[pulses]))
    else:
        columns = (range_m - acquisition.reference_ranges_m[pulses] - timing.first_range_m) * timing.samples_per_m
    return np.column_stack([pulses, columns])


def draw_targets(axes: Axes, product: Product, factors: tuple[float, ...]) -> None:
    """Mark and name a product's listed targets on its picture, whose limits are already set.

    ``factors`` are the sizes of the vertical and the horizontal axis's units, such as 1e-6 for microseconds.
    """
    targets = _visible_targets(axes, product, factors)
    if not targets:
        log.warning("No listed target lies in the picture.")
        return
    x = np.concatenate([target.x for target in targets])
    y = np.concatenate([target.y for target in targets])
    if product.kind in ("ground_image", "radar_image"):
        axes.plot(x, y, "o", color=_COLOUR, markersize=13, markerfacecolor="none", scalex=False, scaley=False)
    else:
        axes.plot(x, y, ".", color=_COLOUR, markersize=1, scalex=False, scaley=False)
    if len(targets) > _MOST_NAMES:
        return
    outline = [withStroke(linewidth=2, foreground="black")]
    for target in targets:
        middle = len(target.x) // 2
        place = (target.x[middle], target.y[middle])
        label = axes.annotate(printable(target.name), place, (7, 7), textcoords="offset points")
        label.set(color=_COLOUR, fontsize=9, path_effects=outline, clip_on=True, in_layout=False)


def _visible_targets(axes: Axes, product: Product, factors: tuple[float, ...]) -> list[_VisibleTarget]:
    rows, columns = (ruler.axis for ruler in Layer.of(product).rulers)
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    repeats = product.kind == "compressed" and product.acquisition.waveform.periodic
    names = chosen_targets(product, ()).values()
    visible = []
    for name, places in zip(names, target_places(product), strict=False):
        x = columns.at(places[:, 1]) / factors[1]
        y = rows.at(places[:, 0]) / factors[0]
        if repeats:
            period = columns.count * columns.step / factors[1]
            x = left + (x - left) % period
        inside = (left <= x) & (x <= right) & (bottom <= y) & (y <= top)
        if inside.any():
            visible.append(_VisibleTarget(name, x[inside], y[inside]))
    return visible
