"""The level of a field: the mean power in a rectangle of a ground image, with its speckle and its uncertainty.

See Oliver and Quegan, "Understanding Synthetic Aperture Radar Images" (1998).
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from bisarcli.analysis.points.local_geometry import LocalGeometry
from bisarcli.description.schema import Area
from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.geometry.grid import Axis
from bisarcli.product.model import Product, Samples
from bisarcli.product.parts import Part
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats
from bisarcli.runtime.blocks import map_blocks, row_spans

DB_PER_SHARE = 10 / math.log(10)  # what a small share of a power is in dB
_CORRELATED_CELLS = 16  # beyond which unweighted speckle has under 1 % of its correlation, along each ridge
_MOST_LAGS = 200  # each way along an axis. A finer grid's lags are thinned


def summarise_areas(image: Product, areas: Sequence[Area]) -> dict[str, Any]:
    """Return the report that ``bisar measure --area --json`` prints: the figures of each area of a ground image."""
    image = image.expect("measure --area", "ground_image")
    return {"targets": [], "skipped": [], "areas": [_measure_area(image, area) for area in areas]}


def _measure_area(image: Product, area: Area) -> dict[str, Any]:
    """Return the figures of the pixels within an area, without the masked ones. They are read a block at a time."""
    rows, columns = (_within(axis, ends_m) for axis, ends_m in ((image.grid.y, area.y_m), (image.grid.x, area.x_m)))
    refusal = BisarError(
        f"the area {area.x_m[0]:g}:{area.x_m[1]:g},{area.y_m[0]:g}:{area.y_m[1]:g} holds fewer than two pixels with a "
        f"signal. Choose one within the grid {image.grid}, where `bisar show` shows ground."
    )
    if not (rows and columns):
        raise refusal
    part = Part(image.data, (rows, columns))
    blocks = row_spans(len(rows), 4 * len(columns) * SAMPLE_BYTES)
    count, total, squares = np.sum(list(map_blocks(partial(_moments, part), blocks)), axis=0).tolist()
    if count < 2:
        raise refusal
    mean = total / count
    contrast = max(squares / count / mean**2 - 1, 0.0)  # the variance over the squared mean
    samples = max(count / _pixels_a_sample(image, rows, columns), 1.0)
    return {
        "x_m": image.grid.x.at(np.array([columns[0], columns[-1]])).tolist(),
        "y_m": image.grid.y.at(np.array([rows[0], rows[-1]])).tolist(),
        "unit": image.unit,
        "mean_db": 10 * math.log10(mean),
        "uncertainty_db": DB_PER_SHARE * math.sqrt(contrast / samples),
        "equivalent_looks": 1 / contrast if contrast else None,
        "independent_samples": samples,
        "pixels": int(count),
        "masked_pixels": len(rows) * len(columns) - int(count),
    }


def _within(axis: Axis, ends_m: tuple[float, float]) -> range:
    """Return the indices of an axis's pixels between two ends, which count to within rounding."""
    first, last = axis.index(np.array(ends_m))
    return range(max(math.ceil(first - 1e-6), 0), min(math.floor(last + 1e-6) + 1, axis.count))


def _moments(samples: Samples, rows: slice) -> Floats:
    """Return the number of pixels with a signal in some rows, the sum of their powers, and that of the squares."""
    power = np.square(np.abs(samples[rows]), dtype=float)
    power = power[np.isfinite(power) & (power > 0)]
    return np.array([len(power), power.sum(), power @ power])


def _pixels_a_sample(image: Product, rows: range, columns: range) -> float:
    """Return how many pixels in a rectangle make one independent sample of speckle.

    It is the sum, over the lags between two pixels, of the correlation of their powers. That is the squared transform
    of the squared windows, along each ridge of the response in the rectangle's middle.
    """
    middle_m = image.frame.points_under(np.array([np.mean([span[0], span[-1]]) for span in (rows, columns)]))
    geometry = LocalGeometry.at(image, middle_m)
    if geometry is None:
        return 1.0
    sizes = np.array([len(rows), len(columns)])
    reach = np.minimum(_CORRELATED_CELLS * np.abs(geometry.cells).sum(axis=0), sizes - 1).astype(int)
    steps = reach // _MOST_LAGS + 1
    axes = [step * np.arange(-(most // step), most // step + 1) for most, step in zip(reach, steps, strict=True)]
    lags = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    cells = np.abs(geometry.in_cells(lags))
    correlation = _correlation(image.acquisition.waveform.range_window, cells[..., 0])
    correlation *= _correlation(image.azimuth_window, cells[..., 1])
    pairs = np.prod(1 - np.abs(lags) / sizes, axis=-1)  # the share of the pixels that have a partner at each lag
    return float(np.sum(pairs * correlation) * steps.prod())


def _correlation(window: Window, cells: Floats) -> Floats:
    """Return the correlation [...] of speckle's power between places that lie some cells [...] apart along a ridge."""
    spectrum = np.abs(np.fft.rfft(window.sampled(128) ** 2, 128 * 32)[: 32 * _CORRELATED_CELLS]) ** 2
    return np.asarray(np.interp(32 * cells, np.arange(len(spectrum)), spectrum / spectrum[0], right=0))
