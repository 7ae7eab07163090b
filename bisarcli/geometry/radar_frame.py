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
    """The linear range walk that is taken out of every echo's bistatic range. It is zero at ``reference_s``."""

    rate_mps: float = 0.0
    reference_s: float = 0.0

    def range_m(self, time_s: Floats) -> Floats:
        """Return the walk [...] at slow times [...], in metres of bistatic range."""
        return self.rate_mps * (time_s - self.reference_s)


@dataclass(frozen=True)
class RadarCoordinates:
    """The map between points on a surface and their radar coordinates (azimuth time, range less the walk).

    Azimuth times are in seconds, and ranges are bistatic and in metres.
    """

    acquisition: Acquisition
    surface: Surface
    walk: Walk

    @cached_property
    def anchor_m(self) -> Floats:
        """The acquisition's anchor [xyz], moved up or down onto the surface."""
        return self.surface.points(*self.acquisition.anchor_m[:2])

    @cached_property
    def _anchor_history(self) -> Floats:
        return taylor_coefficients(self.acquisition, self.anchor_m)

    def of(self, points_m: Floats) -> Floats:
        """Return the radar coordinates [..., (time, range)] of points [..., xyz]."""
        acquisition = self.acquisition
        if acquisition.illumination.sweeps:
            centre_s, _ = acquisition.illumination.exposure_s(points_m)
            time_s = centre_s
        else:
            centre_s, _ = acquisition.illumination.exposure_s(ORIGIN)
            k1, k2 = self._anchor_history[1:3]
            time_s = centre_s + (k1 - range_rate_mps(acquisition, points_m, centre_s)) / (2 * k2)
        range_m = acquisition.platforms.stations_at(centre_s).range_m(points_m) - self.walk.range_m(centre_s)
        return np.stack([time_s, range_m], axis=-1)

    def with_slopes(self, points_m: Floats) -> tuple[Floats, Floats]:
        """Return the coordinates [..., (time, range)] of the surface under points [..., xyz], and their slopes.

        The slopes [..., (time, range), xy] are the coordinates' changes per metre of x and of y along the surface.
        """
        step_m = 1e-5 * self._anchor_history[0]
        moved_m = points_m[..., None, :2] + step_m * np.array([[0, 0], [1, 0], [0, 1]])
        found = self.of(self.surface.points(moved_m[..., 0], moved_m[..., 1]))
        return found[..., 0, :], np.swapaxes(found[..., 1:, :] - found[..., :1, :], -1, -2) / step_m

    @cached_property
    def _at_anchor(self) -> tuple[Floats, Floats]:
        return self.with_slopes(self.anchor_m)

    def points(self, wanted: Floats) -> Floats:
        """Return the points [..., xyz] of the surface that have the coordinates [..., (time, range)].

        They are found by Newton's method from the anchor, and lie on its side of any fold. A point is NaN if that side
        has no such ground.
        """
        found, slopes = self._at_anchor
        side = np.sign(np.linalg.det(slopes))
        position_m = np.broadcast_to(self.anchor_m[:2], wanted.shape)
        longest_step_m = 0.3 * self._anchor_history[0]
        with np.errstate(all="ignore"):
            for _ in range(40):
                step_m = solve_pairs(slopes, wanted - found)
                size_m = np.hypot(step_m[..., :1], step_m[..., 1:])
                step_m = step_m * np.minimum(1, longest_step_m / size_m)
                position_m = position_m + np.nan_to_num(step_m, posinf=0, neginf=0)
                points_m = self.surface.points(position_m[..., 0], position_m[..., 1])
                past_a_fold = determinant(slopes) * side <= 0
                converged = (size_m[..., 0] < 1e-8 * longest_step_m) & ~past_a_fold
                if np.all(converged | past_a_fold):
                    break
                found, slopes = self.with_slopes(points_m)
        return np.where(converged[..., None], points_m, np.nan)

    def drift_mps2(self) -> float:
        """Return how fast the range rate at beam centre changes with azimuth time along the anchor's gate, in m/s².

        It is the drift of the Doppler centroid times −λ. It is taken as zero in spotlight mode.
        """
        illumination = self.acquisition.illumination
        if not illumination.sweeps:
            return 0.0
        _, length_s = illumination.exposure_s(self.anchor_m)
        step_s = length_s / 100
        _, slopes = self._at_anchor
        along_the_gate_m = solve_pairs(slopes, np.array([step_s, 0]))
        x_m, y_m = np.outer(along_the_gate_m, [-0.5, 0.5])
        points_m = self.surface.points(self.anchor_m[0] + x_m, self.anchor_m[1] + y_m)
        centres_s, _ = illumination.exposure_s(points_m)
        before_mps, after_mps = range_rate_mps(self.acquisition, points_m, centres_s)
        return float((after_mps - before_mps) / step_s)

    def bandwidths(self, points_m: Floats, swing: float = 0.0) -> Floats:
        """Return the bands [..., (time, range)], in Hz and cycles a metre, that hold the image near points [..., xyz].

        They are centred on the carrier at beam centre. A long exposure's spectrum lies more to one side of that. The
        exposures are lengthened at each end by the share ``swing``.
        """
        acquisition = self.acquisition
        times_s = acquisition.illumination.exposures(points_m).times_s((0.5 + swing) * np.linspace(-1, 1, 5))
        stations = acquisition.platforms.stations_at(times_s)
        per_ground_m = stations.gradient(points_m[..., None, :]) @ self.surface.tangents(self.anchor_m).T
        _, slopes = self.with_slopes(points_m)
        # The change of each pulse's bistatic range per unit of each radar coordinate, [..., pulse, (time, range)].
        per_unit = solve_pairs(np.swapaxes(slopes, -1, -2)[..., None, :, :], per_ground_m)
        lowest, highest = acquisition.waveform.wavenumber_limits
        corners = np.concatenate([lowest * per_unit, highest * per_unit], axis=-2)
        centre = per_unit[..., 2:3, :] / acquisition.waveform.wavelength_m
        return np.asarray(2 * np.abs(corners - centre).max(axis=-2))


