"""Describing the mean of many arrivals of a pulse as a chirp, a slice of one, or a replica.

A `ChirpFit` counts time in samples and frequency in cycles a sample, and so does this module, unless a name has a unit.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.chirp_fit import ChirpFit, first_guess, fit_chirp, isolate_chirp, rate_by_lag
from bisarcli.dsp.fourier import pad_spectrum
from bisarcli.runtime.arrays import Complexes, Floats, Mask
from bisarcli.sync.pulse import thresholds
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.thresholds import CERTAIN_SIGMAS, MOST_CLOCK_ERROR, UPSAMPLING


@dataclass(frozen=True)
class Shape:
    """A measured pulse, and how it relates to the mean from which it was measured."""

    pulse: Pulse
    later: float  # the samples by which its centre follows the positions at which the arrivals were lined up
    explained: float  # the share of the mean's energy that it explains
    filtered: bool = False  # a chirp's band ends at the receiver's filter, on one side at least


def measure_shape(
    spectrum: Complexes, used: Pulse, described: Chirp | None, own_channel: bool, any_shape: bool
) -> Shape:
    """Measure the pulse in ``spectrum`` [frequency], the mean of the arrivals that the filter for ``used`` found.

    The user's replica and the ``described`` chirp stand if the mean bears them out. ``own_channel`` says that no echoes
    lie beside the pulse. Unless ``any_shape``, the pulse is known to be a chirp.
    """
    if used.has_users_replica:
        explained = _share_explained(spectrum, used)
        if explained > thresholds.LEAST_SHARE:
            sigma_hz = thresholds.CENTROID_SIGMA * used.chirp.bandwidth_hz if used.coded else math.inf
            return Shape(replace(used, centre_sigma_hz=sigma_hz), 0.0, explained)
    samples = scipy.fft.fftshift(scipy.fft.ifft(spectrum))
    support = _support(samples, used)
    fit = _best_fit(spectrum, samples[support], used, any_shape)
    if fit and own_channel and fit.explained < thresholds.CONVINCING_SHARE:
        fit = _with_reflections(fit, spectrum)
    if fit and (fit.explained > thresholds.LEAST_SHARE or not any_shape):
        filtered = _lacks_a_skirt(spectrum, fit)
        chirp = _chirp_or_slice(fit, used.sample_rate_hz, described, filtered)
        return Shape(_with_replica_if_better(chirp, spectrum, fit, own_channel), fit.middle, fit.explained, filtered)
    return _coded_shape(samples, support, used.sample_rate_hz) if any_shape else Shape(used, 0.0, 0.0)


def coded_pulse(samples: Complexes, rate_hz: float) -> Pulse:
    """Return a pulse of any shape, from its ``samples``. Its band is the flat one that has the same rms width."""
    power = np.abs(scipy.fft.fft(samples, 4 * len(samples))) ** 2
    frequencies = scipy.fft.fftfreq(len(power))
    centre = float(frequencies @ power / power.sum())
    flat_band = np.sqrt(12 * (frequencies - centre) ** 2 @ power / power.sum())
    band = float(np.clip(flat_band, 1 / len(samples), 0.98))  # a later stage needs it to be under the sample rate
    replica = samples * np.exp(-2j * np.pi * centre * (np.arange(len(samples)) - (len(samples) - 1) / 2))
    duration_s = len(samples) / rate_hz
    return Pulse(
        rate_hz,
        Chirp(duration_s, band * rate_hz / duration_s),
        centre * rate_hz,
        replica.astype(np.complex64),
        coded=True,
        learnt=True,
        centre_sigma_hz=thresholds.CENTROID_SIGMA * band * rate_hz,
    )


def bright_run(power: Floats, top: int, floor: float, share: float) -> slice:
    """Return the unbroken run of samples around ``top`` whose power over ``floor`` is at least ``share`` of its own."""
    dark = np.flatnonzero(power - floor < share * (power[top] - floor))
    start = int(dark[dark < top].max(initial=-1)) + 1
    stop = int(dark[dark > top].min(initial=len(power)))
    return slice(start, stop)


def _share_explained(spectrum: Complexes, pulse: Pulse) -> float:
    """Return the share of the energy within the pulse's length that its matched filter gathers."""
    within = np.abs(scipy.fft.fftfreq(len(spectrum), 1 / len(spectrum))) <= pulse.half
    own = scipy.fft.fft(scipy.fft.ifft(spectrum) * within)
    return _gathered_energy(own, pulse.matched_filter(len(spectrum))) / float(np.sum(np.abs(own) ** 2))


