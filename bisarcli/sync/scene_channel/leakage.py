"""Finding the direct signal in the scene channel, and telling it from an echo."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.dsp.smoothing import Line
from bisarcli.runtime.arrays import Mask
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.references import Reference, direct_signal, origin_echo
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.scene_channel import thresholds
from bisarcli.sync.scene_channel.profile import CoherentProfile, coherent_profile
from bisarcli.sync.thresholds import LIKELY_SIGMAS
from bisarcli.sync.window import lags_behind_direct_s


@dataclass(frozen=True)
class Leakage:
    """The direct signal's peak in the scene channel."""

    lag: float  # the samples after the direct signal is due
    lag_sigma: float
    level: float  # its power over the background, in the mean of a run of pulses

    @property
    def pulse_db(self) -> float:
        """Its level over the background of one compressed pulse."""
        return float(10 * np.log10(self.level / thresholds.PROFILE_PULSES))


def find_leakage(scene: MatchedFilter, clock: Clock, among: Mask, reference_channel: Recorder | None) -> Leakage | None:
    """Return the direct signal's peak in the ``scene`` channel, measured ``among`` some pulses, or None if it has none.

    In a single channel it can only be where it is due. Against a ``reference_channel`` it may have any offset.
    """
    direct = direct_signal(scene.recorder.acquisition)
    profile = coherent_profile(scene, clock, direct, among)
    in_place = [index for index in profile.peaks() if abs(profile.lags[index]) < 2 * scene.cell]
    if reference_channel is None:
        return _leakage(profile, in_place[0]) if in_place else None
    if in_place and profile.wander_rad(in_place[0]) < thresholds.IN_PLACE_WANDER_RAD:
        return _leakage(profile, in_place[0])

    if leakage := _earliest_leak(profile, clock, direct, near=True):
        return leakage
    # The offset may be more than half an interval, as when one channel's first buffers were lost.
    far_lags = [
        _lag_by_correlation(scene.recorder, reference_channel, clock, among),
        _lag_by_doppler(profile, clock, direct, among),
    ]
    for lag in far_lags:
        if abs(lag) > profile.lags[-1]:
            far_profile = coherent_profile(scene, clock, direct, among, lag)
            if leakage := _earliest_leak(far_profile, clock, direct, near=False):
                return leakage
    return None


def _leakage(profile: CoherentProfile, index: int) -> Leakage:
    lag_sigma = profile.cell * profile.noise_rad(index) / np.sqrt(len(profile.means))
    return Leakage(profile.peak_lag(index), float(lag_sigma), profile.level(index))


def _earliest_leak(profile: CoherentProfile, clock: Clock, direct: Reference, near: bool) -> Leakage | None:
    """Return the earliest of the strongest peaks that keeps the direct signal's phase, where an echo would not.

    ``near`` says that the profile lies about the direct signal's own delay, so that a peak's lag is an echo's lag.
    """
    times_s = profile.times_s
    for index in sorted(profile.peaks()[: thresholds.LEAK_CANDIDATES]):
        wander_rad = profile.wander_rad(index)
        noise_rad = profile.noise_rad(index)
        if wander_rad > max(thresholds.STILL_RAD, thresholds.STILL_SIGMAS * noise_rad):
            continue
        lag_s = float(profile.lags[index]) / clock.rate_hz if near else np.inf
        too_early_for_an_echo = lag_s < lags_behind_direct_s(direct.acquisition).min() / 2
        # An echo's phase curves against the direct signal's: as the origin's does, or less if it is nearer.
        origin_lags_s = origin_echo(direct.acquisition).delay_s(times_s) - direct.delay_s(times_s)
        curved_s = np.std(origin_lags_s - Line.fit(times_s, origin_lags_s)(times_s))
        echo_rad = 2 * np.pi * clock.carrier_hz * curved_s * min(lag_s / origin_lags_s.mean(), 1)
        if too_early_for_an_echo or echo_rad > LIKELY_SIGMAS * max(wander_rad, noise_rad):
            return _leakage(profile, index)
    return None


def _lag_by_correlation(scene: Recorder, reference_channel: Recorder, clock: Clock, among: Mask) -> float:
    """Return the lag in samples at which the two channels' raw samples correlate best, around the middle pulse."""
    count = thresholds.CORRELATED_SAMPLES
    arrivals = clock.expected_positions(direct_signal(reference_channel.acquisition))
    first = int(np.median(arrivals[among])) - count // 2
    ours = scipy.fft.fft(scene.stretch(first, count), 2 * count)
    theirs = scipy.fft.fft(reference_channel.stretch(first, count), 2 * count)
    index = int(np.abs(scipy.fft.ifft(ours * theirs.conj())).argmax())
    return float(index if index < count else index - 2 * count)


def _lag_by_doppler(profile: CoherentProfile, clock: Clock, direct: Reference, among: Mask) -> float:
    """Return the lag of the strongest peak plus the whole intervals that its Doppler frequency shows, or else zero.

    On a steady train another pulse's leak lines up as well, but it has the Doppler frequency of that pulse's time.
    """
    peaks = profile.peaks()
    if not peaks or len(profile.times_s) <= 3:
        return 0.0
    phases_rad = np.unwrap(np.angle(profile.means[:, peaks[0]]))
    doppler_hz = Line.fit(profile.times_s, phases_rad).slope / (2 * np.pi)
    half_curvature = np.polyfit(clock.times_s - clock.times_s[0], direct.delay_s(clock.times_s), 2)[0]
    fm_rate_hz_per_s = -2 * half_curvature * clock.carrier_hz
    with np.errstate(all="ignore"):  # a direct signal that does not sweep gives no number
        pulses = np.rint(-doppler_hz / fm_rate_hz_per_s * clock.rate_hz / clock.interval)
    return float(profile.lags[peaks[0]] + pulses * clock.interval) if 0 < abs(pulses) < among.sum() / 4 else 0.0
