"""Step 7: find a slight common phase error, as what the phases of many unsteady scatterers have in common.

Over a wide angle no real scatterer is steady: each is bright for a part of the aperture, and other echoes cross it.
Each then has weight only while it stays in phase with its own peak.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bisarcli.correct.autofocus.chips import TINY
from bisarcli.correct.autofocus.fit.thresholds import WORTHWHILE_DB
from bisarcli.correct.autofocus.peaks import MOST_AT_ONCE, brightest_peaks
from bisarcli.correct.autofocus.rough_image import PATCH, focus_roughly
from bisarcli.correct.autofocus.segment_images import Segments, segment_images
from bisarcli.correct.coupling import without_coupling
from bisarcli.focus.ground import Ground
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats

# With fewer peaks than this, one that is left out would be checked by under three others.
_FEWEST_PEAKS = 4
# A peak with less coherence than this is a sidelobe, or a place where arcs cross. Needed by
# test_noisy_peaks_agree_on_a_phase_and_an_incoherent_one_is_left_out.
_LEAST_COHERENCE = 0.4
# A patch has this many pixels to one of the grid's, so that a peak's height is read to an eighth of a pixel each way.
_OVERSAMPLING = 4
# A peak's phase is smoothed over this share of an exposure. Needed by
# test_noisy_peaks_agree_on_a_phase_and_an_incoherent_one_is_left_out.
_PHASE_SMOOTHING = 1 / 200
# Its coherence, which sets its weight, is smoothed over this share. Needed by
# test_a_peak_has_no_weight_where_another_echo_crosses_it.
_COHERENCE_SMOOTHING = 1 / 12
# The weight of the prior that there is no error, beside one for a steady scatterer. Needed by
# test_the_consensus_is_no_error_where_no_peak_is_bright.
_PRIOR_WEIGHT = 0.5
# The shifts in time from which chance is estimated. They give its deviation to 1 / √(2 × 16), or about a sixth.
_SHIFTS = 16
# A normal variable passes this many standard deviations in under one of a hundred trials.
_SIGMAS = 2.5
# Every peak with this share of the brightest one's amplitude, and so within 3 dB of it, must gain. Needed by
# test_a_consensus_may_lower_a_faint_peak_but_no_bright_one.
_BRIGHT_SHARE = 0.7


@dataclass(frozen=True)
class Consensus:
    """A phase error that many peaks agree on, and what removing it gains."""

    error_rad: Floats  # [pulse]
    peaks_m: Floats  # [peak, xyz], the brightest first
    gains_db: Floats  # [peak]: the rise of each peak


def find_consensus(echoes: Product, ground: Ground, most_segments: int) -> Consensus | None:
    """Return the weighted mean phase of the coherent peaks on the ground, or None unless it raises them."""
    echoes = without_coupling(echoes)
    peaks_m = brightest_peaks(echoes.acquisition, focus_roughly(echoes, ground))[:MOST_AT_ONCE]
    if len(peaks_m) < _FEWEST_PEAKS:
        return None
    segments = Segments.of(echoes, most_segments)
    images = np.moveaxis(segment_images(echoes, segments, _patches_around(peaks_m, ground)), 1, 0)
    return agree_on_phase(images, peaks_m, segments.times_s, echoes.acquisition.timing.pulse_times_s)


def agree_on_phase(images: Complexes, peaks_m: Floats, times_s: Floats, pulse_times_s: Floats) -> Consensus | None:
    """Return the consensus of peaks [peak, xyz] whose ``images`` are [peak, segment, pixel], at the segments' times.

    It is None unless the peaks pass a leave-one-out test, and all the bright ones rise.
    """
    brightest_pixels = np.abs(images.sum(axis=1)).argmax(axis=1)
    histories = images[np.arange(len(images)), :, brightest_pixels]
    amplitudes = np.abs(histories.sum(axis=1))
    coherent = amplitudes > _LEAST_COHERENCE * np.abs(histories).sum(axis=1)
    if coherent.sum() < _FEWEST_PEAKS:
        return None
    images = images[coherent]
    amplitudes = amplitudes[coherent]

    phasors = _weighted_phasors(histories[coherent])
    total = phasors.sum(axis=0) + _PRIOR_WEIGHT
    if not _beats_chance(images, amplitudes, held_out_rad=np.angle(total - phasors)):
        return None
    gains_db = _rises_db(images, amplitudes, np.angle(total))
    if gains_db[amplitudes > _BRIGHT_SHARE * amplitudes.max()].min() < WORTHWHILE_DB:
        return None
    return Consensus(np.angle(np.interp(pulse_times_s, times_s, total)), peaks_m[coherent], gains_db)


def _patches_around(peaks_m: Floats, ground: Ground) -> Floats:
    """Return the pixels [peak, row, column, xyz] of a fine patch around each peak."""
    steps = (np.arange(PATCH) - PATCH // 2) / _OVERSAMPLING
    x_m = peaks_m[:, 0, None, None] + steps * ground.grid.x.step
    y_m = peaks_m[:, 1, None, None] + steps[:, None] * ground.grid.y.step
    return ground.surface.points(x_m, y_m)


def _weighted_phasors(histories: Complexes) -> Complexes:
    """Return each history [peak, segment] less its peak's phase, with a length for its strength and its coherence."""
    histories = histories * np.exp(-1j * np.angle(histories.sum(axis=1, keepdims=True))).astype(np.complex64)
    lit_segments = np.maximum(np.count_nonzero(histories, axis=1), 1)
    exposure = float(np.median(lit_segments))
    mean_amplitudes = np.abs(histories).sum(axis=1) / lit_segments + TINY
    in_phase = gaussian_filter1d(histories.real, _COHERENCE_SMOOTHING * exposure)
    amplitudes = gaussian_filter1d(np.abs(histories), _COHERENCE_SMOOTHING * exposure)
    coherences = np.maximum(in_phase, 0) / (amplitudes + TINY)
    smooth = gaussian_filter1d(histories, _PHASE_SMOOTHING * exposure)
    return np.asarray(smooth / mean_amplitudes[:, None] * coherences**2)


def _rises_db(images: Complexes, amplitudes: Floats, error_rad: Floats) -> Floats:
    """Return how far each peak rises once an error is removed, which is [segment] or, for each, [peak, segment]."""
    corrected = np.exp(-1j * error_rad).astype(np.complex64)[..., None, :] @ images
    return np.asarray(20 * np.log10(np.abs(corrected).max(axis=(1, 2)) / amplitudes + TINY), float)


def _beats_chance(images: Complexes, amplitudes: Floats, held_out_rad: Floats) -> bool:
    """Return whether the peaks rise on average, each by the error [peak, segment] that was found without it.

    The same errors shifted in time are known to be wrong, and so show what chance can gain.
    """
    shifts = np.linspace(0, held_out_rad.shape[1], _SHIFTS + 2).astype(int)[1:-1]
    shifted_db = [_rises_db(images, amplitudes, np.roll(held_out_rad, shift, axis=1)).mean() for shift in shifts]
    chance_db = float(np.mean(shifted_db) + _SIGMAS * np.std(shifted_db))
    return bool(_rises_db(images, amplitudes, held_out_rad).mean() > max(chance_db, 0))
