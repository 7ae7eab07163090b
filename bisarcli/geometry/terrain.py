"""The ground's height, on a lattice in the scene's frame."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from bisarcli.description.schema import Origin
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.runtime.arrays import Floats, Integers

_SPLINE_STEEPNESS = 1.5  # a cubic spline's slope over that between its nodes, which alternating heights reach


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

    @cached_property
    def steepest_slope(self) -> float:
        """A bound on the ground's slope, in metres per metre."""
        east = np.abs(np.diff(self.heights_m, axis=1)).max(initial=0) / self.lattice.x.step
        north = np.abs(np.diff(self.heights_m, axis=0)).max(initial=0) / self.lattice.y.step
        return float(_SPLINE_STEEPNESS * np.hypot(east, north))

    @cached_property
    def top_m(self) -> float:
        """A bound on the ground's z, which allows for the spline's overshoot between the nodes."""
        return float(self.heights_m.max() + self.steepest_slope * max(self.lattice.x.step, self.lattice.y.step) / 2)

    def z_m(self, x_m: Floats, y_m: Floats) -> Floats:
        """Return the ground's z [...] at x [...] and y [...], in metres. Beyond the lattice it is that at the edge."""
        from scipy.ndimage import map_coordinates

        rows = np.clip(self.lattice.y.index(y_m), 0, self.lattice.y.count - 1)
        columns = np.clip(self.lattice.x.index(x_m), 0, self.lattice.x.count - 1)
        indices = np.stack(np.broadcast_arrays(rows, columns))
        z_m = map_coordinates(self._coefficients, indices.reshape(2, -1), mode="mirror", prefilter=False)
        return np.asarray(z_m).reshape(indices.shape[1:])

    def slopes_on(self, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats]:
        """Return ∂z/∂x and ∂z/∂y, each float32 [y, x], at all pairs of the rising coordinates x [x] and y [y].

        On such a grid the spline is a product of matrices, which is many times quicker than ``z_m``.
        """
        rows, down, down_rates = _spline_weights(self.lattice.y, y_m)
        columns, across, across_rates = _spline_weights(self.lattice.x, x_m)
        coefficients = self._coefficients[np.ix_(rows, columns)]
        coefficients = (coefficients - coefficients.mean()).astype(np.float32)
        return down @ (across_rates @ coefficients.T).T, down_rates @ (across @ coefficients.T).T

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Terrain)
            and self.lattice == other.lattice
            and np.array_equal(self.heights_m, other.heights_m)
        )


def _spline_weights(lattice: Axis, values_m: Floats) -> tuple[Integers, Any, Any]:
    """Return the nodes [node] that a cubic spline needs at rising coordinates, and two sparse matrices [value, node].

    Those give the spline's values and its slopes per metre. Beyond the lattice the slope is zero.
    """
    from scipy.sparse import csr_array

    places = lattice.index(values_m)
    inside = np.clip(places, 0, lattice.count - 1)
    whole, t = np.divmod(inside, 1)
    terms = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6  # [power of t, node]
    powers = np.vander(t, 4, increasing=True)
    weights = powers @ terms
    rates = (powers[:, :3] * [1, 2, 3]) @ terms[1:] * (inside == places)[:, None] / lattice.step
    taps = (whole - whole[0]).astype(int)[:, None] + np.arange(4)
    layout = taps.ravel(), 4 * np.arange(len(taps) + 1)
    mirrored = np.pad(np.arange(lattice.count), (1, 2), "reflect")
    nodes = mirrored[int(whole[0]) : int(whole[-1]) + 4]
    values, slopes = (csr_array((one.ravel().astype(np.float32), *layout)) for one in (weights, rates))
    return nodes, values, slopes


class TerrainModel(Protocol):
    """A source of heights, such as a file, from which the terrain under any grid can be read."""

    def under(self, grid: Grid, origin: Origin | None, geoid_given: bool = False, more_nodes: int = 0) -> Terrain:
        """Return the terrain that covers a grid, in the frame that ``origin`` puts on the Earth.

        ``geoid_given`` says that the caller adds the height of the model's datum over the ellipsoid. The lattice
        has ``more_nodes`` on each side, where the nearest height stands in for any that the model lacks.
        """
