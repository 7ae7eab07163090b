"""A satellite's passes over the origin: when to record, for how long, and what the image will resolve."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from scipy.optimize import brentq

from bisarcli.analysis.points.theory import IdealResponse
from bisarcli.description.dates import instant
from bisarcli.description.geodesy import LocalFrame
from bisarcli.description.orbits import DAY_S, Elements, Orbit, StateVectors, warn_if_old
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Description, Radar, Recording, required
from bisarcli.description.track_table import orbit_of
from bisarcli.errors import BisarError, about
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.beam import SINC_WIDTH
from bisarcli.geometry.delay import ORIGIN, unit
from bisarcli.geometry.orbit import orbit_track
from bisarcli.geometry.resolution import support
from bisarcli.geometry.surface import Surface
from bisarcli.geometry.tracks import Track
from bisarcli.planning.broadcasts import code_of, kept_band
from bisarcli.planning.streams import CAPTURE_BYTES, held_band_hz
from bisarcli.product.model import Product

_STEP_S = 30.0  # of the coarse search; a low satellite is above the horizon for several minutes
_USUAL_ANTENNA_M = 12.0  # Sentinel-1's and NISAR's, nearly
_SPARE_S = 5.0  # each side of the main lobe, for the errors of the orbit, the beam's pointing and the computer's clock
_APERTURE_POINTS = 33  # the pulses that stand for an exposure, when its resolution is worked out
_AT_THE_ORIGIN_M = 1.0  # a receiver this near to the origin is taken to stand on it


@dataclass(frozen=True)
class Search:
    """The passes to list: those within ``days`` of the time ``after``, with this look side and incidence.

    The fields are the keywords of ``bisarcli.plan``.
    """

    after: str | None = None
    days: float = 7.0
    look: str | None = None
    incidence_deg: tuple[float, float] = (0.0, 70.0)


def satellite_role(description: Description) -> str | None:
    """Return the role of the first platform whose track is an orbit, or None if there is none."""
    return next((role for role in description.platforms if orbit_of(description, role)), None)


def plan_passes(description: Description, search: Search) -> dict[str, Any]:
    """Return the ``passes`` of `plan`'s report, with the ``search`` that found them and their ``assumptions``."""
    role = satellite_role(description)
    orbit = orbit_of(description, role) if role else None
    if role is None or orbit is None:
        raise BisarError("only a satellite has passes. Give a TLE or an orbit file as transmitter.track.")
    start = _search_start(description, orbit, search)
    after = _iso_text(start)
    with about(f"{role}.track"):
        track = orbit_track(orbit, description.origin, after)
        times_s = _closest_approaches_s(description, orbit, track, after, search.days * DAY_S)
    if search.after or not description.recording.epoch:  # else reading the file has warned
        warn_if_old(orbit, after)
    capture = _Capture(description, role)
    low_deg, high_deg = search.incidence_deg
    passes = []
    for time_s in times_s:
        view = _view_from_origin(track, time_s)
        if low_deg <= view["incidence_deg"] <= high_deg and search.look in (None, view["look"]):
            epoch = _iso_text(start + timedelta(seconds=round(time_s)))
            figures = capture.figures(epoch, capture.exposure_s(track, time_s))
            passes.append({"epoch": epoch} | view | figures)
    return {
        "passes": passes,
        "search": {"after": after, "days": search.days, "look": search.look, "incidence_deg": [low_deg, high_deg]},
        "assumptions": capture.assumptions(orbit),
    }


def _search_start(description: Description, orbit: Orbit, search: Search) -> datetime:
    if search.after:
        return instant(search.after, "--after").whole
    if epoch := description.recording.epoch:
        return instant(epoch).whole
    if isinstance(orbit, StateVectors):
        return instant(orbit.dates[0]).whole
    return datetime.now(UTC).replace(microsecond=0)


def _iso_text(date: datetime) -> str:
    return f"{date.astimezone(UTC):%Y-%m-%dT%H:%M:%S}Z"


