"""A part of a product's samples or its spectrum, multilooked and reduced to the size of a picture."""

import math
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
_SPECTRUM_SIDE = 4096
_FREQUENCY_UNITS = {"s": "Hz", "m": "cycles/m", "Hz": "s"}
_FREQUENCY_NAMES = {
    "slow_time": "Doppler frequency",
    "azimuth_time": "Doppler frequency",
    "delay": "range frequency",
    "frequency": "delay",
}


@dataclass(frozen=True)
class Ruler:
    """Evenly spaced coordinates, with their name and unit."""

    name: str
    label: str
    unit: str
    axis: Axis

    @classmethod
    def of(cls, scale: Scale) -> "Ruler":
        """Pulses at uneven times go by their numbers."""
        first, last, count = scale.extent
        if count > 1 and np.ptp(steps := np.diff(scale.values)) > 1e-3 * steps.mean():
            return cls("pulse", "pulse", "1", Axis(0, 1, count))
        return cls(
            scale.name, scale.label, scale.unit, Axis(first, (last - first) / (count - 1) if count > 1 else 1, count)
        )

    def cut(self, span: range) -> "Ruler":
        return replace(self, axis=Axis(self.axis.first + span.start * self.axis.step, self.axis.step, len(span)))

    def boxed(self, size: int, count: int) -> "Ruler":
        """The middles of ``count`` boxes of ``size`` samples."""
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
        return cls(product.data, tuple(map(Ruler.of, product.scales)))

    @property
    def shape(self) -> tuple[int, int]:
        return self.looks.boxes(self.samples.shape)

    @property
    def cell_rulers(self) -> tuple[Ruler, ...]:
        return tuple(map(Ruler.boxed, self.rulers, (self.looks.rows, self.looks.columns), self.shape))

    def cut(self, part: tuple[range, ...]) -> "Layer":
        return replace(self, samples=Part(self.samples, part), rulers=tuple(map(Ruler.cut, self.rulers, part)))

    def middle(self, rows: int, columns: int) -> "Layer":
        """At most so many samples."""
        sides = zip(self.samples.shape, (rows, columns), strict=True)
        return self.cut(tuple(range(max(size - side, 0) // 2, min((size + side) // 2, size)) for size, side in sides))

    def cells(self, rows: slice, columns: slice) -> Array:
        """Both slices give their start and stop."""
        down = self.looks.rows
        across = self.looks.columns
        block = _finite(
            self.samples[rows.start * down : rows.stop * down, columns.start * across : columns.stop * across]
        )
        return self.looks.mean(block) if self.coherent else self.looks.power(block)

    def row_blocks(self, multiple: int = 1) -> list[slice]:
        """Rows of cells, a few megabytes at a time."""
        fitting = row_spans(self.shape[0], self.samples.shape[1] * self.looks.rows * SAMPLE_BYTES)[0].stop
        return spans(self.shape[0], multiple * max(1, fitting // multiple))


@dataclass(frozen=True)
class Raster:
    """A picture's values [row, column], each of which stands for ``pool`` rows and columns of cells."""

    values: Array
    rulers: tuple[Ruler, ...]
    pool: tuple[int, int]


def spectrum(layer: Layer, axes: tuple[int, ...]) -> Layer:
    """After an FFT along ``axes``, of up to 4096 × 4096 samples from the middle."""
    layer = layer.middle(_SPECTRUM_SIDE, _SPECTRUM_SIDE)
    part = _finite(layer.samples[...])
    rulers = list(layer.rulers)
    for axis in axes:
        ruler = rulers[axis]
        count = part.shape[axis]
        transform = scipy.fft.ifft if ruler.unit == "Hz" else scipy.fft.fft
        part = scipy.fft.fftshift(transform(part, axis=axis, norm="ortho"), axes=axis)
        label = _FREQUENCY_NAMES.get(ruler.name, f"{ruler.label} {'wavenumber' if ruler.unit == 'm' else 'frequency'}")
        step = 1 / (count * ruler.axis.step)
        unit = _FREQUENCY_UNITS.get(ruler.unit, f"cycles/{ruler.name}")
        rulers[axis] = Ruler(label, label, unit, Axis(-(count // 2) * step, step, count))
    return replace(layer, samples=part, rulers=tuple(rulers))


def reduced(layer: Layer, peak: bool) -> Raster:
    """Of the cells under a picture pixel, the greatest or the mean. A coherent layer must be small enough already."""
    height, width = (math.ceil(size / PICTURE_SIDE) for size in layer.shape)
    values = np.concatenate(
        list(map_blocks(partial(_pool, layer, peak, height, width), layer.row_blocks(height), "show"))
    )
    return Raster(values, tuple(map(Ruler.boxed, layer.cell_rulers, (height, width), values.shape)), (height, width))


def _pool(layer: Layer, peak: bool, height: int, width: int, rows: slice) -> Array:
    """A few rows at a time, since one row of the picture may stand for very many."""
    columns = slice(0, layer.shape[1])
    tall = rows.stop - rows.start
    combine = np.maximum if peak else np.add
    if layer.coherent:
        return layer.cells(rows, columns)
    down = np.arange(0, tall, height)
    across = np.arange(0, columns.stop, width)
    narrow = [
        combine.reduceat(layer.cells(slice(rows.start + some.start, rows.start + some.stop), columns), across, axis=1)
        for some in row_spans(tall, layer.samples.shape[1] * layer.looks.rows * SAMPLE_BYTES)
    ]
    block = combine.reduceat(np.concatenate(narrow), down, axis=0)
    return np.asarray(
        block if peak else block / np.outer(np.diff(down, append=tall), np.diff(across, append=columns.stop))
    )


def brightest(layer: Layer, raster: Raster) -> tuple[int, int]:
    """The row and column of the brightest cell under the picture's brightest pixel."""
    pixel = np.unravel_index(np.abs(raster.values).argmax(), raster.values.shape)
    sides = zip(pixel, raster.pool, layer.shape, strict=True)
    rows, columns = (slice(int(index) * size, min((int(index) + 1) * size, count)) for index, size, count in sides)
    row, column = divmod(int(np.abs(layer.cells(rows, columns)).argmax()), columns.stop - columns.start)
    return rows.start + row, columns.start + column


def _finite(samples: Array) -> Array:
    return np.where(np.isfinite(samples), samples, 0)
