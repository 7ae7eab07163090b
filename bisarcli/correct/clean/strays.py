"""What is far brighter in one pulse than at the same range in the pulses around it: stray pulses, and bursts.

A scene's echoes, however bright, last for many pulses, and the edge of a beam has them on one side.
"""

from dataclasses import dataclass

import numpy as np

from bisarcli.correct.clean.bursts import runs
from bisarcli.correct.clean.lines import decibels, widened
from bisarcli.runtime.arrays import Floats, Mask

_GROUP = 32  # pulses; each is held against its own group and the two beside it
_USUAL_RANK = 0.8  # so up to a fifth of the pulses may be strays
_OUTLIER = 10.0  # times the usual power, for a cell
_EDGE = 3.0  # the same, where an outlier's run begins and ends
_STRAY = 4.0  # the same, for a whole pulse
_SPOILT_SHARE = 0.25  # a pulse with more of its length spoilt is not worth keeping


@dataclass(frozen=True)
class StrayPulse:
    pulse: int
    level_db: float  # against the pulses around it
    significance: float  # in standard deviations of their power


@dataclass(frozen=True)
class Outlier:
    """A run of cells in one pulse."""

    pulse: int
    cells: slice
    usual: float  # the power there in the pulses around it


def _usual(power: Floats, pulse_ok: Mask) -> Floats:
    """[group, cell]: the power that the pulses in and beside each group seldom pass."""
    groups = [power[at : at + _GROUP][pulse_ok[at : at + _GROUP]] for at in range(0, len(power), _GROUP)]
    enough = min(_GROUP // 2, max(len(group) for group in groups))
    usual = np.stack([np.quantile(g, _USUAL_RANK, axis=0) if len(g) >= enough else 0 * power[0] for g in groups])
    for end, pulses in ((0, power[:2]), (-1, power[-2:])):  # the recording may hold just the edge of an exposure
        usual[end] = np.maximum(usual[end], pulses.min(axis=0))
    return widened(widened(usual).T).T


def find_outliers(power: Floats, pulse_ok: Mask) -> list[Outlier]:
    """From the cells' powers, [pulse, cell]."""
    if pulse_ok.sum() < _GROUP // 2:
        return []
    outliers = []
    for group, usual in enumerate(_usual(power, pulse_ok)):
        usual = np.maximum(usual, usual.mean())
        some = power[group * _GROUP :][:_GROUP]
        for row in np.flatnonzero((some > _OUTLIER * usual).any(axis=1) & usual.all()):
            for start, stop in zip(*runs(some[row] > _EDGE * usual), strict=True):
                cells = slice(int(start), int(stop))
                if (some[row, cells] > _OUTLIER * usual[cells]).any():
                    outliers.append(Outlier(group * _GROUP + int(row), cells, float(usual[cells].mean())))
    return outliers


def find_strays(power: Floats, pulse_ok: Mask, outliers: list[Outlier], whole: bool) -> tuple[StrayPulse, ...]:
    """The pulses to mask: those that are bright throughout, or that outliers spoil much of, or any of if ``whole``."""
    if pulse_ok.sum() < _GROUP // 2:
        return ()
    totals = power.mean(axis=1)
    spoilt = np.zeros(len(power))
    rest = totals.astype(float)
    for outlier in outliers:
        spoilt[outlier.pulse] += (outlier.cells.stop - outlier.cells.start) / power.shape[1]
        rest[outlier.pulse] -= power[outlier.pulse, outlier.cells].sum() / power.shape[1]
    usual = np.repeat(_usual(totals[:, None], pulse_ok)[:, 0], _GROUP)[: len(power)]
    stray = (usual > 0) & ((rest > _STRAY * usual) | (spoilt > (0 if whole else _SPOILT_SHARE)))
    strays = []
    for pulse in np.flatnonzero(stray):
        near = slice(max(0, pulse - _GROUP), pulse + _GROUP)
        others = totals[near][pulse_ok[near] & ~stray[near]]
        spread = max(float(others.std()) if len(others) else 0.0, 1e-3 * usual[pulse])
        excess = totals[pulse] - usual[pulse]
        strays.append(StrayPulse(int(pulse), decibels(totals[pulse] / usual[pulse]), float(excess / spread)))
    return tuple(strays)
