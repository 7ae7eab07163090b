"""Files of bare samples: the one description of their layout, and its test against the samples themselves."""

import logging
import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.formats.coding import Coding
from bisarcli.formats.inspection import header_period
from bisarcli.formats.ordering import channel_order, sample_order
from bisarcli.formats.packed import LEVELS, Unpacked, bits_of
from bisarcli.formats.reading import ReadOptions
from bisarcli.formats.segments import Rows, Segments
from bisarcli.product.inputs import note_input
from bisarcli.product.model import Samples
from bisarcli.product.parts import index_parts
from bisarcli.runtime.arrays import Array

log = logging.getLogger(__name__)

_SAMPLE_ORDERS = ("iq", "iiqq", "iiiiqqqq")
_CHANNEL_ORDERS = (None, "interleaved", "blocks")
_JUDGED_VALUES = 1 << 19  # from the middle of a file, by which its order is judged
_JUDGED_PULSES = 32  # at least


@dataclass(frozen=True)
class BareLayout:
    """How a file of bare samples is laid out, from the outside in.

    After the file's header come packets, if it has any, each with a header. What is left is pulses, each with a prefix,
    or one stream. A pulse has its channels in blocks or interleaved, and each few I values are followed by their Q.
    """

    sample_type: str
    big_endian: bool = False
    low_bits_first: bool = False  # of packed samples
    real: bool = False
    header_bytes: int = 0
    packet_bytes: int = 0  # with its header; 0 if there are no packets
    packet_header_bytes: int = 0
    line_prefix_bytes: int = 0
    line_samples: int | None = None  # of one channel in one pulse; None for a stream
    channels: int = 1
    channel_order: str | None = None  # interleaved or blocks. None is read as interleaved until `checked`
    sample_order: str = "iq"

    @classmethod
    def of(cls, options: ReadOptions, line_samples: int | None) -> "BareLayout":
        """Return the layout that the options of `import` give, for pulses of ``line_samples`` or else a stream."""
        given = {name: value for name, value in vars(options).items() if name in cls.__dataclass_fields__}
        given["channels"] = options.channels or 1
        return cls(**given, line_samples=line_samples)

    def __post_init__(self) -> None:
        if self.sample_order not in _SAMPLE_ORDERS:
            raise BisarError(f"--sample-order is one of {', '.join(_SAMPLE_ORDERS)}.")
        if self.channel_order not in _CHANNEL_ORDERS:
            raise BisarError("--channel-order is interleaved or blocks.")
        if self.channel_order and self.channels == 1:
            raise BisarError("--channel-order does nothing for one channel. Give --channels, or leave it out.")
        if self.big_endian and bits_of(self.sample_type) <= 8:
            raise BisarError(f"{self.sample_type} has no order of bytes, so --big-endian does nothing. Leave it out.")
        if self.low_bits_first and self.sample_type not in LEVELS:
            raise BisarError("--low-bits-first is for samples of 2 or 4 bits. Leave it out.")
        if (self.packet_bytes or self.packet_header_bytes) and not 0 < self.packet_header_bytes < self.packet_bytes:
            raise BisarError("--packet is a packet's whole length, and --packet-header a part of it. Give both.")
        if self.line_prefix_bytes and self.line_samples is None:
            raise BisarError("a stream has no lines. Leave --line-prefix out, or give --packet and --packet-header.")
        if self.channel_order == "blocks" and self.line_samples is None:
            raise BisarError("a stream has no pulses to hold blocks. Leave --channel-order out.")

    def stored(self, path: Path) -> Samples:
        """Return a file's values in its own order, less all headers, in the shape that `ordered` gives them."""
        segments = self._segments(path)
        frame = (self.channels, 1 if self.real else 2)
        line = (self.line_samples, *frame) if self.line_samples else frame
        line_bits = 8 * self.line_prefix_bytes + bits_of(self.sample_type) * math.prod(line)
        if self.line_samples and line_bits % 8:
            raise BisarError("a pulse of packed samples must fill whole bytes. Count its padding in recording.samples.")
        count, left_bits = divmod(8 * segments.size, line_bits)
        if count < 1 or left_bits >= 8:
            units = "pulses" if self.line_samples else "samples"
            raise BisarError(
                f"its {segments.size:,} bytes of samples are no whole number of {units} of {line_bits / 8:,.12g} "
                "bytes. It is truncated, or --sample-type, --header or recording.samples is wrong, or it has headers "
                "among the samples for --line-prefix or --packet to skip."
            )
        shape = (count, *line)
        if self._group > 1 and (self.real or math.prod(shape[-3:-1]) % self._group):
            raise BisarError(
                f"--sample-order {self.sample_order} takes complex samples, {'two' if self._group == 2 else 'four'} "
                "at a time. Check recording.samples."
            )
        if self.sample_type not in LEVELS:
            return Rows(segments, self.dtype, shape, self.line_prefix_bytes)
        in_bytes = (count, line_bits // 8 - self.line_prefix_bytes) if self.line_samples else (segments.size,)
        packed = Rows(segments, np.dtype(np.uint8), in_bytes, self.line_prefix_bytes)
        return Unpacked(packed, shape, self.sample_type, self.low_bits_first)

    def _segments(self, path: Path) -> Segments:
        """Return what lies between the file's header and its packets' headers. The last packet may be short."""
        size = note_input(path).stat().st_size
        step = self.packet_bytes or max(size, 1)
        starts = np.arange(self.header_bytes + self.packet_header_bytes, size, step)
        return Segments.of(path, starts, np.minimum(step - self.packet_header_bytes, size - starts))

    @property
    def _group(self) -> int:
        """How many I values come together."""
        return len(self.sample_order) // 2

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the `stored` values. Packed samples are stored as their levels."""
        if self.sample_type in LEVELS:
            return np.dtype(np.float32)
        return np.dtype(self.sample_type).newbyteorder(">" if self.big_endian else "<")

    def ordered(self, stored: Samples) -> Samples:
        """Return `stored` values as [pulse, sample, channel, I and Q or one real value], or a stream's less pulse."""
        return _Ordered(stored, self._group, self.channel_order == "blocks")

    def checked(self, stored: Samples, coding: Coding, source: str) -> "BareLayout":
        """Return this layout with its order of channels settled, and warn where the samples contradict it.

        ``stored`` is what `stored` gave, ``coding`` gives the values of those codes, and ``source`` the file's name.
        """
        if self.sample_type not in LEVELS and (period := header_period(stored, self.line_samples is not None)):
            self._warn_of_headers(period * bits_of(self.sample_type) // 8, source)
            return self
        found = None
        if self.channels > 1 and self.line_samples:
            pulses = replace(self, channel_order=None)._excerpt(stored, coding)
            found = channel_order(pulses.reshape(len(pulses), -1), self.channels)
        layout = self._with_channels(found, source)
        if not self.real:
            layout._warn_of_the_sample_order(stored, coding, source)
        return layout

    def _warn_of_headers(self, period_bytes: int, source: str) -> None:
        prefix = "--line-prefix, leaving them out of recording.samples, or with " if self.line_samples else ""
        log.warning(
            f"{source}: every {period_bytes:,} bytes, a few values count or never change, so there seem to be headers "
            f"among the samples. Skip them with {prefix}--packet and --packet-header."
        )

    def _with_channels(self, found: str | None, source: str) -> "BareLayout":
        """Return the layout, given the order of channels that the samples show, if any.

        TI's radars write pairs with their receivers in either order, so there the samples decide if the user has not.
        """
        open_to_both = self.channel_order is None and self._group == 2 and self.channels > 1 and self.line_samples
        if open_to_both and found == "blocks":
            log.info(f"{source}: each pulse has one channel after another, so it is read as --channel-order blocks.")
            return replace(self, channel_order="blocks")
        if open_to_both and found is None:
            log.warning(
                f"{source}: its samples do not show how the channels are stored, so they are read as interleaved. If "
                "each receiver has a block of each pulse, as is usual with TI's radars, give --channel-order blocks."
            )
        elif found and found != (self.channel_order or "interleaved"):
            stored_as = "one after another in each pulse" if found == "blocks" else "interleaved"
            log.warning(f"{source}: its channels seem to be stored {stored_as}. If so, give --channel-order {found}.")
        return self

    def _warn_of_the_sample_order(self, stored: Samples, coding: Coding, source: str) -> None:
        samples = math.prod(stored.shape[-3:-1])
        orders = [order for order in _SAMPLE_ORDERS if not samples % (len(order) // 2)]
        excerpts = {order: replace(self, sample_order=order)._excerpt(stored, coding) for order in orders}
        if (better := sample_order(excerpts, self.sample_order)) != self.sample_order:
            log.warning(
                f"{source}: its spectrum is far sharper with I and Q in another order. If they are stored so, give "
                f"--sample-order {better}."
            )

    def _excerpt(self, stored: Samples, coding: Coding) -> Array:
        """Return complex or real samples [..., sample, channel] from the middle of a file's `stored` codes."""
        count = max(_JUDGED_VALUES // math.prod(stored.shape[1:]), _JUDGED_PULSES)
        first = max((stored.shape[0] - count) // 2, 0)
        with np.errstate(all="ignore"):
            parts = coding.decoded(self.ordered(stored)[first : first + count]).astype(np.float32)
            return parts[..., 0] if self.real else parts[..., 0] + 1j * parts[..., 1]


@dataclass(frozen=True)
class _Ordered:
    """Values [..., sample, channel, I and Q], from those of that shape that are in a file's order."""

    stored: Samples
    group: int  # so many I values are followed by their Q values
    in_blocks: bool  # each pulse has one channel's samples after another's

    @property
    def shape(self) -> tuple[int, ...]:
        return self.stored.shape

    def __getitem__(self, index: Any) -> Array:
        rows, *columns = index_parts(index)
        start, stop, _ = rows.indices(self.shape[0])
        first = start - start % self.group  # a stream's group may begin some samples earlier
        values: Array = self.stored[slice(first, stop + -stop % self.group)]
        if self.group > 1:
            values = values.reshape(-1, 2, self.group).swapaxes(1, 2).reshape(values.shape)
        if self.in_blocks:
            pulses, samples, channels, parts = values.shape
            values = values.reshape(pulses, channels, samples, parts).swapaxes(1, 2)
        return values[(slice(start - first, stop - first), *columns)]
