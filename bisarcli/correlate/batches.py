"""How the stream is cut into batches, and how many of them make a pulse.

An echo's phase must hardly turn against the direct signal's within a batch. Where the whole scene is offset in Doppler
frequency, batches are therefore short, and several are added along the scene's own range history to make one pulse.
"""

import math
from dataclasses import dataclass

import numpy as np

from bisarcli.correlate import thresholds
from bisarcli.correlate.scene import Spread
from bisarcli.errors import BisarError

_LEAST_HZ = 1e-9  # stands in for no Doppler frequency at all


@dataclass(frozen=True)
class Batching:
    """The length of a batch, and the number of them in a pulse."""

    samples: int
    in_a_pulse: int

    @property
    def pulse_samples(self) -> int:
        """The samples from one pulse to the next."""
        return self.samples * self.in_a_pulse


def choose_batches(spread: Spread, rate_hz: float, bandwidth_hz: float, length: int) -> Batching:
    """Return the longest batches and pulses that the scene's Doppler frequencies allow, in ``length`` samples.

    It raises `BisarError` if a batch would be too short to hold the signal's band.
    """
    pulse_s = min(
        thresholds.MOST_TURNS / max(spread.doppler_spread_hz / 2, _LEAST_HZ),
        1 / max(thresholds.AZIMUTH_OVERSAMPLING * spread.doppler_bandwidth_hz, _LEAST_HZ),
    )
    batch_s = min(pulse_s, thresholds.MOST_TURNS / max(spread.largest_doppler_hz, _LEAST_HZ))
    shortest_s = thresholds.FEWEST_CELLS / bandwidth_hz
    if batch_s < shortest_s / 4:
        raise BisarError(
            f"the scene's echoes are up to {spread.largest_doppler_hz:.4g} Hz from the direct signal and span "
            f"{spread.doppler_bandwidth_hz:.4g} Hz, which is too much for a band of {bandwidth_hz:.4g} Hz. Check the "
            "tracks and the tuned frequency, or give a smaller scene."
        )
    pulse_s = min(pulse_s, max(length / rate_hz / thresholds.FEWEST_PULSES, shortest_s))
    in_a_pulse = math.ceil(pulse_s / min(batch_s, thresholds.LONGEST_BATCH_S))
    return Batching(int(np.floor(pulse_s / in_a_pulse * rate_hz)), in_a_pulse)
