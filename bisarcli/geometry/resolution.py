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
    """The spectral support of one point: the patch of spatial frequencies that its pulses sample.

    Frequencies are vectors [xy] along the image's surface, in cycles a metre.
    """

    point_m: Floats  # [xyz]
    centre: Floats  # [xy]: the image's spatial carrier
    sides: Floats  # [(range, azimuth), xy] of the parallelogram: what the band sweeps, and what the aperture sweeps
    extent: Floats  # [xy]: the width of the true patch along each axis
    all_round: bool  # seen from so many sides that the response has no ridges

    @property
    def resolves(self) -> bool:
        """Whether the ground is resolved in two directions. It is not at a fold, as straight ahead of one radar."""
        return bool(abs(determinant(unit(self.sides))) > 1e-4)

    @property
    def cells_m(self) -> Floats:
        """The vectors [(range, azimuth), xy], in metres, from an unweighted peak to its first null on each ridge."""
        return np.asarray(np.linalg.inv(self.sides).T)

    @property
    def skew_deg(self) -> float:
        """The acute angle between the two sidelobe ridges, in degrees."""
        return float(np.degrees(np.arcsin(min(1.0, abs(float(determinant(unit(self.sides))))))))


def support(acquisition: Acquisition, point_m: Floats, surface: Surface) -> Support | None:
    """Return the support of a point [xyz] on a surface, or None if fewer than two recorded pulses light it."""
    return supports(acquisition, point_m[None], surface)[0]


def supports(acquisition: Acquisition, points_m: Floats, surface: Surface) -> list[Support | None]:
    """Return the support of each of the points [point, xyz], or None if fewer than two recorded pulses light it."""
    all_runs = acquisition.illumination.lit_runs(points_m)
    all_tangents = surface.tangents(points_m)
    return [
        support_of_pulses(acquisition, point_m, pulses_of(runs), tangents)
        for point_m, runs, tangents in zip(points_m, all_runs, all_tangents, strict=True)
    ]


def support_of_pulses(acquisition: Acquisition, point_m: Floats, pulses: Integers, tangents: Floats) -> Support | None:
    """Return the support of a point [xyz] from its pulses [pulse], or an even sample of them, or None if under two.

    ``tangents`` [xy, xyz] are the surface's at the point.
    """
    count = len(pulses)
    if count < 2:
        return None
    # The spatial frequency [pulse, xy] that each pulse samples, for each hertz of radio frequency.
    per_hz = acquisition.platforms.stations[pulses].gradient(point_m) @ (tangents.T / SPEED_OF_LIGHT_MPS)
    centre_hz = acquisition.waveform.band_centre_hz
    band_hz = acquisition.waveform.bandwidth_hz
    by_axis = np.ascontiguousarray(per_hz.T)
    mean = by_axis.mean(axis=1)
    ends = np.array([by_axis.min(axis=1), by_axis.max(axis=1)])
    all_round = bool(lengths(mean) < 0.9 * lengths(per_hz).mean())  # as from over a quarter of the compass
    if not all_round:
        if pulses[-1] - pulses[0] >= count:  # lit more than once, so the looks are put in order of direction
            per_hz = per_hz[np.argsort(per_hz @ [-mean[1], mean[0]])]
        order = np.arange(count) - (count - 1) / 2
        azimuth_side = centre_hz * count * (order @ per_hz) / (order @ order)  # from the least-squares slope
        sides = np.stack([band_hz * mean, azimuth_side])
    else:
        # The rectangle with the patch's own principal axes and spread stands in for it.
        spread = centre_hz**2 * np.cov(per_hz.T, bias=True) + band_hz**2 / 12 * (per_hz.T @ per_hz) / count
        variances, directions = np.linalg.eigh(spread)
        sides = np.sqrt(12 * np.abs(variances))[:, None] * directions.T
    corners = np.concatenate([(centre_hz - band_hz / 2) * ends, (centre_hz + band_hz / 2) * ends])
    return Support(point_m, centre_hz * mean, sides, np.ptp(corners, axis=0), all_round)


def range_rate_mps(acquisition: Acquisition, points_m: Floats, time_s: Floats | float) -> Floats:
    """Return the rates [...] of the bistatic ranges of points [..., xyz] at slow times [...], in m/s.

    The Doppler frequency is minus this over the wavelength.
    """
    step_s = 1e-3
    before_m = acquisition.platforms.stations_at(time_s - step_s).range_m(points_m)
    after_m = acquisition.platforms.stations_at(time_s + step_s).range_m(points_m)
    return (after_m - before_m) / (2 * step_s)


