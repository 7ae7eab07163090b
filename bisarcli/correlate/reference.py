"""The reference: all that the correlation needs to know of the direct signal, wherever that came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from bisarcli.dsp.windows import Window
from bisarcli.product.model import Samples


@dataclass(frozen=True)
class Band:
    """A run of frequencies in a stream."""

    centre_hz: float  # from the stream's 0 Hz
    width_hz: float


@dataclass(frozen=True)
class Reference:
    """The direct signal as the receiver hears it, with its delay, its Doppler shift and the receiver's clock in it.

    Attributes:
        name: What messages and the report call it.
        samples: Complex64 [sample] of any scale, numbered as the scene channel's are. They are read only by slices that
            lie within their shape, from several threads at once. NaN marks those that are not known.
        band: The band to keep, if the samples are a clean replica. All their power then counts as the signal's.
            It is None for a recorded channel, whose band and noise are measured.
        window: The shape that the whitened band is given in the output.
        largest_offset_s: How much earlier or later the scene channel may be. A code that repeats allows less than half
            its period.
        clock_error: The receiver's ε. Its sample m was taken at ``start_s`` + m(1 + ε) / sample rate.
        carrier_offset_hz: How much higher than the truth the receiver sees a carrier, Doppler shifts apart.
        fields: Further entries for the report.
        warnings: What weakens the reference, in sentences for the user.
    """

    name: str
    samples: Samples
    band: Band | None = None
    window: Window = field(default_factory=Window)
    largest_offset_s: float = float("inf")
    clock_error: float = 0.0
    carrier_offset_hz: float = 0.0
    fields: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
