"""A scene cut into tiles: neighbouring scatterers, with the pulses that light them and how strongly.

The work on a block of pulses goes tile by tile. It passes over those that are unlit, and stays in the cache.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import lengths
from bisarcli.runtime.arrays import Complexes, Floats, Integers
from bisarcli.runtime.blocks import map_blocks, spans
from bisarcli.simulate.clutter import Patch
from bisarcli.simulate.gains import Gain, cubic_weights
from bisarcli.simulate.movers import lit_pulses
from bisarcli.simulate.scene import Scatterers
from bisarcli.simulate.shadows import Obstacles, out_of_shadow

TILE_POINTS = 8192  # whose positions, amplitudes and runs fill 320 kB of the level-two cache
_MOST_KEPT_KNOTS = 32  # for each tile, which is 256 bytes a scatterer. More are worked out block by block.
_KNOTS_AT_ONCE = 16


@dataclass(frozen=True)
class Tile:
    """Some scatterers that move alike. One comes once for each run of pulses that light it."""

    points_m: Floats  # [point, xyz] at slow time 0
    amplitudes: Complexes  # [point]
    lit: Integers  # [point, (first, stop)]
    velocity_mps: Floats | None = None  # [xyz]
    knots: Integers | None = None  # the pulses [knot] at which the gain is worked out, if it varies
    kept: Complexes | None = None  # the amplitudes times the gain [knot, point], if there is room for them

    @cached_property
    def pulses(self) -> slice:
        """The pulses from the first that lights any of it to the last."""
        return slice(int(self.lit[:, 0].min()), int(self.lit[:, 1].max()))

    @cached_property
    def radius_m(self) -> float:
        """How far its points lie from its middle, at most."""
        return float(lengths(self.points_m - self._middle_m).max())

    @cached_property
    def _middle_m(self) -> Floats:
        return np.asarray(self.points_m.mean(axis=0))

    def middle_m(self, times_s: Floats) -> Floats:
        """Return its middle [..., xyz] at slow times [...], or [xyz] if it stands still."""
        if self.velocity_mps is None:
            return self._middle_m
        return self._middle_m + times_s[..., None] * self.velocity_mps

    def lit_amplitudes(self, gain: Gain, pulses: Integers) -> Complexes:
        """Return its amplitudes times the gain [pulse, point], or one row for all pulses if that does not vary."""
        if self.knots is None:
            return self.amplitudes[None]
        times_s = gain.acquisition.timing.pulse_times_s
        pulses = np.clip(pulses, self.pulses.start, self.pulses.stop - 1)
        used, weights = cubic_weights(times_s[self.knots], times_s[pulses])
        needed = slice(used.min(), used.max() + 1)
        matrix = np.zeros((len(pulses), needed.stop - needed.start), np.float32)
        np.put_along_axis(matrix, used - needed.start, weights, axis=1)
        at_knots = self._exact(gain, self.knots[needed]) if self.kept is None else self.kept[needed]
        return np.asarray(matrix @ at_knots.view(np.float32)).view(np.complex64)

    def with_gain(self, gain: Gain, knots: Integers) -> "Tile":
        """Return it with those of the ``knots`` that its own pulses need, and its gain there if they are few."""
        first, last = np.searchsorted(knots, [self.pulses.start, self.pulses.stop - 1])
        own = knots[max(first - 2, 0) : last + 2]
        return replace(self, knots=own, kept=self._exact(gain, own) if len(own) <= _MOST_KEPT_KNOTS else None)

    def _exact(self, gain: Gain, pulses: Integers) -> Complexes:
        amplitudes = np.empty((len(pulses), len(self.points_m)), np.complex64)
        for part in spans(len(pulses), _KNOTS_AT_ONCE * max(TILE_POINTS // len(self.points_m), 1)):
            points_m = self.points_m
            if self.velocity_mps is not None:
                times_s = gain.acquisition.timing.pulse_times_s[pulses[part]]
                points_m = points_m + times_s[:, None, None] * self.velocity_mps
            amplitudes[part] = self.amplitudes * gain.at(points_m, pulses[part])
        return amplitudes


def tiles_of(scene: Scatterers, gain: Gain, viewpoints_m: Floats, least_tiles: int = 1) -> list[Tile]:
    """Return the lit part of a scene as tiles.

    ``viewpoints_m`` [pulse, platform, xyz] is where the platforms are. Each of the scene's patches is cut into about
    ``least_tiles`` or more, or into its single scatterers if it has no more than that.
    """
    acquisition = gain.acquisition
    parts = []
    for patch in scene.patches:
        knots = gain.knots(patch.positions_m) if gain.varies else None
        parts += [(patch, members, knots) for members in _neighbours(patch.positions_m, least_tiles)]
    label = "scene" if len(scene.positions_m) > 16 * TILE_POINTS else ""
    tiles = list(map_blocks(partial(_still_tile, gain, scene.obstacles, viewpoints_m), parts, label))
    for target in scene.movers:
        lit = lit_pulses(acquisition, scene.obstacles, viewpoints_m, target)
        if len(lit):
            points_m = np.tile(target.position_m, (len(lit), 1))
            amplitudes = np.full(len(lit), target.reflectivity, np.complex64)
            tile = Tile(points_m, amplitudes, lit, np.array(target.velocity_mps))
            tiles.append(tile.with_gain(gain, np.arange(acquisition.timing.pulses)) if gain.varies else tile)
    return [tile for tile in tiles if tile]


def _neighbours(points_m: Floats, least: int) -> Iterator[Integers]:
    """Yield the indices of the points [point, xyz] in each cell of a lattice, in runs of at most a tile."""
    if len(points_m) <= least:
        yield from np.arange(len(points_m))[:, None]
        return
    wanted = max(math.ceil(len(points_m) / TILE_POINTS), least)
    x_m, y_m, _ = points_m.T
    aspect = (np.ptp(x_m) + 1e-9) / (np.ptp(y_m) + 1e-9)
    columns = int(np.clip(round(math.sqrt(wanted * aspect)), 1, wanted))
    cells = _cell(x_m, columns) + columns * _cell(y_m, math.ceil(wanted / columns))
    order = np.argsort(cells.astype(np.min_scalar_type(cells.max())), kind="stable")  # short keys sort in one pass
    for members in np.split(order, np.cumsum(np.bincount(cells))[:-1]):
        if len(members):
            yield from np.array_split(members, max(round(len(members) / TILE_POINTS), 1))


def _cell(values: Floats, count: int) -> Integers:
    return np.asarray(np.minimum((values - values.min()) * (count / (np.ptp(values) + 1e-9)), count - 1), int)


def _still_tile(
    gain: Gain, obstacles: Obstacles, viewpoints_m: Floats, part: tuple[Patch, Integers, Integers | None]
) -> Tile | None:
    """Return the tile of some members of a patch with the patch's knots, or None if they are never lit."""
    patch, members, knots = part
    members, lit = _lit_runs(gain.acquisition, patch.positions_m, members)
    if obstacles and len(members):
        seen, lit = out_of_shadow(obstacles, viewpoints_m, patch.positions_m[members], lit)
        members = members[seen]
    if not len(members):
        return None
    order = np.argsort(lit[:, 0], kind="stable")  # so that a vector's points are lit together
    members = members[order]
    tile = Tile(patch.positions_m[members], patch.amplitudes[members].astype(np.complex64), lit[order])
    return tile if knots is None else tile.with_gain(gain, knots)


def _lit_runs(acquisition: Acquisition, points_m: Floats, members: Integers) -> tuple[Integers, Integers]:
    """Return the member [run] and the pulses [run, (first, stop)] of each run that is not empty."""
    runs = acquisition.illumination.lit_runs(points_m[members])
    filled = runs[..., 1] > runs[..., 0]
    return members[np.nonzero(filled)[0]], runs[filled]
