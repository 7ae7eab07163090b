"""The recorded samples, addressed by the receiver's own sample count, whether a stream or cut into pulses."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy.fft

from bisarcli.dsp.chain import Chain
from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.ramps import Ramp
from bisarcli.dsp.simd import WIDE
from bisarcli.geometry import switching
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Samples
from bisarcli.product.streams import read_padded
from bisarcli.runtime import buffers
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask, read_only
from bisarcli.runtime.jit import kernel
from bisarcli.sync.leak import Leak

_RINGING = 32  # samples, of the filter that balances the channels


@dataclass(frozen=True)
class Balance:
    """What makes channel B like channel A."""

    dc_offsets: tuple[complex, complex] = (0j, 0j)
    # B's transfer function over A's, as a Legendre series across the band.
    ratio: tuple[complex, ...] = (1 + 0j,)
    centre: float = 0.0  # of that band, and its width, in cycles a sample
    band: float = 1.0

    def across_the_band(self, length: int) -> Floats:
        """The series' variable at each bin of an FFT."""
        return np.asarray((scipy.fft.fftfreq(length) - self.centre) / (self.band / 2))


@dataclass(frozen=True)
class Drop:
    """Samples that the receiver took and did not store."""

    index: int  # of the stored sample, to within the pulses around it
    count: int
    pulses: slice  # whose timing is in doubt


@dataclass(frozen=True)
class Recorder:
    data: Samples
    acquisition: Acquisition
    balance: Balance = Balance()
    drops: tuple[Drop, ...] = ()
    leak: Leak | None = None

    @property
    def is_stream(self) -> bool:
        return len(self.data.shape) == 1

    @property
    def switched(self) -> bool:
        return self.is_stream and self.acquisition.recording.channel_switch is not None

    @property
    def interval(self) -> float:
        """Samples from one pulse to the next, nominally."""
        return self.acquisition.timing.sample_rate_hz / self.acquisition.timing.prf_hz

    @property
    def start_s(self) -> float:
        """The slow time of sample 0."""
        return float(self.acquisition.timing.pulse_times_s[0]) + (
            0 if self.is_stream else self.acquisition.timing.first_delay_s
        )

    @property
    def length(self) -> float:
        if self.is_stream:
            return self.data.shape[0] + sum(drop.count for drop in self.drops)
        return float(self.row_starts[-1]) + self.data.shape[1]

    @cached_property
    def row_starts(self) -> Floats:
        """Where each of the pulses begins that the receiver cut."""
        timing = self.acquisition.timing
        return np.asarray((timing.pulse_times_s - timing.pulse_times_s[0]) * timing.sample_rate_hz)

    def rows_around(self, positions: Floats) -> Integers:
        """Which of them has its middle nearest to each position."""
        middles = self.row_starts + self.data.shape[1] / 2
        return np.asarray(np.searchsorted((middles[1:] + middles[:-1]) / 2, positions))

    @cached_property
    def _pieces(self) -> list[tuple[int, int, int]]:
        """The unbroken pieces of a stream: the receiver's count at their start and stop, and the samples missed."""
        edges = [0, *(drop.index for drop in self.drops), self.data.shape[0]]
        missed = np.cumsum([0, *(drop.count for drop in self.drops)]).tolist()
        return [(start + lost, stop + lost, lost) for start, stop, lost in zip(edges, edges[1:], missed, strict=False)]

    def cut(self, starts: Floats, width: int) -> tuple[Complexes, Floats, Integers | None]:
        """Rows of samples from about ``starts``, which ascend; where they really start; and their channels.

        DC offsets and leakage are removed, and whatever is blank, missing or not finite is zero. The channels are not
        balanced.
        """
        rows, firsts, channels = (self._cut_stream if self.is_stream else self._cut_rows)(starts, width)
        if self.leak:
            self.leak.subtract(rows, firsts)
        return rows, firsts, channels

    def stretch(self, first: int, count: int) -> Complexes:
        """One run of balanced samples. Pulses that were cut lie in it to the nearest sample, with zeros between."""
        if self.is_stream:
            rows, _, channels = self.cut(np.array([float(first)]), count)
            return np.asarray(self.balanced(rows, channels)[0])
        samples, (low, high) = np.zeros(count, np.complex64), self.rows_around(np.array([first, first + count], float))
        for row, start in zip(
            self.data[low : high + 1], np.rint(self.row_starts[low:]).astype(int) - first, strict=False
        ):
            part = row[max(-start, 0) : max(count - start, 0)]
            samples[max(start, 0) :][: len(part)] = part
        return np.asarray(self._cleaned(samples, np.zeros(1, np.int64), count)[0])

    def _cut_stream(self, starts: Floats, width: int) -> tuple[Complexes, Floats, Integers | None]:
        firsts = np.floor(starts).astype(np.int64)
        span, labels = self.read(int(firsts[0]), int(firsts[-1] - firsts[0]) + width)
        windows = firsts - firsts[0]
        channels = None if labels is None else np.lib.stride_tricks.sliding_window_view(labels, width)[windows]
        return self._cleaned(span, windows, width, labels), firsts.astype(float), channels

    def read(self, first: int, count: int) -> tuple[Complexes, Integers | None]:
        """A stream's samples as they were stored, which may be a view of them, and their channels."""
        if self.drops:
            span = np.zeros(count, np.complex64)
            for start, stop, lost in self._pieces:
                low, high = max(start, first), min(stop, first + count)
                span[low - first : max(high, low) - first] = self.data[low - lost : high - lost] if low < high else 0
        elif 0 <= first <= self.data.shape[0] - count:
            span = np.asarray(self.data[first : first + count])
        else:
            span = read_padded(self.data, first, count)
        switch, rate_hz = self.acquisition.recording.channel_switch, self.acquisition.timing.sample_rate_hz
        return span, switching.channels(switch, rate_hz, first, count) if self.switched else None

    def _cleaned(self, span: Complexes, starts: Integers, width: int, labels: Integers | None = None) -> Complexes:
        """Windows [start, sample] of some stored samples."""
        assert 0 <= starts.min() <= starts.max() <= len(span) - width
        rows = buffers.borrow_samples(len(starts), width)
        channels = np.full(len(span), switching.A, np.int8) if labels is None else labels
        offsets = np.array(self.balance.dc_offsets, np.complex64)
        _clean(read_only(np.ascontiguousarray(span, np.complex64).view()), channels, starts, offsets, rows)
        return rows

    def _cut_rows(self, starts: Floats, width: int) -> tuple[Complexes, Floats, None]:
        numbers = self.rows_around(starts + width / 2)
        columns = np.floor(starts - self.row_starts[numbers]).astype(int)
        stored = np.asarray(self.data[numbers[0] : numbers[-1] + 1])[numbers - numbers[0]]
        rows = np.stack([read_padded(row, column, width) for row, column in zip(stored, columns, strict=True)])
        return (
            self._cleaned(rows.ravel(), width * np.arange(len(rows)), width),
            self.row_starts[numbers] + columns,
            None,
        )

    def filtered(self, rows: Complexes, channels: Integers | None, spectrum: Complexes) -> list[Chain]:
        """Channel A's part of some rows and, if there is one, channel B's made like it, each through a filter.

        The filter is circular, over its spectrum's length. ``rows`` is overwritten.
        """
        length = len(spectrum)
        parts = [(rows, gains := spectrum / length)]
        if channels is not None:
            parts.append((_taken(rows, channels == switching.B), gains * _like_a(self.balance, length)))
        return [Chain.read(part, length).fft().weigh(weights).ifft() for part, weights in parts]

    def balanced(self, rows: Complexes, channels: Integers | None) -> Complexes:
        """Both channels, with B made like A. ``rows`` is overwritten."""
        if channels is None:
            return rows
        from_b, width = _taken(rows, channels == switching.B), rows.shape[1]
        if len(self.balance.ratio) == 1:
            from_b *= np.complex64(1 / self.balance.ratio[0])
        elif len(rows) < WIDE // 2:  # too few lines to fill a chain's lanes
            spectra = scipy.fft.fft(from_b, length := fast_length(width + _RINGING))
            from_b = scipy.fft.ifft(spectra * _like_a(self.balance, length), overwrite_x=True)[:, :width]
        else:
            lines = Chain.read(from_b, length := fast_length(width + _RINGING)).fft()
            lines.weigh(_like_a(self.balance, length) / length).ifft().pick(Ramp(0, 1, width)).write(from_b)
        rows += from_b
        return rows


