"""`sync`'s output: the pulses that it keeps, their description, and their samples."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.description.tables import format_table
from bisarcli.dsp.chirp import shifted_replica
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN
from bisarcli.product.model import Deferred
from bisarcli.runtime.arrays import SAMPLE_BYTES, Array, Floats, Mask
from bisarcli.sync.clock import Clock
from bisarcli.sync.doppler import doppler_hz
from bisarcli.sync.estimate import Estimate
from bisarcli.sync.gaps import in_a_gap
from bisarcli.sync.recorder import Recorder
from bisarcli.sync.resampling import Resampler
from bisarcli.sync.window import stream_window

_EVEN_S = 1e-9  # pulses that keep a PRF so closely need no table


def cut_pulses(found: Estimate, coarse: bool) -> tuple[slice, dict[str, Any]]:
    """Which of the train's pulses are kept, and the fields of the product that holds them."""
    recorder = found.recorder
    clock = found.clock
    interval = found.clock.interval
    acquisition = _with_measured_radar(found)
    start_s, samples = _window(recorder, acquisition, clock)
    pulse_ok = found.filled & ~_near_a_drop(found, start_s, samples)
    pulse_ok &= ~in_a_gap(recorder, clock.positions(start_s), samples, 2 * found.pulse.half)
    kept = _recorded_pulses(recorder, acquisition, clock, clock.positions(start_s) + samples, pulse_ok)
    if coarse:  # the nominal PRF and carrier, from the same middle pulse
        middle = len(clock.ticks) // 2
        nominal_hz = found.described.description.radar.prf_hz
        step = clock.sample_rate_hz / nominal_hz if nominal_hz else interval
        ticks = clock.ticks[middle] + (np.arange(len(clock.ticks)) - middle) * step
        ticks = ticks if found.timed.lock.train.steady else clock.ticks
        clock = replace(clock, ticks=ticks, phases_rad=0 * ticks, error=0.0, offset_hz=0.0)
    clock = replace(clock, times_s=clock.times_s[kept], ticks=clock.ticks[kept], phases_rad=clock.phases_rad[kept])
    acquisition = _as_pulses(acquisition, clock.times_s, start_s, samples)

    arrays: dict[str, Array] = {"pulse_ok": pulse_ok[kept]}
    weights = None
    if found.gains is not None:
        # A matched weighting, under which a target peaks at the amplitude that it has on the beam's centre.
        gains = found.gains[kept]
        weights = gains / np.mean(gains[pulse_ok[kept]] ** 2)
        arrays["beam_gains"] = gains * weights
    if (replica := found.pulse.about(found.clock.offset_hz).replica) is not None:
        if found.pulse.learnt and found.pulse.coded and acquisition.timing.motion_in_pulse:
            heard_hz = np.median(doppler_hz(found.timed.lock.reference, clock.times_s, clock.carrier_hz))
            replica = shifted_replica(replica, -float(heard_hz) / clock.sample_rate_hz)  # as it was sent
        arrays["replica"] = replica
    starts_s = np.full(len(clock.ticks), start_s)
    resampler = Resampler(recorder, clock, starts_s, samples, found.pulse.chirp.bandwidth_hz, weights)
    row_bytes = SAMPLE_BYTES * max(samples, interval if recorder.is_stream else 0)
    data = Deferred.by_rows((len(clock.ticks), samples), resampler, "sync", row_bytes)
    return kept, {"kind": "raw", "data": data, "acquisition": acquisition, "arrays": arrays}


def _with_measured_radar(found: Estimate) -> Acquisition:
    """What the description gave rightly stays as it was typed."""
    chirp = found.pulse.chirp
    radar = found.described.description.radar
    times_s = found.clock.times_s
    train = found.timed.lock.train
    prf_hz = 1 / float(np.median(np.diff(times_s)))
    if train.steady:
        prf_hz = (len(times_s) - 1) / float(np.ptp(times_s)) if train.schedule_s is None else radar.prf_hz or prf_hz
    values: dict[str, Any] = {"carrier_frequency_hz": found.clock.carrier_hz, "prf_hz": prf_hz}
    if not (radar.bandwidth_hz and radar.pulse_duration_s and chirp == found.described.waveform.chirp):
        values |= {
            "bandwidth_hz": min(chirp.bandwidth_hz, found.clock.sample_rate_hz),
            "pulse_duration_s": min(chirp.duration_s, 1 / prf_hz),
            "chirp": "up" if chirp.rate_hz_per_s > 0 else "down",
        }
    return found.described.with_radar(**values)


def _as_pulses(acquisition: Acquisition, times_s: Floats, start_s: float, samples: int) -> Acquisition:
    even = np.abs(times_s - times_s[0] - np.arange(len(times_s)) / acquisition.timing.prf_hz).max() < _EVEN_S
    pulses = acquisition.with_recording(
        kind="raw",
        pulses=len(times_s),
        samples=samples,
        first_pulse_s=float(times_s[0]) if even else None,
        pulse_times=None if even else format_table({"time_s": times_s}),
        window_start_s=start_s,
        window_from="pulse_centre",
        start_s=None,
        duration_s=None,
        channel_switch=None,
        tuned_frequency_hz=None,
    )
    pulses.check()
    return pulses


def _near_a_drop(found: Estimate, start_s: float, samples: int) -> Mask:
    """The pulses whose reference or whose echoes lie where the samples may be missing or misplaced."""
    clock = found.clock
    lock = found.timed.lock
    half = found.pulse.half
    first, last = (ends[:, None] for ends in found.timed.doubtful.T)
    starts = clock.positions(start_s)
    own = lock.train.positions
    return np.asarray(
        np.any(((starts < last) & (starts + samples > first)) | ((own > first - half) & (own < last + half)), axis=0)
    )


def _recorded_pulses(recorder: Recorder, acquisition: Acquisition, clock: Clock, ends: Floats, pulse_ok: Mask) -> slice:
    """From the first to the last that holds echoes, was recorded whole, and left while both tracks were known."""
    origin = clock.positions(acquisition.platforms.stations_at(clock.times_s).range_m(ORIGIN) / SPEED_OF_LIGHT_MPS)
    half_pulse = acquisition.waveform.chirp.duration_s * acquisition.timing.sample_rate_hz / 2
    last = ends if acquisition.description.scene else origin + half_pulse
    usable = pulse_ok & (((origin > half_pulse) & (last <= recorder.length)) | (not recorder.is_stream))
    for rows in acquisition.timing.track_rows.values():
        if rows.times_s is not None:
            usable &= (clock.times_s >= rows.times_s[0]) & (clock.times_s <= rows.times_s[-1])
    if usable.sum() < 2:
        raise BisarError("no pulse's echoes were recorded while the tracks were known. Check recording.start_s.")
    first, *_, last_pulse = np.flatnonzero(usable).tolist()
    return slice(first, last_pulse + 1)


def _window(recorder: Recorder, acquisition: Acquisition, clock: Clock) -> tuple[float, int]:
    """The delay of the output's sample 0, and its samples."""
    if recorder.is_stream:
        return stream_window(acquisition, clock.times_s)
    timing = acquisition.timing
    rows = recorder.rows_around(clock.positions(timing.first_delay_s) + timing.samples / 2)
    starts_s = (recorder.row_starts[rows] - clock.ticks) / clock.rate_hz
    return float(starts_s.min()), timing.samples + math.ceil(np.ptp(starts_s) * timing.sample_rate_hz)
