"""Following the reference through a whole train, to the clock that explains its delays and phases."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Mask
from bisarcli.sync import balancing, identify
from bisarcli.sync.arrivals import DETECTION, NEAR_CELLS, Arrivals, Listener
from bisarcli.sync.carrier import Beliefs
from bisarcli.sync.clock import Clock, fit_clock
from bisarcli.sync.locking import Options
from bisarcli.sync.pulse import Pulse
from bisarcli.sync.steady import Lock

_MOST_SCATTER_RAD = 0.6
_STRONG = 100.0  # the contrast from which each pulse's own phase is good enough to use
_OFF_CENTRE = 0.02  # of a slice's band, from which its own centre becomes the carrier


@dataclass(frozen=True)
class Follower:
    """Fits the clock to a train, and then again with the filter that the first fit calls for."""

    lock: Lock
    beliefs: Beliefs
    own_carrier: bool
    options: Options

    def followed(self) -> tuple[Lock, Arrivals, Clock, float]:
        """The last value is the standard error of the phase between switched channels."""
        lock = self.lock
        sigma_rad = 0.0
        arrivals, used = self._measured(lock, 0.0)
        clock = self.fitted(lock, arrivals, used)
        if self.is_centred(clock, lock.pulse):
            moved = replace(lock.train, positions=lock.train.positions + lock.pulse.samples_later(clock.offset_hz))
            lock = replace(lock, pulse=lock.pulse.about(clock.offset_hz), train=moved)
        arrivals, used = self._measured(lock, clock.error)
        if lock.recorder.switched and self.options.balance:
            recorder, arrivals, sigma_rad = balancing.phase_balanced(
                lock.recorder, arrivals, used, clock, lock.reference
            )
            lock = replace(lock, recorder=recorder)
        clock = self.fitted(lock, arrivals, used)
        self._require_sound(lock, arrivals, clock)
        return lock, arrivals, clock, sigma_rad

    def fitted(self, lock: Lock, arrivals: Arrivals, used: Mask) -> Clock:
        centre_hz = lock.pulse.centre_hz if self.own_carrier else None
        return fit_clock(lock.recorder, lock.reference, lock.train, arrivals, used, self.beliefs, centre_hz)

    def is_centred(self, clock: Clock, pulse: Pulse) -> bool:
        """False for a slice that lies to one side of the carrier."""
        return not pulse.sliced or abs(clock.offset_hz - pulse.centre_hz) < _OFF_CENTRE * pulse.chirp.bandwidth_hz

    def centred(self, clock: Clock, pulse: Pulse) -> Clock:
        return clock if self.is_centred(clock, pulse) else clock.about(pulse.centre_hz)

    def _measured(self, lock: Lock, clock_error: float) -> tuple[Arrivals, Mask]:
        listener = Listener(lock.recorder, lock.pulse, clock_error)
        arrivals = listener.measure_all(lock.train.positions, NEAR_CELLS * listener.cell, "measure")
        used = lock.train.found & (arrivals.found if lock.folded else arrivals.contrast > DETECTION)
        return arrivals, used & arrivals.mostly_a if lock.recorder.switched and not self.options.balance else used

    def _require_sound(self, lock: Lock, arrivals: Arrivals, clock: Clock) -> None:
        """A lock that may be false is refused. A strong signal's phase may jump, since each pulse gives its own."""
        strong = lock.reference.is_direct and np.median(arrivals.contrast[clock.used]) > _STRONG
        if clock.phase_scatter_rad > _MOST_SCATTER_RAD and (not strong or lock.recorder.switched):
            raise BisarError(
                f"the phase of {lock.reference.name} jumps by {clock.phase_scatter_rad:.1f} rad rms from pulse to "
                "pulse, so it is no steady reference. Check the tracks and recording.channel_switch."
            )
        if not (lock.folded or self.options.use == "direct"):
            as_echo = replace(lock, reference=identify.somewhere_in_the_scene(lock.reference))
            identify.require_direct(clock, self.fitted(as_echo, arrivals, clock.used))
