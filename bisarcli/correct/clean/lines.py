"""A recording as blocks of lines, and each line as short cells. Every estimator of `clean` reads it so."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bisarcli.description.schema import ChannelSwitch
from bisarcli.dsp.overflow import all_within_range, within_range
from bisarcli.geometry.switching import BLANK, channels
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import SAMPLE_BYTES, Array, Complexes, Integers, Mask
from bisarcli.runtime.blocks import spans

# The samples that share one power and one weight. The power of so much noise scatters by 1/√32, or 18 %.
CELL = 32
# A stream's line lasts about this long, so that a pulse of 100 µs leaves three quarters of it to the background.
_LINE_S = 4e-4
# Within these lengths, a line's spectrum lifts a tone by 39 to 48 dB, and a block holds at least eight lines.
_SHORTEST_LINE = 8192
_LONGEST_LINE = 65536
# The sizes of the work. A block is 4 MiB of samples, and the tone search holds up to eight arrays of that size.
_BLOCK_SAMPLES = 1 << 19
_BLOCK_COPIES = 8
_MOST_BLOCK_LINES = 256
# The excerpts' samples in all, and their number. Their mean has a standard error 63 dB under the noise.
_EXCERPT_SAMPLES = 1 << 21
_EXCERPTS = 64
# So many zeros in a row are missing samples. With one step of noise in I and in Q, a converter gives zero for 15 % of
# its samples, and eight in a row once in five million. It must be a power of two.
_MISSING_RUN = 8


@dataclass(frozen=True)
class Block:
    """A copy of some lines of a recording, each padded with zeros to a whole number of cells."""

    lines: slice
    samples: Complexes  # [line, sample], zero where missing
    missing: Mask  # [line, sample]

    @property
    def cells(self) -> Complexes:
        """A view of the samples, [line, cell, sample]."""
        return self.samples.reshape(len(self.samples), -1, CELL)

    @cached_property
    def whole(self) -> Mask:
        """Which cells [line, cell] have no sample missing."""
        eight_at_once = self.missing.reshape(len(self.samples), -1, CELL).view(np.uint64)
        return np.asarray(~eight_at_once.any(axis=2))

    def copy(self) -> "Block":
        """Return the same lines, with samples of their own."""
        return replace(self, samples=self.samples.copy())


def joined(blocks: list[Block]) -> Block:
    """Return one block with copies of all these blocks' lines, which it numbers from zero."""
    samples = np.concatenate([block.samples for block in blocks])
    missing = np.concatenate([block.missing for block in blocks])
    return Block(slice(0, len(samples)), samples, missing)


@dataclass(frozen=True)
class Lines:
    """A product as lines. Echoes have a line a pulse, and a stream is cut into equal lines wherever its pulses are."""

    product: Product

    @property
    def stream(self) -> bool:
        """Whether the product is a stream, rather than echoes that are cut into pulses."""
        return self.product.kind == "stream"

    @property
    def switch(self) -> ChannelSwitch | None:
        """The switch between two channels, if the product is a stream that has one."""
        return self.product.acquisition.recording.channel_switch if self.stream else None

    @property
    def sample_rate_hz(self) -> float:
        """The rate of the samples along a line."""
        return self.product.acquisition.timing.sample_rate_hz

    @property
    def compressed_band(self) -> float | None:
        """The band of compressed echoes, in cycles a sample. It is None for any other kind."""
        if self.product.kind != "compressed":
            return None
        return self.product.acquisition.waveform.bandwidth_hz / self.sample_rate_hz

    @cached_property
    def length(self) -> int:
        """The number of samples in a line."""
        if not self.stream:
            return self.product.data.shape[1]
        return _power_of_two_below(np.clip(_LINE_S * self.sample_rate_hz, _SHORTEST_LINE, _LONGEST_LINE))

    @property
    def count(self) -> int:
        """The number of lines. A stream may fill only a part of its last."""
        return int(self.span(slice(0, self.product.data.shape[0])).stop)

    @property
    def block_bytes(self) -> int:
        """The working memory of one block."""
        return _BLOCK_COPIES * SAMPLE_BYTES * max(_BLOCK_SAMPLES, self.length)

    def blocks(self) -> list[slice]:
        """Return the lines of each block, in order. They cover the recording."""
        return spans(self.count, _power_of_two_below(np.clip(_BLOCK_SAMPLES / self.length, 1, _MOST_BLOCK_LINES)))

    def excerpts(self) -> list[slice]:
        """Return runs of lines from all over the recording, which hold about two million samples in all."""
        wanted_lines = min(_EXCERPT_SAMPLES // self.length, self.count)
        runs = spans(self.count, max(1, wanted_lines // _EXCERPTS))
        chosen = np.unique(np.linspace(0, len(runs) - 1, _EXCERPTS).astype(int))
        return [runs[index] for index in chosen]

    def region(self, lines: slice) -> slice:
        """Return where some lines lie along the product's first axis."""
        if not self.stream:
            return lines
        return slice(lines.start * self.length, min(lines.stop * self.length, self.product.data.shape[0]))

    def span(self, region: slice) -> slice:
        """Return the lines that hold a part of the product's first axis. This undoes ``region``."""
        if not self.stream:
            return region
        return slice(region.start // self.length, -(-region.stop // self.length))

    def channels(self, lines: slice) -> Integers:
        """Return which channel of a switched stream took each sample [line, sample]: A, B or BLANK."""
        assert self.switch
        count = (lines.stop - lines.start) * self.length
        return channels(self.switch, self.sample_rate_hz, lines.start * self.length, count).reshape(-1, self.length)

    def read(self, lines: slice) -> Block:
        """Read some lines from the product."""
        return self.cut(lines, self.product.data[self.region(lines)])

    def cut(self, lines: slice, recorded: Complexes) -> Block:
        """Return the block of some lines, given the samples of their ``region`` in the product's shape.

        Masked pulses, long runs of zeros, a switch's blanks and samples that are too large or not finite are missing.
        """
        cell_count = -(-self.length // CELL)
        samples = np.zeros((lines.stop - lines.start, cell_count * CELL), np.complex64)
        self.recorded_part(samples, lines)[...] = recorded
        if not self.stream:
            samples[~self.product.pulse_ok[lines]] = 0
        zero = samples.view(np.uint64) == 0
        missing = _in_long_runs(zero.ravel()).reshape(zero.shape)
        missing[:, self.length :] = True
        if self.switch:
            missing |= zero & (self.channels(lines) == BLANK)
        if not all_within_range(samples):
            missing |= ~within_range(samples)
            samples[missing] = 0
        return Block(lines, samples, missing)

    def recorded_part(self, padded: Array, lines: slice) -> Array:
        """Return a view of a block's array [line, sample] without its padding, in the product's own shape."""
        if not self.stream:
            return padded[:, : self.length]
        region = self.region(lines)
        return padded.reshape(-1)[: region.stop - region.start]


def _power_of_two_below(size: float) -> int:
    return 1 << int(np.log2(size))


def _in_long_runs(flags: Mask) -> Mask:
    """Return which flags lie in a run of at least ``_MISSING_RUN``: an erosion and a dilation, by doubling steps."""
    if not flags.any():
        return flags
    kept = flags.copy()
    steps = 1 << np.arange(_MISSING_RUN.bit_length() - 1)
    for step in steps:
        kept[:-step] &= kept[step:]
        kept[-step:] = False
    for step in steps:
        kept[step:] |= kept[:-step]
    return kept
