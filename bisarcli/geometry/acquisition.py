"""The one geometry model: a checked description, with everything that follows from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bisarcli.description.schema import Description, Recording, required
from bisarcli.description.track_table import track_rows
from bisarcli.errors import BisarError
from bisarcli.geometry.delay import ORIGIN
from bisarcli.geometry.illumination import Illumination
from bisarcli.geometry.platforms import Platforms
from bisarcli.geometry.timing import Timing
from bisarcli.geometry.waveform import Waveform
from bisarcli.runtime.arrays import Floats


@dataclass(frozen=True)
class Acquisition:
    """A recording's waveform, its timing, its two platforms and their beams.

    Each part is worked out from the description when it is first needed, and is then kept.
    """

    description: Description

    @cached_property
    def waveform(self) -> Waveform:
        """What was transmitted: the carrier, the band and the chirp."""
        return Waveform(self.description.radar, self.recording)

    @cached_property
    def timing(self) -> Timing:
        """When the pulses left and the samples were taken."""
        return Timing(self.description, self.waveform, track_rows(self.description))

    @cached_property
    def platforms(self) -> Platforms:
        """Where the transmitter and the receiver are, and which way they point."""
        return Platforms(self.description, self.timing)

    @cached_property
    def illumination(self) -> Illumination:
        """Which pulses light each point of the scene."""
        return Illumination(self.description, self.waveform, self.timing, self.platforms)

    @property
    def anchor_m(self) -> Floats:
        """The point [xyz] that the focusers refer to, in metres in the scene's frame.

        It is the origin, by which stripmap and spotlight beams are defined. In antenna mode the origin may be unlit, so
        it is ``illumination.reference_m``.
        """
        return self.illumination.reference_m if self.illumination.footprint else ORIGIN

    @property
    def recording(self) -> Recording:
        """The description's ``recording`` section."""
        return self.description.recording

    def with_recording(self, **values: Any) -> "Acquisition":
        """Return a copy whose description has these values for keys of its ``recording`` section."""
        return Acquisition(self.description.changed(recording=self.recording.changed(**values)))

    def with_radar(self, **values: Any) -> "Acquisition":
        """Return a copy whose description has these values for keys of its ``radar`` section."""
        return Acquisition(self.description.changed(radar=self.description.radar.changed(**values)))

    def check(self) -> None:
        """Raise now the BisarError that a missing or contradictory key would raise later.

        The properties check their own keys, so this reads each one that the recording's kind needs.
        """
        waveform = self.waveform
        timing = self.timing
        if self.recording.kind == "stream":  # `sync` measures the waveform
            _ = timing.sample_rate_hz, self.illumination.beam, self.platforms.stations, self.reference_ranges_m
            return
        _ = waveform.carrier_hz, waveform.bandwidth_hz, waveform.range_window, self.illumination.beam
        if self.recording.kind in ("raw", "dechirped"):
            _ = waveform.chirp, timing.sample_rate_hz
        if self.recording.motion_in_pulse and not (timing.timed and self.description.radar.pulse_duration_s):
            raise BisarError(
                "recording.motion_in_pulse needs the pulses' times and length. Give radar.prf_hz and "
                "radar.pulse_duration_s, or remove the key."
            )
        _ = self.reference_ranges_m
        if not self.platforms.out_of_time:
            _ = self.platforms.stations, self.illumination.footprint
        if self.recording.kind in ("raw", "dechirped", "compressed"):
            _ = timing.first_delay_s, timing.sample_rate_hz

    @cached_property
    def reference_ranges_m(self) -> Floats:
        """The bistatic range [pulse], in metres, that was taken out of each pulse's delay and phase.

        It is the origin's with ``phase_reference: origin``, and otherwise zero.
        """
        if self.recording.kind == "phase_history":
            required(self.recording.phase_reference, "recording.phase_reference (origin or none)")
        if self.recording.phase_reference != "origin":
            return np.zeros(self.timing.pulses)
        if self.recording.kind in ("raw", "dechirped", "stream"):
            raise BisarError("recording.phase_reference: raw echoes keep their whole delay. Remove the key.")
        # Whoever took it out did not know of a later correction.
        return self._without_track_corrections().platforms.stations.range_m(ORIGIN)

    def _without_track_corrections(self) -> "Acquisition":
        uncorrected = {}
        for role in ("transmitter", "receiver"):
            platform = getattr(self.description, role)
            if platform and platform.track_correction:
                uncorrected[role] = platform.changed(track_correction=None)
        return Acquisition(self.description.changed(**uncorrected)) if uncorrected else self

    def swath_centre_m(self, times_s: Floats) -> Floats:
        """Return where a periodic range profile's true period is centred, at slow times [...].

        The result [...] is in metres of bistatic range beyond the anchor's. It is zero unless
        ``recording.swath_centre`` is given.
        """
        knots_s, ranges_m = np.array(self.recording.swath_centre or [(0.0, 0.0)]).T
        centres_m = np.interp(times_s, knots_s, ranges_m)
        if self.recording.swath_centre and self.anchor_m.any():
            stations = self.platforms.stations_at(times_s)
            centres_m += stations.range_m(ORIGIN) - stations.range_m(self.anchor_m)
        return np.asarray(centres_m)

    @property
    def target_positions_m(self) -> Floats:
        """The positions [target, xyz] of the listed targets, in metres in the scene's frame."""
        return np.array([target.position_m for target in self.description.targets]).reshape(-1, 3)
