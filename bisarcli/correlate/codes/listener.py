"""The channel in which a code is sought, with the carrier and the chips that the tuning and the tracks predict."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from bisarcli.correlate.channels import Channel
from bisarcli.correlate.codes import thresholds
from bisarcli.dsp.codes import Code, Wave
from bisarcli.dsp.overflow import all_within_range, within_range
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Complexes, Floats, Integers
from bisarcli.sync.measuring.references import direct_signal


@dataclass(frozen=True)
class Listener:
    """A channel, and what is known of a code in it before it is heard."""

    channel: Channel
    rate_hz: float
    code: Code
    centre_hz: float  # the code's carrier, from the stream's 0 Hz
    growth_s: Callable[[Floats], Floats]  # how much the direct path's delay has grown by each time

    @property
    def duration_s(self) -> float:
        """The length of the recording."""
        return self.channel.samples.shape[0] / self.rate_hz

    @property
    def half_band_hz(self) -> float:
        """How far the code's main lobe is recorded on both sides of its carrier."""
        return min(self.code.chip_rate_hz, self.rate_hz / 2 - abs(self.centre_hz))

    @property
    def chips_a_cycle(self) -> float:
        """The chips by which the code moves when a change of the path moves the carrier by a cycle."""
        return self.code.chip_rate_hz / self.code.carrier_hz

    def wave(self, prn: int) -> Wave:
        """Return a satellite's code, as far as the stream can hold it."""
        return Wave(self.code, prn, self.half_band_hz)

    def cycles(self, times_s: Floats) -> Floats:
        """Return the predicted phase of the carrier at some times."""
        return self.centre_hz * times_s - self.code.carrier_hz * self.growth_s(times_s)

    def chips(self, times_s: Floats) -> Floats:
        """Return the predicted count of chips at some times."""
        return self.code.chip_rate_hz * (times_s - self.growth_s(times_s))

    def frequency_hz(self, time_s: float) -> float:
        """Return the carrier's predicted frequency in the stream."""
        period_s = self.code.period_s
        return float(np.diff(self.cycles(time_s + np.array([-0.5, 0.5]) * period_s))[0] / period_s)

    def rows(self, firsts: Integers, count: int) -> Complexes:
        """Return ``count`` samples from each of some ascending ``firsts`` [row]. A row with a gap is all zero."""
        samples = self.channel.read(int(firsts[0]), int(firsts[-1] - firsts[0]) + count)
        rows = sliding_window_view(samples, count)[firsts - firsts[0]]
        if not all_within_range(samples):
            rows[~within_range(rows).all(axis=1)] = 0
        return np.asarray(rows)

    def whole_periods(self, start_s: float, periods: int) -> int:
        """Return how many of so many periods from a time have all their samples."""
        count = round(self.code.period_s * self.rate_hz)
        return int(self.rows(round(start_s * self.rate_hz) + count * np.arange(periods), count).any(axis=1).sum())


def listener_for(channel: Channel, stream: Acquisition, code: Code, use_tracks: bool) -> Listener:
    """Return a listener to a channel of a stream. It raises `BisarError` if the stream cannot hold the code."""
    rate_hz = stream.timing.sample_rate_hz
    tuned_hz = stream.waveform.tuned_hz
    duration_s = channel.samples.shape[0] / rate_hz
    growth_s = _growth(stream, duration_s) if use_tracks else np.zeros_like
    listener = Listener(channel, rate_hz, code, code.carrier_hz - tuned_hz, growth_s)
    least_hz = thresholds.LEAST_LOBE * code.chip_rate_hz
    if listener.half_band_hz < least_hz:
        raise BisarError(
            f"{code.name} needs at least {2 * least_hz / 1e6:.3g} MHz about {code.carrier_hz / 1e6:g} MHz, and the "
            f"stream holds {rate_hz / 1e6:.4g} MHz about {tuned_hz / 1e6:.7g} MHz. Check the code's name, "
            "recording.tuned_frequency_hz and radar.sample_rate_hz."
        )
    shortest_s = thresholds.BLOCK_PERIODS[0] * code.period_s
    if duration_s < shortest_s:
        raise BisarError(
            f"the recording lasts {duration_s * 1e3:.3g} ms, and following {code.name} needs {shortest_s * 1e3:g} ms. "
            "Give a longer one."
        )
    return listener


def _growth(stream: Acquisition, duration_s: float) -> Callable[[Floats], Floats]:
    direct = direct_signal(stream)
    times_s = np.linspace(0, duration_s, 4 + round(duration_s / thresholds.TRACK_STEP_S))
    delays_s = direct.delay_s(direct.departure_s(stream.timing.pulse_times_s[0] + times_s))
    growth_s: Callable[[Floats], Floats] = scipy.interpolate.CubicSpline(times_s, delays_s - delays_s[0])
    return growth_s
