"""The common-band filter, which leaves two images only the ground frequencies that both of them hold.

A baseline shifts one image's spectrum against the other's, and what lies outside their overlap is only noise to the
interferogram (Gatelli and others, 1994). A slope shifts it further, by the frequency of the fringes that it makes. The
filter works on patches that overlap by half, so it follows the geometry over the image.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.analysis.interferometry.spectra import AZIMUTH, RANGE, LocalSpectra
from bisarcli.analysis.regions import Pair, integrated, shape_of, sine_taper, within
from bisarcli.dsp.fourier import phasor
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Complexes, Floats

_MOST_ALIASES = 2  # on each side of a bin; a grid that is coarser still has folded the spectrum flat
_MOST_CURL = 1  # cycles round a patch, at which its carrier is half a bin wrong at its edges


@dataclass(frozen=True)
class _Pass:
    """One filtering of a patch: in range, in azimuth, or in both at once."""

    carrier: Complexes  # [row, column], of the first image
    weights: Floats  # [image, row bin, column bin] of the two spectra, once that carrier is out


@dataclass(frozen=True)
class _Patch:
    """What the geometry says of one patch."""

    place: Region  # within the block
    passes: list[_Pass]


@dataclass(frozen=True)
class CommonBand:
    """The filter for one block of a pair of images."""

    patches: list[_Patch]
    taper: Floats

    @classmethod
    def of(cls, first: LocalSpectra, second: LocalSpectra, side: Pair) -> "CommonBand":
        """Return the filter for the spectra's region, which is a whole number of half patches of ``side`` pixels.

        The outermost half patch fades out, and is of no use.
        """
        region = first.region
        spans = [
            [slice(start, start + size) for start in range(part.start, part.stop - size + 1, size // 2)]
            for part, size in zip(region, side, strict=True)
        ]
        patches = [_Patch(within(part, region), _passes(first, second, part)) for part in itertools.product(*spans)]
        return cls(patches, sine_taper(side))

    def filtered(self, pair: Complexes, fringes: Floats | None = None) -> Complexes:
        """Return a block's pixels [image, row, column] with only their common band, weighted alike.

        ``fringes`` [(down, across), row, column] are the interferogram's frequencies, in cycles a pixel. Without them
        the ground is taken to lie on the images' surface.
        """
        result = np.zeros_like(pair)
        for patch in self.patches:
            place = (slice(None), *patch.place)
            pixels = pair[place] * self.taper
            for one in patch.passes:
                at_baseband = pixels * one.carrier.conj()
                if fringes is None:
                    pixels = _multiplied(at_baseband, _equalisers(one.weights)) * one.carrier
                else:
                    pixels = self._on_a_slope(at_baseband, one.weights, fringes[place]) * one.carrier
            result[place] += pixels * self.taper
        return result

    def _on_a_slope(self, pair: Complexes, weights: Floats, fringes: Floats) -> Complexes:
        """Return a patch [image, row, column] with the band that is common once the fringes are allowed for.

        The second image times the fringes sees the ground as the first does, and there both are weighted alike, for
        the patch's mean fringe. Then both are cut to the second's own band, which follows the fringes pixel by pixel.
        """
        fringe = phasor(integrated(fringes))
        mean_bins = np.rint(np.average(fringes, axis=(1, 2), weights=self.taper**2) * fringe.shape).astype(int)
        shifted = np.array([weights[0], np.roll(weights[1], mean_bins, axis=(0, 1))])
        as_the_first = _multiplied(np.array([pair[0], pair[1] * fringe]), _equalisers(shifted))
        as_the_second = _multiplied(as_the_first * fringe.conj(), weights[1] > 0)
        as_the_second[0] *= fringe
        return as_the_second


def _multiplied(patches: Complexes, gains: Floats) -> Complexes:
    return np.asarray(scipy.fft.ifft2(scipy.fft.fft2(patches) * gains))


def _equalisers(weights: Floats) -> Floats:
    """Return the gains [image, ...] that leave both spectra the lesser of their weights, so that no noise is raised."""
    return np.asarray(weights.min(axis=0) / np.maximum(weights, 1e-9))


def _passes(first: LocalSpectra, second: LocalSpectra, part: Region) -> list[_Pass]:
    """Return how a patch is filtered. Under a moving beam no one carrier may hold both pairs of edges still."""
    centre = first.in_the_middle_of(part).centres
    factors = [_factors(spectra, part, centre) for spectra in (first, second)]
    is_aliased = any(own.shape[1] > 1 for own in factors)
    if is_aliased or abs(first.curl(part)) * np.prod(shape_of(part)) < _MOST_CURL:
        # A bin stands for all its aliases, and takes the greatest of their weights.
        return [_Pass(phasor(first.carrier(part)), np.array([own.prod(axis=0).max(axis=0) for own in factors]))]
    return [
        _Pass(phasor(first.carrier(part, side)), np.array([own[side, 0] for own in factors]))
        for side in (RANGE, AZIMUTH)
    ]


def _factors(spectra: LocalSpectra, part: Region, centre: Floats) -> Floats:
    """Return an image's weights [(range, azimuth), alias, row bin, column bin] in the FFT of a patch.

    Its bin 0 is the frequency ``centre``.
    """
    sector = spectra.in_the_middle_of(part)
    shape = shape_of(part)
    rates = 1 / spectra.image.steps_m[::-1]  # [xy]
    aliases = [math.ceil(reach / rate - 0.5) for reach, rate in zip(sector.reaches, rates, strict=True)]
    if max(aliases) > _MOST_ALIASES:
        return np.ones((2, 1, *shape), np.float32)
    along_axes = []
    for size, rate, zero, own, count in zip(shape[::-1], rates, centre, sector.centres, aliases, strict=True):
        nearest = own + (zero + rate * scipy.fft.fftfreq(size) - own + rate / 2) % rate - rate / 2
        along_axes.append(nearest + rate * np.arange(-count, count + 1)[:, None])
    x, y = np.broadcast_arrays(along_axes[0][None, :, None, :], along_axes[1][:, None, :, None])
    return spectra.image.factors(sector, np.stack([x, y], axis=-1)).reshape(2, -1, *shape).astype(np.float32)
