"""How an image's samples map to the ground."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats


class Frame(Protocol):
    def locate(self, points_m: Floats) -> Floats:
        """[..., (row, column, cycles)] for points [..., xyz].

        The ground image at a point is the image at that fractional row and column, times exp(j2π · cycles).
        """

    def points_under(self, indices: Floats) -> Floats:
        """[..., xyz] on the image's surface for [..., (row, column)]; NaN where there is no ground."""


@dataclass(frozen=True)
class GroundFrame:
    grid: Grid
    surface: Surface

    def locate(self, points_m: Floats) -> Floats:
        rows = self.grid.y.index(points_m[..., 1])
        columns = self.grid.x.index(points_m[..., 0])
        return np.stack([rows, columns, np.zeros_like(rows)], axis=-1)

    def points_under(self, indices: Floats) -> Floats:
        return self.surface.points(self.grid.x.at(indices[..., 1]), self.grid.y.at(indices[..., 0]))


def slopes(frame: Frame, surface: Surface, position_m: Floats, step_m: float) -> Floats:
    """[(row, column, cycles), xy]: the change of ``locate`` per metre along the surface."""
    x_m, y_m = (position_m[:2] + step_m * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])).T
    located = frame.locate(surface.points(x_m, y_m))
    return np.asarray((located[:2] - located[2:]).T / (2 * step_m))
