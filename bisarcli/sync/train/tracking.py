"""Tracking one folded peak through the whole recording, across fades and dropped samples."""

from dataclasses import dataclass, field

import numpy as np

from bisarcli.runtime.arrays import Floats, Integers
from bisarcli.runtime.blocks import hooks, map_blocks
from bisarcli.sync.lock import Train
from bisarcli.sync.measuring.arrivals import Arrivals, pulse_blocks
from bisarcli.sync.measuring.matched_filter import MatchedFilter
from bisarcli.sync.thresholds import BLOCK_PULSES, FOLDED_CELLS, SIDELOBE_POWER
from bisarcli.sync.train import thresholds
from bisarcli.sync.train.folding import FoldedPeaks, fold, folded_pulses


def track_peak(matched_filter: MatchedFilter, peaks: FoldedPeaks, peak: int) -> Train:
    """Return where the signal of one of the ``peaks`` arrived, or should have, in every pulse of the recording.

    The positions count the stored samples, so a drop shows as a step in them.
    """
    length = matched_filter.recorder.length
    start = float(peaks.positions[peak])
    forwards = _Tracker(matched_filter, peaks, peak, 1, start, peaks.interval)
    backwards = _Tracker(matched_filter, peaks, peak, -1, start - peaks.interval, peaks.interval)
    with hooks.display("find", 100) as advance:
        percent = 0
        while unfinished := [tracker for tracker in (forwards, backwards) if tracker.inside]:
            list(map_blocks(_Tracker.track_some, unfinished))
            while percent < min(100, 100 * (forwards.position - backwards.position) // length):
                percent += 1
                advance()
    parts = [Train(part.positions[::-1], part.found[::-1]) for part in reversed(backwards.parts)] + forwards.parts
    positions = np.concatenate([part.positions for part in parts])
    found = np.concatenate([part.found for part in parts])
    half = matched_filter.pulse.half
    whole = (positions >= half) & (positions < length - half)
    return Train(positions[whole], found[whole])


@dataclass
class _Tracker:
    """Predicts a batch of pulses, measures them, and corrects its prediction, in one direction of time."""

    matched_filter: MatchedFilter
    peaks: FoldedPeaks
    peak: int
    direction: int  # 1 or −1
    position: float  # of the next pulse
    interval: float
    batch: int = thresholds.FIRST_BATCH
    parts: list[Train] = field(default_factory=list)

    @property
    def inside(self) -> bool:
        return 0 <= self.position < self.matched_filter.recorder.length

    def track_some(self) -> None:
        """Track as many batches as lie between two reports of progress."""
        for _ in range(32):
            if self.inside:
                self.parts.append(self._next_batch())

    def _next_batch(self) -> Train:
        expected = self.position + self.direction * self.interval * np.arange(self.batch)
        part = self._measure(expected)
        self.position = float(expected[-1]) + self.direction * self.interval
        self._correct((part.positions - expected)[part.found], np.flatnonzero(part.found))
        if not part.found[-thresholds.SETTLING_PULSES :].any() and (jump := self._reacquire()):
            self.position += jump
            lost = slice(np.flatnonzero(part.found).max(initial=-1) + 1, None)
            pulses_back = np.arange(len(expected), 0, -1)[lost]
            again = self._measure(self.position - self.direction * self.interval * pulses_back)
            part.positions[lost] = again.positions
            part.found[lost] = again.found
        return part

    def _measure(self, expected: Floats) -> Train:
        matched_filter = self.matched_filter
        # Pulses that were cut on a trigger may jitter.
        reach = FOLDED_CELLS * matched_filter.cell if matched_filter.recorder.is_stream else matched_filter.taper
        ascending = expected[:: self.direction]
        blocks = [
            matched_filter.measure_block(ascending[rows], reach, coherent=False) for rows in pulse_blocks(ascending)
        ]
        arrivals = Arrivals.joined(blocks)[:: self.direction]
        found = arrivals.found & (arrivals.amplitude**2 > SIDELOBE_POWER * self.peaks.powers[self.peak])
        return Train(np.where(found, arrivals.positions, expected), found)

    def _correct(self, misses: Floats, numbers: Integers) -> None:
        """Correct the next position and the interval by the ``misses`` of the batch's pulses that were found."""
        settling = thresholds.SETTLING_PULSES
        if len(numbers) < settling:
            return
        lag = max(1, len(numbers) // 4)  # short enough that a step among these pulses spoils under half of the slopes
        trend = float(np.median((misses[lag:] - misses[:-lag]) / (numbers[lag:] - numbers[:-lag])))
        self.position += float(np.median(misses[-settling:] - trend * (numbers[-settling:] - self.batch)))
        # The first batch sets the interval, and each later one is averaged with what came before.
        loop_gain = 1 if self.batch == thresholds.FIRST_BATCH else 0.5
        self.interval += self.direction * trend * len(numbers) / self.batch * loop_gain
        one_read = pulse_blocks(self.interval * np.arange(float(BLOCK_PULSES)))[0].stop
        self.batch = min(2 * self.batch, max(2 * thresholds.FIRST_BATCH, one_read))

    def _reacquire(self) -> float:
        """Fold again where the signal was lost, and return how far the whole pattern of peaks has moved, or zero."""
        recorder = self.matched_filter.recorder
        count = folded_pulses(recorder)
        first = self.position - self.interval / 2
        if self.direction < 0:
            first -= (count - 1) * self.interval
        if not recorder.is_stream or not 0 <= first < recorder.length - count * self.interval:
            return 0.0
        before = self.peaks
        now = fold(self.matched_filter, first, self.interval)

        # The signal is where it was due, or at any peak that has about its power.
        alike = np.abs(np.log(now.powers / before.powers[self.peak])) < np.log(thresholds.MOST_POWER_CHANGE)
        places = np.append(self.position, now.positions[alike])
        # Each peak of the pattern counts by how like its old power it is. In a fade the others are still in place.
        pattern = before.positions - before.positions[self.peak]
        ratios = now.power_at(places[:, None] + pattern, 2 * self.matched_filter.cell) / before.powers
        likeness = np.minimum(ratios, 1 / np.maximum(ratios, 1e-30)) ** 0.25  # a change of 12 dB halves it
        best = int((likeness @ np.sqrt(before.powers)).argmax())
        if best == 0:
            return 0.0
        # A drop makes pulses early, so a jump is counted as that, unless it makes them only a little late.
        latest = thresholds.LATEST_SAMPLES
        early = (self.direction * (self.position - places[best]) + latest) % self.interval - latest
        return float(-self.direction * early)
