"""A pyramid of reduced levels that fits in a number of bytes, and the order in which to keep tiles of samples."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bisarcli.product.model import Samples
from bisarcli.report.page import tiles
from bisarcli.report.page.tiles import TILE, Planes, Store
from bisarcli.runtime.arrays import SAMPLE_BYTES, Array, Floats
from bisarcli.runtime.blocks import map_blocks, row_spans

_MOST_CELLS = 16_000_000  # of the finest level, which is held in memory
_LEVELS_SHARE = 2 / 3  # of the bytes, before compression halves them
_AROUND_TARGET = 48  # samples on each side that are kept with a target


class Step(NamedTuple):
    """The rows and columns of samples that one cell of a reduced level covers."""

    rows: int
    columns: int

    def shape(self, samples: tuple[int, ...]) -> tuple[int, int]:
        """Return the rows and columns of cells that cover samples of the shape ``samples``."""
        return math.ceil(samples[0] / self.rows), math.ceil(samples[1] / self.columns)


class Place(NamedTuple):
    """A tile's row and column among the tiles of one level."""

    row: int
    column: int

    @property
    def region(self) -> tuple[slice, slice]:
        """The rows and columns that the tile covers."""
        top = self.row * TILE
        left = self.column * TILE
        return slice(top, top + TILE), slice(left, left + TILE)

    def shape(self, samples: tuple[int, ...]) -> tuple[int, int]:
        """Return the tile's size in an array of the shape ``samples``, whose edges may cut it short."""
        return min(TILE, samples[0] - self.row * TILE), min(TILE, samples[1] - self.column * TILE)


def places_of(shape: tuple[int, ...]) -> list[Place]:
    """Return all the tiles of an array."""
    return [Place(row, column) for row, column in np.ndindex(tiles.tile_counts(shape))]


