"""The receiver's clock against the transmitter's."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.runtime.arrays import Complexes, Floats, Mask
from bisarcli.sync.measuring.references import Reference


@dataclass(frozen=True)
class Clock:
    """The receiver's sample count and oscillator phase at the departure of each pulse. The arrays are [pulse].

    Pulse n leaves at the slow time ``times_s[n]``. A delay u later the receiver is at the position
    ``ticks[n] + u · rate_hz``, and its oscillator has turned the signal by ``phases_rad[n] + 2π · offset_hz · u``, with
    u as the receiver counts time.
    """

    times_s: Floats
    ticks: Floats
    phases_rad: Floats
    sample_rate_hz: float  # the nominal one
    error: float  # the recorded PRF over the nominal one, less one; zero if there is no nominal one
    error_sigma: float | None  # None if there is no nominal PRF
    carrier_hz: float  # the radio frequency that was recorded at ``offset_hz``
    offset_hz: float  # from the tuner
    offset_sigma_hz: float
    offset_settled: bool  # the offset is known outright, and not only modulo the PRF
    wander_rad: Floats  # the phase beyond a constant offset
    used: Mask  # the pulses to which the clock was fitted
    tick_residuals: Floats  # [used pulse], about the smooth curve
    phase_residuals_rad: Floats  # [used pulse]
    phase_scatter_rad: float  # the rms error of the smooth curve, by cross-validation

    @property
    def rate_hz(self) -> float:
        """The receiver's samples in one of the transmitter's seconds."""
        return self.sample_rate_hz / (1 + self.error)

    @property
    def interval(self) -> float:
        """The median number of samples from one pulse to the next."""
        return float(np.median(np.diff(self.ticks)))

    @property
    def interval_s(self) -> float:
        """The median time from one pulse to the next, by the transmitter's clock."""
        return float(np.median(np.diff(self.times_s)))

    @property
    def cycles_a_sample(self) -> float:
        """The carrier's offset from the tuner, in cycles a sample."""
        return self.offset_hz / self.sample_rate_hz

    def positions(self, delays_s: Floats | float) -> Floats:
        """Return the receiver's sample count at a delay after each pulse."""
        return self.ticks + delays_s * self.rate_hz

    def oscillator_rad(self, delays_s: Floats | float) -> Floats:
        """Return the phase that the oscillators add to a signal at a delay after each pulse."""
        return self.phases_rad + 2 * np.pi * self.cycles_a_sample * delays_s * self.rate_hz

    def expected_positions(self, reference: Reference) -> Floats:
        """Return the position at which a reference should arrive in each pulse."""
        return self.positions(reference.delay_s(self.times_s))

    def expected_phasors(self, reference: Reference) -> Complexes:
        """Return the phase that a reference's compressed peak should have in each pulse, as a unit phasor."""
        delays_s = reference.delay_s(self.times_s)
        carrier_rad = 2 * np.pi * self.carrier_hz * delays_s
        return np.asarray(np.exp(1j * (self.oscillator_rad(delays_s) - carrier_rad + reference.phase_rad)))

    def shifted(self, delay_s: float, phase_rad: float) -> "Clock":
        """Return the clock for signals that all come this much later, and further on in phase, than expected."""
        return replace(self, ticks=self.ticks + delay_s * self.rate_hz, phases_rad=self.phases_rad + phase_rad)

    def about(self, offset_hz: float) -> "Clock":
        """Return the same clock, with another frequency of the recorded band called the carrier."""
        moved_hz = (offset_hz - self.offset_hz) / (1 + self.error)
        return replace(self, offset_hz=offset_hz, carrier_hz=self.carrier_hz + moved_hz)
