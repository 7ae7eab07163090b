"""`calibrate --plot`: how well each time offset focuses, and the phase that is left at each point."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bisarcli.correct.calibrate.fit.estimate import Estimate
from bisarcli.correct.calibrate.search.scan import Scan
from bisarcli.correct.calibrate.stage import Calibrated
from bisarcli.correct.calibrate.unknowns import SHIFT
from bisarcli.report.canvas import new_figure

_SHOWN_POINTS = 4


def draw_calibration(found: Calibrated) -> Figure:
    """Draw the level of each time offset, if a log was searched, and the phase history of the brightest points."""
    searched = bool(found.scan.logs.roles)
    figure = new_figure(9 if searched else 5, 3.6)
    panels = figure.subplots(1, 2 if searched else 1, squeeze=False)[0]
    if searched:
        _draw_scan(panels[0], found.scan, found.fit)
    _draw_phases(panels[-1], found.fit)
    for axes in panels:
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    return figure


def _draw_scan(axes: Axes, scan: Scan, fit: Estimate) -> None:
    role = scan.logs.roles[0]
    described_s = scan.logs.offset_s(role, 0.0)
    fitted_s = described_s + fit.values[SHIFT]
    axes.plot(described_s + scan.shifts_s, scan.levels_db, linewidth=0.8)
    axes.plot(fitted_s, scan.best_db + 0.3, "v", color="tab:orange", label=f"fitted, {fitted_s:.4f} s")
    axes.axhline(scan.chance_db, color="grey", linestyle="--", label="chance")
    level = "the surveyed points' level" if fit.surveyed else "the scatterers' focus"
    axes.set(xlabel=f"the {role}'s time offset (s)", ylabel=f"{level} (dB)", title="The search")


def _draw_phases(axes: Axes, fit: Estimate) -> None:
    for point in np.argsort(-np.abs(fit.pixels))[:_SHOWN_POINTS]:
        history = fit.histories[point] * fit.pixels[point].conj()
        sizes = 12 * (np.abs(history) / (np.abs(history).max() + 1e-30)) ** 2
        x_m, y_m, _ = fit.points_m[point]
        label = f"({x_m:.2f}, {y_m:.2f}) m"
        axes.scatter(fit.chips.times_s[point], np.degrees(np.angle(history)), sizes, linewidths=0, label=label)
    axes.set(xlabel="slow time (s)", ylabel="phase (degrees)", ylim=(-180, 180), title="What is left, by strength")
