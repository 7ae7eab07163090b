"""Samples in a plain binary file, read piece by piece, and one channel of them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.formats.coding import Coding
from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import Array


@dataclass(frozen=True)
class FileArray:
    """A C-ordered array in a file, from ``offset`` on."""

    path: Path
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    offset: int = 0

    def __getitem__(self, index: Any) -> Array:
        """Return a copy of some values. The file is mapped only while they are copied, to keep memory free."""
        mapped = np.memmap(self.path, np.uint8, "r")
        return np.array(np.ndarray(self.shape, self.dtype, mapped, self.offset)[index])


def check_channel(channel: int | None, channels: int) -> None:
    """Raise unless ``channel`` is one of a file's ``channels``. None will do only if there is just one."""
    if channel is None and channels > 1:
        raise BisarError(f"it has {channels} channels. Choose one with --channel, counting from 0.")
    if not 0 <= (channel or 0) < channels:
        raise BisarError(f"it has no channel {channel}. They count from 0 to {channels - 1}; see --channels.")


@dataclass(frozen=True)
class OneChannel:
    """One channel, as float32, of codes that are stored as [..., channel, I and Q or one real value].

    The result keeps a last axis only for I and Q.
    """

    stored: Samples
    channel: int
    coding: Coding
    dtype = np.dtype(np.float32)

    @property
    def shape(self) -> tuple[int, ...]:
        """The stored shape less its axis of channels, and less its last axis too if the samples are real."""
        return self.stored.shape[:-2] + (() if self.stored.shape[-1] == 1 else (2,))

    def __getitem__(self, index: Any) -> Array:
        codes = self.stored[index][..., self.channel, :]
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is masked afterwards
            parts: Array = self.coding.decoded(codes).astype(np.float32)
        return parts[..., 0] if parts.shape[-1] == 1 else parts
