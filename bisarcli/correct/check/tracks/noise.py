"""A log's noise and its small jumps, from high differences of its rows along the line of sight."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bisarcli.correct.check.finding import Finding, Harm
from bisarcli.correct.check.tracks import thresholds
from bisarcli.correct.check.tracks.rows import rows_near
from bisarcli.dsp.decibels import decibels
from bisarcli.dsp.statistics import robust_deviation
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import unit
from bisarcli.runtime.arrays import Floats


@dataclass(frozen=True)
class Scatter:
    """What a smooth curve leaves of a log's rows, along the line of sight to the origin."""

    times_s: Floats  # [window of rows]
    left_m: Floats  # [window of rows]
    rms_m: float  # zero if what is left is motion
    step_s: float  # the usual time between rows


def scatter(acquisition: Acquisition, role: str) -> Scatter | None:
    """Return the scatter of one platform's rows near the pulses, or None if its track is no table or a short one."""
    rows = acquisition.timing.track_rows.get(role)
    if rows is None:
        return None
    pulses_s = acquisition.timing.pulse_times_s
    times_s = pulses_s if rows.times_s is None else rows.times_s
    near = rows_near(times_s, pulses_s, thresholds.SPARE_ROWS)
    times_s = times_s[near]
    positions_m = rows.positions_m[near]
    if len(times_s) < 2 * thresholds.FINE_ORDER:
        return None
    coarse_m = _differences(times_s, positions_m, thresholds.COARSE_ORDER)
    fine_m = _differences(times_s, positions_m, thresholds.FINE_ORDER)
    rms_m = float(robust_deviation(fine_m))
    is_noise = rms_m > thresholds.WHITE * robust_deviation(coarse_m)
    middles_s = _windows(times_s, thresholds.FINE_ORDER).mean(axis=-1)
    return Scatter(middles_s, fine_m, rms_m if is_noise else 0.0, float(np.median(np.diff(times_s))))


def _windows(values: Floats, order: int) -> Floats:
    """Return runs of ``order + 1`` rows along a last axis. Those of a long log overlap less, but leave no row out."""
    stride = min(order // 2, 1 + len(values) // thresholds.MOST_ROWS)
    return sliding_window_view(values, order + 1, axis=0)[::stride]


def _differences(times_s: Floats, positions_m: Floats, order: int) -> Floats:
    """Return divided differences [window] along the line of sight, scaled so that white noise keeps its rms."""
    times = _windows(times_s, order)
    places_m = _windows(positions_m, order)
    apart = (times[:, :, None] - times[:, None]) / np.ptp(times, axis=1)[:, None, None]
    weights = unit(1 / (apart + np.eye(order + 1)).prod(axis=2))
    middles_m = places_m[..., order // 2]
    return np.asarray(np.einsum("wr,wxr,wx->w", weights, places_m - middles_m[..., None], unit(middles_m)))


def noise_findings(acquisition: Acquisition, role: str) -> Iterator[Finding]:
    """Yield a finding if one platform's log is rougher than the wavelength allows, and another if it jumps."""
    recording = acquisition.recording
    description = acquisition.description
    # Echoes that are referred to the origin have had the track's own errors taken out.
    if recording.phase_reference == "origin" or not acquisition.timing.timed:
        return
    if recording.kind == "stream" and not (description.radar.carrier_frequency_hz or recording.tuned_frequency_hz):
        return
    found = scatter(acquisition, role)
    if found is None:
        return
    legs = 1 if description.receiver else 2
    rad_per_m = 2 * np.pi / acquisition.waveform.wavelength_m * legs
    described_m = description.platforms[role].track_noise_m or 0.0
    yield from _roughness(found, role, rad_per_m, described_m)
    yield from _jump(found, role, rad_per_m, described_m, acquisition.timing.pulse_times_s)


def _roughness(found: Scatter, role: str, rad_per_m: float, described_m: float) -> Iterator[Finding]:
    if found.rms_m > max(thresholds.ROUGH_RAD / rad_per_m, thresholds.OVER_DESCRIBED * described_m):
        rms_rad = found.rms_m * rad_per_m
        message = (
            f"The {role}'s track is rough: its rows scatter by {found.rms_m:.2g} m rms, which is {rms_rad:.2g} rad of "
            f"phase, and the description allows for {described_m:g} m."
        )
        fix = f"set {role}.track_noise_m: {found.rms_m:.2g}"
        yield Finding("track", message, fix, found.rms_m, described_m, "m", Harm.BLUR, decibels(rms_rad**2))


def _jump(found: Scatter, role: str, rad_per_m: float, described_m: float, pulses_s: Floats) -> Iterator[Finding]:
    during_pulses = (pulses_s[0] < found.times_s) & (found.times_s < pulses_s[-1])
    sizes_m = np.abs(found.left_m) * during_pulses
    noise_m = max(robust_deviation(found.left_m), described_m)
    bend_m = thresholds.JUMP_MPS2 * (found.step_s / 2) ** 2 / 2
    most_m = max(thresholds.JUMP_DEVIATIONS * noise_m, 1 / rad_per_m, bend_m)
    if sizes_m.max() > most_m:
        message = (
            f"The {role}'s track jumps by at least {sizes_m.max():.2g} m near {found.times_s[sizes_m.argmax()]:.6g} s, "
            f"where its motion and noise explain {most_m:.2g} m."
        )
        fix = f"correct or delete those rows of {role}.track"
        yield Finding("track", message, fix, float(sizes_m.max()), float(most_m), "m", Harm.BLUR)
