"""Summing many delayed copies of one waveform, at a cost that does not grow with the waveform's length.

A delay is a whole number of samples plus a fraction. The waveform at any fraction is a short Chebyshev series
of fixed waveforms, good to −100 dB. So each scatterer adds one impulse to each term, and an FFT convolves the
terms with their waveforms. A pulse's end samples, which the fraction switches on or off, are added directly.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.polynomial import chebyshev

from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.fourier import fast_length
from bisarcli.geometry.delay import bistatic_range
from bisarcli.kernels.compiler.jit import helper, kernel
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers

TERMS = 8
_bistatic_range = helper(bistatic_range)


@dataclass(frozen=True)
class Synthesiser:
    """A waveform as the spectra [bin, term] of its series' terms.

    ``reach`` is how many samples it extends each way, or −1 for a periodic one. ``half_length`` and
    ``sweep_rad`` (the phase per sample squared) describe the end samples, if it has a sharp envelope.
    """

    samples: int
    spectra: Complexes
    reach: int
    half_length: float = 0.0
    sweep_rad: float = 0.0

    @classmethod
    def pulse(cls, chirp: Chirp, sample_rate_hz: float, samples: int) -> "Synthesiser":
        half_length = chirp.duration_s * sample_rate_hz / 2
        reach = int(half_length + 0.5)
        spectra = _spectra(lambda lag: chirp.sweep(lag / sample_rate_hz), reach, samples)
        return cls(samples, spectra, reach, half_length, np.pi * chirp.rate_hz_per_s / sample_rate_hz**2)

    @classmethod
    def compressed(cls, chirp: Chirp, sample_rate_hz: float, samples: int) -> "Synthesiser":
        reach = int(chirp.duration_s * sample_rate_hz) + 2
        return cls(
            samples, _spectra(lambda lag: chirp.autocorrelation(lag / sample_rate_hz) + 0j, reach, samples), reach
        )

    @classmethod
    def smooth(cls, shape: Callable[[Floats], Complexes], reach: int, samples: int) -> "Synthesiser":
        """A waveform with no sharp ends, given at lags [row, sample] that rise by one sample along each row."""
        return cls(samples, _spectra(shape, reach, samples), reach)

    @classmethod
    def tones(cls, samples: int) -> "Synthesiser":
        """Stepped frequencies, for a delay counted in periods over ``samples``."""
        cycles = scipy.fft.fftfreq(samples)
        return cls(samples, _series(lambda fraction: np.exp(-2j * np.pi * cycles * fraction)), reach=-1)

    @property
    def row_bytes(self) -> int:
        return self.spectra.size * SAMPLE_BYTES

    def echoes(
        self, stations: Floats, frames: Floats, points_m: Floats, amplitudes: Complexes, lit: Integers
    ) -> Complexes:
        """[pulse, sample].

        ``frames[pulse]`` holds the range at sample 0, samples per metre, the range at zero phase, and carrier
        cycles per metre. ``amplitudes`` is [pulse, point], or one row for all pulses. ``lit[point]`` is the
        first pulse that lights the point and the one after the last.
        """
        terms = np.zeros((len(stations), *self.spectra.shape), np.complex64)
        ends = np.zeros((len(stations), self.samples), np.complex64)
        _deposit(stations, frames, points_m, amplitudes, lit, self.reach, self.half_length, self.sweep_rad, terms, ends)
        spectrum = np.empty(terms.shape[:2], np.complex64)
        _weighted_sum(scipy.fft.fft(terms, axis=1, overwrite_x=True), self.spectra, spectrum)
        if self.reach < 0:
            return np.asarray(scipy.fft.fftshift(spectrum, axes=1))
        return np.asarray(scipy.fft.ifft(spectrum, overwrite_x=True)[:, : self.samples] + ends)


def _series(at_fraction: Callable[[Floats], Complexes]) -> Complexes:
    """[sample, term]: the Chebyshev series over fractions from −0.5 to 0.5."""
    nodes = chebyshev.chebpts1(TERMS)
    terms = np.linalg.solve(chebyshev.chebvander(nodes, TERMS - 1), at_fraction(nodes[:, None] / 2))
    return np.ascontiguousarray(terms.T, np.complex64)


def _spectra(shape: Callable[[Floats], Complexes], reach: int, samples: int) -> Complexes:
    lags = np.arange(1 - reach, reach)
    terms = np.zeros((fast_length(samples + 2 * reach), TERMS), np.complex64)
    terms[lags] = _series(lambda fraction: shape(lags - fraction))
    return np.ascontiguousarray(scipy.fft.fft(terms, axis=0))


@kernel
def _deposit(
    stations: Floats,
    frames: Floats,
    points_m: Floats,
    amplitudes: Complexes,
    lit: Integers,
    reach: int,
    half_length: float,
    sweep_rad: float,
    terms: Complexes,
    ends: Complexes,
) -> None:
    bins = terms.shape[1]
    samples = ends.shape[1]
    for pulse in range(len(stations)):
        station = stations[pulse]
        row = amplitudes[min(pulse, len(amplitudes) - 1)]
        start_m, samples_per_m, reference_m, wavenumber = frames[pulse]
        for point in range(len(points_m)):
            if not lit[point, 0] <= pulse < lit[point, 1]:
                continue
            range_m = _bistatic_range(station, points_m[point, 0], points_m[point, 1], points_m[point, 2])
            position = (range_m - start_m) * samples_per_m
            whole = int(np.rint(position))
            if reach >= 0 and not -reach <= whole < samples + reach:
                continue
            fraction = position - whole
            echo = row[point] * _turn((reference_m - range_m) * wavenumber)
            slot = whole if 0 <= whole < bins else whole % bins
            previous = 2 * fraction
            current = 1.0
            for term in range(TERMS):
                terms[pulse, slot, term] += np.complex64(complex(echo.real * current, echo.imag * current))
                previous, current = current, 4 * fraction * current - previous
            for lag in (-reach, reach):
                if abs(lag - fraction) <= half_length and 0 <= whole + lag < samples and half_length > 0:
                    ends[pulse, whole + lag] += echo * _turn(sweep_rad / (2 * np.pi) * (lag - fraction) ** 2)


@helper
def _turn(cycles: float) -> complex:
    radians = np.float32(2 * np.pi * (cycles - np.rint(cycles)))
    return complex(np.cos(radians), np.sin(radians))


@kernel
def _weighted_sum(terms: Complexes, spectra: Complexes, total: Complexes) -> None:
    for pulse in range(terms.shape[0]):
        for slot in range(terms.shape[1]):
            value = np.complex64(0)
            for term in range(TERMS):
                value += terms[pulse, slot, term] * spectra[slot, term]
            total[pulse, slot] = value
