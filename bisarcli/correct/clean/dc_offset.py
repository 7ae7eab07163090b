"""The DC offset: the mean between the pulses, if it is the same all along the lines and all through the recording.

An echo at zero Doppler has a mean too, but one that changes along the line.
"""

from dataclasses import dataclass

import numpy as np

from bisarcli.correct.clean.background import pooled, quiet_weights
from bisarcli.correct.clean.lines import CELL, Block, Lines, joined
from bisarcli.correct.clean.significance import HARMLESS_DB, PARTS, SIGNIFICANT, error_of_ratio, part_starts
from bisarcli.dsp.decibels import decibels
from bisarcli.geometry.switching import A, B
from bisarcli.runtime.arrays import Complexes, Floats, Mask

# A cell counts if one channel took so many of its samples, which give its power to 35 %; or as many as any cell has.
_FEWEST_SAMPLES = CELL // 4


@dataclass(frozen=True)
class Offset:
    """An estimate of one channel's DC offset, in the unit of the samples."""

    value: complex
    level_db: float  # against the rest of the power between the pulses
    significance: float  # in standard errors
    channel: str | None = None  # A or B of a switched stream

    @property
    def found(self) -> bool:
        """Whether the offset is beyond doubt, and large enough to matter."""
        return self.significance > SIGNIFICANT and self.level_db > HARMLESS_DB


def estimate_offsets(lines: Lines, excerpts: list[Block]) -> tuple[Offset, ...]:
    """Estimate a recording's offset from excerpts of it; or the offset of each channel of a switched stream."""
    block = joined(excerpts)
    cells = block.cells
    present = ~block.missing.reshape(cells.shape)
    if not lines.switch:
        return (_estimate(cells, present, None),)
    labels = np.concatenate([lines.channels(excerpt.lines) for excerpt in excerpts]).reshape(cells.shape)
    return _estimate(cells, present & (labels == A), "A"), _estimate(cells, present & (labels == B), "B")


def _estimate(cells: Complexes, present: Mask, channel: str | None) -> Offset:
    """Return the weighted mean of the ``present`` samples [line, cell, sample]."""
    counts = present.sum(axis=2)
    filled = counts >= min(_FEWEST_SAMPLES, max(1, counts.max()))
    if not filled.any():
        return Offset(0j, decibels(0), 0.0, channel)
    means = (cells * present).sum(axis=2) / np.maximum(counts, 1)
    rough = np.complex64(complex(np.median(means[filled].real), np.median(means[filled].imag)))
    inverse_variances = quiet_weights((cells - rough) * present, filled)
    weights = (pooled(inverse_variances) * counts).astype(float)
    value = complex((weights * means).sum() / weights.sum())
    # The weights take the variance of noise as twice its floor.
    background = float(np.median(1 / inverse_variances.max(axis=1)[filled.any(axis=1)])) / 2
    errors = [np.sqrt(background / weights.sum()), _scatter(means, weights, summed_axis=0)]
    if len(cells) >= PARTS:
        errors.append(_scatter(means, weights, summed_axis=1))
    return Offset(value, decibels(abs(value) ** 2 / background), float(abs(value) / max(errors)), channel)


def _scatter(means: Complexes, weights: Floats, summed_axis: int) -> float:
    """Return the standard error that parts show along the line (``summed_axis`` 0), or through the recording (1)."""
    sums = (weights * means).sum(axis=summed_axis)
    totals = weights.sum(axis=summed_axis)
    starts = part_starts(len(sums))
    return error_of_ratio(np.add.reduceat(sums, starts), np.add.reduceat(totals, starts))


def remove_offsets(lines: Lines, block: Block, offsets: tuple[Offset, ...]) -> None:
    """Subtract the offsets that were found, in place. Samples within a switch's blank lose the channels' mean."""
    values = np.array([offset.value if offset.found else 0 for offset in offsets], np.complex64)
    if not values.any():
        return
    by_label = np.append(values, values.mean())  # A, B and BLANK
    subtracted = by_label[lines.channels(block.lines)] if lines.switch else values[0]
    np.subtract(block.samples, subtracted, out=block.samples, where=~block.missing)
