"""Stray pulses: those that are far brighter than the pulses around them, or that bursts spoil much of.

A scene's echoes, however bright, last for many pulses, and the edge of a beam has them on one side.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bisarcli.correct.clean.neighbours import FEWEST_PULSES, GROUP, Outlier, usual_power
from bisarcli.dsp.decibels import decibels
from bisarcli.runtime.arrays import Floats, Mask

# A stray pulse has this many times the usual power. Even one cell of noise passes it less than once in 10¹⁸.
_STRAY = 4.0
# A pulse with more of its length in wideband bursts is masked, rather than blanked in part.
_SPOILT_SHARE = 0.25  # needed by test_every_fault_of_echoes_at_once
# The least scatter of the pulses' power, against that power. It keeps a noise-free stray's significance finite.
_LEAST_SPREAD = 1e-3


@dataclass(frozen=True)
class StrayPulse:
    """One pulse to mask, as the report lists it."""

    pulse: int
    level_db: float  # against the pulses around it
    significance: float  # in standard deviations of their power


def find_strays(
    power: Floats, pulse_ok: Mask, spoilt: Sequence[Outlier] = (), can_blank: bool = True
) -> tuple[StrayPulse, ...]:
    """Return the pulses to mask, from the power of their cells [pulse, cell].

    ``spoilt`` lists the cells that hold wideband bursts. Unless those can be blanked, any one makes its pulse a stray.
    """
    if pulse_ok.sum() < FEWEST_PULSES:
        return ()
    cell_count = power.shape[1]
    totals = power.mean(axis=1)
    spoilt_shares = np.zeros(len(power))
    unspoilt = totals.astype(float)
    for outlier in spoilt:
        spoilt_shares[outlier.pulse] += (outlier.cells.stop - outlier.cells.start) / cell_count
        unspoilt[outlier.pulse] -= power[outlier.pulse, outlier.cells].sum() / cell_count
    by_group = usual_power(totals[:, None], pulse_ok)[:, 0]
    usual = np.repeat(by_group, GROUP)[: len(power)]
    too_bright = unspoilt > _STRAY * usual
    too_spoilt = spoilt_shares > (_SPOILT_SHARE if can_blank else 0)
    is_stray = (usual > 0) & (too_bright | too_spoilt)
    sound = pulse_ok & ~is_stray
    return tuple(_measured(int(pulse), totals, sound, usual[pulse]) for pulse in np.flatnonzero(is_stray))


def _measured(pulse: int, totals: Floats, sound: Mask, usual: float) -> StrayPulse:
    """Hold a pulse's power against the ``usual`` one, and against the scatter of the ``sound`` pulses near it."""
    near = slice(max(0, pulse - GROUP), pulse + GROUP)
    others = totals[near][sound[near]]
    spread = max(float(others.std()) if len(others) else 0.0, _LEAST_SPREAD * usual)
    return StrayPulse(pulse, decibels(totals[pulse] / usual), float((totals[pulse] - usual) / spread))
