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

    def rough_position_m(self, index: Floats) -> Floats:
        """An xy near the ground under (row, column), on the scene's side of the tracks."""


@dataclass(frozen=True)
class GroundFrame:
    grid: Grid

    def locate(self, points_m: Floats) -> Floats:
        rows, columns = self.grid.y.index(points_m[..., 1]), self.grid.x.index(points_m[..., 0])
        return np.stack([rows, columns, np.zeros_like(rows)], axis=-1)

    def rough_position_m(self, index: Floats) -> Floats:
        return np.stack([self.grid.x.at(index[..., 1]), self.grid.y.at(index[..., 0])], axis=-1)


def slopes(frame: Frame, surface: Surface, position_m: Floats, step_m: float) -> Floats:
    """[(row, column, cycles), xy]: the change of ``locate`` per metre along the surface."""
    x_m, y_m = (position_m[:2] + step_m * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])).T
    located = frame.locate(surface.points(x_m, y_m))
    return np.asarray((located[:2] - located[2:]).T / (2 * step_m))


def point_under(frame: Frame, surface: Surface, index: Floats, step_m: float) -> Floats:
    """The xyz on the surface that (row, column) images, by Newton's method."""
    position_m = frame.rough_position_m(index)
    for _ in range(30):
        error = index - frame.locate(surface.points(*position_m))[:2]
        if np.abs(error).max() < 1e-7:
            break
        position_m = position_m + np.linalg.lstsq(slopes(frame, surface, position_m, step_m)[:2], error)[0]
    return surface.points(*position_m)
