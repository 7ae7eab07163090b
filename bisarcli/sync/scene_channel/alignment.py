"""Aligning the channel that holds the echoes with the reference: by the leakage, and then by the surveyed points."""

from dataclasses import dataclass, replace

from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.sync.balancing.dc import without_dc
from bisarcli.sync.beam.gains import well_lit
from bisarcli.sync.clock.doppler import clock_of_peaks, true_clock
from bisarcli.sync.clock.fit import fit_clock
from bisarcli.sync.clock.following import Followed, centred, is_centred
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.clock.priors import CarrierPriors
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.references import Reference, surveyed_points
from bisarcli.sync.options import Options
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.scene_channel import thresholds
from bisarcli.sync.scene_channel.cancelling import fit_leak
from bisarcli.sync.scene_channel.leakage import find_leakage
from bisarcli.sync.scene_channel.points import PointCheck, bridge_with_points, check_point, common_offset, lag_of_points
from bisarcli.sync.thresholds import CLEAR_SIGMAS


@dataclass(frozen=True)
class ChannelOffset:
    """How much later the scene channel is than the reference, and how far ahead in phase."""

    delay_s: float = 0.0
    phase_rad: float = 0.0
    source: str | None = None  # what showed it, in the words of a message


@dataclass(frozen=True)
class SceneChannel:
    """The channel that holds the echoes, and what the direct signal in it has shown."""

    matched_filter: MatchedFilter  # whose recorder cancels the leakage, if that is to be done
    well_lit: Mask  # the pulses that are worth measuring it in
    offset: ChannelOffset = ChannelOffset()
    leak_db: float | None = None  # of a cancelled leak, over the background of one compressed pulse


@dataclass(frozen=True)
class Aligned:
    """The clock for the scene channel, and the surveyed points as they were found in it."""

    clock: Clock  # of the reference's compressed peaks, with ``offset`` allowed for
    offset: ChannelOffset
    checks: list[PointCheck]


def cancel_leakage(echoes: Recorder, followed: Followed, gains: Floats | None, options: Options) -> SceneChannel:
    """Find the direct signal in the channel of the ``echoes``, take the channels' offset from it, and cancel it.

    ``gains`` are the passing beam's, if there is one.
    """
    lock = followed.lock
    recorder = lock.recorder
    if options.own_channel:
        recorder = replace(without_dc(echoes, options), drops=recorder.drops, chirps=recorder.chirps)
    matched_filter = MatchedFilter(recorder, lock.pulse, followed.clock.error)
    scene = SceneChannel(matched_filter, well_lit(followed, gains))
    # In a single channel the direct signal stays, unless a described scene says that it is not wanted.
    unwanted = options.cancel and lock.reference.is_direct and recorder.acquisition.description.scene
    if not (options.own_channel or (unwanted and not recorder.switched)):
        return scene

    clock = centred(followed.clock, lock.pulse)
    reference_channel = lock.recorder if options.own_channel else None
    leakage = find_leakage(matched_filter, clock, scene.well_lit, reference_channel)
    if leakage is None:
        return scene
    if options.own_channel:
        least_lag = max(CLEAR_SIGMAS * leakage.lag_sigma, thresholds.LEAST_OFFSET_CELLS * lock.pulse.cell)
        delay_s = leakage.lag / clock.rate_hz if abs(leakage.lag) > least_lag else 0.0
        recorder = replace(recorder, chirps=recorder.chirps and recorder.chirps.delayed(leakage.lag))
        matched_filter = replace(matched_filter, recorder=recorder)
        scene = SceneChannel(matched_filter, scene.well_lit, ChannelOffset(delay_s, 0.0, "the leakage"))
    if not options.cancel or leakage.level < thresholds.WORTH_CANCELLING:
        return scene
    leak = fit_leak(matched_filter, clock, followed.arrivals.amplitude, leakage.lag, reference_channel)
    cancelling = replace(matched_filter, recorder=replace(recorder, leak=leak))
    return replace(scene, matched_filter=cancelling, leak_db=leakage.pulse_db)


def align_on_points(scene: SceneChannel, followed: Followed, priors: CarrierPriors, options: Options) -> Aligned:
    """Check the surveyed points, and remove any delay or phase on which they agree.

    They also give a second channel's offset if no leakage did, and in a single channel they bridge long fades.
    """
    lock = followed.lock
    points = surveyed_points(lock.reference.acquisition)
    offset = scene.offset
    checks = _check_points(scene, followed, points, offset)
    if options.own_channel and points and offset.source is None and not any(check.found for check in checks):
        lag = lag_of_points(scene.matched_filter, centred(followed.clock, lock.pulse), points, scene.well_lit)
        if lag is not None:
            offset = ChannelOffset(lag / followed.clock.rate_hz, 0.0, "the surveyed points")
            checks = _check_points(scene, followed, points, offset)

    clock = followed.clock
    if not options.own_channel and is_centred(clock, lock.pulse):
        arrivals, used = bridge_with_points(scene.matched_filter, clock, lock.reference, followed.arrivals, checks)
        if used.sum() > followed.detected.sum():
            clock = fit_clock(lock, arrivals, used, priors)

    delay_s, phase_rad = common_offset(checks, 1 / lock.pulse.chirp.bandwidth_hz)
    if delay_s or phase_rad:
        offset = ChannelOffset(offset.delay_s + delay_s, phase_rad, offset.source or "the surveyed points")
    return Aligned(centred(clock, lock.pulse).shifted(offset.delay_s, offset.phase_rad), offset, checks)


def _check_points(
    scene: SceneChannel, followed: Followed, points: list[Reference], offset: ChannelOffset
) -> list[PointCheck]:
    pulse = followed.lock.pulse
    moved = centred(followed.clock, pulse).shifted(offset.delay_s, 0.0)
    clock = true_clock(moved, pulse, followed.lock.reference)
    return [
        check_point(scene.matched_filter, clock_of_peaks(clock, pulse, point), point, thresholds.POINT_REACH_CELLS)
        for point in points
    ]
