"""Points on the ground that stand for every gate and Doppler frequency, as the reference tracks see them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.polynomial import chebyshev

from bisarcli.focus.regions.axes import scene_points, time_span_s
from bisarcli.geometry.delay import Stations, determinant, solve_pairs
from bisarcli.geometry.grid import Axis
from bisarcli.geometry.radar_frame import RadarCoordinates
from bisarcli.runtime.arrays import Floats, Integers, Mask

BAND_PLACES = chebyshev.chebpts2(5)  # where the probes lie in the band of range rates, from −1 to 1
_KNOTS = 13
_STEP_S = 1e-3
_SETTLED_M = 1e-3
_BAND_MARGIN = 1.1
_MARGINS = (0.08, 0.005)  # of a spotlight image's length, on each side of the scene


@dataclass(frozen=True)
class Sight:
    """The reference tracks at some slow times. Ranges and their rates lack the walk."""

    coordinates: RadarCoordinates
    times_s: Floats

    @cached_property
    def _stations(self) -> list[Stations]:
        platforms = self.coordinates.acquisition.platforms
        return [platforms.stations_at(self.times_s + steps * _STEP_S) for steps in (-1, 0, 1)]

    def range_m(self, points_m: Floats) -> Floats:
        return self._stations[1].range_m(points_m) - self.coordinates.walk.range_m(self.times_s)

    def rate_mps(self, points_m: Floats) -> Floats:
        before, after = (self._stations[which].range_m(points_m) for which in (0, 2))
        return (after - before) / (2 * _STEP_S) - self.coordinates.walk.rate_mps

    def acceleration_mps2(self, points_m: Floats) -> Floats:
        before, now, after = (stations.range_m(points_m) for stations in self._stations)
        return (before - 2 * now + after) / _STEP_S**2

    def points(self, ranges_m: Floats, rates_mps: Floats, start_m: Floats) -> Floats:
        """The ground with these ranges and rates, by Newton's method from a start on its side of any fold; or NaN."""
        surface = self.coordinates.surface
        points_m = start_m
        side = None
        tangents = surface.tangents(self.coordinates.anchor_m).T
        with np.errstate(all="ignore"):
            for _ in range(12):
                before, after = (self._stations[which].gradient(points_m) @ tangents for which in (0, 2))
                slopes = np.stack([(before + after) / 2, (after - before) / (2 * _STEP_S)], axis=-2)
                side = determinant(slopes) if side is None else side
                missed = np.stack([ranges_m - self.range_m(points_m), rates_mps - self.rate_mps(points_m)], axis=-1)
                step_m = solve_pairs(slopes, missed)
                step_m[~(determinant(slopes) * side > 0)] = np.nan
                moved_m = points_m[..., :2] + np.nan_to_num(step_m, posinf=0, neginf=0)
                points_m = surface.points(moved_m[..., 0], moved_m[..., 1])
                if not (np.abs(step_m) > _SETTLED_M).any():
                    break
        return np.where((np.abs(step_m) <= _SETTLED_M).all(axis=-1, keepdims=True), points_m, np.nan)


@dataclass(frozen=True)
class View:
    """What the image will show."""

    coordinates: RadarCoordinates
    span_s: Floats  # of azimuth time
    points_m: Floats  # [point, xyz] across the scene, or without one across the image
    scene_known: bool
    skew_s_per_m: float = 0.0  # by which the span moves with range

    @classmethod
    def of(cls, coordinates: RadarCoordinates, gates: Axis) -> "View":
        if (scene_m := scene_points(coordinates)) is not None:
            span_s = time_span_s(coordinates, coordinates.of(scene_m)[..., 0])
            return cls(coordinates, span_s, scene_m.reshape(-1, 3), True)
        span_s = time_span_s(coordinates, None)
        lattice = np.meshgrid(
            np.linspace(span_s[0], span_s[1], 7)[1:-1], np.linspace(gates.first, gates.last, 10)[1:-1]
        )
        points_m = coordinates.points(np.stack(lattice, axis=-1).reshape(-1, 2))
        return cls(coordinates, span_s, np.vstack([coordinates.anchor_m, points_m[np.isfinite(points_m[:, 0])]]), False)

    def with_narrower_ones(self) -> list["View"]:
        """A spotlight image's margins may reach past a fold. Failing all of it, the scene alone is compensated."""
        if self.coordinates.acquisition.illumination.sweeps or not self.scene_known:
            return [self]
        times_s, ranges_m = self.coordinates.of(self.points_m).T
        skew = float(np.linalg.lstsq(np.vander(ranges_m - self.ranges_m[1], 2), times_s)[0][0])
        times_s = times_s - skew * (ranges_m - self.ranges_m[1])
        scene_s = np.array([times_s.min(), times_s.max()])
        margin_s = np.ptp(self.span_s) * np.array([-1, 1])
        return [self, *(replace(self, span_s=scene_s + share * margin_s, skew_s_per_m=skew) for share in _MARGINS)]

    @cached_property
    def ranges_m(self) -> Floats:
        """The least, middle and greatest range of the points at their beam centres."""
        return np.asarray(np.quantile(self.coordinates.of(self.points_m)[:, 1], [0, 0.5, 1], method="nearest"))

    def lit(self, times_s: Floats, ranges_m: Floats, length_s: float) -> Floats:
        """[time, range, (first, middle, last), xyz]: the image's ground along each gate that a pulse lights."""
        coordinates = self.coordinates
        sides = np.array([-0.5, 0, 0.5])
        centre_s = coordinates.acquisition.illumination.exposure_s(coordinates.anchor_m)[0]
        if coordinates.acquisition.illumination.sweeps:
            azimuths_s = times_s[:, None] + sides * length_s
            lags_s = -sides * length_s
        else:
            azimuths_s = self.span_s.mean() + sides * np.ptp(self.span_s)
            lags_s = times_s[:, None] - centre_s
        later_m, centre_m = (Sight(coordinates, t).range_m(coordinates.anchor_m) for t in (centre_s + lags_s, centre_s))
        gates_m = ranges_m[:, None] - (later_m - centre_m)[..., None, :]
        wanted = azimuths_s[..., None, :] + self.skew_s_per_m * (gates_m - self.ranges_m[1]), gates_m
        return coordinates.points(np.stack(np.broadcast_arrays(*wanted), axis=-1))


