"""What reaches a receiver from a transmitter that never pauses.

The direct signal is the transmitted one, with the delay of each sample. The echoes are the direct signal through a
filter that changes slowly. That filter is the scene's response to an impulse, which is worked out at a train of *knots*
as if each were a pulse, and is interpolated between them by cubics.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Description, Stream
from bisarcli.dsp.fourier import fast_length, phasor
from bisarcli.dsp.statistics import spread_over
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import Stations
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import spans
from bisarcli.runtime.resources import require_memory
from bisarcli.simulate.recording import delay_span_s
from bisarcli.simulate.reflections import Reflections
from bisarcli.simulate.scene import Scatterers
from bisarcli.simulate.signals import Tuned, cubic_kernel
from bisarcli.simulate.synthesis import Synthesiser
from bisarcli.simulate.train import beam_gain

_TURNS = 0.04  # of an echo's phase against the direct signal's, from knot to knot. A cubic is then right to −80 dB.
_LONGEST_STEP_S = 1e-3  # between knots, for the beams' edges and the motion that the tracks miss
_REACH = 128  # samples on each side of an impulse, which is a sinc under a Kaiser window
_KAISER = 9.0  # With that reach, the impulse's spectrum is flat to −90 dB over 97 % of the sample rate.
_AT_ONCE = 1 << 17  # samples


def knot_train(acquisition: Acquisition, scene: Scatterers, points_m: Floats, scenario: Description) -> Acquisition:
    """Return the knots whose signal reaches into a stream, as the pulses of a raw recording."""
    _refuse_keys_of_pulses(scenario)
    timing = acquisition.timing
    drops = scenario.stream.drops if scenario.stream else ()
    length_s = (timing.samples + sum(drop.samples for drop in drops)) / timing.sample_rate_hz
    times_s = timing.pulse_times_s[0] + np.linspace(0, length_s, 65)
    stations = acquisition.platforms.stations_at(times_s[:, None])
    ranges_m = stations.range_m(points_m[spread_over(len(points_m), min(len(points_m), 4096))])
    speed_mps = np.abs(np.diff(ranges_m - stations.direct_range_m, axis=0)).max() / (times_s[1] - times_s[0])
    speed_mps += 2 * max((math.hypot(*mover.velocity_mps or ()) for mover in scene.movers), default=0)
    rate_hz = max(1 / _LONGEST_STEP_S, speed_mps / acquisition.waveform.wavelength_m / _TURNS)

    margin_s = 4 / rate_hz + 8 * _REACH / timing.sample_rate_hz + 1e-3 + 1e-4 * length_s  # lags and the clock's error
    first_s = times_s[0] - ranges_m.max() / SPEED_OF_LIGHT_MPS - margin_s
    count = math.ceil((times_s[-1] + margin_s - first_s) * rate_hz)
    require_memory(400 * count, f"the geometry of {count:,} instants", "Shorten recording.duration_s.")
    return acquisition.with_radar(prf_hz=rate_hz).with_recording(kind="raw", first_pulse_s=first_s, pulses=count)


def _refuse_keys_of_pulses(scenario: Description) -> None:
    given = {
        "radar.prf_hz": scenario.radar.prf_hz,
        "radar.pulse_duration_s": scenario.radar.pulse_duration_s,
        "recording.pulse_times": scenario.recording.pulse_times,
        "stream.pulses": scenario.stream and scenario.stream.pulses,
    }
    if keys := [key for key, value in given.items() if value]:
        raise BisarError(f"stream.broadcast never pauses, so it has no pulses. Remove {' and '.join(keys)}.")
    if scenario.oscillators:
        raise BisarError("oscillators are simulated for pulses. With stream.broadcast, use stream.clock instead.")
    if scenario.receiver is None:
        raise BisarError("stream.broadcast needs a receiver apart from the transmitter. Add receiver.")


@dataclass(frozen=True)
class BroadcastArrivals:
    """What reaches one of a receiver's antennas. Its other fields and its methods are those of `arrivals.Arrivals`."""

    sent: Tuned
    train: Acquisition  # of the knots
    reflections: Reflections
    points_m: Floats
    stream: Stream
    start_s: float
    true_rate_hz: float
    lag_s: float

    def add_direct_signal(self, samples: Complexes, first: int) -> None:
        """Add the direct signal to a part [sample] of the stream, which starts at its sample ``first``."""
        direct_signal = self.stream.direct_signal
        for part in spans(len(samples), _AT_ONCE) if direct_signal.amplitude else ():
            left_s, direct = self._direct(first + part.start, part.stop - part.start)
            for since_s, until_s in direct_signal.fades_s:
                direct[(left_s >= since_s) & (left_s <= until_s)] = 0
            samples[part] += np.float32(direct_signal.amplitude) * direct

    def add_echoes(self, samples: Complexes, first: int) -> None:
        """Add the scene's echoes to a part [sample] of the stream, which starts at its sample ``first``."""
        earliest, synthesiser = self._filter
        centres = (self._arrivals_s - self.start_s) * self.true_rate_hz  # [knot]: the samples of its direct signal
        steps = np.gradient(centres)
        width = math.ceil(4 * steps.max()) + 1
        starts = np.floor(centres - 2 * steps).astype(int)
        reached = width + synthesiser.samples - 1
        length = fast_length(reached)
        low, high = np.searchsorted(starts + earliest, [first - reached + 1, first + len(samples)])
        for part in spans(int(high - low), max(1, 4 * _AT_ONCE // length)):
            knots = slice(int(low) + part.start, int(low) + part.stop)
            own = starts[knots] - starts[knots.start]
            _, direct = self._direct(int(starts[knots.start]), int(own[-1]) + width)
            places = (np.arange(width) + (starts - centres)[knots, None]) / steps[knots, None]
            shares = sliding_window_view(direct, width)[own] * cubic_kernel(places.astype(np.float32))
            responses = synthesiser.echoes(len(own), self.reflections.batches(knots, self._frames(knots)))
            echoes = scipy.fft.ifft(scipy.fft.fft(shares, length) * scipy.fft.fft(responses, length))[:, :reached]
            for start, echo in zip(starts[knots] + earliest - first, echoes, strict=True):
                samples[max(start, 0) : start + reached] += echo[max(-start, 0) : len(samples) - start]

    def _direct(self, first: int, count: int) -> tuple[Floats, Complexes]:
        """Return when some samples' direct signal left [sample], and that signal at an amplitude of one."""
        times_s = self.start_s - self.lag_s + (first + np.arange(count)) / self.true_rate_hz
        delays_s = self._delay_on_arrival_s(times_s)
        left_s = times_s - delays_s
        direct = self.sent.at(left_s) * phasor(-self.train.waveform.tuned_hz * delays_s)
        if self.stream.beam:
            direct *= beam_gain(self.stream.beam, left_s)
        return left_s, direct

    @cached_property
    def _direct_m(self) -> Floats:
        return Stations(self.reflections.sendings[0].stations).direct_range_m

    @cached_property
    def _arrivals_s(self) -> Floats:
        return self.train.timing.pulse_times_s + self._direct_m / SPEED_OF_LIGHT_MPS

    @cached_property
    def _delay_on_arrival_s(self) -> "scipy.interpolate.CubicSpline":
        return scipy.interpolate.CubicSpline(self._arrivals_s, self._direct_m / SPEED_OF_LIGHT_MPS)

    @cached_property
    def _filter(self) -> tuple[int, Synthesiser]:
        """The lag of the filter's first tap, in samples after the direct signal, and what makes its taps."""
        earliest_s, latest_s = delay_span_s(self.train, self.points_m, self._direct_m)
        earliest = math.floor(earliest_s * self.true_rate_hz) - _REACH - 1
        taps = math.ceil(latest_s * self.true_rate_hz) + _REACH + 2 - earliest
        return earliest, Synthesiser.smooth(_impulse, _REACH, taps)

    def _frames(self, knots: slice) -> Floats:
        """Return the ``frames`` [knot, 4] of the filter's taps, as a ``Batch`` has them."""
        direct_m = self._direct_m[knots]
        samples_per_m = self.true_rate_hz / SPEED_OF_LIGHT_MPS
        start_m = direct_m + self._filter[0] / samples_per_m
        wavenumber = self.train.waveform.tuned_hz / SPEED_OF_LIGHT_MPS
        return np.column_stack(np.broadcast_arrays(start_m, samples_per_m, direct_m, wavenumber))


def _impulse(lags: Floats) -> Complexes:
    window = np.i0(_KAISER * np.sqrt(np.maximum(1 - (lags / _REACH) ** 2, 0))) / np.i0(_KAISER)
    return np.asarray(np.sinc(lags) * window + 0j)
