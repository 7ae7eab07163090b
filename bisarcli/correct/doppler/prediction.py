"""What a pointing predicts: the ground at the beam's centre at each time and range, and its Doppler frequency."""

from dataclasses import dataclass

import numpy as np

from bisarcli.correct.doppler.pointing import UP, Pointing
from bisarcli.geometry.delay import ORIGIN, solve_pairs, unit
from bisarcli.runtime.arrays import Floats

# Across the track, in farthest ranges, where the ground is first tried. Each is 18 % beyond the one before it.
_TRIAL_OFFSETS = np.geomspace(1e-4, 2, 60)
# In metres. The bistatic range is compared over this step across the track, to learn on which side the scene lies.
_SIDE_STEP_M = 1e-3
# In farthest ranges: the step of the finite differences, and the move below which a point has settled. The differences
# keep ten of float64's sixteen digits.
_STEP = 1e-6
# Newton's method moves a point by at most so many such steps, a tenth of the farthest range, at a time. So many moves
# can cross the whole range and then converge.
_LONGEST_MOVE = 1e5
_MOST_MOVES = 12
# Two beams that miss each other are given the shorter one's exposure over this, so that their centroid still has a
# bandwidth and can be turned.
_LEAST_OVERLAP = 10  # needed by test_beams_that_miss_each_other_still_have_an_exposure

_LEVEL = np.array([1, 1, 0])  # keeps the horizontal part of a vector


@dataclass(frozen=True)
class BeamCentres:
    """The ground at the beam's centre, [time, range]. All is NaN where the beam meets no ground."""

    points_m: Floats  # [time, range, xyz]
    doppler_hz: Floats
    rate_hz_per_s: Floats  # how much higher the Doppler of a point is, for each second until the beam centres on it
    exposure_s: Floats


def beam_centres(pointing: Pointing, times_s: Floats, ranges_m: Floats, interval_s: float) -> BeamCentres:
    """Return the points of the ground at the beam's centre, at slow times [time] and ranges [time, range].

    The ranges are bistatic, and ``interval_s`` is the time between pulses. A spotlight's centre is the origin.
    """
    times_s = times_s[:, None]
    if not pointing.antennas:
        return _spotlight_centres(pointing, times_s, ranges_m.shape, interval_s)
    stations = pointing.acquisition.platforms.stations_at(times_s)
    points_m = _rough_centres(pointing, times_s, ranges_m)
    step_m = _STEP * float(ranges_m.max())
    longest_m = _LONGEST_MOVE * step_m
    nudges_m = step_m * np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]])[:, None, None]
    with np.errstate(all="ignore"):
        # Newton's method moves x and y until the beam's centre is on the point now, and the point has its range.
        for _ in range(_MOST_MOVES):
            tried_m = _on_the_ground(pointing, points_m + nudges_m)
            waits_s, exposures_s = _passage(pointing, tried_m, times_s)
            misses = np.stack([waits_s, stations.range_m(tried_m) - ranges_m], axis=-1)
            slopes = np.moveaxis(misses[1:] - misses[0], 0, -1) / step_m
            move_m = np.nan_to_num(solve_pairs(slopes, misses[0]), nan=np.inf).clip(-longest_m, longest_m)
            points_m[..., :2] -= move_m
            settled = np.abs(move_m).max(axis=-1) < step_m
            if (settled | np.isnan(points_m[..., 0])).all():
                break
        points_m[~settled] = np.nan
        next_m = points_m.copy()  # the point at the same range that the beam centres on one pulse later
        next_m[..., :2] += solve_pairs(slopes, np.broadcast_to([interval_s, 0], move_m.shape))
        points_m, next_m = _on_the_ground(pointing, np.stack([points_m, next_m]))
    now_hz, next_hz = pointing.doppler_hz(np.stack([points_m, next_m]), times_s, interval_s)
    return BeamCentres(points_m, now_hz, (next_hz - now_hz) / interval_s, np.where(settled, exposures_s[0], np.nan))


def _on_the_ground(pointing: Pointing, points_m: Floats) -> Floats:
    """Return the ground's points [..., xyz] above or below some points. Those that are not finite give NaN."""
    placed = np.isfinite(points_m).all(axis=-1, keepdims=True)
    known_m = np.where(placed, points_m, 0)
    return np.where(placed, pointing.surface.points(known_m[..., 0], known_m[..., 1]), np.nan)


