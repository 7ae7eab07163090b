"""Range profiles over a whole pulse interval, added coherently in step with one reference."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.dsp.fourier import pad_spectrum
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.runtime.arrays import Complexes, Floats, Mask
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.measuring.arrivals import pulse_blocks
from bisarcli.sync.measuring.averaging import aligned_spectra
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.peaks import separate_peaks
from bisarcli.sync.measuring.references import Reference
from bisarcli.sync.scene_channel import thresholds
from bisarcli.sync.scene_channel.thresholds import PROFILE_UPSAMPLING


@dataclass(frozen=True)
class CoherentProfile:
    """The mean compressed echoes of some runs of pulses, with one reference's delay and phase removed."""

    means: Complexes  # [run, lag]
    lags: Floats  # [lag]: samples after the reference is due
    times_s: Floats  # [run]
    cell: float

    @property
    def power(self) -> Floats:
        """The mean power [lag] over the runs."""
        return np.asarray(np.mean(np.abs(self.means) ** 2, axis=0))

    def peaks(self) -> list[int]:
        """Return the indices of the peaks that stand clear of the rest, strongest first."""
        power = self.power
        clear = power * (power > thresholds.CLEAR_LEVEL * np.median(power))
        return [int(index) for index in separate_peaks(clear, 1, len(power) - 2, PROFILE_UPSAMPLING * self.cell)]

    def peak_lag(self, index: int) -> float:
        """Return the lag of a peak, in samples, between the profile's steps."""
        before, top, after = np.sqrt(self.power[index - 1 : index + 2])
        return float(self.lags[index] + peak_fraction(before, top, after) / PROFILE_UPSAMPLING)

    def level(self, index: int) -> float:
        """Return a peak's power over the median, which for the mean of many runs is the noise's mean power."""
        return float(self.power[index] / np.median(self.power))

    def noise_rad(self, index: int) -> float:
        """Return the rms that noise alone gives a peak's phase in one run."""
        return float(np.sqrt(np.median(self.power) / self.power[index] / 2))

    def wander_rad(self, index: int) -> float:
        """Return the rms of a peak's phase over the runs, weighted by their power."""
        values = self.means[:, index]
        phases_rad = np.angle(values * values.sum().conj())
        return float(np.sqrt(np.average(phases_rad**2, weights=np.abs(values) ** 2)))


def coherent_profile(
    matched_filter: MatchedFilter, clock: Clock, reference: Reference, among: Mask, about: float = 0.0
) -> CoherentProfile:
    """Return the profile to half an interval each side of the lag ``about``, from runs spread ``among`` the pulses."""
    pulse = matched_filter.pulse
    numbers = np.flatnonzero(among)
    positions = clock.expected_positions(reference)[numbers] + about
    phasors = clock.expected_phasors(reference)[numbers]
    reach = min(int(clock.interval / 2), thresholds.PROFILE_SAMPLES)
    steps = np.arange(-PROFILE_UPSAMPLING * reach, PROFILE_UPSAMPLING * reach)
    # Few pulses make shorter runs, so that there are still eight.
    every_run = pulse_blocks(positions, int(np.clip(len(numbers) // 8, 1, thresholds.PROFILE_PULSES)))
    chosen = np.unique(np.linspace(0, len(every_run) - 1, thresholds.MOST_RUNS).astype(int))
    runs = [every_run[index] for index in chosen]

    def mean_of(rows: slice) -> Complexes:
        spectra = aligned_spectra(matched_filter.recorder, positions[rows], reach + pulse.half)
        mean = phasors[rows].conj() @ spectra / len(spectra) * pulse.matched_filter(spectra.shape[1])
        upsampled = scipy.fft.ifft(pad_spectrum(mean, PROFILE_UPSAMPLING * len(mean))) * PROFILE_UPSAMPLING
        return np.asarray(upsampled[steps])

    means = np.array(list(map_blocks(mean_of, runs)))
    times_s = np.array([clock.times_s[numbers[rows]].mean() for rows in runs])
    return CoherentProfile(means, about + steps / PROFILE_UPSAMPLING, times_s, pulse.cell)
