"""Everything that `sync` finds out. It reads the samples, the description and the surveyed points, and nothing else."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.sync import balancing, channels, doppler, lighting, points
from bisarcli.sync.arrivals import NEAR_CELLS, Listener, mean_spectrum
from bisarcli.sync.carrier import Belief, Beliefs, Slice, described_beliefs
from bisarcli.sync.clock import Clock, fit_clock
from bisarcli.sync.following import Follower
from bisarcli.sync.locking import Options, find_lock
from bisarcli.sync.points import Check
from bisarcli.sync.pulse import Pulse, carrier_from_tuner_hz
from bisarcli.sync.recorder import Recorder
from bisarcli.sync.references import surveyed_points
from bisarcli.sync.scene_channel import Offset, SceneChannel
from bisarcli.sync.shape import SHAPE_PULSES, measure_shape
from bisarcli.sync.steady import Lock
from bisarcli.sync.timing import Timed, time_pulses

_MOST_MIXER_ERROR = 1e-4


@dataclass(frozen=True)
class Estimate:
    described: Acquisition
    timed: Timed
    recorder: Recorder  # of the echoes, with its drops, its balance and its leak
    pulse: Pulse
    clock: Clock
    carrier_offset_hz: float
    own_carrier: bool  # the carrier is the centre of the measured band, since the description's will not do
    snr: float
    channel_phase_sigma_rad: float
    heard: Mask  # the pulses in which the reference itself was
    filled: Mask  # those that hold echoes
    gains: Floats | None  # of the passing beam
    leak_db: float | None  # of the leak that was cancelled, over the scene channel's background in one pulse
    checks: list[Check]
    offset: Offset


def estimate(echoes: Recorder, second: Recorder | None, options: Options) -> Estimate:
    """``second`` is a reference channel with the direct signal."""
    described = echoes.acquisition
    lock = find_lock(balancing.without_dc(second or echoes, options.balance), options)
    if lock.recorder.switched and options.balance:
        lock = _balanced(lock, options)
    if options.balance or not lock.recorder.switched:
        lock = _with_measured_pulse(lock, options)
    own_carrier = _needs_own_carrier(described, lock.pulse)
    if own_carrier:
        measured = described.with_radar(carrier_frequency_hz=described.waveform.tuned_hz + lock.pulse.centre_hz)
        lock = replace(lock, recorder=replace(lock.recorder, acquisition=measured))
    beliefs = _beliefs(lock, None if own_carrier else options.hint_hz)
    timed = time_pulses(lock, beliefs)
    follower = Follower(timed.lock, beliefs, own_carrier, options)
    lock, arrivals, clock, sigma_rad = follower.followed()
    heard = clock.used
    carrier_offset_hz = clock.offset_hz - carrier_from_tuner_hz(described)

    if second:
        echoes = replace(balancing.without_dc(echoes, options.balance), drops=lock.recorder.drops)
    listener = Listener(echoes if second else lock.recorder, lock.pulse, clock.error)
    gains = lighting.beam_gains(arrivals, heard, clock.times_s) if options.weight and lock.reference.is_direct else None
    strong = heard if gains is None else heard & (gains > 0.3)
    scene = SceneChannel(listener, lock, arrivals, strong, second is not None)
    listener, offset, leak_db = scene.aligned_and_cancelled(follower.centred(clock, lock.pulse), options.cancel)

    def checked(clock: Clock) -> list[Check]:
        moved = follower.centred(clock, lock.pulse).shifted(offset.delay_s, 0.0)
        true = doppler.at_arrivals(moved, lock.pulse, lock.reference)
        return [
            points.check(listener, doppler.at_peaks(true, lock.pulse, point), point)
            for point in surveyed_points(described)
        ]

    checks = checked(clock)
    if second and checks and offset.source is None and not any(check.found for check in checks):
        lag = channels.lag_of_points(listener, follower.centred(clock, lock.pulse), surveyed_points(described), strong)
        if lag is not None:
            offset = Offset(lag / clock.rate_hz, 0.0, "the surveyed points")
            checks = checked(clock)
    if not second and follower.is_centred(clock, lock.pulse):
        standing_in, used = points.bridged(listener, clock, lock.reference, arrivals, checks)
        clock = follower.fitted(lock, standing_in, used) if used.sum() > heard.sum() else clock
    delay_s, phase_rad = points.common_offset(checks, 1 / lock.pulse.chirp.bandwidth_hz)
    if delay_s or phase_rad:
        offset = Offset(offset.delay_s + delay_s, phase_rad, offset.source or "the surveyed points")
    clock = follower.centred(clock, lock.pulse).shifted(offset.delay_s, offset.phase_rad)
    snr = float(np.median(arrivals.contrast[heard]))
    return Estimate(
        described=described,
        timed=replace(timed, lock=lock),
        recorder=listener.recorder,
        pulse=lock.pulse,
        clock=doppler.at_arrivals(clock, lock.pulse, lock.reference),
        carrier_offset_hz=carrier_offset_hz,
        own_carrier=own_carrier,
        snr=snr,
        channel_phase_sigma_rad=sigma_rad,
        heard=heard,
        filled=lighting.with_echoes(listener, clock, lock.reference, snr),
        gains=gains,
        leak_db=leak_db,
        checks=checks,
        offset=offset,
    )


def _balanced(lock: Lock, options: Options) -> Lock:
    """With channel B's transfer function made A's, by a first clock from channel A alone."""
    listener = Listener(lock.recorder, lock.pulse)
    arrivals = listener.measure_all(lock.train.positions, NEAR_CELLS * listener.cell, "identify", coherent=False)
    used = lock.train.found & arrivals.found & arrivals.mostly_a
    beliefs = _beliefs(lock, options.hint_hz)
    clock = fit_clock(lock.recorder, lock.reference, lock.train, arrivals.in_a, used, beliefs)
    return replace(lock, recorder=balancing.transfer_balanced(listener, clock, lock.reference, lock.train.found))


def _with_measured_pulse(lock: Lock, options: Options) -> Lock:
    acquisition = lock.recorder.acquisition
    pulse = lock.pulse
    train = lock.train
    radar = acquisition.description.radar
    if lock.folded and options.replica is not None:
        pulse = replace(pulse, replica=options.replica)
    positions = train.positions[train.found]
    some = positions[max(len(positions) // 2 - 4 * SHAPE_PULSES, 0) :][: 8 * SHAPE_PULSES]
    arrivals = Listener(lock.recorder, pulse).measure_all(some, NEAR_CELLS * pulse.cell, "shape")
    half = int(1.25 * pulse.half + 48 * pulse.cell)
    spectrum = mean_spectrum(lock.recorder, arrivals.positions, arrivals.total, half, SHAPE_PULSES)
    described = acquisition.waveform.chirp if radar.bandwidth_hz and radar.pulse_duration_s else None
    shape = measure_shape(spectrum, pulse, described, options.alone, any_shape=not lock.folded)
    pulse = shape.pulse
    # A narrow passband may cut a slice well inside the sampled band. But it may also take just a whole chirp's skirt.
    if shape.filtered and acquisition.recording.tuned_frequency_hz and (pulse.learnt or _is_astray(acquisition, pulse)):
        pulse = replace(pulse, sliced=True, centre_sigma_hz=math.inf)
    return replace(lock, pulse=pulse, train=replace(train, positions=train.positions + shape.later))


def _needs_own_carrier(described: Acquisition, pulse: Pulse) -> bool:
    """True if no carrier is given, or a whole pulse is not about it."""
    return described.description.radar.carrier_frequency_hz is None or (
        _is_astray(described, pulse) and not pulse.sliced
    )


def _is_astray(described: Acquisition, pulse: Pulse) -> bool:
    """Whether the pulse's band lies further from a described carrier than a known tuning allows."""
    carrier_hz = described.description.radar.carrier_frequency_hz
    if carrier_hz is None or described.recording.tuned_frequency_hz is None:
        return False
    allowed_hz = _MOST_MIXER_ERROR * carrier_hz + 0.05 * pulse.chirp.bandwidth_hz
    return abs(pulse.centre_hz - carrier_from_tuner_hz(described)) > allowed_hz


def _beliefs(lock: Lock, hint_hz: float | None) -> Beliefs:
    acquisition = lock.recorder.acquisition
    pulse = lock.pulse
    middle_s = lock.recorder.start_s + float(np.median(lock.train.positions)) / pulse.sample_rate_hz
    doppler_hz = float(doppler.doppler_hz(lock.reference, np.array([middle_s]), acquisition.waveform.carrier_hz)[0])
    known_hz = doppler_hz if acquisition.timing.motion_in_pulse else 0.0
    # The fit takes what it cannot explain for noise, which flatters it.
    band = (
        Belief(pulse.centre_hz - known_hz, 2 * pulse.centre_sigma_hz) if math.isfinite(pulse.centre_sigma_hz) else None
    )
    return replace(
        described_beliefs(acquisition, hint_hz),
        band=band,
        doppler_hz=doppler_hz - known_hz,
        wide_hz=pulse.sample_rate_hz,
        held=Slice(pulse.centre_hz, pulse.chirp.bandwidth_hz) if pulse.sliced else None,
    )