def _closest_approaches_s(
    description: Description, orbit: Orbit, track: Track, start: str, span_s: float
) -> list[float]:
    """Return the times of zero Doppler above the horizon, in seconds from ``start``. A pass under way counts."""
    times_s = np.arange(-2 * _STEP_S, span_s + 2 * _STEP_S, _STEP_S)
    if isinstance(orbit, Elements):
        positions_m = LocalFrame(required(description.origin, "origin")).from_ecef(orbit.ecef_m(start, times_s))
    else:
        first_s, last_s = orbit.times_s(start)[[0, -1]]
        times_s = times_s[(times_s >= first_s) & (times_s <= last_s)]
        if not times_s.size:
            raise BisarError(
                f"it covers {orbit.dates[0]} to {orbit.dates[-1]}, and the search begins at {start}. Give --after "
                "within that time, or a TLE."
            )
        positions_m = track.position(times_s)
    falling = np.diff(np.linalg.norm(positions_m, axis=1)) < 0
    above_horizon = positions_m[1:-1, 2] > 0
    nearest = 1 + np.flatnonzero(falling[:-1] & ~falling[1:] & above_horizon)

    def receding(time_s: float) -> float:
        """Return the slant range times its rate, which passes through zero at a closest approach."""
        return float(track.position(np.asarray(time_s)) @ track.velocity(np.asarray(time_s)))

    found_s = [float(brentq(receding, times_s[index - 1], times_s[index + 1], xtol=1e-4)) for index in nearest]
    return [time_s for time_s in found_s if -_STEP_S <= time_s <= span_s]


def _view_from_origin(track: Track, time_s: float) -> dict[str, Any]:
    """Return how the origin sees the satellite at one time. ``look`` is the side to which the satellite must look."""
    position_m = track.position(np.asarray(time_s))
    velocity = track.velocity(np.asarray(time_s))
    elevation_deg = math.degrees(math.asin(unit(position_m)[2]))
    return {
        "direction": "ascending" if velocity[1] > 0 else "descending",
        "look": "right" if np.cross(velocity, position_m)[2] > 0 else "left",
        "bearing_deg": math.degrees(math.atan2(position_m[0], position_m[1])) % 360,
        "elevation_deg": elevation_deg,
        "incidence_deg": 90 - elevation_deg,
        "slant_range_m": float(np.linalg.norm(position_m)),
    }


