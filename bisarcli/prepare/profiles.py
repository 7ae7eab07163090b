"""Range profiles, upsampled so finely that a straight line between two samples meets the error budget."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bisarcli.dsp.fourier import fast_length, pad_spectrum, wrapped_columns, wrapped_runs
from bisarcli.dsp.windows import edge_taper
from bisarcli.geometry.grid import Axis
from bisarcli.kernels.chains.butterflies import radices
from bisarcli.kernels.chains.chain import Chain
from bisarcli.product.model import Product, Samples
from bisarcli.product.screening import usable_rows
from bisarcli.runtime import buffers
from bisarcli.runtime.arrays import Complexes, Floats, Mask

# With its droop undone, linear interpolation at L samples a cell leaves an rms error of this over L².
_LINEAR_ERROR = 0.165
EIGHTHS = 8  # rates are changed by whole eighths, which FFTs can reach
_WORTH_COMPILING = 2_000_000  # samples

Adjustment = Callable[[Complexes, float], None] | None


@dataclass(frozen=True)
class FineProfiles:
    """``samples[pulse, k]`` lies ``start_m + k / samples_per_m`` of bistatic range beyond the pulse's reference.

    The first and last ``margin`` samples are padding: zeros, or a periodic profile's wrapped ends.
    """

    samples: Complexes
    start_m: float
    samples_per_m: float
    margin: int
    periodic: bool


@dataclass(frozen=True)
class Profiles:
    """Compressed echoes on an axis of bistatic range."""

    data: Samples
    pulse_ok: Mask
    start_m: float
    samples_per_m: float
    band: float  # the share of the sample rate that the signal fills
    periodic: bool

    @classmethod
    def of(cls, product: Product) -> "Profiles":
        acquisition = product.acquisition
        rate_hz = acquisition.timing.sample_rate_hz
        return cls(
            product.data,
            product.pulse_ok,
            acquisition.timing.first_range_m,
            acquisition.timing.samples_per_m,
            acquisition.waveform.bandwidth_hz / rate_hz,
            acquisition.waveform.periodic,
        )

    @classmethod
    def along(cls, product: Product, range_axis: Axis) -> "Profiles":
        """For echoes that have already been put on an axis of bistatic range."""
        return replace(cls.of(product), start_m=range_axis.first, samples_per_m=1 / range_axis.step, periodic=False)

    def taper_length(self, lobes: float, least: int) -> float:
        """In samples, such that this many lobes of the taper's own spectrum fit beside the signal's."""
        return min(max(lobes / max(1 - self.band, 1e-3), least), 256.0)

    @functools.cached_property
    def guard(self) -> int:
        """How many samples a segment is tapered over."""
        return int(self.taper_length(lobes=8, least=24))

    def upsampling(self, budget: float) -> float:
        return max(1.0, self.band * math.sqrt(_LINEAR_ERROR / budget))

    def read(self, rows: slice, first: int, stop: int) -> Complexes:
        """Samples ``first`` to ``stop``, which may lie outside the window."""
        count = self.data.shape[1]
        if self.periodic and (first < 0 or stop > count):
            return wrapped_columns(usable_rows(self.data, self.pulse_ok, rows), range(first, stop))
        segment = buffers.borrow_samples(rows.stop - rows.start, stop - first)
        low, high = (min(max(end, first), stop) for end in (0, count))
        segment[:, : low - first] = segment[:, high - first :] = 0
        if low < high:
            segment[:, low - first : high - first] = usable_rows(self.data, self.pulse_ok, rows, slice(low, high))
        return segment

    def silent(self, rows: slice, first: int, stop: int) -> bool:
        """Whether those samples are all zero."""
        if self.periodic:
            return not self.read(rows, first, stop).any()
        return not usable_rows(self.data, self.pulse_ok, rows, slice(max(first, 0), max(stop, 0))).any()

    def lines(self, rows: slice, first: int, width: int, length: int | None = None) -> Chain:
        """The same, padded to a length, as the start of a chain. Samples that are in memory are not copied."""
        low = max(first, 0)
        high = min(first + width, self.data.shape[1])
        if self.periodic and high - low < width:
            runs = wrapped_runs(range(first, first + width), self.data.shape[1])
            return Chain.read(usable_rows(self.data, self.pulse_ok, rows), length or width, runs=runs)
        if low >= high:
            return Chain.read(self.read(rows, first, first + width), length)
        samples = usable_rows(self.data, self.pulse_ok, rows, slice(low, high))
        return Chain.read(samples, length or width, runs=[(slice(low - first, high - first), slice(0, high - low))])

    def fine(self, rows: slice, span_m: tuple[float, float], budget: float) -> FineProfiles | None:
        """For linear interpolation at the bistatic ranges in ``span_m``. None if they all miss the window."""
        ratio = fast_length(EIGHTHS * self.upsampling(budget)) / EIGHTHS
        return self.resampled(rows, span_m, ratio, spare=2, droops=True)

    def resampled(
        self,
        rows: slice,
        span_m: tuple[float, float],
        ratio: float,
        spare: int | None = None,
        adjust: Adjustment = None,
        droops: bool = False,
    ) -> FineProfiles | None:
        """At ``ratio`` times the rate, which is a whole number of eighths, over the bistatic ranges in ``span_m``.

        With ``spare``, so many samples pad an end of the window, and a profile that repeats within the span is given
        only once. ``adjust`` is given the spectra, to change in place, and their samples a metre. ``droops`` makes up
        for the droop of linear interpolation.
        """
        count = self.data.shape[1]
        guard = self.guard
        first = math.floor((span_m[0] - self.start_m) * self.samples_per_m) - guard
        stop = math.ceil((span_m[1] - self.start_m) * self.samples_per_m) + guard + 1
        wraps = self.periodic and spare is not None and stop - first >= count and count * ratio % 1 == 0
        if not self.periodic:
            first = max(first, -guard)
            stop = min(stop, count + guard)
        if stop - first <= 2 * guard:
            return None
        cut = not self.periodic and (first == -guard or stop == count + guard)
        first, stop = (0, count) if wraps else (first, first + EIGHTHS * fast_length((stop - first) / EIGHTHS))
        margin = (spare or 0) if wraps or cut else 0
        samples_per_m = ratio * self.samples_per_m
        length = round(ratio * (stop - first))
        if ratio == 1 and not (adjust or droops or margin):
            samples = self.read(rows, first, stop)
        else:
            samples = buffers.borrow_samples(rows.stop - rows.start, length + 2 * margin)
            inner = samples[:, margin : margin + length]
            if ratio != 1 or adjust or droops:
                gains = _droop_correction(stop - first, ratio) if droops else None
                self._upsample(rows, range(first, stop), 0 if wraps else guard, gains, adjust, inner)
            else:
                inner[:] = self.read(rows, first, stop)
            for outer in (np.arange(-margin, 0), np.arange(length, length + margin)) if margin else ():
                samples[:, margin + outer] = inner[:, outer % length] if wraps else 0
        start_m = self.start_m + first / self.samples_per_m - margin / samples_per_m
        return FineProfiles(samples, start_m, samples_per_m, margin, wraps)

    def _upsample(
        self, rows: slice, columns: range, guard: int, gains: Floats | None, adjust: Adjustment, fine: Complexes
    ) -> None:
        """A small recording is done sooner than the compiled FFT could be made ready."""
        taper = edge_taper(len(columns), guard, guard)
        length = fine.shape[1]
        if math.prod(self.data.shape) < _WORTH_COMPILING or not (radices(len(columns)) and radices(length)):
            spectra: Complexes = np.fft.fft(self.read(rows, columns.start, columns.stop) * taper, norm="forward")
            if adjust:
                adjust(spectra, self.samples_per_m)
            fine[:] = np.fft.ifft(pad_spectrum(spectra * (length if gains is None else length * gains), length))
            return
        lines = self.lines(rows, columns.start, len(columns)).weigh(taper / len(columns)).fft()
        if adjust:
            adjust(spectra := lines.write(), self.samples_per_m)
            lines = Chain.read(spectra)
        (lines if gains is None else lines.weigh(gains)).padded(length).ifft().write(fine)


@functools.lru_cache(maxsize=64)
def _droop_correction(coarse: int, ratio: float) -> Floats:
    return np.asarray(1 / np.sinc(np.fft.fftfreq(coarse) / ratio) ** 2, np.float32)
