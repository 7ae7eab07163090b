"""`measure --plot`: each target's contours and its two cuts."""

import logging
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bisarcli.analysis.points.response import RIDGE_NAMES, MeasuredPoint, Response, Ridge
from bisarcli.report.canvas import new_figure
from bisarcli.report.terminal import printable
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

_MOST_TARGETS = 25
_RIDGE_COLOURS = ("tab:red", "tab:blue")
_CONTOURS_DB = [-30, -25, -20, -15, -10, -6, -3]


def draw_responses(points: Sequence[MeasuredPoint]) -> Figure:
    """Return a figure with a row for each of the first 25 points: its contours, its range cut and its azimuth cut."""
    if len(points) > _MOST_TARGETS:
        log.info("The plot shows the first %d of %d targets.", _MOST_TARGETS, len(points))
    shown = points[:_MOST_TARGETS]
    figure = new_figure(11.5, 3.1 * len(shown))
    panels = figure.subplots(len(shown), 3, squeeze=False)
    for point, row in zip(shown, panels, strict=True):
        _draw_contours(row[0], point.response)
        row[0].set_title(f"{printable(point.name)}: contours to −30 dB", fontsize=10)
        for axes, ridge, name, colour in zip(row[1:], point.response.ridges, RIDGE_NAMES, _RIDGE_COLOURS, strict=True):
            _draw_cut(axes, ridge, name, colour)
    return figure


def _decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power / power.max(), 1e-12)))


def _draw_contours(axes: Axes, response: Response) -> None:
    """Draw a response's contours on the ground, with a line along each ridge."""
    geometry = response.geometry
    reach_m = 0.5 * max(ridge.ideal.distances_m[-1] for ridge in response.ridges)
    steps_m = np.linspace(-reach_m, reach_m, 121)
    offsets = geometry.in_pixels(np.stack(np.meshgrid(steps_m, steps_m), axis=-1))
    # The chip repeats, so only what lies within the cuts' own reach is drawn.
    cut_ends = [geometry.in_pixels(ridge.direction) * np.abs(ridge.cut.distances_m).max() for ridge in response.ridges]
    in_chip = np.all(np.abs(offsets) <= np.abs(cut_ends).max(axis=0) + 1, axis=-1)
    power = np.abs(response.chip.at(response.peak + offsets)) ** 2 * in_chip
    x_m, y_m = response.position_m[:2]
    axes.contour(x_m + steps_m, y_m + steps_m, _decibels(power), _CONTOURS_DB, linewidths=0.7)
    for ridge, colour in zip(response.ridges, _RIDGE_COLOURS, strict=True):
        axes.axline((x_m, y_m), (x_m + ridge.direction[0], y_m + ridge.direction[1]), color=colour, linewidth=0.6)
    axes.set(xlim=x_m + steps_m[[0, -1]], ylim=y_m + steps_m[[0, -1]], xlabel="x (m)", ylabel="y (m)", aspect="equal")


def _draw_cut(axes: Axes, ridge: Ridge, name: str, colour: str) -> None:
    """Draw one ridge's measured power and theory's, each relative to its greatest."""
    axes.plot(ridge.cut.distances_m, _decibels(ridge.cut.power), color=colour, label="measured")
    axes.plot(ridge.ideal.distances_m, _decibels(ridge.ideal.power), "k:", linewidth=1, label="theory")
    floor_db = min(-40, (ridge.ideal.figures.pslr_db or 0) - 20)
    axes.set(ylim=(floor_db, 2), xlabel=f"along the {name} ridge (m)", ylabel="power (dB)")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right", fontsize=8)
