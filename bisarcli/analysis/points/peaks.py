"""Finding the bright points of an image."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats
from bisarcli.runtime.blocks import map_blocks, row_spans

_MOST_CANDIDATES = 4000


def local_maxima(image: Samples) -> Iterator[tuple[Floats, float]]:
    """(row, column) and amplitude of the pixels that outshine their eight neighbours, brightest first."""
    rows = row_spans(image.shape[0], image.shape[1] * SAMPLE_BYTES)
    found = np.concatenate(list(map_blocks(partial(_maxima_in, image), rows)))
    for row, column, amplitude in found[np.argsort(-found[:, 2])[:_MOST_CANDIDATES]]:
        yield np.array([row, column]), float(amplitude)


def _maxima_in(image: Samples, rows: slice) -> Floats:
    low = max(rows.start - 1, 0)
    high = min(rows.stop + 1, image.shape[0])
    amplitude = np.nan_to_num(np.abs(image[low:high]), posinf=0)
    amplitude = np.pad(amplitude, ((low - rows.start + 1, rows.stop + 1 - high), (1, 1)))
    down = np.maximum(np.maximum(amplitude[:-2], amplitude[2:]), amplitude[1:-1])
    around = np.maximum(np.maximum(down[:, :-2], down[:, 2:]), down[:, 1:-1])
    row, column = np.nonzero((amplitude[1:-1, 1:-1] == around) & (around > 0))
    best = np.argsort(-around[row, column])[:_MOST_CANDIDATES]
    return np.column_stack([row + rows.start, column, around[row, column]])[best]


def brightest_near(image: Samples, centre: Floats, cells: Floats, radius: float) -> Floats | None:
    """The brightest pixel within ``radius`` cells of ``centre`` along both ridges; None if all are zero."""
    reach = radius * np.abs(cells).sum(axis=0) + 1
    low = np.clip(np.floor(centre - reach), 0, None).astype(int)
    high = np.minimum(np.ceil(centre + reach) + 1, image.shape).astype(int)
    amplitude = np.nan_to_num(np.abs(image[low[0] : high[0], low[1] : high[1]]), posinf=0)
    indices = np.moveaxis(np.indices(amplitude.shape), 0, -1) + low.astype(float)
    offsets = indices - centre
    near = (np.abs(offsets @ np.linalg.inv(cells)).max(axis=-1) <= radius) | (np.abs(offsets).max(axis=-1) <= 0.5)
    amplitude = amplitude * near
    return np.asarray(indices.reshape(-1, 2)[amplitude.argmax()]) if amplitude.any() else None


def sidelobe_bound(offset_cells: Floats) -> float:
    """The highest that a point's own sidelobes reach at an offset, with room for some defocus."""
    return float(np.prod(np.minimum(1, 2 / (np.pi * np.maximum(np.abs(offset_cells), 1e-9)))))