def _gathered_energy(spectrum: Complexes, matched_filter: Complexes) -> float:
    return float(abs(spectrum @ matched_filter) ** 2 / np.sum(np.abs(matched_filter) ** 2))


def _with_reflections(fit: ChirpFit, spectrum: Complexes) -> ChirpFit:
    """Credit the chirp with what a few delayed copies of it explain, if that is nearly all of the spectrum."""
    frequencies = scipy.fft.fftfreq(len(spectrum))
    chirp = fit.spectrum(frequencies)
    delays = []
    left = spectrum
    for _ in range(thresholds.MOST_COPIES):
        compressed = scipy.fft.ifft(pad_spectrum(left * chirp.conj(), UPSAMPLING * len(spectrum)))
        delays.append(np.abs(compressed).argmax() / UPSAMPLING)
        copies = chirp[:, None] * np.exp(-2j * np.pi * np.outer(frequencies, delays))
        left = spectrum - copies @ np.linalg.lstsq(copies, spectrum)[0]
    explained = 1 - float(np.sum(np.abs(left) ** 2) / np.sum(np.abs(spectrum) ** 2))
    convincing = explained > thresholds.CONVINCING_SHARE and fit.band * fit.length > 2 * thresholds.MOST_COPIES
    return replace(fit, explained=explained) if convincing else fit


def _support(samples: Complexes, used: Pulse) -> slice:
    """Return the unbroken run of samples, near the middle, that stand clear of the rest."""
    power = uniform_filter1d(np.abs(samples) ** 2, max(9, round(4 * used.cell)))
    middle = len(samples) // 2
    near = slice(max(middle - used.half, 0), middle + used.half)
    top = near.start + int(power[near].argmax())
    floor = np.quantile(power, 0.2)  # not the median, since the pulse may fill most of the samples
    return bright_run(power, top, floor, thresholds.PULSE_EDGE)


