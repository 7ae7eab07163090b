"""The background between a line's pulses, and the weights that let an estimator see only that."""

import numpy as np

from bisarcli.correct.clean.lines import Block
from bisarcli.dsp.statistics import quiet_floor
from bisarcli.runtime.arrays import Complexes, Floats, Mask

# The lowest floor, against the brightest cell. A converter of 14 bits spans 86 dB, so only noise-free data reach it.
_DYNAMIC_RANGE = 1e-9
# The floor of lines that are all zero. Its inverse, summed over a line, stays within float32.
_LOWEST_FLOOR = np.finfo(np.float32).tiny ** 0.8
# Cells up to this many times the floor get the same weight. One cell of noise in 5,000 is brighter.
_NOISE_SPREAD = 2.0


def cell_power(cells: Complexes) -> Floats:
    """Return the mean power [...] of complex64 samples [..., sample]."""
    parts = cells.view(np.float32)
    return np.asarray(np.einsum("...i,...i->...", parts, parts) / cells.shape[-1])


def line_floors(power: Floats, whole: Mask) -> Floats:
    """Return the power between each line's pulses [line, 1], from that of its ``whole`` cells [line, cell].

    It is infinite for a line with no whole cell.
    """
    return np.asarray(np.maximum(quiet_floor(power, whole), _DYNAMIC_RANGE * power.max() + _LOWEST_FLOOR))


def typical_floor(block: Block) -> float:
    """Return the power between the pulses in a block's median line. It is infinite if most lines are empty."""
    return float(np.median(line_floors(cell_power(block.cells), block.whole)))


def widened(power: Floats) -> Floats:
    """Return each cell's power [line, cell], or its neighbour's along the line if that is higher."""
    wide = power.copy()
    np.maximum(wide[:, 1:], power[:, :-1], out=wide[:, 1:])
    np.maximum(wide[:, :-1], power[:, 1:], out=wide[:, :-1])
    return wide


def quiet_weights(cells: Complexes, whole: Mask) -> Floats:
    """Return the inverse of a sample's variance [line, cell] in each of the cells [line, cell, sample].

    It is even over noise, next to nothing in and beside a pulse, and zero where a cell is not ``whole``.
    """
    power = cell_power(cells)
    return np.asarray(whole / np.maximum(widened(power), _NOISE_SPREAD * line_floors(power, whole)))


def relative(weights: Floats) -> Floats:
    """Return weights [line, cell] scaled so that each line's highest is one."""
    return np.asarray(weights / np.maximum(weights.max(axis=1, keepdims=True), np.finfo(np.float32).tiny))


def pooled(weights: Floats) -> Floats:
    """Return weights [line, cell] for one estimate from many lines.

    A bright line counts for less than the median line, and a silent one for no more.
    """
    highest = weights.max(axis=1, keepdims=True)
    usual = np.median(highest[highest > 0]) if highest.any() else 1
    return np.asarray(weights / np.maximum(highest, usual))
