"""Measuring how far the reference channel clipped, so that the passing beam keeps its shape.

Clipping I and Q leaves a chirp's delay and phase as they are, and lowers its compressed peak. It shows because it
pushes the samples z from a circle towards a square's corners, where z⁴ is negative. The *squareness* −Re Σz⁴ / Σ|z|⁴
goes from zero to one as the amplitude grows beyond the limit. It needs no sample to lie exactly at that limit, so it
still holds after `clean`.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from bisarcli.runtime.arrays import Floats
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.clock.following import Followed
from bisarcli.sync.lock import Lock
from bisarcli.sync.measuring.arrivals import pulse_blocks
from bisarcli.sync.options import Options
from bisarcli.sync.reference_channel import thresholds


@dataclass(frozen=True)
class Clipping:
    """What clipping has taken from the reference's pulses."""

    gains: Floats  # [pulse]: the factor that restores each one's amplitude
    overdrive_db: float | None = None  # the strongest pulses' amplitude over the converter's limit, if it is over


def measure_clipping(followed: Followed, options: Options) -> Clipping:
    """Return the clipping of a reference that has its own channel. The echoes' channel is checked before the steps."""
    lock = followed.lock
    gains = np.ones(len(followed.detected))
    if not options.own_channel or lock.pulse.coded:
        return Clipping(gains)
    positions = followed.arrivals.positions[followed.detected]
    strongest = np.sort(np.argsort(-followed.arrivals.amplitude[followed.detected])[: 2 * thresholds.SQUARENESS_PULSES])
    least = _least_squareness(lock)
    if np.median(_squareness(lock, positions[strongest])) < least:
        return Clipping(gains)

    squareness = _squareness(lock, positions)
    overdrives, their_squareness, their_gains = _clipped_sinusoids()
    gains[followed.detected] = np.where(squareness < least, 1, np.interp(squareness, their_squareness, their_gains))
    overdrive = np.interp(np.quantile(squareness, 0.99), their_squareness, overdrives)
    return Clipping(gains, 20 * math.log10(overdrive))


def _least_squareness(lock: Lock) -> float:
    """Return `LEAST_SQUARENESS`, and what a short chirp's z⁴ may keep from where its phase is stationary."""
    chirp = lock.pulse.chirp
    stationary_share = 1 / (thresholds.LEVEL_SHARE * math.sqrt(4 * chirp.bandwidth_hz * chirp.duration_s))
    return thresholds.LEAST_SQUARENESS + stationary_share


def _squareness(lock: Lock, positions: Floats) -> Floats:
    """Return the squareness [pulse] of the samples as they were recorded, averaged over each pulse's neighbours."""
    as_recorded = replace(lock.recorder, chirps=None, leak=None)
    sent = (lock.pulse,) if lock.recorder.chirps is None else lock.recorder.chirps.pulses
    width = math.ceil(thresholds.LEVEL_SHARE * min(one.chirp.duration_s for one in sent) * lock.pulse.sample_rate_hz)

    def of_pulses(rows: slice) -> Floats:
        powers = as_recorded.cut(positions[rows] - width / 2, width).balanced().astype(complex) ** 4
        return np.asarray(-powers.real.sum(axis=1) / np.maximum(np.abs(powers).sum(axis=1), 1e-300))

    each = np.concatenate(list(map_blocks(of_pulses, pulse_blocks(positions))))
    return np.asarray(uniform_filter1d(each, thresholds.SQUARENESS_PULSES))


def _clipped_sinusoids() -> tuple[Floats, Floats, Floats]:
    """Return some amplitudes over the limit, the squareness of each, and the gain that restores its fundamental."""
    overdrives = np.geomspace(1, thresholds.MOST_OVERDRIVE, 64)
    turns = np.exp(0.5j * np.pi * (np.arange(256) + 0.5) / 256)  # a quarter of a turn stands for the whole
    clipped = np.clip(np.outer(overdrives, turns).view(float), -1, 1).view(complex)
    squareness = -np.sum(clipped**4, axis=1).real / np.sum(np.abs(clipped) ** 4, axis=1)
    return overdrives, squareness, overdrives / np.mean(clipped * turns.conj(), axis=1).real
