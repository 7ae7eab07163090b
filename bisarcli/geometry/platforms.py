"""Where the transmitter and the receiver are, at every pulse or at any slow time."""

import logging
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bisarcli.description.attitude import FORWARD
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Description
from bisarcli.description.track_table import orbit_of
from bisarcli.errors import BisarError, about
from bisarcli.geometry.attitude import Attitude, LevelAttitude, LoggedAttitude, antenna_track
from bisarcli.geometry.correction import corrected_track
from bisarcli.geometry.delay import ORIGIN, Stations, lengths, unit
from bisarcli.geometry.orbit import orbit_track
from bisarcli.geometry.timing import Timing
from bisarcli.geometry.tracks import AnalyticTrack, SampledTrack, ShiftedTrack, Track
from bisarcli.runtime.arrays import Floats

log = logging.getLogger(__name__)

_LEAST_MEAN_HEADING = 0.05  # the length of the mean of the unit vectors; a circle's is zero


@lru_cache(maxsize=4)
def _smoothed(times_s: bytes, positions_m: bytes, noise_m: float) -> Floats:
    """Return a log's positions [row, xyz] less their noise. The arrays come as bytes, so that the cache takes them."""
    from bisarcli.dsp.denoising import denoised  # slow to import

    return denoised(np.frombuffer(times_s), np.frombuffer(positions_m).reshape(-1, 3), noise_m)


