"""Cutting pulses on the transmitter's clock: each resampled to its true delays, and turned back in phase."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.kernels.interpolate import Interpolator
from bisarcli.kernels.phase import rotate
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.sync.clock import Clock
from bisarcli.sync.recorder import Recorder
from bisarcli.sync.rows import Rows

_ERROR = 2e-3


@dataclass(frozen=True)
class Resampler:
    """Row n starts ``starts_s[n]`` after pulse n left."""

    recorder: Recorder
    clock: Clock
    starts_s: Floats
    samples: int
    bandwidth_hz: float
    weights: Floats | None = None  # for each pulse

    @cached_property
    def _interpolator(self) -> Interpolator:
        band = 1.04 * self.bandwidth_hz / self.clock.sample_rate_hz
        return Interpolator.within(_ERROR, min(round(band, 2), 0.96))

    def __call__(self, region: Region) -> Complexes:
        (rows,) = region
        cut = self.cut(rows)
        pulses = self.resampled(cut.balanced(), cut.firsts, rows)
        return pulses if self.weights is None else pulses * self.weights[rows, None].astype(np.float32)

    def cut(self, rows: slice) -> Rows:
        spare = self._interpolator.reach + 16
        width = int(self.samples / (1 + self.clock.error)) + 2 * spare
        return self.recorder.cut(self._positions[rows] - spare, width)

    def resampled(self, samples: Complexes, firsts: Floats, rows: slice) -> Complexes:
        """The band is moved to 0 Hz first, where the interpolator expects it. ``samples`` is overwritten."""
        ones = np.ones(len(samples))
        places = self._positions[rows] - firsts
        turning = self.clock.cycles_a_sample
        samples, columns = np.ascontiguousarray(samples), np.arange(samples.shape[1], dtype=float)
        cycles = np.column_stack([self._cycles[rows] - turning * places, turning * ones])
        rotate(samples, -cycles, np.column_stack([np.ones_like(columns), columns]))
        steps = np.column_stack([np.ones(self.samples), np.arange(self.samples) / (1 + self.clock.error)])
        return self._interpolator.along_rows(samples, np.column_stack([places, ones]), steps)

    @cached_property
    def _positions(self) -> Floats:
        return self.clock.positions(self.starts_s)

    @cached_property
    def _cycles(self) -> Floats:
        return self.clock.turned_rad(self.starts_s) / (2 * np.pi)
