"""Following one signal through the recording, across fades and dropped samples."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import median_filter

from bisarcli.dsp.smoothing import Line
from bisarcli.runtime.arrays import Floats, Integers, Mask
from bisarcli.runtime.blocks import hooks, map_blocks
from bisarcli.sync.arrivals import Arrivals, Listener, blocks_of
from bisarcli.sync.recorder import Drop
from bisarcli.sync.search import Sighting, pulses_searched, sight

_FEW = 7  # pulses that settle where a signal is
_RUNS_AT_ONCE = 32  # between two reports of progress
_LATEST = 8  # samples that a signal may come late by; any more is taken for most of an interval early


@dataclass(frozen=True)
class Trail:
    """Where a signal arrived, or should have, in each pulse from the recording's start to its end."""

    positions: Floats
    found: Mask


def follow(listener: Listener, sighting: Sighting, peak: int, label: str) -> Trail:
    """Follow one of a sighting's peaks, forwards and backwards at once."""
    start = float(sighting.positions[peak])
    recorder = listener.recorder
    forwards, backwards = followers = [
        _Follower(listener, sighting, peak, direction, start - sighting.step * (direction < 0), sighting.step)
        for direction in (1, -1)
    ]
    with hooks.display(label, 100) as advance:
        shown = 0
        while going := [follower for follower in followers if follower.inside]:
            list(map_blocks(_Follower.go_on, going))
            while shown < min(100, 100 * (forwards.position - backwards.position) // recorder.length):
                shown += 1
                advance()
    ordered = [Trail(part.positions[::-1], part.found[::-1]) for part in backwards.parts[::-1]] + forwards.parts
    positions = np.concatenate([part.positions for part in ordered])
    found = np.concatenate([part.found for part in ordered])
    whole = (positions >= listener.pulse.half) & (positions < recorder.length - listener.pulse.half)
    return Trail(positions[whole], found[whole])


@dataclass
class _Follower:
    listener: Listener
    sighting: Sighting
    peak: int
    direction: int
    position: float  # of the next pulse
    step: float
    count: int = 16
    parts: list[Trail] = field(default_factory=list)

    @property
    def inside(self) -> bool:
        return 0 <= self.position < self.listener.recorder.length

    def go_on(self) -> None:
        for _ in range(_RUNS_AT_ONCE):
            if self.inside:
                self.parts.append(self._next_pulses())

    def _next_pulses(self) -> Trail:
        expected = self.position + self.direction * self.step * np.arange(self.count)
        trail = self._listen(expected)
        self.position = float(expected[-1]) + self.direction * self.step
        self._learn((trail.positions - expected)[trail.found], np.flatnonzero(trail.found))
        if not trail.found[-_FEW:].any() and (jump := self._jump()):
            self.position += jump
            lost = slice(np.flatnonzero(trail.found).max(initial=-1) + 1, None)
            again = self._listen(self.position - self.direction * self.step * np.arange(len(expected), 0, -1)[lost])
            trail.positions[lost] = again.positions
            trail.found[lost] = again.found
        return trail

    def _listen(self, expected: Floats) -> Trail:
        # Pulses that were cut on a trigger may jitter.
        arrivals = self._measure(
            expected, 2.5 * self.listener.cell if self.listener.recorder.is_stream else self.listener.gate / 4
        )
        found = self._plausible(arrivals)
        return Trail(np.where(found, arrivals.positions, expected), found)

    def _learn(self, offsets: Floats, numbers: Integers) -> None:
        """Correct the next position and the step by how far some pulses were from where they were expected."""
        if len(numbers) < _FEW:
            return
        lag = max(1, len(numbers) // 4)  # short enough that a step among these pulses spoils only a few slopes
        trend = float(np.median((offsets[lag:] - offsets[:-lag]) / (numbers[lag:] - numbers[:-lag])))
        self.position += float(np.median(offsets[-_FEW:] - trend * (numbers[-_FEW:] - self.count)))
        self.step += self.direction * trend * len(numbers) / self.count * (1 if self.count == 16 else 0.5)
        self.count = min(2 * self.count, max(32, blocks_of(self.step * np.arange(128.0))[0].stop))

    def _measure(self, expected: Floats, reach: float) -> Arrivals:
        expected = expected[:: self.direction]
        parts = [self.listener.measure(expected[rows], reach, coherent=False) for rows in blocks_of(expected)]
        return Arrivals.joined(parts)[:: self.direction]

    def _plausible(self, arrivals: Arrivals) -> Mask:
        power = arrivals.amplitude**2
        return np.asarray(arrivals.found & (power > self.sighting.powers[self.peak] / 100))

    def _jump(self) -> float:
        """Where the signal is lost: how far the whole pattern of peaks has moved, if it is there at all."""
        before = self.sighting
        listener = self.listener
        first = self.position - self.step / 2 - (self.direction < 0) * (pulses_searched(listener) - 1) * self.step
        if (
            not listener.recorder.is_stream
            or not 0 <= first < listener.recorder.length - pulses_searched(listener) * self.step
        ):
            return 0.0
        now = sight(listener, first, self.step)
        alike = np.abs(np.log(now.powers / before.powers[self.peak])) < np.log(8)
        pattern = before.positions - before.positions[self.peak]
        slack = 2 * listener.cell
        leads = np.append(self.position, now.positions[alike])
        # Each peak counts by how like its old power it is. In a fade the others are still in their places.
        seen = now.matching(leads[:, None] + pattern, slack) / before.powers
        scores = np.minimum(seen, 1 / np.maximum(seen, 1e-30)) ** 0.25 @ np.sqrt(before.powers)
        if scores.argmax() == 0:
            return 0.0
        early = (self.direction * (self.position - leads[scores.argmax()]) + _LATEST) % self.step - _LATEST
        return float(-self.direction * early)


def find_drops(trail: Trail) -> list[Drop]:
    """The steps to earlier arrivals in a trail."""
    numbers, level, scatter = _levelled(trail)
    steady = median_filter(level, _FEW, mode="nearest")
    drops = []
    last = -_FEW
    for at in np.flatnonzero(steady[3:] - steady[:-3] < -max(0.7, 4 * scatter)):
        if at - last >= _FEW:
            last = int(at) + int(np.diff(steady[at : at + 5]).argmin())
            previous, following = numbers[last : last + 2].tolist()
            if (count := _step_at(level, last)) > 0:
                index = int(trail.positions[previous] + trail.positions[following]) // 2
                drops.append(Drop(index, count, slice(max(previous - 1, 0), following + 2)))
    return drops


def recounted(trail: Trail, drops: list[Drop]) -> list[Drop]:
    """The drops corrected by the steps that are left in a trail that has allowed for them."""
    numbers, level, _ = _levelled(trail)
    lefts = [_step_at(level, int(np.searchsorted(numbers, drop.pulses.start)) - 1) for drop in drops]
    return [
        replace(drop, count=drop.count + left) for drop, left in zip(drops, lefts, strict=True) if drop.count + left > 0
    ]


def as_counted(trail: Trail, drops: list[Drop]) -> Trail:
    """A trail through the stored samples, as the receiver counted them."""
    positions = trail.positions.copy()
    found = trail.found.copy()
    for drop in drops:
        positions[drop.pulses.start :] += drop.count
        found[drop.pulses] = False
    return Trail(_filled(positions, found), found)


def _levelled(trail: Trail) -> tuple[Integers, Floats, float]:
    """The pulses that were found, their positions less the steady advance, and the scatter of those."""
    numbers = np.flatnonzero(trail.found)
    rates = np.diff(trail.positions[numbers]) / np.diff(numbers)
    usual = np.median(rates)
    scatter = float(1.5 * np.median(np.abs(rates - usual)))
    steady = _running_mean(np.where(np.abs(rates - usual) <= max(4 * scatter, 0.05), rates, usual), 1025)
    return numbers, trail.positions[numbers] - np.concatenate([[0], np.cumsum(steady * np.diff(numbers))]), scatter


def _step_at(level: Floats, at: int) -> int:
    before = level[max(at - 24, 0) : at + 1]
    after = level[at + 1 : at + 25]
    return round(np.median(before) - np.median(after)) if min(len(before), len(after)) >= 3 else 0


def _running_mean(values: Floats, length: int) -> Floats:
    totals = np.concatenate([[0], np.cumsum(values - values[0])])
    places = np.arange(len(values))
    low = np.maximum(places - length // 2, 0)
    high = np.minimum(places + length // 2 + 1, len(values))
    return np.asarray(values[0] + (totals[high] - totals[low]) / (high - low))


def _filled(positions: Floats, found: Mask) -> Floats:
    numbers = np.arange(len(positions), dtype=float)
    line = Line.fit(numbers[found], positions[found])(numbers)
    return np.asarray(line + np.interp(numbers, numbers[found], (positions - line)[found]))
