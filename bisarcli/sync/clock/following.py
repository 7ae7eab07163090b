"""Following the reference through the whole train, to the clock that explains its delays and phases."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Mask
from bisarcli.sync.balancing.channel_a import mostly_in_channel_a
from bisarcli.sync.balancing.phase import balance_phase
from bisarcli.sync.clock import thresholds
from bisarcli.sync.clock.fit import fit_clock
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.clock.priors import CarrierPriors
from bisarcli.sync.identification.phase_history import require_direct
from bisarcli.sync.lock import Lock
from bisarcli.sync.measuring.arrivals import Arrivals
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.references import origin_echo
from bisarcli.sync.options import Options
from bisarcli.sync.pulse.model import Pulse


@dataclass(frozen=True)
class Followed:
    """The reference's arrivals in every pulse of the train, and the clock that was fitted to their peaks."""

    lock: Lock
    arrivals: Arrivals
    clock: Clock
    channel_phase_sigma_rad: float  # zero unless switched channels were balanced

    @property
    def detected(self) -> Mask:
        """The pulses in which the reference itself was detected."""
        return self.clock.used

    @property
    def snr(self) -> float:
        """The reference's median SNR in those pulses."""
        return float(np.median(self.arrivals.snr[self.detected]))


def follow_reference(lock: Lock, priors: CarrierPriors, options: Options) -> Followed:
    """Fit the clock, and then again with the matched filter and the channel phase that the first fit calls for.

    It raises `BisarError` if the signal proves to be no steady reference.
    """
    first_arrivals, first_used = _measure(lock, 0.0, options)
    first_clock = fit_clock(lock, first_arrivals, first_used, priors)

    tuned = _tuned_to_carrier(lock, first_clock)
    arrivals, used = _measure(tuned, first_clock.error, options)
    sigma_rad = 0.0
    if tuned.recorder.switched and options.balance:
        tuned, arrivals, sigma_rad = balance_phase(tuned, arrivals, used, first_clock)
    followed = Followed(tuned, arrivals, fit_clock(tuned, arrivals, used, priors), sigma_rad)

    _require_steady_phase(followed)
    if not (lock.folded or options.reference == "direct"):  # folding has already identified its train
        as_echo = replace(tuned, reference=origin_echo(lock.reference.acquisition))
        require_direct(followed.clock, fit_clock(as_echo, arrivals, used, priors))
    return followed


def is_centred(clock: Clock, pulse: Pulse) -> bool:
    """Return whether the pulse's band lies about the clock's carrier, as any does but a slice to one side of it."""
    off_centre_hz = abs(clock.offset_hz - pulse.centre_hz)
    return not pulse.sliced or off_centre_hz < thresholds.OFF_CENTRE * pulse.chirp.bandwidth_hz


def centred(clock: Clock, pulse: Pulse) -> Clock:
    """Return the clock with its carrier at the centre of the pulse's band, as the output's must be."""
    return clock if is_centred(clock, pulse) else clock.about(pulse.centre_hz)


def _measure(lock: Lock, clock_error: float, options: Options) -> tuple[Arrivals, Mask]:
    """Return the reference's arrival in each pulse of the train, and the pulses in which that is fit to be used."""
    arrivals = MatchedFilter(lock.recorder, lock.pulse, clock_error).remeasure(lock.train.positions, "measure")
    # Pulses that were detected one by one may be as faint as the edge of a passing beam.
    used = lock.train.found & (arrivals.found if lock.folded else arrivals.above_noise)
    if lock.recorder.switched and not options.balance:
        used &= mostly_in_channel_a(arrivals)
    return arrivals, used


def _tuned_to_carrier(lock: Lock, clock: Clock) -> Lock:
    """Centre the pulse on the clock's carrier, and move the train to where its matched filter then peaks."""
    if not is_centred(clock, lock.pulse):
        return lock
    train = replace(lock.train, positions=lock.train.positions + lock.pulse.samples_later(clock.offset_hz))
    return replace(lock, pulse=lock.pulse.about(clock.offset_hz), train=train)


def _require_steady_phase(followed: Followed) -> None:
    """Refuse a lock that may be false. A strong direct signal's phase may jump, since each pulse gives its own."""
    lock = followed.lock
    scatter_rad = followed.clock.phase_scatter_rad
    may_jump = lock.reference.is_direct and followed.snr > thresholds.STRONG_SNR and not lock.recorder.switched
    if scatter_rad > thresholds.MOST_SCATTER_RAD and not may_jump:
        raise BisarError(
            f"the phase of {lock.reference.name} jumps by {scatter_rad:.1f} rad rms from pulse to "
            "pulse, so it is no steady reference. Check the tracks and recording.channel_switch."
        )
