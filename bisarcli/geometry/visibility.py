"""Whether the straight line from a point to a viewpoint clears the ground, or a box.

A point is in a platform's radar shadow if it does not. Diffraction and refraction are left out.
"""

import numpy as np

from bisarcli.description.schema import Area
from bisarcli.geometry.terrain import Terrain
from bisarcli.runtime.arrays import Floats, Mask

_LEAST_STEP_NODES = 0.5  # a crest is then missed by at most 1/32 of the heights' second difference
_SKIN_M = 1e-4  # a point on a surface is outside it, however the rounding falls


def visible_over_terrain(terrain: Terrain, points_m: Floats, viewpoints_m: Floats, area: Area | None = None) -> Mask:
    """Return whether points [..., xyz] are seen from viewpoints [..., xyz] over a terrain, as a mask [...].

    Points and viewpoints broadcast, and are in metres in the scene's frame. Only the ground within ``area``, or else
    within the terrain's lattice, casts a shadow. A slope that falls away more steeply than the line of sight hides
    itself.

    Each line is followed from its point until it leaves that area or passes over all of it. A step is as long as the
    steepest slope allows without meeting the ground, and at least half the lattice's.
    """
    points_m, viewpoints_m = np.broadcast_arrays(points_m, viewpoints_m)
    starts_m = points_m.reshape(-1, 3)
    sights_m = viewpoints_m.reshape(-1, 3) - starts_m
    distances_m = np.maximum(np.hypot(sights_m[:, 0], sights_m[:, 1]), _SKIN_M)
    directions = sights_m / distances_m[:, None]  # for each metre along the ground
    least_step_m = _LEAST_STEP_NODES * min(terrain.lattice.x.step, terrain.lattice.y.step)

    along_m, ends_m = _span_within(*_bounds_m(terrain, area), starts_m, directions)
    along_m = np.maximum(along_m, least_step_m)
    ends_m = np.minimum(ends_m, distances_m)
    visible = np.ones(len(starts_m), bool)
    pending = np.flatnonzero(along_m < ends_m)
    while pending.size:
        x_m, y_m, z_m = (starts_m[pending] + along_m[pending, None] * directions[pending]).T
        clearances_m = z_m - terrain.z_m(x_m, y_m)
        visible[pending] = clearances_m > -_SKIN_M
        closing = np.maximum(terrain.steepest_slope - directions[pending, 2], 1e-12)
        along_m[pending] += np.maximum(clearances_m / closing, least_step_m)
        pending = pending[visible[pending] & (along_m[pending] < ends_m[pending])]
    return visible.reshape(points_m.shape[:-1])


def visible_past_box(low_m: Floats, high_m: Floats, points_m: Floats, viewpoints_m: Floats) -> Mask:
    """Return whether points [..., xyz] are seen from viewpoints [..., xyz] past a solid box, as a mask [...].

    The box lies along the axes, from the corner ``low_m`` [xyz] to ``high_m``. A point on its surface is seen from
    wherever that face is.
    """
    entering, leaving = _span_within(low_m + _SKIN_M, high_m - _SKIN_M, points_m, viewpoints_m - points_m)
    return np.asarray(np.maximum(entering, 0) >= np.minimum(leaving, 1))


def _span_within(low_m: Floats, high_m: Floats, starts_m: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """Return the multiples [...] of their directions at which lines enter a box, and at which they leave it.

    A line that misses the box leaves before it enters.
    """
    entering: Floats = np.array(-np.inf)
    leaving: Floats = np.array(np.inf)
    for axis in range(3):
        rates = np.where(directions[..., axis] == 0, 1e-30, directions[..., axis])
        at_low = (low_m[axis] - starts_m[..., axis]) / rates
        at_high = (high_m[axis] - starts_m[..., axis]) / rates
        entering = np.maximum(entering, np.minimum(at_low, at_high))
        leaving = np.minimum(leaving, np.maximum(at_low, at_high))
    return entering, leaving


def _bounds_m(terrain: Terrain, area: Area | None) -> tuple[Floats, Floats]:
    """Return the corners [xyz] of a box that holds all the ground which casts shadows."""
    lattice = terrain.lattice
    x_m = area.x_m if area else (lattice.x.first, lattice.x.last)
    y_m = area.y_m if area else (lattice.y.first, lattice.y.last)
    low_m, high_m = np.array([x_m, y_m, (-np.inf, terrain.top_m)]).T
    return low_m, high_m
