"""Distributed scatterers: areas of ground, and the roofs and walls of blocks.

Their places and amplitudes are drawn from the seeds and the scene alone, so every pair of tracks sees the same ones.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Area, Block, Clutter, Description, required
from bisarcli.dsp.decibels import amplitude_ratio
from bisarcli.geometry.delay import lengths
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.surface import Surface
from bisarcli.geometry.terrain import TerrainModel
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.simulate.noise import complex_noise
from bisarcli.simulate.shadows import Box

# By default, in a square whose side is the slant range resolution c / 2B. A resolution cell then holds about ten, and
# still two if it is five times finer in azimuth, which evenly spread scatterers need for fully developed speckle.
_SCATTERERS_A_SQUARE = 8


class Patch(NamedTuple):
    """Scatterers with positions [point, xyz] in metres, and complex amplitudes [point]."""

    positions_m: Floats
    amplitudes: Complexes


def surface_of(clutter: Clutter, description: Description, models: Mapping[str, TerrainModel]) -> Surface:
    """Return the surface that an area of clutter lies on. ``models`` holds the terrain models by their names."""
    if clutter.terrain is None:
        return Surface.of(clutter.height_m, clutter.curved_earth, description.origin)
    x, y = (Axis(low_m, high_m - low_m, 2) for low_m, high_m in (clutter.x_m, clutter.y_m))
    return Surface(clutter.height_m, terrain=models[clutter.terrain].under(Grid(x, y), description.origin))


def box_of(block: Block, clutter: Sequence[Clutter], surfaces: Sequence[Surface]) -> Box:
    """Return a block's box. Unless its base is given, it stands on the first of the areas that holds its middle."""
    x_m, y_m = np.mean([block.x_m, block.y_m], axis=1)
    grounds_m = (
        float(surface.points(x_m, y_m)[2])
        for area, surface in zip(clutter, surfaces, strict=True)
        if area.x_m[0] <= x_m <= area.x_m[1] and area.y_m[0] <= y_m <= area.y_m[1]
    )
    base_m = next(grounds_m, 0.0) if block.base_m is None else block.base_m
    return Box(np.array([x_m, y_m, base_m]), np.array([*_sides_m(block), block.height_m]), block.rotation_deg)


def scatterer_count(description: Description) -> int:
    """Return about how many scatterers a scenario's clutter and blocks have in all."""
    count = sum(_ground_count(clutter, description) for clutter in description.clutter)
    for block in description.blocks:
        east_m, north_m = _sides_m(block)
        roof_m2 = east_m * north_m * (block.roof_sigma0_db is not None)
        walls_m2 = 2 * (east_m + north_m) * block.height_m * (block.wall_sigma0_db is not None)
        if roof_m2 or walls_m2:
            count += _count(roof_m2 + walls_m2, block.scatterers_per_m2, description)
    return count


def ground_patch(clutter: Clutter, description: Description, surface: Surface, picture: Floats | None) -> Patch:
    """Return an area's scatterers, on a surface and shaped by a picture's brightness [row, column], from 0 to 1.

    With a σ⁰, their RCSs sum on average to that times the surface's own area, which on a slope is more than the map's.
    """
    count = _ground_count(clutter, description)
    if clutter.sigma0_db is None:
        random = np.random.default_rng(clutter.seed)
        east, north = random.random((2, count))
        amplitudes = clutter.amplitude * complex_noise(random, (count,))
    else:
        east, north, amplitudes = _speckle(_generator(clutter, clutter.seed), count, _sides_m(clutter))
        amplitudes *= amplitude_ratio(clutter.sigma0_db)
    if picture is not None:
        brightness = picture[::-1][(north * picture.shape[0]).astype(int), (east * picture.shape[1]).astype(int)]
        range_db = clutter.picture_range_db
        amplitudes *= 10 ** (range_db * (brightness - 1) / 20) if range_db else brightness
    positions_m = surface.points(np.interp(east, (0, 1), clutter.x_m), np.interp(north, (0, 1), clutter.y_m))
    if clutter.sigma0_db is not None and surface.terrain:
        tangents = surface.tangents(positions_m)
        amplitudes *= np.sqrt(lengths(np.cross(tangents[:, 0], tangents[:, 1])))
    return Patch(positions_m, amplitudes)


