"""A stream seen as pulses, before anything is known of when they left."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product, Samples
from bisarcli.product.parts import index_parts
from bisarcli.runtime.arrays import Complexes


def read_padded(stream: Samples, first: int, count: int) -> Complexes:
    """Return ``count`` samples of a stream from the index ``first`` on, with zeros beyond its ends."""
    samples = np.zeros(count, np.complex64)
    low = max(first, 0)
    high = min(first + count, stream.shape[0])
    if low < high:
        samples[low - first : high - first] = stream[low:high]
    return samples


@dataclass(frozen=True)
class Delayed:
    """A stream delayed by ``late`` samples, and cut or padded with zeros to ``shape``."""

    stream: Samples
    late: int
    shape: tuple[int, ...]

    def __getitem__(self, span: slice) -> Complexes:
        start, stop, _ = span.indices(self.shape[0])
        if 0 <= start - self.late <= stop - self.late <= self.stream.shape[0]:  # which saves a copy
            return np.asarray(self.stream[start - self.late : stop - self.late])
        return read_padded(self.stream, start - self.late, stop - start)


def numbered_alike(reference_channel: Product, samples: Samples, stream: Acquisition) -> Samples:
    """Return a reference channel's samples, numbered as the ``samples`` of the ``stream`` beside it are.

    The two may differ in length. The reference channel's own description counts only for its rate and its start.
    """
    ours = stream.timing
    theirs = reference_channel.acquisition.timing
    if stream.recording.channel_switch or reference_channel.acquisition.recording.channel_switch:
        raise BisarError("with a reference channel, neither channel may be switched. Remove recording.channel_switch.")
    require_one_rate(reference_channel.acquisition, stream)
    late = round((theirs.pulse_times_s[0] - ours.pulse_times_s[0]) * ours.sample_rate_hz)
    count = min(samples.shape[0], reference_channel.data.shape[0] + late)
    if count <= max(late, 0):
        raise BisarError("the two channels do not overlap in time. Check each one's recording.start_s.")
    return Delayed(reference_channel.data, late, (count,))


def require_one_rate(one: Acquisition, other: Acquisition) -> None:
    """Raise `BisarError` unless two channels have the same sample rate."""
    if not math.isclose(one.timing.sample_rate_hz, other.timing.sample_rate_hz):
        raise BisarError("the two channels' sample rates differ. Import both with the same geometry.")


@dataclass(frozen=True)
class _Folded:
    """A stream as rows [pulse, sample] that start ``interval`` samples apart, each rounded to a whole sample."""

    stream: Samples
    interval: float
    shape: tuple[int, ...]

    def __getitem__(self, index: Any) -> Complexes:
        rows, *rest = index_parts(index)
        columns = rest[0] if rest else slice(None)
        width = self.shape[1]
        starts = np.rint(np.arange(self.shape[0])[rows] * self.interval).astype(int)
        offsets = starts - starts[0]
        span = read_padded(self.stream, starts[0], offsets[-1] + width)
        return np.stack([span[offset : offset + width][columns] for offset in offsets])


def folded(stream: Product) -> Product:
    """Return a stream as raw echoes [pulse, sample], with one row for each nominal pulse interval from its start."""
    acquisition = stream.acquisition
    interval = acquisition.timing.sample_rate_hz / acquisition.timing.nominal_prf_hz
    shape = acquisition.timing.pulses, int(np.ceil(interval))
    rows = acquisition.with_radar(prf_hz=acquisition.timing.nominal_prf_hz).with_recording(
        pulse_times=None,
        kind="raw",
        pulses=shape[0],
        samples=shape[1],
        first_pulse_s=float(acquisition.timing.pulse_times_s[0]),
        window_start_s=0.0,
    )
    return replace(stream, kind="raw", data=_Folded(stream.data, interval, shape), acquisition=rows)
