"""The receiver's noise, at a given signal-to-noise ratio or from the power budget."""

import math
import zlib
from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.description.schema import Description, Noise
from bisarcli.dsp.decibels import amplitude_ratio
from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.radar_equation import noise_power_w
from bisarcli.runtime.arrays import Complexes


@dataclass(frozen=True)
class ReceiverNoise:
    """Gaussian noise, whose ``rms`` is counted in the echo of a target of amplitude 1."""

    rms: float
    seed: int
    spectrum: Complexes | None = None  # [frequency] of a filter that it has passed, with a mean power of one

    @classmethod
    def of(cls, scenario: Description, acquisition: Acquisition, unit_amplitude: float) -> "ReceiverNoise | None":
        """Return the noise that a scenario asks for, or None.

        ``acquisition`` is its completed recording, and ``unit_amplitude`` the echo in √W of a target of amplitude 1.
        """
        given = scenario.noise or Noise()
        seed = given.seed
        if channel := acquisition.description.channel:  # each has noise of its own: its name gives the seed's high bits
            seed += zlib.crc32(channel.name.encode()) << 64
        if given.snr_db is not None:
            return cls(amplitude_ratio(-given.snr_db), seed)
        if scenario.obeys_radar_equation and scenario.power_budget:
            rms = math.sqrt(noise_power_w(acquisition)) / unit_amplitude
            return cls(rms, seed, _compression(acquisition))
        if scenario.noise:
            raise BisarError(
                "noise.snr_db is missing. Add it; or, for thermal noise, give a power_budget and the scene's rcs_dbsm "
                "or sigma0_db."
            )
        return None

    def in_pulse(self, pulse: int, samples: int) -> Complexes:
        """Return the noise [sample] in one pulse. Each has its own generator, so the blocks of work do not matter."""
        random = np.random.default_rng([self.seed, pulse])
        if self.spectrum is None:
            return self.rms * complex_noise(random, (samples,))
        spectrum = self.spectrum * complex_noise(random, self.spectrum.shape)
        return np.asarray(self.rms * scipy.fft.ifft(spectrum, norm="ortho")[:samples])


def _compression(acquisition: Acquisition) -> Complexes | None:
    """Return the matched filter's spectrum, with a mean power of one, if the recording has passed through it."""
    if acquisition.recording.kind != "compressed":
        return None
    chirp = acquisition.waveform.chirp
    rate_hz = acquisition.timing.sample_rate_hz
    length = fast_length(acquisition.timing.samples + chirp.duration_s * rate_hz + 2)
    spectrum = chirp.matched_filter(length, rate_hz, Window())
    return np.asarray(spectrum / np.sqrt(np.mean(np.abs(spectrum) ** 2)))


def complex_noise(random: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Return circular Gaussian noise of this shape, as complex64 with a mean power of one."""
    parts = random.standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]
