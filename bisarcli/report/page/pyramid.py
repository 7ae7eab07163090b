"""Samples within a number of bytes: the whole of them reduced, level by level, and as many as fit one by one."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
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
    """What tiles of samples are made from."""

    samples: Samples
    carrier: Samples | None  # its conjugate, which takes it out of the samples
    floor_db: int


class Step(NamedTuple):
    """How many samples one cell of a level covers."""

    rows: int
    columns: int

    def shape(self, samples: tuple[int, ...]) -> tuple[int, int]:
        return -(-samples[0] // self.rows), -(-samples[1] // self.columns)


class Place(NamedTuple):
    """A tile's place among the tiles."""

    row: int
    column: int


@dataclass(frozen=True)
class Overview:
    """The finest reduced level. A cell has the greatest power under it if ``peak``, and else the sum."""

    shape: tuple[int, ...]  # of the samples
    step: Step
    power: Floats
    peak: bool
    greatest: float  # amplitude
    not_finite: int  # samples, which count as zeros

    def coarser(self, step: Step) -> "Overview":
        by = Step(step.rows // self.step.rows, step.columns // self.step.columns)
        return Overview(self.shape, step, _pooled(self.power, by, self.peak), self.peak, self.greatest, self.not_finite)

    @property
    def amplitude(self) -> Floats:
        if self.peak:
            return np.sqrt(self.power)
        sides = zip(self.shape, self.step, strict=True)
        down, across = (np.diff(np.arange(0, size, step), append=size) for size, step in sides)
        return np.asarray(np.sqrt(self.power / down[:, None] / across))


def every_step(shape: tuple[int, ...]) -> list[Step]:
    """From the finest to one that fits a tile. The longer axis is halved first, so a narrow strip keeps its width."""
    steps = [Step(1, 1)]
    while len(steps) == 1 or max(steps[-1].shape(shape)) > TILE:
        sizes = steps[-1].shape(shape)
        steps.append(Step(*(step * (1 + (2 * size > max(sizes))) for step, size in zip(steps[-1], sizes, strict=True))))
    return steps[1:]


def least_bytes(shape: tuple[int, ...]) -> int:
    """Room for the coarsest level and one tile of samples."""
    return tiles.most_bytes(every_step(shape)[-1].shape(shape), 1) + _MOST_TILE_BYTES


def fitting_steps(shape: tuple[int, ...], budget: int) -> list[Step]:
    """The levels take what the samples leave, or their own share if not all the samples fit."""
    steps = every_step(shape)
    costs = np.cumsum([tiles.most_bytes(step.shape(shape), 1) for step in reversed(steps)])[::-1]
    spare = budget - tiles.most_bytes(shape, 2)
    room = spare if spare >= costs[-1] else min(_LEVELS_SHARE * budget, budget - _MOST_TILE_BYTES)
    fitting = zip(steps, costs, strict=True)
    return [step for step, cost in fitting if cost <= room and math.prod(step.shape(shape)) <= _MOST_CELLS] or steps[
        -1:
    ]


def survey(samples: Samples, step: Step, peak: bool) -> Overview:
    """One pass over all the samples."""
    power = np.zeros(step.shape(samples.shape))
    greatest = 0.0
    not_finite = 0
    # Both a block's rows and a cell's are a power of two, so one of them holds a whole number of the other.
    blocks = row_spans(samples.shape[0], samples.shape[1] * SAMPLE_BYTES)
    for rows, part in zip(blocks, map_blocks(partial(_survey, samples, step, peak), blocks, "view"), strict=True):
        cells = power[rows.start // step.rows :][: len(part.power)]
        (np.maximum if peak else np.add)(cells, part.power, out=cells)
        greatest = max(greatest, part.greatest)
        not_finite = not_finite + part.not_finite
    return Overview(samples.shape, step, power, peak, greatest, not_finite)


def _survey(samples: Samples, step: Step, peak: bool, rows: slice) -> Overview:
    amplitude = np.abs(samples[rows])
    spoilt = ~np.isfinite(amplitude)
    amplitude[spoilt] = 0
    power = _pooled(np.square(amplitude, dtype=float), step, peak)
    return Overview(amplitude.shape, step, power, peak, float(amplitude.max()), int(spoilt.sum()))


def _pooled(power: Floats, step: Step, peak: bool) -> Floats:
    merge = np.maximum if peak else np.add
    for side in step:
        merged = power[::side].copy(order="K")
        for offset in range(1, min(side, len(power))):
            part = power[offset::side]
            merge(merged[: len(part)], part, out=merged[: len(part)])
        power = merged.T
    return power


def store_levels(store: Store, layer: str, overview: Overview, steps: Sequence[Step]) -> None:
    floor = tiles.floor_db(overview.greatest)
    for level, step in enumerate(steps, start=1):
        overview = overview.coarser(step) if step != overview.step else overview
        amplitude = overview.amplitude
        for row, column in np.ndindex(tiles.tile_counts(amplitude.shape)):
            part = amplitude[row * TILE :][:TILE, column * TILE :][:, :TILE]
            store.add(layer, level, row, column, tiles.pack_cells(part, floor))


def tiles_by_interest(overview: Overview, targets: Floats) -> list[Place]:
    """Those around the targets [target, (row, column)], then the brightest; or the middle, if there are no peaks."""
    counts = tiles.tile_counts(overview.shape)
    rows, columns = np.indices(counts)
    interest = -np.maximum(np.abs(rows - (counts[0] - 1) / 2), np.abs(columns - (counts[1] - 1) / 2))
    if overview.peak:
        cells = overview.coarser(Step(*(max(side, TILE) for side in overview.step)))
        interest = cells.power[rows * TILE // cells.step.rows, columns * TILE // cells.step.columns]
    offsets = np.array(list(itertools.product((0, -_AROUND_TARGET, _AROUND_TARGET), repeat=2)))
    near = np.floor((offsets[:, None] + targets).reshape(-1, 2) / TILE)
    near = near[np.all((near >= 0) & (near < counts), axis=1)].astype(int)
    rest = np.column_stack(np.unravel_index(np.argsort(-interest, axis=None, kind="stable"), counts))
    return list(dict.fromkeys(Place(*place) for place in [*near.tolist(), *rest.tolist()]))


def store_samples(store: Store, layer: str, source: Source, order: Sequence[Place], limit: int) -> int:
    """Add tiles in that order until the store has ``limit`` bytes, and return how many samples they hold."""
    shape = source.samples.shape
    taken = 0
    held = 0
    while taken < len(order):
        # How well a tile compresses is known only afterwards, so each round takes those that are sure to fit.
        costs = (tiles.most_bytes(_tile_shape(shape, place), planes=3) for place in order[taken:])
        room = limit - store.size
        count = sum(1 for _ in itertools.takewhile(room.__ge__, itertools.accumulate(costs)))
        if not count:
            break
        batch = sorted(order[taken : taken + count])
        strips = [list(places) for _, places in itertools.groupby(batch, lambda place: place.row)]
        for strip, texts in zip(strips, map_blocks(partial(_pack_strip, source), strips), strict=True):
            for place, text in zip(strip, texts, strict=True):
                store.add(layer, 0, *place, text)
        taken = taken + count
        held = held + sum(math.prod(_tile_shape(shape, place)) for place in batch)
    return held


def _tile_shape(shape: tuple[int, ...], place: Place) -> tuple[int, int]:
    return min(TILE, shape[0] - place.row * TILE), min(TILE, shape[1] - place.column * TILE)


def _pack_strip(source: Source, places: Sequence[Place]) -> list[str]:
    """Tiles of one row, from left to right. They are read together, a few lines at a time."""
    samples = source.samples
    top = places[0].row * TILE
    left = places[0].column * TILE
    right = (places[-1].column + 1) * TILE
    parts: list[Array] = [np.empty(_tile_shape(samples.shape, place), np.complex64) for place in places]
    for rows in spans(len(parts[0]), row_spans(TILE, samples.shape[1] * SAMPLE_BYTES)[0].stop):
        lines = samples[top + rows.start : top + rows.stop, left:right]
        for part, place in zip(parts, places, strict=True):
            part[rows] = lines[:, place.column * TILE - left :][:, :TILE]
    regions = (tuple(slice(index * TILE, (index + 1) * TILE) for index in place) for place in places)
    carriers = (None if source.carrier is None else source.carrier[region] for region in regions)
    return [tiles.pack_samples(part, carrier, source.floor_db) for part, carrier in zip(parts, carriers, strict=True)]
