"""The surface that an image's pixels lie on."""

from dataclasses import dataclass

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.geometry.grid import Grid
from bisarcli.runtime.arrays import Floats


@dataclass(frozen=True)
class Surface:
    """The plane z = ``height_m``."""

    height_m: float = 0.0

    def __post_init__(self) -> None:
        if not abs(self.height_m) < 1e7:
            raise BisarError(f"{self.height_m} is not a height. Give it in metres.")

    def points(self, x_m: Floats, y_m: Floats) -> Floats:
        """[..., xyz] above x and y, which broadcast."""
        return np.stack(np.broadcast_arrays(x_m, y_m, np.float64(self.height_m)), axis=-1)

    def tangents(self, point_m: Floats) -> Floats:
        """[..., xy, xyz]: how points on the surface move per metre of x and of y."""
        before, after = (np.moveaxis(point_m[..., None, :2] + half * np.eye(2), -1, 0) for half in (-0.5, 0.5))
        return self.points(*after) - self.points(*before)

    def pixels(self, grid: Grid, rows: slice, columns: slice) -> Floats:
        """[row, column, xyz] for a part of a grid."""
        return self.points(grid.x.values(columns), grid.y.values(rows)[:, None])
