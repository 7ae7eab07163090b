"""Tones that are too weak for one line to show, and that keep their frequency through a block."""

import numpy as np

from bisarcli.correct.clean.lines import CELL
from bisarcli.correct.clean.tones import thresholds
from bisarcli.correct.clean.tones.fit import Detection, ToneFit, demodulate, fit_envelope
from bisarcli.correct.clean.tones.residual import Residual, in_parts, surroundings
from bisarcli.dsp.statistics import averaged_noise_floor
from bisarcli.runtime.arrays import Complexes, Floats, Integers


def take_weak_tones(residual: Residual, lines: Integers, spectra: Floats) -> list[Detection]:
    """Subtract the tones that the mean of some lines' ``spectra`` [line, bin] shows, and return them."""
    mean = spectra.mean(axis=0)
    peaks = _candidates(mean)
    around = surroundings(mean[None], np.zeros_like(peaks), peaks)
    noise = averaged_noise_floor(around.sides, axis=2).max(axis=1)
    excess = mean[peaks] / noise - 1
    comb_excess = around.comb_level / noise - 1
    alone = excess > np.maximum(thresholds.LEAST_PEAK - 1, thresholds.OVER_COMB * comb_excess)
    in_most_lines = np.median(spectra[:, peaks], axis=0) > thresholds.STEADY * mean[peaks]
    significance = (alone & in_most_lines) * excess * np.sqrt(len(lines))
    detections = []
    for index in np.argsort(-significance)[: thresholds.MOST_TONES]:
        if significance[index] <= thresholds.SIGNIFICANT:
            break
        if fit := _take_tone(residual, lines, _frequency(mean, peaks[index], noise[index])):
            detections.append(Detection(fit, np.full(len(lines), significance[index])))
    return detections


def _candidates(mean: Floats) -> Integers:
    """Return the bins of the peaks that stand highest over the noise near them, in a mean spectrum [bin]."""
    noise = np.repeat(averaged_noise_floor(mean.reshape(-1, CELL), axis=1), CELL)
    is_peak = (mean > np.roll(mean, 1)) & (mean >= np.roll(mean, -1))
    peaks = np.flatnonzero(is_peak & (mean > thresholds.LEAST_PEAK * noise))
    return peaks[np.argsort(noise[peaks] / mean[peaks])[: thresholds.CANDIDATES]]


def _frequency(mean: Floats, peak: int, noise: float) -> float:
    """Return a peak's frequency in cycles a sample, from where its bins lie on the main lobe of a sinc."""
    three_bins = mean.take([peak - 1, peak, peak + 1], mode="wrap")
    below, top, above = np.sqrt(np.maximum(three_bins - noise, 0))
    shift = above / (top + above) if above > below else -below / (top + below)
    return float(np.fft.fftfreq(len(mean))[peak] + shift / len(mean))


def _take_tone(residual: Residual, lines: Integers, frequency: float) -> ToneFit | None:
    """Fit a constant amplitude to each line at one frequency, and subtract that if it is a tone."""
    cycles = np.full(len(lines), frequency)
    amplitudes = demodulate(residual.of(lines), cycles)
    weights = residual.weights(lines)
    fit = ToneFit(lines, cycles, fit_envelope(amplitudes, weights, most_terms=1))
    mostly_no_sidelobe = residual.is_no_sidelobe(lines, cycles, fit.power).mean() > 0.5
    if not (mostly_no_sidelobe and _lasts(fit, amplitudes, weights)):
        return None
    fit.subtract_from(residual.cells)
    return fit


def _lasts(fit: ToneFit, amplitudes: Complexes, weights: Floats) -> bool:
    """Return whether, over all the lines, most parts of a line agree with the rest of it on the tone's amplitude."""
    means, totals = in_parts(amplitudes, weights)
    sums = means * totals
    other_totals = totals.sum(axis=1, keepdims=True) - totals
    other_means = (sums.sum(axis=1, keepdims=True) - sums) / (other_totals + thresholds.RIDGE)
    shared_power = (totals * (means * other_means.conj()).real).sum(axis=0) / (totals.sum(axis=0) + 1e-30)
    return bool(np.median(shared_power) > thresholds.STEADY * fit.power.mean())
