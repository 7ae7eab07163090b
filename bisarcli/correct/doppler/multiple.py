"""Two measures of the absolute centroid, too coarse to point a beam but free of the PRF's ambiguity.

They are look cross-correlation and wavelength diversity, as in chapter 12 of Cumming and Wong, "Digital Processing of
Synthetic Aperture Radar Data" (2005). The first needs contrast in the scene, and the second many samples. Each gives
the centroid less the predicted one, in hertz.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy  # its parts load on first use, which a focuser seldom comes to

from bisarcli.correct.doppler.baseband import Baseband, Measured
from bisarcli.dsp.fourier import fast_length, pad_spectrum
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats
from bisarcli.runtime.blocks import map_blocks, spans

_UPSAMPLING = 2  # in range, since detection doubles the bandwidth
# Of an exposure, between two looks. There are several, so that a row of targets cannot pass for one that walks.
_SEPARATIONS = (0.35, 0.5, 0.65)
_LONGEST_WALK_CELLS = 12  # for one PRF; the looks need be no further apart
_REACH_CELLS = (40, 1000)  # the least and the most walk that is searched
_RANGE_BLOCKS = 8
_DETECTION = 5.5  # times the correlation's own noise
_BEST_WALK_CELLS = 0.05
_BEST_DIVERSITY_PRFS = 0.1  # an antenna's own squint changes a little with frequency
_RESAMPLINGS = 200


@dataclass(frozen=True)
class Walk:
    """How well looks match, against the error in the centroid that their offset in range stands for."""

    errors_hz: Floats
    correlation: Floats
    error: Measured | None  # None if no peak stands out


@dataclass(frozen=True)
class _Pair:
    run: int
    first: int  # the first pulse of the earlier look
    apart: int  # pulses


def range_walk(baseband: Baseband, most_pairs: int) -> Walk | None:
    """From how far the scene moves in range between looks. None if no two looks fit in an exposure."""
    echoes = baseband.spectra.echoes
    aim = baseband.aim
    if not (pairs := _pairs(baseband, most_pairs)):
        return None
    cell_m = 1 / (echoes.product.acquisition.timing.samples_per_m * echoes.band)
    cell_hz = cell_m / (aim.wavelength_m * echoes.interval_s * max(pair.apart for pair in pairs))
    reach_hz = cell_hz * min(np.clip(aim.highest_hz / cell_hz, *_REACH_CELLS), echoes.samples * echoes.band / 2)
    step_hz = max(echoes.prf_hz / 16, cell_hz / 8)
    errors_hz = step_hz * np.arange(-(reach_hz // step_hz), reach_hz // step_hz + 1)
    block_bytes = 8 * _UPSAMPLING * baseband.spectra.length * echoes.samples * SAMPLE_BYTES
    parts = np.concatenate(list(map_blocks(partial(_correlate, baseband, errors_hz), pairs, "", block_bytes)))
    parts = parts[parts.any(axis=1)]
    total = parts.sum(axis=0)
    noise = np.median(np.abs(total - np.median(total))) / 0.6745
    if not total.max() > _DETECTION * noise or total.argmax() in (0, len(total) - 1):
        return Walk(errors_hz, total, None)
    # The bootstrap shows both how the peak moves, and whether another may take its place.
    draws = np.random.default_rng(0).multinomial(len(parts), np.full(len(parts), 1 / len(parts)), _RESAMPLINGS)
    peak = _peak(total[None])[0]
    spread = _peak(draws @ parts)
    error_hz = max(np.quantile(np.abs(spread - peak), 0.95) / 2 * step_hz, _BEST_WALK_CELLS * cell_hz)
    return Walk(errors_hz, total, Measured(float(errors_hz[0] + peak * step_hz), float(error_hz)))


def _peak(curves: Floats) -> Floats:
    top = np.clip(curves.argmax(axis=1), 1, curves.shape[1] - 2)
    rows = np.arange(len(curves))
    return np.asarray(top + peak_fraction(*(curves[rows, top + k] for k in (-1, 0, 1))))


def _pairs(baseband: Baseband, most: int) -> list[_Pair]:
    """Spread over the recording, and closer together where its echoes are."""
    spectra = baseband.spectra
    echoes = baseband.spectra.echoes
    length = baseband.spectra.length
    cells_a_pulse = baseband.aim.wavelength_m * echoes.product.acquisition.timing.samples_per_m * echoes.band
    exposure = min(baseband.mean(baseband.centres.exposure_s) * echoes.prf_hz, 2 * _LONGEST_WALK_CELLS / cells_a_pulse)
    shares = np.cumsum(np.sqrt(baseband.weights.sum(axis=1)))
    pairs = {}
    for number, frame in enumerate(np.searchsorted(shares, (np.arange(most) + 0.5) / most * shares[-1])):
        run = echoes.runs[spectra.runs[frame]]
        room = run.stop - run.start - length
        apart = max(round(_SEPARATIONS[number % len(_SEPARATIONS)] * min(exposure, room)), length)
        if apart <= room:
            first = np.clip(spectra.pulses[frame] - (apart + length) / 2, run.start, run.start + room - apart)
            pairs[int(first) // (length // 2), apart] = _Pair(int(spectra.runs[frame]), int(first), apart)
    return list(pairs.values())


def _correlate(baseband: Baseband, errors_hz: Floats, pair: _Pair) -> Floats:
    """[range block, error]: two looks against each other, once the predicted Doppler shift and walk are taken out."""
    echoes = baseband.spectra.echoes
    aim = baseband.aim
    length = baseband.spectra.length
    per_m = _UPSAMPLING * echoes.product.acquisition.timing.samples_per_m
    per_hz = aim.wavelength_m * pair.apart * echoes.interval_s * per_m
    smoothing = int(max(16 * _UPSAMPLING / echoes.band, 3 * echoes.prf_hz * per_hz))
    early, late = (_look(baseband, pair.run, pair.first + k * pair.apart, smoothing) for k in (0, 1))
    blocks = spans(early.shape[1], max(-(-early.shape[1] // _RANGE_BLOCKS), 64))

    times_s = echoes.time_s(pair.first + (length - 1) / 2 + pair.apart * np.array([0, 0.5, 1]))
    middles = np.array([(block.start + block.stop) / 2 / _UPSAMPLING for block in blocks])
    points_m = aim.centres(times_s[1:2], echoes.ranges_m(times_s[1:2], middles), echoes.interval_s).points_m
    ends_s = times_s[::2, None, None] + echoes.interval_s * np.array([-0.5, 0.5])[:, None]
    ranges_m = aim.range_m(points_m, ends_s) - echoes.reference_m(ends_s)  # [look, before and after, block]
    walks = np.diff(ranges_m.mean(axis=1), axis=0)[0] * per_m - aim.offset_hz * per_hz
    shifts = -np.diff(np.diff(ranges_m, axis=1), axis=0)[0, 0] / aim.wavelength_m * length

    # Targets in different parts of the beam walk differently, which makes the peak this wide.
    half_hz = np.clip(baseband.predicted_bandwidth_hz / 4, echoes.prf_hz / 16, echoes.prf_hz / 4)
    reach = int((errors_hz[-1] + half_hz) * per_hz) + 8
    curves = np.zeros((len(blocks), len(errors_hz)))
    for curve, block, walk, shift in zip(curves, blocks, walks, shifts, strict=True):
        if np.isfinite(walk):
            columns = np.arange(block.start - reach, block.stop + reach) + round(walk)
            seen = late.take(columns, axis=1, mode="clip") * ((columns >= 0) & (columns < late.shape[1]))
            whole, share = divmod(shift, 1)
            seen = (1 - share) * np.roll(seen, -int(whole), axis=0) + share * np.roll(seen, -int(whole) - 1, axis=0)
            lags = reach + walk - round(walk) - errors_hz * per_hz
            curve[:] = _correlation_about(early[:, block], seen, lags, 2 * half_hz * per_hz)
    return curves


def _look(baseband: Baseband, run: int, first: int, smoothing: int) -> Floats:
    """[Doppler bin, upsampled range]: a coarse image's amplitude, less what is even along either axis."""
    echoes = baseband.spectra.echoes
    length = baseband.spectra.length
    window = np.hanning(length + 2)[1:-1, None].astype(np.float32)
    padded = fast_length(echoes.samples)
    spectrum = scipy.fft.fft2(echoes.read(run, first, first + length) * window, (length, padded))
    image = np.abs(scipy.fft.ifft(pad_spectrum(spectrum, _UPSAMPLING * padded)))[:, : _UPSAMPLING * echoes.samples]
    image -= scipy.ndimage.uniform_filter1d(image, smoothing | 1, axis=1)
    return np.asarray(image - image.mean(axis=0), float)


