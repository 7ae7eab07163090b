"""Platforms that are underground, too fast, below the horizon, or out of reach of the receive window."""

from collections.abc import Iterator

import numpy as np

from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.correct.check.tracks import thresholds
from bisarcli.correct.check.tracks.rows import at_line
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN


def place_findings(acquisition: Acquisition, role: str) -> Iterator[Finding]:
    """Yield a finding if one platform lies underground, and another if it is faster than any satellite."""
    if role in acquisition.platforms.below_the_horizon:  # `import` has its own warning
        return
    track = acquisition.platforms.tracks[role]
    origin = acquisition.description.origin
    timing = acquisition.timing
    times_s = np.linspace(timing.pulse_times_s[0], timing.pulse_times_s[-1], thresholds.PLACE_TIMES)
    x_m, y_m, z_m = np.median(track.position(times_s), axis=0)
    speed_mps = float(np.median(np.linalg.norm(track.velocity(times_s), axis=-1))) if timing.timed else 0.0
    height_m = float(np.linalg.norm([x_m, y_m, z_m + thresholds.EARTH_RADIUS_M]) - thresholds.EARTH_RADIUS_M)
    line = at_line(acquisition, role)
    under_all_land = origin and origin.height_m + height_m < min(origin.height_m, 0) + thresholds.LOWEST_LAND_M
    lowest_target_m = acquisition.target_positions_m[:, 2].min(initial=0)
    lowest_m = min(-thresholds.VALLEY * np.hypot(x_m, y_m), lowest_target_m - thresholds.UNDERGROUND_M)
    flying = speed_mps > (thresholds.WALKING_MPS if line else thresholds.FLYING_MPS)
    if under_all_land or (flying and height_m < lowest_m):
        message = (
            f"The {role}'s track lies {-height_m:.4g} m below the scene{line}, where a place above ground is expected."
        )
        fix = f"correct the {role}'s height, with z up, or origin.height_m"
        if line:
            fix += "; track_frame and track_geoid_m describe a log's axes and datum"
        yield Finding("track", message, fix, height_m, 0, "m", Harm.NO_IMAGE)
    if speed_mps > thresholds.ESCAPING_MPS:
        message = (
            f"The {role}'s track runs at {speed_mps:.3g} m/s{line}, and no satellite passes "
            f"{thresholds.ESCAPING_MPS:.0f} m/s."
        )
        fix = f"give the {role}'s places in metres and its times in seconds"
        yield Finding("track", message, fix, speed_mps, thresholds.ESCAPING_MPS, "m/s", Harm.NO_IMAGE)


def horizon_findings(acquisition: Acquisition) -> Iterator[Finding]:
    """Yield a finding for each platform that stays below the origin's horizon."""
    platforms = acquisition.platforms
    for role in platforms.below_the_horizon:
        top_m = float(platforms.tracks[role].position(acquisition.timing.pulse_times_s)[:, 2].max())
        message = (
            f"The {role}'s track stays {-top_m / 1e3:.0f} km below the origin's horizon, and is expected above it."
        )
        fix = "correct the origin, or give recording.epoch in UTC; bisar plan lists the passes"
        yield Finding("track", message, fix, top_m, 0, "m", Harm.NO_IMAGE)


def reach_findings(acquisition: Acquisition) -> Iterator[Finding]:
    """Yield a finding if the receive window is far from all ground that the tracks put in sight.

    No ground is nearer than the point that mirrors the transmitter to the receiver.
    """
    recording = acquisition.recording
    timing = acquisition.timing
    if recording.kind not in ("raw", "compressed") or recording.phase_reference == "origin":
        return
    if acquisition.waveform.periodic:
        return
    stations = acquisition.platforms.stations[:: max(1, timing.pulses // thresholds.REACH_PULSES)]
    first_m = timing.first_range_m
    last_m = first_m + timing.samples / timing.samples_per_m
    origin_m = stations.range_m(ORIGIN)
    mirrored_m = np.linalg.norm(stations.transmitter_m * [1, 1, -1] - stations.receiver_m(origin_m), axis=-1)
    if last_m < mirrored_m.min() / 2 or first_m > thresholds.FARTHEST * origin_m.max():
        message = (
            f"The tracks put the origin at a bistatic range of {np.median(origin_m):.4g} m, and the receive window "
            f"holds {first_m:.4g} to {last_m:.4g} m, where there is no ground in sight."
        )
        fix = "correct recording.window_start_s, the origin, or the tracks' units"
        yield Finding("track", message, fix, float(np.median(origin_m)), float(first_m), "m", Harm.NO_IMAGE)
