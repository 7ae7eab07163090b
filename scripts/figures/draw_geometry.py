"""Draw the manual's figure of the geometry: ``python scripts/figures/draw_geometry.py docs/pictures/geometry.png``."""

import sys
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from bisarcli.geometry.delay import ORIGIN, unit
from bisarcli.runtime.arrays import Floats

# A sketch in arbitrary units. The target's beam centre time is 0, and its exposure lasts from −1 to 1.
TARGET = np.array([1.6, 1.5, 0])
TRANSMITTER = np.array([-5.0, -1.5, 4.6])
TRANSMITTER_VELOCITY = np.array([0, 1.7, 0])
RECEIVER = np.array([4.6, -2.6, 4.6])
RECEIVER_VELOCITY = np.array([1.2, 0.5, 0])
PAGE = np.array([[1, 0], [0.5, 0.42], [0, 1]])  # where a step along x, y or z goes on the page
RED = "#c0392b"
BLUE = "#1f6fb2"
GREY = "#666666"
LIT = "#f7d774"


def line(axes: Axes, points: Any, colour: str, **style: Any) -> None:
    """Draw a line through points [point, xyz], projected onto the page."""
    across, up = (np.array(points) @ PAGE).T
    style.setdefault("linewidth", 1.1)
    axes.plot(across, up, color=colour, **style)


def arrow(axes: Axes, start: Floats, end: Floats, colour: str) -> None:
    """Draw an arrow between two points (xyz), and widen the axes to hold it."""
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", tuple(end @ PAGE), tuple(start @ PAGE), arrowprops=style)
    axes.update_datalim([start @ PAGE, end @ PAGE])


def label(axes: Axes, point: Floats, text: str, shift: tuple[float, float], colour: str = "black") -> None:
    """Write text beside a point (xyz). ``shift`` goes from there to the text's centre, in typographic points."""
    axes.annotate(text, tuple(point @ PAGE), shift, textcoords="offset points", ha="center", va="center", color=colour)


def angle(axes: Axes, corner: Floats, first: Floats, second: Floats, radius: float) -> Floats:
    """Mark the angle between two directions, and return the arc's middle."""
    arc = corner + radius * unit(np.linspace(unit(first), unit(second), 21))
    line(axes, arc, "black", linewidth=0.8)
    return np.asarray(arc[10])


def draw_platform(axes: Axes, place: Floats, velocity: Floats, colour: str) -> None:
    """Draw a platform at ``place``, with its track, the part of that which lights the target, and its height."""
    line(axes, [place - velocity, place + velocity], LIT, linewidth=7, solid_capstyle="butt")
    arrow(axes, place - 1.4 * velocity, place + 1.7 * velocity, colour)
    line(axes, [place, place * [1, 1, 0]], GREY, linestyle=":", linewidth=0.8)
    line(axes, [place], colour, marker="o")


def draw_scene(axes: Axes) -> None:
    """Draw the left panel: the ground, both platforms, their slant ranges to the target, and the angles."""
    ground = np.array([[-5.8, -3.2, 0], [5.4, -3.2, 0], [5.4, 3.2, 0], [-5.8, 3.2, 0]])
    across, up = (ground @ PAGE).T
    axes.fill(across, up, color="#eef1ea")
    for name, step in zip("xyz", np.diag([0.9, 1.5, 0.9]), strict=True):
        arrow(axes, ORIGIN, step, GREY)
        label(axes, 1.22 * step, name, (0, 0), GREY)
    label(axes, ORIGIN, "origin", (-10, -9), GREY)

    draw_platform(axes, TRANSMITTER, TRANSMITTER_VELOCITY, RED)
    draw_platform(axes, RECEIVER, RECEIVER_VELOCITY, BLUE)
    label(axes, TRANSMITTER, "transmitter,\nat $t$", (-42, 18), RED)
    label(axes, RECEIVER, r"receiver, at $t + \tau$", (-8, 24), BLUE)
    arrow(axes, TRANSMITTER, TARGET, RED)
    arrow(axes, TARGET, RECEIVER, BLUE)
    label(axes, (TRANSMITTER + TARGET) / 2, "slant range $R_T$", (26, 16), RED)
    label(axes, (RECEIVER + TARGET) / 2, "slant range $R_R$", (52, 8), BLUE)
    line(axes, [TARGET], "black", marker="o")
    label(axes, TARGET, "target $P$", (4, -13))

    between = angle(axes, TARGET, TRANSMITTER - TARGET, RECEIVER - TARGET, 1.7)
    label(axes, between, "bistatic\nangle", (-4, 16))
    sight = TARGET - TRANSMITTER
    heading = unit(TRANSMITTER_VELOCITY)
    broadside = unit(sight - (sight @ heading) * heading)
    line(axes, [TRANSMITTER, TRANSMITTER + 3 * broadside], GREY, linestyle="--", linewidth=0.8)
    label(axes, TRANSMITTER + 3 * broadside, "broadside", (-14, -7), GREY)
    label(axes, angle(axes, TRANSMITTER, broadside, sight, 1.7), r"squint $\theta_T$", (26, 14))
    axes.set(aspect="equal", title="The platforms at $P$'s beam centre time")
    axes.set_axis_off()


def range_history(times: Floats) -> Floats:
    """Return the target's bistatic range at some slow times, in the sketch's units."""
    platforms = (TRANSMITTER, TRANSMITTER_VELOCITY), (RECEIVER, RECEIVER_VELOCITY)
    slant_ranges = [np.linalg.norm(place + np.outer(times, velocity) - TARGET, axis=1) for place, velocity in platforms]
    return np.asarray(sum(slant_ranges))


def draw_history(axes: Axes) -> None:
    """Draw the right panel: the target's range history, parted into its walk and its curvature."""
    times = np.linspace(-1.3, 1.3, 27)
    before, centre, after, last = range_history(np.array([-1e-3, 0, 1e-3, 1]))
    rate = (after - before) / 2e-3
    axes.axvspan(-1, 1, color=LIT, alpha=0.45, linewidth=0, label="exposure")
    axes.plot(times, range_history(times), color="black", label="range history")
    axes.plot(times, centre + rate * times, "--", color=GREY, label="range walk")
    axes.plot([1, 1], [centre + rate, last], color=RED, linewidth=2, label="range curvature")
    axes.plot(0, centre, "ko")
    axes.set_xticks([0], ["beam centre"])
    axes.set(yticks=[], xlabel="slow time $t$", ylabel=r"bistatic range $c\tau = R_T + R_R$", title="$P$'s echo")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="upper right", framealpha=1)


def main(output: str) -> None:
    """Write the figure to ``output`` as a 128-colour PNG."""
    figure = Figure(figsize=(9.6, 3.4), dpi=110, layout="constrained")
    scene, history = figure.subplots(1, 2, width_ratios=[2, 1])
    draw_scene(scene)
    draw_history(history)
    drawn = BytesIO()
    figure.savefig(drawn, format="png")
    Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(output, optimize=True)


if __name__ == "__main__":
    main(sys.argv[1])
