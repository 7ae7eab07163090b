"""Where one burst of a train ends and the next begins."""

from itertools import pairwise

import numpy as np

from bisarcli.runtime.arrays import Floats
from bisarcli.sync.bursts import thresholds
from bisarcli.sync.samples.rechirping import BurstChirps


def split_into_bursts(positions: Floats, runs: list[tuple[int, int]], chirps: BurstChirps | None) -> list[slice]:
    """Return the bursts of the pulses at ``positions``. One begins with each steady run and each change of chirp.

    ``runs`` are the first and last pulse of each steady run. Pulses between two runs are parted at their longest gap.
    A burst has at least `BURST_PULSES`, and fewer stay with a neighbour.
    """
    cuts = [0, len(positions)]
    gaps = np.diff(positions)
    run_starts = [int(last + 1 + gaps[last:first].argmax()) for (_, last), (first, _) in pairwise(runs)]
    chirp_starts = [] if chirps is None else np.searchsorted(positions, chirps.changes).tolist()
    for start in [*run_starts, *chirp_starts]:
        if min(abs(start - cut) for cut in cuts) >= thresholds.BURST_PULSES:
            cuts.append(start)
    return [slice(start, stop) for start, stop in pairwise(sorted(cuts))]
