"""Measuring the pulse, from the mean of many arrivals of it."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.chirp_fit import ChirpFit, first_guess, fit_chirp, isolated, rate_by_lag
from bisarcli.runtime.arrays import Complexes, Mask
from bisarcli.sync.pulse import Pulse

SHAPE_PULSES = 2048  # the most that are averaged
_A_CHIRP = 0.5  # the share of a pulse's energy that a chirp must explain
_WORTH_A_REPLICA = 1.01  # what a replica must gain in energy over the plain chirp
_SAME_RATE_RAD = 0.15  # the phase error at the pulse's ends, within which a described rate stands
SAME_SLICE_RAD = 0.5  # the same for a slice, whose ends the receiver's filter bends
_SAME_BAND = 0.015
_CLOCK_SLACK = 1.2e-4  # a rate changes by twice the clock's error
_AT_THE_FILTER = 0.46  # a band that reaches so far from the tuner may have been cut there
_SKIRT = (1.0, 4.0)  # beyond the band, in widths of the spectrum's edge
_CENTROID_SIGMA = 0.02  # of the band, for a pulse whose spectrum has no known edges


@dataclass(frozen=True)
class Shape:
    pulse: Pulse
    later: float  # the samples by which its centre follows the place at which the pulses were lined up
    explained: float  # the share of the mean pulse's energy that it accounts for
    filtered: bool = False  # the band of a chirp ends at a filter, on one side at least


def measure_shape(spectrum: Complexes, used: Pulse, described: Chirp | None, alone: bool, any_shape: bool) -> Shape:
    """``spectrum`` is the mean of the pulses that the filter for ``used`` found.

    ``alone`` says that no echoes lie beside them. Unless ``any_shape``, the pulse is known to be a chirp.
    """
    if used.replica is not None and not used.learnt and (explained := _explained(spectrum, used)) > _A_CHIRP:
        sigma_hz = _CENTROID_SIGMA * used.chirp.bandwidth_hz
        return Shape(replace(used, centre_sigma_hz=sigma_hz if used.coded else math.inf), 0.0, explained)
    samples = scipy.fft.fftshift(scipy.fft.ifft(spectrum))
    support = _support(samples, used)
    fit = _best_fit(spectrum, samples[support], used, any_shape)
    if fit and (fit.explained > _A_CHIRP or not any_shape):
        shape = _chirp(spectrum, fit, used.sample_rate_hz, described, alone)
        return replace(shape, filtered=_lacks_a_skirt(spectrum, fit))
    return _coded(samples, support, used.sample_rate_hz) if any_shape else Shape(used, 0.0, 0.0)


def _explained(spectrum: Complexes, pulse: Pulse) -> float:
    """Within the pulse's own length."""
    within = np.abs(scipy.fft.fftfreq(len(spectrum), 1 / len(spectrum))) <= pulse.half
    own = scipy.fft.fft(scipy.fft.ifft(spectrum) * within)
    matched = pulse.matched_filter(len(spectrum))
    return float(abs(own @ matched) ** 2 / np.sum(np.abs(own) ** 2) / np.sum(np.abs(matched) ** 2))


def _support(samples: Complexes, used: Pulse) -> slice:
    """The unbroken run of samples, near the middle, that stand clear of the rest."""
    power = uniform_filter1d(np.abs(samples) ** 2, max(9, round(4 * used.cell)))
    middle = len(samples) // 2
    near = slice(max(middle - used.half, 0), middle + used.half)
    top = near.start + int(power[near].argmax())
    floor = np.quantile(power, 0.2)
    dark = np.flatnonzero(power - floor < 0.04 * (power[top] - floor))
    return slice(int(dark[dark < top].max(initial=-1)) + 1, int(dark[dark > top].min(initial=len(samples))))


