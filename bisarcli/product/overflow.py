"""Finding the samples of a recording that are so large that they would overflow a stage's arithmetic."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from bisarcli.dsp.overflow import LARGEST_SAMPLE, too_large
from bisarcli.errors import BisarError
from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats, Integers, Mask
from bisarcli.runtime.blocks import map_blocks, row_spans

# A stream is judged in lines of so many samples, as echoes are in pulses.
_STREAM_LINE = 8192
# Enough lines of a stream for their median to pass over a few strays.
_PIECE = 16 * _STREAM_LINE
# If most lines reach this, the largest samples are the scene's own, 40 dB up, and to drop them would spoil the image.
_NEAR_THE_LIMIT = LARGEST_SAMPLE / 100


@dataclass(frozen=True)
class Overflow:
    """The few samples of a recording that are finite and larger than ``LARGEST_SAMPLE``."""

    samples: int
    largest: float  # I or Q
    lines: Mask  # which hold any; for echoes it is [pulse]


def find_overflow(data: Samples) -> Overflow | None:
    """Read all of a stream [sample] or of echoes [pulse, sample], and return its samples that are too large, if any.

    Raise ``BisarError`` if they are no strays, because the whole recording is about that large.
    """
    blocks = row_spans(data.shape[0], math.prod(data.shape[1:]) * SAMPLE_BYTES)
    measured = list(map_blocks(partial(_peaks_and_counts, data), blocks))
    peaks = np.concatenate([peaks for peaks, _ in measured])
    counts = np.concatenate([counts for _, counts in measured])
    if not counts.any():
        return None
    if np.median(peaks[peaks > 0]) > _NEAR_THE_LIMIT:
        raise BisarError(
            f"the samples reach {peaks.max():.2g}, and above {LARGEST_SAMPLE:g} they overflow single precision. Scale "
            "them down, as `import --gains` does, or check the type and byte order that they were read with."
        )
    return Overflow(int(counts.sum()), float(peaks.max()), counts > 0)


def refuse_huge_recording(data: Samples) -> None:
    """Raise ``BisarError`` if a stream or echoes are too large throughout. Only a piece from their middle is read."""
    rows = math.ceil(_PIECE / math.prod(data.shape[1:]))
    first = max(0, (data.shape[0] - rows) // 2)
    find_overflow(data[first : first + rows])


def _peaks_and_counts(data: Samples, rows: slice) -> tuple[Floats, Integers]:
    """Return the largest finite I or Q [line] in some rows, and how many samples [line] are too large."""
    lines = np.ascontiguousarray(data[rows], np.complex64)
    if lines.ndim == 1:
        lines = np.pad(lines, (0, -len(lines) % _STREAM_LINE)).reshape(-1, _STREAM_LINE)
    parts = lines.view(np.float32)
    peaks = np.maximum(parts.max(axis=1), -parts.min(axis=1)).astype(float)
    counts = np.zeros(len(lines), int)
    suspect = ~(peaks <= LARGEST_SAMPLE)  # which a NaN is too
    peaks[suspect] = np.abs(np.nan_to_num(parts[suspect], posinf=0, neginf=0)).max(axis=1)
    counts[suspect] = too_large(lines[suspect]).sum(axis=1)
    return peaks, counts
