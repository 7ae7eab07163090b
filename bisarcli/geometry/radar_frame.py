"""Radar coordinates: an azimuth time, and the bistatic range at beam centre less the range walk.

Beam centre is the middle of a point's exposure, and in stripmap mode that is the point's azimuth time. In spotlight
mode all points share one exposure, so the azimuth time is when the origin has the point's Doppler centroid.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN, determinant, solve_pairs
from bisarcli.geometry.grid import Axis
from bisarcli.geometry.range_history import taylor_coefficients
from bisarcli.geometry.resolution import range_rate_mps
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats


@dataclass(frozen=True)
class Walk:
    """The linear range walk that is taken out of every echo's bistatic range."""

    rate_mps: float = 0.0
    reference_s: float = 0.0

    def range_m(self, time_s: Floats) -> Floats:
        return self.rate_mps * (time_s - self.reference_s)


@dataclass(frozen=True)
class RadarCoordinates:
    acquisition: Acquisition
    surface: Surface
    walk: Walk

    @cached_property
    def anchor_m(self) -> Floats:
        """The scene's reference point, on the surface."""
        return self.surface.points(*self.acquisition.anchor_m[:2])

    @cached_property
    def _anchor_history(self) -> Floats:
        return taylor_coefficients(self.acquisition, self.anchor_m)

    def of(self, points_m: Floats) -> Floats:
        """The coordinates of points, as [..., (azimuth time, bistatic range less the walk)]."""
        acquisition = self.acquisition
        time_s = centre_s = acquisition.illumination.exposure_s(
            points_m if acquisition.illumination.sweeps else ORIGIN
        )[0]
        if not acquisition.illumination.sweeps:
            _, k1, k2, *_ = self._anchor_history
            time_s = centre_s + (k1 - range_rate_mps(acquisition, points_m, centre_s)) / (2 * k2)
        range_m = acquisition.platforms.stations_at(centre_s).range_m(points_m) - self.walk.range_m(centre_s)
        return np.stack([time_s, range_m], axis=-1)

    def with_slopes(self, points_m: Floats) -> tuple[Floats, Floats]:
        """``of``, and its change per metre along the surface as [..., (time, range), xy]."""
        step_m = 1e-5 * self._anchor_history[0]
        moved_m = points_m[..., None, :2] + step_m * np.array([[0, 0], [1, 0], [0, 1]])
        found = self.of(self.surface.points(moved_m[..., 0], moved_m[..., 1]))
        return found[..., 0, :], np.swapaxes(found[..., 1:, :] - found[..., :1, :], -1, -2) / step_m

    @cached_property
    def _at_anchor(self) -> tuple[Floats, Floats]:
        return self.with_slopes(self.anchor_m)

    def points(self, wanted: Floats) -> Floats:
        """The points [..., xyz] on the scene's side of the tracks that have these coordinates, or else NaN."""
        found, slopes = self._at_anchor
        side = np.sign(np.linalg.det(slopes))
        position_m = np.broadcast_to(self.anchor_m[:2], wanted.shape)
        longest_m = 0.3 * self._anchor_history[0]
        with np.errstate(all="ignore"):
            for _ in range(40):
                step_m = solve_pairs(slopes, wanted - found)
                size_m = np.hypot(step_m[..., :1], step_m[..., 1:])
                position_m = position_m + np.nan_to_num(step_m * np.minimum(1, longest_m / size_m), posinf=0, neginf=0)
                points_m = self.surface.points(position_m[..., 0], position_m[..., 1])
                lost = determinant(slopes) * side <= 0
                settled = (size_m[..., 0] < 1e-8 * longest_m) & ~lost
                if np.all(settled | lost):
                    break
                found, slopes = self.with_slopes(points_m)
        return np.where(settled[..., None], points_m, np.nan)

    def drift_mps2(self) -> float:
        """How fast the range rate at beam centre changes along the anchor's gate."""
        if not self.acquisition.illumination.sweeps:
            return 0.0
        step_s = self.acquisition.illumination.exposure_s(self.anchor_m)[1] / 100
        x_m, y_m = np.outer(solve_pairs(self._at_anchor[1], np.array([step_s, 0])), [-0.5, 0.5])
        points_m = self.surface.points(self.anchor_m[0] + x_m, self.anchor_m[1] + y_m)
        before, after = range_rate_mps(
            self.acquisition, points_m, self.acquisition.illumination.exposure_s(points_m)[0]
        )
        return float((after - before) / step_s)

    def bandwidths(self, points_m: Floats) -> Floats:
        """[..., (time, range)]: the cycles a second and a metre that hold the image's spectrum near points.

        They are centred on the carrier at beam centre. A long exposure's spectrum lies more to one side.
        """
        acquisition = self.acquisition
        stations = acquisition.platforms.stations_at(
            acquisition.illumination.exposures(points_m).times_s(np.linspace(-0.5, 0.5, 5))
        )
        gradients = stations.gradient(points_m[..., None, :]) @ self.surface.tangents(self.anchor_m).T
        per_unit = solve_pairs(np.swapaxes(self.with_slopes(points_m)[1], -1, -2)[..., None, :, :], gradients)
        corners = np.concatenate([k * per_unit for k in acquisition.waveform.wavenumber_limits], axis=-2)
        return np.asarray(2 * np.abs(corners - per_unit[..., 2:3, :] / acquisition.waveform.wavelength_m).max(axis=-2))


@dataclass(frozen=True)
class RadarFrame:
    """The axes of an SLC [azimuth time, bistatic range less the walk].

    The SLC lacks the carrier phase of its own range coordinate, and the chirp that a drifting Doppler centroid would
    add along its time axis. What is left is smooth enough to interpolate.
    """

    coordinates: RadarCoordinates
    time: Axis
    range: Axis
    drift_mps2: float

    def locate(self, points_m: Floats) -> Floats:
        time_s, range_m = np.moveaxis(self.coordinates.of(points_m), -1, 0)
        chirp_m = self.drift_mps2 / 2 * (time_s - self.coordinates.walk.reference_s) ** 2
        cycles = (range_m - chirp_m) / self.coordinates.acquisition.waveform.wavelength_m
        return np.stack([self.time.index(time_s), self.range.index(range_m), cycles], axis=-1)

    def points_under(self, indices: Floats) -> Floats:
        return self.coordinates.points(
            np.stack([self.time.at(indices[..., 0]), self.range.at(indices[..., 1])], axis=-1)
        )

    def row_frequency(self, points_m: Floats) -> Floats:
        """The centre of the image's spectrum near points, in cycles a row. Along a row it is zero."""
        acquisition = self.coordinates.acquisition
        if not acquisition.illumination.sweeps:
            return np.zeros(points_m.shape[:-1])
        time_s = acquisition.illumination.exposure_s(points_m)[0]
        walk = self.coordinates.walk
        removed_mps = walk.rate_mps + self.drift_mps2 * (time_s - walk.reference_s)
        return (
            (removed_mps - range_rate_mps(acquisition, points_m, time_s))
            / acquisition.waveform.wavelength_m
            * self.time.step
        )
