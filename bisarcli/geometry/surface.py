"""The surface that an image's pixels lie on."""

from dataclasses import dataclass

import numpy as np

from bisarcli.description import geodesy
from bisarcli.description.schema import Area, Origin
from bisarcli.errors import BisarError
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.terrain import Terrain
from bisarcli.runtime import buffers
from bisarcli.runtime.arrays import Floats

_MEAN_RADIUS_M = 6_371_008.8
_HALF_STEPS_M = np.hstack([np.eye(2), -np.eye(2)]) / 2  # [xy, step]


@dataclass(frozen=True)
class Surface:
    """The surface on which an image is formed, which gives z for each x and y of the scene's frame.

    It is the plane z = ``height_m``. With ``radii_m`` it is that height over an Earth that curves away from the origin,
    and with a ``terrain`` it is that height over the terrain.
    """

    height_m: float = 0.0
    radii_m: tuple[float, float] | None = None  # of curvature, along x and y
    terrain: Terrain | None = None

    @classmethod
    def of(cls, height_m: float, curved_earth: bool, origin: Origin | None) -> "Surface":
        """Return the plane at a height in metres, or with ``curved_earth`` the surface at that height over the Earth.

        The Earth has the curvature of WGS-84 if the frame has an ``origin`` on it, and otherwise the mean radius.
        """
        if not curved_earth:
            return cls(height_m)
        if origin is None:
            return cls(height_m, (_MEAN_RADIUS_M, _MEAN_RADIUS_M))
        east_m, north_m = geodesy.radii_m(origin.latitude_deg)
        return cls(height_m, (east_m + origin.height_m, north_m + origin.height_m))

    def __post_init__(self) -> None:
        if not abs(self.height_m) < 1e7:
            raise BisarError(f"{self.height_m} is not a height. Give it in metres.")

    def points(self, x_m: Floats, y_m: Floats) -> Floats:
        """Return the points [..., xyz] of the surface at x [...] and y [...], which broadcast. All are in metres."""
        return self._filled(np.empty((*np.broadcast(x_m, y_m).shape, 3)), x_m, y_m)

    def _filled(self, points_m: Floats, x_m: Floats, y_m: Floats) -> Floats:
        z_m = np.asarray(self.height_m, float)
        if self.terrain:
            z_m = z_m + self.terrain.z_m(x_m, y_m)
        elif self.radii_m:
            east_m, north_m = (radius_m + self.height_m for radius_m in self.radii_m)
            sag_m = x_m**2 / east_m + y_m**2 / north_m
            z_m = z_m - sag_m / (1 + np.sqrt(np.maximum(1 - sag_m / east_m, 0)))
        points_m[..., 0] = x_m
        points_m[..., 1] = y_m
        points_m[..., 2] = z_m
        return points_m

    def over(self, area: Area, count: int) -> Floats:
        """Return points [y, x, xyz] of the surface, ``count`` each way, evenly over an area and its edges."""
        return self.points(np.linspace(*area.x_m, count), np.linspace(*area.y_m, count)[:, None])

    def tangents(self, point_m: Floats, span_m: float = 1.0) -> Floats:
        """Return how the surface's points at [..., xyz] move per metre of x and of y, as [..., (x, y), xyz].

        That is the mean over ``span_m`` around each.
        """
        east_m, north_m = span_m * _HALF_STEPS_M
        moved_m = self.points(point_m[..., :1] + east_m, point_m[..., 1:2] + north_m)
        return (moved_m[..., :2, :] - moved_m[..., 2:, :]) / span_m

    def pixels(self, grid: Grid, rows: slice, columns: slice) -> Floats:
        """Return the points [row, column, xyz] of the surface at some rows and columns of a grid."""
        x_m = grid.x.values(columns)
        y_m = grid.y.values(rows)
        return self._filled(buffers.borrow_array((len(y_m), len(x_m), 3), float), x_m, y_m[:, None])
