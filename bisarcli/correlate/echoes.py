"""The cancelled correlations, with the slow time and the radio frequency that they belong to."""

from dataclasses import dataclass

import numpy as np

from bisarcli.correlate.cancelling import Cancelled
from bisarcli.correlate.correlation import Correlations, Correlator, Gates
from bisarcli.correlate.reference import Reference
from bisarcli.dsp.windows import Window
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.sync.measuring.references import direct_signal


@dataclass(frozen=True)
class Echoes:
    """The scene's echoes against the direct signal, batch by batch.

    An echo of lag ℓ peaks there with the phase −2π × ``carrier_hz`` × ℓ.
    """

    correlations: Correlations
    cancelled: Cancelled
    times_s: Floats  # [batch]: when the middle of each left the transmitter
    carrier_hz: float  # the radio frequency of the band's centre
    gate_rate_hz: float  # by the transmitter's clock
    first_lag_s: float  # of gate 0, by that clock
    scale: float  # the scene channel's units in one of the correlations'
    window: Window  # over the band, which the output applies

    @property
    def gates(self) -> Gates:
        """The lags as the receiver counted them."""
        return self.correlations.gates

    def read(self, batches: slice) -> Complexes:
        """Return some batches [batch, gate] without the leakage, in the correlations' units. Masked ones are zero."""
        residual = self.cancelled.leak.removed_from(*self.correlations.read(batches))
        return np.where(self.cancelled.usable[batches, None], residual, np.complex64(0))


def departures_s(stream: Acquisition, reference: Reference, correlator: Correlator) -> Floats:
    """Return the slow times [batch] at which the middle of each batch left the transmitter."""
    middles = correlator.first + (np.arange(correlator.batches) + 0.5) * correlator.samples - 0.5
    arrivals_s = stream.timing.pulse_times_s[0] + middles * (1 + reference.clock_error) / stream.timing.sample_rate_hz
    return direct_signal(stream).departure_s(arrivals_s)
