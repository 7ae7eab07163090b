"""Fitting the clock to one reference's delays and phases."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bisarcli.dsp.smoothing import Line, smoothed, unwrapped
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.sync.clock import thresholds
from bisarcli.sync.clock.carrier import estimate_carrier
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.clock.priors import CarrierPriors, Prior
from bisarcli.sync.lock import Lock, Train
from bisarcli.sync.measuring.arrivals import Arrivals
from bisarcli.sync.thresholds import CLEAR_SIGMAS, FEWEST_PULSES


def fit_clock(lock: Lock, arrivals: Arrivals, used: Mask, priors: CarrierPriors) -> Clock:
    """Return the clock that explains the ``used`` ones of the ``arrivals``, which has each pulse of the train.

    The other pulses are bridged. It raises `BisarError` if too few are used.
    """
    reference = lock.reference
    train = lock.train
    if used.sum() < FEWEST_PULSES:
        raise BisarError(
            f"{reference.name} was found in only {used.sum()} pulses, and {FEWEST_PULSES} are needed. "
            "Record for longer."
        )
    rate_hz = lock.recorder.sample_rate_hz
    positions = np.where(used, arrivals.positions, train.positions)

    # The sampler: the drift of the arrivals gives its error, and that gives the slow time of its samples.
    times_s, drift = _departures(lock, positions, used)
    error = drift.value if drift else 0.0
    # A carrier that was read off the receiver's own scale has its error, if one oscillator serves mixer and sampler.
    carrier_hz = lock.recorder.acquisition.waveform.carrier_hz / (1 + error * lock.own_carrier)
    delays_s = reference.delay_s(times_s)
    measured_ticks = positions - delays_s * rate_hz / (1 + error)
    ticks = _smooth_ticks(train, times_s, measured_ticks, used)
    smooth_positions = positions + ticks - measured_ticks

    # The mixer: what the geometry leaves of the phase is the oscillators'.
    phasors = arrivals.total * np.exp(1j * (2 * np.pi * carrier_hz * delays_s - reference.phase_rad))
    phasor_positions = positions
    if priors.chirp_slice or lock.own_carrier:
        # A peak's phase turns with its measured position, at the band's centre. Here that may not be the carrier, so
        # the phase is moved to the smooth position first.
        centre_hz = priors.chirp_slice.centre_hz if priors.chirp_slice else lock.pulse.centre_hz
        phasors = phasors * np.exp(2j * np.pi * centre_hz / rate_hz * (smooth_positions - positions))
        phasor_positions = smooth_positions
    carrier = estimate_carrier(
        phasors[used], phasor_positions[used] / rate_hz, _once_smoothed(priors, train, used), drift
    )
    rad_a_sample = 2 * np.pi * carrier.hz / rate_hz
    measured_rad = unwrapped(np.angle(phasors * np.exp(-1j * rad_a_sample * phasor_positions)), used)
    smooth = _smooth_phases(smooth_positions, measured_rad, used)
    offset_hz = lock.pulse.centre_hz if lock.own_carrier else (rad_a_sample + smooth.line.slope) * rate_hz / (2 * np.pi)

    # Smoothing only takes noise out. What a pulse departs by beyond that is the transmitter's own doing.
    sigmas_rad = 1 / np.sqrt(2 * np.maximum(arrivals.snr, 1))
    departs = np.abs(measured_rad - smooth.phases_rad) > CLEAR_SIGMAS * sigmas_rad
    keeps_own_phase = used & departs if train.steady else used
    at_arrival_rad = rad_a_sample * smooth_positions + np.where(keeps_own_phase, measured_rad, smooth.phases_rad)
    trend = Line.fit(smooth_positions[used], smooth.phases_rad[used])
    return Clock(
        times_s=times_s,
        ticks=ticks,
        phases_rad=at_arrival_rad - 2 * np.pi * offset_hz * delays_s / (1 + error),
        sample_rate_hz=rate_hz,
        error=error,
        error_sigma=drift.sigma if drift else None,
        carrier_hz=carrier_hz,
        offset_hz=offset_hz,
        offset_sigma_hz=smooth.line.slope_error * rate_hz / (2 * np.pi),
        offset_settled=carrier.settled,
        wander_rad=smooth.phases_rad - trend(smooth_positions),
        used=used,
        tick_residuals=(measured_ticks - ticks)[used],
        phase_residuals_rad=(measured_rad - smooth.phases_rad)[used],
        phase_scatter_rad=smooth.scatter_rad,
    )


def _departures(lock: Lock, positions: Floats, used: Mask) -> tuple[Floats, Prior | None]:
    """Return when each pulse left, and the clock's error. Without a schedule, the receiver's clock counts as true."""
    recorder = lock.recorder
    reference = lock.reference
    train = lock.train
    if train.schedule_s is None:
        times_s = reference.departure_s(recorder.time_s(positions))
        for run in train.runs:
            numbers = np.arange(run.stop - run.start, dtype=float)
            if used[run].sum() > 2:
                times_s[run] = Line.fit(numbers[used[run]], times_s[run][used[run]])(numbers)
        return times_s, None

    error = 0.0
    for _ in range(3):  # the error sets the schedule's start, which slightly changes the delays that give the error
        departures_s = reference.departure_s(recorder.time_s(positions[used] * (1 + error)))
        times_s = train.schedule_s + (0 if train.listed else np.mean(departures_s - train.schedule_s[used]))
        line = Line.fit((times_s + reference.delay_s(times_s))[used], positions[used])
        error = recorder.sample_rate_hz / line.slope - 1
    return times_s, Prior(error, line.slope_error / recorder.sample_rate_hz)


def _smooth_ticks(train: Train, times_s: Floats, measured: Floats, used: Mask) -> Floats:
    """Smooth the ticks along each steady run. Elsewhere a pulse that was not found follows its neighbours."""
    line = Line.fit(times_s[used], measured[used])(times_s)
    ticks = line + np.interp(times_s, times_s[used], (measured - line)[used])
    for run in train.runs:
        if used[run].sum() >= FEWEST_PULSES:
            ticks[run], _ = smoothed(measured[run], used[run])
    return np.asarray(ticks)


def _once_smoothed(priors: CarrierPriors, train: Train, used: Mask) -> CarrierPriors:
    """Note in the priors that a slice's positions no longer jitter, if most of them lie in steady runs."""
    if priors.chirp_slice is None:
        return priors
    in_runs = sum(int(used[run].sum()) for run in train.runs) / used.sum()
    return replace(priors, chirp_slice=replace(priors.chirp_slice, jittery=bool(in_runs < thresholds.EVEN_SHARE)))


class _SmoothPhases(NamedTuple):
    phases_rad: Floats
    scatter_rad: float  # by cross-validation
    line: Line  # of phase against position, through the longest burst


def _smooth_phases(positions: Floats, measured_rad: Floats, used: Mask) -> _SmoothPhases:
    """Smooth the phases of each burst on its own, since a gap between two may hide whole turns."""
    gaps = np.diff(positions)
    starts = np.flatnonzero(gaps > thresholds.BURST_GAP * np.median(gaps)) + 1
    bursts = [slice(start, stop) for start, stop in pairwise([0, *starts, len(positions)])]
    bursts = [burst for burst in bursts if used[burst].sum() >= FEWEST_PULSES] or [slice(0, len(positions))]
    phases_rad = measured_rad.copy()
    scatters_rad = []
    for burst in bursts:
        phases_rad[burst], scatter_rad = smoothed(measured_rad[burst], used[burst])
        scatters_rad.append(scatter_rad)
    longest = max(bursts, key=lambda burst: int(used[burst].sum()))
    line = Line.fit(positions[longest][used[longest]], measured_rad[longest][used[longest]])
    return _SmoothPhases(phases_rad, float(np.median(scatters_rad)), line)
