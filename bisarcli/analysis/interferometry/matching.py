"""How far one image's speckle lies from another's, measured on chips by correlating their amplitudes.

Amplitudes are blind to fringes. They have twice the band of the pixels, so each chip is first oversampled by two.
"""

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter

from bisarcli.analysis.interferometry.spectra import ImageSpectrum, LocalSpectra
from bisarcli.analysis.regions import Pair, read
from bisarcli.dsp.fourier import pad_spectrum, phasor
from bisarcli.geometry.delay import lengths
from bisarcli.product.model import Region, Samples
from bisarcli.runtime.arrays import Array, Complexes, Floats
from bisarcli.runtime.blocks import map_blocks

_OVERSAMPLING = 2
_FULLEST = 1.05  # of the sampling rate, that a band may span: beyond it, amplitudes between the pixels are unknown
_BACKGROUND_CELLS = 4  # brightness that changes over more than this is no speckle, and would give a broad peak
# Unrelated chips have many peaks of about 3.3 σ, so one that tops all the rest by this much is at 5.5 σ. A row of
# sidelobes, which matches itself at many shifts, fails the same test.
_TALLEST_RIVAL = 0.6
# Beyond this, all of a correlation is a rival. That refuses a wall, which could slide along itself. The peak of speckle
# is narrower so long as a quarter of the band is common.
_PEAK_CELLS = 2
# Pixels that are so alike, that far apart in azimuth, are a radar's own leakage, which stays put however the ground
# moves. Ground under a Hann window has 0.17.
_LEAKAGE_LIKENESS = 0.5
_FURTHEST_MOVE = 256  # pixels, which bounds the search for a bright place


@dataclass(frozen=True)
class Match:
    """What one chip shows. A thing at ``place`` in the first image lies at ``place + shift`` in the second."""

    place: Floats  # [(row, column)] of the chip's middle
    shift: Floats  # [(down, across)] in pixels, or NaN if the chips do not match
    to_cells: Floats  # [(range, azimuth), (down, across)]: the resolution cells in a pixel
    correlation: float
    amplitude: float  # the greatest in the first image


def chips_over(image: Samples, side: Pair, most: int) -> list[Region]:
    """Return up to ``most`` × ``most`` chips that are spread over an image, and overlap by half at most.

    Where there is room between them, each moves onto the brightest pixel near by, so that a sparse scene is not missed.
    """
    starts = []
    sides = np.minimum(side, image.shape)
    reaches = np.zeros(2, int)
    for axis, room in enumerate(image.shape - sides):
        count = min(most, 2 * room // sides[axis] + 1)
        starts.append(np.linspace(0, room, count).astype(int) if count > 1 else [room // 2])
        if count > 1:
            reaches[axis] = np.clip((room / (count - 1) - sides[axis] / 2) / 2, 0, _FURTHEST_MOVE)
    chips = []
    for even in itertools.product(*starts):
        searched = _region(even + sides // 2 - reaches, 2 * reaches + 1)
        brightest = np.unravel_index(np.abs(read(image, searched)).argmax(), 2 * reaches + 1)
        chips.append(_region(np.clip(even - reaches + brightest, 0, image.shape - sides), sides))
    return chips


def _region(corner: Array, sides: Array) -> Region:
    return tuple(slice(int(start), int(start + size)) for start, size in zip(corner, sides, strict=True))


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
    at_baseband = pixels * known * phasor(-np.array([one.carrier(chip) for one in local]))
    to_cells = sectors[0].sides[:, ::-1] * steps_m
    place = np.array([(part.start + part.stop - 1) / 2 for part in chip])
    amplitude = float(np.abs(pixels[0]).max())
    if _likeness(at_baseband[0], np.linalg.lstsq(to_cells, [0, _PEAK_CELLS])[0]) > _LEAKAGE_LIKENESS:
        return Match(place, np.full(2, np.nan), to_cells, 0.0, amplitude)
    first, second = (_speckle(own, known, cell) for own in at_baseband)
    lag, correlation = _peak(first, second, to_cells / _OVERSAMPLING)
    return Match(place, lag / _OVERSAMPLING, to_cells, correlation, amplitude)


def _likeness(at_baseband: Complexes, lag: Floats) -> float:
    """Return the magnitude of a chip's correlation with itself, at a lag [(down, across)] in pixels."""
    power = np.abs(scipy.fft.fft2(at_baseband / np.abs(at_baseband).max())) ** 2
    down, across = (phasor(scipy.fft.fftfreq(size) * own) for size, own in zip(power.shape, lag, strict=True))
    return float(abs(down @ power @ across) / power.sum())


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


def _peak(first: Floats, second: Floats, to_cells: Floats) -> tuple[Floats, float]:
    """Return the lag [(down, across)] at which two chips correlate best, or NaN if it is in doubt, and how well."""
    reach = np.array(first.shape) // 2
    bins = [scipy.fft.next_fast_len(int(size), real=True) for size in 3 * reach]
    surface = scipy.fft.irfft2(scipy.fft.rfft2(second, bins) * scipy.fft.rfft2(first, bins).conj(), bins)
    surface = np.roll(surface, reach, axis=(0, 1))[: 2 * reach[0] + 1, : 2 * reach[1] + 1]
    row, column = np.unravel_index(surface.argmax(), surface.shape)
    from_peak = np.moveaxis(np.indices(surface.shape), 0, -1) - [row, column]
    rivals = surface[lengths(from_peak @ to_cells.T) > _PEAK_CELLS]
    is_inside = 0 < row < 2 * reach[0] and 0 < column < 2 * reach[1]
    if not rivals.size or not is_inside or rivals.max() >= _TALLEST_RIVAL * surface[row, column]:
        return np.full(2, np.nan), 0.0
    # A bistatic cell is skewed, so the paraboloid through the peak needs its cross term.
    near = surface[row - 1 : row + 2, column - 1 : column + 2]
    slope = np.array([near[2, 1] - near[0, 1], near[1, 2] - near[1, 0]]) / 2
    twist = (near[2, 2] + near[0, 0] - near[0, 2] - near[2, 0]) / 4
    bend = np.array([[np.diff(near[:, 1], 2)[0], twist], [twist, np.diff(near[1], 2)[0]]])
    fraction = np.clip(-np.linalg.lstsq(bend, slope)[0], -1, 1)
    return np.array([row, column]) - reach + fraction, float(surface[row, column])
