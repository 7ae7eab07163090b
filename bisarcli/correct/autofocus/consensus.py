"""A slight common phase error, as what the phases of many imperfect scatterers have in common.

Over a wide angle no real scatterer is steady: each is bright for a part of the aperture, and other echoes cross it.
Each then has a say only while it stays in phase with its own peak.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bisarcli.correct.autofocus.common import segment_images
from bisarcli.correct.autofocus.selection import brightest_peaks
from bisarcli.correct.autofocus.survey import PATCH, rough_projector, survey
from bisarcli.correct.autofocus.witnesses import WORTHWHILE_DB
from bisarcli.correct.coupling import without_coupling
from bisarcli.focus.ground import Ground
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats

_PEAKS = (4, 48)  # the fewest and the most
_COHERENT = 0.4  # below this a peak is a sidelobe, or a place where arcs cross
_FINER = 4  # a patch's pixels to one of the grid's
_QUICK, _SLOW = 1 / 200, 1 / 12  # of an exposure: the smoothing of a phase, and of a peak's say
_DOUBT = 0.5  # the say of the description, beside one for a steady scatterer
_DECOYS = 16
_SIGMAS = 2.5  # which chance passes in under one of a hundred such scenes
_GUARDED = 0.7  # of the brightest amplitude. Every peak above that must gain


@dataclass(frozen=True)
class Consensus:
    error_rad: Floats  # of each pulse
    peaks_m: Floats  # the brightest first
    gains_db: Floats


def consensus(echoes: Product, ground: Ground, segments: int) -> Consensus | None:
    """None unless the peaks rise beyond chance, each by what the others show."""
    echoes, times_s = without_coupling(echoes), echoes.acquisition.timing.pulse_times_s
    peaks_m = brightest_peaks(echoes.acquisition, survey(echoes, ground))[: _PEAKS[1]]
    if len(peaks_m) < _PEAKS[0]:
        return None
    edges = np.unique(np.linspace(0, len(times_s), min(segments, len(times_s)) + 1).round().astype(int))
    images = segment_images(rough_projector(echoes), _patches_m(peaks_m, ground), edges)
    images = np.moveaxis(images.reshape(len(images), len(peaks_m), -1), 1, 0)
    histories = images[np.arange(len(images)), :, np.abs(images.sum(axis=1)).argmax(axis=1)]
    amplitudes = np.abs(histories.sum(axis=1))
    real = amplitudes > _COHERENT * np.abs(histories).sum(axis=1)
    if real.sum() < _PEAKS[0]:
        return None
    peaks_m = peaks_m[real]
    images = images[real]
    amplitudes = amplitudes[real]
    votes = _votes(histories[real])

    def gains_db(errors_rad: Floats) -> Floats:
        turned = np.exp(-1j * errors_rad).astype(np.complex64)[..., None, :] @ images
        return np.asarray(20 * np.log10(np.abs(turned).max(axis=(1, 2)) / amplitudes + 1e-30), float)

    total = votes.sum(axis=0) + _DOUBT
    others_rad = np.angle(total - votes)
    own_db = gains_db(np.angle(total))
    # The same errors at the wrong times show what chance would gain.
    shifts = np.linspace(0, len(total), _DECOYS + 2).astype(int)[1:-1]
    decoys_db = [gains_db(np.roll(others_rad, shift, axis=1)).mean() for shift in shifts]
    chance_db = max(float(np.mean(decoys_db) + _SIGMAS * np.std(decoys_db)), 0)
    if (
        gains_db(others_rad).mean() <= chance_db
        or own_db[amplitudes > _GUARDED * amplitudes.max()].min() < WORTHWHILE_DB
    ):
        return None
    middles_s = np.add.reduceat(times_s, edges[:-1]) / np.diff(edges)
    return Consensus(np.angle(np.interp(times_s, middles_s, total)), peaks_m, own_db)


def _patches_m(peaks_m: Floats, ground: Ground) -> Floats:
    """[peak, row, column, xyz]."""
    steps = (np.arange(PATCH) - PATCH // 2) / _FINER
    (x_m, y_m) = peaks_m.T[:2, :, None, None]
    return ground.surface.points(x_m + steps * ground.grid.x.step, y_m + steps[:, None] * ground.grid.y.step)


def _votes(histories: Complexes) -> Complexes:
    """[peak, segment]: each one's phase less its peak's, with a length for its strength and its coherence."""
    histories = histories * np.exp(-1j * np.angle(histories.sum(axis=1, keepdims=True))).astype(np.complex64)
    lit = np.maximum(np.count_nonzero(histories, axis=1), 1)
    exposure = float(np.median(lit))
    usual = np.abs(histories).sum(axis=1) / lit + 1e-30
    in_phase, amplitudes = (gaussian_filter1d(one, _SLOW * exposure) for one in (histories.real, np.abs(histories)))
    coherences = np.maximum(in_phase, 0) / (amplitudes + 1e-30)
    return np.asarray(gaussian_filter1d(histories, _QUICK * exposure) / usual[:, None] * coherences**2)
