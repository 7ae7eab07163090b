"""A stream seen as pulses, before anything is known of when they left."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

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
        return read_padded(self.stream, start - self.late, stop - start)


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
