"""Going through the breaks in a train, each of which is a transmitter that changed its timing, or a drop."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Floats
from bisarcli.sync.clock.carrier import estimate_carrier
from bisarcli.sync.clock.priors import CarrierPriors
from bisarcli.sync.drops import thresholds
from bisarcli.sync.drops.counting import Break, count_dropped
from bisarcli.sync.drops.phase_steps import PhaseHistory
from bisarcli.sync.lock import Lock
from bisarcli.sync.measuring.arrivals import Arrivals
from bisarcli.sync.measuring.references import direct_signal
from bisarcli.sync.samples.recorder import Drop
from bisarcli.sync.thresholds import FEWEST_PULSES
from bisarcli.sync.train.runs import SteadyRun
from bisarcli.sync.train.thresholds import SAME_INTERVAL
from bisarcli.sync.window import echo_delays_s


class FoundDrops(NamedTuple):
    """The drops of a stream, whose ``pulses`` count among the detected ones."""

    drops: list[Drop]
    trusted: int  # the number of pulses before any drop whose length could not be settled


def find_drops(lock: Lock, arrivals: Arrivals, runs: list[SteadyRun], priors: CarrierPriors) -> FoundDrops:
    """Return the drops among the lock's detected ``arrivals``, whose positions count the stored samples."""
    rate_hz = lock.recorder.sample_rate_hz
    stored = arrivals.positions
    history = PhaseHistory(lock.recorder, lock.reference, arrivals)
    # Of frequencies that fit alike, the true one serves no better here than the one that leaves the least noise.
    carrier_hz = estimate_carrier(history.phasors, stored / rate_hz, replace(priors, chirp_slice=None), None).hz
    history = replace(history, carrier_hz=carrier_hz)
    carrier_settled = priors.band_settles(carrier_hz, rate_hz / float(np.median(np.diff(stored))))
    noise_gain = float(priors.chirp_slice.noise_gain(np.array(carrier_hz))) if priors.chirp_slice else 1.0
    breaks = _breaks(runs, history.jumps(noise_gain))
    harmless_s = _harmless_time_error_s(lock.recorder.acquisition)

    drops: list[Drop] = []
    for number, gap in enumerate(breaks):
        if not carrier_settled and _interval_changes(gap, history.arrivals.positions):
            continue  # a carrier that is some PRFs out steps there just as the Doppler frequency would
        since = breaks[number - 1].after if number else 0
        until = breaks[number + 1].before + 1 if number + 1 < len(breaks) else len(stored)
        before = np.arange(max(since, gap.before + 1 - thresholds.FITTED_PULSES), gap.before + 1)
        after = np.arange(gap.after, min(until, gap.after + thresholds.FITTED_PULSES))
        count, doubt_s = count_dropped(history, gap, history.step(before, after))
        if doubt_s > harmless_s:
            # The slow time is unknown from here on, so only what came before can be put in its place.
            return FoundDrops(drops, gap.before + 1)
        if count:
            index = int(stored[gap.before] + stored[gap.after]) // 2
            drops.append(Drop(index, count, slice(gap.before, gap.after + 1)))
            positions = history.arrivals.positions + count * (np.arange(len(stored)) >= gap.after)
            history = replace(history, arrivals=replace(arrivals, positions=positions))
    return FoundDrops(drops, len(stored))


def _breaks(runs: list[SteadyRun], jumps: list[int]) -> list[Break]:
    """Return, in order, the breaks between steady runs and at the phase's other ``jumps``."""
    parts = [part for run in runs for part in run.split(jumps, FEWEST_PULSES)]
    breaks = [Break(int(one.members[-1]), int(other.members[0]), (one, other)) for one, other in pairwise(parts)]
    for jump in jumps:
        if not any(known.before - 1 <= jump <= known.after + 1 for known in breaks):
            breaks.append(Break(jump - 1, jump, None))
    return sorted(breaks, key=lambda one: one.after)


def _interval_changes(gap: Break, positions: Floats) -> bool:
    if gap.runs is None:
        return False
    _, before = gap.runs[0].end(positions)
    _, after = gap.runs[1].start(positions)
    return abs(after.slope / before.slope - 1) > SAME_INTERVAL


def _harmless_time_error_s(acquisition: Acquisition) -> float:
    """Return the error of slow time that turns no echo by more than ``HARMLESS_RAD`` against the direct signal."""

    def lags_s(times_s: Floats) -> Floats:
        return echo_delays_s(acquisition, times_s) - direct_signal(acquisition).delay_s(times_s)[:, None]

    ends_s = acquisition.timing.pulse_times_s[[0, -1]]
    step_s = 1e-3
    lag_rate = np.abs(lags_s(ends_s + step_s) - lags_s(ends_s)).max() / step_s
    return float(thresholds.HARMLESS_RAD / max(2 * np.pi * acquisition.waveform.carrier_hz * lag_rate, 1e-9))
