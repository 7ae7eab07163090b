"""The oscillators' phase noise, from tables of dBc/Hz.

An echo has the phase of the transmitter's oscillator as the pulse left, less that of the receiver's as the echo
arrived. One radar has one oscillator, so its noise cancels at offsets well below one over the delay. Each phase is its
mean over the pulse, which is what a compressed peak has.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Description, Oscillator
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Floats
from bisarcli.simulate.noise import complex_noise

# The offsets may span nine decades, so they are cut into bands. Each band is a cubic spline that repeats.
_KNOTS = 1 << 18
_KNOTS_A_CYCLE = 4  # at a band's highest offset. The spline's images are then 38 dB down.
_BAND_RATIO = 10 * math.pi  # irrational, so that no PRF keeps step with a band's period
_RECORDINGS_A_PERIOD = 8  # of the lowest band. Slower noise is a constant phase and frequency, which blur nothing.
_PULSE_LOBES = 8  # of the mean over a pulse, which hold all but 1.3 % of what it passes of white noise


@dataclass(frozen=True)
class PhaseNoise:
    """One oscillator's phase at the carrier: the period in seconds and the B-spline's coefficients of each band."""

    bands: tuple[tuple[float, Floats], ...] = ()

    @classmethod
    def of(cls, oscillator: Oscillator | None, end: int, acquisition: Acquisition) -> "PhaseNoise":
        """Return an oscillator's noise over a recording. ``end`` numbers the two, so one seed can serve both."""
        if oscillator is None:
            return cls()
        random = np.random.default_rng([oscillator.seed, end])
        pulse_s = acquisition.description.radar.pulse_duration_s or 1 / acquisition.timing.nominal_prf_hz
        carrier_hz = acquisition.waveform.carrier_hz
        multiple = carrier_hz / (oscillator.frequency_hz or carrier_hz)
        highest_hz = min(oscillator.phase_noise_dbc_per_hz[-1][0], _PULSE_LOBES / pulse_s)
        length_s = float(np.ptp(acquisition.timing.pulse_times_s)) + pulse_s
        period_s = 2.0 ** math.ceil(math.log2(_RECORDINGS_A_PERIOD * length_s))
        bands = []
        covered_hz = 0.0
        while covered_hz < highest_hz:
            offsets_hz = np.arange(1, _KNOTS // _KNOTS_A_CYCLE + 1) / period_s
            density = multiple**2 * _two_sided_density(oscillator, offsets_hz) * np.sinc(offsets_hz * pulse_s) ** 2
            amplitudes = np.sqrt(density / period_s) * (offsets_hz > covered_hz)
            spline_gain = np.sinc(offsets_hz * period_s / _KNOTS) ** 4
            spectrum = amplitudes / spline_gain * complex_noise(random, offsets_hz.shape)
            bands.append((period_s, scipy.fft.irfft(np.append(0, spectrum), _KNOTS, norm="forward")))
            covered_hz = offsets_hz[-1]
            period_s /= _BAND_RATIO
        return cls(tuple(bands))

    def phase_rad(self, times_s: Floats) -> Floats:
        """Return the phase [time] at slow times [time]."""
        from scipy.ndimage import map_coordinates  # slow to import

        phase_rad = np.zeros(len(times_s))
        for period_s, coefficients in self.bands:
            knots = times_s / period_s % 1 * _KNOTS
            phase_rad += map_coordinates(coefficients, knots[None], mode="grid-wrap", prefilter=False)
        return phase_rad


def _two_sided_density(oscillator: Oscillator, offsets_hz: Floats) -> Floats:
    """Return the phase's spectrum [...] in rad²/Hz: straight between the table's rows on log axes, and zero beyond."""
    rows_hz, levels_db = np.array(oscillator.phase_noise_dbc_per_hz).T
    return np.asarray(10 ** (np.interp(np.log(offsets_hz), np.log(rows_hz), levels_db, -np.inf, -np.inf) / 10))


@dataclass(frozen=True)
class OscillatorPair:
    """The phase noise at both ends."""

    transmitter: PhaseNoise
    receiver: PhaseNoise

    @classmethod
    def of(cls, scenario: Description, acquisition: Acquisition) -> "OscillatorPair | None":
        """Return a scenario's oscillators over its completed recording, or None if it has none."""
        given = scenario.oscillators
        if given is None:
            return None
        if not acquisition.timing.timed:
            raise BisarError("oscillators: phase noise needs pulse times. Add radar.prf_hz.")
        transmitter = PhaseNoise.of(given.transmitter, 0, acquisition)
        return cls(transmitter, PhaseNoise.of(given.receiver, 1, acquisition) if scenario.receiver else transmitter)

    def turned(self, frames: Floats, sent_s: Floats, ranges_m: Floats) -> Floats:
        """Return a ``Batch``'s frames [pulse, 4] with the noise on echoes of these ranges, sent at these times."""
        arrivals_s = sent_s + ranges_m / SPEED_OF_LIGHT_MPS
        phase_rad = self.transmitter.phase_rad(sent_s) - self.receiver.phase_rad(arrivals_s)
        start_m, samples_per_m, reference_m, wavenumber = frames.T
        return np.column_stack([start_m, samples_per_m, reference_m + phase_rad / (2 * np.pi * wavenumber), wavenumber])
