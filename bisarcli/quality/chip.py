"""A patch of an image around a peak, as a band-limited function of position."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.windows import edge_taper
from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import Complexes, Floats, Integers

_TAPER = 32
_NEIGHBOURS = np.array(sorted(itertools.product(range(-3, 4), repeat=2), key=np.linalg.norm))  # nearest first
Bend = Callable[[Floats], Floats]  # [..., (row, column)] to the cycles by which a wavefront departs from a plane


@dataclass(frozen=True)
class Band:
    """The parallelogram that an image's spectrum fills, in cycles per (row, column)."""

    centre: Floats
    sides: Floats

    def reach(self, frequencies: Floats) -> Floats:
        """How far out some offsets from the centre lie, where the band's edge is 0.5."""
        return np.asarray(np.abs(frequencies @ np.linalg.inv(self.sides)).max(axis=-1))

    @property
    def undersampled(self) -> bool:
        """Whether the band overlaps its own aliases."""
        return bool(self.reach(_NEIGHBOURS[1:].astype(float)).min() < 0.999)


@dataclass(frozen=True)
class Chip:
    corner: Integers
    frequencies: tuple[Floats, Floats]
    spectrum: Complexes
    bend: Bend | None = None

    @classmethod
    def around(cls, image: Samples, centre: Floats, reach: Floats, band: Band, bend: Bend | None = None) -> "Chip":
        """Exact to ``reach`` rows and columns from ``centre``, or to the image's edge, and tapered beyond."""
        # A grid far finer than the resolution is thinned first, which loses nothing.
        stride = np.maximum(1, (0.25 / np.abs(band.sides).sum(axis=0)).astype(int))
        low = np.clip(np.floor(centre - reach) - _TAPER * stride, 0, None).astype(int)
        high = np.minimum(np.ceil(centre + reach) + _TAPER * stride + 1, image.shape).astype(int)
        patch = np.nan_to_num(image[low[0] : high[0] : stride[0], low[1] : high[1] : stride[1]], posinf=0, neginf=0)
        before = np.clip((centre - reach - low) // stride, 0, _TAPER).astype(int)
        after = np.clip((high - 1 - centre - reach) // stride, 0, _TAPER).astype(int)
        tapers = [edge_taper(*sizes) for sizes in zip(patch.shape, before, after, strict=True)]
        patch = patch.astype(complex) * np.outer(*tapers)
        if bend:
            patch *= np.exp(
                -2j * np.pi * bend(low + stride * np.moveaxis(np.indices(patch.shape), 0, -1).astype(float))
            )

        thinned = Band(band.centre * stride, band.sides * stride)
        frequencies, spectrum = _unfolded(patch, Band(_spectral_centre(patch, thinned), thinned.sides))
        return cls(low, (frequencies[0] / stride[0], frequencies[1] / stride[1]), spectrum, bend)

    def at(self, indices: Floats) -> Complexes:
        """The image, less its bend, at fractional [..., (row, column)]."""
        offsets = (indices - self.corner).reshape(-1, 2)
        down, across = (np.exp(2j * np.pi * np.outer(offsets[:, k], self.frequencies[k])) for k in range(2))
        return np.asarray(np.sum((down @ self.spectrum) * across, axis=1).reshape(indices.shape[:-1]))

    def value(self, index: Floats) -> complex:
        """The image at one place, with its phase."""
        return complex(self.at(index) * np.exp(2j * np.pi * (self.bend(index) if self.bend else 0)))

    def peak(self, start: Floats, cells: Floats) -> Floats:
        """The brightest place near ``start``. ``cells`` holds a resolution cell along each ridge."""
        steps = _NEIGHBOURS @ cells / 4
        for _ in range(14):
            start = start + steps[np.abs(self.at(start + steps)).argmax()]
            steps = steps / 3
        return start


def _spectral_centre(patch: Complexes, band: Band) -> Floats:
    """The spectrum's offset, from the phase step between neighbours. The geometry settles the whole cycles."""
    steps = np.array([np.vdot(patch[:-1], patch[1:]), np.vdot(patch[:, :-1], patch[:, 1:])])
    # A spectrum that nearly fills the sample rate has no centre to find. A skewed one may span more, and mislead.
    clear = (np.abs(steps) > 0.15 * np.vdot(patch, patch).real) & (np.abs(band.sides).max(axis=0) < 1)
    return np.asarray(band.centre + clear * np.angle(steps * np.exp(-2j * np.pi * band.centre)) / (2 * np.pi))


def _unfolded(patch: Complexes, band: Band) -> tuple[tuple[Floats, Floats], Complexes]:
    """The spectrum with each bin moved to whichever of its aliases is nearest the band, however skewed."""
    sizes = np.array([fast_length(size + 8) for size in patch.shape])
    spectrum = scipy.fft.fft2(patch, tuple(sizes), norm="forward").ravel()
    bins = np.indices(tuple(sizes)).reshape(2, -1).T
    bins = bins - sizes * np.rint(bins / sizes - band.centre).astype(int)
    extent = np.abs(band.sides).sum(axis=0)
    shifts = _NEIGHBOURS[np.all((np.abs(_NEIGHBOURS) < extent / 2 + 0.6), axis=1)]
    if len(shifts) > 1:
        nearness = band.reach((bins / sizes - band.centre)[:, None] + shifts)
        bins += sizes * shifts[nearness.argmin(axis=1)]
    low, high = bins.min(axis=0), bins.max(axis=0) + 1
    unfolded = np.zeros(high - low, complex)
    unfolded[tuple((bins - low).T)] = spectrum
    return (np.arange(low[0], high[0]) / sizes[0], np.arange(low[1], high[1]) / sizes[1]), unfolded
