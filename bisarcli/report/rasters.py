"""A part of a product's samples or its spectrum, multilooked and reduced to the size of a picture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.fft

from bisarcli.dsp.looks import Looks
from bisarcli.geometry.grid import Axis
from bisarcli.product.model import Product, Samples, Scale
from bisarcli.product.parts import Part
from bisarcli.runtime.arrays import SAMPLE_BYTES, Array
from bisarcli.runtime.blocks import map_blocks, row_spans, spans

PICTURE_SIDE = 640  # fewer than the axes have pixels, so that drawing drops no point target
SPECTRAL_AXES = {"spectrum": (0, 1), "doppler": (0,)}  # the axes that each of these views transforms
_SPECTRUM_SIDE = 4096
_FREQUENCY_UNITS = {"s": "Hz", "m": "cycles/m", "Hz": "s"}
# Along these axes the samples keep a Doppler centroid or a spatial carrier, which may be far above their rate.
_WITH_A_CARRIER = ("slow_time", "azimuth_time", "pulse", "x", "y")
_FREQUENCY_NAMES = {
    "slow_time": "Doppler frequency",
    "azimuth_time": "Doppler frequency",
    "delay": "range frequency",
    "frequency": "delay",
}


@dataclass(frozen=True)
class Ruler:
    """One axis of a picture: evenly spaced coordinates, with their name, label and unit."""

    name: str
    label: str
    unit: str
    axis: Axis
    folded: bool = False  # whether a true frequency may lie whole periods beyond the axis

    @classmethod
    def of(cls, scale: Scale) -> "Ruler":
        """Return the ruler of a product's scale. Pulses at uneven times go by their numbers."""
        first, last, count = scale.extent
        if count <= 1:
            return cls(scale.name, scale.label, scale.unit, Axis(first, 1, count))
        steps = np.diff(scale.values)
        if np.ptp(steps) > 1e-3 * steps.mean():
            return cls("pulse", "pulse", "1", Axis(0, 1, count))
        return cls(scale.name, scale.label, scale.unit, Axis(first, (last - first) / (count - 1), count))

    def cut(self, span: range) -> "Ruler":
        """Return the ruler of the samples in ``span``."""
        return replace(self, axis=Axis(self.axis.first + span.start * self.axis.step, self.axis.step, len(span)))

    def spanning(self, rulers: Sequence["Ruler"]) -> "Ruler":
        """Return a ruler like this one, whose cells reach from the first edge of any of the ``rulers`` to the last."""
        start = min(ruler.axis.first - ruler.axis.step / 2 for ruler in rulers)
        end = max(ruler.axis.last + ruler.axis.step / 2 for ruler in rulers)
        step = (end - start) / self.axis.count
        return replace(self, axis=Axis(start + step / 2, step, self.axis.count))

    def boxed(self, size: int, count: int) -> "Ruler":
        """Return the ruler of the middles of ``count`` boxes of ``size`` samples each."""
        return replace(self, axis=Axis(self.axis.first + (size - 1) / 2 * self.axis.step, size * self.axis.step, count))


