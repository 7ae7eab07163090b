"""Sharing a page's bytes among its sheets. All those on one grid hold the same tiles, so that they can be compared."""

import itertools
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from bisarcli.errors import BisarError, about
from bisarcli.product.model import Samples
from bisarcli.report.page import pyramid, tiles
from bisarcli.report.page.pyramid import Place, Step
from bisarcli.report.page.sheet import Sheet
from bisarcli.report.page.sources import Levels, Source
from bisarcli.report.page.tiles import TILE, Store
from bisarcli.runtime.arrays import SAMPLE_BYTES, Array, Floats
from bisarcli.runtime.blocks import map_blocks, row_spans, spans
from bisarcli.runtime.resources import format_bytes


def add_samples(sheets: Sequence[Sheet], store: Store, most_bytes: int, fixed_bytes: int) -> None:
    """Give each layer an equal share of the bytes, smallest grid first, so that what it leaves goes to the larger."""
    grids: dict[str, list[Sheet]] = {}
    for sheet in sorted(sheets, key=lambda sheet: math.prod(sheet.shape)):
        grids.setdefault(sheet.contents["grid"], []).append(sheet)
    waiting = sum(len(sheet.sources) for sheet in sheets)
    least_bytes = max(pyramid.least_bytes(sheet.shape, source.planes) for sheet in sheets for source in sheet.sources)
    needed_bytes = fixed_bytes + store.size + waiting * least_bytes
    if needed_bytes > most_bytes:
        raise BisarError(
            f"this page does not fit in {format_bytes(most_bytes)}, since the plotting library and the smallest "
            f"pictures need more. Give --max-size {math.ceil(needed_bytes / 1e6)}MB or more."
        )
    for together in grids.values():
        layers = sum(len(sheet.sources) for sheet in together)
        spare_bytes = most_bytes - fixed_bytes - store.size
        with about(", ".join(sheet.name for sheet in together)):
            _add_grid(together, store, spare_bytes * layers // waiting)
        waiting -= layers


def _add_grid(sheets: Sequence[Sheet], store: Store, most_bytes: int) -> None:
    """Add the reduced levels of the sheets on one grid, and as many samples as fit, in at most ``most_bytes``."""
    shape = sheets[0].shape
    sources = [source for sheet in sheets for source in sheet.sources]
    limit = store.size + most_bytes
    targets = np.concatenate([sheet.target_places for sheet in sheets])
    target_tiles = len(pyramid.tiles_around(targets, shape, reach=0))
    steps = pyramid.fitting_steps(shape, most_bytes, [source.planes for source in sources], target_tiles)
    interest = np.max([source.store_levels(store, steps) for source in sources], axis=0)
    held = _store_samples(store, sources, pyramid.tiles_in_order(interest, targets, shape), limit)
    images = [source for source in sources if isinstance(source, Levels)]
    where = "in the brightest places" if any(image.peak for image in images) else "in the middle"
    if len(targets):
        where = f"around the targets and {where}"
    for sheet in sheets:
        sheet.note_what_is_held([Step(1, 1), *steps], held, where)
    if len(images) > 1 and sheets[0].held_share < 1:
        _add_differences(images)


def _store_samples(store: Store, sources: Sequence[Source], order: Sequence[Place], limit: int) -> Sequence[Place]:
    """Add every source's tiles of samples in ``order``, while the store stays within ``limit`` bytes. Return those."""
    taken = 0
    # How well a tile compresses is known only afterwards. So each round takes those that are sure to fit, or tries one.
    while taken < len(order):
        batch = _sure_to_fit(sources, order[taken:], limit - store.size) or [order[taken]]
        strips = [list(places) for _, places in itertools.groupby(sorted(batch), lambda place: place.row)]
        packed = Store()
        for source in sources:
            for strip, texts in zip(strips, map_blocks(partial(_pack_strip, source), strips), strict=True):
                for place, text in zip(strip, texts, strict=True):
                    packed.add(source.layer["id"], 0, *place, text)
        if store.size + packed.size > limit:
            break
        store.extend(packed)
        taken += len(batch)
    return order[:taken]


def _sure_to_fit(sources: Sequence[Source], places: Sequence[Place], room: int) -> Sequence[Place]:
    """Return as many of the first tiles as would fit in ``room`` bytes without any compression."""
    for count, place in enumerate(places):
        room -= sum(tiles.most_bytes(place.shape(source.samples.shape), source.planes.most) for source in sources)
        if room < 0:
            return places[:count]
    return places


def _pack_strip(source: Source, places: Sequence[Place]) -> list[str]:
    """Return the texts of some tiles of one row, from left to right. They are read together, a few lines at a time."""
    samples = source.samples
    top = places[0].row * TILE
    left = places[0].column * TILE
    right = (places[-1].column + 1) * TILE
    parts: list[Array] = [np.empty(place.shape(samples.shape), np.complex64) for place in places]
    for rows in spans(len(parts[0]), row_spans(TILE, samples.shape[1] * SAMPLE_BYTES)[0].stop):
        lines = samples[top + rows.start : top + rows.stop, left:right]
        for part, place in zip(parts, places, strict=True):
            start = place.column * TILE - left
            part[rows] = lines[:, start : start + TILE]
    return [source.pack(part, place) for part, place in zip(parts, places, strict=True)]


def _add_differences(images: Sequence[Levels]) -> None:
    """Give each layer the energy of its difference from each other one, over that one's, since the page cannot tell."""
    height, width = images[0].samples.shape
    blocks = row_spans(height, 2 * width * SAMPLE_BYTES * len(images))
    products = np.sum(list(map_blocks(partial(_products, [image.samples for image in images]), blocks, "view")), axis=0)
    energies = np.diag(products)
    residues = np.maximum(energies[:, None] + energies - 2 * products, 0)
    for image, own_residues in zip(images, residues, strict=True):
        image.layer["differences"] = {
            other.layer["id"]: float(residue / energy)
            for other, residue, energy in zip(images, own_residues, energies, strict=True)
            if energy
        }


def _products(arrays: Sequence[Samples], rows: slice) -> Floats:
    """Return Re Σ a · conj(b) over some rows, for each pair [a, b] of the arrays. What is not finite counts as zero."""
    samples = np.array([array[rows] for array in arrays], complex).reshape(len(arrays), -1)
    samples[~np.isfinite(samples)] = 0
    parts = samples.view(float)
    return np.asarray(parts @ parts.T)
