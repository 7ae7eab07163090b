"""The direct pulses and the echoes of a stream, each put at the sample on which it arrives."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Stream
from bisarcli.dsp.fourier import phasor
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN, RECEIVER, TRANSMITTER, Stations
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.simulate.passband import RINGING, FilteredSampler, Passband
from bisarcli.simulate.recording import delay_span_s
from bisarcli.simulate.reflections import Reflections
from bisarcli.simulate.sampling import Sampler
from bisarcli.simulate.synthesis import Batch, Synthesiser
from bisarcli.simulate.train import beam_gain

_MARGIN = 32  # samples at each end of a pulse's window


@dataclass(frozen=True)
class _Windows:
    """The run of the stream's samples that each pulse touches, and what makes such a run."""

    firsts: Floats  # [pulse]: whole sample numbers
    synthesiser: Synthesiser | Sampler | FilteredSampler

    def overlapping(self, first: int, count: int) -> slice:
        """Return the pulses whose windows reach into ``count`` samples from ``first``."""
        start, stop = np.searchsorted(self.firsts, [first - self.synthesiser.samples, first + count])
        return slice(int(start), int(stop))


@dataclass(frozen=True)
class Arrivals:
    """What reaches one of a receiver's antennas, at baseband, before its mixer's error and its noise."""

    train: Acquisition  # the pulses, as those of a raw recording
    reflections: Reflections
    points_m: Floats  # [point, xyz], whose delays span those of the scene
    stream: Stream
    passband: Passband | None
    start_s: float  # the slow time of sample 0
    true_rate_hz: float  # of the samples, on the transmitter's clock
    lag_s: float  # of this channel's signal behind the scene channel's

    def add_echoes(self, samples: Complexes, first: int) -> None:
        """Add the scene's echoes to a part [sample] of the stream, which starts at its sample ``first``."""
        windows = self._echo_windows
        pulses = windows.overlapping(first, len(samples))
        if pulses.start == pulses.stop:
            return
        batches = self.reflections.batches(pulses, self._frames(windows, pulses))
        echoes = windows.synthesiser.echoes(pulses.stop - pulses.start, batches)
        self._add(echoes, pulses, windows.firsts[pulses] - first, samples)

    def add_direct_signal(self, samples: Complexes, first: int) -> None:
        """Add the direct pulses to a part [sample] of the stream, which starts at its sample ``first``."""
        windows = self._direct_windows
        pulses = windows.overlapping(first, len(samples))
        if pulses.start == pulses.stop:
            return
        # The direct signal is the echo of a point at the transmitter, so the origin is moved there.
        stations = self.reflections.sendings[0].at_instants[pulses].copy()
        stations[..., RECEIVER] -= stations[..., TRANSMITTER]
        stations[..., TRANSMITTER] = 0
        times_s = self.train.timing.pulse_times_s[pulses]
        amplitudes = np.full((len(times_s), 1), self.stream.direct_signal.amplitude, complex)
        for since_s, until_s in self.stream.direct_signal.fades_s:
            amplitudes[(times_s >= since_s) & (times_s <= until_s)] = 0
        lit = np.array([[0, len(times_s)]])
        frames = self._frames(windows, pulses)
        if oscillators := self.reflections.oscillators:
            frames = oscillators.turned(frames, times_s, self._stations[pulses].direct_range_m)
        echoes = windows.synthesiser.echoes(len(times_s), [Batch(stations, frames, np.zeros((1, 3)), amplitudes, lit)])
        self._add(echoes, pulses, windows.firsts[pulses] - first, samples)

    @property
    def _stations(self) -> Stations:
        return Stations(self.reflections.sendings[0].stations)

    @cached_property
    def _direct_windows(self) -> _Windows:
        return self._windows(self._stations.direct_range_m / SPEED_OF_LIGHT_MPS + self.lag_s, 0)

    @cached_property
    def _echo_windows(self) -> _Windows:
        origin_m = self._stations.range_m(ORIGIN)
        earliest_s, latest_s = delay_span_s(self.train, self.points_m, origin_m)
        return self._windows(origin_m / SPEED_OF_LIGHT_MPS + earliest_s, latest_s - earliest_s)

    def _windows(self, earliest_s: Floats, spread_s: float) -> _Windows:
        """Return the windows that hold delays from ``earliest_s`` [pulse] to ``spread_s`` beyond it."""
        chirp = self.train.waveform.chirp
        margin = _MARGIN + (RINGING if self.passband else 0)
        starts_s = self.train.timing.pulse_times_s + earliest_s - chirp.duration_s / 2
        firsts = np.floor((starts_s - self.start_s) * self.true_rate_hz) - margin
        samples = math.ceil((spread_s + chirp.duration_s) * self.true_rate_hz) + 2 * margin
        return _Windows(firsts, self._synthesiser(samples))

    def _synthesiser(self, samples: int) -> Synthesiser | Sampler | FilteredSampler:
        chirp = self.train.waveform.chirp
        rate_hz = self.true_rate_hz
        if self.train.timing.motion_in_pulse:
            return FilteredSampler(self.passband, chirp, rate_hz, samples) if self.passband else Sampler(chirp, samples)
        if self.passband is None:
            return Synthesiser.pulse(chirp, rate_hz, samples)
        reach = math.ceil(chirp.duration_s * rate_hz / 2) + RINGING
        return Synthesiser.smooth(partial(self.passband.pulse, chirp, rate_hz), reach, samples)

    def _frames(self, windows: _Windows, pulses: slice) -> Floats:
        """Return the ``frames`` [pulse, 4] of some pulses' windows, as a ``Batch`` has them."""
        times_s = self.train.timing.pulse_times_s[pulses]
        first_delays_s = self.start_s - times_s + windows.firsts[pulses] / self.true_rate_hz - self.lag_s
        start_m = SPEED_OF_LIGHT_MPS * first_delays_s
        samples_per_m = self.true_rate_hz / SPEED_OF_LIGHT_MPS
        reference_m = 0.0
        wavelength_m = SPEED_OF_LIGHT_MPS / self.train.waveform.tuned_hz
        return np.column_stack(np.broadcast_arrays(start_m, samples_per_m, reference_m, 1 / wavelength_m))

    def _add(self, echoes: Complexes, pulses: slice, starts: Floats, samples: Complexes) -> None:
        """Add windows [pulse, sample] to ``samples``, at ``starts`` [pulse] that may lie beyond its ends."""
        times_s = self.train.timing.pulse_times_s[pulses]
        if self.passband:  # the tuner turns against the carrier from pulse to pulse
            echoes *= phasor(-self.passband.offset_hz * times_s)[:, None]
        if self.stream.beam:
            echoes *= beam_gain(self.stream.beam, times_s)[:, None]
        for start, echo in zip(starts.astype(int), echoes, strict=True):
            samples[max(start, 0) : start + len(echo)] += echo[max(-start, 0) : len(samples) - start]