def _taken(rows: Complexes, chosen: Mask) -> Complexes:
    """Some of the samples, with zeros elsewhere. They leave zeros behind."""
    part = buffers.borrow_samples(*rows.shape)
    _take(rows, chosen, part)
    return part


@lru_cache(maxsize=8)
def _like_a(balance: Balance, length: int) -> Complexes:
    """The spectrum of the filter that makes channel B like A."""
    ratios = np.polynomial.legendre.legval(np.clip(balance.across_the_band(length), -1, 1), np.array(balance.ratio))
    return read_only((1 / ratios).astype(np.complex64))


@kernel
def _clean(span: Complexes, channels: Integers, starts: Integers, offsets: Complexes, rows: Complexes) -> None:
    for row in range(len(rows)):
        samples, labels = span[starts[row] :], channels[starts[row] :]
        for k in range(rows.shape[1]):
            sample, label = samples[k], labels[k]
            finite = (abs(sample.real) < np.inf) & (abs(sample.imag) < np.inf)
            usable = finite & ((sample.real != 0) | (sample.imag != 0)) & (label != switching.BLANK)
            rows[row, k] = sample - offsets[label & 1] if usable else np.complex64(0)


@kernel
def _take(rows: Complexes, chosen: Mask, part: Complexes) -> None:
    for row in range(len(rows)):
        for k in range(rows.shape[1]):
            sample = rows[row, k]
            part[row, k], rows[row, k] = (sample, np.complex64(0)) if chosen[row, k] else (np.complex64(0), sample)
