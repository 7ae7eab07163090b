"""What the geometry lets an image resolve, from the spatial frequencies that its pulses sample.

A pulse at frequency f sees the ground frequency (f / c) · ∇R, where f / c is its wavenumber and R the bistatic range.
The band and the aperture sweep out a patch of these, close to a parallelogram, and a point's response is that patch's
transform.
"""

import logging
from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import Stations, determinant, lengths, solve_pairs, unit
from bisarcli.geometry.illumination import pulses_of
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats, Integers

log = logging.getLogger(__name__)

# Two range histories that agree at these shares of an exposure agree on average, and so do their slopes.
GAUSS_POINTS = np.array([-1, 1]) / np.sqrt(12)


@dataclass(frozen=True)
class Support:
    """The patch of ground frequencies at one point. Vectors are xy, in cycles a metre."""

    point_m: Floats
    centre: Floats
    sides: Floats  # [2, xy]: what the band sweeps, and what the aperture sweeps
    extent: Floats  # of the true patch, along x and y
    all_round: bool  # seen from so many sides that the response has no ridges

    @property
    def resolves(self) -> bool:
        """False where range and Doppler change in the same direction, as straight ahead of one radar."""
        return bool(abs(determinant(unit(self.sides))) > 1e-4)

    @property
    def cells_m(self) -> Floats:
        """[2, xy]: from the peak to the first null of an unweighted response, along each sidelobe ridge."""
        return np.asarray(np.linalg.inv(self.sides).T)

    @property
    def skew_deg(self) -> float:
        """The acute angle between the ridges."""
        return float(np.degrees(np.arcsin(min(1.0, abs(float(determinant(unit(self.sides))))))))


def support(acquisition: Acquisition, point_m: Floats, surface: Surface) -> Support | None:
    """The support from the recorded pulses that light a point, or None if fewer than two do."""
    return supports(acquisition, point_m[None], surface)[0]


def supports(acquisition: Acquisition, points_m: Floats, surface: Surface) -> list[Support | None]:
    """For each of [point, xyz]."""
    runs = acquisition.illumination.lit_runs(points_m)
    tangents = surface.tangents(points_m)
    return [_support(acquisition, *own) for own in zip(points_m, map(pulses_of, runs), tangents, strict=True)]


def _support(acquisition: Acquisition, point_m: Floats, pulses: Integers, tangents: Floats) -> Support | None:
    if (count := len(pulses)) < 2:
        return None
    per_hz = acquisition.platforms.stations[pulses].gradient(point_m) @ (tangents.T / SPEED_OF_LIGHT_MPS)
    centre_hz = acquisition.waveform.band_centre_hz
    band_hz = acquisition.waveform.bandwidth_hz
    by_axis = np.ascontiguousarray(per_hz.T)
    mean = by_axis.mean(axis=1)
    ends = np.array([by_axis.min(axis=1), by_axis.max(axis=1)])
    all_round = bool(lengths(mean) < 0.9 * lengths(per_hz).mean())
    if not all_round:
        if pulses[-1] - pulses[0] >= count:  # lit more than once, so the looks are put in order of direction
            per_hz = per_hz[np.argsort(per_hz @ [-mean[1], mean[0]])]
        order = np.arange(count) - (count - 1) / 2
        sides = np.stack([band_hz * mean, centre_hz * count * (order @ per_hz) / (order @ order)])
    else:
        # The rectangle with the patch's own principal axes and spread stands in for it.
        spread = centre_hz**2 * np.cov(per_hz.T, bias=True) + band_hz**2 / 12 * (per_hz.T @ per_hz) / count
        variances, directions = np.linalg.eigh(spread)
        sides = np.sqrt(12 * np.abs(variances))[:, None] * directions.T
    corners = np.concatenate([(centre_hz - band_hz / 2) * ends, (centre_hz + band_hz / 2) * ends])
    return Support(point_m, centre_hz * mean, sides, np.ptp(corners, axis=0), all_round)


def range_rate_mps(acquisition: Acquisition, points_m: Floats, time_s: Floats | float) -> Floats:
    """The rate of change of bistatic range. The Doppler frequency is minus this over the wavelength."""
    step_s = 1e-3
    before, after = (acquisition.platforms.stations_at(time_s + sign * step_s).range_m(points_m) for sign in (-1, 1))
    return (after - before) / (2 * step_s)


