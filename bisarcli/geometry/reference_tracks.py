"""Reference tracks: the smooth flight, with a steady PRF, that a frequency-domain focuser works from."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from bisarcli.description.attitude import angles_of
from bisarcli.description.schema import Platform
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import unit
from bisarcli.geometry.grid import Axis
from bisarcli.runtime.arrays import Floats

_ORBITAL_MPS = 2000.0  # faster than any aircraft
_AIRCRAFT_DEGREES = (1, 2, 3)  # of the polynomials that are tried, in this order
_ORBIT_DEGREES = (3, 4, 5)
_SMOOTH_WAVELENGTHS = 1 / 200  # a track this close to a parabola is its own reference
# A beam that swings by δ leaves an energy of about 4δ²R/λ wrong on clutter, which this holds to −40 dB.
_STEADY_FRESNEL_ANGLES = 1 / 200  # of √(λ/R)
_UNLIKE = 0.5  # of a platform's speed; if its velocity is further than this from the common one, it keeps its own
_MOST_DEVIATION = 0.05  # of the slant range; a track that strays further from a fit is not compensated to it
_TABLE_ROWS = np.linspace(-3, 3, 13)  # in lengths of the recording, since exposures overhang it


@dataclass(frozen=True)
class ReferenceTracks:
    """Polynomial tracks and evenly spaced pulses, which stand in for those of a recording."""

    # For each role whose track is replaced, its position in metres as a series [power, xyz] in the time from middle_s.
    series: Mapping[str, list[list[float]]]
    middle_s: float
    pulses: Axis  # their slow times

    def flown(self, acquisition: Acquisition) -> Acquisition:
        """Return the acquisition as it would be had it been made from these tracks, with these pulses."""
        platforms = {role: self._platform(role, acquisition) for role in self.series}
        timed = Acquisition(acquisition.description.changed(**platforms)).with_radar(prf_hz=1 / self.pulses.step)
        return timed.with_recording(first_pulse_s=self.pulses.first, pulses=self.pulses.count, pulse_times=None)

    def _platform(self, role: str, acquisition: Acquisition) -> Platform:
        """Return a platform on its reference track: a formula if one can describe it, and otherwise a table."""
        series = np.array(self.series[role])
        degree = len(series) - 1
        true = acquisition.description.platforms[role]
        illumination = acquisition.description.illumination
        attitude_deg = None
        if (
            true.antenna
            and true.antenna.bounds_beam
            and illumination
            and illumination.mode == "antenna"
            and (degree == 1 or illumination.stabilised)
        ):
            # The beam keeps its mean pointing, crab included.
            attitude_deg = angles_of(unit(acquisition.platforms.axes(role).mean(axis=0)))
        if degree <= 2 and attitude_deg is None:
            at_time_zero = {}
            for order, key in enumerate(("position_m", "velocity_mps", "acceleration_mps2")):
                vector = np.asarray(polynomial.polyval(-self.middle_s, polynomial.polyder(series, order)))
                at_time_zero[key] = tuple(vector.tolist())
            return Platform.model_construct(antenna=true.antenna).changed(**at_time_zero)
        offsets_s = _TABLE_ROWS * self.pulses.step * self.pulses.count
        return tabulated(true, self.middle_s + offsets_s, polynomial.polyval(offsets_s, series).T, attitude_deg)

    def stored(self) -> dict[str, Any]:
        """Return the tracks as plain dictionaries, lists and numbers, for a product's file."""
        return asdict(self)

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> "ReferenceTracks":
        """Return the tracks from the result of ``stored``."""
        return cls(stored["series"], stored["middle_s"], Axis(**stored["pulses"]))


def tabulated(platform: Platform, times_s: Floats, positions_m: Floats, attitude_deg: Floats | None = None) -> Platform:
    """Return a platform with this one's antenna, and a table of times [row] and positions [row, xyz] for its track.

    ``attitude_deg`` [(heading, pitch, roll)] is given to every row.
    """
    columns = [times_s, positions_m]
    header = "time_s,x_m,y_m,z_m"
    if attitude_deg is not None:
        columns = [*columns, np.tile(attitude_deg, (len(times_s), 1))]
        header = f"{header},heading_deg,pitch_deg,roll_deg"
    lines = [header, *(",".join(map(repr, row)) for row in np.column_stack(columns).tolist())]
    return Platform(track="\n".join(lines) + "\n", antenna=platform.antenna)


