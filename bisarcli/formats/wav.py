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
from bisarcli.formats.coding import Coding
from bisarcli.formats.inspection import excerpts
from bisarcli.formats.segments import Rows, Segments
from bisarcli.formats.spool import given_name
from bisarcli.product.inputs import open_input, own_reader
from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import Array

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

    segments: Segments  # the data chunks
    rate_hz: int  # frames a second
    tracks: int
    slot_bytes: int  # what one value takes up
    value_bytes: int  # what it fills of that
    floating: bool

    def stored(self, line_samples: int | None, real: bool) -> Samples:
        """Return the codes [pulse, sample, channel, I and Q or one ``real`` value].

        Without ``line_samples`` they are a stream, and have no axis of pulses.
        """
        parts = 1 if real else 2
        if self.tracks % parts:
            raise BisarError(f"its tracks ({self.tracks}) are not pairs of I and Q. For real samples give --real.")
        frames = self.segments.size // (self.tracks * self.slot_bytes)
        count, left = divmod(frames, line_samples or 1)
        if not frames:
            raise BisarError("it holds no samples. Record or copy it again.")
        if left:
            raise BisarError(f"its {frames:,} samples are no whole number of pulses. Correct recording.samples.")
        channels = self.tracks // parts
        shape = (count, line_samples, channels, parts) if line_samples else (count, channels, parts)
        if self.slot_bytes == 3:
            return _Widened(Rows(self.segments, np.dtype(np.uint8), (*shape, 3)))
        kind = "f" if self.floating else "u" if self.slot_bytes == 1 else "i"
        return Rows(self.segments, np.dtype(f"<{kind}{self.slot_bytes}"), shape)

    def coding(self, stored: Samples) -> Coding:
        """Return what the header declares of the `stored` codes, whose values are then in counts.

        The standard puts a value in the high bytes of a wider slot, with zeros below it, and ALSA in the low bytes.
        """
        if self.floating:
            return Coding()
        if self.slot_bytes == 1:
            return Coding(zero=_ZERO_OF_8_BITS)
        step = 256 ** (self.slot_bytes - self.value_bytes)
        if step > 1 and not (excerpts(stored, Coding()) % step).any():
            return Coding(scale=1 / step, kind="i", bits=8 * self.slot_bytes)
        return Coding(kind="i", bits=8 * self.value_bytes)


@dataclass(frozen=True)
class _Widened:
    """Values of three bytes, which are the last axis of ``stored``, in the low bytes of int32."""

    stored: Samples

    @property
    def shape(self) -> tuple[int, ...]:
        return self.stored.shape[:-1]

    def __getitem__(self, index: Any) -> Array:
        raw = self.stored[index]
        widened = np.zeros((*raw.shape[:-1], 4), np.uint8)
        widened[..., :3] = raw
        return widened.view("<i4")[..., 0]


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
    code, tracks, rate_hz, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", chunks.format)
    if code == _EXTENSIBLE:
        code = int.from_bytes(chunks.format[24:26], "little")
    value_bytes = math.ceil(bits / 8)
    if not tracks or value_bytes not in _VALUE_BYTES.get(code, ()):
        raise BisarError(
            f"its encoding (format {code}, {tracks} tracks of {bits} bits) cannot be read. Save it as PCM or float."
        )
    # The block alignment is a frame's size. Careless writers put less there, or what could be no frame.
    slots = {size * tracks: size for size in _VALUE_BYTES[code] if size >= value_bytes}
    segments = Segments.of(path, chunks.offsets, chunks.sizes)
    return Wav(segments, rate_hz, tracks, slots.get(frame_bytes, value_bytes), value_bytes, code == _FLOAT)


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
