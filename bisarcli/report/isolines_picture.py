"""`plan --plot`: lines of equal bistatic range and equal Doppler on the ground."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.resolution import range_rate_mps
from bisarcli.geometry.surface import Surface
from bisarcli.report.canvas import new_figure
from bisarcli.runtime.arrays import Floats


def draw_isolines(acquisition: Acquisition) -> Figure:
    """Return a map of the lines of equal bistatic range and equal Doppler, at the reference point's beam centre.

    An image resolves best where the two sets cross squarely.
    """
    point_m = acquisition.illumination.reference_m
    centre_s = acquisition.illumination.apertures(point_m).centres_s
    stations = acquisition.platforms.stations_at(centre_s)
    platforms_m = {"transmitter": stations.transmitter_m, "receiver": stations.receiver_m(stations.range_m(point_m))}
    half_m = _half_width_m(acquisition, list(platforms_m.values()))
    metres, unit = (1000, "km") if half_m > 2000 else (1, "m")
    steps_m = np.linspace(-half_m, half_m, 241)
    points_m = Surface().points(steps_m, steps_m[:, None])
    doppler = -range_rate_mps(acquisition, points_m, centre_s) / acquisition.waveform.wavelength_m
    doppler_unit = "Hz" if acquisition.timing.timed else "cycles a pulse"

    figure = new_figure(7.6, 7.4)
    axes = figure.add_subplot(
        xlabel=f"x ({unit})", ylabel=f"y ({unit})", aspect="equal", title="Iso-range and iso-Doppler lines"
    )
    steps = steps_m / metres
    _draw_lines(axes, steps, stations.range_m(points_m) / metres, f"equal bistatic range ({unit})", "tab:red")
    _draw_lines(axes, steps, doppler, f"equal Doppler ({doppler_unit})", "tab:blue")
    for (role, place_m), marker in zip(platforms_m.items(), "^v", strict=True):
        label = f"{role}, off the picture" if np.abs(place_m[:2]).max() > half_m else role
        axes.plot(place_m[0] / metres, place_m[1] / metres, f"k{marker}", label=label, scalex=False, scaley=False)
    if acquisition.description.targets:
        targets = acquisition.target_positions_m / metres
        axes.plot(targets[:, 0], targets[:, 1], "k+", label="targets")
    axes.set(xlim=steps[[0, -1]], ylim=steps[[0, -1]])
    axes.legend(loc="upper right")
    return figure


def _half_width_m(acquisition: Acquisition, platforms_m: list[Floats]) -> float:
    """Return how far the map reaches from the origin: past the nearer platform, unless the scene would be a dot."""
    half_m = 1.2 * min(float(np.linalg.norm(place_m)) for place_m in platforms_m)
    if scene := acquisition.description.scene:
        scene_m = float(np.abs([scene.x_m, scene.y_m]).max())
        if 0 < 100 * scene_m < half_m:
            half_m = 10 * scene_m
    return max(half_m, 2 * float(np.abs(acquisition.illumination.reference_m).max()))


def _draw_lines(axes: Axes, steps: Floats, values: Floats, label: str, colour: str) -> None:
    """Draw the labelled contours of ``values`` [y, x], unless they are all the same."""
    if np.ptp(values):
        contours = axes.contour(steps, steps, values, 14, colors=colour, linewidths=0.7)
        axes.clabel(contours, fontsize=7)
        axes.plot([], [], color=colour, label=label)  # for the legend
