"""What GNU Radio's File Meta Sink writes: segments of samples, each after a header that is a serialised dictionary.

The keys and the tags are those of its file_meta_sink_impl.cc and pmt_serialize.cc.
"""

import struct
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.formats.packed import LEVELS
from bisarcli.formats.reading import ReadOptions
from bisarcli.formats.sigmf.files import ByteRange, SigmfRecording
from bisarcli.formats.sigmf.metadata import Metadata
from bisarcli.formats.spool import given_name
from bisarcli.product.inputs import open_input

_FIXED_BYTES = 160  # hold a header's standard keys, which take 149. The writer's own may follow
_ENTRIES = (b"\x09\x07\x02", b"\x07\x07\x02")  # a dictionary (or in older files a pair), a pair, and its key's symbol
_VALUES = {0x00: "", 0x01: "", 0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0C: ">5xQxd"}  # the last is rx_time's tuple
_TRUE = 0x00
_TYPES = {0: "int8", 1: "int16", 2: "int32", 5: "float32", 6: "float64"}
_KEYS = {"strt", "bytes", "cplx", "type", "size", "rx_time", "rx_rate"}
_FASTEST_HZ = 1e10  # keeps every place within 64 bits
_CLOCK_SET_S = 1e8  # a leap of years is the first time tag, where the sink had counted from 0 until it came
_OPTIONS = {"sample_type", "header_bytes", "channels", "channel", "real", "intermediate_frequency_hz", "conjugate"}


@dataclass(frozen=True)
class Segment:
    """What one header says of the samples after it."""

    header_bytes: int
    size: int  # in bytes
    sample_type: str | None
    is_complex: bool
    rate_hz: float
    whole_s: int  # this and the next add up to the time of its first sample
    fraction_s: float


def _header(file: IO[bytes], at: int) -> Segment | None:
    """Return the header that begins at byte ``at``, or None if none does."""
    file.seek(at)
    head = file.read(_FIXED_BYTES)
    values: dict[str, Any] = {}
    try:
        while head.startswith(_ENTRIES):
            key_end = 5 + int.from_bytes(head[3:5])
            tag = head[key_end]
            start = key_end + 1
            values[head[5:key_end].decode()] = struct.unpack_from(_VALUES[tag], head, start) or (tag == _TRUE,)
            head = head[start + struct.calcsize(_VALUES[tag]) :]
        if not values.keys() >= _KEYS:
            return None
        first = {key: value[0] for key, value in values.items()}
        whole_s, fraction_s = values["rx_time"]
        sizes = int(first["strt"]), int(first["bytes"])
    except (KeyError, IndexError, ValueError, OverflowError, struct.error):
        return None
    if sizes[0] < 1 or sizes[1] < 0 or not (0 <= first["rx_rate"] < _FASTEST_HZ and np.isfinite(fraction_s)):
        return None
    return Segment(*sizes, _TYPES.get(first["type"]), bool(first["cplx"]), first["rx_rate"], whole_s, fraction_s)


def is_gnu_radio(path: Path, options: ReadOptions) -> bool:
    """Return whether a file begins with GNU Radio's header, and the options do not lay it out in some other way."""
    with open_input(path) as file:
        first = _header(file, 0)
    if first is None:
        return False
    laid_out = options.header_bytes not in (0, first.header_bytes) or not options.given().keys() <= _OPTIONS
    return not (options.sample_type and laid_out)


def read_segments(path: Path) -> list[Segment]:
    """Return a file's segments. The last runs to the file's end, since its size is written only as the sink closes."""
    length = path.stat().st_size
    segments: list[Segment] = []
    at = 0
    with open_input(path) as file:
        while at < length and (segment := _header(file, at)) and at + segment.header_bytes <= length:
            at += segment.header_bytes
            size = segment.size if segment.size or _header(file, at) else length - at
            segments.append(replace(segment, size=min(size, length - at)))
            at += size
    if length - at > _FIXED_BYTES or not any(segment.size for segment in segments):
        raise BisarError(f"GNU Radio's headers lead to no samples after byte {at:,}. Copy it again, or cut it there.")
    if len({segment.rate_hz for segment in segments if segment.size}) > 1:
        raise BisarError("its sample rate changes between segments. Record each rate in a file of its own.")
    return segments


def as_recording(path: Path, segments: list[Segment], options: ReadOptions, timed: bool) -> SigmfRecording:
    """Return a file as the SigMF recording that has a capture for each of its segments.

    If they are ``timed``, each is put where its time says, so that what an overflow lost leaves a gap.
    """
    dtype = _value_type(segments[0], options)
    frame_bytes = dtype.itemsize * (options.channels or 1) * (1 if options.real else 2)
    if any(segment.size % frame_bytes for segment in segments[:-1]):
        raise BisarError("its segments hold no whole number of samples. Correct --sample-type, --channels or --real.")
    counts = [segment.size // frame_bytes for segment in segments]
    starts = np.cumsum([0, *counts]).tolist()
    places = _places(segments, counts) if timed else starts
    captures = [
        {"core:sample_start": start, "core:global_index": place, "core:header_bytes": segment.header_bytes}
        for segment, start, place in zip(segments, starts, places, strict=False)
    ]
    datatype = f"{'r' if options.real else 'c'}{dtype.kind}{8 * dtype.itemsize}_le"
    fields = {"core:datatype": datatype, "core:num_channels": options.channels or 1}
    metadata = Metadata.model_validate({"global": fields, "captures": captures})
    size = sum(segment.header_bytes for segment in segments) + starts[-1] * frame_bytes
    return SigmfRecording(given_name(path), metadata, ByteRange(path.absolute(), 0, size))


def _value_type(first: Segment, options: ReadOptions) -> np.dtype[Any]:
    """Return the type of one real value. --sample-type wins, since a header repeats whatever its sink was told."""
    sample_type = options.sample_type or first.sample_type
    if sample_type is None or sample_type in LEVELS:
        raise BisarError("its samples are of no type that is read from GNU Radio's files. Give --sample-type.")
    if options.sample_type is None and first.is_complex and options.real:
        raise BisarError("its header calls the samples complex. Leave --real out.")
    if options.sample_type is None and not first.is_complex and not options.real:
        raise BisarError(
            f"its header calls the samples real. Give --real, or --sample-type {sample_type} if they are I then Q."
        )
    return np.dtype(sample_type)


def _places(segments: list[Segment], counts: list[int]) -> list[int]:
    """Return the index that each segment's first sample has by its time.

    The sink leaves the time as it was where another tag starts a segment, so an early time means nothing.
    """
    places = []
    stop = 0
    anchor = segments[0]
    anchor_place = 0
    for segment, count in zip(segments, counts, strict=True):
        elapsed_s = (segment.whole_s - anchor.whole_s) + (segment.fraction_s - anchor.fraction_s)
        if not abs(elapsed_s) < _CLOCK_SET_S or not stop:
            anchor = segment
            anchor_place = stop
            elapsed_s = 0.0
        places.append(max(anchor_place + round(elapsed_s * segment.rate_hz), stop))
        stop = places[-1] + count
    return places
