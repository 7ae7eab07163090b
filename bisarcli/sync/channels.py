"""The delay between a scene channel and its reference channel, from the leakage or from surveyed points."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.dsp.fourier import pad_spectrum
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.dsp.smoothing import Line
from bisarcli.runtime.arrays import Complexes, Floats, Mask
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.arrivals import Listener, aligned_spectra, blocks_of
from bisarcli.sync.clock import Clock
from bisarcli.sync.identify import somewhere_in_the_scene
from bisarcli.sync.recorder import Recorder
from bisarcli.sync.references import Reference, direct_signal
from bisarcli.sync.search import separate_peaks
from bisarcli.sync.window import lags_behind_direct_s

_RUN, _RUNS = 16, 24  # pulses that are added coherently, and how many such runs are spread over the recording
_FINE = 4
_WIDEST = 1 << 15  # samples each way
_CLEAR = 8.0  # a peak's power over the median, in the mean of the runs
_IN_PLACE_CELLS = 2.0
_STILL_RAD = 0.03  # the rms by which a leak's phase may wander against the direct signal's
_POINT_COHERENCE = 0.8


@dataclass(frozen=True)
class Profile:
    """Compressed echoes [run, lag] that were added in step with one reference. Lags are in samples."""

    sums: Complexes
    lags: Floats
    times_s: Floats
    cell: float

    @classmethod
    def of(cls, listener: Listener, clock: Clock, reference: Reference, among: Mask, about: float = 0.0) -> "Profile":
        """To half an interval each way."""
        numbers = np.flatnonzero(among)
        positions = clock.positions(reference.delay_s(clock.times_s))[numbers] + about
        phasors = clock.expected_phasors(reference)[numbers]
        reach = min(int(clock.interval / 2), _WIDEST)
        runs = blocks_of(positions, int(np.clip(len(numbers) // 8, 1, _RUN)))
        runs = [runs[at] for at in np.unique(np.linspace(0, len(runs) - 1, _RUNS).astype(int))]

        def added(rows: slice) -> Complexes:
            spectra = aligned_spectra(listener.recorder, positions[rows], reach + listener.pulse.half)
            mean = phasors[rows].conj() @ spectra / len(spectra) * listener.pulse.matched_filter(spectra.shape[1])
            fine = scipy.fft.ifft(pad_spectrum(mean, _FINE * len(mean))) * _FINE
            return np.asarray(fine[np.arange(-_FINE * reach, _FINE * reach)])

        times_s = np.array([clock.times_s[numbers[rows]].mean() for rows in runs])
        lags = about + np.arange(-_FINE * reach, _FINE * reach) / _FINE
        return cls(np.array(list(map_blocks(added, runs))), lags, times_s, listener.cell)

    @property
    def power(self) -> Floats:
        return np.asarray(np.mean(np.abs(self.sums) ** 2, axis=0))

    def peaks(self) -> list[int]:
        """Strongest first."""
        power = self.power
        clear = power * (power > _CLEAR * np.median(power))
        return [int(at) for at in separate_peaks(clear, 1, len(power) - 2, _FINE * self.cell)]

    def lag(self, at: int) -> float:
        return float(self.lags[at] + peak_fraction(*np.sqrt(self.power[at - 1 : at + 2])) / _FINE)

    def noise_rad(self, at: int) -> float:
        return float(np.sqrt(np.median(self.power) / self.power[at] / 2))

    def wander_rad(self, at: int) -> float:
        values = self.sums[:, at]
        return float(np.sqrt(np.average(np.angle(values * values.sum().conj()) ** 2, weights=np.abs(values) ** 2)))


@dataclass(frozen=True)
class Leakage:
    lag: float  # samples after the direct signal is due
    sigma: float
    contrast: float  # over the median power of a run's mean

    @property
    def pulse_db(self) -> float:
        """Its level over the background of one compressed pulse."""
        return float(10 * np.log10(self.contrast / _RUN))


def find_leakage(listener: Listener, clock: Clock, strong: Mask, direct: Recorder | None) -> Leakage | None:
    """The direct signal in the scene channel. ``direct`` is the reference channel, if there is one."""
    reference = direct_signal(listener.recorder.acquisition)
    profile = Profile.of(listener, clock, reference, strong)
    peaks = profile.peaks()
    in_place = [at for at in peaks if abs(profile.lags[at]) < _IN_PLACE_CELLS * listener.cell]
    if direct is None or (in_place and profile.wander_rad(in_place[0]) < 0.5):
        return _leakage(profile, in_place[0]) if in_place else None
    for about in (0.0, *_far_lags(listener, clock, profile, peaks, direct, strong)):
        profile = Profile.of(listener, clock, reference, strong, about) if about else profile
        for at in sorted(profile.peaks()[:6]):
            if _is_leak(profile, at, clock, reference):
                return _leakage(profile, at)
    return None


def _leakage(profile: Profile, at: int) -> Leakage:
    sigma = profile.cell * profile.noise_rad(at) / np.sqrt(len(profile.sums))
    return Leakage(profile.lag(at), float(sigma), float(profile.power[at] / np.median(profile.power)))


def _far_lags(
    listener: Listener, clock: Clock, profile: Profile, peaks: list[int], direct: Recorder, strong: Mask
) -> list[float]:
    """Guesses at an offset of more than half an interval, as when one channel's first buffers were lost."""
    arrivals = clock.positions(direct_signal(direct.acquisition).delay_s(clock.times_s))
    count = 1 << 20
    first = int(np.median(arrivals[strong])) - count // 2
    ours, theirs = (scipy.fft.fft(one.stretch(first, count), 2 * count) for one in (listener.recorder, direct))
    lags = [float(scipy.fft.fftfreq(2 * count, 0.5 / count)[np.abs(scipy.fft.ifft(ours * theirs.conj())).argmax()])]
    if peaks and len(profile.times_s) > 3:
        # On a steady train another pulse's leak lines up as well, but turns at the Doppler of the time between.
        turning = Line.fit(profile.times_s, np.unwrap(np.angle(profile.sums[:, peaks[0]]))).slope / (2 * np.pi)
        sweep = -2 * np.polyfit(clock.times_s - clock.times_s[0], arrivals - clock.ticks, 2)[0] * clock.carrier_hz
        interval = clock.interval
        with np.errstate(all="ignore"):
            pulses = np.rint(-turning / (sweep / clock.rate_hz) * clock.rate_hz / interval)
        lags += [float(profile.lags[peaks[0]] + pulses * interval)] if 0 < abs(pulses) < strong.sum() / 4 else []
    return [lag for lag in lags if abs(lag) > profile.lags[-1]]


