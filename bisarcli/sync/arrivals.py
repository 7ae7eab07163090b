"""Measuring when, and in what phase, one signal arrives in each pulse."""

import math
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache, partial

import numpy as np

from bisarcli.dsp.fourier import fast_length, phasor
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.dsp.ramps import Ramp
from bisarcli.dsp.windows import edge_taper
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.chains.program import Queue
from bisarcli.runtime import buffers
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.pulse import Pulse
from bisarcli.sync.recorder import Recorder

DETECTION = 13.0  # power over the mean background's: 11 dB, which noise passes twice in a million cells
NEAR_CELLS = 1.5  # how far from where it was found a signal is measured again
_FINE = 8
_SPAN_SAMPLES = 1 << 21


@dataclass(frozen=True)
class Arrivals:
    """For each pulse. ``values`` is [pulse, channel]: each channel's share of the compressed signal."""

    positions: Floats  # in the receiver's samples
    values: Complexes
    background: Floats  # the mean power around it

    @classmethod
    def joined(cls, parts: list["Arrivals"]) -> "Arrivals":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def __getitem__(self, index: Mask | Integers | slice) -> "Arrivals":
        return Arrivals(self.positions[index], self.values[index], self.background[index])

    @property
    def total(self) -> Complexes:
        return np.asarray(self.values.sum(axis=1))

    @property
    def amplitude(self) -> Floats:
        """Whatever the channels' phases."""
        return np.asarray(np.abs(self.values).sum(axis=1))

    @property
    def contrast(self) -> Floats:
        return np.asarray(self.amplitude.astype(float) ** 2 / np.maximum(self.background, 1e-300))

    @property
    def mostly_a(self) -> Mask:
        """The pulses that one channel took almost alone: A, unless it never does."""
        shares = np.abs(self.values[:, 0]) / np.maximum(self.amplitude, 1e-30)
        return np.asarray(shares >= min(0.85, np.quantile(shares, 0.7)))

    @property
    def in_a(self) -> "Arrivals":
        return Arrivals(self.positions, self.values[:, :1], self.background)

    @property
    def found(self) -> Mask:
        """Above the background, and not a mere sidelobe of what it usually is."""
        amplitude = self.amplitude
        clear = self.contrast > DETECTION
        return clear & (amplitude > 0.1 * np.median(amplitude[clear])) if clear.any() else clear


def blocks_of(positions: Floats, most: int = 128) -> list[slice]:
    """Ascending positions in runs that are worth one read each."""
    blocks = []
    start = 0
    while start < len(positions):
        stop = min(start + most, int(np.searchsorted(positions, positions[start] + _SPAN_SAMPLES)))
        blocks.append(slice(start, max(stop, start + 1)))
        start = blocks[-1].stop
    return blocks


def aligned_spectra(recorder: Recorder, positions: Floats, half: int) -> Complexes:
    """[pulse, frequency] of ``half`` samples each side of some positions, each of which becomes time 0."""
    rows = recorder.cut(positions - half, 2 * half + 2)
    length = aligned_length(half)
    frequencies = Ramp.bins(length).powers(1, 1, gain=1 / length)
    return rows.spectra(length).rotate((positions - rows.firsts)[:, None], frequencies).write()


def aligned_length(half: int) -> int:
    return fast_length(2 * half + 2)


