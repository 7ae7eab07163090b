"""The shadow and layover mask of a ground image, from a terrain model."""

import math
from dataclasses import dataclass
from enum import IntFlag
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import RECEIVER, TRANSMITTER, lengths, unit
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.geometry.layover import Contours
from bisarcli.geometry.resolution import GAUSS_POINTS
from bisarcli.geometry.surface import Surface
from bisarcli.geometry.terrain import Terrain, TerrainModel
from bisarcli.geometry.visibility import visible_over_terrain
from bisarcli.product.model import Product
from bisarcli.product.stages import ON_THE_GROUND
from bisarcli.runtime.arrays import Array, Floats, Integers, Mask
from bisarcli.runtime.blocks import map_blocks, spans
from bisarcli.runtime.resources import require_memory

_SPARE_NODES = 400  # of a given model, round the image: 200 of its pixels, or 6 km of a model of 30 m
_TRIES_A_NODE = 4  # at least, along each axis. Lines of sight are followed only to half a node.
_ON_THE_TERRAIN_NODES = 0.01  # a pixel that is nearer to the terrain than this is its own ground
_TRIED_EVERY_RAD = math.radians(5)  # of a line of sight's turn
_TURN_SHARES = np.linspace(0, 1, 17)  # of an exposure, between which that turn is summed
_EARLY_AND_LATE = 0.5 + GAUSS_POINTS  # these two stand for a whole exposure
_BLOCK_POINTS = 32_768


class Flag(IntFlag):
    """What may be wrong with a pixel's ground. A pixel's code is the sum of its flags."""

    TRANSMITTER_SHADOW = 1
    RECEIVER_SHADOW = 2
    LAYOVER = 4
    UNLIT = 8


class Legend(NamedTuple):
    """What pictures call a pixel's code, and its colour as bytes."""

    name: str
    rgb: tuple[int, int, int]


_LEGENDS = {  # in Okabe and Ito's colours, which the colour-blind can tell apart
    0: Legend("clear", (255, 255, 255)),
    1: Legend("transmitter's shadow", (86, 180, 233)),
    2: Legend("receiver's shadow", (0, 158, 115)),
    3: Legend("both shadows", (0, 70, 200)),
    4: Legend("layover", (230, 159, 0)),
    8: Legend("unlit", (128, 128, 128)),
}


def legend_of(code: int) -> Legend:
    """Return the name and the colour of a pixel's code."""
    return _LEGENDS.get(code, Legend("layover in shadow", (204, 121, 167)))


@dataclass(frozen=True)
class ShadowMask:
    """The codes [y, x] of a grid's pixels, as bytes. Each property is a boolean array [y, x]."""

    grid: Grid
    codes: Array

    def _has(self, flag: Flag) -> Mask:
        return np.asarray(self.codes & flag.value != 0)

    @property
    def transmitter_shadow(self) -> Mask:
        """Where the terrain hides the ground from the transmitter."""
        return self._has(Flag.TRANSMITTER_SHADOW)

    @property
    def receiver_shadow(self) -> Mask:
        """Where the terrain hides the ground from the receiver."""
        return self._has(Flag.RECEIVER_SHADOW)

    @property
    def layover(self) -> Mask:
        """Where several pieces of ground have the pixel's delay and Doppler frequency."""
        return self._has(Flag.LAYOVER)

    @property
    def unlit(self) -> Mask:
        """Where no recorded pulse lights the pixel, or no ground has its delay and Doppler frequency."""
        return self._has(Flag.UNLIT)


def shadow_mask(image: Product, *, terrain: TerrainModel | None = None, height_m: float | None = None) -> ShadowMask:
    """Return each platform's shadow and the pair's layover, on the pixels of a ground image, interferogram or map.

    The result has the boolean arrays [y, x] ``transmitter_shadow``, ``receiver_shadow``, ``layover`` and ``unlit``, and
    their sum ``codes``, in which they count 1, 2, 4 and 8. Without a ``terrain``, the one that the image was focused on
    serves. No sample is read.
    """
    image.require_kind("a shadow mask", *ON_THE_GROUND)
    return mask_on(image.grid, image, terrain, height_m)


