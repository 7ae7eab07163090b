"""How an image's samples map to the ground."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bisarcli.geometry.grid import Grid
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats


class Frame(Protocol):
    """The map between an image's samples and the ground. ``GroundFrame`` and ``RadarFrame`` are the two kinds."""

    def locate(self, points_m: Floats) -> Floats:
        """Return where points [..., xyz] lie in the image, as [..., (row, column, cycles)].

        The ground image at a point is the image at that fractional row and column, times exp(j2π · cycles).
        """

    def points_under(self, indices: Floats) -> Floats:
        """Return the points [..., xyz] of the image's surface at indices [..., (row, column)], or NaN if none."""


@dataclass(frozen=True)
class GroundFrame:
    """The ``Frame`` of a ground image [y, x], whose pixels are a grid on a surface."""

    grid: Grid
    surface: Surface

    def locate(self, points_m: Floats) -> Floats:
        """Return [..., (row, column, cycles)] for points [..., xyz]. Heights are ignored, and the cycles are zero."""
        rows = self.grid.y.index(points_m[..., 1])
        columns = self.grid.x.index(points_m[..., 0])
        return np.stack([rows, columns, np.zeros_like(rows)], axis=-1)

    def points_under(self, indices: Floats) -> Floats:
        """Return the points [..., xyz] of the surface at the fractional indices [..., (row, column)]."""
        return self.surface.points(self.grid.x.at(indices[..., 1]), self.grid.y.at(indices[..., 0]))


def slopes(frame: Frame, surface: Surface, position_m: Floats, step_m: float) -> Floats:
    """Return the change [(row, column, cycles), xy] of ``frame.locate`` per metre along a surface.

    It is the central difference about the point ``position_m`` [xyz], with ``step_m`` to each side.
    """
    x_m, y_m = (position_m[:2] + step_m * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])).T
    located = frame.locate(surface.points(x_m, y_m))
    return np.asarray((located[:2] - located[2:]).T / (2 * step_m))
