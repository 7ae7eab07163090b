"""Finding the strongest train of pulses in a recording, whatever their shape and whenever they came."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import rank_filter, uniform_filter1d

from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.chirp_fit import rate_by_lag
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Complexes, Floats, Mask
from bisarcli.sync import scan
from bisarcli.sync.arrivals import DETECTION, Arrivals, Listener, mean_spectrum
from bisarcli.sync.pulse import Pulse
from bisarcli.sync.recorder import Recorder
from bisarcli.sync.shape import coded_pulse, measure_shape

_SAMPLE_S = 0.025  # of the recording's brightest part, from which the pulse is first learnt
_SAMPLE_SIZES = (1 << 18, 1 << 22)
_LAGS = (16, 64, 256, 4, 1024)  # each suits pulses of two to ten times as many samples
_LONGEST_HALF = 1 << 15
_CONVINCING = 0.9  # a chirp that explains this share of the mean pulse ends the search
_NEIGHBOURS = 25
_LEAST_AMPLITUDE, _LEAST_LIKENESS = 0.4, 0.65  # against the best among those neighbours


@dataclass(frozen=True)
class Survey:
    pulse: Pulse
    arrivals: Arrivals


@dataclass(frozen=True)
class _Trial:
    pulse: Pulse
    interval: float
    energy: float  # that its filter gathers from one pulse
    convincing: bool


def survey(recorder: Recorder, hint: Pulse | None, alone: bool, echo_lag: float, faintest: float) -> Survey | None:
    """None if nothing repeats.

    ``alone`` says that the channel holds no echoes, which otherwise follow the direct signal by up to ``echo_lag``
    samples. Pulses under the share ``faintest`` of the strongest are not sought.
    """
    best = _best_trial(recorder, scan.brightest_place(recorder, None), hint, alone)
    if hint and not (best and best.convincing):  # the pulses may be too weak to show before compression
        again = _best_trial(recorder, scan.brightest_place(recorder, hint), hint, alone)
        best = max(filter(None, (best, again)), key=lambda trial: trial.energy, default=None)
    if best is None or not (lit := scan.lit_spans(recorder, best.pulse, best.interval, faintest)):
        return None
    close = not (alone or best.pulse.coded)  # the direct signal may lie just before a brighter echo
    arrivals = _pulses(Listener(recorder, best.pulse), scan.all_peaks(recorder, best.pulse, lit, close))
    if arrivals is None:
        return None
    return Survey(best.pulse, arrivals[_leading(arrivals.positions, echo_lag)])


def _best_trial(recorder: Recorder, place: int, hint: Pulse | None, alone: bool) -> _Trial | None:
    """The hint has the first try, and stands unless another pulse gathers clearly more."""
    acquisition = recorder.acquisition
    wanted = acquisition.timing.sample_rate_hz * max(_SAMPLE_S, 16 / acquisition.timing.nominal_prf_hz)
    count = int(min(np.clip(wanted, *_SAMPLE_SIZES), recorder.length))
    samples = recorder.stretch(int(np.clip(place - count // 2, 0, recorder.length - count)), count)
    sample = Recorder(samples, acquisition.with_recording(kind="stream", samples=count, channel_switch=None))
    best = None
    for seed in _seeds(samples, acquisition, hint):
        trial = _tried(sample, seed, alone)
        if trial and (best is None or trial.energy > 1.2 * best.energy):
            best = trial
        if best and best.convincing:
            break
    return best


def _seeds(samples: Complexes, acquisition: Acquisition, hint: Pulse | None) -> Iterator[Pulse]:
    """The hint, the brightest burst as it stands, and chirps at the rates that the samples suggest."""
    rate_hz = acquisition.timing.sample_rate_hz
    if hint:
        yield hint
    power = uniform_filter1d(np.abs(samples) ** 2, 16)
    top = int(power.argmax())
    floor = float(np.median(power))
    if power[top] > 8 * floor:
        dark = np.flatnonzero(power - floor < 0.1 * (power[top] - floor))
        burst = samples[dark[dark < top].max(initial=-1) + 1 : dark[dark > top].min(initial=len(samples))]
        if 4 <= len(burst) <= min(2 * _LONGEST_HALF, len(samples) / 8):
            yield coded_pulse(burst, rate_hz)
    for lag in (lag for lag in _LAGS if 32 * lag < len(samples)):
        rate = rate_by_lag(samples, lag, 8 * lag)
        if abs(rate) * min(2 * _LONGEST_HALF, len(samples) / 8) > 0.95:
            yield Pulse(rate_hz, Chirp(0.95 / abs(rate) / rate_hz, rate * rate_hz**2))


def _tried(sample: Recorder, pulse: Pulse, alone: bool) -> _Trial | None:
    """Find the pulses with a filter, measure their mean, and find them again with that."""
    explained = 0.0
    given = pulse
    for last in (False, False, True):
        peaks = scan.find_peaks(sample, pulse, slice(0, int(sample.length)))
        if len(peaks.positions) < 3:
            return None
        strong = peaks.positions[peaks.powers > 0.5 * np.sort(peaks.powers)[-3]]
        interval = float(np.median(np.diff(strong)))
        arrivals = Listener(sample, pulse).measure_all(strong[:64], pulse.cell, "")
        if last:
            break
        half = int(max(min(interval / 2, _LONGEST_HALF), pulse.half + 16))
        half = min(half, 3 * pulse.half + 64) if explained > _CONVINCING or given.learnt else half
        spectrum = mean_spectrum(sample, arrivals.positions, arrivals.total, half, 64)
        shape = measure_shape(spectrum, pulse, None, alone, any_shape=True)
        pulse = shape.pulse
        explained = shape.explained
    if np.median(arrivals.contrast) < DETECTION:
        return None
    noise_gain = float(np.mean(np.abs(pulse.matched_filter(4 * pulse.half)) ** 2))
    own_replica = pulse.replica is not None and not pulse.learnt
    convincing = own_replica or (explained > _CONVINCING and not pulse.coded)
    return _Trial(pulse, interval, float(np.median(arrivals.amplitude)) ** 2 / noise_gain, convincing)


def _pulses(listener: Listener, peaks: scan.Peaks) -> Arrivals | None:
    """The peaks that are the pulse itself: no sidelobe, faint echo, click or other waveform."""
    if len(peaks.positions) < 3:
        return None
    rough = peaks.powers > _LEAST_AMPLITUDE**2 / 4 * _best_nearby(peaks.powers)  # a sample may miss the peak by 6 dB
    arrivals = listener.measure_all(peaks.positions[rough], listener.cell, "measure", coherent=False)
    clear = arrivals.contrast > DETECTION
    if clear.sum() < 3:
        return None
    arrivals = arrivals[clear]
    likeness = arrivals.amplitude**2 / peaks.raw_powers[rough][clear]
    like = (likeness > _LEAST_LIKENESS * _best_nearby(likeness)) | (not listener.pulse.coded)
    return arrivals[like & (arrivals.amplitude > _LEAST_AMPLITUDE * _best_nearby(arrivals.amplitude * like))]


def _best_nearby(values: Floats) -> Floats:
    """The second highest, so that one stray does not count."""
    return np.asarray(rank_filter(values, -2, min(_NEIGHBOURS, len(values) | 1), mode="reflect"))


def _leading(positions: Floats, echo_lag: float) -> Mask:
    """False for each peak that follows another as an echo would. If the pulses themselves come so soon, none is."""
    leading = np.diff(positions, prepend=-np.inf) > echo_lag
    apart = leading.sum() >= 3 and np.median(np.diff(positions[leading])) > 2 * echo_lag
    return np.asarray(leading | (not apart or leading.mean() < 1 / _NEIGHBOURS))
