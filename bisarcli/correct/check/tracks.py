"""Tracks that are rough, have holes, or lie where no platform can be. No sample is read."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.correct.clean.lines import decibels
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN, unit
from bisarcli.runtime.arrays import Floats

_ORDERS = (5, 8)  # of differences. Noise is as strong in both, and motion far weaker in the second
_WHITE = 0.6
_SPARE_ROWS = 24  # on either side of the pulses
_MOST_ROWS = 4096
_RMS_PER_MEDIAN = 1.4826
_ROUGH_RAD = 0.3  # rms; it costs a target 0.4 dB
_JUMP_MPS2 = 50.0
_HOLE_STEPS = 3.5
_HOLE_S, _ORBIT_HOLE_S = 0.3, 120.0  # a spline bridges shorter ones
_EARTH_RADIUS_M = 6.371e6
_WALKING_MPS, _UNDERGROUND_M = 1.0, 1.0  # a rail that looks up a slope is slower
_LOG_JUMP_MPS2 = 200.0
_LOG_JUMP_M = 1.0
_LOG_JUMP_TIMES_USUAL = 12.0
_FLYING_MPS = 20.0
_ORBITING_MPS = 3e3
_ESCAPING_MPS = 12e3
_LOWEST_LAND_M = -600.0  # against the ellipsoid
_VALLEY = 0.05  # a platform may fly this share of its distance below the scene
_FARTHEST = 100.0  # times the origin's bistatic range


@dataclass(frozen=True)
class Scatter:
    """What a smooth curve leaves of a log's rows, along the line of sight."""

    times_s: Floats
    left_m: Floats
    rms_m: float  # zero if what is left is motion
    step_s: float


def roles(acquisition: Acquisition) -> list[str]:
    return [role for role in ("transmitter", "receiver") if getattr(acquisition.description, role)]


def track_findings(acquisition: Acquisition) -> Iterator[Finding]:
    yield from misplacements(acquisition)
    for role in roles(acquisition):
        yield from _roughness(acquisition, role)


def misplacements(acquisition: Acquisition) -> Iterator[Finding]:
    """The faults that leave a platform's place unknown or impossible."""
    for role in roles(acquisition):
        yield from _holes(acquisition, role)
        yield from _place(acquisition, role)
        yield from _leaps(acquisition, role)
    yield from _reach(acquisition)


def scatter(acquisition: Acquisition, role: str) -> Scatter | None:
    """None for a track that is no table, or a short one."""
    if (rows := acquisition.timing.track_rows.get(role)) is None:
        return None
    pulses_s = acquisition.timing.pulse_times_s
    times_s = pulses_s if rows.times_s is None else rows.times_s
    first, last = np.searchsorted(times_s, pulses_s[[0, -1]])
    near = slice(max(first - _SPARE_ROWS, 0), last + _SPARE_ROWS)
    times_s = times_s[near]
    positions_m = rows.positions_m[near]
    if len(times_s) < 2 * _ORDERS[-1]:
        return None
    coarse_m, left_m = (_differences(times_s, positions_m, order) for order in _ORDERS)
    coarse_rms_m, rms_m = (_RMS_PER_MEDIAN * float(np.median(np.abs(one))) for one in (coarse_m, left_m))
    middles_s = _windows(times_s, _ORDERS[-1]).mean(axis=-1)
    return Scatter(middles_s, left_m, rms_m * (rms_m > _WHITE * coarse_rms_m), float(np.median(np.diff(times_s))))