def _spotlight_centres(pointing: Pointing, times_s: Floats, shape: tuple[int, ...], interval_s: float) -> BeamCentres:
    before_hz = pointing.doppler_hz(ORIGIN, times_s - interval_s, interval_s)
    after_hz = pointing.doppler_hz(ORIGIN, times_s + interval_s, interval_s)
    return BeamCentres(
        points_m=np.zeros((*shape, len(ORIGIN))),
        doppler_hz=np.full(shape, pointing.doppler_hz(ORIGIN, times_s, interval_s)),
        rate_hz_per_s=np.full(shape, (before_hz - after_hz) / (2 * interval_s)),
        exposure_s=np.full(shape, np.ptp(pointing.acquisition.timing.pulse_times_s)),
    )


def _passage(pointing: Pointing, points_m: Floats, times_s: Floats) -> tuple[Floats, Floats]:
    """Return how long it is until the beam's centre crosses each point [..., xyz], and how long the point is lit."""
    cones = pointing.antennas
    sines, rates = np.stack([pointing.squint_to(cone, points_m, times_s) for cone in cones], axis=-1)
    beam_sines, beam_rates = np.stack([cone.sine_at(times_s) for cone in cones], axis=-1)
    rates = rates - beam_rates
    waits_s = (beam_sines - sines) / rates
    lengths_s = np.array([cone.width for cone in cones]) / np.abs(rates)
    illumination = pointing.acquisition.illumination
    if illumination.beam and not illumination.lengths_differ:
        wait_s = np.sum(waits_s / lengths_s**2, axis=-1) / np.sum(1 / lengths_s**2, axis=-1)
        return wait_s, np.full(wait_s.shape, illumination.beam.duration_s)
    first_s = (waits_s - lengths_s / 2).max(axis=-1)
    last_s = (waits_s + lengths_s / 2).min(axis=-1)
    return (first_s + last_s) / 2, np.maximum(last_s - first_s, lengths_s.min(axis=-1) / _LEAST_OVERLAP)


def _rough_centres(pointing: Pointing, times_s: Floats, ranges_m: Floats) -> Floats:
    """Return roughly where the leading antenna's cone meets the ground at these ranges, on the scene's side."""
    leader = pointing.antennas[0]
    pose = pointing.pose(leader, times_s)
    sine, _ = leader.sine_at(times_s)
    forward = unit(pose.heading * _LEVEL)
    right = np.cross(forward, UP)
    trials_m = float(ranges_m.max()) * np.concatenate([-_TRIAL_OFFSETS[::-1], _TRIAL_OFFSETS])
    origin_m = -np.sum(pose.position_m * right, axis=-1)  # how far it lies to the right

    level_m = pointing.surface.points(ORIGIN[0], ORIGIN[1])  # the ground over the origin

    def ground(across_m: Floats) -> Floats:
        """Return the cone's point on the ground so far to the right of the track."""
        along_m = np.hypot(across_m, pose.position_m[..., 2] - level_m[2]) * sine / np.sqrt(1 - sine**2)
        below_m = pose.position_m * _LEVEL + level_m
        return np.asarray(below_m + across_m[..., None] * right + along_m[..., None] * forward)

    # The side is 1 where the range grows to the right, and −1 where it grows to the left.
    side = np.sign(np.diff(pointing.range_m(ground(origin_m + np.array([0, _SIDE_STEP_M])), times_s)))
    antenna = pointing.acquisition.description.platforms[leader.role].antenna
    if antenna and antenna.look and pointing.mode == "antenna":
        side = np.full(side.shape, 1.0 if antenna.look == "right" else -1.0)
    trial_ranges_m = pointing.range_m(ground(trials_m), times_s)
    beyond_m = (trial_ranges_m[:, None] - ranges_m[..., None]) * side[..., None]  # [time, range, trial]
    crossing = (beyond_m[..., :-1] <= 0) & (beyond_m[..., 1:] > 0)
    nearest = np.where(crossing, np.abs(trials_m[1:] - origin_m[..., None]), np.inf).argmin(axis=-1)
    low_m = np.take_along_axis(beyond_m, nearest[..., None], axis=-1)[..., 0]
    high_m = np.take_along_axis(beyond_m, nearest[..., None] + 1, axis=-1)[..., 0]
    share = low_m / np.where(crossing.any(axis=-1), low_m - high_m, np.nan)
    return ground(trials_m[nearest] + share * np.diff(trials_m)[nearest])