@dataclass(frozen=True)
class _Capture:
    """The recording that one pass would give, from the description's keys and from usual values for the rest."""

    description: Description
    role: str

    @property
    def sample_rate_hz(self) -> float:
        return required(self.description.radar.sample_rate_hz, "radar.sample_rate_hz")

    @property
    def carrier_hz(self) -> float:
        given_hz = self.description.radar.carrier_frequency_hz or self.description.recording.tuned_frequency_hz
        return required(given_hz, "recording.tuned_frequency_hz (or radar.carrier_frequency_hz)")

    @property
    def band_hz(self) -> float:
        if code_of(self.description.stream):
            return kept_band(self.description)[1]
        return held_band_hz(self.description) if self.description.radar.bandwidth_hz else self.sample_rate_hz

    @property
    def given_exposure_s(self) -> float | None:
        description = self.description
        exposure_s = description.illumination.duration_s if description.illumination else None
        if description.stream and description.stream.broadcast:  # which lights the origin all the time
            return required(exposure_s or description.recording.duration_s, "recording.duration_s")
        return exposure_s

    @property
    def beamwidth_rad(self) -> float:
        antenna = self.description.platforms[self.role].antenna
        if antenna and antenna.beamwidth_deg:
            return math.radians(antenna.beamwidth_deg)
        length_m = (antenna.length_m if antenna else None) or _USUAL_ANTENNA_M
        return SINC_WIDTH * SPEED_OF_LIGHT_MPS / self.carrier_hz / length_m

    def exposure_s(self, track: Track, time_s: float) -> float:
        """Return the given exposure, or else how long a broadside beam's −3 dB width takes to pass the origin."""
        # The sine of the squint changes by this much in one second.
        times_s = time_s + np.array([-0.5, 0.5])
        sines = np.sum(unit(track.position(times_s)) * unit(track.velocity(times_s)), axis=-1)
        return self.given_exposure_s or self.beamwidth_rad / float(np.ptp(sines))

    def figures(self, epoch: str, exposure_s: float) -> dict[str, Any]:
        """Return the resolution, start, length and size of a capture whose closest approach is at ``epoch``."""
        main_lobe_s = 2 * exposure_s / SINC_WIDTH
        duration_s = self.description.recording.duration_s or 2.0 * math.ceil(main_lobe_s / 2 + _SPARE_S)
        return {
            "resolution": self._resolution(epoch, exposure_s),
            "exposure_s": exposure_s,
            "start_s": -duration_s / 2,
            "duration_s": duration_s,
            "capture_bytes": round(duration_s * self.sample_rate_hz) * CAPTURE_BYTES,
        }

    def _resolution(self, epoch: str, exposure_s: float) -> dict[str, float] | None:
        """Return the IRWs at the origin and the ridges' angle, or None if unresolved. Only a code has a window."""
        step_s = exposure_s / _APERTURE_POINTS
        radar = Radar().changed(carrier_frequency_hz=self.carrier_hz, bandwidth_hz=self.band_hz, prf_hz=1 / step_s)
        recording = Recording(epoch=epoch, pulses=_APERTURE_POINTS, first_pulse_s=(step_s - exposure_s) / 2)
        if code_of(self.description.stream):
            recording = recording.changed(range_window=kept_band(self.description)[2])
        aperture = Acquisition(self.description.changed(radar=radar, recording=recording, illumination=None))
        patch = support(aperture, ORIGIN, Surface())
        if patch is None or not patch.resolves:
            return None
        range_m, azimuth_m = (SINC_WIDTH * np.linalg.norm(patch.cells_m, axis=1)).tolist()
        if recording.range_window:
            ideal = IdealResponse(Product("raw", np.zeros((0, 0)), aperture), ORIGIN)
            range_m = float(ideal.widths_m(patch.cells_m)[0])
        return {"range_irw_m": range_m, "azimuth_irw_m": azimuth_m, "skew_deg": patch.skew_deg}

    def assumptions(self, orbit: Orbit) -> list[str]:
        """Return a sentence for each value that the figures rest on."""
        description = self.description
        antenna = description.platforms[self.role].antenna
        lines = []
        if code := code_of(description.stream):
            lines.append(f"{self.band_hz / 1e6:.4g} MHz of {code} is kept, and matched to its chips.")
        elif description.radar.bandwidth_hz:
            lines.append(f"The receiver holds {self.band_hz / 1e6:.4g} MHz of the chirp.")
        else:
            lines.append(f"The chirp fills all {self.band_hz / 1e6:.4g} MHz sampled (or give radar.bandwidth_hz).")
        if self.given_exposure_s:
            lines.append(f"The origin is lit for {self.given_exposure_s:g} s about the closest approach.")
        elif antenna and antenna.has_width:
            lines.append(f"The beam is broadside, and {math.degrees(self.beamwidth_rad):.3g}° wide.")
        else:
            lines.append(f"The beam is broadside, from a {_USUAL_ANTENNA_M:g} m antenna (or give {self.role}.antenna).")
        site_m = description.platforms["receiver"].position_m
        if site_m and math.hypot(*site_m) < _AT_THE_ORIGIN_M:
            lines.append("The receiver is at the origin, so its leg is left out. Put the origin in the scene.")
        if not description.recording.duration_s:
            lines.append(f"A capture spans the beam's main lobe and {_SPARE_S:g} s more each side.")
        lines.append("Its size is for two channels of 16-bit I and Q.")
        if isinstance(orbit, Elements):
            lines.append(f"The {orbit.form} is of {orbit.date:%Y-%m-%d}. Fetch a new one on the day of the pass.")
        return [*lines, "The radar is on and its swath covers the site: see the mission's own plan."]
