"""The transmitter's pulse, as the receiver records it."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from bisarcli.dsp.chirp import LIKE_A_CHIRP, Chirp, likeness, replica_filter, shifted_replica
from bisarcli.dsp.windows import Window
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Complexes

_PASSED = 0.45  # of the sample rate each way, that a receiver is taken to pass of a chirp that does not fit


@dataclass(frozen=True, eq=False)
class Pulse:
    """A chirp about ``centre_hz`` from the tuner, or a replica of that chirp's length and band."""

    sample_rate_hz: float
    chirp: Chirp
    centre_hz: float = 0.0
    replica: Complexes | None = None  # as it would be about 0 Hz; its middle is the pulse's centre
    coded: bool = False  # the replica is no chirp
    learnt: bool = False  # the replica was taken from this recording
    sliced: bool = False  # the receiver cut off a part of the chirp
    centre_sigma_hz: float = math.inf  # how well the band's place gives the carrier's

    @property
    def cell(self) -> float:
        """Samples in a range resolution cell."""
        return self.sample_rate_hz / self.chirp.bandwidth_hz

    @property
    def half(self) -> int:
        """Samples from its centre to beyond its end."""
        length = self.chirp.duration_s * self.sample_rate_hz if self.replica is None else len(self.replica)
        return math.ceil(length / 2) + 1

    def matched_filter(self, length: int, clock_error: float = 0.0) -> Complexes:
        """Its spectrum, scaled so that a pulse of amplitude a peaks at a."""
        return _matched_filter(self, length, clock_error)

    def about(self, centre_hz: float) -> "Pulse":
        """With a better value of the centre. A learnt replica stays where it was seen."""
        if self.replica is None or not self.learnt:
            return replace(self, centre_hz=centre_hz)
        return replace(self, centre_hz=centre_hz, replica=self._replica_at(self.centre_hz - centre_hz))

    def samples_later(self, centre_hz: float) -> float:
        """How much later ``about(centre_hz)`` finds the same signal, since a chirp trades frequency for delay."""
        moves = not (self.coded or self.learnt)
        return moves * (centre_hz - self.centre_hz) / self.chirp.rate_hz_per_s * self.sample_rate_hz

    def _replica_at(self, offset_hz: float) -> Complexes:
        assert self.replica is not None
        return shifted_replica(self.replica, offset_hz / self.sample_rate_hz)


@lru_cache(maxsize=16)
def _matched_filter(pulse: Pulse, length: int, clock_error: float) -> Complexes:
    if pulse.replica is not None:
        return replica_filter(pulse._replica_at(pulse.centre_hz), length, 1 / pulse.cell, Window())
    stretch = 1 + clock_error
    return pulse.chirp.matched_filter(length, pulse.sample_rate_hz / stretch, Window(), pulse.centre_hz / stretch)


def carrier_from_tuner_hz(acquisition: Acquisition) -> float:
    """Where the description puts the carrier in the recorded band."""
    return acquisition.waveform.carrier_hz - acquisition.waveform.tuned_hz


def described_pulse(acquisition: Acquisition, replica: Complexes | None) -> Pulse | None:
    """What the description and the user's replica lead one to expect; None if they do not say."""
    radar = acquisition.description.radar
    rate_hz = acquisition.timing.sample_rate_hz
    centre_hz = carrier_from_tuner_hz(acquisition)
    whole = bool(radar.bandwidth_hz and radar.pulse_duration_s)
    if replica is not None:
        duration_s = radar.pulse_duration_s or len(replica) / rate_hz
        chirp = Chirp(duration_s, min(radar.bandwidth_hz or rate_hz, rate_hz) / duration_s)
        coded = not whole or likeness(replica, acquisition.waveform.chirp, rate_hz) < LIKE_A_CHIRP
        return Pulse(rate_hz, chirp if coded else acquisition.waveform.chirp, centre_hz, replica, coded)
    if not whole:
        return None
    chirp = acquisition.waveform.chirp
    ends_hz = centre_hz + chirp.bandwidth_hz * np.array([-0.5, 0.5])
    if np.abs(ends_hz).max() <= rate_hz / 2 * (1 + 1e-9):
        return Pulse(rate_hz, chirp, centre_hz)
    low_hz, high_hz = np.clip(ends_hz, -_PASSED * rate_hz, _PASSED * rate_hz).tolist()
    if high_hz == low_hz:
        return None
    kept = Chirp((high_hz - low_hz) / abs(chirp.rate_hz_per_s), chirp.rate_hz_per_s)
    return Pulse(rate_hz, kept, (low_hz + high_hz) / 2, sliced=True)