@dataclass(frozen=True)
class Layer:
    """Complex samples [row, column] that are to be drawn, one cell for each box of looks.

    A cell holds the mean power; or, if it is ``coherent``, the mean of the samples.
    """

    samples: Samples
    rulers: tuple[Ruler, ...]  # of the samples' rows and columns
    looks: Looks = Looks()  # noqa: RUF009
    coherent: bool = False

    @classmethod
    def of(cls, product: Product) -> "Layer":
        """Return all of a product's samples, with one look to a cell."""
        return cls(product.data, tuple(map(Ruler.of, product.scales)))

    @property
    def shape(self) -> tuple[int, int]:
        """The number of cells, as (rows, columns)."""
        return self.looks.boxes(self.samples.shape)

    @property
    def cell_rulers(self) -> tuple[Ruler, ...]:
        """The coordinates of the cells' rows and columns."""
        rows, columns = self.shape
        return self.rulers[0].boxed(self.looks.rows, rows), self.rulers[1].boxed(self.looks.columns, columns)

    def cut(self, part: tuple[range, ...]) -> "Layer":
        """Return the layer of a span of the samples' rows and a span of their columns. It reads nothing."""
        rulers = tuple(ruler.cut(span) for ruler, span in zip(self.rulers, part, strict=True))
        return replace(self, samples=Part(self.samples, part), rulers=rulers)

    def middle(self, rows: int, columns: int) -> "Layer":
        """Return the layer of at most so many rows and columns of samples, from the middle."""
        height, width = self.samples.shape
        return self.cut((_middle_span(height, rows), _middle_span(width, columns)))

    def cells(self, rows: slice, columns: slice) -> Array:
        """Return the values of some cells as [row, column]. Both slices must give their start and stop.

        Samples that are not finite count as zeros.
        """
        sample_rows = slice(rows.start * self.looks.rows, rows.stop * self.looks.rows)
        sample_columns = slice(columns.start * self.looks.columns, columns.stop * self.looks.columns)
        block = _finite(self.samples[sample_rows, sample_columns])
        return self.looks.mean(block) if self.coherent else self.looks.power(block)

    def row_blocks(self, multiple: int = 1) -> list[slice]:
        """Return spans of the cells' rows, each of a few megabytes and, but for the last, a ``multiple`` of rows."""
        fitting = row_spans(self.shape[0], self.samples.shape[1] * self.looks.rows * SAMPLE_BYTES)[0].stop
        return spans(self.shape[0], multiple * max(1, fitting // multiple))


@dataclass(frozen=True)
class Raster:
    """A picture's values [row, column], each of which stands for ``pool`` rows and columns of cells."""

    values: Array
    rulers: tuple[Ruler, ...]
    pool: tuple[int, int]


def spectrum(layer: Layer, axes: tuple[int, ...]) -> Layer:
    """Return a layer's unitary FFT along ``axes``, centred on zero, from its middle 4096 × 4096 samples at most."""
    layer = layer.middle(_SPECTRUM_SIDE, _SPECTRUM_SIDE)
    part = _finite(layer.samples[...])
    rulers = list(layer.rulers)
    for axis in axes:
        ruler = rulers[axis]
        count = part.shape[axis]
        transform = scipy.fft.ifft if ruler.unit == "Hz" else scipy.fft.fft
        part = scipy.fft.fftshift(transform(part, axis=axis, norm="ortho"), axes=axis)
        quantity = "wavenumber" if ruler.unit == "m" else "frequency"
        label = _FREQUENCY_NAMES.get(ruler.name, f"{ruler.label} {quantity}")
        step = 1 / (count * ruler.axis.step)
        unit = _FREQUENCY_UNITS.get(ruler.unit, f"cycles/{ruler.name}")
        folded = ruler.name in _WITH_A_CARRIER
        frequencies = Axis(-(count // 2) * step, step, count)
        rulers[axis] = Ruler(label, f"{label}, folded" if folded else label, unit, frequencies, folded)
    return replace(layer, samples=part, rulers=tuple(rulers))


def reduced(layer: Layer, peak: bool) -> Raster:
    """Return a layer with at most ``PICTURE_SIDE`` values a side: the greatest of each pool if ``peak``, else the mean.

    A coherent layer must be small enough already.
    """
    height, width = (math.ceil(size / PICTURE_SIDE) for size in layer.shape)
    blocks = map_blocks(partial(_pool, layer, peak, height, width), layer.row_blocks(height), "show")
    values = np.concatenate(list(blocks))
    rows, columns = layer.cell_rulers
    rulers = (rows.boxed(height, values.shape[0]), columns.boxed(width, values.shape[1]))
    return Raster(values, rulers, (height, width))


def _pool(layer: Layer, peak: bool, height: int, width: int, rows: slice) -> Array:
    """Return the greatest or the mean of each ``height`` × ``width`` cells within ``rows``."""
    columns = slice(0, layer.shape[1])
    if layer.coherent:
        return layer.cells(rows, columns)
    combine = np.maximum if peak else np.add
    count = rows.stop - rows.start
    row_starts = np.arange(0, count, height)
    column_starts = np.arange(0, columns.stop, width)
    # The columns are pooled a few rows at a time, since one row of the picture may stand for very many.
    narrowed = []
    for some in row_spans(count, layer.samples.shape[1] * layer.looks.rows * SAMPLE_BYTES):
        cells = layer.cells(slice(rows.start + some.start, rows.start + some.stop), columns)
        narrowed.append(combine.reduceat(cells, column_starts, axis=1))
    pooled = combine.reduceat(np.concatenate(narrowed), row_starts, axis=0)
    if peak:
        return np.asarray(pooled)
    sizes = np.outer(np.diff(row_starts, append=count), np.diff(column_starts, append=columns.stop))
    return np.asarray(pooled / sizes)


def brightest(layer: Layer, raster: Raster) -> tuple[int, int]:
    """Return the row and column of the layer's brightest cell under the raster's brightest pixel."""
    height, width = raster.pool
    pixel_row, pixel_column = _argmax(raster.values)
    top = pixel_row * height
    left = pixel_column * width
    rows = slice(top, min(top + height, layer.shape[0]))
    columns = slice(left, min(left + width, layer.shape[1]))
    row, column = _argmax(layer.cells(rows, columns))
    return top + row, left + column


def _argmax(values: Array) -> tuple[int, int]:
    row, column = np.unravel_index(np.abs(values).argmax(), values.shape)
    return int(row), int(column)


def _middle_span(size: int, most: int) -> range:
    return range(max(size - most, 0) // 2, min((size + most) // 2, size))


def _finite(samples: Array) -> Array:
    return np.where(np.isfinite(samples), samples, 0)
