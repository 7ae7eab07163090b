"""A region's way into a paper's algorithm as a plain array, and back out of it as a patch of the image."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.polynomial.polynomial import polyvander, polyvander2d

from bisarcli.dsp.fourier import fast_length, pad_spectrum
from bisarcli.dsp.series import Interval
from bisarcli.focus.regions.axes import ImageAxes, doppler_margin_hz
from bisarcli.focus.regions.cutting import blocks
from bisarcli.focus.regions.echoes import Echoes, SlowTime
from bisarcli.focus.regions.histories import Histories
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
    """Return the image in so many parts along the track, each cut in range to fit in memory.

    A strip reads ``overlap_m`` of bistatic range beyond its own gates.
    """
    rows = axes.shape[0] / time_parts + axes.exposure_rows
    wanted = max(_USUAL_PIXELS, _OVERLAPS * rows * overlap_m / axes.frame.range.step)
    return blocks(axes, time_parts, int(min(wanted, resources.memory_bytes() / (_COPIES * SAMPLE_BYTES))))


@dataclass(frozen=True)
class Placing:
    """Where a paper's algorithm leaves a region's nodes. The papers leave registration and phase undone."""

    focus_s: Floats  # [pixel]: the slow time at which it comes out
    focus_m: Floats  # [pixel]: and the gate
    cycles: Floats  # [pixel]: the phase that takes it from there to the image
    wavenumbers: Floats  # [pixel, sample]: its spectrum across the gates, in cycles per metre
    doppler_hz: Floats  # [pixel, sample]: and along them
    peaks: Floats  # [pixel]: what a unit echo comes to, through a filter of unit magnitude


def stationary_phase_peaks(histories: Histories, doppler_hz: Floats) -> Floats:
    """Return the integral [pixel] of each pixel's spectral magnitude, from its Doppler frequency [pixel, time]."""
    return np.asarray(np.sqrt(np.abs(np.diff(doppler_hz) * np.diff(histories.times_s))).sum(axis=1))


def slow_time(echoes: Echoes, histories: Histories, placing: Placing, doppler_hz: Interval, reach: int) -> SlowTime:
    """Return a period of the azimuth FFT with room for these Doppler frequencies, and for a filter that passes them."""
    band_hz = float(np.ptp(histories.rates_mps, axis=1).min()) / histories.wavelength_m
    widest_hz = np.ptp(placing.doppler_hz, axis=1).max()
    margin_hz = max(doppler_margin_hz(band_hz, histories.length_s), (widest_hz / BAND - doppler_hz.size) / 2)
    span_hz = Interval(doppler_hz.low - margin_hz, doppler_hz.high + margin_hz)
    overhang_s = histories.length_s * (span_hz.size / band_hz - 1) + 2 * reach / band_hz
    lit_s = Interval.around(histories.times_s)
    lags_s = Interval.around(histories.times_s - placing.focus_s[:, None])
    return echoes.slow_time(lit_s.middle, max(lit_s.size, lags_s.size) + overhang_s, span_hz)


def read_spectrum(
    echoes: Echoes, slow: SlowTime, ranges_m: Floats, placing: Placing, reach: int, least_m: float
) -> tuple[Complexes, Axis]:
    """Return the echoes around these ranges as [Doppler, range frequency], and their gates, which span ``least_m``.

    The gates are fine enough for the papers' interpolators, and for the focused pixels' spectra.
    """
    samples_per_m = echoes.profiles.samples_per_m
    signal_band = samples_per_m * echoes.profiles.band  # cycles per metre
    spare_m = (reach + SINC_TAPS) / signal_band
    span_m = (ranges_m.min() - spare_m, ranges_m.max() + spare_m)
    least = (least_m + 4 * spare_m) * samples_per_m + 4 * echoes.guard
    spectra, recorded, first_m = echoes.range_spectra(slow, span_m, least_length=least)
    spectra[: recorded.start] = 0
    spectra[recorded.stop :] = 0

    period_m = spectra.shape[1] / samples_per_m
    needed = max(signal_band / SINC_BAND, np.ptp(placing.wavenumbers, axis=1).max() / BAND)
    count = fast_length(period_m * max(samples_per_m, needed))
    spectrum = scipy.fft.fft(spectra, axis=0, norm="forward", overwrite_x=True)[slow.bins.values() % slow.pulses]
    return pad_spectrum(spectrum / spectra.shape[1], count), Axis(first_m, period_m / count, count)


def signal_of(spectrum: Complexes, slow: SlowTime, centre_s: float, ranges_m: Floats, histories: Histories) -> Signal:
    """Return a 2-D spectrum as the papers' signal [η, gate], with η counted from ``centre_s``. It is overwritten."""
    samples = scipy.fft.ifft2(spectrum, norm="forward", overwrite_x=True)
    eta_s = slow.times_s.values()[:, None] - centre_s
    middle_hz = (slow.doppler_hz.first + slow.doppler_hz.last) / 2
    walk_mps = histories.frame.coordinates.walk.rate_mps
    return Signal(samples, eta_s, ranges_m, histories.wavelength_m, middle_hz, walk_mps)


def patch_of(image: Complexes, slow: SlowTime, gates: Axis, placing: Placing, pulses: float, reach: int) -> Patch:
    """Return the patch of a paper's image [η, gate], which is periodic both ways. A unit echo comes to ``pulses``."""
    rows, times = _around(Axis(slow.start_s, 1 / slow.rate_hz, len(image)), placing.focus_s, reach)
    columns, gates = _around(gates, placing.focus_m, reach)
    samples = np.ascontiguousarray(image[np.ix_(rows, columns)].T)
    at_gate = gates.index(placing.focus_m)
    at_time = times.index(placing.focus_s)

    # The peaks' heights change smoothly over the patch, so a surface through the nodes' gains levels them.
    terms = polyvander2d(at_gate / gates.count, at_time / times.count, [2, 2])
    gains = np.linalg.lstsq(terms, pulses / placing.peaks)[0].reshape(3, 3)
    down = polyvander(np.arange(gates.count) / gates.count, 2)
    across = polyvander(np.arange(times.count) / times.count, 2)
    samples *= down @ gains @ across.T

    cycles_per_gate = _middles(placing.wavenumbers) * gates.step
    cycles_per_time = _middles(placing.doppler_hz) * times.step
    return Patch(samples, Places(at_gate, at_time, placing.cycles, cycles_per_gate, cycles_per_time))


def _middles(spectra: Floats) -> Floats:
    return np.asarray((spectra.min(axis=1) + spectra.max(axis=1)) / 2)


def _around(axis: Axis, wanted: Floats, reach: int) -> tuple[Integers, Axis]:
    """Return the indices, and the axis, of the part of a periodic axis that an interpolator needs for these values."""
    first = math.floor(axis.index(wanted).min()) - reach
    last = math.ceil(axis.index(wanted).max()) + reach
    return np.arange(first, last + 1) % axis.count, Axis(axis.first + first * axis.step, axis.step, last + 1 - first)
