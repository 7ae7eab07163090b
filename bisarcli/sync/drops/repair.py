"""Putting a stream's dropped samples back into its count, so that a position gives the time again."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.runtime.arrays import Floats
from bisarcli.sync.clock.priors import CarrierPriors
from bisarcli.sync.drops.breaks import find_drops
from bisarcli.sync.lock import Lock
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.train.runs import departure_ticks, steady_runs, timing_slack


@dataclass(frozen=True)
class SoundPulses:
    """The detected pulses whose time is in no doubt."""

    positions: Floats  # with the dropped samples counted
    slack: float  # the samples by which noise cannot move an interval between them


@dataclass(frozen=True)
class Repaired:
    """A lock whose recorder allows for the drops, and what they cost."""

    lock: Lock
    sound: SoundPulses | None  # None if the lock's own train already allows for the drops
    doubtful: Floats  # [drop, (first, last)]: the positions between which each drop lies
    abandoned: int = 0  # the number of pulses after a drop whose length could not be settled


def repair_drops(lock: Lock, priors: CarrierPriors) -> Repaired:
    """Find and count the drops of a stream, from the reference's positions and phases.

    A switched stream has only the drops that folding found, counted modulo the interval. Raw echoes have none.
    """
    recorder = lock.recorder
    train = lock.train
    countable = recorder.is_stream and not recorder.switched
    if train.steady and not countable:
        doubtful = [train.positions[drop.pulses][[0, -1]] for drop in recorder.drops]
        return Repaired(lock, None, np.reshape(doubtful, (-1, 2)))

    measured = MatchedFilter(recorder, lock.pulse).remeasure(train.positions[train.found], "time", coherent=False)
    arrivals = measured[measured.above_noise]
    slack = timing_slack(arrivals, lock.pulse.cell)
    if not countable:
        return Repaired(lock, SoundPulses(arrivals.positions, slack), np.zeros((0, 2)))

    runs = steady_runs(departure_ticks(recorder, lock.reference, arrivals.positions), slack)
    drops, trusted = find_drops(lock, arrivals, runs, priors)
    positions = arrivals.positions.copy()
    sound = np.arange(len(positions)) < trusted
    doubtful = []
    for drop in drops:
        positions[drop.pulses.stop - 1 :] += drop.count
        doubtful.append(positions[drop.pulses][[0, -1]])
        sound[drop.pulses] = False
    return Repaired(
        lock=replace(lock, recorder=recorder.with_drops(tuple(drops))),
        sound=SoundPulses(positions[sound], slack),
        doubtful=np.reshape(doubtful, (-1, 2)),
        abandoned=len(positions) - trusted,
    )
