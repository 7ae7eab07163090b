"""A free-running receiver's stream: direct signal and echoes, on its own clock and through its own channels.

The transmitter's clock is the true one. With a clock error ε the receiver's sample m is taken at the slow time
start_s + m(1 + ε) / sample rate, so it sees both the PRF and the carrier higher by the factor 1 + ε.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft

from bisarcli.description.schema import Channel, Description, Stream
from bisarcli.dsp.fourier import fast_length, phasor
from bisarcli.errors import BisarError
from bisarcli.geometry import switching
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Deferred, Region
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers
from bisarcli.runtime.blocks import spans
from bisarcli.simulate.arrivals import Arrivals
from bisarcli.simulate.broadcast import BroadcastArrivals, knot_train
from bisarcli.simulate.noise import ReceiverNoise, complex_noise
from bisarcli.simulate.passband import Passband
from bisarcli.simulate.recording import stream_acquisition
from bisarcli.simulate.reflections import Reflections
from bisarcli.simulate.scene import Scatterers
from bisarcli.simulate.signals import Tuned, signal_of
from bisarcli.simulate.train import pulse_train
from bisarcli.simulate.wander import phase_noise_rad

_BLOCK = 1 << 20  # samples
_NOISE_RUN = 1 << 14  # samples that share a generator, so that the noise does not depend on the blocks
_FILTER_REACH = 256  # samples beyond each end of a block, for a channel's delay and tilt


def simulate_stream(
    acquisition: Acquisition, scene: Scatterers, points_m: Floats, scenario: Description, reference: bool
) -> tuple[Acquisition, Deferred]:
    """Return a stream's completed acquisition, and its samples [sample], to be computed block by block.

    They are those of the channel that looks at the scene, or with ``reference`` of the one that looks at the
    transmitter. ``scenario`` is the description with its keys for simulation, which ``acquisition`` lacks.
    ``points_m`` [point, xyz] are the scene's ``points_to_record``.
    """
    acquisition = stream_acquisition(acquisition)
    stream = scenario.stream or Stream()
    if reference:
        acquisition = acquisition.with_recording(channel_switch=None)
        stream = _of_the_reference_channel(stream)
    acquisition.check()
    timing = acquisition.timing
    _ = acquisition.waveform.carrier_hz  # which a recorded stream may lack
    if any(abs(tone.offset_hz) > timing.sample_rate_hz / 2 for tone in stream.tones):
        raise BisarError("stream.tones: a tone lies outside the sampled band. Count offset_hz from the tuner.")

    lateness, phase_cycles = np.random.default_rng(stream.clock.seed).random(2)
    start_s = float(timing.pulse_times_s[0])
    true_rate_hz = timing.sample_rate_hz / (1 + 1e-6 * stream.clock.error_ppm)
    lag_s = stream.reference_channel.delay_s if reference else 0.0
    passband = Passband.of(acquisition, stream)
    arrivals: Arrivals | BroadcastArrivals
    if stream.broadcast:
        train = knot_train(acquisition, scene, points_m, scenario)
        reflections = Reflections.of(train, scene, scenario, sampled=False)
        bandwidth_hz = acquisition.waveform.bandwidth_hz
        signal = signal_of(stream.broadcast, acquisition.waveform.carrier_hz, bandwidth_hz)
        sent = Tuned(signal, bandwidth_hz, passband, timing.sample_rate_hz)
        arrivals = BroadcastArrivals(sent, train, reflections, points_m, stream, start_s, true_rate_hz, lag_s)
    else:
        _ = acquisition.waveform.chirp  # which a recorded stream may lack
        train = pulse_train(acquisition, stream, lateness)
        reflections = Reflections.of(train, scene, scenario, sampled=train.timing.motion_in_pulse)
        arrivals = Arrivals(train, reflections, points_m, stream, passband, start_s, true_rate_hz, lag_s)
    unit_amplitude = reflections.gain.unit_amplitude
    noise = ReceiverNoise.of(scenario, acquisition, unit_amplitude)
    receiver = _Receiver(acquisition, arrivals, stream, noise, unit_amplitude, phase_cycles, reference)
    regions = [(span,) for span in spans(timing.samples, _BLOCK)]
    return acquisition, Deferred((timing.samples,), regions, receiver.record, "simulate", 24 * _BLOCK * SAMPLE_BYTES)


def _of_the_reference_channel(stream: Stream) -> Stream:
    """Return the reference channel's settings. It shares the clock, the passband, the fades and the drops."""
    own = stream.reference_channel
    direct_signal = stream.direct_signal.changed(amplitude=own.amplitude)
    return stream.changed(direct_signal=direct_signal, channel_a=Channel(phase_deg=own.phase_deg), tones=())


