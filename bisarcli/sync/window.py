"""The delays at which the scene's echoes come, and so the window that `sync` keeps of each pulse of a stream."""

import math

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Floats
from bisarcli.sync import thresholds
from bisarcli.sync.measuring.references import direct_signal, origin_echo


def nominal_pulses(stream: Acquisition) -> Acquisition:
    """Return the description of the raw echoes that `sync` would write, if the pulses came just as described."""
    times_s = stream.timing.pulse_times_s
    start_s, samples = stream_window(stream, times_s)
    return stream.with_recording(
        kind="raw", pulses=len(times_s), samples=samples, first_pulse_s=float(times_s[0]), window_start_s=start_s
    )


def stream_window(acquisition: Acquisition, pulse_times_s: Floats) -> tuple[float, int]:
    """Return the delay of the output's first sample in seconds, and the number of samples in each of its pulses.

    The window holds the described scene for all of ``pulse_times_s``. Without a scene it is a whole pulse interval,
    or for long sweeps as much as holds whole echoes over half an interval of delays.
    """
    rate_hz = acquisition.timing.sample_rate_hz
    waveform = acquisition.waveform
    margin_s = waveform.chirp.duration_s / 2 + thresholds.MARGIN_CELLS / waveform.bandwidth_hz
    times_s = np.linspace(pulse_times_s[0], pulse_times_s[-1], 65)
    if acquisition.description.scene:
        delays_s = echo_delays_s(acquisition, times_s)
        return float(delays_s.min() - margin_s), math.ceil((np.ptp(delays_s) + 2 * margin_s) * rate_hz)
    start_s = direct_signal(acquisition).delay_s(times_s).min() - margin_s
    interval_s = 1 / acquisition.timing.prf_hz
    length_s = max(interval_s, interval_s / 2 + waveform.chirp.duration_s)
    origin_s = origin_echo(acquisition).delay_s(times_s)
    if origin_s.max() + margin_s > start_s + length_s:  # later pulses' direct signals come before the echoes
        start_s = origin_s.mean() - length_s / 2
    return float(start_s), math.ceil(round(rate_hz * length_s, 6))


def echo_delays_s(acquisition: Acquisition, times_s: Floats) -> Floats:
    """Return delays [time, point] of a grid over the scene and of the targets, or without a scene of the origin."""
    scene = acquisition.description.scene
    if not scene:
        return origin_echo(acquisition).delay_s(times_s[:, None])
    x_m, y_m = np.meshgrid(np.linspace(*scene.x_m, 9), np.linspace(*scene.y_m, 9))
    grid_m = np.column_stack([x_m.ravel(), y_m.ravel(), np.zeros(x_m.size)])
    points_m = np.concatenate([grid_m, acquisition.target_positions_m])
    return acquisition.platforms.stations_at(times_s[:, None]).range_m(points_m) / SPEED_OF_LIGHT_MPS


def lags_behind_direct_s(acquisition: Acquisition) -> Floats:
    """Return some times in seconds by which echoes follow the direct signal, among them the least and the greatest.

    Without a described scene, echoes are taken to follow it by half to twice as long as the origin's echo does.
    """
    times_s = acquisition.timing.pulse_times_s[[0, acquisition.timing.pulses // 2, -1]]
    lags_s = echo_delays_s(acquisition, times_s) - direct_signal(acquisition).delay_s(times_s)[:, None]
    return np.ravel(lags_s if acquisition.description.scene else lags_s * [0.5, 2])
