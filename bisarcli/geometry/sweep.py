"""What dechirped sweeps hold: the part of the band that was sampled, and the delays that their beats stand for."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition

_SPARE = 1 / 8  # of the span of delays that the beats tell apart, kept beyond the described scene


@dataclass(frozen=True)
class Sweep:
    """What a recording of dechirped sweeps has sampled.

    The beat of an echo at delay τ is −Kτ, which sampling leaves known only to a multiple of the sample rate.
    """

    delays_s: tuple[float, float]  # the first and last that a profile holds
    duration_s: float  # of the part of an echo that is sampled
    centre_s: float  # when the middle of that part was sent, from the sweep's centre
    stretch: bool  # whether the receive window outlasts an echo

    @classmethod
    def of(cls, acquisition: Acquisition) -> "Sweep":
        """Return what an acquisition's sweeps hold.

        The delays start at zero if the sample rate then reaches the scene, and otherwise they lie about the scene.
        """
        timing = acquisition.timing
        chirp = acquisition.waveform.chirp
        period_s = timing.sample_rate_hz / abs(chirp.rate_hz_per_s)
        near_s, far_s = scene_delays_s(acquisition)
        middle_s = (near_s + far_s) / 2
        first_s = 0.0 if far_s < period_s else max(min(middle_s - period_s / 2, near_s - _SPARE * period_s), 0.0)
        delays_s = first_s, max(first_s + period_s, far_s + _SPARE * period_s)
        if (timing.samples - 1) / timing.sample_rate_hz > chirp.duration_s:
            return cls(delays_s, chirp.duration_s, 0.0, stretch=True)
        window_middle_s = timing.first_delay_s + (timing.samples - 1) / 2 / timing.sample_rate_hz
        return cls(delays_s, timing.samples / timing.sample_rate_hz, window_middle_s - middle_s, stretch=False)


def scene_delays_s(acquisition: Acquisition) -> tuple[float, float]:
    """Return the least and greatest delay of the scene while it is lit, in seconds.

    The scene is the reference point, the listed targets and the corners of the description's ``scene``.
    """
    if acquisition.platforms.out_of_time:  # nothing places the scene yet, so the beats count from no delay
        return 0.0, 0.0
    scene = acquisition.description.scene
    corners_m = [(x_m, y_m, 0.0) for x_m, y_m in product(scene.x_m, scene.y_m)] if scene else []
    points_m = np.vstack([acquisition.illumination.reference_m, *corners_m, acquisition.target_positions_m])
    first, stop = acquisition.illumination.lit_pulses(points_m)
    pulses = np.clip(np.linspace(first, stop - 1, 9, axis=-1).astype(int), 0, acquisition.timing.pulses - 1)
    ranges_m = acquisition.platforms.stations[pulses].range_m(points_m[:, None])
    lit = stop > first
    if lit.any():
        ranges_m = ranges_m[lit]
    return float(ranges_m.min()) / SPEED_OF_LIGHT_MPS, float(ranges_m.max()) / SPEED_OF_LIGHT_MPS


def reversed_sweeps(acquisition: Acquisition) -> Acquisition:
    """Return the acquisition whose first sweep runs back through the frequencies of this one's."""
    radar = acquisition.description.radar
    deviation_hz = radar.sweep_deviation_hz and radar.sweep_deviation_hz[::-1]
    return acquisition.with_radar(chirp="down" if radar.chirp == "up" else "up", sweep_deviation_hz=deviation_hz)


def shared_samples(acquisition: Acquisition) -> range:
    """Return the samples of a triangular sweep whose frequencies the sweeps in the other direction have sampled too.

    They lie evenly about the centre of the scene's echo.
    """
    timing = acquisition.timing
    surplus = round(2 * Sweep.of(acquisition).centre_s * timing.sample_rate_hz)  # of samples after that centre
    samples = range(max(-surplus, 0), timing.samples - max(surplus, 0))
    if len(samples) < 2:
        raise BisarError(
            "the samples miss the middle of the triangular sweeps, so the two directions share no frequency. Check "
            "recording.window_start_s and window_from, which place sample 0 in the transmitted sweep."
        )
    return samples


def one_way(acquisition: Acquisition, parity: int) -> Acquisition:
    """Return the acquisition of the ``shared_samples`` of triangular sweeps, if all went as sweep ``parity`` does."""
    samples = shared_samples(acquisition)
    start_s = (acquisition.recording.window_start_s or 0.0) + samples.start / acquisition.timing.sample_rate_hz
    sawtooth = acquisition.with_radar(triangular=None).with_recording(samples=len(samples), window_start_s=start_s)
    return reversed_sweeps(sawtooth) if parity % 2 else sawtooth
