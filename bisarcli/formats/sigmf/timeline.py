"""Where each capture's samples belong, given the gaps that its counters and dates declare."""

import logging
import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from bisarcli.description.dates import Instant, parse_instant, seconds_between
from bisarcli.errors import BisarError, about
from bisarcli.formats.binary import FileArray, OneChannel
from bisarcli.formats.coding import Coding
from bisarcli.formats.sigmf.files import SigmfRecording
from bisarcli.formats.sigmf.metadata import Capture
from bisarcli.product.parts import index_parts
from bisarcli.runtime.arrays import Array

log = logging.getLogger(__name__)

_DRIFT = 30e-6  # by which a sample clock may part from the clock that dates the captures
_JITTER_MARGIN = 3  # times the most by which any date comes too early, which no gap can explain
_SPARSEST = 100  # samples in all for each one that was recorded, beyond the first _ANY_GAP
_ANY_GAP = 10**8


@dataclass(frozen=True)
class CaptureRun:
    """The ``count`` unbroken samples of one capture: where they lie in their file, and where in the product."""

    recording: SigmfRecording
    first_byte: int
    count: int
    index: int | None  # of its first sample, by the receiver's counter
    date: Instant | None
    place: int = 0  # of its first sample, in the product

    @property
    def stop(self) -> int:
        """The index in the product just after the last sample."""
        return self.place + self.count

    @property
    def values(self) -> OneChannel:
        """The chosen channel's samples, which are read as they are sliced."""
        fields = self.recording.metadata.fields
        path = self.recording.dataset.path
        stored = FileArray(path, fields.dtype, (self.count, *fields.frame), self.first_byte)
        return OneChannel(stored, self.recording.channel, Coding().as_typed(fields.dtype))


def _date_of(capture: Capture) -> Instant | None:
    try:
        return parse_instant(capture.datetime) if isinstance(capture.datetime, str) else None
    except (ValueError, OverflowError):
        return None


def date_step_s(runs: Sequence[CaptureRun]) -> float:
    """Return the seconds that the last digit of the most precise of the runs' dates stands for."""
    digits = (len(f"{run.date.fraction_s:.12f}".rstrip("0")) - len("0.") for run in runs if run.date)
    return 10.0 ** -max(digits, default=0)


def runs_of(recordings: Sequence[SigmfRecording]) -> list[CaptureRun]:
    """Return every capture's run, with the files in the order of their counters, or else their dates, or as given."""
    files = []
    for recording in recordings:
        with about(recording.name) if len(recordings) > 1 else nullcontext():
            files.append(list(_captures(recording)))
    captures = (capture for recording in recordings for capture in recording.metadata.captures)
    if odd := [capture.datetime for capture in captures if capture.datetime and not _date_of(capture)]:
        log.warning(f"core:datetime {str(odd[0])[:40]!r} is no ISO 8601 date and time, so it is not used.")
    if len({runs[0].index for runs in files}) == len(files):
        files.sort(key=lambda runs: runs[0].index or 0)
    elif all(runs[0].date for runs in files):
        files.sort(key=lambda runs: runs[0].date or ())
    return [run for runs in files for run in runs]


def _captures(recording: SigmfRecording) -> Iterator[CaptureRun]:
    fields = recording.metadata.fields
    dataset = recording.dataset
    captures = sorted(recording.metadata.captures, key=lambda capture: capture.sample_start) or [Capture()]
    frame_bytes = fields.dtype.itemsize * math.prod(fields.frame)
    size = dataset.size - fields.trailing_bytes - sum(capture.header_bytes for capture in captures)
    total, left = divmod(size, frame_bytes)
    if total < 1 or left:
        raise BisarError(
            f"its {max(size, 0):,} bytes of samples are no whole number of samples of {frame_bytes} bytes. It is "
            "truncated, or its core:datatype or core:num_channels is wrong."
        )
    # The specification counts sample_start from core:offset, and many writers count it from the file's own start.
    base = fields.offset if captures[0].sample_start >= fields.offset else 0
    starts = [capture.sample_start - base for capture in captures]
    if starts[-1] > total:
        raise BisarError(f"a capture begins at sample {starts[-1]:,} of {total:,}: it is truncated. Copy it again.")
    at = dataset.offset
    if starts[0]:  # samples before the first capture
        first_index = captures[0].global_index
        yield CaptureRun(
            recording, at, starts[0], fields.offset if first_index is None else first_index - starts[0], None
        )
    for capture, (start, stop) in zip(captures, pairwise([*starts, total]), strict=True):
        at += capture.header_bytes
        index = fields.offset if capture.global_index is None and not start else capture.global_index
        if stop > start:
            yield CaptureRun(recording, at + start * frame_bytes, stop - start, index, _date_of(capture))


@dataclass(frozen=True)
class SampleTiming:
    """How the product's stored samples follow each other in time."""

    rate_hz: float | None  # within a pulse
    line: int | None = None  # the samples of a pulse, unless it is a stream
    prf_hz: float | None = None

    @property
    def mean_rate_hz(self) -> float | None:
        """The stored samples a second, over pulses and the pauses between them, or None if that is not known."""
        return self.rate_hz if self.line is None else self.prf_hz and self.line * self.prf_hz


