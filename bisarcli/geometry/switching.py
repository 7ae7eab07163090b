"""Which of two switched channels took each sample of a stream."""

import math
from typing import NamedTuple

import numpy as np

from bisarcli.description.schema import ChannelSwitch
from bisarcli.runtime.arrays import Integers

A = 0
B = 1
BLANK = 2


class Runs(NamedTuple):
    """Unbroken runs of samples that one channel took, or neither did.

    Each run starts where the one before it stops, and may be empty.
    """

    stops: Integers  # [run]: the sample after the last
    labels: Integers  # [run]: A, B or BLANK


def runs(switch: ChannelSwitch | None, sample_rate_hz: float, first: int, count: int) -> Runs:
    """Return the runs among ``count`` samples of a stream, from its sample ``first``. The stops count from there."""
    if switch is None:
        return Runs(np.array([count], np.int64), np.array([A], np.int8))
    switch_before = math.floor((first / sample_rate_hz - switch.first_s) * switch.rate_hz)
    last_switch = math.floor(((first + count) / sample_rate_hz - switch.first_s) * switch.rate_hz)
    numbers = np.arange(max(switch_before, 0), last_switch + 1)  # switch 0 is from A to B
    times_s = switch.first_s + numbers[:, None] / switch.rate_hz + [0, switch.blank_s]  # switched, and settled
    stops = np.full(times_s.size + 1, count, np.int64)
    labels = np.full(times_s.size + 1, BLANK, np.int8)
    stops[:-1] = np.minimum(np.maximum(np.ceil(times_s.ravel() * sample_rate_hz - 1e-6) - first, 0), count)
    labels[0] = A
    labels[2::2] = np.where(numbers % 2, A, B)
    return Runs(stops, labels)


def channels(switch: ChannelSwitch | None, sample_rate_hz: float, first: int, count: int) -> Integers:
    """Return A, B or BLANK [sample] for each of ``count`` samples of a stream, from its sample ``first``."""
    stops, labels = runs(switch, sample_rate_hz, first, count)
    return np.repeat(labels, np.diff(stops, prepend=0))
