"""What a pointing predicts: the ground at the beam's centre at each time and range, and its Doppler frequency."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Antenna, required
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.beam import SINC_WIDTH
from bisarcli.geometry.delay import ORIGIN, solve_pairs, unit
from bisarcli.runtime.arrays import Floats

_UP = np.array([0.0, 0.0, 1.0])
_STEEPEST_SINE = 0.995
_FLOODLIGHT = 3  # a beam that takes this many times as long to pass as the other has no say in the centroid
_OFFSETS = np.geomspace(1e-4, 2, 60)  # across the track, in farthest ranges, at which the ground is first tried


@dataclass(frozen=True)
class Steered:
    """One antenna, whose beam is a cone about its platform's heading."""

    role: str
    sine: float  # of its squint
    width: float  # between the sines of its beam's edges
    held: Floats | None = None  # the heading of a stabilised beam
    turn_rad_per_s: float = 0.0  # the platform's steady turn, anticlockwise
    share: float = 1.0  # of a change in the leading antenna's sine, which keeps their footprints together


@dataclass(frozen=True)
class Centres:
    """The beam's centre at [time, range]. All is NaN where it meets no ground."""

    points_m: Floats
    doppler_hz: Floats
    rate_hz_per_s: Floats  # how much higher the Doppler of a point is, for each second until the beam centres on it
    exposure_s: Floats


