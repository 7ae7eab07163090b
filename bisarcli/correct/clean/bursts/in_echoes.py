"""Bursts in echoes: what is far brighter in one pulse than at the same range in the pulses around it."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bisarcli.correct.clean.bursts import thresholds
from bisarcli.correct.clean.bursts.burst import Burst, measure_burst, runs
from bisarcli.correct.clean.lines import CELL, Block, Lines
from bisarcli.correct.clean.neighbours import FEWEST_PULSES, GROUP, Outlier, usual_power
from bisarcli.runtime.arrays import Floats, Mask


@dataclass(frozen=True)
class EchoBursts:
    """The bursts in echoes, and what they leave for the search for stray pulses."""

    bursts: list[Burst]
    spoilt: list[Outlier]  # the cells of those that are not subtracted
    power: Floats  # [pulse, cell], with the usual power in place of those that are


def find_echo_bursts(
    lines: Lines, corrected: Callable[[Block], Block], power: Floats, pulse_ok: Mask, subtract: bool
) -> EchoBursts:
    """Find bursts by the cells' ``power`` [pulse, cell], which this changes, and measure them in the samples.

    ``corrected`` removes from a block the faults that ``power`` is already free of. ``subtract`` says whether
    narrowband bursts will be subtracted.
    """
    blocks = lines.blocks()
    by_block: dict[int, list[Outlier]] = defaultdict(list)
    for outlier in _find_outliers(power, pulse_ok):
        by_block[outlier.pulse // blocks[0].stop].append(outlier)
    bursts = []
    spoilt = []
    for number, outliers in by_block.items():
        block = corrected(lines.read(blocks[number]))
        for outlier in outliers:
            burst = measure_burst(block, outlier.pulse - block.lines.start, outlier.cells, outlier.usual)
            bursts.append(burst)
            if burst.tone and subtract:
                power[outlier.pulse, max(0, burst.start // CELL) : outlier.cells.stop] = outlier.usual
            else:
                spoilt.append(outlier)
    return EchoBursts(bursts, spoilt, power)


def _find_outliers(power: Floats, pulse_ok: Mask) -> list[Outlier]:
    if pulse_ok.sum() < FEWEST_PULSES:
        return []
    outliers = []
    for group, by_cell in enumerate(usual_power(power, pulse_ok)):
        usual = np.maximum(by_cell, by_cell.mean())
        if not usual.all():
            continue
        first = group * GROUP
        outlying = power[first : first + GROUP] > thresholds.OUTLIER * usual
        for row in np.flatnonzero(outlying.any(axis=1)).tolist():
            starts, stops = runs(power[first + row] > thresholds.OUTLIER_EDGE * usual)
            for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
                if outlying[row, start:stop].any():
                    outliers.append(Outlier(first + row, slice(start, stop), float(usual[start:stop].mean())))
    return outliers
