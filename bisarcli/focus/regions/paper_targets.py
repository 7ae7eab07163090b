"""The papers' reference targets, taken from the one geometry."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import solve_pairs
from bisarcli.geometry.radar_frame import RadarCoordinates
from bisarcli.geometry.range_history import leg_coefficients
from bisarcli.geometry.resolution import range_rate_mps
from bisarcli.papers import wong2008
from bisarcli.papers.legs import Leg, Target
from bisarcli.runtime.arrays import Floats

_SOLVED_GATES = 25  # a spline gives the others
_NEWTON_STEPS = 20
_SETTLED = 1e-8  # of the bistatic range


def target_at(acquisition: Acquisition, points_m: Floats, time_s: float | None = None) -> Target:
    """Return points [..., xyz] as the papers' targets, at a slow time or else at one point's own beam centre time."""
    centre_s = float(acquisition.illumination.exposure_s(points_m)[0]) if time_s is None else time_s
    return _target(leg_coefficients(acquisition, points_m, centre_s))


def _target(coefficients: Floats) -> Target:
    """Return the targets that have each slant range's Taylor coefficients, [..., leg, power]."""
    legs = np.moveaxis(coefficients, (-2, -1), (0, 1))
    transmitter, receiver = (Leg.effective(leg[0], leg[1], 2 * leg[2]) for leg in legs)
    straight = Target(transmitter, receiver)
    k2, k3, k4 = legs.sum(axis=0)[2:]
    bend = k2 - wong2008.k2(straight), k3 - wong2008.k3(straight), k4 - wong2008.k4(straight)
    return Target(transmitter, receiver, bend)


@dataclass(frozen=True)
class GateTargets:
    """Each range gate's reference target: the ground that has its bistatic range, and the region's k₁, at η = 0."""

    coefficients: CubicSpline  # of the bistatic range: [leg, power]

    @classmethod
    def between(
        cls, coordinates: RadarCoordinates, start_m: Floats, time_s: float, k1: float, span_m: tuple[float, float]
    ) -> "GateTargets":
        """Return the targets whose range rate is ``k1`` at ``time_s``, over a span of bistatic ranges.

        The search for their ground starts from the point ``start_m``, and raises `LinAlgError` if it finds none.
        """
        ranges_m = np.linspace(*span_m, _SOLVED_GATES)
        points_m = _ground_with(coordinates, start_m, time_s, np.column_stack([ranges_m, np.full_like(ranges_m, k1)]))
        found = np.isfinite(points_m[:, 0])
        if found.sum() < 2:
            raise np.linalg.LinAlgError("no ground has these ranges and this range rate")
        return cls(CubicSpline(ranges_m[found], leg_coefficients(coordinates.acquisition, points_m[found], time_s)))

    def at(self, ranges_m: Floats | float) -> Target:
        """Return the targets at these bistatic ranges. Beyond the ground that was found, its last target serves."""
        return _target(self.coefficients(np.clip(ranges_m, *self.coefficients.x[[0, -1]])))


def _ground_with(coordinates: RadarCoordinates, start_m: Floats, time_s: float, wanted: Floats) -> Floats:
    """Return the points with these [point, (bistatic range, its rate)], by Newton's method, or else NaN."""
    acquisition = coordinates.acquisition
    surface = coordinates.surface
    times_s = np.asarray(time_s)
    stations = acquisition.platforms.stations_at(times_s)
    scale_m = float(wanted[:, 0].mean())
    nudge_m = 1e-5 * scale_m
    position_m = np.tile(start_m[:2], (len(wanted), 1))
    for _ in range(_NEWTON_STEPS):
        tried_m = position_m[:, None] + nudge_m * np.array([[0, 0], [1, 0], [0, 1]])
        points_m = surface.points(tried_m[..., 0], tried_m[..., 1])
        found = np.stack([stations.range_m(points_m), range_rate_mps(acquisition, points_m, times_s)], axis=-1)
        jacobians = np.swapaxes(found[:, 1:] - found[:, :1], 1, 2) / nudge_m
        step_m = solve_pairs(jacobians, wanted - found[:, 0])
        size_m = np.linalg.norm(step_m, axis=1, keepdims=True)
        position_m += np.nan_to_num(step_m / np.maximum(1, 10 * size_m / scale_m))  # at most a tenth of the range
        settled = size_m < _SETTLED * scale_m
        if settled.all():
            break
    return np.where(settled, surface.points(position_m[:, 0], position_m[:, 1]), np.nan)
