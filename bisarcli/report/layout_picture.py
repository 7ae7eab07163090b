"""A picture of the geometry: the tracks and the scene, from above at each scale that matters, and in perspective."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bisarcli.geometry.resolution import at_origin
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.report.canvas import new_figure
from bisarcli.runtime.arrays import Floats

_STYLES = {"transmitter": ("tab:red", "^"), "receiver": ("tab:blue", "v"), "radar": ("tab:red", "^")}
_CLOSER = 6  # a part of the layout gets a panel of its own if it is this many times smaller than the last
_MOST_POINTS = 2000


@dataclass(frozen=True)
class _Layout:
    """The tracks and the scene that the picture shows. Points are [point, xyz] in metres."""

    paths_m: dict[str, Floats]  # by role, the farthest first
    reference_m: Floats
    targets_m: Floats
    outline_m: Floats  # of the image or the scene, or empty
    outline_name: str

    @classmethod
    def of(cls, product: Product) -> "_Layout":
        acquisition = product.acquisition
        description = product.acquisition.description
        times_s = acquisition.timing.pulse_times_s
        reference_m = acquisition.illumination.reference_m
        times_s = times_s[np.linspace(0, len(times_s) - 1, min(len(times_s), _MOST_POINTS)).astype(int)]
        tracks = acquisition.platforms.tracks
        if not description.receiver:
            tracks = {"radar": tracks["transmitter"]}
        paths = [(role, track.position(times_s)) for role, track in tracks.items()]
        paths.sort(key=lambda pair: -float(np.linalg.norm(pair[1] - reference_m, axis=1).mean()))
        outline_m: Floats = np.zeros((0, 3))
        name = "scene"
        if product.kind == "ground_image":
            x = product.grid.x
            y = product.grid.y
            outline_m = _outline_m(product.surface, (x.first, x.last), (y.first, y.last))
            name = "image"
        elif description.scene:
            outline_m = _outline_m(Surface(), description.scene.x_m, description.scene.y_m)
        return cls(dict(paths), reference_m, acquisition.target_positions_m, outline_m, name)

    def points_m(self, roles: list[str]) -> Floats:
        """Return the points of the scene and of the platforms in ``roles``."""
        return np.vstack([self.reference_m, self.targets_m, self.outline_m, *(self.paths_m[role] for role in roles)])

    def size_m(self, roles: list[str]) -> float:
        return float(np.ptp(self.points_m(roles), axis=0).max())

    def scales(self) -> list[list[str]]:
        """Return the platforms within each view from above: all, the nearer one alone, and none, as far as needed."""
        roles = list(self.paths_m)
        views = [roles]
        for left_out in range(1, len(roles) + 1):
            if 0 < _CLOSER * self.size_m(roles[left_out:]) < self.size_m(views[-1]):
                views.append(roles[left_out:])
        return views


def _outline_m(surface: Surface, x_m: tuple[float, float], y_m: tuple[float, float]) -> Floats:
    """Return the corners of a rectangle on a surface, with the first repeated at the end."""
    return surface.points(np.array(x_m)[[0, 1, 1, 0, 0]], np.array(y_m)[[0, 0, 1, 1, 0]])


def draw_layout(product: Product, title: str | None) -> Figure:
    """Return a figure of a product's tracks and scene: up to three views from above, and one in perspective."""
    layout = _Layout.of(product)
    facts = at_origin(product.acquisition)
    views = layout.scales()
    rows, columns = (2, 2) if len(views) == 3 else (1, len(views) + 1)
    width_in = 5.2 * columns
    height_in = 5.0 * rows + 0.9
    figure = new_figure(width_in, height_in)
    figure.set_layout_engine("none")  # which misjudges square panels
    left = 0.85 / width_in
    right = 1 - 0.5 / width_in
    bottom = 1.2 / height_in
    top = 1 - 0.85 / height_in
    panels = figure.add_gridspec(
        rows, columns, left=left, right=right, bottom=bottom, top=top, wspace=0.26, hspace=0.26
    )
    for number, roles in enumerate(views):
        if number == 0:
            name = "From above"
        elif roles:
            name = f"The {roles[0]} and the scene"
        else:
            name = "The scene"
        plan = figure.add_subplot(panels[number], title=name, box_aspect=1)
        _draw(plan, layout, roles, dimensions=2)
        plan.grid(alpha=0.3)
        if number == 0:
            figure.legend(loc="lower center", ncols=2, frameon=False)
    perspective: Any = figure.add_subplot(panels[len(views)], projection="3d", title="In perspective")
    with_platforms = [roles for roles in views if roles]
    _draw(perspective, layout, with_platforms[-1], dimensions=3)
    perspective.set_box_aspect(None, zoom=0.95)
    perspective.tick_params(labelsize=8)
    place = "in the scene" if "x_m" in facts else "at the origin"
    title = title or f"Geometry: a bistatic angle of {facts['bistatic_angle_deg']:.1f}° {place}"
    figure.suptitle(title, y=1 - 0.15 / height_in)
    return figure


def _draw(axes: Any, layout: _Layout, roles: list[str], dimensions: int) -> None:
    """Draw the scene and the platforms in ``roles``, and only the line of sight to any other platform."""
    held_m = layout.points_m(roles)
    size_m = layout.size_m(roles) or 1.0
    metres, unit = (1000, "km") if size_m > 2000 else (1, "m")

    def plot(points_m: Floats, style: str, **options: Any) -> None:
        coordinates = points_m[:, :dimensions].T / metres
        axes.plot(*coordinates, style, **options)

    for role, path_m in layout.paths_m.items():
        colour, marker = _STYLES[role]
        sight_m = path_m[len(path_m) // 2] - layout.reference_m
        range_m = float(np.linalg.norm(sight_m))
        if role in roles:
            plot(path_m, ".", color=colour, markersize=3)
            away = f"{range_m / 1000:,.1f} km" if range_m > 2000 else f"{range_m:,.4g} m"
            moves = np.ptp(path_m, axis=0).any()
            where = f"about {away} away, marked at the last pulse" if moves else f"fixed, {away} away"
            plot(path_m[-1:], marker, color=colour, label=f"{role}, {where}")
        elif dimensions == 3:  # where nothing clips a line
            sight_m = sight_m * 0.4 * size_m / range_m
            held_m = np.vstack([held_m, layout.reference_m + sight_m])
            x, y, z = held_m[-1] / metres
            axes.text(x, y, z, f"to the {role}", color=colour, fontsize=8, ha="center", va="bottom")
        plot(layout.reference_m + np.outer([0, 1], sight_m), ":", color=colour, linewidth=1)
    if len(layout.outline_m):
        plot(layout.outline_m, "-", color="tab:green", linewidth=1, label=layout.outline_name)
    if len(layout.targets_m):
        plot(layout.targets_m, "k+", label="targets")
    _set_limits(axes, held_m / metres, 0.1 * size_m / metres, unit, dimensions)


def _set_limits(axes: Any, points: Floats, least_span: float, unit: str, dimensions: int) -> None:
    """Label the axes, and limit them to hold ``points`` [point, xyz], with x and y on one scale."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    halves = np.full(3, 0.56 * max((high - low)[:2].max(), least_span))
    halves[2] = 0.52 * max(high[2] - low[2], least_span)
    for side, middle, half in zip("xyz"[:dimensions], (low + high) / 2, halves, strict=False):
        axes.set(**{f"{side}lim": (middle - half, middle + half), f"{side}label": f"{side} ({unit})"})
        getattr(axes, f"{side}axis").set_major_locator(MaxNLocator(6 if dimensions == 2 else 4, steps=[1, 2, 5, 10]))
