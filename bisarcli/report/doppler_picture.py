"""`doppler --plot`: the centroid over range and time, the spectrum about it, and the evidence for its multiple."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bisarcli.correct.doppler.centroid import Centroid
from bisarcli.correct.doppler.report import strips
from bisarcli.report.canvas import new_figure

_SHOWN_PRFS = 8  # on either side of the centroid, at least


def draw_centroid(found: Centroid | None) -> Figure:
    """Return a figure of four panels, or one that only says so if no centroid was ``found``."""
    figure = new_figure(10, 7)
    if found is None:
        figure.suptitle("The Doppler spectrum is flat: no centroid was measured")
        return figure
    panels = figure.subplots(2, 2)
    _draw_strips(panels[0, 0], found, "range", "bistatic range (km)", 1e-3)
    _draw_strips(panels[0, 1], found, "time", "slow time (s)", 1)
    _draw_spectrum(panels[1, 0], found)
    _draw_multiple(panels[1, 1], found)
    for axes in panels.flat:
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    doubt = "" if found.resolved else ", with its multiple of the PRF unresolved"
    figure.suptitle(f"Doppler centroid {found.centroid.value:.4g} ± {found.centroid.uncertainty:.2g} Hz{doubt}")
    return figure


def _draw_strips(axes: Axes, found: Centroid, along: str, label: str, scale: float) -> None:
    listed = strips(found, along)
    places = [strip.place * scale for strip in listed]
    errors_hz = [strip.uncertainty_hz for strip in listed]
    axes.errorbar(places, [strip.centroid_hz for strip in listed], errors_hz, fmt="o", markersize=4, label="measured")
    axes.plot(places, [strip.fitted_hz for strip in listed], label="fitted")
    axes.set(xlabel=label, ylabel="Doppler centroid (Hz)")
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(axis="x", nbins=5)


def _draw_spectrum(axes: Axes, found: Centroid) -> None:
    spectrum = found.fit.spectrum.sum(axis=0)
    centre_hz = found.centroid.value
    frequencies_hz = centre_hz + found.fit.prf_hz * (np.arange(len(spectrum)) / len(spectrum) - 0.5)
    axes.plot(frequencies_hz, spectrum / spectrum.max(), label="measured")
    if found.described.antennas:
        half_hz = found.fit.predicted_bandwidth_hz / 2
        axes.axvspan(centre_hz - half_hz, centre_hz + half_hz, color="tab:orange", alpha=0.15, label="one exposure")
    axes.set(xlabel="Doppler frequency (Hz)", ylabel="power above the floor")


def _draw_multiple(axes: Axes, found: Centroid) -> None:
    prf_hz = found.fit.prf_hz
    walk = found.coarse.walk
    diversity = found.coarse.diversity
    centre = found.centroid.value / prf_hz
    described = found.described_hz / prf_hz
    if walk and walk.correlation.any():
        axes.plot(centre + walk.errors_hz / prf_hz, walk.correlation / walk.correlation.max(), label="range walk")
    if diversity:
        at = centre + diversity.value / prf_hz
        error = diversity.uncertainty / prf_hz
        axes.errorbar(at, 0.5, xerr=error, fmt="s", color="tab:green", label="wavelength diversity")
    axes.axvline(centre, color="tab:orange", label="fitted")
    axes.axvline(described, color="grey", linestyle="--", label="described")
    reach = max(_SHOWN_PRFS, 1.2 * abs(centre - described))
    axes.set(xlabel="Doppler centroid (PRFs)", ylabel="correlation of looks", xlim=(centre - reach, centre + reach))