@dataclass(frozen=True)
class RadarFrame:
    """The axes of an SLC [azimuth time, bistatic range less the walk].

    The SLC lacks the carrier phase of its own range coordinate, and the chirp that a drifting Doppler centroid would
    add along its time axis. What is left is smooth enough to interpolate.
    """

    coordinates: RadarCoordinates
    time: Axis  # of the rows, in seconds
    range: Axis  # of the columns, in metres
    drift_mps2: float  # as ``RadarCoordinates.drift_mps2`` gives it

    def locate(self, points_m: Floats) -> Floats:
        """Return where points [..., xyz] lie in the SLC, as [..., (row, column, cycles)].

        The ground image at a point is the SLC at that fractional row and column, times exp(j2π · cycles).
        """
        time_s, range_m = np.moveaxis(self.coordinates.of(points_m), -1, 0)
        chirp_m = self.drift_mps2 / 2 * (time_s - self.coordinates.walk.reference_s) ** 2
        cycles = (range_m - chirp_m) / self.coordinates.acquisition.waveform.wavelength_m
        return np.stack([self.time.index(time_s), self.range.index(range_m), cycles], axis=-1)

    def points_under(self, indices: Floats) -> Floats:
        """Return the points [..., xyz] of the surface at the indices [..., (row, column)], or NaN if it has none."""
        time_s = self.time.at(indices[..., 0])
        range_m = self.range.at(indices[..., 1])
        return self.coordinates.points(np.stack([time_s, range_m], axis=-1))

    def row_frequency(self, points_m: Floats) -> Floats:
        """Return the centre [...] of the SLC's azimuth spectrum near points [..., xyz], in cycles a row.

        The centre of its range spectrum is always zero.
        """
        acquisition = self.coordinates.acquisition
        if not acquisition.illumination.sweeps:
            return np.zeros(points_m.shape[:-1])
        time_s, _ = acquisition.illumination.exposure_s(points_m)
        walk = self.coordinates.walk
        removed_mps = walk.rate_mps + self.drift_mps2 * (time_s - walk.reference_s)
        doppler_hz = (removed_mps - range_rate_mps(acquisition, points_m, time_s)) / acquisition.waveform.wavelength_m
        return doppler_hz * self.time.step
