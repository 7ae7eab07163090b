"""A ground image whose speckle is moved while its phase stays."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Final

import numpy as np
from scipy.ndimage import map_coordinates

from bisarcli.analysis.interferometry.spectra import ImageSpectrum, LocalSpectra
from bisarcli.analysis.regions import read, shape_of, within
from bisarcli.dsp.fourier import phasor
from bisarcli.product.model import Region, Samples
from bisarcli.runtime.arrays import Array, Complexes

_TILE = 64  # pixels each way, over which one carrier is followed
_ORDER: Final = 5  # of the spline, which errs by −30 dB on a band that fills 0.8 of the sampling rate
_SPARE = 8  # pixels around a tile, over which that spline forgets its ends to 0.1 %


@dataclass(frozen=True)
class Moved:
    """The samples of an image, taken from ``shifts`` further on. They are computed as they are sliced by a region.

    Only the envelope moves. A ground image keeps its carrier, which turns by many cycles in a cell, so to move that
    too would turn the least error of a shift into a large one of phase.
    """

    samples: Samples
    spectrum: ImageSpectrum
    shifts: Callable[[Array, Array], Array]  # from rows and columns [...] to pixels [(down, across), ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """The image's rows and columns."""
        return self.samples.shape

    def __getitem__(self, region: Any) -> Complexes:
        pixels = np.empty(shape_of(region), np.complex64)
        spans = [
            [slice(at, min(at + _TILE, part.stop)) for at in range(part.start, part.stop, _TILE)] for part in region
        ]
        for tile in itertools.product(*spans):
            pixels[within(tile, region)] = self._tile(tile)
        return pixels

    def _tile(self, tile: Region) -> Complexes:
        places = np.mgrid[tile]
        shifts = self.shifts(*places)
        reached = np.concatenate([places, places + shifts], axis=1)
        around = tuple(slice(int(own.min()) - _SPARE, int(own.max()) + _SPARE + 1) for own in reached)
        sources = places + shifts - np.array([part.start for part in around])[:, None, None]

        pixels = read(self.samples, around)
        spectra = LocalSpectra(self.spectrum, around)
        carrier = spectra.carrier(around)
        envelope = map_coordinates(pixels * phasor(-carrier), sources, order=_ORDER, mode="mirror")
        # What that carrier had too much, on the straight way to the source, the envelope has too little.
        errors = [map_coordinates(own, sources - shifts / 2, order=1) for own in spectra.carrier_errors(around)]
        cycles = carrier[within(tile, around)] + (np.array(errors) * shifts).sum(axis=0)
        known = pixels[tuple(np.rint(sources).astype(int))] != 0
        return np.asarray(envelope * phasor(cycles) * known)
