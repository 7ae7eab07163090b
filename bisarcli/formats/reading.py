"""What every reader is given, and what it gives back."""

from collections.abc import Mapping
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
    channels: int = 1
    channel_order: str | None = None
    channel: str | None = None
    conjugate: bool = False
    overrides: tuple[Override, ...] = ()  # of the geometry file

    def given(self) -> dict[str, Any]:
        """Return the options that are not at their defaults, by name, less the overrides."""
        defaults = vars(ReadOptions())
        return {key: value for key, value in vars(self).items() if key != "overrides" and value != defaults[key]}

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

    A sample is NaN where the files say that it is missing.
    """

    samples: Samples
    description: Description
    arrays: Mapping[str, Array] = field(default_factory=dict)  # what the files hold of a product's further arrays
    conjugated: bool = False  # whether the reader has seen to --conjugate itself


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
