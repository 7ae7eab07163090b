"""Folding: laying a few pulse intervals over each other, to find the signals that repeat in every one.

This is the coarse synchronisation of Rodríguez-Cassolà et al. (2008), section III-B.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from bisarcli.dsp.statistics import noise_floor
from bisarcli.runtime.arrays import Floats
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.measuring.peaks import separate_peaks
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.thresholds import DETECTION_SNR, MOST_CLOCK_ERROR
from bisarcli.sync.train import thresholds


@dataclass(frozen=True)
class FoldedPeaks:
    """The peaks that repeat in every interval, strongest first."""

    positions: Floats  # [peak], in the first of the intervals
    powers: Floats  # [peak]
    interval: float  # the samples by which they move from pulse to pulse

    def power_at(self, positions: Floats, slack: float) -> Floats:
        """Return the power of a peak within ``slack`` samples of each position, modulo the interval, or else zero."""
        apart = (positions[..., None] - self.positions + self.interval / 2) % self.interval - self.interval / 2
        return np.asarray(np.max(self.powers * (np.abs(apart) <= slack), axis=-1, initial=0))


def folded_pulses(recorder: Recorder) -> int:
    """Return how many intervals `fold` takes: enough to tell a signal from noise, with little drift to search."""
    affordable = thresholds.MOST_DRIFT_SAMPLES / (MOST_CLOCK_ERROR * recorder.interval)
    return int(np.clip(affordable, *thresholds.FOLDED_PULSES))


def fold(matched_filter: MatchedFilter, first: float, interval: float) -> FoldedPeaks:
    """Return the peaks that repeat in the intervals from position ``first``.

    ``interval`` is in samples, and may be wrong by the clock's error. The result has the better value.
    """
    recorder = matched_filter.recorder
    count = folded_pulses(recorder)
    pulses = np.arange(count)
    most_drift = math.ceil(MOST_CLOCK_ERROR * interval * count) + 2  # in samples, over all the pulses
    width = math.ceil(interval)
    if not recorder.is_stream:
        first = np.rint(first / recorder.interval) * recorder.interval
        width = recorder.data.shape[1]
    starts = first - most_drift + interval * pulses
    channels, firsts = matched_filter.compressed(starts, width + 2 * most_drift)
    power = np.abs(channels).sum(axis=0) ** 2  # [pulse, sample]
    snr = maximum_filter1d(power / _background(np.sum(np.abs(channels) ** 2, axis=0)), 3, axis=1)

    def along(image: Floats, columns: Floats, drift: Floats) -> Floats:
        """Return [..., pulse] of an image [pulse, sample], on lines that move by ``drift`` samples a pulse."""
        places = columns[..., None] + drift[..., None] * pulses + starts - firsts
        return np.asarray(image[pulses, np.clip(np.rint(places).astype(int), 0, image.shape[1] - 1)])

    # The drift is the one that best lines up one of the first pulse's peaks with the other pulses.
    first_peaks = separate_peaks(power[0] * (snr[0] > DETECTION_SNR / 2), most_drift, width, matched_filter.cell)
    if not first_peaks.size:
        return FoldedPeaks(np.zeros(0), np.zeros(0), interval)
    drifts = np.linspace(-1, 1, 4 * most_drift + 1) * most_drift / count  # half a sample apart at the last pulse
    between_samples = np.array([-0.5, 0, 0.5])[:, None, None]
    lined_up = np.sqrt(along(power, first_peaks[:, None] + between_samples, drifts)).sum(axis=-1)
    drift = drifts[lined_up.max(axis=(0, 1)).argmax()]

    every_column = np.arange(power.shape[1], dtype=float)
    repeats = np.median(along(snr, every_column, drift), axis=1) > DETECTION_SNR
    mean_power = along(power, every_column, drift).mean(axis=1)
    columns = separate_peaks(mean_power * repeats, most_drift, width, matched_filter.cell)
    return FoldedPeaks(starts[0] + columns, mean_power[columns.astype(int)], interval + drift)


def _background(power: Floats) -> Floats:
    """Return the mean power around each of [pulse, sample].

    It is the highest floor of three neighbouring runs of samples, so that a step in it raises no false peak.
    """
    pulses, width = power.shape
    run = min(thresholds.BACKGROUND_SAMPLES, width)
    runs = width // run
    floors = noise_floor(power[:, : runs * run].reshape(pulses, runs, run), axis=2).astype(float)
    least = thresholds.DYNAMIC_RANGE * power.max() + 1e-30
    floors = np.maximum(maximum_filter1d(floors, 3, axis=1), least)
    return np.asarray(floors[:, np.minimum(np.arange(width) // run, runs - 1)])