@dataclass(frozen=True)
class Probes:
    """At each of a few slow times and gates, points whose range rates span the band about its centre."""

    knots_s: Floats
    nodes: Axis  # of range
    half_mps: float  # of the band
    table: Floats  # [knot, node, (xyz of each probe, then the band's centre and its range acceleration)]

    @classmethod
    def laid(cls, view: View, span_s: Floats, nodes: Axis, length_s: float) -> "Probes | None":
        """For pulses within ``span_s`` and exposures up to ``length_s``. None if no gate has ground."""
        coordinates = view.coordinates
        knots_s = np.linspace(span_s[0], span_s[1], _KNOTS)
        ranges_m = nodes.values()
        sight = Sight(coordinates, knots_s[:, None, None])
        lit_m = view.lit(knots_s, ranges_m, length_s)
        rates_mps = sight.rate_mps(lit_m)
        middles_m = lit_m[:, :, 1:2]
        centres_mps = rates_mps[..., 1:2]
        wanted = np.abs(ranges_m - view.ranges_m[[0, -1]].mean()) <= np.ptp(view.ranges_m) / 2 + nodes.step
        # A Doppler frequency stands for rates that scale with the radio frequency.
        waveform = coordinates.acquisition.waveform
        spread = np.ptp(waveform.wavenumber_limits) * waveform.wavelength_m / 2
        halves_mps = np.fmax.reduce(np.abs(rates_mps - centres_mps) + spread * np.abs(rates_mps), axis=-1)[:, wanted]
        if not np.isfinite(halves_mps).any():
            return None
        half_mps = _BAND_MARGIN * float(min(np.nanmax(halves_mps), 2 * np.nanmedian(halves_mps)))

        start_m = np.where(np.isfinite(middles_m), middles_m, coordinates.anchor_m).repeat(len(BAND_PLACES), axis=2)
        points_m = sight.points(ranges_m[:, None], centres_mps + half_mps * BAND_PLACES, start_m)
        columns = points_m.reshape(_KNOTS, nodes.count, -1), centres_mps, sight.acceleration_mps2(middles_m)
        table = np.concatenate(columns, axis=-1)
        return cls(knots_s, nodes, half_mps, _filled(table)) if np.isfinite(table).all(axis=-1).any() else None

    @cached_property
    def _spline(self) -> Callable[[Floats], Floats]:
        """From times to each knot's weight."""
        from scipy.interpolate import CubicSpline  # slow to import, and straight tracks do without

        return cast(Callable[[Floats], Floats], CubicSpline(self.knots_s, np.eye(len(self.knots_s))))

    def at(self, times_s: Floats, nodes: slice = slice(None)) -> tuple[Floats, Floats, Floats]:
        """The probes [time, node, probe, xyz], and the band's centre and range acceleration [time, node]."""
        rows = np.tensordot(self._spline(times_s), self.table[:, nodes], axes=1)
        return rows[..., :-2].reshape(*rows.shape[:2], -1, 3), rows[..., -2], rows[..., -1]


def _filled(table: Floats) -> Floats:
    """Where there is no ground, the nearest gate that has some stands in, or else the nearest time."""
    known = np.asarray(np.isfinite(table).all(axis=-1))
    knots = _nearest(np.asarray(known.any(axis=1)))
    return np.stack([table[knot, _nearest(known[knot])] for knot in knots])


def _nearest(known: Mask) -> Integers:
    places = np.flatnonzero(known)
    return np.asarray(places[np.abs(np.arange(len(known))[:, None] - places).argmin(axis=1)])
