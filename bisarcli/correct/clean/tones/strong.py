"""Tones that one line's spectrum shows. Each line has its own frequency."""

import numpy as np

from bisarcli.correct.clean.background import cell_power
from bisarcli.correct.clean.lines import CELL
from bisarcli.correct.clean.tones import thresholds
from bisarcli.correct.clean.tones.fit import Detection, ToneFit, demodulate, fit_envelope, refine_frequency
from bisarcli.correct.clean.tones.residual import Residual, in_parts, surroundings
from bisarcli.dsp.statistics import averaged_noise_floor, noise_floor
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask


def take_strongest_tone(residual: Residual, lines: Integers, weights: Floats, spectra: Floats) -> Detection | None:
    """Subtract the best peak of each of some lines, where it is a tone. Return None if it is one in none of them.

    ``weights`` [line, cell] and ``spectra`` [line, bin] are the residual's for those lines.
    """
    peaks, contrast = _best_peaks(spectra, residual.whole[lines])
    alone = contrast > thresholds.OVER_NOISE
    if not alone.any():
        return None
    lines = lines[alone]
    weights = weights[alone]
    contrast = contrast[alone]
    cells = residual.of(lines)
    cycles = refine_frequency(cells, weights, np.fft.fftfreq(spectra.shape[1])[peaks[alone]])
    amplitudes = demodulate(cells, cycles)
    median_power, mean_power = _power_in_parts(amplitudes, weights)
    is_tone = median_power > thresholds.STEADY * mean_power
    is_tone &= residual.is_no_sidelobe(lines, cycles, mean_power)
    is_tone &= ~_switches_off(amplitudes, cell_power(cells), median_power, residual.whole[lines])
    if not is_tone.any():
        return None
    fit = ToneFit(lines, cycles, fit_envelope(amplitudes, weights)).take(is_tone)
    fit.subtract_from(residual.cells)
    return Detection(residual.refit(fit), np.sqrt(contrast[is_tone]))


def _best_peaks(spectra: Floats, whole: Mask) -> tuple[Integers, Floats]:
    """Return each line's best bin and its contrast: the highest if that stands alone, or else the clearest."""
    levels = averaged_noise_floor(spectra.mean(axis=0).reshape(-1, CELL), axis=1)
    whitened = spectra / np.repeat(np.maximum(levels, np.median(levels)) + 1e-20, CELL)
    highest = spectra.argmax(axis=1)
    peaks = np.where(_contrast(spectra, highest) > thresholds.OVER_NOISE, highest, whitened.argmax(axis=1))
    contrast = _contrast(spectra, peaks)
    alone = contrast > thresholds.OVER_NOISE
    short = whole.mean(axis=1) < thresholds.SHORT_LINE
    borrowers = np.flatnonzero(alone[:-1] & ~alone[1:] & short[1:]) + 1
    peaks[borrowers] = peaks[borrowers - 1]
    contrast[borrowers] = contrast[borrowers - 1]
    return peaks, contrast


def _contrast(spectra: Floats, peaks: Integers) -> Floats:
    """Return each line's peak over the noise around it, or zero where the peak is a tooth of a comb."""
    rows = np.arange(len(spectra))
    heights = spectra[rows, peaks]
    around = surroundings(spectra, rows, peaks)
    noise = noise_floor(around.sides, axis=2).max(axis=1).astype(float) + thresholds.LEAST_NOISE * heights
    return np.where(heights > thresholds.OVER_COMB * around.comb_level, heights / noise, 0)


def _power_in_parts(amplitudes: Complexes, weights: Floats) -> tuple[Floats, Floats]:
    """Return a tone's power [line] in the median part of each line, and on average. Empty parts do not count."""
    means, totals = in_parts(amplitudes, weights)
    power = np.abs(means) ** 2
    empty = (totals == 0).sum(axis=1)
    ranks = empty + (totals.shape[1] - empty - 1) // 2
    median = np.sort(power, axis=1)[np.arange(len(power)), ranks]
    return median, (power * totals).sum(axis=1) / totals.sum(axis=1)


def _switches_off(amplitudes: Complexes, power: Floats, tone_power: Floats, whole: Mask) -> Mask:
    """Return whether a tone is plainly off in a part of each line [line]. Such a line is left for a burst's fit."""
    too_faint = power < thresholds.OFF * tone_power[:, None]
    other_frequencies = np.abs(amplitudes) ** 2 < power / 2
    return np.asarray((whole & too_faint & other_frequencies).any(axis=1))
