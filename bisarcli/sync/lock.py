"""What the steps of `sync` hand on to each other: a train of pulses, and whose they are."""

from dataclasses import dataclass

from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.sync.measuring.references import Reference
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.samples.recorder import Recorder


@dataclass(frozen=True)
class Train:
    """Every pulse that is known to have left the transmitter, or to have been due. The arrays are [pulse]."""

    positions: Floats  # where the reference arrived, or should have
    found: Mask  # whether it was detected there
    runs: tuple[slice, ...] = ()  # the parts that keep one interval
    schedule_s: Floats | None = None  # when the pulses left by the transmitter's clock, but for a constant
    listed: bool = False  # the schedule is recording.pulse_times, with its constant
    contradicts_list: bool = False  # recording.pulse_times was given, and the pulses do not match it

    @property
    def steady(self) -> bool:
        """Whether the whole train keeps one interval."""
        return self.runs == (slice(0, len(self.found)),)


@dataclass(frozen=True)
class Reflection:
    """A second arrival of the direct signal in the reference channel."""

    extra_path_m: float
    level_db: float  # against the direct signal


@dataclass(frozen=True)
class Lock:
    """One reference's pulses in one channel, as far as they are known. A step returns a copy that knows more."""

    recorder: Recorder
    reference: Reference
    pulse: Pulse
    train: Train
    folded: bool  # the train was found by folding, which also confirmed the chirp and identified the reference
    own_carrier: bool = False  # the carrier is the centre of the measured band, and not the description's
    unusable: tuple[slice, ...] = ()  # the spans of stored samples with pulses of another kind or band
    reflections: tuple[Reflection, ...] = ()  # that the recorder removes
    near_multipath: bool = False  # another is too near to the direct signal to be removed
