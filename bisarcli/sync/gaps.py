"""The pulses whose echoes fall where a stream's samples are marked as missing."""

from functools import partial

import numpy as np

from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats, Integers, Mask
from bisarcli.runtime.blocks import map_blocks, row_spans
from bisarcli.sync.recorder import Recorder

_BEARABLE = 0.02  # of a pulse's length that may be missing, so that a stray NaN masks nothing


def in_a_gap(recorder: Recorder, starts: Floats, width: int, pulse_samples: float) -> Mask:
    """For each window of ``width`` samples from ``starts``, which ascend."""
    if not recorder.is_stream:
        return np.zeros(len(starts), bool)
    firsts = np.floor(starts).astype(np.int64)
    blocks = row_spans(len(firsts), SAMPLE_BYTES * max(width, np.ptp(firsts) / len(firsts)))
    missing = np.concatenate(list(map_blocks(partial(_missing, recorder, firsts, width), blocks)))
    return np.asarray(missing > _BEARABLE * pulse_samples)


def _missing(recorder: Recorder, firsts: Integers, width: int, rows: slice) -> Integers:
    offsets = firsts[rows] - firsts[rows][0]
    span = recorder.read(int(firsts[rows][0]), int(offsets[-1]) + width)
    places = np.flatnonzero(np.isnan(span.real))
    return np.asarray(np.searchsorted(places, offsets + width) - np.searchsorted(places, offsets))
