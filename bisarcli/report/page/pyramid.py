"""Fitting samples into a number of bytes: all of them in a pyramid of reduced levels, and as many as fit in full."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bisarcli.product.model import Samples
from bisarcli.report.page import tiles
from bisarcli.report.page.tiles import TILE, Store
from bisarcli.runtime.arrays import SAMPLE_BYTES, Array, Floats
from bisarcli.runtime.blocks import map_blocks, row_spans, spans

_MOST_CELLS = 16_000_000  # of the finest level, which is held in memory
_LEVELS_SHARE = 2 / 3  # of the bytes, before compression halves them
_MOST_TILE_BYTES = tiles.most_bytes((TILE, TILE), planes=3)
_AROUND_TARGET = 48  # samples on each side that are kept with a target


@dataclass(frozen=True)
class Source:
    """The samples from which tiles are made, with their carrier and the level of their lowest code."""

    samples: Samples
    carrier: Samples | None  # conjugated, so that multiplying by it takes the carrier out
    floor_db: int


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


def least_bytes(shape: tuple[int, ...]) -> int:
    """Return the room that an array needs at least: that of its coarsest level and of one tile of samples."""
    coarsest = level_steps(shape)[-1]
    return tiles.most_bytes(coarsest.shape(shape), planes=1) + _MOST_TILE_BYTES


def fitting_steps(shape: tuple[int, ...], budget: int) -> list[Step]:
    """Return the steps of the reduced levels that fit in ``budget`` bytes, finest first. The coarsest is always there.

    The levels take what the samples leave, or their own share if not all the samples fit.
    """
    steps = level_steps(shape)
    level_bytes = [tiles.most_bytes(step.shape(shape), planes=1) for step in steps]
    room = budget - tiles.most_bytes(shape, planes=2)
    if room < level_bytes[-1]:
        room = math.floor(min(_LEVELS_SHARE * budget, budget - _MOST_TILE_BYTES))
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
        for row, column in np.ndindex(tiles.tile_counts(amplitude.shape)):
            part = amplitude[Place(row, column).region]
            store.add(layer, level, row, column, tiles.pack_cells(part, floor))


def tiles_by_interest(overview: Overview, targets: Floats) -> list[Place]:
    """Return all the tiles of samples in the order in which to keep them.

    Those around the ``targets`` [target, (row, column)] come first. The brightest follow, or those nearest the middle
    if the overview has no peaks.
    """
    counts = tiles.tile_counts(overview.shape)
    rows, columns = np.indices(counts)
    if overview.peak:
        cells = overview.coarser(Step(max(overview.step.rows, TILE), max(overview.step.columns, TILE)))
        interest = cells.power[rows * TILE // cells.step.rows, columns * TILE // cells.step.columns]
    else:
        interest = -np.maximum(np.abs(rows - (counts[0] - 1) / 2), np.abs(columns - (counts[1] - 1) / 2))
    ranked = np.argsort(-interest, axis=None, kind="stable")
    rest = np.column_stack(np.unravel_index(ranked, counts))
    offsets = np.array(list(itertools.product((0, -_AROUND_TARGET, _AROUND_TARGET), repeat=2)))
    near = np.floor((offsets[:, None] + targets).reshape(-1, 2) / TILE)
    near = near[np.all((near >= 0) & (near < counts), axis=1)].astype(int)
    places = [Place(row, column) for row, column in near.tolist() + rest.tolist()]
    return list(dict.fromkeys(places))  # each only where it first comes


def store_samples(store: Store, layer: str, source: Source, order: Sequence[Place], limit: int) -> int:
    """Add tiles of samples in ``order`` while the store stays within ``limit`` bytes. Return the number of samples."""
    shape = source.samples.shape
    taken = 0
    # How well a tile compresses is known only afterwards, so each round takes those that are sure to fit.
    while batch := _sure_to_fit(shape, order[taken:], limit - store.size):
        strips = [list(places) for _, places in itertools.groupby(sorted(batch), lambda place: place.row)]
        for strip, texts in zip(strips, map_blocks(partial(_pack_strip, source), strips), strict=True):
            for place, text in zip(strip, texts, strict=True):
                store.add(layer, 0, place.row, place.column, text)
        taken += len(batch)
    return sum(math.prod(_tile_shape(shape, place)) for place in order[:taken])


def _sure_to_fit(shape: tuple[int, ...], places: Sequence[Place], room: int) -> Sequence[Place]:
    """Return as many of the first tiles as would fit in ``room`` bytes without any compression."""
    for count, place in enumerate(places):
        room -= tiles.most_bytes(_tile_shape(shape, place), planes=3)
        if room < 0:
            return places[:count]
    return places


def _tile_shape(shape: tuple[int, ...], place: Place) -> tuple[int, int]:
    return min(TILE, shape[0] - place.row * TILE), min(TILE, shape[1] - place.column * TILE)


def _pack_strip(source: Source, places: Sequence[Place]) -> list[str]:
    """Return the texts of some tiles of one row, from left to right. They are read together, a few lines at a time."""
    samples = source.samples
    top = places[0].row * TILE
    left = places[0].column * TILE
    right = (places[-1].column + 1) * TILE
    parts: list[Array] = [np.empty(_tile_shape(samples.shape, place), np.complex64) for place in places]
    for rows in spans(len(parts[0]), row_spans(TILE, samples.shape[1] * SAMPLE_BYTES)[0].stop):
        lines = samples[top + rows.start : top + rows.stop, left:right]
        for part, place in zip(parts, places, strict=True):
            start = place.column * TILE - left
            part[rows] = lines[:, start : start + TILE]
    texts = []
    for part, place in zip(parts, places, strict=True):
        carrier = None if source.carrier is None else source.carrier[place.region]
        texts.append(tiles.pack_samples(part, carrier, source.floor_db))
    return texts
