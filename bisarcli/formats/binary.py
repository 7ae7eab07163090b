"""Samples in a plain binary file, read piece by piece: headerless I/Q, SigMF, and the body of a .npy file."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.formats.coding import Coding
from bisarcli.formats.packed import LEVELS, Unpacked, bits_of
from bisarcli.formats.reading import ReadOptions
from bisarcli.product.inputs import note_input
from bisarcli.product.model import Samples
from bisarcli.product.parts import index_parts
from bisarcli.runtime.arrays import Array


@dataclass(frozen=True)
class FileArray:
    """A C-ordered array from ``offset`` on, with ``prefix`` bytes to skip before each index of its first axis."""

    path: Path
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    offset: int = 0
    prefix: int = 0

    def __getitem__(self, index: Any) -> Array:
        """Return a copy of some values. The file is mapped only while they are copied, to keep memory free."""
        strides = [self.dtype.itemsize * math.prod(self.shape[axis + 1 :]) for axis in range(len(self.shape))]
        strides[0] += self.prefix
        mapped = np.memmap(self.path, np.uint8, "r")
        return np.array(np.ndarray(self.shape, self.dtype, mapped, self.offset + self.prefix, strides)[index])


@dataclass(frozen=True)
class BinaryLayout:
    """How a file of bare samples is laid out. Channels are interleaved sample by sample."""

    sample_type: str
    big_endian: bool = False
    real: bool = False
    header_bytes: int = 0
    line_prefix_bytes: int = 0
    channels: int = 1
    low_bits_first: bool = False  # of packed samples
    in_pairs: bool = False  # I₀ I₁ Q₀ Q₁

    @classmethod
    def of(cls, options: ReadOptions) -> "BinaryLayout":
        """Return the layout that the options of `import` give, and refuse those that do not suit the sample type."""
        assert options.sample_type
        if options.sample_order not in ("iq", "iiqq"):
            raise BisarError("--sample-order is iq or iiqq.")
        if options.big_endian and bits_of(options.sample_type) <= 8:
            raise BisarError(
                f"{options.sample_type} has no order of bytes, so --big-endian does nothing. Leave it out."
            )
        if options.low_bits_first and options.sample_type not in LEVELS:
            raise BisarError("--low-bits-first is for samples of 2 or 4 bits. Leave it out.")
        return cls(
            options.sample_type,
            options.big_endian,
            options.real,
            options.header_bytes,
            options.line_prefix_bytes,
            options.channels,
            low_bits_first=options.low_bits_first,
            in_pairs=options.sample_order == "iiqq",
        )

    def samples(self, path: Path, channel: int | None, line_samples: int | None) -> "OneChannel":
        """Return one channel of a file, as [pulse, sample] if ``line_samples`` is given, or else as [sample].

        I and Q, unless the samples are real, are a last axis.
        """
        check_channel(channel, self.channels)
        if self.line_prefix_bytes and line_samples is None:
            raise BisarError("a stream has no lines. Leave --line-prefix out.")
        packed = self.sample_type in LEVELS
        frame = (self.channels, 1 if self.real else 2)
        line = (line_samples, *frame) if line_samples else frame
        line_bits = 8 * self.line_prefix_bytes + bits_of(self.sample_type) * math.prod(line)
        if line_samples and line_bits % 8:
            raise BisarError("a pulse of packed samples must fill whole bytes. Count its padding in recording.samples.")
        body_bytes = note_input(path).stat().st_size - self.header_bytes
        count, left_bits = divmod(8 * body_bytes, line_bits)
        if count < 1 or left_bits >= 8:
            units = "pulses" if line_samples else "samples"
            raise BisarError(
                f"its {max(body_bytes, 0):,} bytes of samples are no whole number of {units} "
                f"of {line_bits / 8:,.12g} bytes. It is truncated, or --sample-type, --header or recording.samples "
                "is wrong."
            )
        dtype: np.dtype[Any]
        shape: tuple[int, ...]
        if packed:
            dtype = np.dtype(np.uint8)
            shape = (count, line_bits // 8 - self.line_prefix_bytes) if line_samples else (body_bytes,)
        else:
            dtype = np.dtype(self.sample_type).newbyteorder(">" if self.big_endian else "<")
            shape = (count, *line)
        stored: Samples = FileArray(path.absolute(), dtype, shape, self.header_bytes, self.line_prefix_bytes)
        if packed:
            stored = Unpacked(stored, (count, *line), self.sample_type, self.low_bits_first)
        if self.in_pairs:
            if self.real or math.prod(stored.shape[-3:-1]) % 2:
                raise BisarError("--sample-order iiqq takes complex samples, two at a time. Check recording.samples.")
            stored = _FromIIQQ(stored)
        return OneChannel(stored, channel or 0)


@dataclass(frozen=True)
class _FromIIQQ:
    """Values [..., sample, channel, I and Q], from a file that has two I values and then their two Q values."""

    stored: Samples

    @property
    def shape(self) -> tuple[int, ...]:
        return self.stored.shape

    def __getitem__(self, index: Any) -> Array:
        rows, *columns = index_parts(index)
        start, stop, _ = rows.indices(self.shape[0])
        first = start - start % 2  # a stream's pair may begin a sample earlier
        codes = self.stored[slice(first, stop + stop % 2)]
        ordered: Array = codes.reshape(-1, 2, 2).swapaxes(1, 2).reshape(codes.shape)
        return ordered[(slice(start - first, stop - first), *columns)]


def check_channel(channel: int | None, channels: int) -> None:
    """Raise unless ``channel`` is one of a file's ``channels``. None will do only if there is just one."""
    if channel is None and channels > 1:
        raise BisarError(f"it has {channels} channels. Choose one with --channel, counting from 0.")
    if not 0 <= (channel or 0) < channels:
        raise BisarError(f"it has no channel {channel}. They count from 0 to {channels - 1}; see --channels.")


@dataclass(frozen=True)
class OneChannel:
    """One channel, as float32, of values that are stored as [..., channel, I and Q or one real value].

    The result keeps a last axis only for I and Q. Unsigned integers are offset binary.
    """

    stored: Samples
    channel: int
    dtype = np.dtype(np.float32)

    @property
    def shape(self) -> tuple[int, ...]:
        """The stored shape less its axis of channels, and less its last axis too if the samples are real."""
        return self.stored.shape[:-2] + (() if self.stored.shape[-1] == 1 else (2,))

    def __getitem__(self, index: Any) -> Array:
        codes = self.stored[index][..., self.channel, :]
        zero = np.iinfo(codes.dtype).max / 2 if codes.dtype.kind == "u" else 0.0  # offset binary
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is masked afterwards
            parts: Array = Coding(zero).decoded(codes).astype(np.float32)
        return parts[..., 0] if parts.shape[-1] == 1 else parts
