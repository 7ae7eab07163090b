"""Motion within the pulse, as it misleads the clock: a chirp's Doppler shift passes for delay.

The clock is fitted to where the reference's compressed pulses peak, which is f_D/K before they arrive.
"""

from dataclasses import replace

import numpy as np

from bisarcli.runtime.arrays import Floats
from bisarcli.sync.clock import Clock
from bisarcli.sync.pulse import Pulse
from bisarcli.sync.references import Reference

_STEP_S = 1e-3


def doppler_hz(reference: Reference, times_s: Floats, carrier_hz: float) -> Floats:
    """For pulses that leave at these slow times."""
    return (reference.delay_s(times_s - _STEP_S / 2) - reference.delay_s(times_s + _STEP_S / 2)) / _STEP_S * carrier_hz


def at_arrivals(clock: Clock, pulse: Pulse, reference: Reference) -> Clock:
    """The true clock, from one that was fitted to the reference's peaks."""
    return _moved(clock, pulse, reference, 1)


def at_peaks(clock: Clock, pulse: Pulse, reference: Reference) -> Clock:
    """From the true clock, the one by which the reference's peaks have its delay and phase."""
    return _moved(clock, pulse, reference, -1)


def _moved(clock: Clock, pulse: Pulse, reference: Reference, sign: int) -> Clock:
    if pulse.coded or not reference.acquisition.timing.motion_in_pulse:
        return clock
    shift_hz = doppler_hz(reference, clock.times_s, clock.carrier_hz)
    chirp = pulse.chirp
    early = shift_hz / chirp.rate_hz_per_s * clock.rate_hz
    # The peak's phase is behind by f_D²/2K, and ahead by the mean of what the chirp's stretch adds over the band.
    behind = shift_hz * (shift_hz / 2 - chirp.bandwidth_hz**2 / 12 / clock.carrier_hz) / chirp.rate_hz_per_s
    turned_rad = 2 * np.pi * (clock.cycles_a_sample * early + behind)
    return replace(clock, ticks=clock.ticks + sign * early, phases_rad=clock.phases_rad + sign * turned_rad)
