"""Which pulses light each point of the scene: its exposure."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import polynomial

from bisarcli.description.schema import Description, required
from bisarcli.errors import BisarError
from bisarcli.geometry.beam import SINC_WIDTH, Beam, Pointing
from bisarcli.geometry.delay import ORIGIN
from bisarcli.geometry.exposures import Exposures
from bisarcli.geometry.platforms import Platforms
from bisarcli.geometry.reference import reference_point
from bisarcli.geometry.steering import SteeredBeam
from bisarcli.geometry.timing import Timing
from bisarcli.geometry.waveform import Waveform
from bisarcli.runtime.arrays import Floats, Integers, Mask

if TYPE_CHECKING:
    from bisarcli.geometry.footprint import Footprint

_STAND_IN_PULSES = 4097
_TIME_SLACK_S = 1e-9  # a pulse on the very edge of an exposure is lit, however the rounding falls


@dataclass(frozen=True)
class Illumination:
    """When each point of the scene is lit, in any of the modes: spotlight, stripmap, steered, antenna or dwell.

    A point's *exposure* is the span of slow time in which it is lit, whether or not all of that was recorded. Its
    *aperture* is the span of an azimuth window. A *run* is an unbroken series of recorded pulses that light it.
    """

    description: Description
    waveform: Waveform
    timing: Timing
    platforms: Platforms

    @property
    def sweeps(self) -> bool:
        """Whether each point has an exposure of its own, as it has in all but spotlight mode."""
        return self.description.illumination is not None and self.description.illumination.mode != "spotlight"

    @property
    def lengths_differ(self) -> bool:
        """Whether some points may be lit for longer than others."""
        given = self.description.illumination
        return bool(self.footprint or (given and (given.steered or np.size(given.duration_polynomial_s or ()) > 1)))

    @cached_property
    def footprint(self) -> "Footprint | None":
        """The antennas' beams in antenna mode, and None in any other mode."""
        illumination = self.description.illumination
        if illumination is None or illumination.mode != "antenna":
            return None
        from bisarcli.geometry.footprint import Footprint  # its kernels are slow to import

        if not any(one.antenna and one.antenna.has_width for one in self.description.platforms.values()):
            raise BisarError(
                "illumination.mode: antenna needs an antenna on the transmitter or the receiver, with its width in "
                "azimuth. Add one, such as antenna: {look: right, squint_deg: 0, beamwidth_deg: 10}."
            )
        try:
            times_s = self.timing.pulse_times_s
        except BisarError:  # `simulate` has yet to choose the pulses
            times_s = np.linspace(*self._recorded_span_s(self._antenna_roles[0]), _STAND_IN_PULSES)
        return Footprint.of(self.platforms, self._antenna_roles, times_s, self.waveform.wavelength_m)

    @property
    def _antenna_roles(self) -> list[str]:
        given = {"transmitter": self.description.transmitter, "receiver": self.description.receiver}
        return [role for role, one in given.items() if one and one.antenna and one.antenna.bounds_beam]

    @cached_property
    def reference_m(self) -> Floats:
        """The point [xyz] that stands for the scene, in metres. It is the origin, unless that cannot be imaged."""
        return reference_point(self)

    @cached_property
    def beam(self) -> Beam | None:
        """The beam in stripmap mode, a ``SteeredBeam`` in TOPS and sliding spotlight, and None in any other mode."""
        illumination = self.description.illumination
        if illumination is None or not illumination.follows_a_beam:
            return None
        if not self.timing.timed:
            raise BisarError(f"{illumination.mode} illumination needs pulse times. Add radar.prf_hz.")
        monostatic = self.description.receiver is None
        named = illumination.beam or ("transmitter" if monostatic else None)
        choices = "transmitter or receiver" if illumination.steered else "transmitter, receiver or composite"
        name = required(named, f"illumination.beam ({choices})")
        roles = [
            role for role, track in self.platforms.tracks.items() if name in (role, "composite") and not track.fixed
        ]
        if not roles:
            raise BisarError(
                f"illumination.beam: the {name} beam does not move, so it sweeps no strip. Name the moving "
                "platform, or use mode: spotlight."
            )
        antennas = [self._pointing(role, illumination.duration_s) for role in roles]
        if illumination.steered:
            return SteeredBeam(antennas[0], illumination)
        return Beam(antennas, illumination.duration_s, shaped=name == "composite")

    def pointing_of(self, role: str) -> Pointing | None:
        """Return the pointing of a platform's antenna if it makes the stripmap beam or a part of it, or else None."""
        antennas = self.beam.antennas if self.beam else ()
        tracks = self.platforms.tracks
        own = tracks.values() if self.description.on_one_platform else [tracks[role]]
        return next((one for one in antennas if any(one.track is track for track in own)), None)

    def _pointing(self, role: str, duration_s: float | None) -> Pointing:
        pointing = Pointing(self.platforms.tracks[role], duration_s or 1.0, held_mps=self._held_mps(role))
        antenna = self.description.platforms[role].antenna
        if antenna and antenna.squint_deg is not None:
            pointing = replace(pointing, given_sine=float(np.sin(np.radians(antenna.squint_deg))))
        if not (antenna and antenna.has_width):
            # The antenna whose −3 dB beam takes the exposure time to pass the origin.
            exposure_s = required(duration_s, f"illumination.duration_s (or {role}.antenna.beamwidth_deg)")
            sweep = abs(float(pointing.squint(ORIGIN, np.zeros(()))[1])) * exposure_s
            return replace(pointing, wavelengths=SINC_WIDTH / max(sweep, 1e-12))
        if antenna.beamwidth_deg is None:
            return replace(pointing, wavelengths=required(antenna.length_m, "length_m") / self.waveform.wavelength_m)
        sweep = np.radians(antenna.beamwidth_deg) * np.sqrt(1 - pointing.boresight_sine**2)
        return replace(pointing, wavelengths=SINC_WIDTH / sweep)

    def _held_mps(self, role: str) -> Floats | None:
        """Return the velocity [xyz] on which a stabilised beam is held, which is the recording's mean unless given."""
        track = self.platforms.tracks[role]
        illumination = self.description.illumination
        if track.straight or not (illumination and illumination.stabilised):
            return None
        for held_role, held_mps in (illumination.held_velocities_mps or {}).items():
            if held_role == role:
                return np.array(held_mps)
        first_s, last_s = self._recorded_span_s(role)
        return track.course(np.array((first_s + last_s) / 2), max(last_s - first_s, 1e-3))[1]

    def _recorded_span_s(self, role: str) -> tuple[float, float]:
        """Return the first and last pulse times. Until there are any, the track's span stands in, or ±0.5 s."""
        try:
            times_s = self.timing.pulse_times_s
        except BisarError:
            rows = self.timing.track_rows.get(role)
            times_s = np.array([-0.5, 0.5]) if rows is None or rows.times_s is None else rows.times_s
        return float(times_s[0]), float(times_s[-1])

    def exposures(self, points_m: Floats) -> Exposures:
        """Return the exposures [...] of points [..., xyz], whether or not all of each was recorded.

        A point that is lit more than once has the exposure of which most was recorded.
        """
        if self.footprint:
            return self.footprint.exposures(points_m)
        given = self.description.illumination
        if given and given.centre_polynomial_s and given.duration_polynomial_s:  # dwell mode
            centres_s = polynomial.polyval2d(points_m[..., 0], points_m[..., 1], given.centre_polynomial_s)
            lengths_s = polynomial.polyval2d(points_m[..., 0], points_m[..., 1], given.duration_polynomial_s)
            return Exposures(np.asarray(centres_s), np.asarray(np.maximum(lengths_s, _TIME_SLACK_S)))
        if self.beam:
            centres_s = np.asarray(self.beam.centre_time(points_m))
            return Exposures(centres_s, self.beam.lengths_s(points_m, centres_s))
        first_s, last_s = self._recording_s
        shape = points_m.shape[:-1]
        return Exposures(np.full(shape, (first_s + last_s) / 2), np.broadcast_to(last_s - first_s, shape))

    def exposure_s(self, points_m: Floats) -> tuple[Floats, float]:
        """Return the beam centre times [...] of points [..., xyz], and one length of exposure for all, in seconds.

        Where the points' lengths differ, that is their median.
        """
        exposures = self.exposures(points_m)
        return exposures.centres_s, self._common_length_s(exposures.lengths_s)

    def _common_length_s(self, lengths_s: Floats) -> float:
        if self.beam and not self.lengths_differ:
            return self.beam.duration_s
        if self.sweeps:
            return float(np.median(lengths_s))
        first_s, last_s = self._recording_s
        return last_s - first_s

    def apertures(self, points_m: Floats, runs: Integers | None = None) -> Exposures:
        """Return the spans [...] of the azimuth windows of points [..., xyz].

        An aperture is the point's exposure, but in antenna mode it lasts no longer than the recording. Given the
        points' ``lit_runs``, the result is [..., run].
        """
        if self.footprint:
            return self.apertures_of(self.footprint.exposures(points_m, runs))
        return self.exposures(points_m if runs is None else points_m[..., None, :])

    def apertures_of(self, exposures: Exposures) -> Exposures:
        """Return the apertures that go with some exposures, in the same shape."""
        return exposures.no_longer_than(*self._recording_s) if self.footprint else exposures

    def edges_s(self, points_m: Floats) -> Floats:
        """Return the slow times [(start, end), ...] at which the exposures of points [..., xyz] begin and end.

        Under a stripmap beam the pulses between the two are exactly those that light the point.
        """
        own = self.exposures(points_m)
        return np.stack([own.starts_s - _TIME_SLACK_S, own.ends_s + _TIME_SLACK_S])

    @property
    def _recording_s(self) -> tuple[float, float]:
        """The recording's start and end in slow time, where each pulse stands for half an interval on either side."""
        first_s, last_s = self.timing.pulse_times_s[[0, -1]]
        half_s = (last_s - first_s) / (self.timing.pulses - 1) / 2 if self.timing.pulses > 1 else 5e-7
        return float(first_s - half_s), float(last_s + half_s)

    def lit_runs(self, points_m: Floats) -> Integers:
        """Return all the recorded pulses that light points [..., xyz], as runs [..., run, (first, stop)].

        ``stop`` is the pulse after the last, and a point's longest run comes first. Only in antenna mode are there
        several runs. A point that is unlit, or has fewer runs than others, has empty ones.
        """
        if self.footprint:
            return self.footprint.runs(points_m)
        own = self.exposures(points_m)
        return np.stack(self.pulses_within(own.centres_s, own.lengths_s), axis=-1)[..., None, :]

    def lit_pulses(self, points_m: Floats) -> tuple[Integers, Integers]:
        """Return the first pulse [...] of the longest run of each of the points [..., xyz], and the stop [...].

        The stop is the pulse after the last. A point that no pulse lights has a stop equal to its first.
        """
        longest = self.lit_runs(points_m)[..., 0, :]
        return longest[..., 0][()], longest[..., 1][()]

    def pulses_lighting(self, point_m: Floats) -> Integers:
        """Return the numbers [pulse] of all the pulses that light one point [xyz], in order."""
        return pulses_of(self.lit_runs(point_m))

    def lighting_none(self, points_m: Floats) -> Mask:
        """Return for each pulse whether it misses every one of the points [point, xyz]."""
        firsts, stops = self.lit_runs(points_m).reshape(-1, 2).T
        entering = np.bincount(firsts, minlength=self.timing.pulses + 1)
        leaving = np.bincount(stops, minlength=self.timing.pulses + 1)
        lit_points = np.cumsum(entering - leaving)[:-1]
        return np.asarray(lit_points == 0)

    def on_the_look_side(self, points_m: Floats) -> Mask:
        """Return whether each of the points [..., xyz] is on every antenna's ``look`` side, at its beam centre.

        In antenna mode all are said to be, since the beams themselves light only that side.
        """
        seen = np.ones(points_m.shape[:-1], bool)
        if self.footprint:
            return seen
        for role in self._antenna_roles:
            antenna = self.description.platforms[role].antenna
            track = self.platforms.tracks[role]
            if antenna and antenna.look and not track.fixed:
                times_s = self.exposures(points_m).centres_s
                rightward = np.cross(points_m - track.position(times_s), track.velocity(times_s))[..., 2]
                seen &= (rightward > 0) == (antenna.look == "right")
        return seen

    def pulses_within(self, centre_s: Floats, length_s: Floats) -> tuple[Integers, Integers]:
        """Return the first pulse [...] within spans of slow time [...], and the pulse [...] after the last."""
        half_s = length_s / 2 + _TIME_SLACK_S
        first, stop = np.searchsorted(self.timing.pulse_times_s, np.stack([centre_s - half_s, centre_s + half_s]))
        return first, stop


def pulses_of(runs: Integers) -> Integers:
    """Return the numbers [pulse] of the pulses in one point's runs [run, (first, stop)], in order."""
    return np.concatenate([np.arange(first, stop) for first, stop in sorted(runs.tolist())])
