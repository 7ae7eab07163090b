"""What every reader is given, and what it gives back."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bisarcli.description.overrides import Override
from bisarcli.description.schema import Description, required
from bisarcli.errors import BisarError
from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import Array


@dataclass(frozen=True)
class ReadOptions:
    """The options of `import` that say how samples are stored."""

    variable: str | None = None
    transpose: bool = False
    axes: str | None = None
    interleaved: bool = False
    literal: bool = False
    sample_type: str | None = None
    sample_order: str = "iq"
    big_endian: bool = False
    low_bits_first: bool = False
    real: bool = False
    intermediate_frequency_hz: float | None = None
    header_bytes: int = 0
    line_prefix_bytes: int = 0
    packet_bytes: int = 0
    packet_header_bytes: int = 0
    channels: int | None = None
    channel_order: str | None = None
    channel: str | None = None
    conjugate: bool = False
    overrides: tuple[Override, ...] = ()  # of the geometry file

    def given(self) -> dict[str, Any]:
        """Return the options that are not at their defaults, by name, less the overrides."""
        defaults = vars(ReadOptions())
        values = vars(self) | {"overrides": (), "channels": None if self.channels == 1 else self.channels}
        return {key: value for key, value in values.items() if value != defaults[key]}

    @property
    def axis_names(self) -> tuple[str, ...]:
        """The names that --axes gives an array's axes, in lower case and the singular, or none."""
        if self.axes and self.transpose:
            raise BisarError("--axes already gives the axes' order. Leave --transpose out.")
        return tuple(name.removesuffix("s") for name in re.findall(r"\w+", (self.axes or "").lower()))

    @property
    def channel_number(self) -> int | None:
        """The --channel of a format whose channels are numbered from 0, or None if it was not given."""
        if self.channel is not None and not str(self.channel).isdecimal():
            raise BisarError(f"it has no channel {self.channel}. Its --channel is a number, counting from 0.")
        return None if self.channel is None else int(self.channel)


def flag(option: str) -> str:
    """Return the command line's spelling of a field of ``ReadOptions``, such as --header for header_bytes."""
    return "--" + option.removesuffix("_hz").removesuffix("_bytes").replace("_", "-")


@dataclass(frozen=True)
class ReadResult:
    """What a reader returns: the files' geometry, and their complex samples, [pulse, sample] or one row.

    A sample is NaN where the files say that it is missing. If the description lists channels, a reader gives every
    channel that the files store, and ``samples`` is the first.
    """

    samples: Samples
    description: Description
    arrays: Mapping[str, Array] = field(default_factory=dict)  # what the files hold of a product's further arrays
    conjugated: bool = False  # whether the reader has seen to --conjugate itself
    further_channels: tuple[Samples, ...] = ()

    @classmethod
    def of(cls, channels: Sequence[Samples], description: Description) -> "ReadResult":
        """Return the result that has these stored channels."""
        return cls(channels[0], description, further_channels=tuple(channels[1:]))

    @property
    def channels(self) -> tuple[Samples, ...]:
        """All the channels that were read, in the files' order."""
        return self.samples, *self.further_channels


def require_geometry(geometry: Path | None) -> Path:
    """Return the geometry file's path, or raise an error that asks for --geometry."""
    if geometry is None:
        raise BisarError("it does not say where the radar was. Describe that in a file, and give --geometry.")
    return geometry


def line_samples(description: Description, real: bool) -> int | None:
    """Return how many samples of one pulse are stored, which is twice as many if ``real``; or None for a stream."""
    if description.recording.kind == "stream":
        return None
    return required(description.recording.samples, "recording.samples (or kind: stream)") * (2 if real else 1)