@dataclass(frozen=True)
class _Receiver:
    """The way from the antenna to the file: the mixer, interference and noise, the switched channels, and the drops."""

    acquisition: Acquisition
    arrivals: Arrivals | BroadcastArrivals
    stream: Stream
    noise: ReceiverNoise | None
    unit_amplitude: float  # what an amplitude of 1 is recorded as
    phase_cycles: float  # of the mixer at sample 0
    reference: bool

    def record(self, region: Region) -> Complexes:
        """Return some of the stored samples. After a drop they are the receiver's later ones."""
        start = region[0].start
        stop = region[0].stop
        pieces = []
        skipped = 0
        for drop in sorted(self.stream.drops, key=lambda drop: drop.time_s):
            taken_before = round((drop.time_s - self.arrivals.start_s) * self.arrivals.true_rate_hz)
            cut = min(taken_before - skipped, stop)
            if cut > start:
                pieces.append(self._sampled(start + skipped, cut - start))
                start = cut
            skipped += drop.samples
        if stop > start:
            pieces.append(self._sampled(start + skipped, stop - start))
        return np.concatenate(pieces) * np.float32(self.unit_amplitude)

    def _sampled(self, first: int, count: int) -> Complexes:
        """Return ``count`` of the receiver's samples from ``first``, each through the channel that took it."""
        mixed = self._mixed(first - _FILTER_REACH, count + 2 * _FILTER_REACH)
        switch = self.acquisition.recording.channel_switch
        labels = switching.channels(switch, self.acquisition.timing.sample_rate_hz, first, count)
        samples = np.zeros(count, np.complex64)
        for label, channel in ((switching.A, self.stream.channel_a), (switching.B, self.stream.channel_b)):
            taken = labels == label
            if taken.any():
                np.copyto(samples, self._through(channel, mixed)[_FILTER_REACH : _FILTER_REACH + count], where=taken)
        return samples

    def _through(self, channel: Channel, samples: Complexes) -> Complexes:
        if channel.delay_s or channel.tilt_db:
            length = fast_length(len(samples))
            frequency_hz = scipy.fft.fftfreq(length, 1 / self.acquisition.timing.sample_rate_hz)
            nepers_per_hz = np.log(10) / 20 * channel.tilt_db / self.acquisition.waveform.bandwidth_hz
            tilt = np.exp(nepers_per_hz * frequency_hz, dtype=np.float32)
            samples = scipy.fft.ifft(scipy.fft.fft(samples, length) * tilt * phasor(-frequency_hz * channel.delay_s))
        gain = 10 ** (channel.gain_db / 20) * np.exp(1j * np.radians(channel.phase_deg))
        return samples * np.complex64(gain) + np.complex64(complex(*channel.dc_offset))

    def _mixed(self, first: int, count: int) -> Complexes:
        """Return the signal after the mixer, with the tones and the noise."""
        samples = np.zeros(count, np.complex64)
        if not self.reference:
            self.arrivals.add_echoes(samples, first)
        self.arrivals.add_direct_signal(samples, first)
        numbers = first + np.arange(count)
        samples *= phasor(self._mixer_cycles(numbers))
        for tone in self.stream.tones:
            cycles_a_sample = tone.offset_hz / self.acquisition.timing.sample_rate_hz
            samples += np.float32(tone.amplitude) * phasor(cycles_a_sample * numbers)
        if self.noise:
            samples += np.float32(self.noise.rms) * self._unit_noise(self.noise.seed, first, count)
        return samples

    def _mixer_cycles(self, numbers: Integers) -> Floats:
        """Return the phase of the transmitter's oscillator against the receiver's, at some sample numbers."""
        clock = self.stream.clock
        timing = self.acquisition.timing
        carrier_offset_hz = 1e-6 * clock.error_ppm * self.acquisition.waveform.tuned_hz
        cycles: Floats = self.phase_cycles + carrier_offset_hz / timing.sample_rate_hz * numbers
        if clock.mixer_offset_hz:
            cycles += clock.mixer_offset_hz / self.arrivals.true_rate_hz * numbers
        if clock.phase_noise_rad:
            steps = np.linspace(0, timing.samples, len(self._phase_noise_rad))
            cycles += np.interp(numbers, steps, self._phase_noise_rad / (2 * np.pi))
        return cycles

    @cached_property
    def _phase_noise_rad(self) -> Floats:
        return phase_noise_rad(self.stream.clock)

    def _unit_noise(self, seed: int, first: int, count: int) -> Complexes:
        runs = []
        for run in range(first // _NOISE_RUN, (first + count) // _NOISE_RUN + 1):
            seeds = [seed, run + 1, 1] if self.reference else [seed, run + 1]  # the first run may be number −1
            runs.append(complex_noise(np.random.default_rng(seeds), (_NOISE_RUN,)))
        start = first % _NOISE_RUN
        return np.concatenate(runs)[start : start + count]