@dataclass(frozen=True)
class Platforms:
    """The tracks and attitudes of the transmitter and the receiver. A monostatic radar has both roles."""

    description: Description
    timing: Timing

    @cached_property
    def tracks(self) -> dict[str, Track]:
        """The antennas' tracks by role, which are the logged ones with their lever arms and corrections added."""
        tracks = {}
        for role, one in self.description.platforms.items():
            track = antenna_track(self.logged_tracks[role], self.attitudes[role], np.array(one.lever_arm_m or ORIGIN))
            tracks[role] = corrected_track(track, role, one.track_correction)
        return tracks

    @cached_property
    def attitudes(self) -> dict[str, Attitude]:
        """The platforms' attitudes by role: as logged, or else level and heading along the track."""
        return {role: self._attitude(role) for role in self.description.platforms}

    def heading(self, role: str, time_s: Floats | float | None = None) -> Floats:
        """Return the unit vector [..., xyz] along a platform's nose, at slow times [...] or else at each pulse."""
        return self.axes(role, time_s)[..., FORWARD, :]

    def mean_heading(self, role: str, time_s: Floats | None = None) -> Floats:
        """Return the unit vector [xyz] on which a stabilised antenna is held.

        Unless the description gives it, it is the mean heading at the slow times [time], or else over the pulses.
        """
        illumination = self.description.illumination
        if illumination and illumination.held_headings and role in illumination.held_headings:
            return unit(np.array(illumination.held_headings[role]))
        mean = self.heading(role, time_s).mean(axis=0)
        if np.linalg.norm(mean) < _LEAST_MEAN_HEADING:
            raise BisarError(
                f"illumination.stabilised: the {role} turns all the way round, so it has no mean heading. Remove the "
                "key."
            )
        return unit(mean)

    def axes(self, role: str, time_s: Floats | float | None = None) -> Floats:
        """Return a platform's unit vectors [..., (forward, right, down), xyz], at slow times [...] or each pulse."""
        return self.attitudes[role].axes(self.timing.pulse_times_s if time_s is None else np.asarray(time_s, float))

    def _attitude(self, role: str) -> Attitude:
        rows = self.timing.track_rows.get(role)
        track = self.logged_tracks[role]
        if rows is None or rows.attitude_deg is None:
            return LevelAttitude(role, track, self.description.origin)
        return LoggedAttitude(self.timing.pulse_times_s if rows.times_s is None else rows.times_s, rows.attitude_deg)

    @cached_property
    def logged_tracks(self) -> dict[str, Track]:
        """The platforms' tracks by role, before lever arms and corrections are added."""
        return {role: self._track(role) for role in self.description.platforms}

    def _track(self, role: str) -> Track:
        rows = self.timing.track_rows.get(role)
        if rows is None:
            track = self._continuous_track(role)
            if not (self.timing.timed or track.fixed):
                raise BisarError(f"radar.prf_hz is missing, and the {role}'s motion needs pulse times. Add it.")
            return track
        times_s = self.timing.pulse_times_s if rows.times_s is None else rows.times_s
        with about(f"{role}.track"):
            if len(times_s) != len(rows.positions_m):
                raise BisarError(
                    f"it has {len(rows.positions_m)} rows for {len(times_s)} pulses. Give one row a pulse, "
                    "or add a time_s column."
                )
            if noise_m := self.description.platforms[role].track_noise_m:
                return SampledTrack(times_s, _smoothed(times_s.tobytes(), rows.positions_m.tobytes(), noise_m))
            return SampledTrack(times_s, rows.positions_m)

    def _continuous_track(self, role: str) -> Track:
        description = self.description
        platform = self.description.platforms[role]
        if (orbit := orbit_of(description, role)) is not None:
            with about(f"{role}.track"):
                if platform.track_noise_m:
                    raise BisarError("it is an orbit, which is smooth already. Remove track_noise_m.")
                track = orbit_track(orbit, description.origin, description.recording.epoch)
                return ShiftedTrack(track, platform.track_time_offset_s) if platform.track_time_offset_s else track
        return AnalyticTrack(
            np.array(platform.position_m, float),
            np.array(platform.velocity_mps, float),
            np.array(platform.acceleration_mps2 or ORIGIN, float),
        )

    @cached_property
    def stations(self) -> Stations:
        """The stations [pulse] of the recorded pulses. It raises a BisarError if a track does not cover them."""
        for role, track in self.tracks.items():
            with about(f"{role}.track"):
                track.require_span(*self.timing.pulse_times_s[[0, -1]])
        return self.stations_at(self.timing.pulse_times_s)

    @cached_property
    def out_of_time(self) -> list[str]:
        """The roles whose logs miss some pulses, but would cover them all with another time offset.

        Such a recording can be imported and compressed, for `calibrate` to find the offset. ``stations`` refuses it.
        """
        roles = []
        pulses_s = self.timing.pulse_times_s[[0, -1]]
        for role, rows in self.timing.track_rows.items():
            track = self.tracks[role]
            try:
                track.require_span(*pulses_s)
            except BisarError:
                if rows.times_s is not None and np.ptp(rows.times_s) >= np.ptp(pulses_s):
                    roles.append(role)
        return roles

    @property
    def below_the_horizon(self) -> list[str]:
        """The roles of the satellites that the origin sees at no pulse."""
        roles = [role for role in ("transmitter", "receiver") if getattr(self.description, role)]
        orbiting = [role for role in roles if orbit_of(self.description, role)]
        return [role for role in orbiting if self.tracks[role].position(self.timing.pulse_times_s)[:, 2].max() < 0]

    def warn_if_below_the_horizon(self) -> None:
        """Log a warning for each satellite that the origin sees at no pulse."""
        for role in self.below_the_horizon:
            log.warning(
                f"The {role} is below the origin's horizon throughout the recording. Check the origin, and that "
                "recording.epoch is in UTC. `bisar plan` lists the passes."
            )

    def stations_at(self, time_s: Floats | float) -> Stations:
        """Return the stations [...] for pulses that leave at any slow times [...], even beyond the tracks' ends."""
        times_s = np.asarray(time_s, dtype=float)
        transmitter_m = self.tracks["transmitter"].position(times_s)
        receiver = self.tracks["receiver"]
        receiver_m = receiver.position(times_s)
        if "receiver" in self.timing.track_rows and self.timing.track_rows["receiver"].times_s is None:
            velocity = np.zeros_like(receiver_m)  # these rows are already the positions at reception
        elif receiver.straight:
            velocity = receiver.velocity(times_s)
        else:
            # The receiver's tangent where the origin's echo reaches it, run back to the pulse's departure.
            delay_s = (lengths(transmitter_m) + lengths(receiver_m)) / SPEED_OF_LIGHT_MPS
            velocity = receiver.velocity(times_s + delay_s)
            receiver_m = receiver.position(times_s + delay_s) - velocity * np.asarray(delay_s)[..., None]
        return Stations.of(transmitter_m, receiver_m, velocity)
