"""The transmitter's schedule: the user's table or the described PRF, if the pulses keep to it."""

from dataclasses import replace

import numpy as np

from bisarcli.dsp.smoothing import Line
from bisarcli.runtime.arrays import Floats
from bisarcli.sync.drops.repair import Repaired, SoundPulses
from bisarcli.sync.lock import Lock, Train
from bisarcli.sync.thresholds import MOST_CLOCK_ERROR
from bisarcli.sync.train import thresholds
from bisarcli.sync.train.listed import listed_train
from bisarcli.sync.train.runs import departure_ticks, steady_runs, train_of_runs


def schedule_pulses(repaired: Repaired) -> Lock:
    """Return the lock with its final train: the steady runs, the pulses missing from them, and the schedule if any."""
    lock = repaired.lock
    train = lock.train if repaired.sound is None else _rebuilt(repaired, repaired.sound)
    if not train.listed:
        train = replace(train, schedule_s=_described_schedule_s(lock, train))
    return replace(lock, train=train)


def _rebuilt(repaired: Repaired, sound: SoundPulses) -> Train:
    """Return the listed train if the ``sound`` pulses match it, and else the one that they show themselves."""
    lock = repaired.lock
    recorder = lock.recorder
    listed_s = recorder.acquisition.timing.listed_times_s
    if listed_s is not None:
        due = (listed_s + lock.reference.delay_s(listed_s) - recorder.start_s) * recorder.sample_rate_hz
        slack = sound.slack + thresholds.TABLE_ROUNDING_S * recorder.sample_rate_hz
        if listed := listed_train(sound.positions, due, listed_s, slack):
            return listed
    train = lock.train
    if recorder.drops or repaired.abandoned or not train.steady:
        runs = steady_runs(departure_ticks(recorder, lock.reference, sound.positions), sound.slack)
        train = train_of_runs(sound.positions, runs)
    return replace(train, contradicts_list=listed_s is not None)


def _described_schedule_s(lock: Lock, train: Train) -> Floats | None:
    """Return the pulses' times at the described PRF, if the train keeps to that as closely as two clocks may differ."""
    prf_hz = lock.recorder.acquisition.description.radar.prf_hz
    if not (train.steady and prf_hz):
        return None
    numbers = np.arange(len(train.found), dtype=float)
    ticks = departure_ticks(lock.recorder, lock.reference, train.positions[train.found])
    interval = Line.fit(numbers[train.found], ticks).slope
    clock_error = lock.recorder.sample_rate_hz / prf_hz / interval - 1
    # The tenth to spare keeps a clock that is right at the limit.
    return numbers / prf_hz if abs(clock_error) < 1.1 * MOST_CLOCK_ERROR else None
