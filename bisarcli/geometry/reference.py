"""The point that stands for the scene: the origin, unless that is unlit or lies on or beneath a track."""

from typing import TYPE_CHECKING

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.errors import BisarError
from bisarcli.geometry.delay import ORIGIN, Stations, unit
from bisarcli.runtime.arrays import Floats, Mask

if TYPE_CHECKING:
    from bisarcli.geometry.illumination import Illumination

_NEAR_FIELD = 0.1  # of the slant ranges that the receive window spans
_LEAST_GROUND_GRADIENT = 0.1  # of bistatic range; one radar has this 3° from nadir
_LEAST_SKEW = 1e-3  # the sine of the angle between the range and Doppler gradients
_LEAST_BULGE = 0.1  # of its chord, for a track to count as a turn; an arc of 45° has this
_TIE_BREAK = 0.1  # the weight of a point's side of the track, against its distance from the recording's middle
_BEARINGS = 1440  # a beam from orbit is a quarter of a degree wide
_RADII = 15  # across the receive window, on each bearing


def reference_point(illumination: "Illumination") -> Floats:
    """Return the point [xyz] that stands for the scene, in metres in the scene's frame.

    It is the origin if that can be imaged. Otherwise it is a point with z = 0 that was lit in the middle of the
    recording, at the middle of the recorded ranges: in the described scene if possible, and else anywhere. If there is
    none, it is the origin after all.
    """
    recording = illumination.description.recording
    if not illumination.footprint and (recording.kind == "stream" or recording.phase_reference == "origin"):
        return ORIGIN
    if illumination.timing.pulses < 2 or _can_be_imaged(illumination, ORIGIN[None])[0]:
        return ORIGIN
    for candidates_m in (_in_the_scene(illumination), _around_the_platforms(illumination)):
        if not len(candidates_m):
            continue
        usable = _can_be_imaged(illumination, candidates_m, recorded=True)
        if usable.any():
            return _most_central(illumination, candidates_m[usable]).round(6) + 0.0  # adding 0 turns −0 into 0
    return ORIGIN


def _window_m(illumination: "Illumination") -> tuple[float, float] | None:
    """Return the least and greatest recorded bistatic range, if they are known and the same for every pulse."""
    timing = illumination.timing
    waveform = illumination.waveform
    recording = illumination.description.recording
    if recording.phase_reference == "origin" or recording.kind == "stream":
        return None
    try:
        if waveform.periodic:
            return 0.0, waveform.period_m
        if recording.kind == "dechirped":  # the beats repeat with the sample rate
            return 0.0, timing.sample_rate_hz / abs(waveform.chirp.rate_hz_per_s) * SPEED_OF_LIGHT_MPS
        return timing.first_range_m, timing.first_range_m + timing.samples / timing.sample_rate_hz * SPEED_OF_LIGHT_MPS
    except BisarError:
        return None


def _stations_while_lit(illumination: "Illumination", points_m: Floats) -> tuple[Mask, Stations]:
    """Return whether two or more pulses light each point, and the stations [point, (early, middle, late)] of some."""
    first, stop = illumination.lit_pulses(points_m)
    places = first[:, None] + (stop - 1 - first)[:, None] * np.array([0.4, 0.5, 0.6])
    pulses = np.rint(places + np.array([-0.5, 0, 0.5])).astype(int)  # the halves keep a short run's three apart
    return stop - first > 1, illumination.platforms.stations[pulses.clip(0, illumination.timing.pulses - 1)]


def _can_be_imaged(illumination: "Illumination", points_m: Floats, recorded: bool = False) -> Mask:
    """Return whether each point [point, xyz] is lit, is resolved both ways, and is clear of the platforms.

    With ``recorded``, and always in antenna mode, its echo must also lie in the receive window.
    """
    usable, stations = _stations_while_lit(illumination, points_m)
    early, middle, late = np.moveaxis(stations.gradient(points_m[:, None])[..., :2], 1, 0)
    along = unit(middle)
    across = unit(late - early)
    usable &= np.abs(along[:, 0] * across[:, 1] - along[:, 1] * across[:, 0]) > _LEAST_SKEW
    usable &= np.linalg.norm(middle, axis=1) > _LEAST_GROUND_GRADIENT
    if window_m := _window_m(illumination):
        range_m = stations[:, 1].range_m(points_m)
        usable &= range_m > _NEAR_FIELD * (window_m[1] - window_m[0])
        repeats = illumination.waveform.periodic or illumination.description.recording.kind == "dechirped"
        if (recorded or illumination.footprint) and not repeats:
            usable &= (window_m[0] <= range_m) & (range_m <= window_m[1])
    return usable & illumination.on_the_look_side(points_m)


