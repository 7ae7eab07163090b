"""The DC offset of each channel of a stream."""

from dataclasses import replace

import numpy as np

from bisarcli.kernels.streams import sum_samples
from bisarcli.runtime.arrays import Complexes, Integers
from bisarcli.runtime.blocks import map_blocks, spans
from bisarcli.sync.balancing import thresholds
from bisarcli.sync.options import Options
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.samples.rows import Balance


def without_dc(recorder: Recorder, options: Options) -> Recorder:
    """Return a recorder that removes each channel's mean from a stream, if the options ask for balancing."""
    if not (options.balance and recorder.is_stream):
        return recorder
    return replace(recorder, balance=Balance(dc_offsets(recorder)))


def dc_offsets(recorder: Recorder) -> tuple[complex, complex]:
    """Return the means of channels A and B, from pieces that are spread over a stream. An absent channel's is zero."""
    piece_samples = thresholds.DC_SAMPLES // 32
    pieces = spans(int(recorder.length), piece_samples)
    pieces = pieces[:: max(1, len(pieces) // 32)]

    def sum_piece(piece: slice) -> tuple[Complexes, Integers]:
        count = piece.stop - piece.start
        runs = recorder.channel_runs(piece.start, count)
        return sum_samples(recorder.read(piece.start, count), runs.stops, runs.labels, channels=2)

    sums, counts = zip(*map_blocks(sum_piece, pieces), strict=True)
    of_a, of_b = np.sum(sums, axis=0) / np.maximum(np.sum(counts, axis=0), 1)
    return complex(of_a), complex(of_b)