def reference_choices(acquisition: Acquisition, one_velocity: bool = False) -> list[ReferenceTracks | None]:
    """Return the reference tracks that are worth trying, the likeliest first.

    None stands for the acquisition as it is. Only tables are replaced, since a track that is given by a formula or by
    an orbit is smooth already. With ``one_velocity``, aircraft are given one level velocity.
    """
    if not acquisition.timing.timed or acquisition.timing.pulses < 2 * max(_ORBIT_DEGREES):
        return [None]
    times_s = acquisition.timing.pulse_times_s
    tracks = acquisition.platforms.tracks
    roles = [role for role in acquisition.timing.track_rows if getattr(acquisition.description, role)]
    logs = [_Log(role, times_s, tracks[role].position(times_s)) for role in roles]
    middle_s = float(times_s[[0, -1]].mean())
    pulses = _steady_pulses(times_s)

    def reference(fits: Mapping[str, Floats]) -> ReferenceTracks:
        return ReferenceTracks({role: fit.tolist() for role, fit in fits.items()}, middle_s, pulses)

    as_flown = None
    if not evenly_pulsed(acquisition):  # a table with a row a pulse fits no other pulses
        untimed = [log for log in logs if acquisition.timing.track_rows[log.role].times_s is None]
        as_flown = reference({log.role: log.fit(max(_ORBIT_DEGREES)) for log in untimed})
    if not logs:
        return [as_flown]
    fits = [{log.role: log.fit(log.degrees[rank]) for log in logs} for rank in range(len(_AIRCRAFT_DEGREES))]
    if one_velocity and not any(log.orbital for log in logs):
        fits = [_with_one_velocity(acquisition, fits[0], middle_s)]
    near = [reference(fit) for fit in fits if all(log.near(fit[log.role]) for log in logs)]
    limit_m = _SMOOTH_WAVELENGTHS * acquisition.waveform.wavelength_m
    smooth = all(log.orbital or log.deviation_m(log.fit(2)) < limit_m for log in logs)
    smooth = smooth and not any(_beam_swings(acquisition, log) for log in logs)
    return [as_flown, *near] if smooth else [*near, as_flown]


def _beam_swings(acquisition: Acquisition, log: "_Log") -> bool:
    """Return whether a platform's antenna sets the exposures, and its heading strays from a parabola in time."""
    illumination = acquisition.description.illumination
    antenna = acquisition.description.platforms[log.role].antenna
    if not (antenna and illumination and illumination.mode == "antenna") or illumination.stabilised or log.orbital:
        return False
    headings = _Log(log.role, log.times_s, acquisition.platforms.heading(log.role))
    fresnel_rad = np.sqrt(acquisition.waveform.wavelength_m / np.linalg.norm(log.positions_m, axis=1).max())
    return bool(headings.deviation_m(headings.fit(2)) > _STEADY_FRESNEL_ANGLES * fresnel_rad)


def smoothed(acquisition: Acquisition) -> Acquisition:
    """Return the acquisition on its likeliest reference tracks, or as it is if it needs none."""
    reference = reference_choices(acquisition)[0]
    return reference.flown(acquisition) if reference else acquisition


def evenly_pulsed(acquisition: Acquisition) -> bool:
    """Return whether taking the PRF as steady errs by at most 0.01 rad, at the highest Doppler frequency."""
    times_s = acquisition.timing.pulse_times_s
    steady_s = np.linspace(times_s[0], times_s[-1], len(times_s))
    rates_mps = np.diff(acquisition.platforms.stations.range_m(np.zeros(3))) / np.diff(times_s)
    highest_hz = abs(np.median(rates_mps)) / acquisition.waveform.wavelength_m + 0.5 / (steady_s[1] - steady_s[0])
    return bool(2 * np.pi * highest_hz * np.abs(times_s - steady_s).max() <= 0.01)


def _steady_pulses(times_s: Floats) -> Axis:
    """Return evenly spaced times from the first pulse to the last, at about the median interval."""
    count = round(np.ptp(times_s) / np.median(np.diff(times_s))) + 1
    return Axis(float(times_s[0]), float(np.ptp(times_s)) / (count - 1), count)


def _with_one_velocity(acquisition: Acquisition, fits: Mapping[str, Floats], middle_s: float) -> dict[str, Floats]:
    """Return straight lines [(position, velocity), xyz] by role, changed to share one level velocity.

    It is that of a platform whose track is kept, or else the mean. Platforms that move quite unlike keep their own.
    """
    given = [role for role in ("transmitter", "receiver") if getattr(acquisition.description, role)]
    kept = [acquisition.platforms.tracks[role].velocity(np.array(middle_s)) for role in given if role not in fits]
    velocity = np.mean(kept or [fit[1] for fit in fits.values()], axis=0) * [1, 1, 0]
    if any(np.linalg.norm(fit[1] - velocity) > _UNLIKE * np.linalg.norm(fit[1]) for fit in fits.values()):
        return dict(fits)
    return {role: np.stack([fit[0], velocity]) for role, fit in fits.items()}


@dataclass(frozen=True)
class _Log:
    """One platform's positions [pulse, xyz] at the pulse times [pulse], to which polynomials are fitted."""

    role: str
    times_s: Floats
    positions_m: Floats

    @property
    def _offsets_s(self) -> Floats:
        return np.asarray(self.times_s - self.times_s[[0, -1]].mean())

    @property
    def orbital(self) -> bool:
        return bool(np.linalg.norm(self.positions_m[-1] - self.positions_m[0]) > _ORBITAL_MPS * np.ptp(self.times_s))

    @property
    def degrees(self) -> tuple[int, ...]:
        return _ORBIT_DEGREES if self.orbital else _AIRCRAFT_DEGREES

    def fit(self, degree: int) -> Floats:
        """Return the least-squares series [power, xyz], in the time from the recording's middle."""
        series = polynomial.polyfit(self._offsets_s, self.positions_m - self.positions_m[0], degree)
        series[0] += self.positions_m[0]
        return np.asarray(series)

    def deviation_m(self, series: Floats) -> float:
        """Return the platform's greatest distance from the track that a series gives."""
        return float(np.linalg.norm(self.positions_m - polynomial.polyval(self._offsets_s, series).T, axis=1).max())

    def near(self, series: Floats) -> bool:
        """Return whether the platform stays close enough to a series' track for compensation to be tried."""
        return bool(self.deviation_m(series) < _MOST_DEVIATION * np.linalg.norm(self.positions_m, axis=1).min())
