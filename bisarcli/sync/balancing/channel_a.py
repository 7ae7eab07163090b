"""Measuring a reference in channel A alone, which serves until two switched channels are balanced."""

import numpy as np

from bisarcli.runtime.arrays import Mask
from bisarcli.sync.balancing import thresholds
from bisarcli.sync.lock import Lock
from bisarcli.sync.measuring.arrivals import Arrivals
from bisarcli.sync.measuring.matched_filter import MatchedFilter


def arrivals_in_channel_a(lock: Lock) -> tuple[Arrivals, Mask]:
    """Return channel A's share of each pulse of the train, and the pulses in which that is fit to be used."""
    arrivals = MatchedFilter(lock.recorder, lock.pulse).remeasure(lock.train.positions, "identify", coherent=False)
    used = lock.train.found & arrivals.found & mostly_in_channel_a(arrivals)
    return Arrivals(arrivals.positions, arrivals.values[:, :1], arrivals.background), used


def mostly_in_channel_a(arrivals: Arrivals) -> Mask:
    """Return the pulses that channel A took almost alone, or if those are few, the ones of which it took the most."""
    shares = np.abs(arrivals.values[:, 0]) / np.maximum(arrivals.amplitude, 1e-30)
    least_share = min(thresholds.ALONE_SHARE, np.quantile(shares, 1 - thresholds.FEWEST_IN_A))
    return np.asarray(shares >= least_share)
