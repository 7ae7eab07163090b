"""What the geometry predicts of an image near one point: its resolution cell, its spectrum and its carrier."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.analysis.points.chip import Band
from bisarcli.geometry.frames import slopes
from bisarcli.geometry.resolution import Support, support
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats


@dataclass(frozen=True)
class LocalGeometry:
    """The spectral support of an image at one point of its surface, and the same in the image's rows and columns."""

    image: Product
    support: Support

    @classmethod
    def at(cls, image: Product, point_m: Floats) -> "LocalGeometry | None":
        """Return the geometry at ``point_m`` (xyz), or None if it is not lit, or not resolved in two directions."""
        if not np.isfinite(point_m).all():
            return None
        patch = support(image.acquisition, point_m, image.surface)
        if patch is None or not patch.resolves:
            return None
        return cls(image, patch)

    @property
    def point_m(self) -> Floats:
        """The point (xyz) on the image's surface."""
        return self.support.point_m

    @cached_property
    def _slopes(self) -> Floats:
        """The change of the image's frame per metre along the surface, as [(row, column, cycles), xy]."""
        image = self.image
        return slopes(image.frame, image.surface, self.point_m, image.acquisition.waveform.wavelength_m)

    def in_pixels(self, offsets_m: Floats) -> Floats:
        """Return small offsets on the ground, [..., xy] in metres, as [..., (row, column)]."""
        return offsets_m @ self._slopes[:2].T

    def in_cells(self, offsets: Floats) -> Floats:
        """Return offsets [..., (row, column)] as resolution cells along the ridges, [..., (range, azimuth)]."""
        return np.asarray(offsets @ np.linalg.inv(self.cells))

    @cached_property
    def cells(self) -> Floats:
        """One resolution cell along the range ridge and one along the azimuth ridge, as [ridge, (row, column)]."""
        return self.in_pixels(self.support.cells_m)

    @cached_property
    def band(self) -> Band:
        """The part of the spectrum that the image's samples fill near the point."""
        metres_per_pixel = np.linalg.inv(self._slopes[:2])
        centre = self.support.centre - self._slopes[2]  # less the carrier that the image's frame has taken out
        return Band(centre @ metres_per_pixel, self.support.sides @ metres_per_pixel)

    @cached_property
    def _beam_centre_s(self) -> Floats:
        return self.image.acquisition.illumination.exposure_s(self.point_m)[0]

    @cached_property
    def _range_gradient(self) -> Floats:
        """The gradient (xyz) of the point's bistatic range at its beam centre."""
        return self.image.acquisition.platforms.stations_at(self._beam_centre_s).gradient(self.point_m)

    def curvature_cycles(self, indices: Floats) -> Floats:
        """Return the phase of a ground image's carrier at [..., (row, column)], less a plane wave's, in cycles.

        It is zero at the point. A near antenna curves the wavefront, which spreads a chip's spectrum beyond ``band``.
        """
        acquisition = self.image.acquisition
        pixels_m = self.image.frame.points_under(indices)
        # A pixel shares with the point the pulses about the mean of their two beam centres.
        shared_s = (acquisition.illumination.exposure_s(pixels_m)[0] + self._beam_centre_s) / 2
        stations = acquisition.platforms.stations_at(shared_s)
        beyond_m = stations.range_m(pixels_m) - stations.range_m(self.point_m)
        plane_wave_m = (pixels_m - self.point_m) @ self._range_gradient
        return np.asarray((beyond_m - plane_wave_m) / acquisition.waveform.wavelength_m)
