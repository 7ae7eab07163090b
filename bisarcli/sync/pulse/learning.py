"""A first measurement of a pulse about which little or nothing is known, from the recording's brightest part."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.chirp_fit import rate_by_lag
from bisarcli.runtime.arrays import Complexes
from bisarcli.sync.measuring.arrivals import Arrivals
from bisarcli.sync.measuring.averaging import mean_spectrum
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.pulse import thresholds
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.pulse.shape import bright_run, coded_pulse, measure_shape
from bisarcli.sync.pulse.sweeps import guess_sweep
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.scan.lit import brightest_position
from bisarcli.sync.scan.peaks import find_peaks
from bisarcli.sync.thresholds import DETECTION_SNR


@dataclass(frozen=True)
class LearntPulse:
    """A pulse that repeats in an excerpt of the recording."""

    pulse: Pulse
    interval: float  # the usual number of samples from one to the next
    energy: float  # that its matched filter gathers from one of them
    convincing: bool  # it fits so well that no other need be tried


def learn_pulse(recorder: Recorder, hint: Pulse | None, own_channel: bool) -> LearntPulse | None:
    """Return the pulse that repeats where the recording is brightest, or None if nothing repeats there.

    ``hint`` is the described pulse, if there is one. ``own_channel`` says that the channel holds no echoes.
    """
    whole = slice(0, int(recorder.length))
    learnt = learn_within(recorder, whole, brightest_position(recorder, None), hint, own_channel)
    if hint is None or (learnt and learnt.convincing):
        return learnt
    # The pulses may be too weak to show before compression.
    again = learn_within(recorder, whole, brightest_position(recorder, hint), hint, own_channel)
    if learnt is None or (again and again.energy > learnt.energy):
        return again
    return learnt


def learn_within(
    recorder: Recorder, span: slice, position: int, hint: Pulse | None, own_channel: bool
) -> LearntPulse | None:
    """Return the pulse that repeats in an excerpt around ``position`` and within a ``span`` of positions, or None.

    Each first guess is refined in turn, and an earlier one stands unless a later is far better.
    """
    acquisition = recorder.acquisition
    wanted_s = max(thresholds.EXCERPT_S, thresholds.EXCERPT_PULSES / acquisition.timing.nominal_prf_hz)
    count = int(min(np.clip(wanted_s * recorder.sample_rate_hz, *thresholds.EXCERPT_SAMPLES), span.stop - span.start))
    first = int(np.clip(position - count // 2, span.start, span.stop - count))
    samples = recorder.stretch(first, count)
    excerpt = Recorder(samples, acquisition.with_recording(kind="stream", samples=count, channel_switch=None))
    best = None
    for guess in _first_guesses(samples, recorder.sample_rate_hz, hint):
        learnt = _refine_guess(excerpt, guess, own_channel)
        if learnt and (best is None or _is_better(learnt, best)):
            best = learnt
        if best and best.convincing:
            break
    return best


def _is_better(later: LearntPulse, earlier: LearntPulse) -> bool:
    """A replica of a chirp and its reflections gathers more than the chirp alone, but only that is the pulse."""
    if later.convincing and earlier.pulse.coded:
        return later.energy > earlier.energy / thresholds.MOST_COPIES
    return later.energy > thresholds.CLEARLY_BETTER * earlier.energy


def _first_guesses(samples: Complexes, rate_hz: float, hint: Pulse | None) -> Iterator[Pulse]:
    """Yield the hint, the brightest burst as it stands or else a sweep, and chirps at the rates that show."""
    if hint:
        yield hint
    longest = min(thresholds.LONGEST_PULSE_SAMPLES, len(samples) / 8)  # so that it can repeat in the excerpt
    power = uniform_filter1d(np.abs(samples) ** 2, 16)
    top = int(power.argmax())
    usual = float(np.median(power))
    if power[top] > thresholds.BURST_POWER * usual:
        burst = samples[bright_run(power, top, usual, thresholds.BURST_EDGE)]
        if 4 <= len(burst) <= longest:
            yield coded_pulse(burst, rate_hz)
    elif sweep := guess_sweep(samples, rate_hz, longest):
        yield sweep
    for lag in thresholds.RATE_LAGS:
        run = 8 * lag  # about the length of the pulses that the lag suits
        if 4 * run >= len(samples):
            continue
        rate = rate_by_lag(samples, lag, run)
        # The band is unknown, so the guess sweeps nearly all that was sampled.
        if abs(rate) * longest > thresholds.GUESSED_BAND:
            yield Pulse(rate_hz, Chirp(thresholds.GUESSED_BAND / abs(rate) / rate_hz, rate * rate_hz**2))


def _refine_guess(excerpt: Recorder, guess: Pulse, own_channel: bool) -> LearntPulse | None:
    """Find the pulses with the guess's matched filter and measure their mean, twice over. None if that fails."""
    pulse = guess
    explained = 0.0
    for _ in range(2):
        if (found := _strongest_arrivals(excerpt, pulse)) is None:
            return None
        arrivals, interval = found
        # The true pulse may be far longer than a guess, until the guess has proved right.
        half = int(max(min(interval, thresholds.LONGEST_PULSE_SAMPLES) / 2, pulse.half + 16))
        if explained > thresholds.CONVINCING_SHARE or guess.learnt:
            half = min(half, 3 * pulse.half + 64)
        spectrum = mean_spectrum(excerpt, arrivals.positions, arrivals.total, half, thresholds.LEARNING_PULSES)
        shape = measure_shape(spectrum, pulse, None, own_channel, any_shape=True)
        pulse = shape.pulse
        explained = shape.explained

    if (found := _strongest_arrivals(excerpt, pulse)) is None:
        return None
    arrivals, interval = found
    if np.median(arrivals.snr) < DETECTION_SNR:
        return None
    energy = float(np.median(pulse.energy(arrivals.amplitude)))
    convincing = pulse.has_users_replica or (explained > thresholds.CONVINCING_SHARE and not pulse.coded)
    return LearntPulse(pulse, interval, energy, convincing)


def _strongest_arrivals(excerpt: Recorder, pulse: Pulse) -> tuple[Arrivals, float] | None:
    """Return the peaks within 3 dB of the third highest, and their usual interval. None if there are not three."""
    peaks = find_peaks(excerpt, pulse, slice(0, int(excerpt.length)))
    if len(peaks.positions) < 3:
        return None
    strong = peaks.positions[peaks.powers > np.sort(peaks.powers)[-3] / 2]
    arrivals = MatchedFilter(excerpt, pulse).measure(strong[: thresholds.LEARNING_PULSES], pulse.cell, "")
    return arrivals, float(np.median(np.diff(strong)))
