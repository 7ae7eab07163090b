"""The axes of an image in radar coordinates: all that was recorded, sampled finely enough to interpolate."""

import math
from dataclasses import dataclass

import numpy as np

from bisarcli.dsp.interpolate import BAND
from bisarcli.errors import BisarError
from bisarcli.focus.radar.requirements import USE_BACKPROJECT, pulse_interval_s
from bisarcli.geometry.grid import Axis
from bisarcli.geometry.radar_frame import RadarCoordinates, RadarFrame
from bisarcli.geometry.range_history import taylor_coefficients
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Floats

_LEAST_EXPOSURE = 1 / 8  # rows with less of their exposure recorded are left out
_MARGIN_CELLS = 40
_FRESNEL_WIDTHS = 3.5


def doppler_margin_hz(bandwidth_hz: float, length_s: float) -> float:
    """How far the spectrum of a chirp that is cut off sharply reaches beyond its band, on each side."""
    return _FRESNEL_WIDTHS * math.sqrt(bandwidth_hz / length_s)


@dataclass(frozen=True)
class Layout:
    frame: RadarFrame
    scene: Floats  # [(low, high), (row, column)]
    scene_known: bool

    @classmethod
    def covering(cls, coordinates: RadarCoordinates, paths_m: tuple[float, float]) -> "Layout":
        """For echoes whose paths, less the walk, lie between ``paths_m``."""
        acquisition = coordinates.acquisition
        scene_m = _scene_points(coordinates)
        located = coordinates.of(coordinates.anchor_m[None] if scene_m is None else scene_m)
        length_s = acquisition.exposure_s(coordinates.anchor_m)[1]
        ends = np.column_stack([_time_span_s(coordinates, None if scene_m is None else located[:, 0]), paths_m])

        if scene_m is None:
            probes = np.stack(np.meshgrid(*np.linspace(ends[0], ends[1], 7)[1:-1].T), axis=-1).reshape(-1, 2)
            scene_m = coordinates.points(probes)
            if not (on_ground := np.isfinite(scene_m[:, 0])).any():
                raise BisarError(
                    f"no ground lies in the receive window. Check recording.window_start_s. {USE_BACKPROJECT}"
                )
            scene_m, scene = scene_m[on_ground], None
        else:
            scene = np.stack([located.min(axis=0), located.max(axis=0)])
        bandwidths = coordinates.bandwidths(scene_m)
        # Near a fold of the coordinates the bandwidths soar, and nothing there can be focused anyway.
        band_hz, per_m = np.minimum(bandwidths.max(axis=0), 3 * np.median(bandwidths, axis=0))
        tails_hz = 2 * doppler_margin_hz(band_hz, length_s) if acquisition.beam else 0
        steps = 1 / np.array([max(band_hz / BAND, band_hz + tails_hz), per_m / BAND])

        time, path = (Axis.spanning(*map(float, (*span, step))) for span, step in zip(ends.T, steps, strict=True))
        margins = _MARGIN_CELLS / 2 / BAND * np.array([[-1], [1]])
        box = (ends - ends[0]) / steps if scene is None else (scene - ends[0]) / steps + margins
        return cls(RadarFrame(coordinates, time, path, coordinates.drift_mps2()), box, scene is not None)

    @property
    def shape(self) -> tuple[int, int]:
        return self.frame.time.count, self.frame.path.count

    @property
    def whole(self) -> Region:
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    @property
    def exposure_rows(self) -> float:
        coordinates = self.frame.coordinates
        return coordinates.acquisition.exposure_s(coordinates.anchor_m)[1] / self.frame.time.step

    def in_scene(self, region: Region) -> bool:
        return all(
            part.start <= high and part.stop > low for part, (low, high) in zip(region, self.scene.T, strict=True)
        )

    def around_middle(self, shape: tuple[int, int]) -> Region:
        """A region of this shape around the scene's middle, or without a scene the origin."""
        middle = self.scene.mean(axis=0) if self.scene_known else self.frame.locate(self.frame.coordinates.anchor_m)[:2]
        starts = np.rint(np.clip(middle, 0, self.shape)).astype(int) - np.array(shape) // 2
        return tuple(slice(int(start), int(start) + size) for start, size in zip(starts, shape, strict=True))


def _scene_points(coordinates: RadarCoordinates) -> Floats | None:
    if (scene := coordinates.acquisition.description.scene) is None:
        return None
    return coordinates.surface.points(np.linspace(*scene.x_m, 5), np.linspace(*scene.y_m, 5)[:, None]).reshape(-1, 3)


def _time_span_s(coordinates: RadarCoordinates, scene_s: Floats | None) -> Floats:
    acquisition = coordinates.acquisition
    centre_s, length_s = acquisition.exposure_s(coordinates.anchor_m)
    sides = np.array([-1, 1])
    if acquisition.beam:
        return np.asarray(acquisition.pulse_times_s[[0, -1]] + sides * length_s * (0.5 - _LEAST_EXPOSURE))
    # Spotlight: one PRF of Doppler, beyond which the ground repeats; or, if it is known, well around the scene.
    rate_hz_per_s = abs(2 * taylor_coefficients(acquisition, coordinates.anchor_m)[2]) / acquisition.wavelength_m
    if scene_s is None:
        return np.asarray(centre_s + sides / (2 * pulse_interval_s(acquisition) * rate_hz_per_s))
    margin_s = 3 * _MARGIN_CELLS / (rate_hz_per_s * length_s) + np.ptp(scene_s) / 4
    return np.asarray(np.array([scene_s.min(), scene_s.max()]) + sides * margin_s)
