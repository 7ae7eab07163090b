"""From the pulses that were found to the whole train: its drops, its steady runs and its schedule."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.dsp.smoothing import Line
from bisarcli.runtime.arrays import Floats
from bisarcli.sync.arrivals import DETECTION, NEAR_CELLS, Listener
from bisarcli.sync.breaks import find_breaks
from bisarcli.sync.carrier import Beliefs
from bisarcli.sync.locking import departure_ticks, timing_slack
from bisarcli.sync.search import MOST_CLOCK_ERROR
from bisarcli.sync.steady import Lock
from bisarcli.sync.train import Train, steady_runs
from bisarcli.sync.window import harmless_time_error_s


@dataclass(frozen=True)
class Timed:
    lock: Lock
    doubtful: Floats  # [drop, (first, last)]: the samples among which each drop lies, as the receiver counted them
    abandoned: int = 0  # the pulses after a drop whose length could not be settled
    unlisted: bool = False  # the pulses are not those of recording.pulse_times


def time_pulses(lock: Lock, beliefs: Beliefs) -> Timed:
    recorder = lock.recorder
    reference = lock.reference
    train = lock.train
    listed_s = recorder.acquisition.timing.listed_times_s
    if train.steady and (recorder.switched or not recorder.is_stream):
        ends = [train.positions[drop.pulses][[0, -1]] for drop in recorder.drops]
        return Timed(replace(lock, train=_scheduled(train, lock)), np.reshape(ends, (-1, 2)))
    listener = Listener(recorder, lock.pulse)
    arrivals = listener.measure_all(train.positions[train.found], NEAR_CELLS * listener.cell, "time", coherent=False)
    arrivals = arrivals[arrivals.contrast > DETECTION]
    slack = timing_slack(arrivals, lock.pulse)
    positions = arrivals.positions.copy()

    ends = []
    abandoned = 0
    if recorder.is_stream and not recorder.switched:
        runs = steady_runs(departure_ticks(recorder, reference, positions), slack)
        breaks = find_breaks(recorder, reference, arrivals, runs, beliefs, harmless_time_error_s(recorder.acquisition))
        sound = np.zeros(len(positions), bool)
        sound[breaks.trusted] = True
        abandoned = int((~sound).sum())
        for drop in breaks.drops:
            positions[drop.pulses.stop - 1 :] += drop.count
            ends.append(positions[drop.pulses][[0, -1]])
            sound[drop.pulses] = False
        positions = positions[sound]
        recorder = replace(recorder, drops=breaks.drops)

    lock = replace(lock, recorder=recorder)
    listed = None
    if listed_s is not None:
        due = (listed_s + reference.delay_s(listed_s) - recorder.start_s) * recorder.acquisition.timing.sample_rate_hz
        rounding = 1e-6 * recorder.acquisition.timing.sample_rate_hz  # tables are often rounded to microseconds
        listed = Train.matching(positions, due, listed_s, slack + rounding)
    if listed or ends or abandoned or not train.steady:
        train = listed or Train.of(positions, steady_runs(departure_ticks(recorder, reference, positions), slack))
    unlisted = listed_s is not None and listed is None
    return Timed(replace(lock, train=_scheduled(train, lock)), np.reshape(ends, (-1, 2)), abandoned, unlisted)


def _scheduled(train: Train, lock: Lock) -> Train:
    """On the described PRF, if the train keeps to that as closely as two clocks may differ."""
    if train.listed:
        return train
    acquisition = lock.recorder.acquisition
    numbers = np.arange(len(train.found), dtype=float)
    if not (train.steady and (prf_hz := acquisition.description.radar.prf_hz)):
        return replace(train, schedule_s=None)
    ticks = departure_ticks(lock.recorder, lock.reference, train.positions[train.found])
    error = acquisition.timing.sample_rate_hz / prf_hz / Line.fit(numbers[train.found], ticks).slope - 1
    return replace(train, schedule_s=numbers / prf_hz if abs(error) < 1.1 * MOST_CLOCK_ERROR else None)
