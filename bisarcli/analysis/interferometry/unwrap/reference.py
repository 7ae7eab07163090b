"""The reference point, which ties an unwrapped phase to a known height or to ground that lay still."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bisarcli.analysis.interferometry.unwrap import thresholds
from bisarcli.analysis.interferometry.unwrap.coherent import Window
from bisarcli.analysis.interferometry.unwrap.parts import IF_CLOSE
from bisarcli.errors import BisarError
from bisarcli.geometry.delay import lengths
from bisarcli.geometry.resolution import lay_over
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats, Integers


def parsed_reference(given: str | Sequence[float]) -> tuple[float, ...]:
    """Return the two or three coordinates of a reference point, from the text X,Y[,Z] or from numbers."""
    try:
        values = np.array(given.replace("−", "-").split(",") if isinstance(given, str) else given, float)
    except (TypeError, ValueError):
        values = np.array([])
    if values.shape not in ((2,), (3,)) or not np.all(np.abs(values) < 1e8):
        raise BisarError(f"'{given}' is not a point. Write X,Y or X,Y,Z in metres, such as -100,70,2.5.")
    return tuple(values.tolist())


@dataclass(frozen=True)
class Reference:
    """A point of the ground, and where it appears in an interferogram."""

    point_m: Floats  # [xyz]
    pixel_m: Floats  # [xyz], on the images' surface
    place: Floats  # [(row, column)] of that, with fractions

    @classmethod
    def of(cls, interferogram: Product, coordinates: tuple[float, ...]) -> "Reference":
        """Return the point (x, y, z), or the point (x, y) of the images' surface. It must appear within the grid."""
        surface = interferogram.surface
        grid = interferogram.grid
        point_m = np.array(coordinates) if len(coordinates) == 3 else surface.points(*np.array(coordinates))
        pixel_m = lay_over(interferogram.acquisition, point_m, surface)
        place = np.array([grid.y.index(pixel_m[1]), grid.x.index(pixel_m[0])])
        # The outermost windows reach a step beyond their middles.
        if not np.all((place >= -1) & (place <= grid.shape)):
            raise BisarError(
                f"the reference point appears at {_in_words(pixel_m)}, outside the interferogram, which spans x from "
                f"{grid.x.first:.6g} to {grid.x.last:.6g} m and y from {grid.y.first:.6g} to {grid.y.last:.6g} m. "
                "Check --reference, which is in the scene's frame."
            )
        return cls(point_m, pixel_m, place)

    def part(self, interferogram: Product, parts: Integers, window: Window) -> int:
        """Return the number of the part [y, x] that the point lies in, or within a window of."""
        pixels = np.argwhere(parts)
        windows_away = lengths((pixels - self.place) / window)
        row, column = pixels[windows_away.argmin()]
        if windows_away.min() > 1:
            nearest_m = np.array([interferogram.grid.x.at(column), interferogram.grid.y.at(row)])
            raise BisarError(
                f"the reference point appears at {_in_words(self.pixel_m)}, where the ground is incoherent or too "
                f"broken to unwrap. Choose another --reference; the nearest sound ground is at {_in_words(nearest_m)}. "
                f"{IF_CLOSE}"
            )
        return int(parts[row, column])

    def measured_rad(self, phase_rad: Floats, deviations_rad: Floats, window: Window) -> tuple[float, float]:
        """Return the phase at the point and its standard deviation, from phases [y, x] that are NaN outside its part.

        Its noise enters every pixel of the map. So where the ground is smooth, it is that of a quadratic through the
        pixels around. Otherwise it is that of the nearest ones.
        """
        known = np.isfinite(phase_rad)
        offsets = (np.argwhere(known) - self.place) / window
        near = np.abs(offsets).max(axis=1) <= thresholds.REFERENCE_WINDOWS
        down, across = offsets[near].T
        phases_rad = phase_rad[known][near]
        own_rad = deviations_rad[known][near]
        terms = np.stack([np.ones_like(down), down, across, down**2, down * across, across**2], axis=-1)
        inverse = np.linalg.pinv(terms)
        coefficients = inverse @ phases_rad
        misfits_rad = phases_rad - terms @ coefficients

        nearest = np.hypot(down, across).argmin()
        typical_rad = np.sqrt(np.mean(own_rad**2))
        smooth = np.mean(misfits_rad**2) <= thresholds.SMOOTH_MISFIT * typical_rad**2
        alike = abs(misfits_rad[nearest]) <= thresholds.STRAY_DEVIATIONS * own_rad[nearest]
        # Windows overlap, so each one's worth of pixels is a single measurement.
        fitted_rad = float(lengths(inverse[0] * own_rad) * np.sqrt(np.prod(window)))
        if smooth and alike and fitted_rad < own_rad[nearest]:
            return float(coefficients[0]), fitted_rad
        return float(coefficients[0] + misfits_rad[nearest]), float(own_rad[nearest])


def _in_words(point_m: Floats) -> str:
    return f"x = {point_m[0]:z.6g} m, y = {point_m[1]:z.6g} m"
