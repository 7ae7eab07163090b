"""Dechirped sweeps that are not linear, resampled into those that a linear sweep would give.

If the frequency deviates from its line by δ(u), with the integral E(u), an echo's beat has the further phase
E(u − τ) − E(u), in cycles. That is taken out exactly for the delay τ₀ of the scene's middle. What is left for another
delay is −(τ − τ₀) δ(u − τ₀), which is the same for every delay as a shift of the sample times by δ/K.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import scipy

from bisarcli.dsp.fourier import fast_length, pad_spectrum, phasor
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.sweep import Sweep, scene_delays_s
from bisarcli.runtime.arrays import Complexes, Floats

Interpolant: TypeAlias = "scipy.interpolate.BSpline[np.complex128]"

# Before a cubic spline interpolates the beats. It then errs by under −55 dB at the edges of their band.
_OVERSAMPLING = 4
# Zeros beyond a sweep's ends, in samples, which keep its end from ringing into its start.
_PAD = 16
# Of the span of delays that the beats tell apart, kept before the first for the sidelobes of an echo there.
_GUARD = 1 / 32


@dataclass(frozen=True)
class BentSweeps:
    """The resampling of one acquisition's sweeps, for any deviation from a linear sweep."""

    acquisition: Acquisition
    middle_s: float  # the delay τ₀
    centre_s: float  # the delay whose beat is in the middle of the sampled band

    @classmethod
    def of(cls, acquisition: Acquisition) -> "BentSweeps":
        """Return the resampling for an acquisition of dechirped sweeps that all go one way."""
        period_s = acquisition.timing.sample_rate_hz / abs(acquisition.waveform.chirp.rate_hz_per_s)
        middle_s = sum(scene_delays_s(acquisition)) / 2
        first_s = Sweep.of(acquisition).delays_s[0] - _GUARD * period_s
        return cls(acquisition, middle_s, max(first_s + period_s / 2, middle_s))

    @property
    def times_s(self) -> Floats:
        """The times u [sample] of the samples, from the centre of the transmitted sweep."""
        timing = self.acquisition.timing
        return timing.first_delay_s + np.arange(timing.samples, dtype=float) / timing.sample_rate_hz

    def __call__(self, sweeps: Complexes) -> Complexes:
        """Return sweeps [sweep, sample] as a linear sweep would give them, by ``radar.sweep_deviation_hz``."""
        deviation_hz = np.array(self.acquisition.description.radar.sweep_deviation_hz)
        return self.straightened(self.interpolant(sweeps), deviation_hz)

    def interpolant(self, sweeps: Complexes) -> Interpolant:
        """Return sweeps [sweep, sample] as a function of time, with the middle of their band moved to 0 Hz."""
        rate_hz_per_s = self.acquisition.waveform.chirp.rate_hz_per_s
        length = fast_length(sweeps.shape[1] + _PAD)
        spectra = scipy.fft.fft(sweeps * phasor(rate_hz_per_s * self.centre_s * self.times_s), length, norm="forward")
        fine = scipy.fft.ifft(pad_spectrum(spectra, _OVERSAMPLING * length), norm="forward")
        step_s = 1 / (_OVERSAMPLING * self.acquisition.timing.sample_rate_hz)
        return scipy.interpolate.make_interp_spline(self.times_s[0] + step_s * np.arange(fine.shape[1]), fine, axis=1)

    def straightened(self, interpolant: Interpolant, deviation_hz: Floats) -> Complexes:
        """Return the linear sweeps [sweep, sample] for an ``interpolant``. Frequencies that it lacks are zero.

        ``deviation_hz`` [instant] is δ at evenly spaced instants, from the sweep's start to its end.
        """
        chirp = self.acquisition.waveform.chirp
        slope = chirp.rate_hz_per_s
        half_s = chirp.duration_s / 2
        deviation = scipy.interpolate.CubicSpline(np.linspace(-half_s, half_s, len(deviation_hz)), deviation_hz)
        integral = deviation.antiderivative()
        wanted_s = self.times_s
        half_step_s = 0.5 / self.acquisition.timing.sample_rate_hz
        recorded_s = np.linspace(wanted_s[0] - half_step_s, wanted_s[-1] + half_step_s, len(wanted_s) + 1)
        linear_s = recorded_s + deviation((recorded_s - self.middle_s).clip(-half_s, half_s)) / slope
        if not (np.diff(linear_s) > 0).all():
            raise BisarError(
                "radar.sweep_deviation_hz turns the sweep back on itself. Give the frequency less that of a linear "
                "sweep, in hertz."
            )
        taken_s = np.interp(wanted_s, linear_s, recorded_s)
        echo_s, mixer_s = np.clip([taken_s - self.middle_s, taken_s], -half_s, half_s)
        cycles = slope * ((self.middle_s - self.centre_s) * taken_s - self.middle_s * wanted_s)
        cycles += integral(mixer_s) - integral(echo_s)
        held = (wanted_s >= linear_s[0]) & (wanted_s <= linear_s[-1])
        return np.asarray(interpolant(taken_s) * (phasor(cycles) * held), np.complex64)
