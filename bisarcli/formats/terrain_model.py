"""A terrain model's raster, read as it declares itself: its places, its unit of height, its datum and its voids."""

import logging
import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bisarcli.description import geodesy
from bisarcli.description.schema import Origin
from bisarcli.errors import BisarError
from bisarcli.runtime.arrays import Floats, Integers
from bisarcli.runtime.extras import extra

log = logging.getLogger(__name__)

# By the unit's name in lower case, with letters alone and no plural.
_UNITS_M = {
    **dict.fromkeys(("m", "metre", "meter"), 1.0),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
    **dict.fromkeys(("mm", "millimetre", "millimeter"), 0.001),
    **dict.fromkeys(("km", "kilometre", "kilometer"), 1000.0),
    **dict.fromkeys(("ft", "foot", "feet", "internationalfoot", "internationalfeet"), 0.3048),
    **dict.fromkeys(("usft", "ftu", "footu", "ussurveyfoot", "ussurveyfeet"), 1200 / 3937),
}
_SAME_UNIT = 1e-5  # the two feet differ by less
_FILLERS = (-999, -8888, -9998, -9999, -32767, -32768, -99999)  # what marks a void unsaid, with any decimals
_GROUND_M = -11_000.0, 9_000.0  # the deepest trench and the highest peak