def _is_leak(profile: Profile, at: int, clock: Clock, direct: Reference) -> bool:
    """It keeps the direct signal's phase, and an echo that came at this lag could be seen not to."""
    wander_rad = profile.wander_rad(at)
    noise_rad = profile.noise_rad(at)
    if wander_rad > max(_STILL_RAD, 2.5 * noise_rad):
        return False
    lag_s = float(profile.lags[at] - profile.lags[len(profile.lags) // 2]) / clock.rate_hz
    lag_s = lag_s if abs(profile.lags[len(profile.lags) // 2]) < 1 else np.inf
    behind_s = somewhere_in_the_scene(direct).delay_s(profile.times_s) - direct.delay_s(profile.times_s)
    bend_rad = 2 * np.pi * clock.carrier_hz * np.std(behind_s - Line.fit(profile.times_s, behind_s)(profile.times_s))
    too_near = lag_s < 0.5 * lags_behind_direct_s(direct.acquisition).min()
    return bool(too_near or bend_rad * min(lag_s / behind_s.mean(), 1) > 3 * max(wander_rad, noise_rad))


def lag_of_points(listener: Listener, clock: Clock, points: list[Reference], strong: Mask) -> float | None:
    """The lag at which the surveyed points are found in step with their own phase histories, if one stands out."""
    profiles = []
    for point in points[:4]:
        among = strong & point.lit(clock.times_s)
        if among.sum() >= 16:
            profiles.append(Profile.of(listener, clock, point, among))
    if not profiles:
        return None
    coherent = [np.abs(profile.sums.mean(axis=0)) ** 2 for profile in profiles]
    steady = [
        power * (power > _POINT_COHERENCE * profile.power) for power, profile in zip(coherent, profiles, strict=True)
    ]
    votes = np.sum(
        [np.log1p(power / (_CLEAR * np.median(one.power))) for power, one in zip(steady, profiles, strict=True)], axis=0
    )
    best = int(votes[1:-1].argmax()) + 1
    return float(profiles[0].lags[best]) if votes[best] > np.log(2) else None
