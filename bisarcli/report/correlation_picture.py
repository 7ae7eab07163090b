"""`correlate --plot`: the reference's spectrum, the leakage before and after cancelling, and each batch's level."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bisarcli.correlate.estimate import Estimate
from bisarcli.correlate.report import what_cancelling_did
from bisarcli.correlate.stage import Correlated
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.statistics import averaged_noise_floor
from bisarcli.report.canvas import new_figure
from bisarcli.report.shading import decibels

_SHADE: dict[str, Any] = {"color": "tab:blue", "alpha": 0.12, "linewidth": 0}


def draw_correlation(result: Correlated) -> Figure:
    """Return a figure of what `correlate` measured, with what it was given in grey and what it left in red."""
    report = result.report
    figure = new_figure(8.4, 8.4)
    spectrum, profile, batches = figure.subplots(3)
    _draw_spectrum(spectrum, result.estimate)
    _draw_profile(profile, result.estimate)
    _draw_batches(batches, result.estimate)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        axes.legend(loc="best")
    figure.suptitle(
        f"Correlated with {report['reference']}\n{report['bandwidth_hz'] / 1e6:.4g} MHz, in batches of "
        f"{report['batch_s'] * 1e3:.3g} ms; cancelling {what_cancelling_did(result.estimate)}"
    )
    return figure


def _draw_spectrum(axes: Axes, found: Estimate) -> None:
    spectrum = found.spectrum
    band = spectrum.band
    axes.plot(spectrum.frequencies_hz / 1e6, decibels(spectrum.density), color="0.5", linewidth=1, label="reference")
    axes.axvspan(*(band.centre_hz + band.width_hz * np.array([-0.5, 0.5])) / 1e6, label="kept", **_SHADE)
    axes.set(xlabel="frequency from the tuner (MHz)", ylabel="density, over the mean (dB)")


def _draw_profile(axes: Axes, found: Estimate) -> None:
    cancelled = found.echoes.cancelled
    floor = max(averaged_noise_floor(cancelled.after.power), 1e-30)
    ranges_km = found.echoes.gates.lags_s * SPEED_OF_LIGHT_MPS / 1e3
    axes.plot(ranges_km, decibels(cancelled.before.power / floor), color="0.5", linewidth=1, label="recorded")
    axes.plot(ranges_km, decibels(cancelled.after.power / floor), color="tab:red", linewidth=1, label="cancelled")
    lags_s = np.array([found.spread.nearest_lag_s, found.spread.farthest_lag_s])
    axes.axvspan(*lags_s * SPEED_OF_LIGHT_MPS / 1e3, label="scene", **_SHADE)
    axes.set(xlabel="bistatic range beyond the direct signal (km)", ylabel="power in a batch (dB)")


def _draw_batches(axes: Axes, found: Estimate) -> None:
    echoes = found.echoes
    usable = echoes.cancelled.usable
    background = echoes.cancelled.after.background
    for values, colour, label in (
        (background, "tab:red", "background"),
        (echoes.correlations.power, "0.3", "reference"),
    ):
        levels_db = decibels(values / max(float(np.median(values[usable])), 1e-30))
        axes.plot(echoes.times_s, np.where(values > 0, levels_db, np.nan), color=colour, linewidth=0.6, label=label)
    if not usable.all():
        axes.plot(echoes.times_s[~usable], np.zeros((~usable).sum()), "x", color="black", label="masked")
    axes.set(xlabel="slow time (s)", ylabel="over its median (dB)")
