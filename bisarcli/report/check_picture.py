"""`check --plot`: one panel for each kind of evidence. A panel with a finding has a red title."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bisarcli.correct.check.stage import Examination
from bisarcli.correct.check.tracks import roles, scatter
from bisarcli.correct.doppler.account import strips
from bisarcli.report.canvas import new_figure
from bisarcli.runtime.arrays import Floats

_RANGE_DB = 80


def draw_evidence(found: Examination) -> Figure:
    acquisition = found.product.acquisition
    logged = any(scatter(acquisition, role) for role in roles(acquisition))
    every: list[tuple[str, object, Callable[[Axes, Examination], None], set[str]]] = [
        ("Spectrum", True, _draw_spectrum, {"dc_offset", "interference", "iq_imbalance"}),
        ("Values of I and Q", True, _draw_values, {"clipping", "dc_offset"}),
        ("Power of each pulse", found.power is not None, _draw_power, {"stray_pulses", "missing_pulses"}),
        ("Range compression", found.chirp, _draw_chirp, {"chirp", "transposed"}),
        ("Doppler centroid", found.centroid, _draw_centroid, {"doppler_centroid", "illumination"}),
        ("Doppler spectrum", found.centroid, _draw_doppler, {"doppler_bandwidth", "doppler_centroid"}),
        ("Tracks, less a smooth curve", logged, _draw_tracks, {"track"}),
    ]
    panels = [panel for panel in every if panel[1]]
    codes = [one["code"] for one in found.report["findings"]]
    rows = -(-len(panels) // 2)
    figure = new_figure(10, 3 * rows)
    for number, (title, _, draw, shown) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, 2, number)
        draw(axes, found)
        axes.set_title(title, color="tab:red" if shown & set(codes) else "black")
        axes.grid(alpha=0.3)
        axes.locator_params(axis="x", nbins=6)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small")
    figure.suptitle(f"Findings: {', '.join(dict.fromkeys(codes))}" if codes else "No finding")
    return figure


def _decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power / (power.max() or 1), 10 ** (-_RANGE_DB / 10))))


def _draw_spectrum(axes: Axes, found: Examination) -> None:
    acquisition = found.product.acquisition
    count = found.lines.shape[1]
    power = np.fft.fftshift(np.mean(np.abs(np.fft.fft(found.lines.astype(complex) * np.hanning(count))) ** 2, axis=0))
    history = found.product.kind == "phase_history"
    scale = 1 if history else acquisition.timing.sample_rate_hz / 1e6
    axes.plot(np.fft.fftshift(np.fft.fftfreq(count)) * scale, _decibels(power), linewidth=0.8)
    if found.chirp:
        half = found.chirp.echoes.band * scale / 2
        axes.axvspan(-half, half, color="tab:orange", alpha=0.15, label="described band")
    axes.set(xlabel="delay (periods)" if history else "frequency (MHz)", ylabel="power (dB)")


def _draw_values(axes: Axes, found: Examination) -> None:
    values = found.lines[found.lines != 0]
    for name, part in (("I", values.real), ("Q", values.imag)):
        axes.hist(part.astype(float), 101, histtype="step", label=name)
    axes.set(xlabel="value", ylabel="samples")


def _draw_power(axes: Axes, found: Examination) -> None:
    assert found.power is not None
    axes.plot(np.where(found.power > 0, _decibels(found.power), np.nan), linewidth=0.8)
    if (masked := np.flatnonzero(~found.product.pulse_ok)).size:
        axes.plot(masked, np.full(len(masked), axes.get_ylim()[0]), "|", color="tab:red", label="masked")
    axes.set(xlabel="pulse", ylabel="power (dB)")


def _draw_chirp(axes: Axes, found: Examination) -> None:
    test = found.chirp
    assert test
    reach = 1.5 * max(abs(test.described), abs(test.measured), 20 / test.echoes.band**2)
    delays = np.sort([*np.linspace(-reach, reach, 41), test.described, test.measured])
    us = 1e6 * test.echoes.band / test.acquisition.timing.sample_rate_hz
    axes.plot(delays * us, np.exp([test.echoes.score(delay) for delay in delays]), label="measured")
    axes.axvline(test.described * us, color="grey", linestyle="--", label="described")
    axes.set(xlabel="chirp's length (µs), negative if down", ylabel="contrast")


def _draw_centroid(axes: Axes, found: Examination) -> None:
    assert found.centroid
    listed = strips(found.centroid, "time")
    error_hz = found.centroid.centroid.value - found.centroid.described_hz
    times_s = [one.place for one in listed]
    errors_hz = [one.uncertainty_hz for one in listed]
    axes.errorbar(times_s, [one.centroid_hz for one in listed], errors_hz, fmt="o", markersize=4, label="measured")
    axes.plot(times_s, [one.fitted_hz - error_hz for one in listed], "_--", color="grey", label="described")
    axes.set(xlabel="slow time (s)", ylabel="Doppler frequency (Hz)")


def _draw_doppler(axes: Axes, found: Examination) -> None:
    assert found.centroid
    fit = found.centroid.fit
    described_hz = found.centroid.described_hz
    spectrum = fit.spectrum.sum(axis=0)
    half_hz = fit.predicted_bandwidth_hz / 2
    frequencies_hz = found.centroid.centroid.value + fit.prf_hz * (np.arange(len(spectrum)) / len(spectrum) - 0.5)
    axes.plot(frequencies_hz, spectrum / spectrum.max(), label="measured")
    if fit.aim.antennas:
        axes.axvspan(described_hz - half_hz, described_hz + half_hz, color="tab:orange", alpha=0.15, label="described")
    axes.set(xlabel="Doppler frequency (Hz)", ylabel="power above the floor")


def _draw_tracks(axes: Axes, found: Examination) -> None:
    for role in roles(found.product.acquisition):
        if left := scatter(found.product.acquisition, role):
            axes.plot(left.times_s, 1e3 * left.left_m, ".", markersize=3, label=role)
    axes.set(xlabel="slow time (s)", ylabel="along the line of sight (mm)")
