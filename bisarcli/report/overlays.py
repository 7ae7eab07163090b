"""The listed targets, drawn over a product: circles on an image, and range histories on echoes."""

import logging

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
from bisarcli.report.tables import printable
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

_COLOUR = "orange"
_MOST_NAMES = 40
_MOST_HISTORIES = 400
_POINTS_A_HISTORY = 200


def require_targets(product: Product) -> None:
    if product.kind in ("stream", "dechirped", "phase_history"):
        stage = "sync" if product.kind == "stream" else "rangecomp"
        raise BisarError(
            f"a target has no one place in {KIND_NAMES[product.kind]}. Run {stage}, or leave --targets out."
        )
    if not product.acquisition.description.targets:
        raise BisarError("it lists no targets. Add them to its sidecar, or leave --targets out.")


def target_places(product: Product) -> list[Floats]:
    """For each target, [place, (row, column)]: where an image shows it, or where its echo lies in some pulses."""
    positions_m = product.acquisition.target_positions_m
    if product.kind in ("ground_image", "radar_image"):
        return list(product.frame.locate(lay_over(product.acquisition, positions_m, product.surface))[:, None, :2])
    if len(positions_m) > _MOST_HISTORIES:
        log.info("The picture shows the first %d of %d targets.", _MOST_HISTORIES, len(positions_m))
    return [_history(product, point_m) for point_m in positions_m[:_MOST_HISTORIES]]


def _history(echoes: Product, point_m: Floats) -> Floats:
    acquisition = echoes.acquisition
    timing = echoes.acquisition.timing
    pulses = acquisition.illumination.pulses_lighting(point_m)
    pulses = pulses[:: len(pulses) // _POINTS_A_HISTORY + 1]
    range_m = acquisition.platforms.stations[pulses].range_m(point_m)
    if isinstance(layout := echoes.layout, WalkLayout):
        return np.column_stack(
            [pulses, layout.range.index(range_m - layout.walk.range_m(timing.pulse_times_s[pulses]))]
        )
    columns = (range_m - acquisition.reference_ranges_m[pulses] - timing.first_range_m) * timing.samples_per_m
    return np.column_stack([pulses, columns])


def draw_targets(axes: Axes, product: Product, factors: tuple[float, ...]) -> None:
    """``factors`` are the units of the rows' and the columns' axes. The axes' limits are already set."""
    rows, columns = (ruler.axis for ruler in Layer.of(product).rulers)
    (left, right) = axes.get_xlim()
    (bottom, top) = axes.get_ylim()
    repeats = product.kind == "compressed" and product.acquisition.waveform.periodic
    seen = []
    for name, places in zip(chosen_targets(product, ()).values(), target_places(product), strict=False):
        x = columns.at(places[:, 1]) / factors[1]
        y = rows.at(places[:, 0]) / factors[0]
        if repeats:
            x = left + (x - left) % (columns.count * columns.step / factors[1])
        if (inside := (left <= x) & (x <= right) & (bottom <= y) & (y <= top)).any():
            seen.append((name, x[inside], y[inside]))
    if not seen:
        log.warning("No listed target lies in the picture.")
        return
    every_x, every_y = (np.concatenate([one[side] for one in seen]) for side in (1, 2))
    if product.kind in ("ground_image", "radar_image"):
        axes.plot(
            every_x, every_y, "o", color=_COLOUR, markersize=13, markerfacecolor="none", scalex=False, scaley=False
        )
    else:
        axes.plot(every_x, every_y, ".", color=_COLOUR, markersize=1, scalex=False, scaley=False)
    outline = [withStroke(linewidth=2, foreground="black")]
    for name, x, y in seen if len(seen) <= _MOST_NAMES else ():
        label = axes.annotate(printable(name), (x[len(x) // 2], y[len(y) // 2]), (7, 7), textcoords="offset points")
        label.set(color=_COLOUR, fontsize=9, path_effects=outline, clip_on=True, in_layout=False)
