"""The phase that is left between two switched channels, from the energy that it moves into the ghost bands."""

from dataclasses import replace

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Complexes, Mask
from bisarcli.sync.balancing import thresholds
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.lock import Lock
from bisarcli.sync.measuring.arrivals import Arrivals
from bisarcli.sync.thresholds import COHERENT_PULSES


def balance_phase(lock: Lock, arrivals: Arrivals, used: Mask, clock: Clock) -> tuple[Lock, Arrivals, float]:
    """Return the lock and its arrivals without the phase between the channels, and that phase's sigma in radians."""
    values = arrivals.values * clock.expected_phasors(lock.reference).conj()[:, None]
    phase_rad, sigma_rad = channel_phase_rad(values, used)
    rotation = np.exp(1j * phase_rad)
    balance = replace(
        lock.recorder.balance, ratio=tuple(complex(term * rotation) for term in lock.recorder.balance.ratio)
    )
    balanced = replace(lock, recorder=replace(lock.recorder, balance=balance))
    return balanced, replace(arrivals, values=arrivals.values / [1, rotation]), sigma_rad


def channel_phase_rad(values: Complexes, used: Mask) -> tuple[float, float]:
    """Return the phase of B less A and its sigma, from a reference's values [pulse, channel] less their own phase.

    Switching moves energy from the central Doppler band into the ghost bands. Rodríguez-Cassolà et al. (2008) sweep one
    channel's phase until the central band holds most. That energy is a sinusoid in the phase, so its peak has a closed
    form.
    """
    energies = np.sum(np.abs(values[used]) ** 2, axis=0)
    if not energies.min() > thresholds.LEAST_CHANNEL_ENERGY * energies.max():
        raise BisarError(
            "the reference falls in one channel only, so the channels cannot be balanced. Check "
            "recording.channel_switch, or give --no-balance."
        )
    central_band = np.add.reduceat(values * used[:, None], np.arange(0, len(values), COHERENT_PULSES))
    phase_rad = float(np.angle(np.sum(central_band[:, 1] * central_band[:, 0].conj())))
    balanced = values[used] @ [1, np.exp(-1j * phase_rad)]
    scatter_rad = np.std(np.angle(balanced * np.conj(balanced.mean())))
    # Each channel has half of the pulses, so their difference has twice the error of the mean of all.
    return phase_rad, float(2 * scatter_rad / np.sqrt(used.sum()))
