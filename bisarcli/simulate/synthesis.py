"""Summing many delayed copies of one waveform, at a cost that does not grow with the waveform's length.

A delay is a whole number of samples plus a fraction. The waveform at any fraction is a short Chebyshev series
of fixed waveforms, good to −100 dB. So each scatterer adds one impulse to each term, and an FFT convolves the
terms with their waveforms. A pulse's end samples, which the fraction switches on or off, are added directly.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.polynomial import chebyshev

from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.fourier import fast_length
from bisarcli.kernels.impulses import TERMS, DelayLine, add_impulses
from bisarcli.kernels.lanes import aligned_zeros
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers


class Batch(NamedTuple):
    """Some point scatterers, as some pulses see them."""

    stations: Floats  # [pulse, column] as in `geometry.delay.Stations`, or for a Sampler [pulse, instant, column]
    # [pulse, 4]: the bistatic range at sample 0, samples per metre, the range at zero phase, and cycles per metre
    frames: Floats
    points_m: Floats  # [point, xyz]
    amplitudes: Complexes  # [pulse, point], or one row for all pulses
    lit: Integers  # [point, 2]: the first pulse that lights each point, and the one after the last


@dataclass(frozen=True)
class Synthesiser:
    """A maker of echoes with ``samples`` samples a pulse, for a waveform given by its terms' spectra [bin, term].

    ``reach`` is how many samples the waveform extends each way, or −1 for a periodic one. If it has a sharp envelope,
    ``half_length`` in samples and ``sweep_rad``, the phase per sample squared, describe its end samples.
    """

    samples: int
    spectra: Complexes
    reach: int
    half_length: float = 0.0
    sweep_rad: float = 0.0

    @classmethod
    def pulse(cls, chirp: Chirp, sample_rate_hz: float, samples: int) -> "Synthesiser":
        """Return the synthesiser of a chirp's raw echoes."""
        half_length = chirp.duration_s * sample_rate_hz / 2
        reach = int(half_length + 0.5)
        spectra = _spectra(lambda lag: chirp.sweep(lag / sample_rate_hz), reach, samples)
        return cls(samples, spectra, reach, half_length, np.pi * chirp.rate_hz_per_s / sample_rate_hz**2)

    @classmethod
    def compressed(cls, chirp: Chirp, sample_rate_hz: float, samples: int) -> "Synthesiser":
        """Return the synthesiser of a chirp's echoes after its matched filter."""
        reach = int(chirp.duration_s * sample_rate_hz) + 2
        spectra = _spectra(lambda lag: chirp.autocorrelation(lag / sample_rate_hz) + 0j, reach, samples)
        return cls(samples, spectra, reach)

    @classmethod
    def smooth(cls, shape: Callable[[Floats], Complexes], reach: int, samples: int) -> "Synthesiser":
        """Return the synthesiser of a waveform that has no sharp ends, and is zero beyond ``reach`` samples.

        ``shape`` gives the waveform at lags [row, sample] that rise by one sample along each row.
        """
        return cls(samples, _spectra(shape, reach, samples), reach)

    @classmethod
    def tones(cls, samples: int) -> "Synthesiser":
        """Return the synthesiser of phase history at ``samples`` stepped frequencies.

        Its delays are counted in samples of the range profile, which repeats after ``samples`` of them.
        """
        cycles = scipy.fft.fftfreq(samples)
        return cls(samples, _series(lambda fraction: np.exp(-2j * np.pi * cycles * fraction)), reach=-1)

    @property
    def row_bytes(self) -> int:
        """The size of one pulse's largest working array, in bytes."""
        return self.spectra.size * SAMPLE_BYTES

    def echoes(self, pulses: int, batches: Iterable[Batch]) -> Complexes:
        """Return the sum [pulse, sample] of the echoes of all the batches' lit points."""
        bins = len(self.spectra)
        periodic = self.reach < 0
        first, last = (-np.inf, np.inf) if periodic else (-self.reach, self.samples + self.reach - 1)
        line = DelayLine(first, last, self.reach, self.half_length, self.sweep_rad / (2 * np.pi))
        terms = aligned_zeros((pulses, bins, TERMS), np.complex64)
        ends = np.zeros((pulses, bins, 2), np.complex64)
        for batch in batches:
            add_impulses(*batch, line, terms, ends)
        spectrum = np.einsum("pbt,bt->pb", scipy.fft.fft(terms, axis=1, overwrite_x=True), self.spectra)
        if periodic:
            return np.asarray(scipy.fft.fftshift(spectrum, axes=1))
        echoes = scipy.fft.ifft(spectrum, overwrite_x=True)[:, : self.samples]
        return np.asarray(echoes + self._end_samples(ends) if self.half_length else echoes)

    def _end_samples(self, ends: Complexes) -> Complexes:
        """Return the samples [pulse, sample] at the echoes' ends, from the ``ends`` that ``add_impulses`` fills."""
        both = np.roll(ends[..., 0], -self.reach, axis=1) + np.roll(ends[..., 1], self.reach, axis=1)
        return np.asarray(both[:, : self.samples] * np.complex64(np.exp(1j * self.sweep_rad * self.reach**2)))


def _series(at_fraction: Callable[[Floats], Complexes]) -> Complexes:
    """Return the Chebyshev series [sample, term] of a waveform, over fractions of a sample from −0.5 to 0.5."""
    nodes = chebyshev.chebpts1(TERMS)
    terms = np.linalg.solve(chebyshev.chebvander(nodes, TERMS - 1), at_fraction(nodes[:, None] / 2))
    return np.ascontiguousarray(terms.T, np.complex64)


def _spectra(shape: Callable[[Floats], Complexes], reach: int, samples: int) -> Complexes:
    lags = np.arange(1 - reach, reach)
    terms = np.zeros((fast_length(samples + 2 * reach), TERMS), np.complex64)
    terms[lags] = _series(lambda fraction: shape(lags - fraction))
    return np.ascontiguousarray(scipy.fft.fft(terms, axis=0))