def doppler_band_hz(acquisition: Acquisition, points_m: Floats) -> tuple[Floats, Floats]:
    """Return the lowest [...] and highest [...] Doppler frequency of points [..., xyz] over their apertures.

    The frequencies are in Hz at the carrier, and are absolute: they may be many times the PRF.
    """
    times_s = acquisition.illumination.apertures(points_m).times_s(np.linspace(-0.5, 0.5, 9))
    doppler_hz = -range_rate_mps(acquisition, points_m[..., None, :], times_s) / acquisition.waveform.wavelength_m
    return doppler_hz.min(axis=-1), doppler_hz.max(axis=-1)


def _has_a_carrier(acquisition: Acquisition) -> bool:
    """Return whether the carrier is known. A stream need not give one until it is synchronised."""
    recording = acquisition.recording
    radar = acquisition.description.radar
    return recording.kind != "stream" or bool(radar.carrier_frequency_hz or recording.tuned_frequency_hz)


def aliased_band_hz(acquisition: Acquisition) -> float | None:
    """Return the Doppler bandwidth of the scene's reference point if the PRF is below it, and otherwise None."""
    prf_hz = acquisition.description.radar.prf_hz
    if prf_hz is None or not _has_a_carrier(acquisition) or acquisition.recording.phase_reference == "origin":
        return None
    if acquisition.recording.kind == "stream" and not acquisition.description.illumination:
        return None  # nothing says how much of it is lit
    low_hz, high_hz = doppler_band_hz(acquisition, acquisition.illumination.reference_m)
    band_hz = float(high_hz - low_hz)
    return band_hz if band_hz > prf_hz else None


def warn_if_aliased(acquisition: Acquisition) -> None:
    """Log a warning if the PRF is below the Doppler bandwidth of the scene's reference point."""
    if band_hz := aliased_band_hz(acquisition):
        shorter = "shorten illumination.duration_s" if acquisition.illumination.sweeps else "shorten the recording"
        shorter = "narrow the beam" if acquisition.illumination.footprint else shorter
        if acquisition.description.channel:
            shorter += ", unless `bisar combine` is to add channels that sample the track in between"
        log.warning(
            "The PRF (%.5g Hz) is below the Doppler bandwidth (%.5g Hz), so targets have azimuth ambiguities. "
            "Raise radar.prf_hz or %s.",
            acquisition.description.radar.prf_hz,
            band_hz,
            shorter,
        )


def lay_over(acquisition: Acquisition, points_m: Floats, surface: Surface) -> Floats:
    """Return the places [..., xyz] at which points [..., xyz] appear in an image that is formed on a surface.

    Those are the places on the surface that have the points' delay and Doppler frequency.
    """
    moved_m = surface.points(points_m[..., 0], points_m[..., 1])
    if np.all(np.abs(moved_m - points_m) < 1e-6):
        return points_m
    stations = acquisition.platforms.stations_at(acquisition.illumination.exposures(points_m).times_s(GAUSS_POINTS))
    return place_with(stations, stations.range_m(points_m[..., None, :]), surface, moved_m)


def place_with(stations: Stations, wanted_m: Floats, surface: Surface, start_m: Floats) -> Floats:
    """Return the points [..., xyz] of a surface that have the bistatic ranges [..., 2] from the stations [..., 2].

    They are found by Newton's method from ``start_m`` [..., xyz]. Where the surface has no such point the result is
    only the last guess, so a caller that may meet this must check its ranges.
    """
    points_m = start_m
    for _ in range(12):
        slopes = stations.gradient(points_m[..., None, :]) @ np.swapaxes(surface.tangents(points_m), -1, -2)
        with np.errstate(all="ignore"):
            missed_m = wanted_m - stations.range_m(points_m[..., None, :])
            step_m = np.nan_to_num(solve_pairs(slopes, missed_m), posinf=0, neginf=0)
        points_m = surface.points(points_m[..., 0] + step_m[..., 0], points_m[..., 1] + step_m[..., 1])
        if np.abs(step_m).max() < 1e-4:
            break
    return points_m


def at_origin(acquisition: Acquisition) -> dict[str, float]:
    """Return the slant ranges, bistatic angle and Doppler band of the scene's reference point, at beam centre.

    Each key ends in its unit. The Doppler is left out if pulse times or a carrier are lacking. If the point is not the
    origin, ``x_m`` and ``y_m`` give its place.
    """
    point_m = acquisition.illumination.reference_m
    centre_s = acquisition.illumination.apertures(point_m).centres_s
    if acquisition.illumination.footprint:  # which may never reach the point
        centre_s = np.clip(centre_s, *acquisition.timing.pulse_times_s[[0, -1]])
    stations = acquisition.platforms.stations_at(centre_s)
    transmitter_m = stations.transmitter_m - point_m
    receiver_m = stations.receiver_m(stations.range_m(point_m)) - point_m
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