def _windows(values: Floats, order: int) -> Floats:
    """Runs of rows along a last axis. Of a long log they overlap less, but leave no row out."""
    return sliding_window_view(values, order + 1, axis=0)[:: min(order // 2, 1 + len(values) // _MOST_ROWS)]


def _differences(times_s: Floats, positions_m: Floats, order: int) -> Floats:
    """Divided differences towards the origin, scaled so that white noise keeps its rms."""
    times = _windows(times_s, order)
    places_m = _windows(positions_m, order)
    apart = (times[:, :, None] - times[:, None]) / np.ptp(times, axis=1)[:, None, None]
    weights = unit(1 / (apart + np.eye(order + 1)).prod(axis=2))
    middles_m = places_m[..., order // 2]
    return np.asarray(np.einsum("wr,wxr,wx->w", weights, places_m - middles_m[..., None], unit(middles_m)))


def _roughness(acquisition: Acquisition, role: str) -> Iterator[Finding]:
    """Echoes that are referred to the origin have had the track's own errors taken out."""
    recording = acquisition.recording
    radar = acquisition.description.radar
    if recording.phase_reference == "origin" or not acquisition.timing.timed:
        return
    if recording.kind == "stream" and not (radar.carrier_frequency_hz or recording.tuned_frequency_hz):
        return
    if (found := scatter(acquisition, role)) is None:
        return
    rad_per_m = 2 * np.pi / acquisition.waveform.wavelength_m * (1 if acquisition.description.receiver else 2)
    told_m = acquisition.description.platforms[role].track_noise_m or 0.0
    if found.rms_m > max(_ROUGH_RAD / rad_per_m, 2 * told_m):
        message = (
            f"The {role}'s track is rough: its rows scatter by {found.rms_m:.2g} m rms, which is "
            f"{found.rms_m * rad_per_m:.2g} rad of phase, and the description allows for {told_m:g} m."
        )
        fix = f"set {role}.track_noise_m: {found.rms_m:.2g}"
        level_db = decibels((found.rms_m * rad_per_m) ** 2)
        yield Finding("track", message, fix, found.rms_m, told_m, "m", Harm.BLUR, level_db)
    first_s, last_s = acquisition.timing.pulse_times_s[[0, -1]]
    sizes_m = np.abs(found.left_m) * (np.abs(found.times_s - (first_s + last_s) / 2) < (last_s - first_s) / 2)
    most_m = max(10 * _RMS_PER_MEDIAN * np.median(np.abs(found.left_m)), 1 / rad_per_m, 10 * told_m)
    if sizes_m.max() > (most_m := max(most_m, _JUMP_MPS2 * found.step_s**2 / 8)):
        message = (
            f"The {role}'s track jumps by at least {sizes_m.max():.2g} m near {found.times_s[sizes_m.argmax()]:.6g} s, "
            f"where its motion and noise explain {most_m:.2g} m."
        )
        fix = f"correct or delete those rows of {role}.track"
        yield Finding("track", message, fix, float(sizes_m.max()), float(most_m), "m", Harm.BLUR)


def _at_line(acquisition: Acquisition, role: str, row: int | None = None) -> str:
    """Where a row, or else the middle pulse's, stands in a log that was just read. Of a product's track, nothing."""
    file = acquisition.description.platforms[role].log_file
    rows = acquisition.timing.track_rows.get(role)
    if rows is None or len(file.lines) != len(rows.positions_m):
        return ""
    if row is None:
        row = acquisition.timing.pulses // 2
        row = row if rows.times_s is None else int(np.searchsorted(rows.times_s, acquisition.timing.pulse_times_s[row]))
    return f" at line {file.lines[min(row, len(file.lines) - 1)]} of {file.name}"


def _leaps(acquisition: Acquisition, role: str) -> Iterator[Finding]:
    """Rows of a log that was just read, which nothing could fly through. ``_roughness`` finds far smaller jumps."""
    rows = acquisition.timing.track_rows.get(role)
    pulses_s = acquisition.timing.pulse_times_s
    if rows is None or rows.times_s is None or not _at_line(acquisition, role):
        return
    first, last = np.searchsorted(rows.times_s, pulses_s[[0, -1]])
    near = slice(max(first - _SPARE_ROWS // 2, 0), last + _SPARE_ROWS // 2)  # as far as a spline rings
    if len(steps_s := np.diff(rows.times_s[near])) < 2:
        return
    changes_mps = np.linalg.norm(np.diff(np.diff(rows.positions_m[near], axis=0) / steps_s[:, None], axis=0), axis=1)
    sizes_m = changes_mps * np.minimum(steps_s[1:], steps_s[:-1])
    most_mps = _LOG_JUMP_MPS2 * (steps_s[1:] + steps_s[:-1]) / 2
    wrong = (changes_mps > most_mps) & (sizes_m > max(_LOG_JUMP_M, _LOG_JUMP_TIMES_USUAL * np.quantile(sizes_m, 0.4)))
    if wrong.any():
        worst = int((sizes_m * wrong).argmax())
        message = (
            f"The {role}'s track jumps{_at_line(acquisition, role, near.start + worst + 1)}, where its speed changes "
            f"by an impossible {changes_mps[worst]:,.0f} m/s in one row."
        )
        fix = f"correct or delete those rows of {role}.track"
        yield Finding("track", message, fix, float(changes_mps[worst]), float(most_mps[worst]), "m/s", Harm.BLUR)


def _holes(acquisition: Acquisition, role: str) -> Iterator[Finding]:
    rows = acquisition.timing.track_rows.get(role)
    pulses_s = acquisition.timing.pulse_times_s
    if rows is None or rows.times_s is None or acquisition.platforms.tracks[role].fixed:
        return
    steps_s = np.diff(rows.times_s)
    usual_s = float(np.median(steps_s))
    orbiting = np.median(np.linalg.norm(np.diff(rows.positions_m, axis=0), axis=1) / steps_s) > _ORBITING_MPS
    inside = np.searchsorted(pulses_s, rows.times_s[1:] - usual_s) - np.searchsorted(
        pulses_s, rows.times_s[:-1] + usual_s
    )
    holes = (steps_s > max(_HOLE_STEPS * usual_s, _ORBIT_HOLE_S if orbiting else _HOLE_S)) & (inside > 0)
    if holes.any():
        worst = int((steps_s * holes).argmax())
        message = (
            f"The {role}'s track has a hole of {steps_s[worst]:.3g} s from {rows.times_s[worst]:.9g} s"
            f"{_at_line(acquisition, role, worst)}, where its rows are usually {usual_s:.3g} s apart. Its place is a "
            f"guess for {inside[holes].sum()} of {len(pulses_s)} pulses."
        )
        fix = f"give {role}.track the missing rows, or leave those pulses out"
        yield Finding("track", message, fix, float(steps_s[worst]), usual_s, "s", Harm.BLUR)


def _place(acquisition: Acquisition, role: str) -> Iterator[Finding]:
    if role in acquisition.platforms.below_the_horizon:  # `import` has its own warning
        return
    track = acquisition.platforms.tracks[role]
    origin = acquisition.description.origin
    times_s = np.linspace(acquisition.timing.pulse_times_s[0], acquisition.timing.pulse_times_s[-1], 9)
    x_m, y_m, z_m = np.median(track.position(times_s), axis=0)
    speed_mps = float(np.median(np.linalg.norm(track.velocity(times_s), axis=-1))) * acquisition.timing.timed
    height_m = float(np.linalg.norm([x_m, y_m, z_m + _EARTH_RADIUS_M]) - _EARTH_RADIUS_M)
    buried = origin is not None and origin.height_m + height_m < min(origin.height_m, 0) + _LOWEST_LAND_M
    line = _at_line(acquisition, role)
    lowest_m = min(-_VALLEY * np.hypot(x_m, y_m), acquisition.target_positions_m[:, 2].min(initial=0) - _UNDERGROUND_M)
    if buried or (speed_mps > (_WALKING_MPS if line else _FLYING_MPS) and height_m < lowest_m):
        message = (
            f"The {role}'s track lies {-height_m:.4g} m below the scene{line}, where a place above ground is expected."
        )
        fix = f"correct the {role}'s height, with z up, or origin.height_m"
        fix += "; track_frame and track_geoid_m describe a log's axes and datum" if line else ""
        yield Finding("track", message, fix, height_m, 0, "m", Harm.NO_IMAGE)
    if speed_mps > _ESCAPING_MPS:
        message = (
            f"The {role}'s track runs at {speed_mps:.3g} m/s{line}, and no satellite passes {_ESCAPING_MPS:.0f} m/s."
        )
        fix = f"give the {role}'s places in metres and its times in seconds"
        yield Finding("track", message, fix, speed_mps, _ESCAPING_MPS, "m/s", Harm.NO_IMAGE)


def _reach(acquisition: Acquisition) -> Iterator[Finding]:
    """The receive window must hold some ground, which is no nearer than where it mirrors the transmitter."""
    recording = acquisition.recording
    timing = acquisition.timing
    if recording.kind not in ("raw", "compressed") or recording.phase_reference == "origin":
        return
    if acquisition.waveform.periodic:
        return
    stations = acquisition.platforms.stations[:: max(1, timing.pulses // 64)]
    first_m, last_m = timing.first_range_m + np.array([0, timing.samples]) / timing.samples_per_m
    origin_m = stations.range_m(ORIGIN)
    mirrored_m = np.linalg.norm(stations.transmitter_m * [1, 1, -1] - stations.receiver_m(origin_m), axis=-1)
    if last_m < mirrored_m.min() / 2 or first_m > _FARTHEST * origin_m.max():
        message = (
            f"The tracks put the origin at a bistatic range of {np.median(origin_m):.4g} m, and the receive window "
            f"holds {first_m:.4g} to {last_m:.4g} m, where there is no ground in sight."
        )
        fix = "correct recording.window_start_s, the origin, or the tracks' units"
        yield Finding("track", message, fix, float(np.median(origin_m)), float(first_m), "m", Harm.NO_IMAGE)
