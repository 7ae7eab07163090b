"""When a stream's pulses leave the transmitter, and how strongly its passing beam sends them to the site."""

import math

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, PassingBeam, Pulses, Stream
from bisarcli.description.tables import format_table
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.beam import SINC_WIDTH
from bisarcli.geometry.delay import ORIGIN
from bisarcli.runtime.arrays import Floats
from bisarcli.runtime.resources import require_memory


def pulse_train(acquisition: Acquisition, stream: Stream, lateness: float) -> Acquisition:
    """Return the pulses whose echoes reach into a stream, as the acquisition of a raw recording.

    They may leave before the stream starts, and before its tracks do. ``lateness``, from 0 to 1, is the part of an
    interval by which the train is shifted, which the receiver does not know.
    """
    timing = acquisition.timing
    plan = stream.pulses or Pulses()
    if timing.listed_times_s is not None:
        if stream.pulses:
            raise BisarError("recording.pulse_times and stream.pulses both say when the pulses leave. Keep one.")
        return _listed(acquisition, timing.listed_times_s)
    prf_hz = len(plan.intervals_s) / sum(plan.intervals_s) if plan.intervals_s else timing.prf_hz
    lead_s = float(acquisition.platforms.stations[0].range_m(ORIGIN)) / SPEED_OF_LIGHT_MPS
    dropped_s = sum(drop.samples for drop in stream.drops) / timing.sample_rate_hz
    count = math.ceil((timing.samples / timing.sample_rate_hz + dropped_s) * prf_hz) + 4
    first_s = float(timing.pulse_times_s[0]) - lead_s - 2 / prf_hz + lateness * (1 / prf_hz)
    if stream.pulses is None:
        return acquisition.with_recording(kind="raw", first_pulse_s=first_s, pulses=count)
    require_memory(400 * count, f"the geometry of {count:,} pulses", "Check stream.pulses.intervals_s.")
    intervals_s = np.resize(plan.intervals_s or 1 / prf_hz, count + len(plan.intervals_s))
    return _listed(acquisition, _sent(plan, first_s + np.concatenate([[0], np.cumsum(intervals_s)])))


def _sent(plan: Pulses, times_s: Floats) -> Floats:
    """Return those of some pulse times that are left by the plan's missing pulses, bursts and gaps."""
    sent = np.ones(len(times_s), bool)
    if plan.missing_every:
        sent[plan.missing_every - 1 :: plan.missing_every] = False
    if plan.bursts:
        sent &= (times_s - plan.bursts.start_s) % plan.bursts.period_s < plan.bursts.duration_s
    for since_s, until_s in plan.gaps_s:
        sent &= (times_s < since_s) | (times_s > until_s)
    return times_s[sent]


def _listed(acquisition: Acquisition, times_s: Floats) -> Acquisition:
    first_s, last_s = acquisition.timing.pulse_times_s[[0, -1]]
    if len(times_s) < 2 or times_s[0] > last_s or times_s[-1] < first_s:
        raise BisarError(
            "fewer than two pulses leave during the stream. Check recording.start_s against recording.pulse_times or "
            "stream.pulses."
        )
    if np.diff(times_s).min() < acquisition.waveform.chirp.duration_s * (1 - 1e-6):
        raise BisarError("two pulses are closer than radar.pulse_duration_s. Give their times or intervals in seconds.")
    return acquisition.with_recording(kind="raw", pulses=len(times_s), pulse_times=format_table({"time_s": times_s}))


def beam_gain(beam: PassingBeam, times_s: Floats) -> Floats:
    """Return the one-way amplitude gain [...] of a passing beam at slow times [...], with a peak of one.

    It is the pattern of a uniformly lit aperture, whose sidelobes alternate in sign.
    """
    return np.sinc(SINC_WIDTH * (times_s - beam.centre_s) / beam.duration_s)
