"""`clean --plot`: a recording's spectrum and power, before and after."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from matplotlib.figure import Figure

from bisarcli.correct.clean.lines import Lines
from bisarcli.product.model import Deferred, Product
from bisarcli.report.canvas import new_figure
from bisarcli.runtime.arrays import Floats

_MOST_BINS = 2048
_DEPTH = 1e-12  # the lowest power drawn, against the highest


@dataclass(frozen=True)
class _Levels:
    spectrum: Floats  # [bin]
    power: Floats  # [line]; NaN for a masked pulse


def draw_cleaning(recorded: Product, cleaned: Product) -> Figure:
    """Return a figure of the mean spectrum and of each line's power, in a product before and after `clean`."""
    figure = new_figure(8.4, 6.4)
    lines = Lines(recorded)
    across, along = figure.subplots(2)
    history = recorded.kind == "phase_history"
    for product, label, colour in ((recorded, "recorded", "tab:red"), (cleaned, "cleaned", "tab:blue")):
        levels = _measure(product)
        bins = np.fft.fftshift(np.fft.fftfreq(len(levels.spectrum), 1 if history else 1e6 / lines.sample_rate_hz))
        places = np.arange(lines.count) * (lines.length / lines.sample_rate_hz if lines.stream else 1)
        across.plot(bins, _decibels(levels.spectrum), color=colour, linewidth=0.8, label=label)
        along.plot(places, _decibels(levels.power), color=colour, linewidth=0.8)
    across.set(xlabel="cycles per frequency step" if history else "frequency (MHz)", ylabel="mean spectrum (dB)")
    along.set(xlabel="time from the first sample (s)" if lines.stream else "pulse", ylabel="mean power (dB)")
    for axes in (across, along):
        axes.grid(alpha=0.3)
    across.legend()
    figure.suptitle("What clean removed")
    return figure


def _measure(product: Product) -> _Levels:
    lines = Lines(product)
    bins = min(lines.length, _MOST_BINS)
    window = np.hanning(bins + 2)[1:-1].astype(np.float32)
    spectrum = np.zeros(bins)
    power = []
    count = 0
    data = product.data
    for span in lines.blocks():
        region = lines.region(span)
        block = lines.cut(span, data.compute((region,)) if isinstance(data, Deferred) else data[region])
        segments = block.samples[:, : lines.length // bins * bins].reshape(-1, bins)
        spectrum += (np.abs(scipy.fft.fft(segments * window)) ** 2).sum(axis=0)
        count += len(segments)
        present = (~block.missing).sum(axis=1)
        power.append((np.abs(block.samples) ** 2).sum(axis=1) / np.where(present, present, np.nan))
    return _Levels(np.fft.fftshift(spectrum) / (count * (window**2).sum()), np.concatenate(power))


def _decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, _DEPTH * np.nan_to_num(power).max() + 1e-30)))