def mask_on(grid: Grid, image: Product, model: TerrainModel | None, height_m: float | None) -> ShadowMask:
    """Return an image's ``shadow_mask`` on any grid of its surface, such as that of its looks or of a picture."""
    require_memory(2 * math.prod(grid.shape), "a mask of this image", "Crop it, or give --looks.")
    terrain = _terrain(image, model, height_m)
    x, columns = _thinned(grid.x, terrain.lattice.x)
    y, rows = _thinned(grid.y, terrain.lattice.y)
    masker = _Masker(image.acquisition, image.surface, Contours(terrain), Grid(x, y))
    blocks = spans(y.count, max(_BLOCK_POINTS // x.count, 1))
    codes = np.concatenate(list(map_blocks(masker.codes, blocks, "mask")))
    return ShadowMask(grid, codes[np.ix_(rows, columns)])


def _terrain(image: Product, model: TerrainModel | None, height_m: float | None) -> Terrain:
    """Return the ground under and round an image, with the height that is added to it."""
    surface = image.surface
    if height_m is None:
        height_m = surface.height_m if surface.terrain else 0.0
    terrain = surface.terrain
    if model:
        terrain = model.under(image.grid, image.acquisition.description.origin, height_m != 0, _SPARE_NODES)
    if terrain is None:
        raise BisarError("it was not focused on a terrain model, which a mask needs. Give one as --terrain.")
    lift = Surface(height_m)  # which refuses a number that is no height
    return Terrain(terrain.lattice, terrain.heights_m + lift.height_m)


def _thinned(axis: Axis, nodes: Axis) -> tuple[Axis, Integers]:
    """Return as much of an axis as a terrain's nodes can tell apart, and the index in that of each of its pixels."""
    stride = max(int(nodes.step / _TRIES_A_NODE / axis.step), 1)
    nearest = (np.arange(axis.count) + stride // 2) // stride
    return Axis(axis.first, stride * axis.step, int(nearest[-1]) + 1), nearest


@dataclass(frozen=True)
class _Masker:
    acquisition: Acquisition
    surface: Surface
    contours: Contours
    grid: Grid

    @cached_property
    def _tolerance_m(self) -> float:
        lattice = self.contours.terrain.lattice
        return _ON_THE_TERRAIN_NODES * min(lattice.x.step, lattice.y.step)

    def codes(self, rows: slice) -> Array:
        """Return the codes [row, column] of some rows of the grid."""
        pixels_m = self.surface.points(self.grid.x.values(), self.grid.y.values(rows)[:, None])
        runs = np.stack(self.acquisition.illumination.lit_pulses(pixels_m), axis=-1)
        lit = runs[..., 1] > runs[..., 0]
        codes = np.full(lit.shape, Flag.UNLIT, np.uint8)
        if lit.any():
            codes[lit] = self._of_lit(pixels_m[lit], runs[lit])
        return codes

    def _of_lit(self, pixels_m: Floats, runs: Integers) -> Integers:
        """Return the codes [point] of pixels [point, xyz], each of which is lit by a run [point, (first, stop)]."""
        stations = self.acquisition.platforms.stations[_pulses(runs, _EARLY_AND_LATE)]
        displaced = np.abs(self.contours.clearances_m(pixels_m)) > self._tolerance_m
        ground_m = pixels_m.copy()
        ground_m[displaced] = self.contours.ground_m(stations[displaced], pixels_m[displaced])
        found = np.isfinite(ground_m[:, 0])
        ground_m[~found] = pixels_m[~found]
        ground_m[:, 2] -= self.contours.clearances_m(ground_m)

        layover = self.contours.laid_over(stations, ground_m)
        transmitter = self._hidden(ground_m, runs, TRANSMITTER)
        receiver = self._hidden(ground_m, runs, RECEIVER) if self.acquisition.description.receiver else transmitter
        shadows = transmitter * Flag.TRANSMITTER_SHADOW.value + receiver * Flag.RECEIVER_SHADOW.value
        shadows[displaced & layover] = 0  # none of that pixel's pieces of ground is its own
        return np.where(found, shadows + layover * Flag.LAYOVER.value, Flag.UNLIT.value)

    def _hidden(self, ground_m: Floats, runs: Integers, platform: slice) -> Mask:
        """Return whether the terrain hides each of its points [point, xyz] from a platform for most of its run."""
        track_m = self.acquisition.platforms.stations.table[:, platform]
        middle = len(runs) // 2
        sights = unit(track_m[_pulses(runs[middle], _TURN_SHARES)] - ground_m[middle])
        turn_rad = lengths(np.diff(sights, axis=0)).sum()
        tries = 2 * int(turn_rad / _TRIED_EVERY_RAD / 2) + 1  # odd, so there is no tie
        seen = np.zeros(len(runs), int)
        for pulses in _pulses(runs, (np.arange(tries) + 0.5) / tries).T:
            seen += visible_over_terrain(self.contours.terrain, ground_m, track_m[pulses])
        return seen < tries / 2


def _pulses(runs: Integers, shares: Floats) -> Integers:
    """Return the pulses [..., share] at shares, from 0 to 1, of the runs [..., (first, stop)]."""
    return np.rint(runs[..., :1] + (runs[..., 1:] - runs[..., :1] - 1) * shares).astype(int)