def doppler_band_hz(acquisition: Acquisition, points_m: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest Doppler frequency of each point during its exposure, at the carrier."""
    times_s = acquisition.illumination.apertures(points_m).times_s(np.linspace(-0.5, 0.5, 9))
    doppler_hz = -range_rate_mps(acquisition, points_m[..., None, :], times_s) / acquisition.waveform.wavelength_m
    return doppler_hz.min(axis=-1), doppler_hz.max(axis=-1)


def _has_a_carrier(acquisition: Acquisition) -> bool:
    """A stream need not give one until it is synchronised."""
    recording = acquisition.recording
    radar = acquisition.description.radar
    return recording.kind != "stream" or bool(radar.carrier_frequency_hz or recording.tuned_frequency_hz)


def warn_if_aliased(acquisition: Acquisition) -> None:
    """Warn where the PRF is below the Doppler bandwidth of the scene."""
    prf_hz = acquisition.description.radar.prf_hz
    if prf_hz is None or not _has_a_carrier(acquisition) or acquisition.recording.phase_reference == "origin":
        return
    if acquisition.recording.kind == "stream" and not acquisition.description.illumination:
        return  # nothing says how much of it is lit
    low_hz, high_hz = doppler_band_hz(acquisition, acquisition.illumination.reference_m)
    if high_hz - low_hz > prf_hz:
        shorter = "shorten illumination.duration_s" if acquisition.illumination.sweeps else "shorten the recording"
        shorter = "narrow the beam" if acquisition.illumination.footprint else shorter
        log.warning(
            "The PRF (%.5g Hz) is below the Doppler bandwidth (%.5g Hz), so targets have azimuth ambiguities. "
            "Raise radar.prf_hz or %s.",
            prf_hz,
            high_hz - low_hz,
            shorter,
        )


def lay_over(acquisition: Acquisition, points_m: Floats, surface: Surface) -> Floats:
    """Where points appear in an image formed on a surface: the places there with their delay and Doppler."""
    moved_m = surface.points(points_m[..., 0], points_m[..., 1])
    if np.all(np.abs(moved_m - points_m) < 1e-6):
        return points_m
    stations = acquisition.platforms.stations_at(acquisition.illumination.exposures(points_m).times_s(GAUSS_POINTS))
    return place_with(stations, stations.range_m(points_m[..., None, :]), surface, moved_m)


def place_with(stations: Stations, wanted_m: Floats, surface: Surface, start_m: Floats) -> Floats:
    """The points of a surface, near ``start_m``, that have the bistatic ranges [..., 2] from two stations each."""
    moved_m = start_m
    for _ in range(12):
        slopes = stations.gradient(moved_m[..., None, :]) @ np.swapaxes(surface.tangents(moved_m), -1, -2)
        with np.errstate(all="ignore"):
            step_m = np.nan_to_num(
                solve_pairs(slopes, wanted_m - stations.range_m(moved_m[..., None, :])), posinf=0, neginf=0
            )
        moved_m = surface.points(moved_m[..., 0] + step_m[..., 0], moved_m[..., 1] + step_m[..., 1])
        if np.abs(step_m).max() < 1e-4:
            break
    return moved_m


def at_origin(acquisition: Acquisition) -> dict[str, float]:
    """The slant ranges, bistatic angle and Doppler of the scene's reference point, at beam centre.

    Where that is not the origin, they include its place.
    """
    point_m = acquisition.illumination.reference_m
    centre_s = acquisition.illumination.apertures(point_m).centres_s
    if acquisition.illumination.footprint:  # which may never reach the point
        centre_s = np.clip(centre_s, *acquisition.timing.pulse_times_s[[0, -1]])
    stations = acquisition.platforms.stations_at(centre_s)
    transmitter_m = stations.transmitter_m
    receiver_m = stations.receiver_m(stations.range_m(point_m))
    transmitter_m = transmitter_m - point_m
    receiver_m = receiver_m - point_m
    facts = {
        "transmitter_range_m": np.linalg.norm(transmitter_m),
        "receiver_range_m": np.linalg.norm(receiver_m),
        "bistatic_angle_deg": np.degrees(np.arccos(np.clip(unit(transmitter_m) @ unit(receiver_m), -1, 1))),
    }
    if point_m.any():
        facts |= {"x_m": point_m[0], "y_m": point_m[1]}
    if acquisition.timing.timed and _has_a_carrier(acquisition):
        low_hz, high_hz = doppler_band_hz(acquisition, point_m)
        facts |= {"doppler_centroid_hz": (low_hz + high_hz) / 2, "doppler_bandwidth_hz": high_hz - low_hz}
    return {key: float(value) for key, value in facts.items()}
