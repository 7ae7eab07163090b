"""The axes of an image in radar coordinates: all that was recorded, sampled finely enough to interpolate."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.focus.ground import Ground
from bisarcli.geometry.coverage import default_grid
from bisarcli.geometry.grid import Axis
from bisarcli.geometry.radar_frame import RadarCoordinates, RadarFrame
from bisarcli.geometry.range_history import taylor_coefficients
from bisarcli.kernels.interpolate import BAND
from bisarcli.prepare.requirements import USE_BACKPROJECT, pulse_interval_s
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Floats

_LEAST_EXPOSURE = 1 / 8  # rows with less of their exposure recorded are left out
_MARGIN_CELLS = 40  # resolution cells of room for the scene's sidelobes
_PROBES = 8  # along each side of the scene; even, so that one mesh lies in the middle
_FRESNEL_WIDTHS = 3.5  # of √(FM rate), over which the ripples of a chirp's sharp end die away


def doppler_margin_hz(bandwidth_hz: float, length_s: float) -> float:
    """Return how far the spectrum of a chirp that is cut off sharply reaches beyond its band, on each side."""
    return _FRESNEL_WIDTHS * math.sqrt(bandwidth_hz / length_s)


class Box(NamedTuple):
    """A rectangle of the image, in fractional rows and columns."""

    top: float
    left: float
    bottom: float
    right: float

    def overlaps(self, region: Region) -> bool:
        """Return whether the region has a pixel within this box."""
        rows, columns = region
        in_time = rows.start <= self.bottom and rows.stop > self.top
        return bool(in_time and columns.start <= self.right and columns.stop > self.left)


@dataclass(frozen=True)
class ImageAxes:
    """The image's frame, and where in it the scene lies. Without a known scene, all of it counts as the scene."""

    frame: RadarFrame
    scene: list[Box]  # which cover it
    scene_known: bool

    @classmethod
    def covering(cls, coordinates: RadarCoordinates, ranges_m: tuple[float, float], swing: float = 0.0) -> "ImageAxes":
        """Return the axes for echoes whose bistatic ranges, less the walk, lie between ``ranges_m``.

        The sampling has room for exposures that a swinging beam lengthens at each end by the share ``swing``.
        """
        scene_m = scene_points(coordinates)
        located = None if scene_m is None else coordinates.of(scene_m)
        span_s = time_span_s(coordinates, None if located is None else located[..., 0])
        ends = np.column_stack([span_s, ranges_m])  # [(first, last), (time, range)]
        points_m = _ground_within(coordinates, ends) if scene_m is None else scene_m.reshape(-1, 3)
        steps = _steps(coordinates, points_m, swing)
        time = Axis.spanning(float(span_s[0]), float(span_s[1]), float(steps[0]))
        gates = Axis.spanning(float(ranges_m[0]), float(ranges_m[1]), float(steps[1]))
        frame = RadarFrame(coordinates, time, gates, coordinates.drift_mps2())
        if located is None:
            rows, columns = (ends[1] - ends[0]) / steps
            return cls(frame, [Box(0, 0, rows, columns)], scene_known=False)
        return cls(frame, _boxes((located - ends[0]) / steps), scene_known=True)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows, in azimuth time, and of columns, in range."""
        return self.frame.time.count, self.frame.range.count

    @property
    def whole(self) -> Region:
        """The region that is all of the image."""
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    @cached_property
    def exposure_rows(self) -> float:
        """The length of an exposure at the scene's reference point, in rows."""
        coordinates = self.frame.coordinates
        return coordinates.acquisition.illumination.exposure_s(coordinates.anchor_m)[1] / self.frame.time.step

    def in_scene(self, region: Region) -> bool:
        """Return whether any of the region lies in the scene."""
        return any(box.overlaps(region) for box in self.scene)

    def in_view(self, region: Region) -> bool:
        """Return whether the default grid shows any of the region. That grid adds room for the scene's sidelobes."""
        return self.in_scene(region) or (self.scene_known and any(box.overlaps(region) for box in self._view))

    @cached_property
    def _view(self) -> list[Box]:
        coordinates = self.frame.coordinates
        grid = default_grid(coordinates.acquisition, coordinates.surface)
        return _boxes(self.frame.locate(Ground(grid, coordinates.surface).probes_m(_PROBES))[..., :2])

    def around_middle(self, shape: tuple[int, int]) -> Region:
        """Return a region of this shape around the scene's middle, or without a scene around the origin."""
        if self.scene_known:
            box = self.scene[len(self.scene) // 2]
            middle = np.array([box.top + box.bottom, box.left + box.right]) / 2
        else:
            middle = self.frame.locate(self.frame.coordinates.anchor_m)[:2]
        starts = np.rint(np.clip(middle, 0, self.shape)).astype(int) - np.array(shape) // 2
        return tuple(slice(int(start), int(start) + size) for start, size in zip(starts, shape, strict=True))


def _ground_within(coordinates: RadarCoordinates, ends: Floats) -> Floats:
    """Return some points [point, xyz] of the ground whose radar coordinates lie between these ends."""
    times_s, ranges_m = np.linspace(ends[0], ends[1], 7)[1:-1].T
    points_m = coordinates.points(np.stack(np.meshgrid(times_s, ranges_m), axis=-1).reshape(-1, 2))
    on_ground = np.isfinite(points_m[:, 0])
    if not on_ground.any():
        raise BisarError(f"no ground lies in the receive window. Check recording.window_start_s. {USE_BACKPROJECT}")
    return np.asarray(points_m[on_ground])


def _steps(coordinates: RadarCoordinates, points_m: Floats, swing: float) -> Floats:
    """Return the steps, in seconds and in metres, at which these points' spectra fill at most BAND of the rates."""
    illumination = coordinates.acquisition.illumination
    bandwidths = coordinates.bandwidths(points_m, swing)
    # Near a fold of the coordinates the bandwidths soar, and nothing there can be focused anyway.
    band_hz, wavenumber_span = np.minimum(bandwidths.max(axis=0), 3 * np.median(bandwidths, axis=0))
    length_s = illumination.exposure_s(coordinates.anchor_m)[1]
    tails_hz = 2 * doppler_margin_hz(band_hz, length_s) if illumination.sweeps else 0
    rates = np.array([max(band_hz / BAND, band_hz + tails_hz), wavenumber_span / BAND])
    return np.asarray(1 / rates)


def scene_points(coordinates: RadarCoordinates) -> Floats | None:
    """Return a lattice of points [y, x, xyz] over the described scene, or None if the description has no scene."""
    scene = coordinates.acquisition.description.scene
    if scene is None:
        return None
    return coordinates.surface.points(np.linspace(*scene.x_m, _PROBES), np.linspace(*scene.y_m, _PROBES)[:, None])


def _boxes(pixels: Floats) -> list[Box]:
    """Return a box around each mesh of a lattice [y, x, (row, column)]. On a bend, one for all would be too large."""
    corners = np.lib.stride_tricks.sliding_window_view(pixels, (2, 2), axis=(0, 1)).reshape(-1, 2, 4)
    margin = _MARGIN_CELLS / 2 / BAND
    sides = np.hstack([corners.min(axis=2) - margin, corners.max(axis=2) + margin])
    return [Box(*one) for one in sides.tolist()]


def time_span_s(coordinates: RadarCoordinates, scene_s: Floats | None) -> Floats:
    """Return the image's first and last azimuth time. ``scene_s`` has those of the scene's points, if it is known."""
    acquisition = coordinates.acquisition
    centre_s, length_s = acquisition.illumination.exposure_s(coordinates.anchor_m)
    sides = np.array([-1, 1])
    if acquisition.illumination.sweeps:
        return np.asarray(acquisition.timing.pulse_times_s[[0, -1]] + sides * length_s * (0.5 - _LEAST_EXPOSURE))

    # Spotlight: one PRF of Doppler, beyond which the ground repeats; or, if it is known, well around the scene.
    k2 = taylor_coefficients(acquisition, coordinates.anchor_m)[2]
    fm_rate_hz_per_s = abs(2 * k2) / acquisition.waveform.wavelength_m
    if scene_s is None:
        return np.asarray(centre_s + sides / (2 * pulse_interval_s(acquisition) * fm_rate_hz_per_s))
    margin_s = 3 * _MARGIN_CELLS / (fm_rate_hz_per_s * length_s) + np.ptp(scene_s) / 4
    return np.asarray(np.array([scene_s.min(), scene_s.max()]) + sides * margin_s)
