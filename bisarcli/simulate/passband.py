"""The pulse as a tuned receiver hands it to its sampler: moved in frequency, and cut to a passband."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.special import fresnel

from bisarcli.description.schema import Stream
from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.fourier import fast_length, pad_spectrum
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.simulate.sampling import Sampler
from bisarcli.simulate.synthesis import Batch

_ROLL_OFF = 0.04  # the width of each raised-cosine edge, over the sample rate
_FINER = 4  # times the rate at which the chirp would just not alias, for the skirts of its sharp ends
RINGING = 256  # samples, after which such an edge has rung down to −110 dB


@dataclass(frozen=True)
class Passband:
    """A receiver's filter before its sampler: flat, with raised-cosine edges, and centred on its tuner."""

    width_hz: float  # between the points of half amplitude
    offset_hz: float  # the tuner less the carrier

    @classmethod
    def of(cls, acquisition: Acquisition, stream: Stream) -> "Passband | None":
        """Return a stream's passband, or None if the receiver is tuned to the carrier and takes the whole chirp."""
        waveform = acquisition.waveform
        rate_hz = acquisition.timing.sample_rate_hz
        offset_hz = waveform.tuned_hz - waveform.carrier_hz
        widest_hz = (1 - _ROLL_OFF) * rate_hz
        if not (stream.passband_hz or offset_hz) and rate_hz >= waveform.bandwidth_hz * (1 - 1e-9):
            return None
        if (stream.passband_hz or 0) > rate_hz:
            raise BisarError("stream.passband_hz is above radar.sample_rate_hz, so the stream would alias. Lower it.")
        width_hz = min(stream.passband_hz or widest_hz, widest_hz)
        if abs(offset_hz) >= (width_hz + waveform.bandwidth_hz) / 2:
            raise BisarError("the receiver's band misses the chirp. Bring recording.tuned_frequency_hz nearer to it.")
        return cls(width_hz, offset_hz)

    def gain(self, cycles: Floats, sample_rate_hz: float) -> Floats:
        """Return the amplitude gain [...] at frequencies [...] in cycles a sample from the tuner."""
        edge = np.clip((np.abs(cycles) - self.width_hz / sample_rate_hz / 2) / _ROLL_OFF, -0.5, 0.5)
        return np.asarray((1 - np.sin(np.pi * edge)) / 2)

    def pulse(self, chirp: Chirp, sample_rate_hz: float, lags: Floats) -> Complexes:
        """Return the filtered pulse [row, sample] at ``lags`` [row, sample], in samples from its centre.

        The lags must rise by one along each row.
        """
        cycles = scipy.fft.fftfreq(fast_length(2 * lags.shape[1]))
        spectrum = _spectrum(chirp, cycles * sample_rate_hz + self.offset_hz) * self.gain(cycles, sample_rate_hz)
        samples = scipy.fft.ifft(sample_rate_hz * spectrum * np.exp(2j * np.pi * cycles * lags[:, :1]))
        return np.asarray(samples[:, : lags.shape[1]])


@dataclass(frozen=True)
class FilteredSampler:
    """A ``Sampler`` behind the passband. It samples finely enough for the whole chirp, and then filters."""

    passband: Passband
    chirp: Chirp
    sample_rate_hz: float
    samples: int

    def echoes(self, pulses: int, batches: Iterable[Batch]) -> Complexes:
        """Return the filtered echoes [pulse, sample], for the arguments of ``Sampler.echoes``."""
        reach_hz = abs(self.passband.offset_hz) + self.chirp.bandwidth_hz / 2
        finer = fast_length(_FINER * (reach_hz / self.sample_rate_hz + 0.5))
        length = fast_length(self.samples)
        sampler = Sampler(self.chirp, finer * length, offset_hz=-self.passband.offset_hz)
        scales = np.array([1, finer, 1, 1])  # the second column of the frames is the samples a metre
        fine = sampler.echoes(pulses, (batch._replace(frames=batch.frames * scales) for batch in batches))
        spectra = pad_spectrum(scipy.fft.fft(fine, norm="forward", overwrite_x=True), length)
        spectra *= self.passband.gain(scipy.fft.fftfreq(length), self.sample_rate_hz)
        return np.asarray(scipy.fft.ifft(spectra, norm="forward", overwrite_x=True)[:, : self.samples])


def _spectrum(chirp: Chirp, frequency_hz: Floats) -> Complexes:
    """Return the chirp's Fourier transform [...] at baseband frequencies [...], from the Fresnel integrals."""
    rate = chirp.rate_hz_per_s
    scale = np.sqrt(2 * abs(rate))
    start_sine, start_cosine = fresnel(scale * (-chirp.duration_s / 2 - frequency_hz / rate))
    end_sine, end_cosine = fresnel(scale * (chirp.duration_s / 2 - frequency_hz / rate))
    integral = end_cosine - start_cosine + 1j * np.sign(rate) * (end_sine - start_sine)
    return np.asarray(np.exp(-1j * np.pi * frequency_hz**2 / rate) * integral / scale)
