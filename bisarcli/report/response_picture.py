"""`measure --plot`: each target's contours and its two cuts."""

import logging
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bisarcli.analysis.points.measure import Finding
from bisarcli.analysis.points.response import Response, Ridge
from bisarcli.report.canvas import new_figure
from bisarcli.report.tables import printable
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

_MOST_TARGETS = 25
_RIDGES = (("range", "tab:red"), ("azimuth", "tab:blue"))


def draw_responses(findings: Sequence[Finding]) -> Figure:
    if len(findings) > _MOST_TARGETS:
        log.info("The plot shows the first %d of %d targets.", _MOST_TARGETS, len(findings))
    shown = findings[:_MOST_TARGETS]
    figure = new_figure(11.5, 3.1 * len(shown))
    for finding, (contours, *cuts) in zip(shown, figure.subplots(len(shown), 3, squeeze=False), strict=True):
        draw_contours(contours, finding.response)
        contours.set_title(f"{printable(finding.name)}: contours to −30 dB", fontsize=10)
        for axes, ridge, (name, colour) in zip(cuts, finding.response.ridges, _RIDGES, strict=True):
            draw_cut(axes, ridge, name, colour)
    return figure


def _decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power / power.max(), 1e-12)))


def draw_contours(axes: Axes, response: Response) -> None:
    reach_m = 0.5 * max(ridge.ideal.distances_m[-1] for ridge in response.ridges)
    steps_m = np.linspace(-reach_m, reach_m, 121)
    offsets = np.stack(np.meshgrid(steps_m, steps_m), axis=-1) @ response.site.slopes[:2].T
    # The chip repeats, so only what lies within the cuts' own reach is drawn.
    held = np.max(
        [
            np.abs(ridge.direction @ response.site.slopes[:2].T) * np.abs(ridge.cut.distances_m).max()
            for ridge in response.ridges
        ],
        axis=0,
    )
    power = np.abs(response.chip.at(response.peak + offsets)) ** 2 * np.all(np.abs(offsets) <= held + 1, axis=-1)
    x_m, y_m = response.position_m[:2]
    axes.contour(x_m + steps_m, y_m + steps_m, _decibels(power), [-30, -25, -20, -15, -10, -6, -3], linewidths=0.7)
    for ridge, (_, colour) in zip(response.ridges, _RIDGES, strict=True):
        axes.axline((x_m, y_m), (x_m + ridge.direction[0], y_m + ridge.direction[1]), color=colour, linewidth=0.6)
    axes.set(xlim=x_m + steps_m[[0, -1]], ylim=y_m + steps_m[[0, -1]], xlabel="x (m)", ylabel="y (m)", aspect="equal")


def draw_cut(axes: Axes, ridge: Ridge, name: str, colour: str) -> None:
    axes.plot(ridge.cut.distances_m, _decibels(ridge.cut.power), color=colour, label="measured")
    axes.plot(ridge.ideal.distances_m, _decibels(ridge.ideal.power), "k:", linewidth=1, label="theory")
    floor_db = min(-40, (ridge.ideal.figures.pslr_db or 0) - 20)
    axes.set(ylim=(floor_db, 2), xlabel=f"along the {name} ridge (m)", ylabel="power (dB)")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right", fontsize=8)
