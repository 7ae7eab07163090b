"""The ground's height, on a lattice in the scene's frame."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from bisarcli.description.schema import Origin
from bisarcli.geometry.grid import Grid
from bisarcli.runtime.arrays import Floats


@dataclass(frozen=True, eq=False)
class Terrain:
    """The ground as a cubic spline through its z [y, x], in metres, at the nodes of a lattice.

    A cubic keeps a target's phase true between the nodes.
    """

    lattice: Grid
    heights_m: Floats

    @cached_property
    def _coefficients(self) -> Floats:
        from scipy.ndimage import spline_filter

        return np.asarray(spline_filter(self.heights_m, mode="mirror"))

    def z_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """Return the ground's z [...] at x [...] and y [...], in metres. Beyond the lattice it is that at the edge."""
        from scipy.ndimage import map_coordinates

        rows = np.clip(self.lattice.y.index(y_m), 0, self.lattice.y.count - 1)
        columns = np.clip(self.lattice.x.index(x_m), 0, self.lattice.x.count - 1)
        indices = np.stack(np.broadcast_arrays(rows, columns))
        z_m = map_coordinates(self._coefficients, indices.reshape(2, -1), mode="mirror", prefilter=False)
        return np.asarray(z_m).reshape(indices.shape[1:])

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Terrain)
            and self.lattice == other.lattice
            and np.array_equal(self.heights_m, other.heights_m)
        )


class TerrainModel(Protocol):
    """A source of heights, such as a file, from which the terrain under any grid can be read."""

    def under(self, grid: Grid, origin: Origin | None, geoid_given: bool = False) -> Terrain:
        """Return the terrain that covers a grid, in the frame that ``origin`` puts on the Earth.

        ``geoid_given`` says that the caller adds the height of the model's datum over the ellipsoid.
        """
