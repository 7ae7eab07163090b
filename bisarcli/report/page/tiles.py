"""Levels, values and phases as compressed tiles of text, which a page unpacks only when it shows them."""

import base64
import math
import zlib
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bisarcli.runtime.arrays import Array

TILE = 128  # rows and columns
CODES_PER_DB = 256
CODES_PER_TURN = 65_536
# These two codes stand for no level.
ZERO = 0
NOT_FINITE = 65_535
CARRIER_BIAS = 128  # keeps the high byte of a small difference at zero, whatever its sign
_SPAN_DB = 255  # from a layer's floor up to its peak
_COARSE_CODES = 32  # reduced cells are kept to an eighth of a decibel, so that they compress
_WRAPPING_BYTES = 160  # a tile's element, and zlib's header
_BYTES_PER_CODE = 2.01  # with what zlib adds to bytes that it cannot compress
_BASE64 = 4 / 3


class Planes(NamedTuple):
    """How many 16-bit codes a layer takes for a reduced cell, for a sample as a rule, and for a sample at most."""

    cell: int
    sample: int
    most: int


def floor_db(peak_amplitude: float) -> int:
    """Return the level in dB for which code 0 stands, in a layer with this peak amplitude."""
    return math.ceil(20 * math.log10(peak_amplitude or 1)) - _SPAN_DB


def _level_codes(amplitude: Array, floor: int, step: int) -> Array:
    """Return the 16-bit codes of amplitudes' levels above ``floor`` dB, rounded to a multiple of ``step`` codes."""
    with np.errstate(divide="ignore", invalid="ignore"):
        codes = step * np.rint((20 * np.log10(amplitude, dtype=float) - floor) * (CODES_PER_DB / step))
    codes = np.where(amplitude == 0, ZERO, np.clip(codes, ZERO + 1, NOT_FINITE - 1))
    return np.where(np.isfinite(amplitude), codes, NOT_FINITE).astype(np.uint16)


def _packed(*planes: Array) -> str:
    """Return planes of 16-bit codes as compressed text. The high and the low bytes go apart, which packs better."""
    parts = [part.astype(np.uint8).tobytes() for plane in planes for part in (plane >> 8, plane & 255)]
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    blocks = [compressor.compress(part) + compressor.flush(zlib.Z_BLOCK) for part in parts]
    return base64.b64encode(b"".join(blocks) + compressor.flush()).decode()


def pack_cells(amplitude: Array, floor: int) -> str:
    """Return the text of a tile of reduced cells, which have amplitudes [row, column] but no phase."""
    return _packed(_level_codes(amplitude, floor, _COARSE_CODES))


def _phase_codes(samples: Array) -> Array:
    turns = np.nan_to_num(np.angle(samples)).astype(float) / (2 * np.pi)
    return np.asarray(np.rint(turns * CODES_PER_TURN) % CODES_PER_TURN, np.uint16)


def pack_samples(samples: Array, carrier: Array | None, floor: int) -> str:
    """Return the text of a tile of samples: their levels, their phases, and the carrier's phases if there is one.

    The carrier is smooth, so each row keeps its second differences, which are nearly constant.
    """
    planes = [_level_codes(np.abs(samples), floor, 1), _phase_codes(samples)]
    if carrier is not None:
        padded = np.pad(_phase_codes(carrier), ((0, 0), (2, 0)))
        planes.append(np.diff(padded, 2) + np.uint16(CARRIER_BIAS))
    return _packed(*planes)


def pack_values(values: Array, samples: Array | None = None) -> str:
    """Return the text of a tile of values as the two halves of float32, with the phases of any ``samples``."""
    bits = np.where(np.isfinite(values), values, np.nan).astype(np.float32).view(np.uint32)
    planes = [(bits >> 16).astype(np.uint16), bits.astype(np.uint16)]
    if samples is not None:
        planes.append(_phase_codes(samples))
    return _packed(*planes)


def tile_counts(shape: tuple[int, ...]) -> tuple[int, int]:
    """Return how many rows and columns of tiles cover an array of this shape."""
    return math.ceil(shape[0] / TILE), math.ceil(shape[1] / TILE)


def most_bytes(shape: tuple[int, ...], planes: int) -> int:
    """Return what an array's tiles would add to a page if their ``planes`` of codes did not compress at all."""
    text_bytes = math.ceil(_BYTES_PER_CODE * planes * math.prod(shape) * _BASE64)
    return text_bytes + math.prod(tile_counts(shape)) * _WRAPPING_BYTES


@dataclass
class Store:
    """The tiles of a page, as elements that a browser keeps without reading them."""

    elements: list[str] = field(default_factory=list)
    size: int = 0  # in bytes

    def add(self, layer: str, level: int, row: int, column: int, text: str) -> None:
        """Add the packed ``text`` of one tile of a layer. Level 0 is the samples themselves, and higher is coarser."""
        self.elements.append(f'<script type="text/plain" id="{layer}-{level}-{row}-{column}">{text}</script>\n')
        self.size += len(self.elements[-1])

    def extend(self, other: "Store") -> None:
        """Add all the tiles of another store."""
        self.elements += other.elements
        self.size += other.size
