"""WAV files of I and Q, as SDR programs write them: RIFF or RF64, with one data chunk or many."""

import logging
import math
import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.formats.binary import OneChannel, check_channel
from bisarcli.formats.spool import given_name
from bisarcli.product.inputs import open_input, own_reader
from bisarcli.product.parts import index_parts
from bisarcli.runtime.arrays import Array, Integers

log = logging.getLogger(__name__)

_FORMS = (b"RIFF", b"RF64", b"BW64")
_PCM = 1
_FLOAT = 3
_EXTENSIBLE = 0xFFFE
_VALUE_BYTES = {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}
_NO_SIZE = 0xFFFFFFFF  # RF64 keeps the size in its ds64 chunk, and a program that wrote to a pipe never knew it
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_CHUNK_HEAD = struct.Struct("<4sI")
_ZERO_OF_8_BITS = 128


def is_wav(path: Path) -> bool:
    """Return whether a file begins with the signature of a RIFF, RF64 or BW64 WAV file."""
    if not path.is_file():
        return False
    with own_reader(path) as file:
        head = file.read(12)
    return head[:4] in _FORMS and head[8:] == b"WAVE"


@dataclass(frozen=True)
class Wav:
    """Where and how a WAV file stores its samples.

    A frame is one value of each of the file's ``tracks``, and two tracks are the I and Q of one channel.
    """

    path: Path
    rate_hz: int  # frames a second
    tracks: int
    value_bytes: int
    floating: bool
    offsets: Integers  # where each data chunk begins in the file
    bounds: Integers  # the bytes of samples before each data chunk, and then in all

    def samples(self, channel: int | None, line_samples: int | None, real: bool) -> OneChannel:
        """Return one channel, as [pulse, sample] if ``line_samples`` is given, or else as [sample].

        I and Q, unless the samples are ``real``, are a last axis.
        """
        parts = 1 if real else 2
        if self.tracks % parts:
            raise BisarError(f"its tracks ({self.tracks}) are not pairs of I and Q. For real samples give --real.")
        check_channel(channel, self.tracks // parts)
        frames = int(self.bounds[-1]) // (self.tracks * self.value_bytes)
        count, left = divmod(frames, line_samples or 1)
        if not frames:
            raise BisarError("it holds no samples. Record or copy it again.")
        if left:
            raise BisarError(f"its {frames:,} samples are no whole number of pulses. Correct recording.samples.")
        channels = self.tracks // parts
        shape = (count, line_samples, channels, parts) if line_samples else (count, channels, parts)
        return OneChannel(_Values(self, shape), channel or 0)

    def values(self, first: int, stop: int) -> Array:
        """Return the values from ``first`` up to ``stop``, counted through all tracks and chunks.

        Integers are not scaled.
        """
        raw = self._bytes(first * self.value_bytes, stop * self.value_bytes)
        if self.value_bytes == 1:
            return raw.astype(np.int16) - _ZERO_OF_8_BITS
        if self.value_bytes == 3:
            widened = np.zeros((stop - first, 4), np.uint8)
            widened[:, 1:] = raw.reshape(-1, 3)
            return np.asarray(widened.view("<i4")[:, 0] >> 8)
        return raw.view(f"<{'f' if self.floating else 'i'}{self.value_bytes}")

    def _bytes(self, first: int, stop: int) -> Array:
        raw = np.empty(stop - first, np.uint8)
        at = first
        with own_reader(self.path) as file:
            while at < stop:
                chunk = np.searchsorted(self.bounds, at, "right") - 1
                end = min(stop, int(self.bounds[chunk + 1]))
                file.seek(self.offsets[chunk] + at - self.bounds[chunk])
                if file.readinto(raw[at - first : end - first].data) < end - at:
                    raise BisarError(f"{self.path}: it was cut short while it was read. Import it again.")
                at = end
        return raw


@dataclass(frozen=True)
class _Values:
    wav: Wav
    shape: tuple[int, ...]

    def __getitem__(self, index: Any) -> Array:
        rows, *rest = index_parts(index)
        start, stop, _ = rows.indices(self.shape[0])
        row = math.prod(self.shape[1:])
        return self.wav.values(start * row, max(start, stop) * row).reshape(-1, *self.shape[1:])[:, *rest]


@dataclass
class _Chunks:
    format: bytes = b""
    offsets: list[int] = field(default_factory=list)  # of the data chunks
    sizes: list[int] = field(default_factory=list)


def read_wav(path: Path) -> Wav:
    """Read a WAV file's header, and find its chunks of samples."""
    with open_input(path) as file:
        chunks = _chunks(file, path)
    if len(chunks.format) < 16 or not chunks.sizes:
        raise BisarError("it lacks its fmt or data chunk. Copy it again, or give --sample-type and --header.")
    code, tracks, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", chunks.format)
    if code == _EXTENSIBLE:
        code = int.from_bytes(chunks.format[24:26], "little")
    value_bytes = math.ceil(bits / 8)
    if not tracks or value_bytes not in _VALUE_BYTES.get(code, ()):
        raise BisarError(
            f"its encoding (format {code}, {tracks} tracks of {bits} bits) cannot be read. Save it as PCM or float."
        )
    bounds = np.cumsum([0, *chunks.sizes])
    return Wav(path.absolute(), rate_hz, tracks, value_bytes, code == _FLOAT, np.array(chunks.offsets), bounds)


def _chunks(file: IO[bytes], path: Path) -> _Chunks:
    """Find a file's format and data chunks. A data chunk's size is trusted if the file's end or a chunk follows it."""
    found = _Chunks()
    length = path.stat().st_size
    at = 12
    long_size = _NO_SIZE
    while at + _CHUNK_HEAD.size <= length:
        file.seek(at)
        name, size = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
        at += _CHUNK_HEAD.size
        if name == b"fmt ":
            found.format = file.read(min(size, 40))
        elif name == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], "little")
        elif name == b"data":
            size = long_size if size == _NO_SIZE else size
            if not _ends_a_chunk(file, at + size, size % 2, length):
                if len(found.sizes) > 0 and at + size < length:
                    raise BisarError(f"it is damaged after byte {at + size:,}. Copy it again, or cut it there.")
                if given_name(path) == str(path):  # what writes to a pipe cannot go back to put the size in
                    log.warning(f"{path}: its header gives a wrong size, so all up to its end is read as samples.")
                size = length - at
            found.offsets.append(at)
            found.sizes.append(size)
        at += size + size % 2
    return found


def _ends_a_chunk(file: IO[bytes], end: int, padding: int, length: int) -> bool:
    """Return whether the byte ``end`` is followed by the file's end, or by what looks like another chunk."""
    if end + padding + _CHUNK_HEAD.size > length:
        return end <= length
    file.seek(end + padding)
    name, size = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
    return name in (b"data", b"kiwi") or bool(_CHUNK_NAME.fullmatch(name) and end + _CHUNK_HEAD.size + size <= length)
