"""Breaks in a pulse train: a transmitter that changed its timing, or a receiver that dropped samples.

The pulses' places show a drop only modulo the interval. But the reference's Doppler frequency sweeps on while the
samples are lost, so its step across the break tells how much time went by.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from bisarcli.dsp.smoothing import unwrapped
from bisarcli.runtime.arrays import Complexes, Floats, Integers
from bisarcli.sync.arrivals import Arrivals
from bisarcli.sync.carrier import Beliefs, find_tone
from bisarcli.sync.recorder import Drop, Recorder
from bisarcli.sync.references import Reference
from bisarcli.sync.train import Run, same_interval

_WINDOW = 384  # pulses each side of a break
_FEWEST = 8
_FITS, _REJECTED, _RIVAL = 16.0, 25.0, 9.0  # in χ²
_SILENCE = 10  # intervals; a drop alone leaves a shorter gap, even with the pulses that it hides from a search
_OTHER_INTERVAL = 1e-4  # beyond what noise or a changing Doppler frequency does to it
_MOST_JUMPS = 16  # beyond this many, the transmitter's phase is simply not steady


@dataclass(frozen=True)
class Breaks:
    drops: tuple[Drop, ...]  # their ``pulses`` count among those that were found
    trusted: slice  # the pulses before any drop whose length could not be settled


@dataclass(frozen=True)
class _Step:
    """How the phase goes on after a break, against its course before. The steps are in radians and seconds."""

    time_s: float
    phase: float
    phase_sigma: float
    slope: float
    slope_sigma: float
    course: tuple[float, float]  # the slope before, and half the curvature
    course_sigmas: tuple[float, float]


def find_breaks(
    recorder: Recorder, reference: Reference, arrivals: Arrivals, runs: list[Run], beliefs: Beliefs, harmless_s: float
) -> Breaks:
    """``arrivals`` are among the stored samples. A slow time that is off by ``harmless_s`` spoils nothing."""
    rate_hz = recorder.acquisition.timing.sample_rate_hz
    positions = arrivals.positions.copy()
    history = _History(recorder, reference, arrivals, positions)
    # Of tones that fit alike, the true one serves no better here than the one that leaves the least noise.
    tone_hz = find_tone(history.phasors(0.0), positions / rate_hz, replace(beliefs, held=None), None).hz
    jumps = _jumps(history, tone_hz, float(beliefs.held.noise_gain(np.array(tone_hz))) if beliefs.held else 1.0)
    vouched = beliefs.band_settles(tone_hz, rate_hz / float(np.median(np.diff(positions))))
    runs = [part for run in runs for part in run.parted(jumps, _FEWEST)]
    between = {int(later.members[0]): (earlier, later) for earlier, later in pairwise(runs)}
    ends = {first: int(pair[0].members[-1]) for first, pair in between.items()}
    for jump in jumps:
        if not any(last - 1 <= jump <= first + 1 for first, last in ends.items()):
            ends[jump] = jump - 1

    firsts = sorted(ends)
    drops: list[Drop] = []
    for since, first, following in zip([0, *firsts], firsts, [*firsts[1:], None], strict=False):
        if not vouched and first in between and _interval_changes(*between[first], positions):
            continue  # a tone that is some PRFs out steps there just as the Doppler frequency would
        last = ends[first]
        until = len(positions) if following is None else ends[following] + 1
        before = np.arange(max(since, last + 1 - _WINDOW), last + 1)
        after = np.arange(first, min(until, first + _WINDOW))
        step = history.step(tone_hz, before, after)
        count, sigma_s = _count(history, step, tone_hz, between.get(first), last, first)
        if sigma_s > harmless_s:
            # The slow time is unknown from here on, so only what came before can be put in its place.
            return Breaks(tuple(drops), slice(0, last + 1))
        if count:
            index = int(arrivals.positions[last] + arrivals.positions[first]) // 2
            drops.append(Drop(index, count, slice(last, first + 1)))
            positions[first:] += count
    return Breaks(tuple(drops), slice(0, len(positions)))


@dataclass(frozen=True)
class _History:
    """The reference's phase, with the positions as far as they have been corrected."""

    recorder: Recorder
    reference: Reference
    arrivals: Arrivals
    positions: Floats

    @property
    def rate_hz(self) -> float:
        return self.recorder.acquisition.timing.sample_rate_hz

    @property
    def times_s(self) -> Floats:
        return self.reference.departure_s(self.recorder.start_s + self.positions / self.rate_hz)

    def geometry_rad(self, times_s: Floats) -> Floats:
        return 2 * np.pi * self.recorder.acquisition.waveform.carrier_hz * self.reference.delay_s(times_s)

    def phasors(self, tone_hz: float) -> Complexes:
        turned = self.geometry_rad(self.times_s) - 2 * np.pi * tone_hz * self.positions / self.rate_hz
        return np.asarray(self.arrivals.total * np.exp(1j * turned))

    def step(self, tone_hz: float, before: Integers, after: Integers) -> _Step | None:
        if min(len(before), len(after)) < _FEWEST:
            return None
        times_s = self.times_s
        angles = np.angle(self.phasors(tone_hz))
        both = np.concatenate([before, after])
        time_s = float(times_s[after[0]])
        phases = np.concatenate([unwrapped(angles[side], np.ones(len(side), bool)) for side in (before, after)])
        t = times_s[both] - time_s
        later = both >= after[0]
        terms = np.column_stack([np.ones_like(t), t, t**2, later, t * later])
        inverse = np.linalg.pinv(terms)
        _, slope, bend, phase, change = (fitted := inverse @ phases).tolist()
        # An oscillator's wander does not average down as noise does, which shows in the means of longer runs.
        left = phases - terms @ fitted
        run = max(1, len(left) // 16)
        wander = np.sqrt(run) * np.std(left[: len(left) // run * run].reshape(-1, run).mean(axis=1))
        scatter = max(np.std(left), 3 * wander if wander > 2 * np.std(left) else wander)
        sigmas = (scatter * np.linalg.norm(inverse, axis=1)).tolist()
        return _Step(time_s, phase, sigmas[3], change, sigmas[4], (slope, bend), (sigmas[1], sigmas[2]))


def _jumps(history: _History, tone_hz: float, noise_gain: float) -> list[int]:
    """The pulses from which the phase stays somewhere else, as after a drop that the pulses' places do not show."""
    phasors = history.phasors(tone_hz)
    turns = phasors[1:] * phasors[:-1].conj()
    angles = np.angle(turns * np.exp(-1j * np.angle(np.sum(turns / np.abs(turns)))))
    weaker = np.minimum(history.arrivals.contrast[1:], history.arrivals.contrast[:-1])
    noise = np.maximum(np.sqrt(noise_gain / weaker), 1.5 * np.median(np.abs(angles)))
    gaps = np.diff(history.positions)
    jumps = np.flatnonzero((np.abs(angles) > 6 * noise) | (gaps > 8 * np.median(gaps))) + 1
    return [int(jump) for jump in jumps] if len(jumps) <= _MOST_JUMPS else []


def _interval_changes(earlier: Run, later: Run, positions: Floats) -> bool:
    return abs(later.start(positions)[1].slope / earlier.end(positions)[1].slope - 1) > _OTHER_INTERVAL


def _count(
    history: _History, step: _Step | None, tone_hz: float, runs: tuple[Run, Run] | None, last: int, first: int
) -> tuple[int, float]:
    """The samples that were dropped between two pulses, and how far in time that may be off."""
    rate_hz = history.rate_hz
    ticks = history.times_s * history.rate_hz
    lattice = _Lattice.across(runs, ticks) if runs else None
    silent = lattice is not None and ticks[first] - ticks[last] > (_SILENCE + first - last - 1) * lattice.interval
    if step is None:
        return (round(lattice.shortfall), 0.0) if lattice and not silent else (0, 0.0)
    sweep = -float(np.diff(history.geometry_rad(step.time_s + np.array([-0.05, 0, 0.05])), 2)[0]) / 0.05**2
    sweep += 2 * step.course[1]
    unbroken = (step.slope / step.slope_sigma) ** 2 < _REJECTED or step.slope * sweep <= 0
    if unbroken and (lattice is None or silent):
        return 0, 0.0
    elapsed_s, sigma_s = (0.0, 0.0) if unbroken else (step.slope / sweep, step.slope_sigma / abs(sweep))
    if lattice is None:
        return round(elapsed_s * rate_hz), 3 * sigma_s

    # The pulse after the break is a whole number of intervals after the one before it.
    low, high = (round((elapsed_s + side * 6 * sigma_s) * rate_hz / lattice.interval) + side for side in (-1, 1))
    whole = np.unique(np.clip([0, *range(low, min(high, low + 4096) + 1)], 0, None))
    lost_s = (lattice.shortfall + whole * lattice.interval) / rate_hz
    ends_s = step.time_s + np.stack([0 * lost_s, lost_s])
    later_s = np.diff(history.reference.delay_s(ends_s), axis=0)[0]
    counts = (lost_s + later_s) * rate_hz
    phases = 2 * np.pi * tone_hz * (lost_s + later_s) - np.diff(history.geometry_rad(ends_s), axis=0)[0]
    phases += step.course[0] * lost_s + step.course[1] * lost_s**2
    phase_sigmas = np.sqrt(
        0.05**2 + step.phase_sigma**2 + (step.course_sigmas[0] * lost_s) ** 2 + (step.course_sigmas[1] * lost_s**2) ** 2
    )
    by_slope = ((step.slope - sweep * lost_s) / np.hypot(step.slope_sigma, 0.003 * sweep * lost_s)) ** 2
    by_phase = (np.angle(np.exp(1j * (step.phase - phases))) / phase_sigmas) ** 2
    by_count = ((counts - np.rint(counts)) / (0.03 + lattice.sigma + whole * lattice.interval_sigma)) ** 2
    misfits = by_slope + np.minimum(by_phase, _REJECTED) + np.minimum(by_count, _REJECTED)
    if unbroken:  # a short drop, or else a transmitter that restarted its count
        return (round(counts[0]), 0.0) if max(by_phase[0], by_count[0]) < _FITS else (0, 0.0)
    best = int(misfits.argmin())
    return round(counts[best]), float(np.abs(lost_s - lost_s[best])[misfits < misfits[best] + _RIVAL].max())


@dataclass(frozen=True)
class _Lattice:
    """One steady interval on both sides of a break, in samples."""

    interval: float
    interval_sigma: float
    shortfall: float  # what the gap lacks of a whole number of intervals
    sigma: float

    @classmethod
    def across(cls, runs: tuple[Run, Run], ticks: Floats) -> "_Lattice | None":
        (end, before) = runs[0].end(ticks)
        (start, after) = runs[1].start(ticks)
        if not same_interval(before, after):
            return None
        best = min(before, after, key=lambda line: line.slope_error)
        sigma = sum(
            line.slope_error * min(len(run.members), 512) for line, run in zip((before, after), runs, strict=True)
        )
        return cls(best.slope, best.slope_error, (end - start + 0.5) % best.slope - 0.5, sigma)
