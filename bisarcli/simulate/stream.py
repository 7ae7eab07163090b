"""A free-running receiver's stream: direct signal and echoes, on its own clock and through its own channels.

The transmitter's clock is the true one. With a clock error ε the receiver's sample m is taken at the slow time
start_s + m(1 + ε) / sample rate, so it sees both the PRF and the carrier higher by the factor 1 + ε.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy.fft

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Channel, Description, Noise, Stream
from bisarcli.dsp.fourier import fast_length, phasor
from bisarcli.errors import BisarError
from bisarcli.geometry import switching
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN, RECEIVER, TRANSMITTER, Stations
from bisarcli.product.model import Deferred, Region
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers
from bisarcli.runtime.blocks import spans
from bisarcli.simulate.passband import RINGING, FilteredSampler, Passband
from bisarcli.simulate.recording import delay_span_s, stream_acquisition
from bisarcli.simulate.sampling import Sampler
from bisarcli.simulate.scene import Scatterers, complex_noise, lit_amplitudes
from bisarcli.simulate.synthesis import Synthesiser
from bisarcli.simulate.train import beam_gain, pulse_train
from bisarcli.simulate.wander import phase_noise_rad, stations_in_the_pulse, true_stations

_BLOCK = 1 << 20
_NOISE_RUN = 1 << 14  # samples that share a generator, so that the noise does not depend on the blocks
_FILTER_REACH = 256
_Window = tuple[Floats, Synthesiser | Sampler | FilteredSampler]  # each pulse's first sample, and what makes them


def simulate_stream(
    acquisition: Acquisition, scene: Scatterers, scenario: Description, reference: bool
) -> tuple[Acquisition, Deferred]:
    """The channel that looks at the scene, or the ``reference`` channel, which looks at the transmitter."""
    acquisition = stream_acquisition(acquisition)
    stream = scenario.stream or Stream()
    if reference:
        acquisition = acquisition.with_recording(channel_switch=None)
        stream = _of_the_reference_channel(stream)
    acquisition.check()
    count = acquisition.timing.samples
    start_s = float(acquisition.timing.pulse_times_s[0])
    _ = acquisition.waveform.chirp, acquisition.waveform.carrier_hz  # which a recorded stream may lack
    if any(abs(tone.offset_hz) > acquisition.timing.sample_rate_hz / 2 for tone in stream.tones):
        raise BisarError("stream.tones: a tone lies outside the sampled band. Count offset_hz from the tuner.")

    lateness, phase_cycles = np.random.default_rng(stream.clock.seed).random(2)
    train = pulse_train(acquisition, stream, lateness)
    stations = true_stations(train, scenario.track_errors)
    passband = Passband.of(acquisition, stream)
    in_the_pulse = stations_in_the_pulse(train, scenario.track_errors) if train.timing.motion_in_pulse else stations
    receiver = _Receiver(
        train, stations, in_the_pulse, scene, stream, scenario.noise, start_s, count, phase_cycles, passband, reference
    )
    regions = [(span,) for span in spans(count, _BLOCK)]
    return acquisition, Deferred((count,), regions, receiver.record, "simulate", 24 * _BLOCK * SAMPLE_BYTES)


def _of_the_reference_channel(stream: Stream) -> Stream:
    """It shares the clock, the passband, the fades and the drops."""
    own = stream.reference_channel
    direct_signal = stream.direct_signal.changed(amplitude=own.amplitude)
    return stream.changed(direct_signal=direct_signal, channel_a=Channel(phase_deg=own.phase_deg), tones=())


@dataclass(frozen=True)
class _Receiver:
    train: Acquisition
    stations: Stations
    in_the_pulse: Stations  # the same, or at several instants of each pulse if the platforms move during it
    scene: Scatterers
    stream: Stream
    noise: Noise | None
    start_s: float
    count: int
    phase_cycles: float
    passband: Passband | None
    reference: bool

    @property
    def true_rate_hz(self) -> float:
        return self.train.timing.sample_rate_hz / (1 + 1e-6 * self.stream.clock.error_ppm)

    def record(self, region: Region) -> Complexes:
        """Stored samples. After a drop they are the receiver's later ones."""
        start = region[0].start
        stop = region[0].stop
        pieces = []
        skipped = 0
        for drop in sorted(self.stream.drops, key=lambda drop: drop.time_s):
            at = min(round((drop.time_s - self.start_s) * self.true_rate_hz) - skipped, stop)
            if at > start:
                pieces.append(self._sampled(start + skipped, at - start))
                start = at
            skipped += drop.samples
        return np.concatenate([*pieces, self._sampled(start + skipped, stop - start)] if stop > start else pieces)

    def _sampled(self, first: int, count: int) -> Complexes:
        field = self._field(first - _FILTER_REACH, count + 2 * _FILTER_REACH)
        labels = switching.channels(self.train.recording.channel_switch, self.train.timing.sample_rate_hz, first, count)
        samples = np.zeros(count, np.complex64)
        for label, channel in ((switching.A, self.stream.channel_a), (switching.B, self.stream.channel_b)):
            if (taken := labels == label).any():
                np.copyto(samples, self._through(channel, field)[_FILTER_REACH:][:count], where=taken)
        return samples

    def _through(self, channel: Channel, field: Complexes) -> Complexes:
        if channel.delay_s or channel.tilt_db:
            length = fast_length(len(field))
            frequency_hz = scipy.fft.fftfreq(length, 1 / self.train.timing.sample_rate_hz)
            tilt = np.exp(
                np.log(10) / 20 * channel.tilt_db / self.train.waveform.bandwidth_hz * frequency_hz, dtype=np.float32
            )
            field = scipy.fft.ifft(scipy.fft.fft(field, length) * tilt * phasor(-frequency_hz * channel.delay_s))
        gain = 10 ** (channel.gain_db / 20) * np.exp(1j * np.radians(channel.phase_deg))
        return field * np.complex64(gain) + np.complex64(complex(*channel.dc_offset))

    def _field(self, first: int, count: int) -> Complexes:
        """The signal after the mixer, and the noise."""
        field = np.zeros(count, np.complex64)
        if not self.reference:
            self._add_pulses(field, first, self._echo_window, direct=False)
        self._add_pulses(field, first, self._direct_window, direct=True)
        numbers = first + np.arange(count)
        clock = self.stream.clock
        cycles = (
            self.phase_cycles
            + 1e-6 * clock.error_ppm * self.train.waveform.tuned_hz / self.train.timing.sample_rate_hz * numbers
        )
        if clock.mixer_offset_hz:
            cycles += clock.mixer_offset_hz / self.true_rate_hz * numbers
        if clock.phase_noise_rad:
            steps = np.linspace(0, self.count, len(self._phase_noise_rad))
            cycles += np.interp(numbers, steps, self._phase_noise_rad / (2 * np.pi))
        field *= phasor(cycles)
        for tone in self.stream.tones:
            field += np.float32(tone.amplitude) * phasor(tone.offset_hz / self.train.timing.sample_rate_hz * numbers)
        if self.noise:
            own = [1] if self.reference else []
            runs = range(first // _NOISE_RUN, (first + count) // _NOISE_RUN + 1)
            noise = np.concatenate(
                [complex_noise(np.random.default_rng([self.noise.seed, run + 1, *own]), (_NOISE_RUN,)) for run in runs]
            )
            field += np.float32(10 ** (-self.noise.snr_db / 20)) * noise[first % _NOISE_RUN :][:count]
        return field

    @cached_property
    def _phase_noise_rad(self) -> Floats:
        return phase_noise_rad(self.stream.clock)

    def _window(self, earliest_s: Floats, spread_s: float) -> _Window:
        """For each pulse the first sample that it touches, and the waveform for that many samples."""
        chirp = self.train.waveform.chirp
        rate_hz = self.true_rate_hz
        margin = 32 + (RINGING if self.passband else 0)
        firsts = (
            np.floor((self.train.timing.pulse_times_s + earliest_s - chirp.duration_s / 2 - self.start_s) * rate_hz)
            - margin
        )
        samples = math.ceil((spread_s + chirp.duration_s) * rate_hz) + 2 * margin
        if self.train.timing.motion_in_pulse:
            passband = self.passband
            return firsts, FilteredSampler(passband, chirp, rate_hz, samples) if passband else Sampler(chirp, samples)
        if self.passband is None:
            return firsts, Synthesiser.pulse(chirp, rate_hz, samples)
        reach = math.ceil(chirp.duration_s * rate_hz / 2) + RINGING
        return firsts, Synthesiser.smooth(partial(self.passband.pulse, chirp, rate_hz), reach, samples)

    @property
    def _lag_s(self) -> float:
        """Of this channel's samples behind the scene channel's."""
        return self.stream.reference_channel.delay_s if self.reference else 0.0

    @cached_property
    def _direct_window(self) -> _Window:
        return self._window(self.stations.direct_range_m / SPEED_OF_LIGHT_MPS + self._lag_s, 0)

    @cached_property
    def _echo_window(self) -> _Window:
        origin_m = self.stations.range_m(ORIGIN)
        earliest_s, latest_s = delay_span_s(self.train, self.scene.positions_m, origin_m)
        return self._window(origin_m / SPEED_OF_LIGHT_MPS + earliest_s, latest_s - earliest_s)

    @cached_property
    def _lit(self) -> Integers:
        return self.train.illumination.lit_runs(self.scene.positions_m)

    def _add_pulses(self, field: Complexes, first: int, window: _Window, direct: bool) -> None:
        firsts, synthesiser = window
        rows = slice(*map(int, np.searchsorted(firsts, [first - synthesiser.samples, first + len(field)])))
        if rows.start == rows.stop:
            return
        times_s = self.train.timing.pulse_times_s[rows]
        table = self.in_the_pulse.table[rows].copy()
        start_m = SPEED_OF_LIGHT_MPS * (self.start_s - times_s + firsts[rows] / self.true_rate_hz - self._lag_s)
        scales = self.true_rate_hz / SPEED_OF_LIGHT_MPS, 0.0, 1 / (SPEED_OF_LIGHT_MPS / self.train.waveform.tuned_hz)
        frames = np.column_stack(np.broadcast_arrays(start_m, *scales))
        if direct:
            # The direct signal is the echo of a point at the transmitter.
            table[..., RECEIVER] = table[..., RECEIVER] - table[..., TRANSMITTER]
            table[..., TRANSMITTER] = 0
            amplitudes = np.full((len(table), 1), self.stream.direct_signal.amplitude, complex)
            for since_s, until_s in self.stream.direct_signal.fades_s:
                amplitudes[(times_s >= since_s) & (times_s <= until_s)] = 0
            echoes = synthesiser.echoes(table, frames, np.zeros((1, 3)), amplitudes, np.array([[0, len(table)]]))
        else:
            echoes = synthesiser.echoes(table, frames, *lit_amplitudes(self.train, self.scene, self._lit, rows))
        if self.passband:  # the tuner turns against the carrier from pulse to pulse
            echoes *= phasor(-self.passband.offset_hz * times_s)[:, None]
        if self.stream.beam:
            echoes *= beam_gain(self.stream.beam, times_s)[:, None]
        for start, echo in zip((firsts[rows] - first).astype(int), echoes, strict=True):
            field[max(start, 0) : start + len(echo)] += echo[max(-start, 0) : len(field) - start]
