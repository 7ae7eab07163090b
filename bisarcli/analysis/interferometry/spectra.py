"""Where a ground image's spectrum lies, from place to place, and how it is weighted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.analysis.interferometry.regions import covering_nodes, integrated, spread
from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.windows import Window
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.sectors import Sectors
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product, Region
from bisarcli.runtime.arrays import Array, Floats

NODE_STEP = 8  # pixels between the points at which the geometry is worked out; 3 m from a 77 GHz radar it still serves
_POSITIONS = np.linspace(-0.5, 0.5, 513)  # in a window, at which its weights are tabulated


@dataclass(frozen=True)
class ImageSpectrum:
    """All that sets the spectrum of a ground image, without its pixels."""

    acquisition: Acquisition
    grid: Grid
    surface: Surface
    range_weights: Floats  # the amplitude [position] across the band
    azimuth_weights: Floats  # and across the aperture

    @classmethod
    def of(cls, image: Product) -> "ImageSpectrum":
        """Return the spectrum of a ground image, with the windows that it was made with."""
        waveform = image.acquisition.waveform
        in_range = _weights(waveform.range_window, _matched_chirp(image))
        return cls(image.acquisition, image.grid, image.surface, in_range, _weights(image.azimuth_window, None))

    @property
    def steps_m(self) -> Floats:
        """The grid's steps [(down, across)], which turn a frequency [yx] in cycles a metre into cycles a pixel."""
        return np.array([self.grid.y.step, self.grid.x.step])

    def sectors_at(self, rows: Array, columns: Array) -> Sectors:
        """Return the supports [row, column] at some of the image's rows and columns, which may be fractional."""
        points_m = self.surface.points(self.grid.x.at(columns), self.grid.y.at(rows)[:, None])
        return Sectors.of(self.acquisition, points_m, self.surface)

    def weights(self, sector: Sectors, frequencies: Floats) -> Floats:
        """Return the amplitudes [...] with which one point's support holds frequencies [..., xy], in cycles a metre."""
        in_range, in_azimuth = sector.place(frequencies)
        across_the_band = np.interp(in_range, _POSITIONS, self.range_weights, 0, 0)
        return np.asarray(across_the_band * np.interp(in_azimuth, _POSITIONS, self.azimuth_weights, 0, 0))


def _matched_chirp(image: Product) -> Chirp | None:
    """Return the chirp that `rangecomp` matched, if it did."""
    acquisition = image.acquisition
    compressed_here = any(step["stage"] == "rangecomp" for step in image.history)
    is_pulsed = acquisition.description.radar.pulse_duration_s and not acquisition.waveform.periodic
    return acquisition.waveform.chirp if compressed_here and is_pulsed else None


def _weights(window: Window, chirp: Chirp | None) -> Floats:
    """Return a window's weights [position]. Without a window, a matched filter leaves the chirp's Fresnel ripples."""
    return chirp.power_spectrum(_POSITIONS * chirp.bandwidth_hz) if chirp and window.flat else window(_POSITIONS)


@dataclass(frozen=True)
class LocalSpectra:
    """An image's supports over a region, at nodes that lie every ``NODE_STEP`` pixels."""

    image: ImageSpectrum
    region: Region

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        return covering_nodes(self.region[0], NODE_STEP), covering_nodes(self.region[1], NODE_STEP)

    @cached_property
    def _sectors(self) -> Sectors:
        return self.image.sectors_at(*self._nodes)

    @cached_property
    def _centres(self) -> Floats:
        return np.moveaxis(self._sectors.centres[..., ::-1] * self.image.steps_m, -1, 0)

    def in_the_middle_of(self, part: Region) -> Sectors:
        """Return the support at the node that is nearest to the middle of a part of the region."""
        middles = ((span.start + span.stop) / 2 for span in part)
        return self._sectors[tuple(np.abs(own - at).argmin() for own, at in zip(self._nodes, middles, strict=True))]

    def frequencies(self, part: Region) -> Floats:
        """Return the carrier's frequencies [(down, across), row, column] over a part, in cycles a pixel."""
        return spread(self._centres, self._nodes, *(np.arange(span.start, span.stop) for span in part))

    def carrier(self, part: Region) -> Floats:
        """Return the carrier's phase [row, column] over a part, in cycles from its middle. Keep the part small.

        Under a moving beam the carrier is the gradient of no phase, so it can be followed only from near by.
        """
        return integrated(self.frequencies(part))
