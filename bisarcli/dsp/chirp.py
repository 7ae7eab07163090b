"""The linear FM pulse and its matched filter."""

from dataclasses import dataclass

import numpy as np
import scipy  # its subpackages load on first use, and `info` needs none

from bisarcli.dsp.windows import Window
from bisarcli.runtime.arrays import Complexes, Floats

LIKE_A_CHIRP = 0.5  # the likeness from which a replica counts as the described chirp


@dataclass(frozen=True)
class Chirp:
    """The linear FM pulse rect(u / T) · exp(jπKu²) at baseband, where u is the delay from its centre.

    T is ``duration_s``, and K is ``rate_hz_per_s``, which is positive for an up-chirp.
    """

    duration_s: float
    rate_hz_per_s: float

    @property
    def bandwidth_hz(self) -> float:
        """The swept band, |K| T."""
        return abs(self.rate_hz_per_s) * self.duration_s

    def sweep(self, delay_s: Floats) -> Complexes:
        """Return exp(jπKu²) [...] at delays u [...] from the pulse's centre, in seconds, without the envelope."""
        return np.asarray(np.exp(1j * np.pi * self.rate_hz_per_s * delay_s**2))

    def autocorrelation(self, delay_s: Floats) -> Floats:
        """Return the compressed pulse [...] at delays [...] from its peak, in seconds. It is real, and peaks at one."""
        overlap_s = np.maximum(self.duration_s - np.abs(delay_s), 0)
        return np.asarray(overlap_s / self.duration_s * np.sinc(self.rate_hz_per_s * delay_s * overlap_s))

    def power_spectrum(self, frequency_hz: Floats) -> Floats:
        """Return the power [...] at baseband frequencies [...], from the Fresnel integrals. In band it is near one."""
        scale = np.sqrt(2 / abs(self.rate_hz_per_s))
        low_sine, low_cosine = scipy.special.fresnel(scale * (frequency_hz - self.bandwidth_hz / 2))
        high_sine, high_cosine = scipy.special.fresnel(scale * (frequency_hz + self.bandwidth_hz / 2))
        return np.asarray(((high_sine - low_sine) ** 2 + (high_cosine - low_cosine) ** 2) / 2)

    def matched_filter(self, length: int, sample_rate_hz: float, window: Window, offset_hz: float = 0.0) -> Complexes:
        """Return the matched filter's spectrum [``length``] in FFT order, with which an echo of amplitude a peaks at a.

        ``offset_hz`` is where the echo's carrier lies. The replica's end samples count by the share of their interval
        that lies inside the pulse, so the gain is right whether or not the pulse lasts a whole number of samples.

        A window replaces the chirp's rippled spectrum rather than multiplying it, so that a short pulse reaches the
        window's own sidelobe level too.
        """
        lags = scipy.fft.fftfreq(length, 1 / length)
        envelope = np.clip(self.duration_s * sample_rate_hz / 2 + 0.5 - np.abs(lags), 0, 1)
        sweep = self.sweep(lags / sample_rate_hz) * np.exp(2j * np.pi * offset_hz * lags / sample_rate_hz)
        return _filter_for(envelope * sweep, float(envelope.sum()), self.bandwidth_hz / sample_rate_hz, window)


def likeness(replica: Complexes, chirp: Chirp, sample_rate_hz: float) -> float:
    """Return the peak of the normalised correlation of a recorded pulse [sample] with a chirp: 1 if they are alike."""
    ideal = chirp.sweep(np.arange(-chirp.duration_s / 2, chirp.duration_s / 2, 1 / sample_rate_hz))
    length = len(replica) + len(ideal)
    correlation = np.fft.ifft(np.fft.fft(replica, length) * np.fft.fft(ideal, length).conj())
    return float(np.abs(correlation).max() / np.linalg.norm(replica) / np.linalg.norm(ideal))


def shifted_replica(replica: Complexes, cycles_a_sample: float) -> Complexes:
    """Return a recorded pulse [sample] moved up in frequency, with the phase of its middle kept."""
    lags = np.arange(len(replica)) - (len(replica) - 1) / 2
    return np.asarray(replica * np.exp(2j * np.pi * cycles_a_sample * lags), np.complex64)


def replica_filter(replica: Complexes, length: int, band: float, window: Window) -> Complexes:
    """Return the spectrum [``length``], in FFT order, of the matched filter for a recorded pulse [sample].

    The replica's middle counts as the pulse's centre, and ``band`` is the bandwidth over the sample rate. Only the
    pulse's shape counts: an echo of that shape and of rms amplitude a peaks at a.
    """
    power = np.abs(replica) ** 2
    usual_power = np.median(power[power > 0.05 * power.max()])
    inside = power > 0.25 * usual_power  # the pulse ends where its amplitude has halved
    unit = replica / np.sqrt(power[inside].mean())
    to_centre = np.exp(1j * np.pi * scipy.fft.fftfreq(length) * (len(unit) - 1))
    centred = scipy.fft.ifft(scipy.fft.fft(unit, length) * to_centre)
    return _filter_for(centred, float(np.sum(np.abs(unit) ** 2)), band, window)


def _filter_for(pulse: Complexes, energy: float, band: float, window: Window) -> Complexes:
    """Return the spectrum of the filter that compresses a pulse, whose centre is its sample 0, to a peak of one."""
    spectrum = scipy.fft.fft(pulse)
    if window.flat:
        return np.asarray(spectrum.conj() / energy, np.complex64)
    power = np.abs(spectrum) ** 2
    floored = np.maximum(power, 0.1 * power.max())  # so that a dip in the spectrum does not amplify the noise
    response = window(scipy.fft.fftfreq(len(pulse)) / band) * spectrum.conj() / floored
    return np.asarray(response / np.mean(response * spectrum).real, np.complex64)