@dataclass(frozen=True)
class Overview:
    """One reduced level of an array. A cell has the greatest power under it if ``peak``, and else the sum."""

    shape: tuple[int, ...]  # of the samples
    step: Step
    power: Floats
    peak: bool
    greatest: float  # amplitude
    not_finite: int  # samples, which count as zeros

    def coarser(self, step: Step) -> "Overview":
        """Return the level with a longer ``step``, which must be a multiple of this one's."""
        ratio = Step(step.rows // self.step.rows, step.columns // self.step.columns)
        return replace(self, step=step, power=_pooled(self.power, ratio, self.peak))

    @property
    def amplitude(self) -> Floats:
        """The greatest or the rms amplitude under each cell, as [row, column]."""
        if self.peak:
            return np.sqrt(self.power)
        sides = zip(self.shape, self.step, strict=True)
        heights, widths = (np.diff(np.arange(0, size, step), append=size) for size, step in sides)
        return np.asarray(np.sqrt(self.power / heights[:, None] / widths))


def level_steps(shape: tuple[int, ...]) -> list[Step]:
    """Return the step of each reduced level of an array, from the finest to the first that fits in one tile.

    An axis is halved only if it is over half as long as the other, so a narrow strip keeps its width.
    """
    step = Step(1, 1)
    steps: list[Step] = []
    while not steps or max(step.shape(shape)) > TILE:
        height, width = step.shape(shape)
        rows = 2 * step.rows if 2 * height > width else step.rows
        columns = 2 * step.columns if 2 * width > height else step.columns
        step = Step(rows, columns)
        steps.append(step)
    return steps


def least_bytes(shape: tuple[int, ...], planes: Planes) -> int:
    """Return the room that an array needs at least: that of its coarsest level and of one tile of samples."""
    coarsest = level_steps(shape)[-1]
    return tiles.most_bytes(coarsest.shape(shape), planes.cell) + tiles.most_bytes((TILE, TILE), planes.most)


def fitting_steps(shape: tuple[int, ...], budget: int, layers: Sequence[Planes], target_tiles: int) -> list[Step]:
    """Return the steps of the reduced levels that fit in ``budget`` bytes, finest first. The coarsest is always there.

    The levels of all the ``layers`` take what the samples leave. If not all the samples fit, they take their own share,
    but leave room for the tiles of samples that hold a target.
    """
    steps = level_steps(shape)
    level_bytes = [sum(tiles.most_bytes(step.shape(shape), planes.cell) for planes in layers) for step in steps]
    room = budget - sum(tiles.most_bytes(shape, planes.sample) for planes in layers)
    if room < level_bytes[-1]:
        tile_bytes = sum(tiles.most_bytes((TILE, TILE), planes.most) for planes in layers)
        room = math.floor(min(_LEVELS_SHARE * budget, budget - max(target_tiles, 1) * tile_bytes))
    for first, step in enumerate(steps):
        if sum(level_bytes[first:]) <= room and math.prod(step.shape(shape)) <= _MOST_CELLS:
            return steps[first:]
    return steps[-1:]


def overview_of(samples: Samples, step: Step, peak: bool) -> Overview:
    """Return the level of ``samples`` with this ``step``, from one pass over them all."""
    power = np.zeros(step.shape(samples.shape))
    greatest = 0.0
    not_finite = 0
    # Both a block's rows and a cell's are a power of two, so one of them holds a whole number of the other.
    blocks = row_spans(samples.shape[0], samples.shape[1] * SAMPLE_BYTES)
    parts = map_blocks(partial(_block_overview, samples, step, peak), blocks, "view")
    merge = np.maximum if peak else np.add
    for rows, part in zip(blocks, parts, strict=True):
        first = rows.start // step.rows
        cells = power[first : first + len(part.power)]
        merge(cells, part.power, out=cells)
        greatest = max(greatest, part.greatest)
        not_finite += part.not_finite
    return Overview(samples.shape, step, power, peak, greatest, not_finite)


def _block_overview(samples: Samples, step: Step, peak: bool, rows: slice) -> Overview:
    amplitude = np.abs(samples[rows])
    not_finite = ~np.isfinite(amplitude)
    amplitude[not_finite] = 0
    power = _pooled(np.square(amplitude, dtype=float), step, peak)
    return Overview(amplitude.shape, step, power, peak, float(amplitude.max()), int(not_finite.sum()))


def _pooled(power: Floats, step: Step, peak: bool) -> Floats:
    """Return the greatest, or else the sum, of each ``step`` rows and columns of ``power``."""
    merge = np.maximum if peak else np.add
    for side in step:
        merged = power[::side].copy(order="K")
        for offset in range(1, min(side, len(power))):
            part = power[offset::side]
            merge(merged[: len(part)], part, out=merged[: len(part)])
        power = merged.T  # so the second round pools the columns, and turns the array back
    return power


def store_levels(store: Store, layer: str, overview: Overview, steps: Sequence[Step]) -> None:
    """Add to the store the tiles of a level for each of the ``steps``, which run from the overview's to coarser."""
    floor = tiles.floor_db(overview.greatest)
    for level, step in enumerate(steps, start=1):
        if step != overview.step:
            overview = overview.coarser(step)
        amplitude = overview.amplitude
        for place in places_of(amplitude.shape):
            store.add(layer, level, *place, tiles.pack_cells(amplitude[place.region], floor))


def means_of(samples: Samples, values_of: Callable[[Array], Floats], steps: Sequence[Step]) -> Iterator[Floats]:
    """Yield, for each of the ``steps``, the mean of the finite values in each cell, or NaN where it has none."""
    sums: Floats = np.zeros(steps[0].shape(samples.shape))
    counts: Floats = np.zeros_like(sums)
    for rows in row_spans(samples.shape[0], samples.shape[1] * SAMPLE_BYTES):
        values = values_of(samples[rows])
        known = np.isfinite(values)
        for totals, terms in ((sums, np.where(known, values, 0)), (counts, known)):
            pooled = _pooled(terms.astype(float), steps[0], peak=False)
            totals[rows.start // steps[0].rows :][: len(pooled)] += pooled
    for finer, step in itertools.pairwise([steps[0], *steps]):
        ratio = Step(step.rows // finer.rows, step.columns // finer.columns)
        sums = _pooled(sums, ratio, peak=False)
        counts = _pooled(counts, ratio, peak=False)
        yield sums / np.where(counts, counts, np.nan)


def brightness_of_tiles(overview: Overview) -> Floats:
    """Return the greatest power [row, column] in each tile of samples, as a share of the greatest of all."""
    rows, columns = np.indices(tiles.tile_counts(overview.shape))
    cells = overview.coarser(Step(max(overview.step.rows, TILE), max(overview.step.columns, TILE)))
    power = cells.power[rows * TILE // cells.step.rows, columns * TILE // cells.step.columns]
    return np.asarray(power / (power.max() or 1))


def centrality_of_tiles(shape: tuple[int, ...]) -> Floats:
    """Return a number [row, column] for each tile of an array, which falls from 0 in the middle to the edges."""
    counts = tiles.tile_counts(shape)
    rows, columns = np.indices(counts)
    return np.asarray(-np.maximum(np.abs(rows - (counts[0] - 1) / 2), np.abs(columns - (counts[1] - 1) / 2)))


def tiles_around(targets: Floats, shape: tuple[int, ...], reach: int) -> list[Place]:
    """Return the tiles that hold the ``targets`` [target, (row, column)], and then those within ``reach`` samples."""
    offsets = np.array(list(itertools.product((0, -reach, reach), repeat=2)))
    samples = np.clip(np.rint(offsets[:, None] + targets).reshape(-1, 2), 0, np.array(shape) - 1).astype(int)
    return list(dict.fromkeys(Place(row, column) for row, column in (samples // TILE).tolist()))


def tiles_in_order(interest: Floats, targets: Floats, shape: tuple[int, ...]) -> list[Place]:
    """Return all the tiles of samples in the order in which to keep them: around the targets, and then by interest."""
    rest = sorted(places_of(shape), key=lambda place: -interest[place])
    return list(dict.fromkeys(tiles_around(targets, shape, _AROUND_TARGET) + rest))  # each only where it first comes
