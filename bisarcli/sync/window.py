"""Which delays `sync` keeps of each pulse of a stream."""

import math

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN
from bisarcli.runtime.arrays import Floats
from bisarcli.sync.references import direct_signal

_MARGIN_CELLS = 64


def nominal_pulses(stream: Acquisition) -> Acquisition:
    """The raw echoes that `sync` would write, if the pulses came just as described."""
    times_s = stream.timing.pulse_times_s
    start_s, samples = stream_window(stream, times_s)
    return stream.with_recording(
        kind="raw", pulses=len(times_s), samples=samples, first_pulse_s=float(times_s[0]), window_start_s=start_s
    )


def stream_window(acquisition: Acquisition, pulse_times_s: Floats) -> tuple[float, int]:
    """The delay of the output's sample 0, and its samples: the scene if that is known, and else all there is."""
    rate_hz = acquisition.timing.sample_rate_hz
    reach_s = acquisition.waveform.chirp.duration_s / 2 + _MARGIN_CELLS / acquisition.waveform.bandwidth_hz
    times_s = np.linspace(pulse_times_s[0], pulse_times_s[-1], 65)
    if acquisition.description.scene:
        delays_s = _scene_delays_s(acquisition, times_s)
        return float(delays_s.min() - reach_s), math.ceil((np.ptp(delays_s) + 2 * reach_s) * rate_hz)
    start_s = direct_signal(acquisition).delay_s(times_s).min() - reach_s
    interval_s = 1 / acquisition.timing.prf_hz
    origin_s = acquisition.platforms.stations_at(times_s).range_m(ORIGIN) / SPEED_OF_LIGHT_MPS
    if origin_s.max() + reach_s > start_s + interval_s:  # later pulses' direct signals come before the echoes
        start_s = origin_s.mean() - interval_s / 2
    return float(start_s), math.ceil(rate_hz / acquisition.timing.prf_hz)


def lags_behind_direct_s(acquisition: Acquisition) -> Floats:
    """How long after the direct signal echoes come: the scene's, or without one, from half to twice the origin's."""
    times_s = acquisition.timing.pulse_times_s[[0, acquisition.timing.pulses // 2, -1]]
    direct_s = direct_signal(acquisition).delay_s(times_s)[:, None]
    if acquisition.description.scene:
        return np.ravel(_scene_delays_s(acquisition, times_s) - direct_s)
    origin_s = acquisition.platforms.stations_at(times_s[:, None]).range_m(ORIGIN) / SPEED_OF_LIGHT_MPS
    return np.ravel((origin_s - direct_s) * [0.5, 2])


def harmless_time_error_s(acquisition: Acquisition) -> float:
    """The error of slow time that turns no echo by a tenth of a radian against the direct signal."""
    timing = acquisition.timing
    times_s = timing.pulse_times_s[[0, -1]]
    if acquisition.description.scene:
        delays_s = [_scene_delays_s(acquisition, times_s + step_s) for step_s in (0, 1e-3)]
    else:
        stations = (acquisition.platforms.stations_at(times_s[:, None] + step_s) for step_s in (0, 1e-3))
        delays_s = [one.range_m(ORIGIN) / SPEED_OF_LIGHT_MPS for one in stations]
    direct_s = [direct_signal(acquisition).delay_s(times_s + step_s)[:, None] for step_s in (0, 1e-3)]
    rate = np.abs(delays_s[1] - direct_s[1] - delays_s[0] + direct_s[0]).max() / 1e-3
    return float(0.1 / max(2 * np.pi * acquisition.waveform.carrier_hz * rate, 1e-9))


def _scene_delays_s(acquisition: Acquisition, times_s: Floats) -> Floats:
    scene = acquisition.description.scene
    assert scene
    x_m, y_m = np.meshgrid(np.linspace(*scene.x_m, 9), np.linspace(*scene.y_m, 9))
    points_m = np.concatenate(
        [np.column_stack([x_m.ravel(), y_m.ravel(), 0 * x_m.ravel()]), acquisition.target_positions_m]
    )
    return acquisition.platforms.stations_at(times_s[:, None]).range_m(points_m) / SPEED_OF_LIGHT_MPS