@dataclass(frozen=True)
class ModelRaster:
    """A terrain model that rasterio has opened, with the ``origin`` that relates it to the scene's frame."""

    raster: Any
    origin: Origin | None
    geoid_given: bool  # by the user, as a height that is added afterwards

    @cached_property
    def _crs(self) -> Any:
        return extra("pyproj", "geotiff").CRS.from_wkt(self.raster.crs.to_wkt()) if self.raster.crs else None

    @cached_property
    def _frame(self) -> geodesy.LocalFrame | None:
        """The scene's frame on the Earth, or None for a local grid, which is in that frame already."""
        if self._crs is None or not (self._crs.is_geographic or self._crs.is_projected):
            return None
        if self.origin is None:
            raise BisarError("a terrain model needs the scene's place on the Earth. Add an origin section.")
        return geodesy.LocalFrame(self.origin)

    @cached_property
    def _horizontal_unit(self) -> float:
        """The unit of the model's coordinates, in metres, or for angles in radians."""
        return float(self._crs.axis_info[0].unit_conversion_factor) if self._crs and self._crs.axis_info else 1.0

    # Places

    def places(self, points_m: Floats) -> tuple[Floats, Floats]:
        """Return the pixels [(row, column), ...] under points [..., xyz] of the scene, and the points' own heights.

        The pixels are fractional, with whole numbers at the pixels' centres.
        """
        east, north, heights_m = self._coordinates(points_m)
        a, b, c, d, e, f = (~self.raster.transform)[:6]
        pixels = np.stack([d * east + e * north + f, a * east + b * north + c]) - 0.5
        if not np.isfinite(pixels).all():
            raise BisarError("its coordinate system does not reach the scene. Check the origin.")
        return pixels, heights_m

    def _coordinates(self, points_m: Floats) -> Floats:
        """Return [(east, north, height), ...] in the model's coordinates for points [..., xyz] of the scene.

        Longitudes run on without a jump, as near as they can to the model's.
        """
        if self._frame is None:
            return np.moveaxis(np.asarray(points_m / [self._horizontal_unit, self._horizontal_unit, 1], float), -1, 0)
        north, east, heights_m = np.moveaxis(geodesy.ecef_to_geodetic(self._frame.to_ecef(points_m)), -1, 0)
        east, north = self._projection.transform(east, north)
        if self._crs.is_geographic:
            turn = 2 * math.pi / self._horizontal_unit
            a, b, c = self.raster.transform[:3]
            middle = (a * self.raster.width + b * self.raster.height) / 2 + c
            east = east - turn * np.rint((east - east.flat[0]) / turn)
            east = east - turn * np.rint((east.mean() - middle) / turn)
        return np.stack([east, north, heights_m])

    @cached_property
    def _projection(self) -> Any:
        return extra("pyproj", "geotiff").Transformer.from_crs("EPSG:4326", self._crs.to_2d(), always_xy=True)

    @cached_property
    def columns_round(self) -> int | None:
        """The number of columns that go once round the Earth, or None if the model does not."""
        if self._frame is None or not self._crs.is_geographic or self.raster.transform.b or self.raster.transform.d:
            return None
        columns = abs(2 * math.pi / self._horizontal_unit / self.raster.transform.a)
        whole: int = round(columns)
        return whole if 1 <= whole <= self.raster.width and abs(columns - whole) < 0.01 else None

    # Heights

    def heights_m(self, rows: tuple[int, int], columns: Integers) -> Floats:
        """Return heights [row, column] above the model's own datum, with NaN for voids. ``rows`` is (first, stop)."""
        runs = np.split(columns, np.flatnonzero(np.diff(columns) != 1) + 1)
        parts = [self.raster.read(1, window=(rows, (int(run[0]), int(run[-1]) + 1)), masked=True) for run in runs]
        stored = np.hstack([part.astype(float).filled(np.nan) for part in parts])
        heights_m = (stored * self.raster.scales[0] + self.raster.offsets[0]) * self._height_unit_m
        lowest_m, highest_m = _GROUND_M if self._frame else (_GROUND_M[0], -_GROUND_M[0])
        return np.where((heights_m >= lowest_m) & (heights_m <= highest_m) & ~self._fillers(stored), heights_m, np.nan)

    @staticmethod
    def _fillers(stored: Floats) -> Any:
        """Return a mask of the values that mark voids.

        Such a value is a true height if the ground beside it is as low.
        """
        from scipy.ndimage import binary_dilation

        void = np.zeros(stored.shape, bool)
        for filler in _FILLERS:
            found = np.trunc(stored) == filler
            if found.any():
                rim = stored[binary_dilation(found) & ~found]
                void |= found & ~np.any(np.abs(rim - filler) < 0.05 * abs(filler))
        return void

    @cached_property
    def _height_unit_m(self) -> float:
        """The unit of the model's heights, in metres. It is negative for depths."""
        axes = [axis for axis in (self._crs.axis_info if self._crs else ()) if axis.direction in ("up", "down")]
        name = (self.raster.units[0] or "").strip()
        named_m = _UNITS_M.get("".join(filter(str.isalpha, name.lower())).removesuffix("s"))
        if axes:
            unit_m = float(axes[0].unit_conversion_factor)
            if named_m and abs(named_m / unit_m - 1) > _SAME_UNIT:
                log.warning(
                    "The terrain model's band is in '%s' and its coordinate system in '%s'. The band's unit is taken.",
                    name,
                    axes[0].unit_name,
                )
                unit_m = named_m
            return unit_m if axes[0].direction == "up" else -unit_m
        if named_m is None and (name or (self._crs and not self._crs.is_geographic and self._horizontal_unit != 1)):
            log.warning(
                "The terrain model's %s. Its heights are taken as metres; if they are not, declare their unit, as "
                "with gdal_edit -units ft.",
                f"unit '{name}' is not a known length"
                if name
                else "places are not in metres, and its heights have no unit",
            )
        return named_m or 1.0

    def datum_m(self, points_m: Floats) -> Floats | float:
        """Return the height of the model's datum over the ellipsoid, under points [..., xyz].

        It is 0 if the model declares no datum, if the user gives its height, or if PROJ has no grid of it.
        """
        if self._frame is None or not self._crs.is_compound:
            return 0.0
        name = self._crs.sub_crs_list[-1].name
        if self.geoid_given:
            log.info("The terrain model is in %s, so --height is taken as that datum's height.", name)
            return 0.0
        pyproj = extra("pyproj", "geotiff")
        east, north, _ = self._coordinates(points_m)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of a better grid that is not installed
                lift = pyproj.Transformer.from_crs(self._crs, "EPSG:4979", always_xy=True, allow_ballpark=False)
                return np.asarray(lift.transform(east, north, np.zeros_like(east), errcheck=True)[2])
        except pyproj.exceptions.ProjError:
            log.warning(
                "The terrain model is in %s, which may be up to 110 m from height above the ellipsoid, and PROJ has "
                "no grid of that datum here. It is used as it is. Give the geoid's height at the scene as --height, or "
                "install the grid with `pyproj sync`.",
                name,
            )
            return 0.0
