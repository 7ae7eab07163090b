"""The ranges of points from the reference tracks, and the ground that has a given range and rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.geometry.delay import Stations, determinant, solve_pairs
from bisarcli.geometry.radar_frame import RadarCoordinates
from bisarcli.runtime.arrays import Floats

_STEP_S = 1e-3  # of the central differences in slow time
_NEWTON_STEPS = 12  # at most; a point that has not converged by then counts as having no ground
_CONVERGED_M = 1e-3  # Newton's method squares its error, so a step this short leaves far less than a wavelength


@dataclass(frozen=True)
class ReferenceRanges:
    """The reference tracks at some slow times [...], against which points [..., xyz] broadcast."""

    coordinates: RadarCoordinates  # of the reference tracks
    times_s: Floats

    @cached_property
    def _now(self) -> Stations:
        return self.coordinates.acquisition.platforms.stations_at(self.times_s)

    @cached_property
    def _before(self) -> Stations:
        return self.coordinates.acquisition.platforms.stations_at(self.times_s - _STEP_S)

    @cached_property
    def _after(self) -> Stations:
        return self.coordinates.acquisition.platforms.stations_at(self.times_s + _STEP_S)

    def range_m(self, points_m: Floats) -> Floats:
        """Return the bistatic ranges [...] of points [..., xyz], less the walk, in metres."""
        return self._now.range_m(points_m) - self.coordinates.walk.range_m(self.times_s)

    def rate_mps(self, points_m: Floats) -> Floats:
        """Return the rates [...] of the bistatic ranges of points [..., xyz], less the walk's, in m/s."""
        change_m = self._after.range_m(points_m) - self._before.range_m(points_m)
        return change_m / (2 * _STEP_S) - self.coordinates.walk.rate_mps

    def acceleration_mps2(self, points_m: Floats) -> Floats:
        """Return the second derivatives [...] of the bistatic ranges of points [..., xyz], in m/s²."""
        bend_m = self._before.range_m(points_m) - 2 * self._now.range_m(points_m) + self._after.range_m(points_m)
        return bend_m / _STEP_S**2

    def ground_with(self, ranges_m: Floats, rates_mps: Floats, start_m: Floats) -> Floats:
        """Return the points [..., xyz] of the surface that have these ranges [...] and rates [...].

        They are found by Newton's method from ``start_m`` [..., xyz], and lie on its side of any fold. A point is NaN
        if that side has no such ground.
        """
        surface = self.coordinates.surface
        tangents = surface.tangents(self.coordinates.anchor_m).T
        points_m = start_m
        side = None
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                before = self._before.gradient(points_m) @ tangents
                after = self._after.gradient(points_m) @ tangents
                slopes = np.stack([(before + after) / 2, (after - before) / (2 * _STEP_S)], axis=-2)
                if side is None:
                    side = determinant(slopes)
                missed = np.stack([ranges_m - self.range_m(points_m), rates_mps - self.rate_mps(points_m)], axis=-1)
                step_m = solve_pairs(slopes, missed)
                on_that_side = determinant(slopes) * side > 0
                step_m[~on_that_side] = np.nan
                moved_m = points_m[..., :2] + np.nan_to_num(step_m, posinf=0, neginf=0)
                points_m = surface.points(moved_m[..., 0], moved_m[..., 1])
                if not (np.abs(step_m) > _CONVERGED_M).any():
                    break
        converged = (np.abs(step_m) <= _CONVERGED_M).all(axis=-1, keepdims=True)
        return np.where(converged, points_m, np.nan)
