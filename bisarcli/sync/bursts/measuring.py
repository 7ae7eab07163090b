"""Measuring each burst's chirp from the mean of its own pulses, and giving them all the chirp of the strongest."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bisarcli.runtime.arrays import Floats
from bisarcli.sync.bursts import thresholds
from bisarcli.sync.bursts.splitting import split_into_bursts
from bisarcli.sync.lock import Lock, Train
from bisarcli.sync.measuring.averaging import mean_spectrum
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.neighbours import usual_interval, without_neighbours
from bisarcli.sync.options import Options
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.pulse.shape import measure_shape
from bisarcli.sync.pulse.thresholds import LEAST_SHARE, SAME_RATE_RAD
from bisarcli.sync.samples.rechirping import BurstChirps, can_become, shared_band_hz
from bisarcli.sync.thresholds import CLEAR_SIGMAS
from bisarcli.sync.train.runs import departure_ticks, steady_runs
from bisarcli.sync.train.thresholds import INTERVAL_SLACK


@dataclass(frozen=True)
class _Burst:
    pulse: Pulse
    centres: Floats  # [pulse]: the positions of its pulses' centres
    snr: float  # of the mean from which it was measured
    energy: float  # of all its pulses

    @property
    def span(self) -> slice:
        return slice(int(self.centres[0]), int(self.centres[-1]))


def measure_bursts(lock: Lock, options: Options) -> Lock:
    """Return the lock with a recorder that turns each burst's chirp into that of the burst with the most energy.

    The survey has told apart the chirps that differ much. This finds the lesser differences too, and measures all well.
    A burst that sweeps another band is left out.
    """
    recorder = lock.recorder
    if lock.folded or lock.pulse.coded or lock.pulse.has_users_replica or not recorder.is_stream:
        return lock
    positions = lock.train.positions
    ticks = departure_ticks(recorder, lock.reference, positions)
    runs = steady_runs(ticks, max(INTERVAL_SLACK, lock.pulse.cell))
    spans = split_into_bursts(positions, [(run.members[0], run.members[-1]) for run in runs], recorder.chirps)
    if len(spans) == 1:
        return lock

    bursts = [_measure_burst(lock, positions[span], options) for span in spans]
    common = max(bursts, key=lambda burst: burst.energy).pulse
    unusable = [burst.span for burst in bursts if not can_become(burst.pulse, common)]
    bursts = [burst for burst in bursts if can_become(burst.pulse, common)]
    pulses = _distinct_chirps(bursts)
    all_alike = all(pulse is common for pulse in pulses)
    if all_alike and recorder.chirps is None and not unusable:
        return lock

    peaks = [burst.centres + burst.pulse.samples_to(common.centre_hz) for burst in bursts]
    changed = [number for number in range(1, len(bursts)) if pulses[number] is not pulses[number - 1]]
    changes = np.array([(peaks[number - 1][-1] + peaks[number][0]) / 2 for number in changed])
    chirps = None if all_alike else BurstChirps(changes, tuple(pulses[number] for number in [0, *changed]), common)
    positions = np.concatenate(peaks)
    train = Train(positions, np.ones(len(positions), bool))
    unusable += [span for span in lock.unusable if not any(_overlap(span, other) for other in unusable)]
    return replace(lock, recorder=replace(recorder, chirps=chirps), pulse=common, train=train, unusable=(*unusable,))


def _overlap(one: slice, other: slice) -> bool:
    return bool(one.start < other.stop and other.start < one.stop)


def _measure_burst(lock: Lock, positions: Floats, options: Options) -> _Burst:
    """Measure the pulses as they were sent. If no chirp fits their mean, the one that detected them stands."""
    chirps = lock.recorder.chirps
    rough = lock.pulse if chirps is None else chirps.sent_at(positions[len(positions) // 2])
    as_sent = replace(lock.recorder, chirps=None)
    centres = positions - rough.samples_to(lock.pulse.centre_hz)
    some = centres[:: math.ceil(len(centres) / thresholds.MEASURED_PULSES)]
    arrivals = MatchedFilter(as_sent, rough).remeasure(some, "bursts")
    spectrum = mean_spectrum(as_sent, arrivals.positions, arrivals.total, rough.window_half)
    spectrum = without_neighbours(spectrum, rough, usual_interval(centres))
    shape = measure_shape(spectrum, rough, None, options.own_channel, any_shape=False)
    energy = len(centres) * float(np.mean(rough.energy(arrivals.amplitude)))
    if shape.explained < LEAST_SHARE:
        return _Burst(rough, centres, float(arrivals.snr.sum()), energy)
    return _Burst(shape.pulse, centres + shape.later, float(arrivals.snr.sum()), energy)


def _distinct_chirps(bursts: list[_Burst]) -> tuple[Pulse, ...]:
    """Return each burst's pulse. One that is like a stronger burst's is given that pulse."""
    strongest_first = sorted(bursts, key=lambda burst: -burst.energy)

    def pulse_for(burst: _Burst) -> Pulse:
        return next(other.pulse for other in strongest_first if _is_like(burst, other.pulse))

    return tuple(pulse_for(burst) for burst in bursts)


def _is_like(burst: _Burst, pulse: Pulse) -> bool:
    """Return whether a burst has this pulse, as far as matters or as far as its noise lets one tell."""
    noise_rad = CLEAR_SIGMAS * thresholds.DEFOCUS_SIGMA_RAD / math.sqrt(burst.snr)
    widest_hz = max(burst.pulse.chirp.bandwidth_hz, pulse.chirp.bandwidth_hz)
    same_band = shared_band_hz(burst.pulse, pulse) > (1 - thresholds.OTHER_BAND) * widest_hz
    return same_band and burst.pulse.defocus_rad(pulse.chirp) < max(SAME_RATE_RAD, noise_rad)