def _correlation_about(part: Floats, whole: Floats, lags: Floats, width: float) -> Floats:
    """The sum of the rows' correlations, as its mean over ``width`` about each lag."""
    length = fast_length(whole.shape[1])
    finer = 4
    spectrum = np.sum(scipy.fft.rfft(part, length).conj() * scipy.fft.rfft(whole, length), axis=0)
    fine = scipy.fft.irfft(spectrum * np.sinc(scipy.fft.rfftfreq(length) * width), finer * length)
    return np.asarray(np.interp(finer * lags, np.arange(len(fine)), fine))


def wavelength_diversity(baseband: Baseband) -> Measured | None:
    """From how the centroid grows with the transmitted frequency, across the range looks."""
    spectra = baseband.spectra
    prf_hz = baseband.prf_hz
    shares = spectra.look_frequencies_hz / spectra.echoes.product.acquisition.waveform.band_centre_hz
    predicted_hz = np.nan_to_num(baseband.centres.doppler_hz) - spectra.reference_hz
    increments = spectra.increments * np.exp(-2j * np.pi * predicted_hz[..., None] * (1 + shares) / prf_hz)
    increments *= baseband.on_the_ground[..., None]
    groups = np.concatenate([part.sum(axis=0) for part in np.array_split(increments, 4)])
    total = groups.sum(axis=0)
    if not np.abs(total).min() > 0:
        return None
    # Each group in turn is left out, for the jackknife.
    sums = np.vstack([total, total - groups[groups.any(axis=1)]])
    phases = np.angle(sums * sums.sum(axis=1, keepdims=True).conj())
    weights = np.abs(total) / np.abs(total).max()
    slopes_hz = np.polyfit(shares, phases.T, 1, w=np.sqrt(weights))[0] * prf_hz / (2 * np.pi)
    error_hz = slopes_hz[1:].std() * np.sqrt(max(len(sums) - 2, 1))
    return Measured(float(slopes_hz[0]), float(np.hypot(error_hz, _BEST_DIVERSITY_PRFS * prf_hz)))
