"""`check --plot`: one panel for each kind of evidence. A panel with a finding has a red title."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bisarcli.correct.check.examination import Examination
from bisarcli.correct.check.tracks import roles
from bisarcli.correct.check.tracks.noise import scatter
from bisarcli.correct.doppler.report import strips
from bisarcli.report.canvas import new_figure
from bisarcli.runtime.arrays import Floats

_RANGE_DB = 80  # drawn below the highest power


@dataclass(frozen=True)
class _Panel:
    title: str
    draw: Callable[[Axes, Examination], None]
    codes: set[str]  # of the findings that it is evidence for


def draw_evidence(found: Examination) -> Figure:
    """Return a figure with a panel for each kind of evidence that the examination has."""
    panels = _panels(found)
    codes = [finding["code"] for finding in found.report["findings"]]
    rows = -(-len(panels) // 2)
    figure = new_figure(10, 3 * rows)
    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, 2, number)
        panel.draw(axes, found)
        axes.set_title(panel.title, color="tab:red" if panel.codes & set(codes) else "black")
        axes.grid(alpha=0.3)
        axes.locator_params(axis="x", nbins=6)
        handles, _ = axes.get_legend_handles_labels()
        if handles:
            axes.legend(fontsize="small")
    figure.suptitle(f"Findings: {', '.join(dict.fromkeys(codes))}" if codes else "No finding")
    return figure


def _panels(found: Examination) -> list[_Panel]:
    acquisition = found.product.acquisition
    panels = [
        _Panel("Spectrum", _draw_spectrum, {"dc_offset", "interference", "iq_imbalance"}),
        _Panel("Values of I and Q", _draw_values, {"clipping", "dc_offset"}),
    ]
    if found.power is not None:
        panels.append(_Panel("Power of each pulse", _draw_power, {"stray_pulses", "missing_pulses"}))
    if found.chirp:
        panels.append(_Panel("Range compression", _draw_chirp, {"chirp", "transposed"}))
    if found.centroid:
        panels.append(_Panel("Doppler centroid", _draw_centroid, {"doppler_centroid", "illumination"}))
        panels.append(_Panel("Doppler spectrum", _draw_doppler, {"doppler_bandwidth", "doppler_centroid"}))
    if any(scatter(acquisition, role) for role in roles(acquisition)):
        panels.append(_Panel("Tracks, less a smooth curve", _draw_tracks, {"track"}))
    return panels


def _decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power / (power.max() or 1), 10 ** (-_RANGE_DB / 10))))


def _draw_spectrum(axes: Axes, found: Examination) -> None:
    acquisition = found.product.acquisition
    count = found.lines.shape[1]
    spectra = np.fft.fft(found.lines.astype(complex) * np.hanning(count))
    power = np.fft.fftshift(np.mean(np.abs(spectra) ** 2, axis=0))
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
    masked = np.flatnonzero(~found.product.pulse_ok)
    if masked.size:
        axes.plot(masked, np.full(len(masked), axes.get_ylim()[0]), "|", color="tab:red", label="masked")
    axes.set(xlabel="pulse", ylabel="power (dB)")


def _draw_chirp(axes: Axes, found: Examination) -> None:
    test = found.chirp
    assert test
    reach = 1.5 * max(abs(test.described), abs(test.measured), 20 / test.echoes.band**2)
    dispersions = np.sort(np.append(np.linspace(-reach, reach, 41), [test.described, test.measured]))
    contrasts = np.exp([test.echoes.log_contrast(dispersion) for dispersion in dispersions])
    us_per_unit = 1e6 * test.echoes.band / test.acquisition.timing.sample_rate_hz
    axes.plot(dispersions * us_per_unit, contrasts, label="measured")
    axes.axvline(test.described * us_per_unit, color="grey", linestyle="--", label="described")
    axes.set(xlabel="chirp's length (µs), negative if down", ylabel="contrast")


def _draw_centroid(axes: Axes, found: Examination) -> None:
    assert found.centroid
    listed = strips(found.centroid, "time")
    error_hz = found.centroid.centroid.value - found.centroid.described_hz
    times_s = [strip.place for strip in listed]
    errors_hz = [strip.uncertainty_hz for strip in listed]
    axes.errorbar(times_s, [strip.centroid_hz for strip in listed], errors_hz, fmt="o", markersize=4, label="measured")
    axes.plot(times_s, [strip.fitted_hz - error_hz for strip in listed], "_--", color="grey", label="described")
    axes.set(xlabel="slow time (s)", ylabel="Doppler frequency (Hz)")


def _draw_doppler(axes: Axes, found: Examination) -> None:
    assert found.centroid
    fit = found.centroid.fit
    described_hz = found.centroid.described_hz
    spectrum = fit.spectrum.sum(axis=0)
    half_hz = fit.predicted_bandwidth_hz / 2
    frequencies_hz = found.centroid.centroid.value + fit.prf_hz * (np.arange(len(spectrum)) / len(spectrum) - 0.5)
    axes.plot(frequencies_hz, spectrum / spectrum.max(), label="measured")
    if fit.pointing.antennas:
        axes.axvspan(described_hz - half_hz, described_hz + half_hz, color="tab:orange", alpha=0.15, label="described")
    axes.set(xlabel="Doppler frequency (Hz)", ylabel="power above the floor")


def _draw_tracks(axes: Axes, found: Examination) -> None:
    for role in roles(found.product.acquisition):
        if left := scatter(found.product.acquisition, role):
            axes.plot(left.times_s, 1e3 * left.left_m, ".", markersize=3, label=role)
    axes.set(xlabel="slow time (s)", ylabel="along the line of sight (mm)")