def placed(runs: list[CaptureRun], timing: SampleTiming) -> list[CaptureRun]:
    """Return the runs with their places in the product, which leave room for the samples that were lost.

    A counter is exact, so a date places only a capture that no counter does.
    """
    counted = _counted_gaps(runs, timing)
    dated = _dated_gaps(runs, counted, timing)
    result = runs[:1]
    gaps = []
    uncounted = 0  # what dates have put in since the counter was last given, which its next value includes
    for run, by_counter, by_date in zip(runs[1:], counted, dated, strict=True):
        gaps.append(by_date if by_counter is None else max(by_counter - uncounted, 0))
        uncounted = uncounted + by_date if run.index is None else 0
        result.append(replace(run, place=result[-1].stop + gaps[-1]))
    missing = sum(gaps)
    recorded = sum(run.count for run in runs)
    if missing > _ANY_GAP + _SPARSEST * recorded:
        raise BisarError(
            f"its counters or dates leave gaps of {missing:.3g} samples between the {recorded:,} that were recorded. "
            "Import each recording on its own, or correct core:global_index, core:offset and core:datetime."
        )
    if missing:
        log.info(f"Masked {missing:,} samples that the captures declare missing (gaps: {sum(map(bool, gaps))}).")
    return result


def _counted_gaps(runs: list[CaptureRun], timing: SampleTiming) -> list[int | None]:
    """Return the samples that are missing before each run but the first, or None where no counter says."""
    firsts = [runs[0], *(run for before, run in pairwise(runs) if run.recording is not before.recording)]
    one_counter = len({run.index for run in firsts}) == len(firsts)
    gaps: list[int | None] = []
    expected = (runs[0].index or 0) + runs[0].count
    for before, run in pairwise(runs):
        known = run.index is not None and (one_counter or run.recording is before.recording)
        gaps.append((run.index or 0) - expected if known else None)
        if (gaps[-1] or 0) < 0:
            raise BisarError(
                f"{run.recording.name} has a capture at sample {run.index:,}, and the one before ends at {expected:,}. "
                "Correct core:global_index or core:offset, or import each recording on its own."
            )
        expected = (expected if run.index is None else run.index) + run.count
    triggered = timing.line and all(run.count == timing.line for run in runs) and all(gaps)
    return [_pulses_missed(gap or 0, timing) for gap in gaps] if triggered else gaps


def _pulses_missed(gap: int, timing: SampleTiming) -> int:
    """Return the samples of the whole pulses that fit in a counter's ``gap``.

    Where each capture is one pulse, the counter also runs on between the receive windows.
    """
    if not (timing.line and timing.rate_hz and timing.prf_hz):
        return 0
    return max(round((gap + timing.line) / timing.rate_hz * timing.prf_hz) - 1, 0) * timing.line


def _dated_gaps(runs: list[CaptureRun], counted: list[int | None], timing: SampleTiming) -> list[int]:
    """Return the samples that the dates show to be missing before each run but the first.

    A date declares a gap if it is later than its last digit, the clocks' drift and the dates' jitter explain.
    """
    rate_hz = timing.mean_rate_hz
    unit = timing.line or 1
    if not rate_hz:
        return [0] * len(counted)
    step_s = date_step_s(runs)
    late = np.zeros(len(counted))  # in samples
    slack = np.zeros(len(counted))  # in samples
    last = runs[0].date
    since = 0
    for number, (before, run) in enumerate(pairwise(runs)):
        since += before.count + (counted[number] or 0)
        if run.date and last and counted[number] is None:
            late[number] = seconds_between(last, run.date) * rate_hz - since
            slack[number] = max(0.999 * step_s * rate_hz, 0.5 * unit) + _DRIFT * since
        if run.date:
            last = run.date
            since = 0
    jitter = float(np.max(-late, initial=0, where=late < -slack))
    if jitter:
        log.warning(
            f"The captures' dates run up to {jitter / rate_hz:.3g} s behind their samples, so they cannot show a gap "
            f"under {_JITTER_MARGIN * jitter / rate_hz:.3g} s. Give core:global_index if samples were lost."
        )
    gap = late > np.maximum(slack, _JITTER_MARGIN * jitter)
    if gap.any() and step_s == 1:
        log.warning("The captures are dated in whole seconds, so a gap may be a second out. Give core:global_index.")
    return [round(samples / unit) * unit for samples in np.where(gap, late, 0).tolist()]


@dataclass(frozen=True)
class PlacedSamples:
    """Placed runs as float32 [pulse, sample] or [sample], with NaN in the gaps.

    I and Q, unless the samples are real, are a last axis.
    """

    runs: Sequence[CaptureRun]
    line: int | None
    dtype = np.dtype(np.float32)

    def __post_init__(self) -> None:
        if self.line and self.runs[-1].stop % self.line:
            raise BisarError(
                f"its {self.runs[-1].stop:,} samples are no whole number of pulses of {self.line:,}. It is truncated, "
                "or recording.samples is wrong."
            )

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of all the samples, gaps included."""
        count = self.runs[-1].stop
        parts = self.runs[0].values.shape[1:]
        return (count // self.line, self.line, *parts) if self.line else (count, *parts)

    def __getitem__(self, index: Any) -> Array:
        rows, *rest = index_parts(index)
        shape = self.shape
        line = self.line or 1
        first_row, stop_row, _ = rows.indices(shape[0])
        first = first_row * line
        stop = stop_row * line
        parts = shape[2:] if self.line else shape[1:]
        values = np.full((max(stop - first, 0), *parts), np.nan, np.float32)
        low = bisect_right(self.runs, first, key=lambda run: run.place)
        high = bisect_right(self.runs, stop - 1, key=lambda run: run.place)
        for run in self.runs[max(low - 1, 0) : high]:
            start = max(run.place, first)
            end = min(run.stop, stop)
            if start < end:
                values[start - first : end - first] = run.values[start - run.place : end - run.place]
        return values.reshape(-1, *shape[1:])[:, *rest]
