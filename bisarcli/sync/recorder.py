"""The recorded samples, addressed by the receiver's own sample count, whether a stream or cut into pulses."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bisarcli.geometry import switching
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.kernels.compiler.jit import helper, kernel
from bisarcli.product.model import Samples
from bisarcli.product.streams import read_padded
from bisarcli.runtime import buffers
from bisarcli.runtime.arrays import Complexes, Floats, Integers, read_only
from bisarcli.sync.leak import Leak
from bisarcli.sync.rows import Balance, Rows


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
    balance: Balance = field(default_factory=Balance)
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

    def cut(self, starts: Floats, width: int) -> Rows:
        """Rows of samples from about ``starts``, which ascend.

        DC offsets and leakage are removed, and whatever is blank, missing or not finite is zero.
        """
        rows = (self._cut_stream if self.is_stream else self._cut_rows)(starts, width)
        if self.leak:
            for part in rows.parts:
                self.leak.subtract(part, rows.firsts)
        return rows

    def stretch(self, first: int, count: int) -> Complexes:
        """One run of balanced samples. Pulses that were cut lie in it to the nearest sample, with zeros between."""
        if self.is_stream:
            return np.asarray(self.cut(np.array([float(first)]), count).balanced()[0])
        samples = np.zeros(count, np.complex64)
        (low, high) = self.rows_around(np.array([first, first + count], float))
        for row, start in zip(
            self.data[low : high + 1], np.rint(self.row_starts[low:]).astype(int) - first, strict=False
        ):
            part = row[max(-start, 0) : max(count - start, 0)]
            samples[max(start, 0) :][: len(part)] = part
        return np.asarray(self._cleaned(samples, 0, np.zeros(1, np.int64), count)[0, 0])

    def read(self, first: int, count: int) -> Complexes:
        """A stream's samples as they were stored, which may be a view of them."""
        if not self.drops:
            inside = 0 <= first <= self.data.shape[0] - count
            return np.asarray(self.data[first : first + count]) if inside else read_padded(self.data, first, count)
        span = np.zeros(count, np.complex64)
        for start, stop, lost in self._pieces:
            low = max(start, first)
            high = min(stop, first + count)
            span[low - first : max(high, low) - first] = self.data[low - lost : high - lost] if low < high else 0
        return span

    def runs(self, first: int, count: int) -> switching.Runs:
        """Which channel took those samples."""
        switch = self.acquisition.recording.channel_switch if self.is_stream else None
        return switching.runs(switch, self.acquisition.timing.sample_rate_hz, first, count)

    def totals(self, first: int, count: int) -> Complexes:
        """[channel, (sum, number)] of those among some stored samples that are neither missing nor blank."""
        _total(_for_kernels(self.read(first, count)), *self.runs(first, count), totals := np.zeros((3, 2), complex))
        return totals[: switching.BLANK]

    def _cut_stream(self, starts: Floats, width: int) -> Rows:
        firsts = np.floor(starts)
        first = int(firsts[0])
        windows = (firsts - firsts[0]).astype(np.int64)
        span = self.read(first, int(windows[-1]) + width)
        return Rows(self._cleaned(span, first, windows, width), firsts, self.balance)

    def _cut_rows(self, starts: Floats, width: int) -> Rows:
        numbers = self.rows_around(starts + width / 2)
        columns = np.floor(starts - self.row_starts[numbers]).astype(int)
        stored = np.asarray(self.data[numbers[0] : numbers[-1] + 1])[numbers - numbers[0]]
        rows = np.stack([read_padded(row, column, width) for row, column in zip(stored, columns, strict=True)])
        parts = self._cleaned(rows.ravel(), 0, width * np.arange(len(rows)), width)
        return Rows(parts, self.row_starts[numbers] + columns, self.balance)

    def _cleaned(self, span: Complexes, first: int, starts: Integers, width: int) -> Complexes:
        """[channel, start, sample]: windows of the stored samples from number ``first``."""
        assert 0 <= starts.min() <= starts.max() <= len(span) - width
        parts = buffers.borrow_array((1 + self.switched, len(starts), width), np.complex64)
        (stops, labels) = self.runs(first, len(span))
        offsets = np.array(self.balance.dc_offsets, np.complex64)
        _clean(_for_kernels(span), stops, labels, starts, stops.searchsorted(starts, "right"), offsets, parts)
        return parts


def _for_kernels(span: Complexes) -> Complexes:
    """Always of one type, so that each is compiled once."""
    return read_only(np.ascontiguousarray(span, np.complex64).view())


@helper
def _is_usable(sample: complex) -> bool:
    return (abs(sample.real) < np.inf) & (abs(sample.imag) < np.inf) & ((sample.real != 0) | (sample.imag != 0))


@kernel
def _clean(
    span: Complexes,
    stops: Integers,
    labels: Integers,
    starts: Integers,
    first_runs: Integers,
    offsets: Complexes,
    parts: Complexes,
) -> None:
    for row in range(len(starts)):
        run = first_runs[row]
        done = 0
        while done < parts.shape[2]:
            samples = span[starts[row] + done :]
            stop = min(stops[run] - starts[row], parts.shape[2])
            for channel in range(len(parts)):
                own = parts[channel, row, done:stop]
                offset = offsets[channel]
                if channel == labels[run]:
                    for k in range(len(own)):
                        sample = samples[k]
                        own[k] = sample - offset if _is_usable(sample) else np.complex64(0)
                else:
                    for k in range(len(own)):
                        own[k] = 0
            run = run + 1
            done = stop


@kernel
def _total(span: Complexes, stops: Integers, labels: Integers, totals: Complexes) -> None:
    for run in range(len(stops)):
        samples = span[stops[run - 1] if run else 0 : stops[run]]
        total = 0j
        count = 0
        for k in range(len(samples)):
            usable = _is_usable(samples[k])
            total = total + (samples[k] if usable else 0j)
            count = count + usable
        totals[labels[run], 0] += total
        totals[labels[run], 1] += count
