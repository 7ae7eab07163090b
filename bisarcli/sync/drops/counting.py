"""Counting the samples that were dropped at one break in a train.

The pulses' positions show a drop only modulo the interval. But the reference's Doppler frequency sweeps on while the
samples are lost, so its step across the break tells how much time went by.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bisarcli.runtime.arrays import Floats
from bisarcli.sync.drops import thresholds
from bisarcli.sync.drops.phase_steps import PhaseHistory, PhaseStep
from bisarcli.sync.thresholds import CERTAIN_SIGMAS, CLEAR_SIGMAS, EVERY_PULSE_SIGMAS, LIKELY_SIGMAS
from bisarcli.sync.train.runs import SteadyRun, same_interval
from bisarcli.sync.train.thresholds import END_PULSES, MOST_SHIFTS


@dataclass(frozen=True)
class Break:
    """A place in the detected pulses at which the timing or the phase does not carry on."""

    before: int  # the last pulse before it
    after: int  # the first pulse after it
    runs: tuple[SteadyRun, SteadyRun] | None  # the steady runs that end and begin there, if there are any


class Count(NamedTuple):
    """The length of a drop."""

    samples: int
    doubt_s: float = 0.0  # how far it may be off


@dataclass(frozen=True)
class _Grid:
    """One steady interval on both sides of a break. Everything is in samples."""

    interval: float
    interval_sigma: float
    shortfall: float  # what the gap lacks of a whole number of intervals
    shortfall_sigma: float


def count_dropped(history: PhaseHistory, gap: Break, step: PhaseStep | None) -> Count:
    """Return how many samples were dropped at a break. ``step`` is None if too few pulses lie beside it for a fit."""
    rate_hz = history.recorder.sample_rate_hz
    ticks = history.times_s * rate_hz
    grid = _grid_across(gap, ticks)
    # Without a step in the Doppler frequency, a long silence is the transmitter's, between two bursts.
    longest_gap = thresholds.SILENT_INTERVALS + gap.after - gap.before - 1
    may_be_short_drop = grid is not None and ticks[gap.after] - ticks[gap.before] <= longest_gap * grid.interval
    if step is None:
        return Count(round(grid.shortfall) if grid and may_be_short_drop else 0)

    sweep = _doppler_sweep(history, step)
    stepped = abs(step.slope_step) >= CERTAIN_SIGMAS * step.slope_step_sigma and step.slope_step * sweep > 0
    if not stepped:
        return _short_drop(history, step, sweep, grid) if grid and may_be_short_drop else Count(0)
    elapsed_s = step.slope_step / sweep
    sigma_s = step.slope_step_sigma / abs(sweep)
    if grid is None:
        return Count(round(elapsed_s * rate_hz), LIKELY_SIGMAS * sigma_s)

    # The pulse after the break is a whole number of intervals after the one before it.
    fewest = round((elapsed_s - EVERY_PULSE_SIGMAS * sigma_s) * rate_hz / grid.interval) - 1
    most = round((elapsed_s + EVERY_PULSE_SIGMAS * sigma_s) * rate_hz / grid.interval) + 1
    intervals = np.unique(np.maximum([0, *range(fewest, min(most, fewest + MOST_SHIFTS) + 1)], 0))
    trials = _try_lengths(history, step, sweep, grid, intervals)
    # The phase and the count's fraction repeat, so a misfit in either can only rule a length out.
    ruled_out = CERTAIN_SIGMAS**2
    misfits = trials.by_slope + np.minimum(trials.by_phase, ruled_out) + np.minimum(trials.by_count, ruled_out)
    best = int(misfits.argmin())
    rivals_s = trials.lost_s[misfits < misfits[best] + LIKELY_SIGMAS**2]
    return Count(round(trials.counts[best]), float(np.abs(rivals_s - trials.lost_s[best]).max()))


def _short_drop(history: PhaseHistory, step: PhaseStep, sweep: float, grid: _Grid) -> Count:
    """Return a drop of under an interval if that explains the phase. If not, the transmitter restarted its count."""
    trial = _try_lengths(history, step, sweep, grid, np.zeros(1))
    fits = max(trial.by_phase[0], trial.by_count[0]) < CLEAR_SIGMAS**2
    return Count(round(trial.counts[0]) if fits else 0)


class _Trials(NamedTuple):
    """Lengths that a drop may have, and the χ² of each against three measurements. All are [trial]."""

    lost_s: Floats
    counts: Floats  # the samples that the receiver took in that time
    by_slope: Floats  # against the step in the Doppler frequency
    by_phase: Floats  # against the step in the phase
    by_count: Floats  # against a whole number of samples


def _try_lengths(history: PhaseHistory, step: PhaseStep, sweep: float, grid: _Grid, intervals: Floats) -> _Trials:
    """Predict the break for drops of the grid's shortfall plus whole ``intervals``."""
    rate_hz = history.recorder.sample_rate_hz
    lost_s = (grid.shortfall + intervals * grid.interval) / rate_hz
    ends_s = step.time_s + np.stack([np.zeros_like(lost_s), lost_s])
    received_s = lost_s + np.diff(history.reference.delay_s(ends_s), axis=0)[0]  # the delay changes meanwhile
    counts = received_s * rate_hz

    phases = 2 * np.pi * history.carrier_hz * received_s - np.diff(history.geometry_rad(ends_s), axis=0)[0]
    phases += step.slope * lost_s + step.curvature * lost_s**2
    phase_variances = (
        thresholds.LEAST_PHASE_SIGMA_RAD**2
        + step.phase_sigma**2
        + (step.slope_sigma * lost_s) ** 2
        + (step.curvature_sigma * lost_s**2) ** 2
    )
    slope_sigmas = np.hypot(step.slope_step_sigma, thresholds.SWEEP_SIGMA * sweep * lost_s)
    count_sigmas = thresholds.LEAST_COUNT_SIGMA + grid.shortfall_sigma + intervals * grid.interval_sigma
    return _Trials(
        lost_s=lost_s,
        counts=counts,
        by_slope=((step.slope_step - sweep * lost_s) / slope_sigmas) ** 2,
        by_phase=np.angle(np.exp(1j * (step.phase - phases))) ** 2 / phase_variances,
        by_count=((counts - np.rint(counts)) / count_sigmas) ** 2,
    )


def _doppler_sweep(history: PhaseHistory, step: PhaseStep) -> float:
    """Return the second derivative of the reference's phase at a break, in rad/s²: the geometry's and the fitted."""
    step_s = 0.05
    geometry_rad = history.geometry_rad(step.time_s + np.array([-step_s, 0, step_s]))
    return -float(np.diff(geometry_rad, 2)[0]) / step_s**2 + 2 * step.curvature


def _grid_across(gap: Break, ticks: Floats) -> _Grid | None:
    """Return the interval that the pulses keep on both sides of a break, if any. ``ticks`` are their departures."""
    if gap.runs is None:
        return None
    earlier, later = gap.runs
    end, before = earlier.end(ticks)
    start, after = later.start(ticks)
    if not same_interval(before, after):
        return None
    better = min(before, after, key=lambda line: line.slope_error)
    shortfall = (end - start + 0.5) % better.slope - 0.5  # noise may make a shortfall of zero a little negative
    end_sigma = before.slope_error * min(len(earlier.members), END_PULSES)
    start_sigma = after.slope_error * min(len(later.members), END_PULSES)
    return _Grid(better.slope, better.slope_error, shortfall, end_sigma + start_sigma)
