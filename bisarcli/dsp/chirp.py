"""The linear FM pulse and its matched filter."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.special import fresnel

from bisarcli.dsp.windows import Window
from bisarcli.runtime.arrays import Complexes, Floats


@dataclass(frozen=True)
class Chirp:
    """rect(u / T) · exp(jπKu²), at delay u from the pulse's centre."""

    duration_s: float
    rate_hz_per_s: float

    @property
    def bandwidth_hz(self) -> float:
        return abs(self.rate_hz_per_s) * self.duration_s

    def sweep(self, delay_s: Floats) -> Complexes:
        """The pulse without its envelope."""
        return np.asarray(np.exp(1j * np.pi * self.rate_hz_per_s * delay_s**2))

    def autocorrelation(self, delay_s: Floats) -> Floats:
        """The matched filter's response to the pulse, with a peak of one."""
        overlap_s = np.maximum(self.duration_s - np.abs(delay_s), 0)
        return np.asarray(overlap_s / self.duration_s * np.sinc(self.rate_hz_per_s * delay_s * overlap_s))

    def power_spectrum(self, frequency_hz: Floats) -> Floats:
        """Near one within the band, with the ripples and skirts of the Fresnel integrals."""
        scale = np.sqrt(2 / abs(self.rate_hz_per_s))
        (s0, c0), (s1, c1) = (fresnel(scale * (frequency_hz + half * self.bandwidth_hz)) for half in (-0.5, 0.5))
        return np.asarray(((s1 - s0) ** 2 + (c1 - c0) ** 2) / 2)

    def matched_filter(self, length: int, sample_rate_hz: float, window: Window, offset_hz: float = 0.0) -> Complexes:
        """The filter's ``length``-point spectrum, scaled so that an echo of amplitude a peaks at a.

        ``offset_hz`` is where the echo's carrier lies.

        The replica's end samples count by the share of their interval that lies inside the pulse, so the
        gain is right whether or not the pulse lasts a whole number of samples.
        A window replaces the chirp's rippled spectrum rather than multiplying it, so that a short pulse reaches
        the window's own sidelobe level too.
        """
        lags = scipy.fft.fftfreq(length, 1 / length)
        envelope = np.clip(self.duration_s * sample_rate_hz / 2 + 0.5 - np.abs(lags), 0, 1)
        sweep = self.sweep(lags / sample_rate_hz) * np.exp(2j * np.pi * offset_hz * lags / sample_rate_hz)
        spectrum = scipy.fft.fft(envelope * sweep)
        if window.flat:
            return np.asarray(spectrum.conj() / envelope.sum(), np.complex64)
        weights = window(scipy.fft.fftfreq(length, 1 / sample_rate_hz) / self.bandwidth_hz)
        power = np.abs(spectrum) ** 2
        response = weights * spectrum.conj() / np.maximum(power, 0.1 * power.max())
        return np.asarray(response / np.mean(response * spectrum).real, np.complex64)
