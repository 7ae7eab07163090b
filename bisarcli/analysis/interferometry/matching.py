"""How far one image's speckle lies from another's, measured on chips by correlating their amplitudes.

Amplitudes are blind to fringes. They have twice the band of the pixels, so each chip is first oversampled by two.
"""

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter, uniform_filter

from bisarcli.analysis.interferometry.regions import Pair, read
from bisarcli.analysis.interferometry.spectra import ImageSpectrum, LocalSpectra
from bisarcli.dsp.fourier import pad_spectrum, phasor
from bisarcli.product.model import Region, Samples
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import map_blocks

_OVERSAMPLING = 2
_FULLEST = 1.05  # of the sampling rate, that a band may span: beyond it, amplitudes between the pixels are unknown
_BACKGROUND_CELLS = 4  # brightness that changes over more than this is no speckle, and would give a broad peak
# Unrelated chips have many peaks of about 3.3 σ, so one that tops all the rest by this much is at 5.5 σ. A row of
# sidelobes, which matches itself at many shifts, fails the same test.
_TALLEST_RIVAL = 0.6


@dataclass(frozen=True)
class Match:
    """What one chip shows. A thing at ``place`` in the first image lies at ``place + shift`` in the second."""

    place: Floats  # [(row, column)] of the chip's middle
    shift: Floats  # [(down, across)] in pixels, or NaN if the chips do not match
    to_cells: Floats  # [(range, azimuth), (down, across)]: the resolution cells in a pixel
    correlation: float


def chips_over(shape: tuple[int, ...], side: Pair, most: int) -> list[Region]:
    """Return up to ``most`` × ``most`` chips that lie evenly within an image, and overlap by half at most."""
    spans = []
    for size, wanted in zip(shape, side, strict=True):
        length = min(wanted, size)
        count = min(most, 2 * (size - length) // length + 1)
        starts = np.linspace(0, size - length, count) if count > 1 else [(size - length) / 2]
        spans.append([slice(int(start), int(start) + length) for start in starts])
    return list(itertools.product(*spans))


def matches_of(
    images: tuple[Samples, Samples], spectra: tuple[ImageSpectrum, ImageSpectrum], chips: list[Region], cell: Floats
) -> list[Match]:
    """Return the match of each chip that is lit and is sampled finely enough. A typical cell has ``cell`` pixels."""
    return [match for match in map_blocks(partial(_match, images, spectra, cell), chips) if match]


def _match(
    images: tuple[Samples, Samples], spectra: tuple[ImageSpectrum, ImageSpectrum], cell: Floats, chip: Region
) -> Match | None:
    local = [LocalSpectra(spectrum, chip) for spectrum in spectra]
    sectors = [one.in_the_middle_of(chip) for one in local]
    steps_m = spectra[0].steps_m
    if not all(sector.lit and np.all(2 * sector.reaches[::-1] * steps_m <= _FULLEST) for sector in sectors):
        return None
    pixels = np.array([read(image, chip) for image in images])
    known = np.all(pixels != 0, axis=0)
    if known.mean() < 0.5:
        return None
    first, second = (
        _speckle(own * known * phasor(-one.carrier(chip)), known, cell) for own, one in zip(pixels, local, strict=True)
    )
    lag, correlation = _peak(first, second)
    place = np.array([(part.start + part.stop - 1) / 2 for part in chip])
    return Match(place, lag / _OVERSAMPLING, sectors[0].sides[:, ::-1] * steps_m, correlation)


def _speckle(at_baseband: Complexes, known: Floats, cell: Floats) -> Floats:
    """Return a chip's oversampled amplitudes, as their contrast with those around them, and with an energy of one."""
    spectrum = scipy.fft.fft2(at_baseband / np.abs(at_baseband).max())
    rows, columns = _OVERSAMPLING * np.array(spectrum.shape)
    amplitude = np.abs(scipy.fft.ifft2(pad_spectrum(pad_spectrum(spectrum, columns).T, rows).T))
    inside = np.kron(known, np.ones((_OVERSAMPLING, _OVERSAMPLING), np.float32))
    box = 2 * np.rint(_BACKGROUND_CELLS * _OVERSAMPLING * cell / 2).astype(int) + 1
    background = uniform_filter(amplitude * inside, box) / np.maximum(uniform_filter(inside, box), 1e-3)
    # The chip's mean keeps dark noise from counting as much as bright ground.
    contrast = inside * (amplitude - background) / (background + amplitude.mean())
    return np.asarray(contrast / max(float(np.linalg.norm(contrast)), 1e-30))


def _peak(first: Floats, second: Floats) -> tuple[Floats, float]:
    """Return the lag [(down, across)] at which two chips correlate best, or NaN if it is in doubt, and how well."""
    reach = np.array(first.shape) // 2
    bins = [scipy.fft.next_fast_len(int(size), real=True) for size in 3 * reach]
    surface = scipy.fft.irfft2(scipy.fft.rfft2(second, bins) * scipy.fft.rfft2(first, bins).conj(), bins)
    surface = np.roll(surface, reach, axis=(0, 1))[: 2 * reach[0] + 1, : 2 * reach[1] + 1]
    peaks = np.sort(surface[surface == maximum_filter(surface, 3)])
    row, column = np.unravel_index(surface.argmax(), surface.shape)
    is_inside = 0 < row < 2 * reach[0] and 0 < column < 2 * reach[1]
    if len(peaks) < 2 or not is_inside or peaks[-2] >= _TALLEST_RIVAL * peaks[-1]:
        return np.full(2, np.nan), 0.0
    # A bistatic cell is skewed, so the paraboloid through the peak needs its cross term.
    near = surface[row - 1 : row + 2, column - 1 : column + 2]
    slope = np.array([near[2, 1] - near[0, 1], near[1, 2] - near[1, 0]]) / 2
    twist = (near[2, 2] + near[0, 0] - near[0, 2] - near[2, 0]) / 4
    bend = np.array([[np.diff(near[:, 1], 2)[0], twist], [twist, np.diff(near[1], 2)[0]]])
    fraction = np.clip(-np.linalg.lstsq(bend, slope)[0], -1, 1)
    return np.array([row, column]) - reach + fraction, float(peaks[-1])
