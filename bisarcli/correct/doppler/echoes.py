"""The range-compressed pulses that the estimators read: a bounded number, in runs at a steady PRF."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from bisarcli.dsp.statistics import spread_over
from bisarcli.dsp.windows import Window
from bisarcli.errors import BisarError
from bisarcli.geometry.delay import ORIGIN
from bisarcli.prepare.rangecomp import compressed
from bisarcli.product.model import Deferred, Product
from bisarcli.product.screening import screen
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats
from bisarcli.runtime.blocks import map_blocks, row_spans

# A run holds four of the shortest frames, and a pulse fills one block of range.
_LEAST_PULSES = 64
_LEAST_SAMPLES = 16
# Of an interval. A step that differs by more ends a run; one within it errs by at most 0.06 rad at half the PRF.
_UNEVEN = 0.02
# Of a long recording, runs of so many exposures are read, in which three quarters of the targets have whole ones.
_EXPOSURES_A_RUN = 4
# The runs are made longer if more than so many would fit the allowance of pulses.
_MOST_RUNS = 8


@dataclass(frozen=True)
class Echoes:
    """Compressed echoes, and the runs of their pulses that are evenly spaced and will be read."""

    product: Product  # compressed, perhaps only as its rows are asked for
    interval_s: float
    runs: tuple[slice, ...]

    @classmethod
    def of(cls, product: Product) -> "Echoes":
        """Return every run of evenly spaced pulses in a product, which is compressed if need be."""
        if product.kind != "compressed":
            product = compressed(screen(product, tell=False).product, Window())
        pulses, samples = product.data.shape
        if pulses < _LEAST_PULSES or samples < _LEAST_SAMPLES:
            raise BisarError(
                f"there are {pulses} pulses of {samples} samples, and a Doppler centroid needs at least "
                f"{_LEAST_PULSES} of {_LEAST_SAMPLES}. Give a longer recording."
            )
        steps_s = np.diff(product.acquisition.timing.pulse_times_s)
        usual_step_s = float(np.quantile(steps_s, 0.5, method="lower"))
        even = np.abs(steps_s / usual_step_s - 1) <= _UNEVEN
        breaks = (np.flatnonzero(~even) + 1).tolist()
        bounds = pairwise([0, *breaks, pulses])
        runs = tuple(slice(first, stop) for first, stop in bounds if stop - first >= _LEAST_PULSES)
        if not runs:
            raise BisarError(
                f"the pulse times are uneven, and a Doppler spectrum needs {_LEAST_PULSES} pulses at a steady PRF. "
                "Give the antenna's squint_deg by hand."
            )
        return cls(product, float(steps_s[even].mean()), runs)

    def thinned(self, most_pulses: int, exposure_pulses: float) -> "Echoes":
        """Return at most so many pulses, in runs of a few exposures that are spread over the recording."""
        if sum(run.stop - run.start for run in self.runs) <= most_pulses:
            return self
        length = int(np.clip(_EXPOSURES_A_RUN * exposure_pulses, most_pulses / _MOST_RUNS, most_pulses))
        pieces = []
        for run in self.runs:
            size = min(length, run.stop - run.start)
            count = (run.stop - run.start) // size
            first = (run.start + run.stop - count * size) // 2
            pieces += [slice(start, start + size) for start in range(first, first + count * size, size)]
        longest = max(piece.stop - piece.start for piece in pieces)
        chosen = spread_over(len(pieces), min(len(pieces), most_pulses // longest))
        return replace(self, runs=tuple(pieces[index] for index in chosen))

    @property
    def prf_hz(self) -> float:
        """The mean PRF within the runs."""
        return 1 / self.interval_s

    @property
    def samples(self) -> int:
        """The number of samples in a pulse."""
        return self.product.data.shape[1]

    @property
    def band(self) -> float:
        """The share of the sample rate that the signal fills."""
        acquisition = self.product.acquisition
        return min(1.0, acquisition.waveform.bandwidth_hz / acquisition.timing.sample_rate_hz)

    def time_s(self, pulses: Floats) -> Floats:
        """Return the slow times of pulse numbers of any shape, which need not be whole."""
        times_s = self.product.acquisition.timing.pulse_times_s
        return np.asarray(np.interp(pulses, np.arange(len(times_s)), times_s))

    def reference_m(self, times_s: Floats) -> Floats:
        """Return the bistatic range that was taken out of the echoes' delay and phase, at slow times of any shape."""
        acquisition = self.product.acquisition
        if acquisition.recording.phase_reference != "origin":
            return np.zeros(np.shape(times_s))
        return acquisition.platforms.stations_at(times_s).range_m(ORIGIN)

    def ranges_m(self, times_s: Floats, samples: Floats) -> Floats:
        """Return the bistatic ranges [time, sample] at slow times [time] and sample numbers [sample] or [time, sample].

        A periodic profile stands for many ranges, of which these are the nearest to the swath's centre.
        """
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
        """Return pulses [pulse, sample] less their ``constant``. Those that are masked or outside the run are zero."""
        rows = slice(max(first, self.runs[run].start), min(stop, self.runs[run].stop))
        block = np.zeros((stop - first, self.samples), np.complex64)
        recorded = self._recorded(rows)
        block[rows.start - first : rows.stop - first] = recorded - self.constant * recorded.any(axis=1, keepdims=True)
        return block

    @cached_property
    def constant(self) -> Complexes:
        """Each sample's mean over the pulses, [sample]. A DC offset or leakage would draw the centroid to 0 Hz.

        Echoes that are referred to the origin keep theirs, which is the origin's own echo, so for them it is zero.
        """
        if self.product.acquisition.recording.phase_reference == "origin":
            return np.zeros(self.samples, np.complex64)
        total = np.zeros(self.samples, complex)
        count = 0
        for run in self.runs:
            parts = row_spans(run.stop - run.start, 2 * self.samples * SAMPLE_BYTES)
            rows = [slice(run.start + part.start, run.start + part.stop) for part in parts]
            for block in map_blocks(self._recorded, rows):
                total += block.sum(axis=0, dtype=complex)
                count += int(block.any(axis=1).sum())
        return (total / max(count, 1)).astype(np.complex64)

    def _recorded(self, rows: slice) -> Complexes:
        data = self.product.data
        block = data.compute((rows,)) if isinstance(data, Deferred) else np.asarray(data[rows])
        usable = self.product.pulse_ok[rows] & np.isfinite(block).all(axis=1)
        return block if usable.all() else np.where(usable[:, None], block, np.complex64(0))
