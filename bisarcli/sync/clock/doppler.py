"""Motion within the pulse, as it misleads the clock: a chirp's Doppler shift f_D passes for delay.

The clock is fitted to where the reference's compressed pulses peak, which is f_D/K before they arrive, for a chirp of
rate K. Both functions return the clock unchanged for a coded pulse, and under the stop-and-go model.
"""

from dataclasses import replace

import numpy as np

from bisarcli.sync.clock.model import Clock
from bisarcli.sync.measuring.references import Reference
from bisarcli.sync.pulse.model import Pulse


def true_clock(clock: Clock, pulse: Pulse, reference: Reference) -> Clock:
    """Return the true clock, from one that was fitted to the reference's compressed peaks."""
    return _moved(clock, pulse, reference, 1)


def clock_of_peaks(clock: Clock, pulse: Pulse, reference: Reference) -> Clock:
    """Return the clock that predicts a reference's compressed peaks, from the true one."""
    return _moved(clock, pulse, reference, -1)


def _moved(clock: Clock, pulse: Pulse, reference: Reference, sign: int) -> Clock:
    if pulse.coded or not reference.acquisition.timing.motion_in_pulse:
        return clock
    doppler_hz = reference.doppler_hz(clock.times_s, clock.carrier_hz)
    chirp = pulse.chirp
    samples_early = doppler_hz / chirp.rate_hz_per_s * clock.rate_hz
    # The peak's phase is behind by f_D²/2K, and ahead by the mean of what the chirp's stretch adds over the band.
    cycles_behind = doppler_hz * (doppler_hz / 2 - chirp.bandwidth_hz**2 / 12 / clock.carrier_hz) / chirp.rate_hz_per_s
    phases_rad = 2 * np.pi * (clock.cycles_a_sample * samples_early + cycles_behind)
    return replace(clock, ticks=clock.ticks + sign * samples_early, phases_rad=clock.phases_rad + sign * phases_rad)