def _in_the_scene(illumination: "Illumination") -> Floats:
    """Return points [point, xyz] with z = 0, under the listed targets and across the described scene."""
    description = illumination.description
    places_m = np.array([target.position_m for target in description.targets]).reshape(-1, 3) * [1, 1, 0]
    if description.scene is None:
        return np.asarray(places_m)
    x_m, y_m = np.meshgrid(np.linspace(*description.scene.x_m, 33), np.linspace(*description.scene.y_m, 33))
    return np.concatenate([places_m, np.column_stack([x_m.ravel(), y_m.ravel(), np.zeros(x_m.size)])])


def _around_the_platforms(illumination: "Illumination") -> Floats:
    """Return points [point, xyz] at recorded ranges, on all bearings from the platforms at the middle pulse."""
    window_m = _window_m(illumination)
    if not window_m:
        return np.zeros((0, 3))
    station = illumination.platforms.stations[illumination.timing.pulses // 2]
    below_m = (station.transmitter_m + station.receiver_m(np.zeros(()))) * [0.5, 0.5, 0]
    bearings = np.linspace(0, 2 * np.pi, _BEARINGS, endpoint=False)
    directions = np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings])[:, None]
    wanted_m = np.linspace(*window_m, _RADII + 2)[1:-1]
    radii_m = np.full((len(bearings), _RADII), abs(window_m[1]) / 2)
    for _ in range(12):  # bistatic range is convex, so Newton's steps come down on it from outside
        points_m = below_m + radii_m[..., None] * directions
        slopes = np.maximum(np.sum(station.gradient(points_m) * directions, axis=-1), _LEAST_GROUND_GRADIENT)
        radii_m = np.maximum(radii_m - (station.range_m(points_m) - wanted_m) / slopes, 0)
    return np.asarray((below_m + radii_m[..., None] * directions).reshape(-1, 3))


def _most_central(illumination: "Illumination", points_m: Floats) -> Floats:
    """Return the one of the points [point, xyz] that is nearest the middle of the recording in range and time."""
    stations = _stations_while_lit(illumination, points_m)[1]
    times_s = illumination.timing.pulse_times_s
    ranges_m = stations.range_m(points_m[:, None])
    distance = np.abs(ranges_m[:, 1] - np.median(ranges_m[:, 1])) / (np.ptp(ranges_m[:, 1]) + 1e-9)
    if illumination.sweeps:
        distance += np.abs(illumination.exposures(points_m).centres_s - times_s[[0, -1]].mean()) / np.ptp(times_s)
    else:  # nearest to broadside
        walks_m = np.abs(ranges_m[:, 2] - ranges_m[:, 0])
        distance += walks_m / (walks_m.max() + 1e-30)
    return np.asarray(points_m[(distance + _TIE_BREAK * _unlikelier_side(illumination, points_m)).argmin()])


def _unlikelier_side(illumination: "Illumination", points_m: Floats) -> Floats:
    """Return a cost from 0 to 1 for each point, which decides between a point and its mirror image.

    The scene is likelier to lie outside the circle of a turning arm, or else near the origin.
    """
    first_m, middle_m, last_m = illumination.platforms.stations.transmitter_m[[0, illumination.timing.pulses // 2, -1]]
    bulge_m = middle_m - (first_m + last_m) / 2
    if np.linalg.norm(bulge_m) > _LEAST_BULGE * np.linalg.norm(last_m - first_m):
        return np.asarray((points_m - middle_m) @ bulge_m < 0, float)
    from_origin_m = np.linalg.norm(points_m, axis=1)
    return np.asarray(from_origin_m / (from_origin_m.max() + 1e-30))
