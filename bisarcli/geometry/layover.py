"""Layover: ground that has the delay and the Doppler frequency of other ground, and so shares its pixel.

The places with one delay and one Doppler frequency form a curve, the *contour*. For one radar on a straight track it is
a circle round the track. For any pair it runs along the slant plane's normal. Ground is laid over if its contour meets
the terrain again. That is so on a slope which is steeper than the contour, and on the ground before and behind it.

Each function takes ``stations`` [point, 2]: an early and a late one of each point's exposure.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.description.schema import Area
from bisarcli.geometry.delay import RECEIVER, Stations, lengths, unit
from bisarcli.geometry.grid import Axis
from bisarcli.geometry.terrain import Terrain
from bisarcli.geometry.visibility import visible_over_terrain
from bisarcli.runtime.arrays import Floats, Mask

_SAG_NODES = 0.05  # how far a chord may lie from its contour, in the terrain's steps
_MOST_CHORD_RAD = 0.1  # of the contour's turn
_MOST_CHORDS = 1000  # which go half-way round any contour whose radius is under 40,000 of those steps
_HALVINGS = 20  # of a chord, which leave a millionth of it
_RINGING_NODES = 3  # at a lattice's edges, where the spline levels off and so makes a slope steeper than it is
_DOWNWARDS = np.array([1, 1, -1])


@dataclass(frozen=True)
class Contours:
    """The contours of delay and Doppler frequency over one terrain, followed as chains of chords."""

    terrain: Terrain

    @cached_property
    def _upside_down(self) -> Terrain:
        return Terrain(self.terrain.lattice, -self.terrain.heights_m)

    def laid_over(self, stations: Stations, ground_m: Floats) -> Mask:
        """Return whether each of the terrain's points [point, xyz] shares its pixel with other ground.

        It does not if its contour stays over the terrain on the way up, and under it on the way down. The second is the
        first, upside down.
        """
        mirrored = Stations(stations.table * np.tile(_DOWNWARDS, 3))
        under = _rises_clear(self._upside_down, mirrored, ground_m * _DOWNWARDS)
        return ~(_rises_clear(self.terrain, stations, ground_m) & under)

    def ground_m(self, stations: Stations, pixels_m: Floats) -> Floats:
        """Return points [point, xyz] of the terrain that appear at pixels [point, xyz] which lie off it.

        In layover each is one of several. It is NaN if the contour turns back before it meets the ground.
        """
        ground_m = np.full_like(pixels_m, np.nan)
        signs = np.where(self.clearances_m(pixels_m) < 0, 1, -1)
        pending = np.arange(len(pixels_m))
        starts_m = pixels_m
        for _ in range(_MOST_CHORDS):
            ends_m, going = _chords(self.terrain, stations[pending], starts_m, signs[pending])
            crossed = going & (signs[pending] * self.clearances_m(ends_m) >= 0)
            ground_m[pending[crossed]] = self._crossings_m(starts_m[crossed], ends_m[crossed])
            pending = pending[going & ~crossed]
            starts_m = ends_m[going & ~crossed]
            if not pending.size:
                break
        return ground_m

    def clearances_m(self, points_m: Floats) -> Floats:
        """Return how far points [point, xyz] lie over the terrain, in metres [point]."""
        return points_m[:, 2] - self.terrain.z_m(points_m[:, 0], points_m[:, 1])

    def _crossings_m(self, starts_m: Floats, ends_m: Floats) -> Floats:
        """Return where chords cross the terrain, by bisection. Each has its two ends on opposite sides of it."""
        starts_under = self.clearances_m(starts_m) < 0
        for _ in range(_HALVINGS):
            middles_m = (starts_m + ends_m) / 2
            short = ((self.clearances_m(middles_m) < 0) == starts_under)[:, None]
            starts_m = np.where(short, middles_m, starts_m)
            ends_m = np.where(short, ends_m, middles_m)
        return starts_m


def _rises_clear(terrain: Terrain, stations: Stations, ground_m: Floats) -> Mask:
    """Return whether the contours from a terrain's points [point, xyz] rise without meeting it again."""
    x_m, y_m = (_inner_ends_m(axis) for axis in (terrain.lattice.x, terrain.lattice.y))
    area = Area(x_m=x_m, y_m=y_m)
    clear = np.ones(len(ground_m), bool)
    pending = np.arange(len(ground_m))
    starts_m = ground_m
    for _ in range(_MOST_CHORDS):
        ends_m, going = _chords(terrain, stations[pending], starts_m, np.ones(len(pending)))
        clear[pending] = ~going | visible_over_terrain(terrain, starts_m, ends_m, area)
        going &= clear[pending] & (ends_m[:, 2] < terrain.top_m)
        pending = pending[going]
        starts_m = ends_m[going]
        if not pending.size:
            break
    return clear


def _inner_ends_m(nodes: Axis) -> tuple[float, float]:
    inset_m = min(_RINGING_NODES, (nodes.count - 1) // 2) * nodes.step
    return nodes.first + inset_m, nodes.last - inset_m


def _chords(terrain: Terrain, stations: Stations, starts_m: Floats, signs: Floats) -> tuple[Floats, Mask]:
    """Return the ends [point, xyz] of the contours' next chords, upwards or downwards by ``signs`` [point].

    The mask [point] is false for a contour that turns back, at its top or its bottom, or that has no direction.
    """
    early = stations[:, 0]
    # A contour bends no more than a circle round the nearer platform, unless the pair looks nearly face to face.
    radii_m = np.minimum(lengths(starts_m - early.transmitter_m), lengths(starts_m - early.table[:, RECEIVER]))
    sag_m = _SAG_NODES * min(terrain.lattice.x.step, terrain.lattice.y.step)
    chords_m = np.minimum(np.sqrt(8 * radii_m * sag_m), _MOST_CHORD_RAD * radii_m)
    at_starts = _slant_normals(stations, starts_m)
    steps_m = (signs * np.sign(at_starts[:, 2]) * chords_m)[:, None]
    at_middles = _slant_normals(stations, starts_m + steps_m / 2 * at_starts)
    ends_m = starts_m + steps_m * at_middles
    return ends_m, at_starts[:, 2] * _slant_normals(stations, ends_m)[:, 2] > 0


def _slant_normals(stations: Stations, points_m: Floats) -> Floats:
    gradients = stations.gradient(points_m[:, None])
    return unit(np.cross(gradients[:, 0], gradients[:, 1]))
