"""The usual power at each range in the pulses around a pulse. Bursts in echoes and stray pulses are held against it."""

from dataclasses import dataclass

import numpy as np

from bisarcli.correct.clean.background import widened
from bisarcli.runtime.arrays import Floats, Mask

# Each pulse is held against its own group of so many pulses, and the two groups beside it.
GROUP = 32
# The usual power is this quantile of a group's. So a group may hold six strays, and seven bright pulses are a scene.
_USUAL_RANK = 0.8  # needed by test_a_target_that_is_lit_for_a_few_pulses_is_no_stray
# Fewer pulses than this leave only three above that quantile, and give no usual power.
FEWEST_PULSES = GROUP // 2


@dataclass(frozen=True)
class Outlier:
    """A run of cells in one pulse that is far brighter than the same cells of the pulses around it."""

    pulse: int
    cells: slice
    usual: float  # the power there in the pulses around it


def usual_power(power: Floats, pulse_ok: Mask) -> Floats:
    """Return the power [group, cell] that the pulses in and beside each group seldom pass, from theirs [pulse, cell].

    It is zero where a group and both of its neighbours have too few usable pulses.
    """
    groups = [power[first : first + GROUP][pulse_ok[first : first + GROUP]] for first in range(0, len(power), GROUP)]
    enough = min(FEWEST_PULSES, max(len(group) for group in groups))
    usual = np.zeros((len(groups), power.shape[1]), power.dtype)
    for number, group in enumerate(groups):
        if len(group) >= enough:
            usual[number] = np.quantile(group, _USUAL_RANK, axis=0)
    # The recording may hold just the edge of an exposure, so what its first or last two pulses share is usual too.
    usual[0] = np.maximum(usual[0], power[:2].min(axis=0))
    usual[-1] = np.maximum(usual[-1], power[-2:].min(axis=0))
    along_range = widened(usual)
    return widened(along_range.T).T
