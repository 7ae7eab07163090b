"""Radar shadows: a scatterer gives an echo only while both platforms see it."""

import math
from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import Area
from bisarcli.geometry.delay import lengths, unit
from bisarcli.geometry.terrain import Terrain
from bisarcli.geometry.visibility import visible_over_terrain, visible_past_box
from bisarcli.runtime.arrays import Floats, Integers, Mask

_TRIED_EVERY_RAD = math.radians(1)  # of a line of sight's turn. A shadow that passes within less may be missed.
_LEAST_TRIES = 3
_BURIED_M = 0.5  # deeper than a height that was typed in whole metres can be


@dataclass(frozen=True)
class Box:
    """A block's solid. Its own frame has the origin at the middle of its foot, and x and y along its walls."""

    foot_m: Floats  # [xyz] in the scene's frame
    sides_m: Floats  # [xyz] in its own
    rotation_deg: float

    @property
    def top_m(self) -> float:
        """The z of its roof."""
        return float(self.foot_m[2] + self.sides_m[2])

    @property
    def radius_m(self) -> float:
        """How far its corners lie from its middle, along the ground."""
        return math.hypot(*self.sides_m[:2]) / 2

    @property
    def _axes(self) -> Floats:
        cosine = math.cos(math.radians(self.rotation_deg))
        sine = math.sin(math.radians(self.rotation_deg))
        return np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])

    def to_scene(self, points_m: Floats) -> Floats:
        """Return points [..., xyz] of its own frame in the scene's."""
        return np.asarray(self.foot_m + points_m @ self._axes)

    def _from_scene(self, points_m: Floats) -> Floats:
        return np.asarray((points_m - self.foot_m) @ self._axes.T)

    def holding(self, points_m: Floats) -> Integers:
        """Return the indices of the points [point, xyz] that lie under its roof."""
        near = np.flatnonzero(np.abs(points_m[:, 0] - self.foot_m[0]) <= self.radius_m)
        own_m = self._from_scene(points_m[near])
        within_walls = (np.abs(own_m[:, :2]) < self.sides_m[:2] / 2).all(axis=1)
        return np.asarray(near[within_walls & (own_m[:, 2] < self.sides_m[2])])

    def leaves_visible(self, points_m: Floats, viewpoints_m: Floats) -> Mask:
        """Return whether points [..., xyz] are seen past it from viewpoints [..., xyz].

        It has no floor, so that nothing is seen under it where the ground slopes away.
        """
        low_m = self.sides_m * [-0.5, -0.5, -np.inf]
        high_m = self.sides_m * [0.5, 0.5, 1]
        return visible_past_box(low_m, high_m, self._from_scene(points_m), self._from_scene(viewpoints_m))


@dataclass(frozen=True)
class Obstacles:
    """All that casts a shadow: the blocks, and the terrain under each area of clutter that has one."""

    boxes: tuple[Box, ...] = ()
    grounds: tuple[tuple[Terrain, Area], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.boxes or self.grounds)

    def leave_visible(self, points_m: Floats, viewpoints_m: Floats) -> Mask:
        """Return whether points [..., xyz] are seen from all their viewpoints [..., platform, xyz], as a mask [...]."""
        points_m = points_m[..., None, :]
        seen = np.ones(np.broadcast_shapes(points_m.shape, viewpoints_m.shape)[:-1], bool)
        for box in self.boxes:
            seen &= box.leaves_visible(points_m, viewpoints_m)
        for terrain, area in self.grounds:
            seen &= visible_over_terrain(terrain, points_m, viewpoints_m, area)
        return np.asarray(seen.all(axis=-1))

    def buried(self, points_m: Floats) -> Mask:
        """Return whether each of the points [point, xyz] lies inside a block, or well under the ground."""
        buried = np.zeros(len(points_m), bool)
        for box in self.boxes:
            buried[box.holding(points_m + np.array([0, 0, _BURIED_M]))] = True
        x_m, y_m, z_m = points_m.T
        for terrain, area in self.grounds:
            within = (np.clip(x_m, *area.x_m) == x_m) & (np.clip(y_m, *area.y_m) == y_m)
            buried |= within & (z_m + _BURIED_M < terrain.z_m(x_m, y_m))
        return buried

    def near(self, points_m: Floats, viewpoints_m: Floats) -> "Obstacles":
        """Return those whose shadows, from any of the viewpoints [..., xyz], may reach the points [point, xyz]."""
        middle_m = points_m[:, :2].mean(axis=0)
        radius_m = lengths(points_m[:, :2] - middle_m).max()
        heights_m = viewpoints_m[..., 2] - points_m[:, 2].max()
        least_rise = (heights_m / (lengths(viewpoints_m[..., :2] - middle_m) + radius_m + 1e-9)).min()
        if least_rise <= 0:
            return self
        lowest_m = points_m[:, 2].min()

        def reaches(box: Box) -> bool:
            gap_m = lengths(box.foot_m[:2] - middle_m) - box.radius_m - radius_m
            return bool(gap_m * least_rise <= box.top_m - lowest_m)

        return Obstacles(tuple(filter(reaches, self.boxes)), self.grounds)


def out_of_shadow(
    obstacles: Obstacles, viewpoints_m: Floats, points_m: Floats, lit: Integers
) -> tuple[Integers, Integers]:
    """Return the parts of some runs of pulses in which every platform sees the run's point.

    ``viewpoints_m`` is [pulse, platform, xyz]. Each of the points [point, xyz] has one run in ``lit`` [point, (first,
    stop)], which is not empty. The result is the index [part] of each part's point, and the parts [part, 2].

    A run is tried at a few of its pulses. Between two that differ, the pulse of the change is found by bisection.
    """
    firsts, stops = lit.T
    obstacles = obstacles.near(points_m, viewpoints_m[firsts.min() : stops.max()])
    if not obstacles:
        return np.arange(len(lit)), lit
    shares = np.linspace(0, 1, _tries(viewpoints_m, points_m.mean(axis=0), lit))
    tried = np.rint(firsts[:, None] + (stops - firsts - 1)[:, None] * shares).astype(int)
    seen = np.column_stack([obstacles.leave_visible(points_m, viewpoints_m[pulses]) for pulses in tried.T])

    # A point is hidden before its run and after it, so its changes come in pairs.
    point, step = np.nonzero(np.diff(seen, prepend=False, append=False))
    bounds = np.column_stack([firsts - 1, tried, stops])
    before = bounds[point, step]
    after = bounds[point, step + 1]
    appears = np.arange(len(point)) % 2 == 0
    while (after - before > 1).any():
        pending = np.flatnonzero(after - before > 1)
        middle = (before[pending] + after[pending]) // 2
        changed = obstacles.leave_visible(points_m[point[pending]], viewpoints_m[middle]) == appears[pending]
        after[pending[changed]] = middle[changed]
        before[pending[~changed]] = middle[~changed]
    return point[::2], after.reshape(-1, 2)


def _tries(viewpoints_m: Floats, point_m: Floats, lit: Integers) -> int:
    """Return at how many pulses to try each run, from how far the lines of sight to one point [xyz] turn in them."""
    sights = unit(viewpoints_m - point_m)
    turned_rad = np.cumsum(lengths(np.diff(sights, axis=0, prepend=sights[:1])).max(axis=1))
    most_rad = (turned_rad[lit[:, 1] - 1] - turned_rad[lit[:, 0]]).max()
    return max(_LEAST_TRIES, math.ceil(most_rad / _TRIED_EVERY_RAD) + 1)
