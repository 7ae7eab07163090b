"""One channel's samples, addressed by the receiver's own count, whether they are a stream or cut into pulses."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bisarcli.geometry import switching
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.kernels.streams import split_channels
from bisarcli.product.model import Samples
from bisarcli.product.streams import read_padded
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask
from bisarcli.sync.samples.leak import Leak
from bisarcli.sync.samples.rechirping import BurstChirps
from bisarcli.sync.samples.rows import Balance, Rows


@dataclass(frozen=True)
class Drop:
    """Samples that the receiver took and did not store."""

    index: int  # of the stored sample at which they are missing, to within the pulses around it
    count: int
    pulses: slice  # those whose timing is in doubt


@dataclass(frozen=True)
class Recorder:
    """Reads a stream [sample] or raw echoes [pulse, sample] as one run of samples, and corrects them on the way."""

    data: Samples
    acquisition: Acquisition
    balance: Balance = field(default_factory=Balance)
    drops: tuple[Drop, ...] = ()
    chirps: BurstChirps | None = None  # if the bursts have several
    leak: Leak | None = None

    @property
    def is_stream(self) -> bool:
        """Whether the samples are one long row, and not cut into pulses."""
        return len(self.data.shape) == 1

    @property
    def switched(self) -> bool:
        """Whether two antennas' channels took turns in the stream."""
        return self.is_stream and self.acquisition.recording.channel_switch is not None

    @property
    def sample_rate_hz(self) -> float:
        """The nominal sample rate."""
        return self.acquisition.timing.sample_rate_hz

    @property
    def interval(self) -> float:
        """The nominal number of samples from one pulse to the next."""
        return self.sample_rate_hz / self.acquisition.timing.prf_hz

    @property
    def start_s(self) -> float:
        """The slow time of sample 0."""
        timing = self.acquisition.timing
        return float(timing.pulse_times_s[0]) + (0 if self.is_stream else timing.first_delay_s)

    @property
    def length(self) -> float:
        """The number of samples that the receiver counted, with those that it did not store."""
        if self.is_stream:
            return self.data.shape[0] + sum(drop.count for drop in self.drops)
        return float(self.row_starts[-1]) + self.data.shape[1]

    @cached_property
    def row_starts(self) -> Floats:
        """The position at which each row of raw echoes begins."""
        times_s = self.acquisition.timing.pulse_times_s
        return np.asarray((times_s - times_s[0]) * self.sample_rate_hz)

    def time_s(self, positions: Floats) -> Floats:
        """Return the slow times of some positions, by the receiver's clock."""
        return self.start_s + positions / self.sample_rate_hz

    def rows_around(self, positions: Floats) -> Integers:
        """Return the number of the row of raw echoes whose middle is nearest to each position."""
        middles = self.row_starts + self.data.shape[1] / 2
        return np.asarray(np.searchsorted((middles[1:] + middles[:-1]) / 2, positions))

    def by_chirp(self, positions: Floats) -> list[Mask]:
        """Return a mask [position] for each chirp, of the positions at which that one was sent."""
        if self.chirps is None:
            return [np.ones(len(positions), bool)]
        return [self.chirps.sent_as(pulse, positions) for pulse in dict.fromkeys(self.chirps.pulses)]

    def with_drops(self, drops: tuple[Drop, ...]) -> "Recorder":
        """Return a recorder that counts these drops, from one that counts none. Its corrections stay in place."""

        def counted(stored: Floats) -> Floats:
            return stored + sum(drop.count * (stored >= drop.index) for drop in drops)

        chirps = self.chirps and replace(self.chirps, changes=counted(self.chirps.changes))
        leak = self.leak and replace(self.leak, positions=counted(self.leak.positions))
        return replace(self, drops=drops, chirps=chirps, leak=leak)

    def cut(self, starts: Floats, width: int) -> Rows:
        """Return rows of ``width`` samples, each from the last sample at or before one of the ascending ``starts``.

        DC offsets and leakage are removed, and whatever is blank, missing, too large or not finite is zero. Every burst
        has the same chirp.
        """
        rows = self._cut_stream(starts, width) if self.is_stream else self._cut_rows(starts, width)
        if self.leak:
            for channel in rows.channels:
                self.leak.subtract(channel, rows.firsts)
        return rows

    def stretch(self, first: int, count: int) -> Complexes:
        """Return ``count`` balanced samples from position ``first``.

        Rows of raw echoes lie among them to the nearest sample, with zeros between.
        """
        if self.is_stream:
            return np.asarray(self.cut(np.array([float(first)]), count).balanced()[0])
        samples = np.zeros(count, np.complex64)
        low, high = self.rows_around(np.array([first, first + count], float))
        starts = np.rint(self.row_starts[low : high + 1]).astype(int) - first
        for row, start in zip(self.data[low : high + 1], starts, strict=True):
            part = row[max(-start, 0) : max(count - start, 0)]
            samples[max(start, 0) :][: len(part)] = part
        return np.asarray(self._split(samples, 0, np.zeros(1, np.int64), count)[0, 0])

    def read(self, first: int, count: int) -> Complexes:
        """Return ``count`` uncorrected samples of a stream from position ``first``, with zeros where it has none.

        The result may be a view of the stored samples.
        """
        if not self.drops:
            inside = 0 <= first <= self.data.shape[0] - count
            return np.asarray(self.data[first : first + count]) if inside else read_padded(self.data, first, count)
        samples = np.zeros(count, np.complex64)
        for start, stop, dropped in self._pieces:
            low = max(start, first)
            high = min(stop, first + count)
            if low < high:
                samples[low - first : high - first] = self.data[low - dropped : high - dropped]
        return samples

    def channel_runs(self, first: int, count: int) -> switching.Runs:
        """Return which of the switched channels took each of ``count`` samples from position ``first``."""
        switch = self.acquisition.recording.channel_switch if self.is_stream else None
        return switching.runs(switch, self.sample_rate_hz, first, count)

    @cached_property
    def _pieces(self) -> list[tuple[int, int, int]]:
        """For each unbroken piece of a stream: its start and stop as positions, and the samples dropped before it."""
        pieces = []
        start = 0
        dropped = 0
        for drop in self.drops:
            pieces.append((start + dropped, drop.index + dropped, dropped))
            start = drop.index
            dropped += drop.count
        return [*pieces, (start + dropped, self.data.shape[0] + dropped, dropped)]

    def _cut_stream(self, starts: Floats, width: int) -> Rows:
        firsts = np.floor(starts)
        reach = self.chirps.reach(firsts[0], firsts[-1] + width) if self.chirps else 0
        first = int(firsts[0]) - reach
        offsets = (firsts - firsts[0]).astype(np.int64)
        samples = self.read(first, int(offsets[-1]) + width + 2 * reach)
        channels = self._split(samples, first, offsets, width + 2 * reach)
        if self.chirps and reach:
            channels = self.chirps.rechirped(channels, firsts - reach, reach)
        return Rows(channels, firsts, self.balance)

    def _cut_rows(self, starts: Floats, width: int) -> Rows:
        numbers = self.rows_around(starts + width / 2)
        columns = np.floor(starts - self.row_starts[numbers]).astype(int)
        stored = np.asarray(self.data[numbers[0] : numbers[-1] + 1])[numbers - numbers[0]]
        rows = np.stack([read_padded(row, column, width) for row, column in zip(stored, columns, strict=True)])
        channels = self._split(rows.ravel(), 0, width * np.arange(len(rows)), width)
        return Rows(channels, self.row_starts[numbers] + columns, self.balance)

    def _split(self, samples: Complexes, first: int, starts: Integers, width: int) -> Complexes:
        """Return windows [channel, start, sample] of samples that begin at position ``first``, without DC offsets."""
        runs = self.channel_runs(first, len(samples))
        dc_offsets = np.array(self.balance.dc_offsets[: 2 if self.switched else 1])
        return split_channels(samples, runs.stops, runs.labels, starts, width, dc_offsets)
