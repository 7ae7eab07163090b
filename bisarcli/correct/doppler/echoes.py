"""The range-compressed pulses that the estimators read: a bounded number, in runs at a steady PRF."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.geometry.delay import ORIGIN
from bisarcli.prepare.rangecomp import compressed
from bisarcli.product.model import Deferred, Product
from bisarcli.product.screening import screen
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats
from bisarcli.runtime.blocks import map_blocks, row_spans

LEAST_PULSES = 64
_LEAST_SAMPLES = 16
_UNEVEN = 0.02  # of an interval; a step that differs by more ends a run


@dataclass(frozen=True)
class Echoes:
    product: Product  # compressed, perhaps only as its rows are asked for
    interval_s: float
    runs: tuple[slice, ...]

    @classmethod
    def of(cls, product: Product) -> "Echoes":
        """Every stretch of evenly spaced pulses."""
        product = product if product.kind == "compressed" else compressed(screen(product, tell=False).product, Window())
        pulses, samples = product.data.shape
        if pulses < LEAST_PULSES or samples < _LEAST_SAMPLES:
            raise BisarError(
                f"there are {pulses} pulses of {samples} samples, and a Doppler centroid needs at least "
                f"{LEAST_PULSES} of {_LEAST_SAMPLES}. Give a longer recording."
            )
        steps_s = np.diff(product.acquisition.timing.pulse_times_s)
        interval_s = float(np.quantile(steps_s, 0.5, method="lower"))
        even = np.abs(steps_s / interval_s - 1) <= _UNEVEN
        ends = [0, *(np.flatnonzero(~even) + 1).tolist(), pulses]
        runs = tuple(slice(first, stop) for first, stop in pairwise(ends) if stop - first >= LEAST_PULSES)
        if not runs:
            raise BisarError(
                f"the pulse times are uneven, and a Doppler spectrum needs {LEAST_PULSES} pulses at a steady PRF. "
                "Give the antenna's squint_deg by hand."
            )
        return cls(product, float(steps_s[even].mean()), runs)

    def thinned(self, most: int, exposure: float) -> "Echoes":
        """At most so many pulses, in runs of a few exposures that are spread over the recording."""
        if sum(run.stop - run.start for run in self.runs) <= most:
            return self
        length = int(np.clip(4 * exposure, most / 8, most))
        runs = []
        for run in self.runs:
            size = min(length, run.stop - run.start)
            count = (run.stop - run.start) // size
            first = (run.start + run.stop - count * size) // 2
            runs += [slice(first + k * size, first + (k + 1) * size) for k in range(count)]
        count = min(len(runs), most // max(run.stop - run.start for run in runs))
        return Echoes(
            self.product, self.interval_s, tuple(runs[int((k + 0.5) * len(runs) / count)] for k in range(count))
        )

    @property
    def prf_hz(self) -> float:
        return 1 / self.interval_s

    @property
    def samples(self) -> int:
        return self.product.data.shape[1]

    @property
    def band(self) -> float:
        """The share of the sample rate that the signal fills."""
        acquisition = self.product.acquisition
        return min(1.0, acquisition.waveform.bandwidth_hz / acquisition.timing.sample_rate_hz)

    def time_s(self, pulses: Floats) -> Floats:
        times_s = self.product.acquisition.timing.pulse_times_s
        return np.asarray(np.interp(pulses, np.arange(len(times_s)), times_s))

    def reference_m(self, times_s: Floats) -> Floats:
        """The bistatic range that was taken out of the echoes' delay and phase."""
        acquisition = self.product.acquisition
        if acquisition.recording.phase_reference != "origin":
            return np.zeros(np.shape(times_s))
        return acquisition.platforms.stations_at(times_s).range_m(ORIGIN)

    def ranges_m(self, times_s: Floats, samples: Floats) -> Floats:
        """The bistatic ranges [time, sample]. Of a periodic profile's, those nearest the swath's centre."""
        acquisition = self.product.acquisition
        times_s = times_s[:, None]
        timing = acquisition.timing
        waveform = acquisition.waveform
        ranges_m = self.reference_m(times_s) + timing.first_range_m + samples / timing.samples_per_m
        if waveform.periodic:
            beyond_m = ranges_m - acquisition.platforms.stations_at(times_s).range_m(ORIGIN)
            beyond_m -= acquisition.swath_centre_m(times_s)
            ranges_m -= waveform.period_m * np.rint(beyond_m / waveform.period_m)
        return np.asarray(ranges_m)

    def read(self, run: int, first: int, stop: int) -> Complexes:
        """Pulses less what is the same in all of them, with zeros for those that are masked or outside the run."""
        rows = slice(max(first, self.runs[run].start), min(stop, self.runs[run].stop))
        block = np.zeros((stop - first, self.samples), np.complex64)
        recorded = self._recorded(rows)
        block[rows.start - first : rows.stop - first] = recorded - self.constant * recorded.any(axis=1, keepdims=True)
        return block

    @cached_property
    def constant(self) -> Complexes:
        """Each sample's mean. A DC offset or leakage would draw the centroid to 0 Hz.

        Echoes that are referred to the origin keep theirs, which is the origin's own echo.
        """
        total = np.zeros(self.samples, complex)
        count = 0
        for run in self.runs if self.product.acquisition.recording.phase_reference != "origin" else ():
            parts = row_spans(run.stop - run.start, 2 * self.samples * SAMPLE_BYTES)
            for block in map_blocks(self._recorded, [slice(run.start + p.start, run.start + p.stop) for p in parts]):
                total = total + block.sum(axis=0, dtype=complex)
                count = count + int(block.any(axis=1).sum())
        return (total / max(count, 1)).astype(np.complex64)

    def _recorded(self, rows: slice) -> Complexes:
        data = self.product.data
        block = data.compute((rows,)) if isinstance(data, Deferred) else np.asarray(data[rows])
        usable = self.product.pulse_ok[rows] & np.isfinite(block).all(axis=1)
        return block if usable.all() else np.where(usable[:, None], block, np.complex64(0))
