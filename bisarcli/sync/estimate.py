"""The steps of `sync` up to the cutting. They read the samples and the description, and nothing else."""

from dataclasses import dataclass

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.sync.balancing.dc import without_dc
from bisarcli.sync.balancing.transfer import balance_transfer_functions
from bisarcli.sync.beam.empty_pulses import pulses_with_echoes
from bisarcli.sync.beam.gains import beam_gains
from bisarcli.sync.bursts.measuring import measure_bursts
from bisarcli.sync.clock.doppler import true_clock
from bisarcli.sync.clock.following import Followed, follow_reference
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.clock.priors import carrier_priors
from bisarcli.sync.drops.repair import Repaired, repair_drops
from bisarcli.sync.lock import Lock
from bisarcli.sync.options import Options
from bisarcli.sync.pulse.model import Pulse, carrier_from_tuner_hz
from bisarcli.sync.pulse.refining import refine_pulse
from bisarcli.sync.reference_channel.clipping import Clipping, measure_clipping
from bisarcli.sync.reference_channel.reflections import remove_reflections
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.scene_channel.alignment import Aligned, SceneChannel, align_on_points, cancel_leakage
from bisarcli.sync.train.schedule import schedule_pulses
from bisarcli.sync.train.search import find_train


def estimate(echoes: Recorder, reference_channel: Recorder | None, options: Options) -> "Estimate":
    """Measure the transmitter, the receiver's clock and the channels, by steps 1 to 11 of docs/methods/sync.md.

    ``reference_channel`` holds the direct signal, if that has a channel of its own. It raises `BisarError` if no
    reference can be locked on.
    """
    channel = without_dc(reference_channel or echoes, options)
    found = find_train(channel, options)  # 1 to 4: the scan, the pulse, the train and its identification
    one_chirp = measure_bursts(found, options)  # 5: the bursts
    balanced = balance_transfer_functions(one_chirp, options)  # 6: balancing
    direct_only = remove_reflections(balanced, options)  # 7: the reference channel
    refined = refine_pulse(direct_only, options)  # the pulse again, now from many arrivals
    priors = carrier_priors(refined, options)
    repaired = repair_drops(refined, priors)  # 8: drops
    scheduled = schedule_pulses(repaired)  # the train again, now without the drops
    followed = follow_reference(scheduled, priors, options)  # 9: the clock, with the carrier's estimate
    clipping = measure_clipping(followed, options)  # the reference channel again, for the beam's sake
    gains = beam_gains(followed, clipping, options)  # 10: the beam
    scene = cancel_leakage(echoes, followed, gains, options)  # 11: the scene channel
    aligned = align_on_points(scene, followed, priors, options)
    with_echoes = pulses_with_echoes(scene.matched_filter, aligned.clock, followed)  # the beam's empty pulses
    clock = true_clock(aligned.clock, followed.lock.pulse, followed.lock.reference)
    return Estimate(echoes.acquisition, repaired, followed, clipping, gains, scene, aligned, with_echoes, clock)


@dataclass(frozen=True)
class Estimate:
    """Everything that `sync` has found out about a recording. Its arrays have an entry for each pulse of the train."""

    described: Acquisition  # as the user gave it
    repaired: Repaired
    followed: Followed
    clipping: Clipping
    gains: Floats | None  # of the passing beam; None if the pulses are not to be weighted
    scene: SceneChannel
    aligned: Aligned
    with_echoes: Mask
    clock: Clock  # the one by which the echoes are cut

    @property
    def lock(self) -> Lock:
        """The reference's pulses, as the last step left them."""
        return self.followed.lock

    @property
    def pulse(self) -> Pulse:
        """The measured pulse."""
        return self.lock.pulse

    @property
    def recorder(self) -> Recorder:
        """The channel that holds the echoes, with its drops, its balance and its leakage allowed for."""
        return self.scene.matched_filter.recorder

    @property
    def carrier_offset_hz(self) -> float:
        """The carrier's frequency as it was recorded, less the described one."""
        return self.followed.clock.offset_hz - carrier_from_tuner_hz(self.described)

    @property
    def prf_hz(self) -> float:
        """The PRF by the receiver's clock. For an uneven train it is the median."""
        return (1 + self.clock.error) / self.clock.interval_s
