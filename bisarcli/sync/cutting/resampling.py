"""Cutting pulses on the transmitter's clock: each is resampled to its true delays, and turned back in phase."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.kernels.interpolate import Interpolator
from bisarcli.kernels.phase import rotate
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.sync.balancing.thresholds import EQUALISER_REACH
from bisarcli.sync.clock.model import Clock
from bisarcli.sync.cutting import thresholds
from bisarcli.sync.samples.recorder import Recorder
from bisarcli.sync.samples.rows import Rows


@dataclass(frozen=True)
class Resampler:
    """Gives rows of ``samples`` samples at the nominal rate, of which row n starts ``starts_s[n]`` after pulse n."""

    recorder: Recorder
    clock: Clock
    starts_s: Floats
    samples: int
    bandwidth_hz: float
    weights: Floats | None = None  # [pulse]

    def __call__(self, region: Region) -> Complexes:
        """Return [pulse, sample] of the pulses in ``region``, balanced, resampled and weighted."""
        (rows,) = region
        cut = self.cut(rows)
        pulses = self.resampled(cut.balanced(), cut.firsts, rows)
        return pulses if self.weights is None else pulses * self.weights[rows, None].astype(np.float32)

    def cut(self, rows: slice) -> Rows:
        """Return the recorded samples that some rows need, with a margin for the filters."""
        spare = self._interpolator.reach + EQUALISER_REACH
        width = int(self.samples / (1 + self.clock.error)) + 2 * spare
        return self.recorder.cut(self._positions[rows] - spare, width)

    def resampled(self, recorded: Complexes, firsts: Floats, rows: slice) -> Complexes:
        """Return some rows [pulse, sample] from their ``recorded`` samples, which start at ``firsts``.

        This overwrites ``recorded``.
        """
        recorded = np.ascontiguousarray(recorded)
        ones = np.ones(len(recorded))
        starts = self._positions[rows] - firsts

        # The band is moved to 0 Hz first, where the interpolator expects it.
        cycles_a_sample = self.clock.cycles_a_sample
        cycles = np.column_stack([self._cycles[rows] - cycles_a_sample * starts, cycles_a_sample * ones])
        columns = np.arange(recorded.shape[1], dtype=float)
        rotate(recorded, -cycles, np.column_stack([np.ones_like(columns), columns]))

        steps = np.column_stack([np.ones(self.samples), np.arange(self.samples) / (1 + self.clock.error)])
        return self._interpolator.along_rows(recorded, np.column_stack([starts, ones]), steps)

    @cached_property
    def _interpolator(self) -> Interpolator:
        """One for the pulse's band and 4 % more for its skirts. Rounding lets like recordings share its table."""
        band = round(1.04 * self.bandwidth_hz / self.clock.sample_rate_hz, 2)
        return Interpolator.within(thresholds.INTERPOLATION_ERROR, min(band, thresholds.WIDEST_BAND))

    @cached_property
    def _positions(self) -> Floats:
        return self.clock.positions(self.starts_s)

    @cached_property
    def _cycles(self) -> Floats:
        return self.clock.oscillator_rad(self.starts_s) / (2 * np.pi)
