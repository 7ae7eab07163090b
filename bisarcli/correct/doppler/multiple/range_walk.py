"""Range walk: how far the scene moves in range between two looks, which is the centroid times the wavelength."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy  # its parts load on first use, which a focuser seldom comes to

from bisarcli.correct.doppler.baseband.fit import Baseband
from bisarcli.correct.doppler.measured import Measured
from bisarcli.correct.doppler.multiple import thresholds
from bisarcli.correct.doppler.prediction import beam_centres
from bisarcli.dsp.fourier import fast_length, pad_spectrum
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.dsp.statistics import robust_deviation
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats
from bisarcli.runtime.blocks import map_blocks, spans


@dataclass(frozen=True)
class Walk:
    """How well looks match, against the error in the centroid that their offset in range stands for."""

    errors_hz: Floats  # [trial]
    correlation: Floats  # [trial]
    error: Measured | None  # None if no peak stands out


@dataclass(frozen=True)
class _LookPair:
    run: int
    first: int  # the first pulse of the earlier look
    apart: int  # pulses


def range_walk(fit: Baseband, most_pairs: int) -> Walk | None:
    """Measure the centroid less the predicted one from pairs of looks. Return None if no two fit in an exposure."""
    echoes = fit.spectra.echoes
    pairs = _choose_pairs(fit, most_pairs)
    if not pairs:
        return None
    cell_m = 1 / (echoes.product.acquisition.timing.samples_per_m * echoes.band)
    cell_hz = cell_m / (fit.pointing.wavelength_m * echoes.interval_s * max(pair.apart for pair in pairs))
    possible_cells = np.clip(
        fit.pointing.highest_hz / cell_hz, thresholds.LEAST_REACH_CELLS, thresholds.MOST_REACH_CELLS
    )
    reach_hz = cell_hz * min(possible_cells, echoes.samples * echoes.band / 2)
    step_hz = max(thresholds.NARROWEST_PEAK_PRFS / 2 * echoes.prf_hz, thresholds.STEP_CELLS * cell_hz)
    errors_hz = step_hz * np.arange(-(reach_hz // step_hz), reach_hz // step_hz + 1)
    look_bytes = thresholds.UPSAMPLING * fit.spectra.length * echoes.samples * SAMPLE_BYTES
    by_pair = map_blocks(partial(_correlate, fit, errors_hz), pairs, "", thresholds.PAIR_COPIES * look_bytes)
    curves = np.concatenate(list(by_pair))
    curves = curves[curves.any(axis=1)]
    total = curves.sum(axis=0)
    stands_out = total.max() > thresholds.DETECTION * robust_deviation(total - np.median(total))
    if not stands_out or total.argmax() in (0, len(total) - 1):
        return Walk(errors_hz, total, None)
    peak = _peaks(total[None])[0]
    uncertainty_hz = max(_bootstrap_deviation(curves, peak) * step_hz, thresholds.BEST_WALK_CELLS * cell_hz)
    return Walk(errors_hz, total, Measured(float(errors_hz[0] + peak * step_hz), float(uncertainty_hz)))


def _peaks(curves: Floats) -> Floats:
    """Return where each curve [curve, trial] peaks, in steps and fractions of one."""
    tops = np.clip(curves.argmax(axis=1), 1, curves.shape[1] - 2)
    rows = np.arange(len(curves))
    return np.asarray(tops + peak_fraction(curves[rows, tops - 1], curves[rows, tops], curves[rows, tops + 1]))


def _bootstrap_deviation(curves: Floats, peak: float) -> float:
    """Return the deviation of the summed curves' peak, in steps. It also shows whether another may take its place."""
    count = len(curves)
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), thresholds.RESAMPLINGS)
    return float(np.quantile(np.abs(_peaks(draws @ curves) - peak), thresholds.TWO_DEVIATIONS) / 2)


