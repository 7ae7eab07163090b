"""The antennas' pointing: as it is described, turned to a trial squint, and written back as a description."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Antenna, required
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.beam import SINC_WIDTH
from bisarcli.geometry.delay import ORIGIN, unit
from bisarcli.geometry.steering import SteeredBeam
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats

UP = np.array([0.0, 0.0, 1.0])
_ORIGINS_PLANE = Surface()

# The largest sine of a trial squint, at 84°. The beam's place along the track has no bound at 90°.
_STEEPEST_SINE = 0.995
# A beam that takes this many times as long to pass as the other has no say in the centroid. Beams count by the inverse
# square of that time, so it would have a tenth.
_FLOODLIGHT = 3
# The times at which the platforms' highest speed is sought.
_SPEED_TIMES = 33


@dataclass(frozen=True)
class Cone:
    """One antenna's beam, which is a cone about its platform's heading."""

    role: str
    sine: float  # of its squint, at slow time 0 if it is steered
    width: float  # between the sines of its beam's edges
    held: Floats | None = None  # the heading [xyz] of a stabilised beam
    turn_rad_per_s: float = 0.0  # the platform's steady turn, anticlockwise
    share: float = 1.0  # of a change in the leading antenna's sine, which keeps their footprints together
    tangent_per_s: float = 0.0  # the change a second of a steered beam's tangent of squint

    def sine_at(self, times_s: Floats) -> tuple[Floats, Floats]:
        """Return the sine [...] of the beam's squint at slow times [...], and its change a second."""
        if not self.tangent_per_s:
            return np.full(np.shape(times_s), self.sine), np.zeros(np.shape(times_s))
        squint_rad = np.arctan(np.tan(np.arcsin(self.sine)) + self.tangent_per_s * times_s)
        return np.sin(squint_rad), self.tangent_per_s * np.cos(squint_rad) ** 3

    @property
    def squint_deg(self) -> float:
        """The angle of the beam's centre from broadside, positive forwards."""
        return float(np.degrees(np.arcsin(self.sine)))


@dataclass(frozen=True)
class Pose:
    """A platform's place, velocity and unit heading, each [..., xyz] in the scene's frame."""

    position_m: Floats
    velocity_mps: Floats
    heading: Floats


