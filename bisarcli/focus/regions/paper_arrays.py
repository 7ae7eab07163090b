"""A region's way into a paper's algorithm as a plain array, and back out of it as a patch of the image."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.dsp.fourier import fast_length, pad_spectrum
from bisarcli.focus.regions.axes import ImageAxes, doppler_margin_hz
from bisarcli.focus.regions.echoes import Echoes, SlowTime
from bisarcli.focus.regions.histories import Histories
from bisarcli.focus.regions.mosaic import blocks
from bisarcli.focus.regions.patch import Patch, Places
from bisarcli.geometry.grid import Axis
from bisarcli.kernels.interpolate import BAND
from bisarcli.papers.signals import SINC_BAND, SINC_TAPS, Signal
from bisarcli.product.model import Region
from bisarcli.runtime import resources
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers

_USUAL_PIXELS = 2_000_000  # in a strip
_OVERLAPS = 3  # a narrower strip would spend much of its time on them
_COPIES = 30  # of a strip, that a paper's algorithm holds: a few arrays, each oversampled both ways


def strips(axes: ImageAxes, time_parts: int, overlap_m: float = 0.0) -> list[Region]:
    """The image in so many parts along the track, each cut in range. A strip reads ``overlap_m`` beyond its gates."""
    rows = axes.shape[0] / time_parts + axes.exposure_rows
    wanted = max(_USUAL_PIXELS, _OVERLAPS * rows * overlap_m / axes.frame.range.step)
    return blocks(axes, time_parts, int(min(wanted, resources.memory_bytes() / (_COPIES * SAMPLE_BYTES))))


@dataclass(frozen=True)
class Placing:
    """Where a paper's algorithm leaves the pixels at NODES. The papers leave registration and phase undone."""

    focus_s: Floats
    focus_m: Floats
    cycles: Floats  # the phase that takes a pixel from there to the image
    wavenumbers: Floats  # [pixel, ...]: its spectrum across the gates, in cycles a metre
    doppler_hz: Floats  # [pixel, ...]: and along them
    peaks: Floats  # what a unit echo comes to, through a filter of unit magnitude


def stationary_phase_peaks(histories: Histories, doppler_hz: Floats) -> Floats:
    """The integral of each pixel's spectrum, from its Doppler frequency [pixel, time]."""
    return np.asarray(np.sqrt(np.abs(np.diff(doppler_hz) * np.diff(histories.times_s))).sum(axis=1))


def slow_time(echoes: Echoes, histories: Histories, placing: Placing, doppler_hz: Floats, reach: int) -> SlowTime:
    """A period with room for these Doppler frequencies, and for a filter that passes them all."""
    band_hz = float(np.ptp(histories.rates_mps, axis=1).min()) / histories.wavelength_m
    length_s = histories.length_s
    widest_hz = np.ptp(placing.doppler_hz, axis=1).max()
    margin_hz = max(doppler_margin_hz(band_hz, length_s), (widest_hz / BAND - np.ptp(doppler_hz)) / 2)
    span_hz = (doppler_hz.min() - margin_hz, doppler_hz.max() + margin_hz)
    times_s = histories.times_s
    overhang_s = length_s * (np.ptp(span_hz) / band_hz - 1) + 2 * reach / band_hz
    period_s = max(np.ptp(times_s), np.ptp(times_s - placing.focus_s[:, None])) + overhang_s
    return echoes.slow_time((times_s.min() + times_s.max()) / 2, float(period_s), span_hz)


def read_spectrum(
    echoes: Echoes, slow: SlowTime, ranges_m: Floats, placing: Placing, reach: int, least_m: float
) -> tuple[Complexes, Axis]:
    """The echoes around these ranges as [Doppler, range frequency], and their gates, which span at least ``least_m``.

    The gates are fine enough for the papers' interpolators, and for the focused pixels' spectra.
    """
    samples_per_m = echoes.profiles.samples_per_m
    band = echoes.profiles.band
    spare_m = (reach + SINC_TAPS) / (samples_per_m * band)
    span_m = ranges_m.min() - spare_m, ranges_m.max() + spare_m
    least = (least_m + 4 * spare_m) * samples_per_m + 4 * echoes.guard
    spectra, recorded, first_m = echoes.range_spectra(slow, span_m, least_length=least)
    spectra[: recorded.start] = spectra[recorded.stop :] = 0
    period_m = spectra.shape[1] / samples_per_m
    needed = max(samples_per_m * band / SINC_BAND, np.ptp(placing.wavenumbers, axis=1).max() / BAND)
    count = fast_length(period_m * max(samples_per_m, needed))
    spectrum = scipy.fft.fft(spectra, axis=0, norm="forward", overwrite_x=True)[slow.bins.values() % slow.pulses]
    return pad_spectrum(spectrum / spectra.shape[1], count), Axis(first_m, period_m / count, count)


def signal_of(spectrum: Complexes, slow: SlowTime, centre_s: float, ranges_m: Floats, histories: Histories) -> Signal:
    """With η counted from ``centre_s``."""
    samples = scipy.fft.ifft2(spectrum, norm="forward", overwrite_x=True)
    middle_hz = (slow.doppler_hz.first + slow.doppler_hz.last) / 2
    walk_mps = histories.frame.coordinates.walk.rate_mps
    return Signal(
        samples, slow.times_s.values()[:, None] - centre_s, ranges_m, histories.wavelength_m, middle_hz, walk_mps
    )


def patch_of(image: Complexes, slow: SlowTime, gates: Axis, placing: Placing, pulses: float, reach: int) -> Patch:
    """From a paper's image [η, gate], which is periodic both ways. A unit echo comes to ``pulses``."""
    rows, times = _around(Axis(slow.start_s, 1 / slow.rate_hz, len(image)), placing.focus_s, reach)
    columns, gates = _around(gates, placing.focus_m, reach)
    samples = np.ascontiguousarray(image[np.ix_(rows, columns)].T)
    at_gate = gates.index(placing.focus_m)
    at_time = times.index(placing.focus_s)
    terms = np.polynomial.polynomial.polyvander2d(at_gate / gates.count, at_time / times.count, [2, 2])
    gains = np.linalg.lstsq(terms, pulses / placing.peaks)[0].reshape(3, 3)
    down, across = (np.vander(np.arange(count) / count, 3, increasing=True) for count in samples.shape)
    samples *= down @ gains @ across.T
    per_gate, per_time = ((one.min(axis=1) + one.max(axis=1)) / 2 for one in (placing.wavenumbers, placing.doppler_hz))
    return Patch(samples, Places(at_gate, at_time, placing.cycles, per_gate * gates.step, per_time * times.step))


def _around(axis: Axis, wanted: Floats, reach: int) -> tuple[Integers, Axis]:
    """The indices, and the axis, of the part of a periodic axis that an interpolator needs for these values."""
    first = math.floor(axis.index(wanted).min()) - reach
    last = math.ceil(axis.index(wanted).max()) + reach
    return np.arange(first, last + 1) % axis.count, Axis(axis.first + first * axis.step, axis.step, last + 1 - first)


def fit_each(shapes: Floats, values: Floats) -> tuple[Floats, Floats]:
    """How much of each pixel's ``shapes`` [pixel, time, shape] its ``values`` hold, and what those leave."""
    means = values.mean(axis=1, keepdims=True)  # the first shape is a constant, and the phases are large
    amounts = (np.linalg.pinv(shapes) @ (values - means)[..., None])[..., 0]
    left = values - means - (shapes @ amounts[..., None])[..., 0]
    amounts[:, :1] += means
    return amounts, left
