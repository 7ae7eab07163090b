"""`sync`'s output: the pulses that it keeps, their description, and their samples."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bisarcli.description.tables import format_table
from bisarcli.dsp.chirp import shifted_replica
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Deferred, Region
from bisarcli.runtime.arrays import SAMPLE_BYTES, Array, Complexes, Floats, Mask
from bisarcli.sync.balancing.thresholds import EQUALISER_REACH
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.cutting import thresholds
from bisarcli.sync.cutting.masking import kept_pulses, sound_pulses
from bisarcli.sync.cutting.resampling import Resampler
from bisarcli.sync.estimate import Estimate
from bisarcli.sync.pulse.model import described_chirp
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.window import stream_window


@dataclass(frozen=True)
class CutPulses:
    """The parts of the raw product that `sync` writes."""

    kept: slice  # which of the train's pulses it holds
    pulse_ok: Mask  # [kept pulse]: False for those that are masked
    data: Deferred  # [kept pulse, sample]
    acquisition: Acquisition
    arrays: dict[str, Array]


def cut_pulses(found: Estimate, coarse: bool) -> CutPulses:
    """Return the echoes on the transmitter's clock, or if ``coarse`` at the nominal PRF and carrier.

    The samples are computed when they are read.
    """
    acquisition = _with_measured_radar(found)
    start_s, samples = _window(found, acquisition)
    starts = found.clock.positions(start_s)
    sound = sound_pulses(found, starts, samples)
    kept = kept_pulses(found, acquisition, starts + samples, sound)
    pulse_ok = sound[kept]
    whole = _nominal_clock(found) if coarse else found.clock
    clock = replace(whole, times_s=whole.times_s[kept], ticks=whole.ticks[kept], phases_rad=whole.phases_rad[kept])
    pulses = len(clock.ticks)

    arrays: dict[str, Array] = {"pulse_ok": pulse_ok}
    weights = None
    if found.gains is not None:
        # A matched weighting, under which a target peaks at the amplitude that it has on the beam's centre.
        gains = found.gains[kept]
        weights = gains / np.mean(gains[pulse_ok] ** 2)
        arrays["beam_gains"] = gains * weights
    if (replica := _replica_as_sent(found, clock)) is not None:
        arrays["replica"] = replica

    bandwidth_hz = found.pulse.chirp.bandwidth_hz
    resampler = Resampler(found.recorder, clock, np.full(pulses, start_s), samples, bandwidth_hz, weights)
    row_bytes = SAMPLE_BYTES * max(samples, found.clock.interval if found.recorder.is_stream else 0)
    data = Deferred.by_rows((pulses, samples), resampler, "sync", row_bytes)
    return CutPulses(kept, pulse_ok, data, _as_raw(acquisition, clock.times_s, start_s, samples), arrays)


def balanced_stream(found: Estimate) -> tuple[Deferred, Acquisition]:
    """Return the samples and the description of the stream as one balanced channel, with zeros for its drops."""
    count = int(found.recorder.length)
    as_sent = replace(found.recorder, chirps=None)
    data = Deferred.by_rows((count,), _BalancedSamples(as_sent), "sync", SAMPLE_BYTES)
    return data, found.described.with_recording(channel_switch=None, samples=count)


@dataclass(frozen=True)
class _BalancedSamples:
    recorder: Recorder

    def __call__(self, region: Region) -> Complexes:
        (span,) = region
        spare = 4 * EQUALISER_REACH  # so that the seams between blocks do not show
        return self.recorder.stretch(span.start - spare, span.stop - span.start + 2 * spare)[spare:-spare]


def _with_measured_radar(found: Estimate) -> Acquisition:
    """Return the description with the measured carrier, PRF and chirp. What it gave rightly stays as it was typed."""
    times_s = found.clock.times_s
    train = found.lock.train
    described_prf_hz = found.described.description.radar.prf_hz
    if not train.steady:
        prf_hz = 1 / found.clock.interval_s
    elif train.schedule_s is not None and described_prf_hz:
        prf_hz = described_prf_hz
    else:
        prf_hz = (len(times_s) - 1) / float(np.ptp(times_s))
    values: dict[str, Any] = {"carrier_frequency_hz": found.clock.carrier_hz, "prf_hz": prf_hz}
    chirp = found.pulse.chirp
    if chirp != described_chirp(found.described):
        values["bandwidth_hz"] = min(chirp.bandwidth_hz, found.clock.sample_rate_hz)
        values["pulse_duration_s"] = min(chirp.duration_s, 1 / prf_hz)
        values["chirp"] = found.pulse.direction
    return found.described.with_radar(**values)


def _window(found: Estimate, acquisition: Acquisition) -> tuple[float, int]:
    """Return the delay of the output's first sample, and its number of samples. Raw echoes keep all that they have."""
    recorder = found.recorder
    clock = found.clock
    if recorder.is_stream:
        return stream_window(acquisition, clock.times_s)
    timing = acquisition.timing
    rows = recorder.rows_around(clock.positions(timing.first_delay_s) + timing.samples / 2)
    starts_s = (recorder.row_starts[rows] - clock.ticks) / clock.rate_hz
    return float(starts_s.min()), timing.samples + math.ceil(np.ptp(starts_s) * timing.sample_rate_hz)


def _nominal_clock(found: Estimate) -> Clock:
    """Return a clock with no error and no carrier offset, which agrees with the measured one at the middle pulse."""
    clock = found.clock
    ticks = clock.ticks
    if found.lock.train.steady:
        nominal_hz = found.described.description.radar.prf_hz
        interval = clock.sample_rate_hz / nominal_hz if nominal_hz else clock.interval
        middle = len(ticks) // 2
        ticks = ticks[middle] + (np.arange(len(ticks)) - middle) * interval
    return replace(clock, ticks=ticks, phases_rad=np.zeros_like(ticks), error=0.0, offset_hz=0.0)


def _replica_as_sent(found: Estimate, clock: Clock) -> Complexes | None:
    """Return the pulse's replica about the output's carrier, if it has one. A learnt code loses its Doppler shift."""
    pulse = found.pulse
    replica = pulse.about(found.clock.offset_hz).replica
    if replica is None or not (pulse.learnt and pulse.coded and found.described.timing.motion_in_pulse):
        return replica
    doppler_hz = float(np.median(found.lock.reference.doppler_hz(clock.times_s, clock.carrier_hz)))
    return shifted_replica(replica, -doppler_hz / clock.sample_rate_hz)


def _as_raw(acquisition: Acquisition, times_s: Floats, start_s: float, samples: int) -> Acquisition:
    """Return the description of raw echoes whose pulses left at ``times_s``, with a table of those if it needs one."""
    off_the_prf_s = times_s - times_s[0] - np.arange(len(times_s)) / acquisition.timing.prf_hz
    even = np.abs(off_the_prf_s).max() < thresholds.EVEN_S
    raw = acquisition.with_recording(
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
    raw.check()
    return raw
