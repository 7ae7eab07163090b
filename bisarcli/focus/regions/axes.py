"""The axes of an image in radar coordinates: all that was recorded, sampled finely enough to interpolate."""

import math
from dataclasses import dataclass
from functools import cached_property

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
_MARGIN_CELLS = 40
_PROBES = 8  # along each side of the scene; even, so that one mesh lies in the middle
_FRESNEL_WIDTHS = 3.5
Boxes = list[list[list[float]]]  # [(low, high), box, (row, column)]


def doppler_margin_hz(bandwidth_hz: float, length_s: float) -> float:
    """How far the spectrum of a chirp that is cut off sharply reaches beyond its band, on each side."""
    return _FRESNEL_WIDTHS * math.sqrt(bandwidth_hz / length_s)


@dataclass(frozen=True)
class ImageAxes:
    frame: RadarFrame
    scene: Boxes  # that cover it
    scene_known: bool

    @classmethod
    def covering(cls, coordinates: RadarCoordinates, ranges_m: tuple[float, float]) -> "ImageAxes":
        """For echoes whose ranges, less the walk, lie between ``ranges_m``."""
        acquisition = coordinates.acquisition
        scene_m = scene_points(coordinates)
        located = None if scene_m is None else coordinates.of(scene_m)
        length_s = acquisition.illumination.exposure_s(coordinates.anchor_m)[1]
        ends = np.column_stack([time_span_s(coordinates, None if located is None else located[..., 0]), ranges_m])

        if scene_m is None:
            probes = np.stack(np.meshgrid(*np.linspace(ends[0], ends[1], 7)[1:-1].T), axis=-1).reshape(-1, 2)
            scene_m = coordinates.points(probes)
            if not (on_ground := np.isfinite(scene_m[:, 0])).any():
                raise BisarError(
                    f"no ground lies in the receive window. Check recording.window_start_s. {USE_BACKPROJECT}"
                )
            scene_m = scene_m[on_ground]
        bandwidths = coordinates.bandwidths(scene_m.reshape(-1, 3))
        # Near a fold of the coordinates the bandwidths soar, and nothing there can be focused anyway.
        band_hz, wavenumber_span = np.minimum(bandwidths.max(axis=0), 3 * np.median(bandwidths, axis=0))
        tails_hz = 2 * doppler_margin_hz(band_hz, length_s) if acquisition.illumination.sweeps else 0
        steps = 1 / np.array([max(band_hz / BAND, band_hz + tails_hz), wavenumber_span / BAND])

        time, range_axis = (Axis.spanning(*map(float, (*span, step))) for span, step in zip(ends.T, steps, strict=True))
        boxes = ((ends - ends[0])[:, None] / steps).tolist() if located is None else _boxes((located - ends[0]) / steps)
        return cls(RadarFrame(coordinates, time, range_axis, coordinates.drift_mps2()), boxes, located is not None)

    @property
    def shape(self) -> tuple[int, int]:
        return self.frame.time.count, self.frame.range.count

    @property
    def whole(self) -> Region:
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    @cached_property
    def exposure_rows(self) -> float:
        coordinates = self.frame.coordinates
        return coordinates.acquisition.illumination.exposure_s(coordinates.anchor_m)[1] / self.frame.time.step

    def in_scene(self, region: Region) -> bool:
        return _overlaps(region, self.scene)

    def in_view(self, region: Region) -> bool:
        """Whether the default grid shows it, which adds room for the scene's sidelobes."""
        return self.in_scene(region) or (self.scene_known and _overlaps(region, self._view))

    @cached_property
    def _view(self) -> Boxes:
        coordinates = self.frame.coordinates
        grid = default_grid(coordinates.acquisition, coordinates.surface)
        return _boxes(self.frame.locate(Ground(grid, coordinates.surface).probes_m(_PROBES))[..., :2])

    def around_middle(self, shape: tuple[int, int]) -> Region:
        """A region of this shape around the scene's middle, or without a scene the origin."""
        origin = self.frame.locate(self.frame.coordinates.anchor_m)[:2]
        middle = np.mean([ends[len(ends) // 2] for ends in self.scene], axis=0) if self.scene_known else origin
        starts = np.rint(np.clip(middle, 0, self.shape)).astype(int) - np.array(shape) // 2
        return tuple(slice(int(start), int(start) + size) for start, size in zip(starts, shape, strict=True))


def scene_points(coordinates: RadarCoordinates) -> Floats | None:
    if (scene := coordinates.acquisition.description.scene) is None:
        return None
    return coordinates.surface.points(np.linspace(*scene.x_m, _PROBES), np.linspace(*scene.y_m, _PROBES)[:, None])


def _overlaps(region: Region, boxes: Boxes) -> bool:
    rows, columns = region
    return any(
        rows.start <= bottom and rows.stop > top and columns.start <= right and columns.stop > left
        for (top, left), (bottom, right) in zip(*boxes, strict=True)
    )


def _boxes(pixels: Floats) -> Boxes:
    """Around each mesh of a lattice [y, x, (row, column)]. One box around all would take in much else, on a bend."""
    corners = np.lib.stride_tricks.sliding_window_view(pixels, (2, 2), axis=(0, 1)).reshape(-1, 2, 4)
    margin = _MARGIN_CELLS / 2 / BAND
    return [(corners.min(axis=2) - margin).tolist(), (corners.max(axis=2) + margin).tolist()]


def time_span_s(coordinates: RadarCoordinates, scene_s: Floats | None) -> Floats:
    acquisition = coordinates.acquisition
    centre_s, length_s = acquisition.illumination.exposure_s(coordinates.anchor_m)
    sides = np.array([-1, 1])
    if acquisition.illumination.sweeps:
        return np.asarray(acquisition.timing.pulse_times_s[[0, -1]] + sides * length_s * (0.5 - _LEAST_EXPOSURE))
    # Spotlight: one PRF of Doppler, beyond which the ground repeats; or, if it is known, well around the scene.
    rate_hz_per_s = (
        abs(2 * taylor_coefficients(acquisition, coordinates.anchor_m)[2]) / acquisition.waveform.wavelength_m
    )
    if scene_s is None:
        return np.asarray(centre_s + sides / (2 * pulse_interval_s(acquisition) * rate_hz_per_s))
    margin_s = 3 * _MARGIN_CELLS / (rate_hz_per_s * length_s) + np.ptp(scene_s) / 4
    return np.asarray(np.array([scene_s.min(), scene_s.max()]) + sides * margin_s)
