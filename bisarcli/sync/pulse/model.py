"""The transmitter's pulse, as the receiver records it."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from bisarcli.dsp.chirp import LIKE_A_CHIRP, Chirp, likeness, replica_filter, shifted_replica
from bisarcli.dsp.windows import Window
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.sync.pulse import thresholds


@dataclass(frozen=True, eq=False)
class Pulse:
    """A chirp about ``centre_hz`` from the tuner, or a replica of that chirp's length and band."""

    sample_rate_hz: float
    chirp: Chirp
    centre_hz: float = 0.0
    replica: Complexes | None = None  # as it would be about 0 Hz; its middle is the pulse's centre
    coded: bool = False  # the replica is no chirp
    learnt: bool = False  # the replica was taken from this recording
    sliced: bool = False  # the receiver cut off a part of the chirp's band
    centre_sigma_hz: float = math.inf  # how well ``centre_hz`` gives the carrier's frequency

    @property
    def cell(self) -> float:
        """The samples in a range resolution cell."""
        return self.sample_rate_hz / self.chirp.bandwidth_hz

    @property
    def half(self) -> int:
        """The samples from the pulse's centre to just beyond its end."""
        length = self.chirp.duration_s * self.sample_rate_hz if self.replica is None else len(self.replica)
        return math.ceil(length / 2) + 1

    @property
    def window_half(self) -> int:
        """The samples each way in which it is measured again, with room for a longer pulse and a filter's ringing."""
        return int(1.25 * self.half + 48 * self.cell)

    @property
    def kind(self) -> str:
        """The report's word for it: coded, slice or chirp."""
        if self.coded:
            return "coded"
        return "slice" if self.sliced else "chirp"

    @property
    def direction(self) -> str:
        """The description's word for the sign of the chirp's rate: up or down."""
        return "up" if self.chirp.rate_hz_per_s > 0 else "down"

    @property
    def has_users_replica(self) -> bool:
        """Whether its replica was given with the recording, and not learnt from it."""
        return self.replica is not None and not self.learnt

    def matched_filter(self, length: int, clock_error: float = 0.0) -> Complexes:
        """Return the matched filter's spectrum in ``length`` bins, scaled so that a pulse of amplitude a peaks at a."""
        return _matched_filter(self, length, clock_error)

    def energy(self, amplitudes: Floats) -> Floats:
        """Return the energy, as a sum of squared samples, that the matched filter gathered into peaks of this size."""
        noise_gain = float(np.mean(np.abs(self.matched_filter(4 * self.half)) ** 2))
        return np.asarray(np.square(amplitudes, dtype=float) / noise_gain)

    def defocus_rad(self, other: Chirp) -> float:
        """Return the phase error that a filter of another chirp's rate leaves at this pulse's ends."""
        return math.pi / 4 * abs(self.chirp.rate_hz_per_s - other.rate_hz_per_s) * self.chirp.duration_s**2

    def about(self, centre_hz: float) -> "Pulse":
        """Return the pulse with a better value of its centre. A learnt replica stays at the frequencies that it had."""
        if self.replica is None or not self.learnt:
            return replace(self, centre_hz=centre_hz)
        replica = shifted_replica(self.replica, (self.centre_hz - centre_hz) / self.sample_rate_hz)
        return replace(self, centre_hz=centre_hz, replica=replica)

    def samples_later(self, centre_hz: float) -> float:
        """Return how much later ``about(centre_hz)`` finds the same signal, as a chirp trades frequency for delay."""
        return 0.0 if self.coded or self.learnt else self.samples_to(centre_hz)

    def samples_to(self, frequency_hz: float) -> float:
        """Return how long after its centre the chirp sweeps through a frequency, which counts from the tuner."""
        return (frequency_hz - self.centre_hz) / self.chirp.rate_hz_per_s * self.sample_rate_hz


@lru_cache(maxsize=16)
def _matched_filter(pulse: Pulse, length: int, clock_error: float) -> Complexes:
    if pulse.replica is not None:
        recorded = shifted_replica(pulse.replica, pulse.centre_hz / pulse.sample_rate_hz)
        return replica_filter(recorded, length, 1 / pulse.cell, Window())
    stretch = 1 + clock_error
    return pulse.chirp.matched_filter(length, pulse.sample_rate_hz / stretch, Window(), pulse.centre_hz / stretch)


def carrier_from_tuner_hz(acquisition: Acquisition) -> float:
    """Return the frequency at which the description puts the carrier in the recorded band."""
    return acquisition.waveform.carrier_hz - acquisition.waveform.tuned_hz


def described_chirp(acquisition: Acquisition) -> Chirp | None:
    """Return the description's chirp, or None unless it gives both the band and the length."""
    radar = acquisition.description.radar
    return acquisition.waveform.chirp if radar.bandwidth_hz and radar.pulse_duration_s else None


def described_pulse(acquisition: Acquisition, replica: Complexes | None) -> Pulse | None:
    """Return the pulse that the description and the user's ``replica`` lead one to expect, or None if they give none.

    Of a chirp that does not fit into the sampled band, it is the slice that does.
    """
    rate_hz = acquisition.timing.sample_rate_hz
    centre_hz = carrier_from_tuner_hz(acquisition)
    chirp = described_chirp(acquisition)
    if replica is not None:
        if chirp and likeness(replica, chirp, rate_hz) >= LIKE_A_CHIRP:
            return Pulse(rate_hz, chirp, centre_hz, replica)
        radar = acquisition.description.radar
        duration_s = radar.pulse_duration_s or len(replica) / rate_hz
        bandwidth_hz = min(radar.bandwidth_hz or rate_hz, rate_hz)
        return Pulse(rate_hz, Chirp(duration_s, bandwidth_hz / duration_s), centre_hz, replica, coded=True)
    if chirp is None:
        return None
    ends_hz = centre_hz + chirp.bandwidth_hz * np.array([-0.5, 0.5])
    if np.abs(ends_hz).max() <= rate_hz / 2 * (1 + 1e-9):
        return Pulse(rate_hz, chirp, centre_hz)
    passed_hz = thresholds.ASSUMED_PASSBAND * rate_hz
    low_hz, high_hz = np.clip(ends_hz, -passed_hz, passed_hz).tolist()
    if high_hz == low_hz:
        return None
    recorded = Chirp((high_hz - low_hz) / abs(chirp.rate_hz_per_s), chirp.rate_hz_per_s)
    return Pulse(rate_hz, recorded, (low_hz + high_hz) / 2, sliced=True)