def _best_fit(spectrum: Complexes, samples: Complexes, used: Pulse, any_shape: bool) -> ChirpFit | None:
    """Fit a chirp from the rate that the filter had and, unless that serves, from the one that the samples show."""
    rate = used.chirp.rate_hz_per_s / used.sample_rate_hz**2
    first = None
    if not used.coded:
        zero_crossing = -used.centre_hz / used.sample_rate_hz / rate
        guess = first_guess(spectrum, rate, used.cell, zero_crossing)
        first = fit_chirp(spectrum, guess) if guess else None
    if len(samples) < 8 or (first and first.explained > thresholds.CONVINCING_SHARE):
        return first

    shown = rate_by_lag(samples, len(samples) // 4)
    if shown == 0 or not (any_shape or abs(shown / rate - 1) < thresholds.MOST_RATE_CHANGE):
        return first
    guess = first_guess(spectrum, shown, max(1, 1 / abs(shown) / len(samples)))
    if guess is None:
        return first
    second = fit_chirp(spectrum, guess)
    # A static echo may be the brighter chirp, so the first fit stands unless the second is much better.
    return second if first is None or second.explained > thresholds.CLEARLY_BETTER * first.explained else first


def _chirp_or_slice(fit: ChirpFit, rate_hz: float, described: Chirp | None, filtered: bool) -> Pulse:
    """Return the fitted chirp, or the described one if they agree, and say whether it is a slice of a wider one."""
    chirp = Chirp(fit.length / rate_hz, fit.rate * rate_hz**2)
    sliced = abs(fit.centre) + fit.band / 2 > thresholds.AT_THE_FILTER
    if described:
        rate_error = abs(fit.rate - described.rate_hz_per_s / rate_hz**2)
        defocus_rad = np.pi / 4 * rate_error * fit.length**2  # the phase error at the pulse's ends
        same_rate = (
            defocus_rad < thresholds.SAME_RATE_RAD
            or rate_error < 2 * MOST_CLOCK_ERROR * abs(fit.rate)  # a rate changes by twice the clock's error
            or rate_error < CERTAIN_SIGMAS * fit.rate_sigma
        )
        missing_band = described.bandwidth_hz / rate_hz - fit.band
        same_band = abs(missing_band) <= max(
            thresholds.SAME_BAND * fit.band,
            2 * CERTAIN_SIGMAS * fit.centre_sigma,  # two edges give the band twice the error of their centre
            1.5 * abs(fit.rate),  # the band of a sample and a half
        )
        if same_band and same_rate:
            chirp = described
            sliced = False
        elif not same_band and missing_band > 0:
            # A slice is shorter than the described chirp as well as narrower, and the filter bends its ends.
            shorter = described.duration_s * rate_hz - fit.length > missing_band / abs(fit.rate) / 2
            sliced = sliced or same_rate or (shorter and filtered and defocus_rad < thresholds.SAME_SLICE_RAD)
    sigma_hz = math.inf if sliced else fit.centre_sigma * rate_hz
    return Pulse(rate_hz, chirp, fit.centre * rate_hz, sliced=sliced, centre_sigma_hz=sigma_hz)


def _with_replica_if_better(pulse: Pulse, spectrum: Complexes, fit: ChirpFit, own_channel: bool) -> Pulse:
    """Give the chirp a replica from the mean, if that gathers more energy than the plain chirp does.

    The replica keeps only what compresses to a few cells, so it has the receiver's filter in it, but no echo and
    little noise.
    """
    cells = thresholds.REPLICA_CELLS if own_channel else thresholds.REPLICA_CELLS_AMONG_ECHOES
    isolated, _ = isolate_chirp(spectrum, fit.rate, cells / fit.band, fit.middle - fit.centre / fit.rate)
    to_time_zero = np.exp(2j * np.pi * scipy.fft.fftfreq(len(spectrum)) * fit.middle)
    replica_spectrum = isolated * to_time_zero
    by_replica = _gathered_energy(spectrum * to_time_zero, replica_spectrum.conj())
    by_chirp = _gathered_energy(spectrum * to_time_zero, pulse.matched_filter(len(spectrum)))
    if by_replica < thresholds.WORTH_A_REPLICA * by_chirp:
        return pulse
    reach = min(pulse.half + math.ceil(thresholds.REPLICA_CELLS * pulse.cell), len(spectrum) // 2 - 1)
    lags = np.arange(-reach, reach + 1)
    replica = scipy.fft.ifft(replica_spectrum)[lags] * np.exp(-2j * np.pi * fit.centre * lags)
    sigma_hz = math.inf if pulse.sliced else thresholds.CENTROID_SIGMA * pulse.chirp.bandwidth_hz
    return replace(pulse, replica=replica.astype(np.complex64), learnt=True, centre_sigma_hz=sigma_hz)


def _lacks_a_skirt(spectrum: Complexes, fit: ChirpFit) -> bool:
    """Return whether, on either side of the band, the spectrum has under half of the skirt that the fit predicts.

    Where a chirp itself starts or stops, its spectrum trails off beyond the band. A filter leaves no such skirt.
    """
    frequencies = scipy.fft.fftfreq(len(spectrum))
    model = fit.spectrum(frequencies)
    offsets = frequencies - fit.centre
    beyond = (np.abs(offsets) - fit.band / 2) / np.sqrt(abs(fit.rate))  # in widths of the spectrum's edge

    def gain(part: Mask) -> float:
        return float(abs(np.vdot(model[part], spectrum[part])) / max(np.sum(np.abs(model[part]) ** 2), 1e-30))

    nearest, furthest = thresholds.SKIRT_WIDTHS
    skirts = (beyond > nearest) & (beyond < furthest)
    return min(gain(skirts & (offsets < 0)), gain(skirts & (offsets > 0))) < gain(beyond < 0) / 2


def _coded_shape(samples: Complexes, support: slice, rate_hz: float) -> Shape:
    """Return the mean's own samples as the pulse, with a few beyond each end of its ``support``."""
    spare = min(8, support.start, len(samples) - support.stop)
    replica = samples[support.start - spare : support.stop + spare]
    later = (support.start + support.stop - 1) / 2 - len(samples) // 2
    explained = float(np.sum(np.abs(replica) ** 2) / np.sum(np.abs(samples) ** 2))
    return Shape(coded_pulse(replica, rate_hz), later, explained)