def on_roofs(patch: Patch, blocks: Sequence[Block], boxes: Sequence[Box]) -> Patch:
    """Return a patch with whatever lies within a block lifted to its roof, or left out if that has a σ⁰ of its own."""
    positions_m = patch.positions_m.copy()
    kept = np.ones(len(positions_m), bool)
    for block, box in zip(blocks, boxes, strict=True):
        within = box.holding(positions_m)
        positions_m[within, 2] = box.top_m
        kept[within] = block.roof_sigma0_db is None
    return Patch(positions_m[kept], patch.amplitudes[kept])


def block_patch(block: Block, description: Description, box: Box) -> Patch:
    """Return the scatterers of a block's own roof and walls. There are none on a face that has no σ⁰."""
    east_m, north_m, up_m = np.diag(box.sides_m)
    feet_m = np.cumsum([-(east_m + north_m) / 2, east_m, north_m, -east_m, -north_m], axis=0)  # once round
    # Each face is a corner, its two edges, and its σ⁰.
    faces = [(feet_m[0] + up_m, np.array([east_m, north_m]), block.roof_sigma0_db)]
    faces += [(one_m, np.array([next_m - one_m, up_m]), block.wall_sigma0_db) for one_m, next_m in pairwise(feet_m)]
    positions_m: list[Floats] = [np.empty((0, 3))]
    amplitudes = [np.empty(0, np.complex64)]
    for number, (corner_m, edges_m, sigma0_db) in enumerate(faces):
        if sigma0_db is None:
            continue
        sides_m = lengths(edges_m)
        count = _count(float(sides_m.prod()), block.scatterers_per_m2, description)
        along, across, speckle = _speckle(_generator(block, block.seed, number + 1), count, sides_m)
        positions_m.append(box.to_scene(corner_m + np.column_stack([along, across]) @ edges_m))
        amplitudes.append(speckle * amplitude_ratio(sigma0_db))
    return Patch(np.concatenate(positions_m), np.concatenate(amplitudes))


def _speckle(random: np.random.Generator, count: int, sides_m: Floats) -> tuple[Floats, Floats, Complexes]:
    """Return scatterers for a rectangle of σ⁰ = 1: their places [point] as shares of each side, and their amplitudes.

    Each lies anywhere in a cell of its own. Were they to clump, the image would have more contrast than speckle has.
    """
    rows = int(np.clip(round(math.sqrt(count * sides_m[1] / sides_m[0])), 1, count))
    along, across = random.random((2, count))
    first, row = np.modf((np.arange(count) + along) * (rows / count))
    second = np.minimum((row + across) / rows, np.nextafter(1, 0))
    return first, second, math.sqrt(sides_m.prod() / count) * complex_noise(random, (count,))


def _generator(area: Area, seed: int, face: int = 0) -> np.random.Generator:
    """Return a generator that depends on the area's bounds, so that areas with one seed do not repeat one speckle."""
    bounds_m = np.array([*area.x_m, *area.y_m]) + 0.0  # adding 0 turns −0 into 0
    return np.random.default_rng([seed, face, *bounds_m.view(np.uint64).tolist()])


def _sides_m(area: Area) -> Floats:
    return np.asarray(np.ptp([area.x_m, area.y_m], axis=1))


def _ground_count(clutter: Clutter, description: Description) -> int:
    return clutter.scatterers or _count(float(_sides_m(clutter).prod()), clutter.scatterers_per_m2, description)


def _count(area_m2: float, per_m2: float | None, description: Description) -> int:
    if per_m2 is None:
        band_hz = required(description.radar.bandwidth_hz, "radar.bandwidth_hz (or scatterers_per_m2)")
        per_m2 = _SCATTERERS_A_SQUARE * (2 * band_hz / SPEED_OF_LIGHT_MPS) ** 2
    return max(1, round(area_m2 * per_m2))