@dataclass(frozen=True)
class Aim:
    """The antennas' pointing, with the one whose beam passes soonest first. In spotlight mode there are none."""

    acquisition: Acquisition
    mode: str
    antennas: tuple[Steered, ...] = ()
    offset_hz: float = 0.0  # of a spotlight's centroid from the origin's Doppler frequency

    @classmethod
    def described(cls, acquisition: Acquisition) -> "Aim":
        illumination = acquisition.description.illumination
        aim = cls(acquisition, illumination.mode if illumination else "spotlight")
        moving = [role for role, track in acquisition.platforms.tracks.items() if not track.fixed]
        if not moving:
            raise BisarError("both platforms are fixed, so there is no Doppler centroid. Check their tracks.")
        if aim.mode == "spotlight":
            return aim
        if aim.mode == "dwell":
            raise BisarError("dwell polynomials have no squint to correct. Use illumination.mode: stripmap or antenna.")
        roles = [role for role in moving if getattr(acquisition.description, role)]
        antennas = [one for role in roles if (one := aim._strip(role) if aim.mode == "stripmap" else aim._cone(role))]
        if not antennas:
            raise BisarError("no moving platform has an antenna, so no squint sets the Doppler centroid. Add one.")
        return replace(aim, antennas=aim._led(antennas))

    def _strip(self, role: str) -> Steered | None:
        beam = required(self.acquisition.illumination.beam, "illumination")
        track = self.acquisition.platforms.tracks[role]
        for one in beam.antennas:
            if one.track is track:
                held = None if one.held_mps is None else unit(one.held_mps)
                return Steered(role, one.boresight_sine, SINC_WIDTH / one.wavelengths, held)
        return None

    def _cone(self, role: str) -> Steered | None:
        description = self.acquisition.description
        times_s = self.acquisition.timing.pulse_times_s
        if (antenna := description.platforms[role].antenna) is None:
            return None
        squint = np.radians(antenna.squint_deg or 0.0)
        if antenna.beamwidth_deg is None:
            width = SINC_WIDTH * self.wavelength_m / required(antenna.length_m, "length_m")
        else:
            width = 2 * np.cos(squint) * np.sin(np.radians(antenna.beamwidth_deg) / 2)
        cone = Steered(role, float(np.sin(squint)), float(width))
        headings = self.acquisition.platforms.heading(role)
        if description.illumination and description.illumination.stabilised:
            return replace(cone, held=self.acquisition.platforms.mean_heading(role))
        bearings = np.unwrap(np.arctan2(headings[:, 1], headings[:, 0]))
        return replace(cone, turn_rad_per_s=float(np.polyfit(times_s - times_s[0], bearings, 1)[0]))

    def _led(self, antennas: list[Steered]) -> tuple[Steered, ...]:
        time_s = np.array([np.median(self.acquisition.timing.pulse_times_s)])
        sweeps = {one.role: abs(float(self._squint(one, ORIGIN, time_s)[1][0])) + 1e-30 for one in antennas}
        passing_s = {one.role: one.width / sweeps[one.role] for one in antennas}
        lead, *others = sorted(antennas, key=lambda one: passing_s[one.role])
        near = {one.role: passing_s[one.role] < _FLOODLIGHT * passing_s[lead.role] for one in others}
        return lead, *(replace(one, share=near[one.role] * sweeps[one.role] / sweeps[lead.role]) for one in others)

    @property
    def wavelength_m(self) -> float:
        return SPEED_OF_LIGHT_MPS / self.acquisition.waveform.band_centre_hz

    @property
    def highest_hz(self) -> float:
        """The Doppler frequency of a point straight ahead of both platforms."""
        times_s = self.acquisition.timing.pulse_times_s
        tracks = self.acquisition.platforms.tracks.values()
        some_s = np.linspace(times_s[0], times_s[-1], 33)
        return sum(float(np.linalg.norm(one.velocity(some_s), axis=-1).max()) for one in tracks) / self.wavelength_m

    def turned(self, step: float) -> "Aim":
        """With the leading antenna's sine greater by ``step``; or a spotlight's centroid, in hertz."""
        if not self.antennas:
            return replace(self, offset_hz=self.offset_hz + step)
        sines = np.clip([one.sine + one.share * step for one in self.antennas], -_STEEPEST_SINE, _STEEPEST_SINE)
        return replace(
            self, antennas=tuple(replace(a, sine=float(s)) for a, s in zip(self.antennas, sines, strict=True))
        )

    def as_antenna(self, steered: Steered) -> Antenna:
        """One that was not described gets the length that its exposure implies."""
        given = self.acquisition.description.platforms[steered.role].antenna
        antenna = given or Antenna(length_m=float(f"{SINC_WIDTH * self.wavelength_m / steered.width:.6g}"))
        return antenna.changed(squint_deg=round(float(np.degrees(np.arcsin(steered.sine))), 6))

    def range_m(self, points_m: Floats, times_s: Floats) -> Floats:
        return self.acquisition.platforms.stations_at(times_s).range_m(points_m)

    def doppler_hz(self, points_m: Floats, times_s: Floats, interval_s: float) -> Floats:
        """Over one interval between pulses."""
        before_m, after_m = (self.range_m(points_m, times_s + share * interval_s) for share in (-0.5, 0.5))
        return (before_m - after_m) / (interval_s * self.wavelength_m) + self.offset_hz

    def centres(self, times_s: Floats, ranges_m: Floats, interval_s: float) -> Centres:
        """At slow times [time] and bistatic ranges [time, range]."""
        times_s = times_s[:, None]
        if not self.antennas:
            return self._spotlit(times_s, ranges_m.shape, interval_s)
        stations = self.acquisition.platforms.stations_at(times_s)
        points_m = self._near_centres(times_s, ranges_m)
        step_m = 1e-6 * float(ranges_m.max())
        with np.errstate(all="ignore"):
            for _ in range(12):
                tried_m = points_m + step_m * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]])[:, None, None]
                waits_s, exposures_s = self._passage(tried_m, times_s)
                misses = np.stack([waits_s, stations.range_m(tried_m) - ranges_m], axis=-1)
                slopes = np.moveaxis(misses[1:] - misses[0], 0, -1) / step_m
                move_m = np.nan_to_num(solve_pairs(slopes, misses[0]), nan=np.inf).clip(-1e5 * step_m, 1e5 * step_m)
                points_m[..., :2] -= move_m
                settled = np.abs(move_m).max(axis=-1) < step_m
                if (settled | np.isnan(points_m[..., 0])).all():
                    break
            points_m[~settled] = np.nan
            later_m = points_m.copy()
            later_m[..., :2] += solve_pairs(slopes, np.broadcast_to([interval_s, 0], move_m.shape))
        now_hz, later_hz = self.doppler_hz(np.stack([points_m, later_m]), times_s, interval_s)
        return Centres(points_m, now_hz, (later_hz - now_hz) / interval_s, np.where(settled, exposures_s[0], np.nan))

    def _spotlit(self, times_s: Floats, shape: tuple[int, ...], interval_s: float) -> Centres:
        before, now, after = (self.doppler_hz(ORIGIN, times_s + k * interval_s, interval_s) for k in (-1, 0, 1))
        ones = np.ones(shape)
        length_s = np.ptp(self.acquisition.timing.pulse_times_s)
        return Centres(np.zeros((*shape, 3)), now * ones, (before - after) / (2 * interval_s) * ones, length_s * ones)

    def _pose(self, antenna: Steered, times_s: Floats) -> tuple[Floats, Floats, Floats]:
        """Position, velocity and heading."""
        platforms = self.acquisition.platforms
        illumination = self.acquisition.description.illumination
        smoothing_s = (illumination and illumination.duration_s) or 1.0
        position_m, velocity = platforms.tracks[antenna.role].course(times_s, smoothing_s)
        if antenna.held is not None:
            return position_m, velocity, np.broadcast_to(antenna.held, velocity.shape)
        return (
            position_m,
            velocity,
            platforms.heading(antenna.role, times_s) if self.mode == "antenna" else unit(velocity),
        )

    def _squint(self, antenna: Steered, points_m: Floats, times_s: Floats) -> tuple[Floats, Floats]:
        """The sine of the squint at which an antenna sees points, and its rate."""
        position_m, velocity, heading = self._pose(antenna, times_s)
        slant_range_m = np.linalg.norm(points_m - position_m, axis=-1) + 1e-9
        sight = (points_m - position_m) / slant_range_m[..., None]
        sine = np.sum(sight * heading, axis=-1)
        passing = (sine * np.sum(sight * velocity, axis=-1) - np.sum(heading * velocity, axis=-1)) / slant_range_m
        return sine, passing + antenna.turn_rad_per_s * np.sum(sight * np.cross(_UP, heading), axis=-1)

    def _passage(self, points_m: Floats, times_s: Floats) -> tuple[Floats, Floats]:
        """How long it is until the beam's centre crosses each point, and how long the point is lit."""
        sines, rates = np.stack([self._squint(one, points_m, times_s) for one in self.antennas], axis=-1)
        waits_s = (np.array([one.sine for one in self.antennas]) - sines) / rates
        lengths_s = np.array([one.width for one in self.antennas]) / np.abs(rates)
        if beam := self.acquisition.illumination.beam:
            wait_s = np.sum(waits_s / lengths_s**2, axis=-1) / np.sum(1 / lengths_s**2, axis=-1)
            return wait_s, np.full(wait_s.shape, beam.duration_s)
        first_s = (waits_s - lengths_s / 2).max(axis=-1)
        last_s = (waits_s + lengths_s / 2).min(axis=-1)
        return (first_s + last_s) / 2, np.maximum(last_s - first_s, lengths_s.min(axis=-1) / 10)

    def _near_centres(self, times_s: Floats, ranges_m: Floats) -> Floats:
        """Roughly where the leading antenna's cone meets the ground at these ranges, on the scene's side."""
        lead = self.antennas[0]
        position_m, _, heading = self._pose(lead, times_s)
        forward = unit(heading * [1, 1, 0])
        right = np.cross(forward, _UP)
        across_m = float(ranges_m.max()) * np.concatenate([-_OFFSETS[::-1], _OFFSETS])
        origin_m = -np.sum(position_m * right, axis=-1)

        def ground(across_m: Floats) -> Floats:
            along_m = np.hypot(across_m, position_m[..., 2]) * lead.sine / np.sqrt(1 - lead.sine**2)
            return np.asarray(position_m * [1, 1, 0] + across_m[..., None] * right + along_m[..., None] * forward)

        sense = np.sign(np.diff(self.range_m(ground(origin_m + np.array([0, 1e-3])), times_s)))
        antenna = self.acquisition.description.platforms[lead.role].antenna
        if antenna and antenna.look and self.mode == "antenna":
            sense = np.full(sense.shape, 1.0 if antenna.look == "right" else -1.0)
        beyond_m = (self.range_m(ground(across_m), times_s)[:, None] - ranges_m[..., None]) * sense[..., None]
        crossing = (beyond_m[..., :-1] <= 0) & (beyond_m[..., 1:] > 0)
        index = np.where(crossing, np.abs(across_m[1:] - origin_m[..., None]), np.inf).argmin(axis=-1)
        low_m, high_m = (np.take_along_axis(beyond_m, index[..., None] + k, axis=-1)[..., 0] for k in (0, 1))
        share = low_m / np.where(crossing.any(axis=-1), low_m - high_m, np.nan)
        return ground(across_m[index] + share * np.diff(across_m)[index])
