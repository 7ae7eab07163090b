"""Compressing short windows of a recording, to measure a signal where it is expected."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from bisarcli.dsp.fourier import fast_length, phasor
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.dsp.ramps import Ramp
from bisarcli.dsp.statistics import noise_floor
from bisarcli.dsp.windows import edge_taper
from bisarcli.kernels.chains.chain import Chain
from bisarcli.runtime import buffers
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync import thresholds
from bisarcli.sync.measuring.arrivals import Arrivals, pulse_blocks
from bisarcli.sync.pulse.model import Pulse
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.thresholds import UPSAMPLING


@dataclass(frozen=True)
class MatchedFilter:
    """The matched filter of a pulse, applied to one recorder's samples."""

    recorder: Recorder
    pulse: Pulse
    clock_error: float = 0.0  # as far as it is known; it stretches the recorded pulse

    @property
    def cell(self) -> float:
        """The samples in a range resolution cell."""
        return self.pulse.cell

    @property
    def taper(self) -> int:
        """The samples that are tapered away at each end of a window. The window is eight times as long."""
        return max(thresholds.TAPER_SAMPLES, math.ceil(thresholds.TAPER_CELLS * self.cell))

    @cached_property
    def offsets(self) -> Floats:
        """How far each step of `upsampled` lies from the expected arrival, in samples."""
        untapered = 3 * self.taper
        return np.arange(-untapered * UPSAMPLING, untapered * UPSAMPLING) / UPSAMPLING

    def compressed(self, starts: Floats, width: int) -> tuple[Complexes, Floats]:
        """Return compressed rows [channel, pulse, sample] from about ``starts``, and the positions where they begin."""
        chains, firsts = self._compressing(starts, width)
        return _written(chains, len(starts), width), firsts

    def upsampled(self, expected: Floats) -> Complexes:
        """Return the compressed signal [channel, pulse, step] at `offsets` from each expected position."""
        half = 4 * self.taper
        weights = _window_weights(self.taper)
        length = len(weights)
        steps = len(self.offsets)
        chains, firsts = self._compressing(expected - half, 2 * half)
        fractions = (expected - half - firsts)[:, None]
        frequencies = Ramp.bins(length).powers(1, 1, gain=1 / length)
        for chain in chains:
            chain.pick(Ramp(0, 1, length)).weigh(weights).fft().rotate(fractions, frequencies)
            chain.padded(length * UPSAMPLING).ifft().pick(Ramp(self.taper * UPSAMPLING, 1, steps))
        return _written(chains, len(expected), steps)

    def measure_block(self, expected: Floats, reach: float, coherent: bool = True) -> Arrivals:
        """Return the highest peak within ``reach`` samples of each expected position in one of `pulse_blocks`.

        Unless ``coherent``, the switched channels' amplitudes are added, which needs no balance.
        """
        signal = self.upsampled(expected)
        pulses = np.arange(len(expected))
        middle = signal.shape[2] // 2
        steps = int(reach * UPSAMPLING)
        first = max(middle - steps - 1, 0)
        near = signal[..., first : middle + steps + 2]  # with a neighbour beyond each end
        amplitude = np.abs(near.sum(axis=0)) if coherent else np.abs(near).sum(axis=0)
        best = amplitude[:, 1:-1].argmax(axis=1) + 1
        fraction = peak_fraction(amplitude[pulses, best - 1], amplitude[pulses, best], amplitude[pulses, best + 1])
        positions = expected + self.offsets[first + best] + fraction / UPSAMPLING
        # The phase of a band that lies off 0 Hz changes between the steps.
        rotation = phasor(fraction / UPSAMPLING * self.pulse.centre_hz / self.pulse.sample_rate_hz)
        power = np.sum(np.abs(signal[..., ::UPSAMPLING]) ** 2, axis=0)
        return Arrivals(positions, (near[:, pulses, best] * rotation).T, noise_floor(power, axis=1).astype(float))

    def measure(self, expected: Floats, reach: float, label: str, coherent: bool = True) -> Arrivals:
        """Do as `measure_block` for any number of ascending positions, and show the progress under ``label``."""
        blocks = [expected[rows] for rows in pulse_blocks(expected)]
        work = partial(self.measure_block, reach=reach, coherent=coherent)
        return Arrivals.joined(list(map_blocks(work, blocks, label)))

    def remeasure(self, positions: Floats, label: str, coherent: bool = True) -> Arrivals:
        """Do as `measure` for a signal that has already been found at ``positions``."""
        return self.measure(positions, thresholds.REMEASURE_CELLS * self.cell, label, coherent)

    def _compressing(self, starts: Floats, width: int) -> tuple[list[Chain], Floats]:
        half = self.pulse.half
        rows = self.recorder.cut(starts - half, width + 2 * half)
        spectrum = self.pulse.matched_filter(fast_length(width + 2 * half), self.clock_error)
        return [chain.pick(Ramp(half, 1, width)) for chain in rows.filtered(spectrum)], rows.firsts + half


@lru_cache(maxsize=8)
def _window_weights(taper: int) -> Floats:
    """Return a window's weights, with zeros up to a quick FFT length, and divided by that length."""
    width = 8 * taper
    length = fast_length(width)
    return np.pad(edge_taper(width, taper, taper), (0, length - width)) / length


def _written(chains: list[Chain], pulses: int, samples: int) -> Complexes:
    """Run a chain for each channel, and return [channel, pulse, sample]."""
    channels = buffers.borrow_array((len(chains), pulses, samples), np.complex64)
    for chain, rows in zip(chains, channels, strict=True):
        chain.write(rows)
    return channels
