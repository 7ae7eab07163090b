"""What the user asks of `sync`."""

from dataclasses import dataclass

from bisarcli.runtime.arrays import Complexes


@dataclass(frozen=True)
class Options:
    """The choices that the steps of `sync` obey. The defaults are those of the command."""

    reference: str = "auto"  # what to lock on: auto, direct or points
    own_channel: bool = False  # the direct signal has a channel of its own, which holds no echoes
    balance: bool = True  # remove DC offsets, and match two switched channels
    weight: bool = True  # weight the pulses by the passing beam
    cancel: bool = True  # cancel the direct signal in the scene channel
    carrier_offset_hz: float | None = None  # a rough value, to within half a PRF
    replica: Complexes | None = None  # the user's samples of the transmitted pulse
