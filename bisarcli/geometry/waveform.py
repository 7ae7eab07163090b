"""What was transmitted: a chirp or stepped frequencies, and the band that they fill."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Radar, Recording, required
from bisarcli.dsp.chirp import Chirp
from bisarcli.dsp.windows import Window
from bisarcli.errors import about
from bisarcli.runtime.arrays import Floats, read_only


@dataclass(frozen=True)
class Waveform:
    """What was transmitted, with frequencies in Hz. A property raises a BisarError if its keys are missing."""

    radar: Radar
    recording: Recording

    @property
    def periodic(self) -> bool:
        """Whether the echoes are stepped frequencies, or a range profile made from them."""
        return self.recording.kind == "phase_history" or self.recording.frequency_step_hz is not None

    @property
    def frequencies_hz(self) -> Floats:
        """The stepped radio frequencies [frequency] of phase history, or of a profile that was made from it."""
        recording = self.recording
        count = recording.samples if recording.kind == "phase_history" else recording.frequencies
        first_hz = required(recording.first_frequency_hz, "recording.first_frequency_hz")
        step_hz = required(recording.frequency_step_hz, "recording.frequency_step_hz")
        return first_hz + step_hz * np.arange(required(count, "recording.frequencies"), dtype=float)

    @cached_property
    def carrier_hz(self) -> float:
        """The frequency that the samples' phase refers to."""
        if self.recording.kind == "phase_history":
            return float(self.frequencies_hz[len(self.frequencies_hz) // 2])
        return required(
            self.radar.carrier_frequency_hz or self.recording.tuned_frequency_hz, "radar.carrier_frequency_hz"
        )

    @property
    def tuned_hz(self) -> float:
        """The frequency of a stream's 0 Hz."""
        return self.recording.tuned_frequency_hz or self.carrier_hz

    @cached_property
    def band_centre_hz(self) -> float:
        """The middle of the band. For an even number of stepped frequencies it is half a step below the carrier."""
        return float(self.frequencies_hz.mean()) if self.periodic else self.carrier_hz

    @cached_property
    def bandwidth_hz(self) -> float:
        """The width of the radio band that the samples hold."""
        if self.periodic:
            return len(self.frequencies_hz) * required(self.recording.frequency_step_hz, "frequency_step_hz")
        return required(self.radar.bandwidth_hz, "radar.bandwidth_hz")

    @cached_property
    def wavenumber_limits(self) -> Floats:
        """The lowest and highest wavenumber, in cycles per metre of bistatic range."""
        edges_hz: Floats = self.band_centre_hz + self.bandwidth_hz * np.array([-0.5, 0.5])
        return read_only(edges_hz / SPEED_OF_LIGHT_MPS)

    @property
    def period_m(self) -> float:
        """The bistatic range after which a periodic profile repeats."""
        return SPEED_OF_LIGHT_MPS / required(self.recording.frequency_step_hz, "recording.frequency_step_hz")

    @cached_property
    def wavelength_m(self) -> float:
        """The carrier's wavelength."""
        return SPEED_OF_LIGHT_MPS / self.carrier_hz

    @property
    def chirp(self) -> Chirp:
        """The transmitted pulse at baseband."""
        radar = self.radar
        duration_s = required(radar.pulse_duration_s, "radar.pulse_duration_s")
        return Chirp(duration_s, (1 if radar.chirp == "up" else -1) * self.bandwidth_hz / duration_s)

    @property
    def range_window(self) -> Window:
        """The window that the echoes were compressed with."""
        with about("recording.range_window"):
            return Window.parse(self.recording.range_window or "rect")
