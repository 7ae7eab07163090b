"""Making one train of the pulses that the filters of several chirps have each detected."""

from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy.ndimage import median_filter

from bisarcli.runtime.arrays import Floats, Integers
from bisarcli.sync.bursts import thresholds
from bisarcli.sync.measuring.arrivals import Arrivals
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.samples.rechirping import BurstChirps
from bisarcli.sync.train.listed import nearest


def merge_detections(detections: dict[Pulse, Arrivals], common: Pulse) -> tuple[Arrivals, BurstChirps | None]:
    """Return each pulse's arrival by the filter that suits it best, and which chirp was sent when.

    The positions are those at which the pulses peak once they have been given the ``common`` chirp.
    """
    if list(detections) == [common]:
        return detections[common], None
    pulses = list(detections)
    positions, numbers = _best_filters(detections)
    voted = median_filter(numbers, thresholds.VOTING_PULSES, mode="mirror")
    firsts = np.flatnonzero(np.diff(voted)) + 1
    changes = (positions[firsts - 1] + positions[firsts]) / 2
    chirps = BurstChirps(changes, tuple(pulses[number] for number in voted[[0, *firsts]]), common)

    parts = []
    for pulse, arrivals in detections.items():
        own = arrivals[chirps.sent_as(pulse, arrivals.positions)]
        parts.append(replace(own, positions=own.positions + pulse.samples_to(common.centre_hz)))
    merged = Arrivals.joined(parts)
    return merged[np.argsort(merged.positions)], chirps


def _best_filters(detections: dict[Pulse, Arrivals]) -> tuple[Floats, Integers]:
    """Return in order the peaks that no other filter outdoes nearby, and the number of the filter that gave each."""
    unbeaten = {pulse: np.ones(len(arrivals.positions), bool) for pulse, arrivals in detections.items()}
    for (pulse, ours), (other, theirs) in permutations(detections.items(), 2):
        indices, misses = nearest(ours.positions, theirs.positions)
        same_pulse = np.abs(misses) < 2 * (pulse.half + other.half)  # twice as far as the two can overlap
        unbeaten[pulse] &= ~same_pulse | (pulse.energy(ours.amplitude) >= other.energy(theirs.amplitude[indices]))
    kept = [arrivals.positions[unbeaten[pulse]] for pulse, arrivals in detections.items()]
    positions = np.concatenate(kept)
    numbers = np.repeat(np.arange(len(kept)), [len(part) for part in kept])
    order = np.argsort(positions)
    return positions[order], numbers[order]
