"""All that `correlate` finds out about a recording, in one place for the report and the picture."""

from dataclasses import dataclass

from bisarcli.correlate.batches import Batching
from bisarcli.correlate.echoes import Echoes
from bisarcli.correlate.reference import Reference
from bisarcli.correlate.scene import Spread
from bisarcli.correlate.spectrum import Spectrum
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.sync.scene_channel.alignment import ChannelOffset
from bisarcli.sync.scene_channel.points import PointCheck


@dataclass(frozen=True)
class Estimate:
    """What each step of `correlate` has found."""

    stream: Acquisition  # as the user described it
    reference: Reference
    spectrum: Spectrum
    swept: bool  # whether the reference fills little of its band at a time
    swapped: bool  # whether the scene channel looks like the reference, and the reference like the scene channel
    spread: Spread
    batching: Batching
    echoes: Echoes
    offset: ChannelOffset
    checks: list[PointCheck]