def _best_fit(spectrum: Complexes, samples: Complexes, used: Pulse, any_shape: bool) -> ChirpFit | None:
    """From the rate that the filter had, and unless that serves, from the one that the samples show."""
    rate_hz = used.sample_rate_hz
    fits = []
    rate = used.chirp.rate_hz_per_s / rate_hz**2
    if not used.coded and (guess := first_guess(spectrum, rate, used.cell, -used.centre_hz / rate_hz / rate)):
        fits.append(fit_chirp(spectrum, guess))
    if len(samples) >= 8 and not (fits and fits[0].explained > 0.9):
        shown = rate_by_lag(samples, len(samples) // 4)
        plausible = shown != 0 and (any_shape or abs(shown / rate - 1) < 0.2)
        if plausible and (guess := first_guess(spectrum, shown, max(1, 1 / abs(shown) / len(samples)))):
            fits.append(fit_chirp(spectrum, guess))
    # A static echo may be the brighter chirp, so the first fit stands unless the second is much better.
    return max(fits, key=lambda fit: fit.explained * (1.2 if fit is fits[0] else 1), default=None)


def _chirp(spectrum: Complexes, fit: ChirpFit, rate_hz: float, described: Chirp | None, alone: bool) -> Shape:
    chirp = Chirp(fit.length / rate_hz, fit.rate * rate_hz**2)
    sliced = abs(fit.centre) + fit.band / 2 > _AT_THE_FILTER
    if described:
        rate_error = abs(fit.rate - described.rate_hz_per_s / rate_hz**2)
        same_rate = rate_error < max(
            4 * _SAME_RATE_RAD / (np.pi * fit.length**2), _CLOCK_SLACK * abs(fit.rate), 5 * fit.rate_sigma
        )
        narrower = described.bandwidth_hz / rate_hz - fit.band
        shorter = described.duration_s * rate_hz - fit.length > 0.5 * narrower / abs(fit.rate)
        bent = shorter and np.pi / 4 * rate_error * fit.length**2 < SAME_SLICE_RAD and _lacks_a_skirt(spectrum, fit)
        if abs(narrower) > max(_SAME_BAND * fit.band, 10 * fit.centre_sigma, 1.5 * abs(fit.rate)):
            sliced = sliced or ((same_rate or bent) and narrower > 0)
        elif same_rate:
            chirp = described
    pulse = Pulse(rate_hz, chirp, fit.centre * rate_hz, sliced=sliced and chirp is not described)

    # A replica that compresses to a few cells has the receiver's filter in it, but no echo and little noise.
    own = isolated(spectrum, fit.rate, (16 if alone else 4) / fit.band, fit.middle - fit.centre / fit.rate)[0]
    own = own * np.exp(2j * np.pi * scipy.fft.fftfreq(len(own)) * fit.middle)
    plain = pulse.matched_filter(len(own))
    whole = spectrum * np.exp(2j * np.pi * scipy.fft.fftfreq(len(own)) * fit.middle)
    by_replica, by_chirp = (abs(whole @ one) ** 2 / np.sum(np.abs(one) ** 2) for one in (own.conj(), plain))
    if by_replica < _WORTH_A_REPLICA * by_chirp:
        sigma_hz = math.inf if pulse.sliced else fit.centre_sigma * rate_hz
        return Shape(replace(pulse, centre_sigma_hz=sigma_hz), fit.middle, fit.explained)
    reach = min(pulse.half + math.ceil(16 * pulse.cell), len(own) // 2 - 1)
    lags = np.arange(-reach, reach + 1)
    replica = scipy.fft.ifft(own)[lags] * np.exp(-2j * np.pi * fit.centre * lags)
    sigma_hz = math.inf if pulse.sliced else _CENTROID_SIGMA * chirp.bandwidth_hz
    learnt = replace(pulse, replica=replica.astype(np.complex64), learnt=True, centre_sigma_hz=sigma_hz)
    return Shape(learnt, fit.middle, fit.explained)


def _lacks_a_skirt(spectrum: Complexes, fit: ChirpFit) -> bool:
    """Where a chirp itself starts or stops, its spectrum trails off beyond the band. A filter leaves no such skirt."""
    frequencies = scipy.fft.fftfreq(len(spectrum))
    model = fit.spectrum(frequencies)
    offsets = frequencies - fit.centre
    beyond = (np.abs(offsets) - fit.band / 2) / np.sqrt(abs(fit.rate))

    def gain(part: Mask) -> float:
        return float(abs(np.vdot(model[part], spectrum[part])) / max(np.sum(np.abs(model[part]) ** 2), 1e-30))

    skirts = (beyond > _SKIRT[0]) & (beyond < _SKIRT[1])
    return min(gain(skirts & (offsets < 0)), gain(skirts & (offsets > 0))) < 0.5 * gain(beyond < 0)


def _coded(samples: Complexes, support: slice, rate_hz: float) -> Shape:
    spare = min(8, support.start, len(samples) - support.stop)
    replica = samples[support.start - spare : support.stop + spare]
    pulse = coded_pulse(replica, rate_hz)
    explained = float(np.sum(np.abs(replica) ** 2) / np.sum(np.abs(samples) ** 2))
    return Shape(pulse, (support.start + support.stop - 1) / 2 - len(samples) // 2, explained)


def coded_pulse(samples: Complexes, rate_hz: float) -> Pulse:
    """Any pulse, by its samples. Its band is the flat one that would compress to the same width."""
    power = np.abs(scipy.fft.fft(samples, 4 * len(samples))) ** 2
    frequencies = scipy.fft.fftfreq(len(power))
    centre = float(frequencies @ power / power.sum())
    band = float(np.clip(np.sqrt(12 * (frequencies - centre) ** 2 @ power / power.sum()), 1 / len(samples), 0.98))
    replica = samples * np.exp(-2j * np.pi * centre * (np.arange(len(samples)) - (len(samples) - 1) / 2))
    duration_s = len(samples) / rate_hz
    return Pulse(
        rate_hz,
        Chirp(duration_s, band * rate_hz / duration_s),
        centre * rate_hz,
        replica.astype(np.complex64),
        coded=True,
        learnt=True,
        centre_sigma_hz=_CENTROID_SIGMA * band * rate_hz,
    )