@dataclass(frozen=True)
class Pointing:
    """Where the antennas point. The first, or leading, one is that whose beam passes soonest. A spotlight has none."""

    acquisition: Acquisition
    mode: str
    surface: Surface  # the ground that they light
    antennas: tuple[Cone, ...] = ()
    offset_hz: float = 0.0  # of a spotlight's centroid from the origin's Doppler frequency

    @classmethod
    def described(cls, acquisition: Acquisition, surface: Surface = _ORIGINS_PLANE) -> "Pointing":
        """Return the pointing that the description gives. Raise ``BisarError`` if no squint sets its centroid."""
        illumination = acquisition.description.illumination
        pointing = cls(acquisition, illumination.mode if illumination else "spotlight", surface)
        moving = [role for role, track in acquisition.platforms.tracks.items() if not track.fixed]
        if not moving:
            raise BisarError("both platforms are fixed, so there is no Doppler centroid. Check their tracks.")
        if pointing.mode == "spotlight":
            return pointing
        if pointing.mode == "dwell":
            raise BisarError("dwell polynomials have no squint to correct. Use illumination.mode: stripmap or antenna.")
        cone_of = pointing._antenna_cone if pointing.mode == "antenna" else pointing._stripmap_cone
        cones = [cone_of(role) for role in moving if getattr(acquisition.description, role)]
        antennas = [cone for cone in cones if cone]
        if not antennas:
            raise BisarError("no moving platform has an antenna, so no squint sets the Doppler centroid. Add one.")
        return replace(pointing, antennas=pointing._leader_first(antennas))

    def _stripmap_cone(self, role: str) -> Cone | None:
        beam = required(self.acquisition.illumination.beam, "illumination")
        track = self.acquisition.platforms.tracks[role]
        for antenna in beam.antennas:
            if antenna.track is track:
                held = None if antenna.held_mps is None else unit(antenna.held_mps)
                cone = Cone(role, antenna.boresight_sine, SINC_WIDTH / antenna.wavelengths, held)
                if isinstance(beam, SteeredBeam):
                    width = beam.width_rad * float(np.sqrt(1 - cone.sine**2))
                    return replace(cone, width=width, tangent_per_s=beam.pointing.tangent_per_s)
                return cone
        return None

    def _antenna_cone(self, role: str) -> Cone | None:
        description = self.acquisition.description
        antenna = description.platforms[role].antenna
        if not (antenna and antenna.has_width):
            return None
        squint = np.radians(antenna.squint_deg or 0.0)
        if antenna.beamwidth_deg is None:
            width = SINC_WIDTH * self.wavelength_m / required(antenna.length_m, "length_m")
        else:
            width = 2 * np.cos(squint) * np.sin(np.radians(antenna.beamwidth_deg) / 2)
        cone = Cone(role, float(np.sin(squint)), float(width))
        headings = self.acquisition.platforms.heading(role)
        if description.illumination and description.illumination.stabilised:
            return replace(cone, held=self.acquisition.platforms.mean_heading(role))
        times_s = self.acquisition.timing.pulse_times_s
        bearings = np.unwrap(np.arctan2(headings[:, 1], headings[:, 0]))
        return replace(cone, turn_rad_per_s=float(np.polyfit(times_s - times_s[0], bearings, 1)[0]))

    def _leader_first(self, cones: list[Cone]) -> tuple[Cone, ...]:
        """Order the beams by how long they take to pass the origin, and give each its share of a turn."""
        time_s = np.array([np.median(self.acquisition.timing.pulse_times_s)])
        sweeps_per_s = {}
        for cone in cones:
            _, rate_per_s = self.squint_to(cone, ORIGIN, time_s)
            sweeps_per_s[cone.role] = abs(rate_per_s.item()) + 1e-30
        passing_s = {cone.role: cone.width / sweeps_per_s[cone.role] for cone in cones}
        leader = min(cones, key=lambda cone: passing_s[cone.role])
        ordered = [leader]
        for cone in cones:
            if cone is not leader:
                has_a_say = passing_s[cone.role] < _FLOODLIGHT * passing_s[leader.role]
                share = sweeps_per_s[cone.role] / sweeps_per_s[leader.role] if has_a_say else 0.0
                ordered.append(replace(cone, share=share))
        return tuple(ordered)

    @property
    def wavelength_m(self) -> float:
        """The wavelength at the centre of the recorded band."""
        return SPEED_OF_LIGHT_MPS / self.acquisition.waveform.band_centre_hz

    @property
    def highest_hz(self) -> float:
        """The Doppler frequency of a point straight ahead of both platforms."""
        pulse_times_s = self.acquisition.timing.pulse_times_s
        times_s = np.linspace(pulse_times_s[0], pulse_times_s[-1], _SPEED_TIMES)
        tracks = self.acquisition.platforms.tracks.values()
        speeds_mps = [float(np.linalg.norm(track.velocity(times_s), axis=-1).max()) for track in tracks]
        return sum(speeds_mps) / self.wavelength_m

    def turned(self, step: float) -> "Pointing":
        """Return a copy with ``step`` added to the leading antenna's sine; or to a spotlight's centroid, in hertz."""
        if not self.antennas:
            return replace(self, offset_hz=self.offset_hz + step)
        turned = []
        for cone in self.antennas:
            sine = np.clip(cone.sine + cone.share * step, -_STEEPEST_SINE, _STEEPEST_SINE)
            turned.append(replace(cone, sine=float(sine)))
        return replace(self, antennas=tuple(turned))

    def raised(self, rise_m: float) -> "Pointing":
        """Return a copy whose ground is so much higher."""
        return replace(self, surface=replace(self.surface, height_m=self.surface.height_m + rise_m))

    def as_antenna(self, cone: Cone) -> Antenna:
        """Return the description of one beam's antenna. One that had none gets the length that its exposure implies."""
        platform = self.acquisition.description.platforms[cone.role]
        antenna = platform.antenna_with_width(float(f"{SINC_WIDTH * self.wavelength_m / cone.width:.6g}"))
        return antenna.changed(squint_deg=round(cone.squint_deg, 6))

    def pose(self, cone: Cone, times_s: Floats) -> Pose:
        """Return the pose of a beam's platform at slow times of any shape, on its course smoothed over an exposure."""
        platforms = self.acquisition.platforms
        illumination = self.acquisition.description.illumination
        smoothing_s = (illumination and illumination.duration_s) or 1.0
        position_m, velocity_mps = platforms.tracks[cone.role].course(times_s, smoothing_s)
        if cone.held is not None:
            heading = np.broadcast_to(cone.held, velocity_mps.shape)
        elif self.mode == "antenna":
            heading = platforms.heading(cone.role, times_s)
        else:
            heading = unit(velocity_mps)
        return Pose(position_m, velocity_mps, heading)

    def squint_to(self, cone: Cone, points_m: Floats, times_s: Floats) -> tuple[Floats, Floats]:
        """Return the sine of the squint at which an antenna sees points [..., xyz], and its rate per second."""
        pose = self.pose(cone, times_s)
        slant_range_m = np.linalg.norm(points_m - pose.position_m, axis=-1) + 1e-9
        sight = (points_m - pose.position_m) / slant_range_m[..., None]
        sine = np.sum(sight * pose.heading, axis=-1)
        closing_mps = np.sum(sight * pose.velocity_mps, axis=-1)
        forward_mps = np.sum(pose.heading * pose.velocity_mps, axis=-1)
        by_motion = (sine * closing_mps - forward_mps) / slant_range_m
        by_turning = cone.turn_rad_per_s * np.sum(sight * np.cross(UP, pose.heading), axis=-1)
        return sine, by_motion + by_turning

    def range_m(self, points_m: Floats, times_s: Floats) -> Floats:
        """Return the bistatic range [...] of points [..., xyz] at slow times [...]."""
        return self.acquisition.platforms.stations_at(times_s).range_m(points_m)

    def doppler_hz(self, points_m: Floats, times_s: Floats, interval_s: float) -> Floats:
        """Return the Doppler frequency [...] of points [..., xyz], over one interval between pulses about each time."""
        before_m = self.range_m(points_m, times_s - interval_s / 2)
        after_m = self.range_m(points_m, times_s + interval_s / 2)
        return (before_m - after_m) / (interval_s * self.wavelength_m) + self.offset_hz