def _choose_pairs(fit: Baseband, most: int) -> list[_LookPair]:
    """Return pairs of looks that are spread over the recording, and lie closer together where its echoes are."""
    spectra = fit.spectra
    echoes = spectra.echoes
    length = spectra.length
    # At a centroid of one PRF, the scene walks one wavelength a pulse.
    cells_a_pulse = fit.pointing.wavelength_m * echoes.product.acquisition.timing.samples_per_m * echoes.band
    lit_pulses = fit.mean(fit.centres.exposure_s) * echoes.prf_hz
    if length > max(thresholds.SEPARATIONS) * lit_pulses:  # two looks would show different targets
        return []
    exposure = min(lit_pulses, 2 * thresholds.LONGEST_WALK_CELLS / cells_a_pulse)
    cumulative = np.cumsum(np.sqrt(fit.weights.sum(axis=1)))
    frames = np.searchsorted(cumulative, (np.arange(most) + 0.5) / most * cumulative[-1])
    pairs = {}  # one for each separation in each half frame
    for frame, separation in zip(frames, np.resize(thresholds.SEPARATIONS, most), strict=True):
        run_number = int(spectra.runs[frame])
        run = echoes.runs[run_number]
        room = run.stop - run.start - length
        apart = max(round(separation * min(exposure, room)), length)
        if apart <= room:
            first = int(np.clip(spectra.pulses[frame] - (apart + length) / 2, run.start, run.start + room - apart))
            pairs[first // (length // 2), apart] = _LookPair(run_number, first, apart)
    return list(pairs.values())


def _correlate(fit: Baseband, errors_hz: Floats, pair: _LookPair) -> Floats:
    """Return the correlation [range block, trial] of two looks, less the predicted Doppler shift and walk."""
    echoes = fit.spectra.echoes
    samples_per_m = thresholds.UPSAMPLING * echoes.product.acquisition.timing.samples_per_m
    samples_per_hz = fit.pointing.wavelength_m * pair.apart * echoes.interval_s * samples_per_m
    smoothing = max(
        thresholds.SMOOTHING_CELLS * thresholds.UPSAMPLING / echoes.band,
        thresholds.SMOOTHING_PRFS * echoes.prf_hz * samples_per_hz,
    )
    early = _look(fit, pair.run, pair.first, int(smoothing))
    late = _look(fit, pair.run, pair.first + pair.apart, int(smoothing))
    width = early.shape[1]
    blocks = spans(width, max(-(-width // thresholds.RANGE_BLOCKS), thresholds.SHORTEST_BLOCK))
    walks_m, shifts = _predicted_motion(fit, pair, blocks)
    walks = walks_m * samples_per_m - fit.pointing.offset_hz * samples_per_hz
    peak_hz = np.clip(
        fit.predicted_bandwidth_hz / 2,
        thresholds.NARROWEST_PEAK_PRFS * echoes.prf_hz,
        thresholds.WIDEST_PEAK_PRFS * echoes.prf_hz,
    )
    reach = int((errors_hz[-1] + peak_hz / 2) * samples_per_hz) + thresholds.MARGIN
    curves = np.zeros((len(blocks), len(errors_hz)))
    for curve, block, walk, shift in zip(curves, blocks, walks, shifts, strict=True):
        if np.isfinite(walk):
            columns = np.arange(block.start - reach, block.stop + reach) + round(walk)
            searched = late.take(columns, axis=1, mode="clip") * ((columns >= 0) & (columns < width))
            lags = reach + walk - round(walk) - errors_hz * samples_per_hz
            curve[:] = _correlation_about(early[:, block], _shifted(searched, shift), lags, peak_hz * samples_per_hz)
    return curves


def _predicted_motion(fit: Baseband, pair: _LookPair, blocks: list[slice]) -> tuple[Floats, Floats]:
    """Return how far the beam's centre in each block moves between the looks: in metres, and in Doppler bins."""
    echoes = fit.spectra.echoes
    length = fit.spectra.length
    first_middle = pair.first + (length - 1) / 2
    look_times_s = echoes.time_s(first_middle + np.array([0.0, pair.apart]))
    between_s = echoes.time_s(np.array([first_middle + pair.apart / 2]))
    middles = np.array([(block.start + block.stop) / 2 / thresholds.UPSAMPLING for block in blocks])
    points_m = beam_centres(fit.pointing, between_s, echoes.ranges_m(between_s, middles), echoes.interval_s).points_m
    times_s = look_times_s[:, None, None] + echoes.interval_s * np.array([-0.5, 0.5])[:, None]
    ranges_m = fit.pointing.range_m(points_m, times_s) - echoes.reference_m(times_s)  # [look, before and after, block]
    early_m, late_m = ranges_m.mean(axis=1)
    early_step_m, late_step_m = ranges_m[:, 1] - ranges_m[:, 0]
    return late_m - early_m, (early_step_m - late_step_m) / fit.pointing.wavelength_m * length


def _look(fit: Baseband, run: int, first: int, smoothing: int) -> Floats:
    """Return a coarse image's amplitude [Doppler bin, upsampled range], less what is even along either axis."""
    echoes = fit.spectra.echoes
    length = fit.spectra.length
    window = np.hanning(length + 2)[1:-1, None].astype(np.float32)
    padded = fast_length(echoes.samples)
    spectrum = scipy.fft.fft2(echoes.read(run, first, first + length) * window, (length, padded))
    upsampled = scipy.fft.ifft(pad_spectrum(spectrum, thresholds.UPSAMPLING * padded))
    image = np.abs(upsampled)[:, : thresholds.UPSAMPLING * echoes.samples]
    odd_length = smoothing | 1
    image -= scipy.ndimage.uniform_filter1d(image, odd_length, axis=1)
    return np.asarray(image - image.mean(axis=0), float)


def _shifted(look: Floats, bins: float) -> Floats:
    """Return a look [Doppler bin, range] moved down by so many bins, circularly and by linear interpolation."""
    whole, fraction = divmod(bins, 1)
    return (1 - fraction) * np.roll(look, -int(whole), axis=0) + fraction * np.roll(look, -int(whole) - 1, axis=0)


def _correlation_about(part: Floats, whole: Floats, lags: Floats, width: float) -> Floats:
    """Return the sum of the rows' correlations, as its mean over ``width`` samples about each lag [lag]."""
    length = fast_length(whole.shape[1])
    spectrum = np.sum(scipy.fft.rfft(part, length).conj() * scipy.fft.rfft(whole, length), axis=0)
    fine = scipy.fft.irfft(spectrum * np.sinc(scipy.fft.rfftfreq(length) * width), thresholds.FINER * length)
    return np.asarray(np.interp(thresholds.FINER * lags, np.arange(len(fine)), fine))
