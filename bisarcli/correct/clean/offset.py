"""The DC offset: the mean between the pulses, if it is the same all along the lines and all through the recording.

An echo at zero Doppler has a mean too, but one that changes along the line.
"""

from dataclasses import dataclass

import numpy as np

from bisarcli.correct.clean.lines import CELL, Block, Lines, decibels, pooled, quiet_weights, standard_error
from bisarcli.geometry.switching import A, B
from bisarcli.runtime.arrays import Complexes, Mask

_PARTS = 16
_SIGNIFICANT = 6.0
_HARMLESS_DB = -50.0


@dataclass(frozen=True)
class Offset:
    value: complex
    level_db: float  # against the rest of the power between the pulses
    significance: float  # in standard errors
    channel: str | None = None  # A or B of a switched stream

    @property
    def found(self) -> bool:
        return self.significance > _SIGNIFICANT and self.level_db > _HARMLESS_DB


def estimate_offsets(lines: Lines, excerpts: list[Block]) -> tuple[Offset, ...]:
    """One offset, or one for each channel of a switched stream."""
    cells = np.concatenate([block.cells for block in excerpts])
    present = ~np.concatenate([block.missing for block in excerpts]).reshape(cells.shape)
    if not lines.switch:
        return (_estimate(cells, present, None),)
    labels = np.concatenate([lines.channels(block.lines) for block in excerpts]).reshape(cells.shape)
    return tuple(_estimate(cells, present & (labels == label), name) for label, name in ((A, "A"), (B, "B")))


def _estimate(cells: Complexes, present: Mask, channel: str | None) -> Offset:
    counts = present.sum(axis=2)
    filled = counts >= min(CELL // 4, max(1, counts.max()))
    if not filled.any():
        return Offset(0j, decibels(0), 0.0, channel)
    means = (cells * present).sum(axis=2) / np.maximum(counts, 1)
    rest = (cells - np.complex64(complex(np.median(means[filled].real), np.median(means[filled].imag)))) * present
    inverse = quiet_weights(rest, filled)
    weights = (pooled(inverse) * counts).astype(float)
    value = complex((weights * means).sum() / weights.sum())
    power = float(np.median(1 / inverse.max(axis=1)[filled.any(axis=1)]))
    errors = [np.sqrt(power / 2 / weights.sum())]
    for axis in (0, 1):
        sums = (weights * means).sum(axis=axis)
        totals = weights.sum(axis=axis)
        starts = np.unique(np.arange(_PARTS) * len(sums) // _PARTS)
        sums = np.add.reduceat(sums, starts)
        totals = np.add.reduceat(totals, starts)
        if axis == 0 or len(starts) == _PARTS:
            errors.append(standard_error(sums / np.maximum(totals, 1e-30), totals))
    return Offset(value, decibels(2 * abs(value) ** 2 / power), float(abs(value) / max(errors)), channel)


def remove_offsets(lines: Lines, block: Block, offsets: tuple[Offset, ...]) -> None:
    """In place. Samples within a switch's blank lose the mean of the two channels' offsets."""
    values = np.array([offset.value * offset.found for offset in offsets], np.complex64)
    if values.any():
        each = np.append(values, values.mean())[lines.channels(block.lines)] if lines.switch else values[0]
        np.subtract(block.samples, each, out=block.samples, where=~block.missing)
