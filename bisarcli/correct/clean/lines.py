"""A recording as lines of short cells, and the weights that let an estimator look between its pulses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.description.schema import ChannelSwitch
from bisarcli.geometry.switching import BLANK, channels
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Array, Complexes, Floats, Integers, Mask
from bisarcli.runtime.blocks import spans

CELL = 32  # samples that share one power and one weight
_LINE_S, _LINE_SAMPLES = 4e-4, (8192, 65536)  # a stream's line outlasts a pulse several times
_BLOCK_SAMPLES = 1 << 19
_MISSING_RUN = 8  # fewer zeros in a row may be a coarse converter's true values
_FLOOR_RANK = 0.25  # pulses may fill all but this share of a line
_DYNAMIC_RANGE = 1e-9  # the lowest floor, against the brightest cell; only noise-free data reach it
_NOISE_SPREAD = 2.0  # a cell of noise seldom passes this many times the floor


@dataclass(frozen=True)
class Block:
    """Some lines. ``samples`` [line, sample] is a copy, with zeros where ``missing`` and up to a whole cell."""

    lines: slice
    samples: Complexes
    missing: Mask

    @property
    def cells(self) -> Complexes:
        """A view, [line, cell, sample]."""
        return self.samples.reshape(len(self.samples), -1, CELL)

    @cached_property
    def whole(self) -> Mask:
        """[line, cell]: those with no sample missing."""
        return np.asarray(~self.missing.reshape(len(self.samples), -1, CELL).view(np.uint64).any(axis=2))


@dataclass(frozen=True)
class Lines:
    """Echoes have a line a pulse. A stream is cut into lines of equal length, wherever its pulses are."""

    product: Product

    @property
    def stream(self) -> bool:
        return self.product.kind == "stream"

    @property
    def switch(self) -> ChannelSwitch | None:
        return self.product.acquisition.recording.channel_switch if self.stream else None

    @property
    def sample_rate_hz(self) -> float:
        return self.product.acquisition.timing.sample_rate_hz

    @cached_property
    def length(self) -> int:
        if not self.stream:
            return self.product.data.shape[1]
        return 1 << int(np.log2(np.clip(_LINE_S * self.sample_rate_hz, *_LINE_SAMPLES)))

    @property
    def count(self) -> int:
        return -(-self.product.data.shape[0] // self.length) if self.stream else self.product.data.shape[0]

    @property
    def block_bytes(self) -> int:
        """The working memory of one block."""
        return 64 * max(_BLOCK_SAMPLES, self.length)

    def blocks(self) -> list[slice]:
        return spans(self.count, 1 << int(np.log2(np.clip(_BLOCK_SAMPLES / self.length, 1, 256))))

    def excerpts(self, most: int = 64) -> list[slice]:
        """Runs of lines from all over the recording, about two million samples in all."""
        runs = spans(self.count, max(1, min(4 * _BLOCK_SAMPLES // self.length, self.count) // most))
        return [runs[at] for at in np.unique(np.linspace(0, len(runs) - 1, most).astype(int))]

    def region(self, lines: slice) -> slice:
        """Where lines lie along the product's first axis."""
        if not self.stream:
            return lines
        return slice(lines.start * self.length, min(lines.stop * self.length, self.product.data.shape[0]))

    def channels(self, lines: slice) -> Integers:
        """[line, sample]: A, B or BLANK, for a switched stream."""
        assert self.switch
        count = (lines.stop - lines.start) * self.length
        return channels(self.switch, self.sample_rate_hz, lines.start * self.length, count).reshape(-1, self.length)

    def read(self, lines: slice) -> Block:
        return self.cut(lines, self.product.data[self.region(lines)])

    def cut(self, lines: slice, recorded: Complexes) -> Block:
        """The block of the samples that were recorded in some lines."""
        samples = np.zeros((lines.stop - lines.start, -(-self.length // CELL) * CELL), np.complex64)
        self.recorded_part(samples, lines)[...] = recorded
        if not self.stream:
            samples[~self.product.pulse_ok[lines]] = 0
        zero = samples.view(np.uint64) == 0
        missing = _long_runs(zero.ravel()).reshape(zero.shape)
        missing[:, self.length :] = True
        if self.switch:
            missing |= zero & (self.channels(lines) == BLANK)
        if not np.isfinite(samples.view(np.float32)).all():
            missing |= ~np.isfinite(samples)
            samples[missing] = 0
        return Block(lines, samples, missing)

    def recorded_part(self, padded: Array, lines: slice) -> Array:
        """A view of a block's array, in the product's own shape."""
        region = self.region(lines)
        return padded.reshape(-1)[: region.stop - region.start] if self.stream else padded[:, : self.length]


def _long_runs(flags: Mask) -> Mask:
    if not flags.any():
        return flags
    starts = flags.copy()
    steps = 1 << np.arange(_MISSING_RUN.bit_length() - 1)
    for step in steps:
        starts[:-step] &= starts[step:]
        starts[-step:] = False
    for step in steps:
        starts[step:] |= starts[:-step]
    return starts


def cell_power(cells: Complexes) -> Floats:
    """The mean power along the last axis."""
    parts = cells.view(np.float32)
    return np.asarray(np.einsum("...i,...i->...", parts, parts) / cells.shape[-1])


def floor_power(power: Floats, whole: Mask) -> Floats:
    """[line, 1]: the power between a line's pulses, from that of its cells. It is infinite for an empty line."""
    ranks = (_FLOOR_RANK * whole.sum(axis=1, keepdims=True)).astype(int)
    floor = np.take_along_axis(np.sort(np.where(whole, power, np.inf), axis=1), ranks, axis=1)
    return np.asarray(np.maximum(floor, _DYNAMIC_RANGE * power.max() + np.finfo(np.float32).tiny ** 0.8))


def widened(power: Floats) -> Floats:
    """Each cell's power, or its neighbour's along the line if that is higher."""
    wide = power.copy()
    np.maximum(wide[:, 1:], power[:, :-1], out=wide[:, 1:])
    np.maximum(wide[:, :-1], power[:, 1:], out=wide[:, :-1])
    return wide


def quiet_weights(cells: Complexes, whole: Mask) -> Floats:
    """[line, cell]: one over the variance of a sample. It is even over noise, and next to nothing in a pulse."""
    power = cell_power(cells)
    return np.asarray(whole / np.maximum(widened(power), _NOISE_SPREAD * floor_power(power, whole)))


def relative(weights: Floats) -> Floats:
    """Weights with each line's highest at one."""
    return np.asarray(weights / np.maximum(weights.max(axis=1, keepdims=True), np.finfo(np.float32).tiny))


def pooled(weights: Floats) -> Floats:
    """Weights for one estimate from many lines: a bright line counts for less, and a silent one for no more."""
    highest = weights.max(axis=1, keepdims=True)
    return np.asarray(weights / np.maximum(highest, np.median(highest[highest > 0]) if highest.any() else 1))


def standard_error(parts: Array, weights: Floats) -> float:
    """The uncertainty of the weighted mean of estimates that should agree, from how far they do."""
    shares = weights / weights.sum()
    spread = float((shares**2).sum())
    if spread > 1 / 3:  # too few of them count
        return np.inf
    return float(np.sqrt((shares * np.abs(parts - (shares * parts).sum()) ** 2).sum() * spread / (1 - spread)))


def decibels(power: float) -> float:
    return float(10 * np.log10(max(power, 1e-30)))
