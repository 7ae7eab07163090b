"""When the samples were taken: fast time along a pulse, and slow time from pulse to pulse."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Description, Recording, required
from bisarcli.description.track_table import TrackRows, parse_pulse_times
from bisarcli.errors import BisarError, about
from bisarcli.geometry.waveform import Waveform
from bisarcli.runtime.arrays import Floats

_USUAL_PRF_HZ = 1000.0


@dataclass(frozen=True)
class Timing:
    """The times of a recording's samples, in seconds. A property raises a BisarError if its keys are missing."""

    description: Description
    waveform: Waveform
    track_rows: dict[str, TrackRows]  # by role, for the platforms whose track is a table

    @property
    def recording(self) -> Recording:
        """The description's ``recording`` section."""
        return self.description.recording

    # Fast time

    @property
    def sample_rate_hz(self) -> float:
        """The rate of complex samples along a pulse or a stream."""
        return required(self.description.radar.sample_rate_hz, "radar.sample_rate_hz")

    @property
    def samples(self) -> int:
        """The number of samples in each pulse, or in the whole of a stream."""
        return required(self.recording.samples, "recording.samples")

    @property
    def first_delay_s(self) -> float:
        """The delay of sample 0 from the pulse's centre, less the reference delay if there is one."""
        start_s = required(self.recording.window_start_s, "recording.window_start_s")
        return start_s - self.waveform.chirp.duration_s / 2 if self.recording.window_from == "pulse_start" else start_s

    @property
    def first_range_m(self) -> float:
        """The bistatic range of sample 0 in metres, less the pulse's reference range if there is one."""
        return self.first_delay_s * SPEED_OF_LIGHT_MPS

    @property
    def samples_per_m(self) -> float:
        """The number of samples in a metre of bistatic range."""
        return self.sample_rate_hz / SPEED_OF_LIGHT_MPS

    @property
    def motion_in_pulse(self) -> bool:
        """Whether each sample has its own delay. Dechirped sweeps do unless told otherwise, if speeds are known."""
        if self.recording.motion_in_pulse is None:
            return self.recording.kind == "dechirped" and self.timed
        return self.recording.motion_in_pulse

    # Slow time

    @property
    def prf_hz(self) -> float:
        """The described PRF. If the pulses' times are listed, they need not keep to it."""
        return required(self.description.radar.prf_hz, "radar.prf_hz")

    @property
    def nominal_prf_hz(self) -> float:
        """A stream's PRF. If that is not given, a usual one stands in, to sample the geometry and to draw it."""
        return self.description.radar.prf_hz or _USUAL_PRF_HZ

    @property
    def _has_a_clock(self) -> bool:
        return self.description.radar.prf_hz is not None or self.recording.kind == "stream"

    @property
    def pulses(self) -> int:
        """The number of pulses, masked ones included. A stream's follows from its nominal PRF."""
        return len(self.pulse_times_s)

    @property
    def timed(self) -> bool:
        """Whether the pulses have times. If nothing gives any, slow time is just the pulse's number."""
        return self._has_a_clock or self.listed_times_s is not None

    @cached_property
    def listed_times_s(self) -> Floats | None:
        """The pulse times [pulse] from their own table, or without a PRF from a track's, and otherwise None."""
        if self.recording.pulse_times is not None:
            with about("recording.pulse_times"):
                return parse_pulse_times(self.recording.pulse_times)
        if self._has_a_clock:
            return None
        timed = [rows.times_s for rows in self.track_rows.values() if rows.times_s is not None]
        matching = [times for times in timed if self.recording.pulses in (None, len(times))]
        if any(not np.array_equal(times, matching[0]) for times in matching):
            raise BisarError("the two tracks' times differ. Add radar.prf_hz, or a recording.pulse_times file.")
        if timed and not matching:
            raise BisarError(
                f"the track has {len(timed[0])} rows for {self.recording.pulses} pulses, so it does not give "
                "the pulse times. Add radar.prf_hz, or a recording.pulse_times file."
            )
        return matching[0] if matching else None

    @property
    def listed_pulses(self) -> int | None:
        """The number of pulses, if a table with one row a pulse settles it."""
        if self.listed_times_s is not None:
            return len(self.listed_times_s)
        return next((len(rows.positions_m) for rows in self.track_rows.values() if rows.times_s is None), None)

    @cached_property
    def pulse_times_s(self) -> Floats:
        """The slow times [pulse] at which the pulses' centres leave. They are the pulses' numbers if not ``timed``."""
        if self.recording.kind == "stream":  # when they really left is for `sync` to find
            count = max(2, int(self.samples / self.sample_rate_hz * self.nominal_prf_hz))
            return (self.recording.start_s or 0.0) + np.arange(count, dtype=float) / self.nominal_prf_hz
        count = required(self.recording.pulses or self.listed_pulses, "recording.pulses")
        times_s = self.listed_times_s
        if times_s is not None:
            if len(times_s) != count:
                raise BisarError(f"recording.pulse_times has {len(times_s)} rows for {count} pulses. Give one each.")
            return times_s
        if not self.timed:
            return np.arange(count, dtype=float)
        return required(self.recording.first_pulse_s, "recording.first_pulse_s") + np.arange(count) / self.prf_hz