def mean_spectrum(recorder: Recorder, positions: Floats, values: Complexes, half: int, most: int) -> Complexes:
    """The spectrum that, times each pulse's value, best gives the pulses. It takes about the ``most`` strongest."""
    blocks = blocks_of(positions, int(np.clip(_SPAN_SAMPLES // (2 * half), 1, 128)))
    blocks.sort(key=lambda rows: -float(np.mean(np.abs(values[rows]))))
    blocks = blocks[: np.searchsorted(np.cumsum([rows.stop - rows.start for rows in blocks]), most) + 1]

    energy = sum(float(np.sum(np.abs(values[rows].astype(complex)) ** 2)) for rows in blocks)
    weights = (values.astype(complex).conj() / energy).astype(np.complex64)

    def weighted(rows: slice) -> Complexes:
        return np.asarray(weights[rows] @ aligned_spectra(recorder, positions[rows], half))

    return np.asarray(np.sum(list(map_blocks(weighted, blocks)), axis=0, dtype=complex))


@dataclass(frozen=True)
class Listener:
    """A matched filter for a pulse and a clock error, as far as those are known."""

    recorder: Recorder
    pulse: Pulse
    clock_error: float = 0.0

    @property
    def cell(self) -> float:
        return self.pulse.cell

    @property
    def gate(self) -> int:
        """The samples each way that are kept around an expected arrival. A quarter of them are tapered away."""
        return 4 * max(12, math.ceil(6 * self.cell))

    @cached_property
    def offsets(self) -> Floats:
        """Of the gates' fine steps from the expected arrival, in samples."""
        clear = self.gate - self.gate // 4
        return np.arange(-clear * _FINE, clear * _FINE) / _FINE

    def compressed(self, starts: Floats, width: int) -> tuple[Complexes, Floats]:
        """[channel, pulse, sample] from about ``starts``, and where they really start."""
        lines, firsts = self._compressing(starts, width)
        return _written(lines, len(starts), width), firsts

    def _compressing(self, starts: Floats, width: int) -> tuple[list[Chain], Floats]:
        half = self.pulse.half
        rows = self.recorder.cut(starts - half, width + 2 * half)
        spectrum = self.pulse.matched_filter(fast_length(width + 2 * half), self.clock_error)
        return [part.pick(Ramp(half, 1, width)) for part in rows.filtered(spectrum)], rows.firsts + half

    def gates(self, expected: Floats) -> Complexes:
        """[channel, pulse, fine step] around each expected arrival."""
        gate = self.gate
        taper = _taper(self.gate)
        steps = len(self.offsets)
        length = len(taper)
        (lines, firsts) = self._compressing(expected - gate, 2 * gate)
        later = (expected - gate - firsts)[:, None], Ramp.bins(length).powers(1, 1, gain=1 / length)
        for line in lines:
            line.pick(Ramp(0, 1, length)).weigh(taper).fft().rotate(*later)
            line.padded(length * _FINE).ifft().pick(Ramp(gate // 4 * _FINE, 1, steps))
        return _written(lines, len(expected), steps)

    def measure(self, expected: Floats, reach: float, coherent: bool = True) -> Arrivals:
        """The highest peak within ``reach`` samples of each expected arrival.

        Unless ``coherent``, the channels' amplitudes are added, which needs no balance.
        """
        fine = self.gates(expected)
        rows = np.arange(len(expected))
        middle = fine.shape[2] // 2
        steps = int(reach * _FINE)
        first = max(middle - steps - 1, 0)
        near = fine[..., first : middle + steps + 2]  # with a neighbour beyond each end
        amplitude = np.abs(near.sum(axis=0)) if coherent else np.abs(near).sum(axis=0)
        best = amplitude[:, 1:-1].argmax(axis=1) + 1
        fraction = peak_fraction(*(amplitude[rows, best + step] for step in (-1, 0, 1))) * (reach > 0)
        # A band that lies off 0 Hz turns between the steps.
        turn = phasor(fraction / _FINE * self.pulse.centre_hz / self.pulse.sample_rate_hz)
        # The median of exponential powers is ln 2 times their mean, and a few peaks do not move it.
        powers = np.sort(np.sum(np.abs(fine[..., ::_FINE]) ** 2, axis=0))
        half = middle // _FINE
        background = (powers[:, half - 1] + powers[:, half]) / (2 * np.log(2))
        positions = expected + self.offsets[first + best] + fraction / _FINE
        return Arrivals(positions, (near[:, rows, best] * turn).T, background)

    def measure_all(self, expected: Floats, reach: float, label: str, coherent: bool = True) -> Arrivals:
        parts = [expected[rows] for rows in blocks_of(expected)]
        return Arrivals.joined(list(map_blocks(partial(self.measure, reach=reach, coherent=coherent), parts, label)))


@lru_cache(maxsize=8)
def _taper(gate: int) -> Floats:
    """Of a gate, with zeros up to a quick FFT length, and divided by that."""
    length = fast_length(2 * gate)
    return np.pad(edge_taper(2 * gate, gate // 4, gate // 4), (0, length - 2 * gate)) / length


def _written(channels: list[Chain], pulses: int, samples: int) -> Complexes:
    lines = buffers.borrow_array((len(channels), pulses, samples), np.complex64)
    queue = Queue()
    for channel, own in zip(channels, lines, strict=True):
        channel.write(own, queue=queue)
    queue.run()
    return lines
