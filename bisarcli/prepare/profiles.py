"""Range profiles, upsampled so finely that a straight line between two samples meets the error budget."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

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
_WORTH_COMPILING = 1_000_000  # samples; for fewer, the compiled FFT saves under 30 ms and takes a second to compile

Adjustment = Callable[[Complexes, float], None] | None


@dataclass(frozen=True)
class FineProfiles:
    """Resampled range profiles of some pulses.

    ``samples[pulse, k]`` lies ``start_m + k / samples_per_m`` of bistatic range beyond the pulse's reference range. The
    first and last ``margin`` samples are padding: zeros, or a periodic profile's wrapped ends.
    """

    samples: Complexes
    start_m: float
    samples_per_m: float
    margin: int
    periodic: bool


class _Segment(NamedTuple):
    gates: range
    margin: int  # of fine samples, that pad each end
    whole_period: bool


@dataclass(frozen=True)
class Profiles:
    """Compressed echoes [pulse, gate] on an axis of bistatic range, from which any part can be read.

    Gate k lies ``start_m + k / samples_per_m`` beyond its pulse's reference range. A pulse that ``pulse_ok`` [pulse]
    does not mark reads as zeros. So do gates outside the window, unless the profile is ``periodic`` and so repeats.
    """

    data: Samples
    pulse_ok: Mask
    start_m: float
    samples_per_m: float
    band: float  # the share of the sample rate that the signal fills
    periodic: bool

    @classmethod
    def of(cls, product: Product) -> "Profiles":
        """Return the profiles of a compressed product, on the axis of its receive window."""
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
        """Return the profiles of a product whose echoes have been put on an axis of bistatic range, as by `lrcmc`."""
        return replace(cls.of(product), start_m=range_axis.first, samples_per_m=1 / range_axis.step, periodic=False)

    def taper_length(self, lobes: float, least: int) -> float:
        """Return the length, in samples, of a taper whose spectrum fits so many ``lobes`` beside the signal's.

        It is at least ``least`` and at most 256.
        """
        return min(max(lobes / max(1 - self.band, 1e-3), least), 256.0)

    @functools.cached_property
    def guard(self) -> int:
        """The number of samples over which each end of a segment is tapered before it is resampled."""
        return int(self.taper_length(lobes=8, least=24))

    def upsampling(self, budget: float) -> float:
        """Return the factor of upsampling after which linear interpolation errs by ``budget`` of the amplitude."""
        return max(1.0, self.band * math.sqrt(_LINEAR_ERROR / budget))

    def read(self, rows: slice, first: int, stop: int) -> Complexes:
        """Return the gates ``first`` to ``stop`` of some pulses, as [pulse, gate]. They may lie outside the window."""
        count = self.data.shape[1]
        if self.periodic and (first < 0 or stop > count):
            return wrapped_columns(usable_rows(self.data, self.pulse_ok, rows), range(first, stop))
        segment = buffers.borrow_samples(rows.stop - rows.start, stop - first)
        low = min(max(0, first), stop)
        high = min(max(count, first), stop)
        segment[:, : low - first] = 0
        segment[:, high - first :] = 0
        if low < high:
            segment[:, low - first : high - first] = usable_rows(self.data, self.pulse_ok, rows, slice(low, high))
        return segment

    def silent(self, rows: slice, first: int, stop: int) -> bool:
        """Return whether the gates ``first`` to ``stop`` of some pulses are all zero."""
        if self.periodic:
            return not self.read(rows, first, stop).any()
        return not usable_rows(self.data, self.pulse_ok, rows, slice(max(first, 0), max(stop, 0))).any()

    def lines(self, rows: slice, first: int, width: int, length: int | None = None) -> Chain:
        """Return a chain that starts from ``width`` gates of some pulses, from ``first``, padded to ``length``.

        The gates may lie outside the window. Samples that are in memory are not copied.
        """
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
        """Return some pulses' profiles over the bistatic ranges ``span_m``, upsampled for linear interpolation.

        That then errs by ``budget`` of the amplitude. The result is None if the ranges all miss the window.
        """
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
        """Return some pulses' profiles over the bistatic ranges ``span_m``, at ``ratio`` times the sample rate.

        The ratio is a whole number of eighths. The result is None if the ranges all miss the window.

        With ``spare``, so many samples pad an end of the window, and a profile that repeats within the span is given
        only once. ``adjust`` is called with the spectra [pulse, bin], to change in place, and their samples a metre.
        ``droops`` makes up for the droop of linear interpolation.
        """
        segment = self._segment(span_m, ratio, spare)
        if segment is None:
            return None
        gates, margin, whole_period = segment
        samples_per_m = ratio * self.samples_per_m
        start_m = self.start_m + gates.start / self.samples_per_m - margin / samples_per_m
        needs_spectra = ratio != 1 or adjust or droops
        if not (needs_spectra or margin):
            return FineProfiles(self.read(rows, gates.start, gates.stop), start_m, samples_per_m, 0, whole_period)

        length = round(ratio * len(gates))
        samples = buffers.borrow_samples(rows.stop - rows.start, length + 2 * margin)
        inner = samples[:, margin : margin + length]
        if needs_spectra:
            gains = _droop_correction(len(gates), ratio) if droops else None
            self._upsample(rows, gates, 0 if whole_period else self.guard, gains, adjust, inner)
        else:
            inner[:] = self.read(rows, gates.start, gates.stop)
        if margin:
            outer = np.concatenate([np.arange(-margin, 0), np.arange(length, length + margin)])
            samples[:, margin + outer] = inner[:, outer % length] if whole_period else 0
        return FineProfiles(samples, start_m, samples_per_m, margin, whole_period)

    def _segment(self, span_m: tuple[float, float], ratio: float, spare: int | None) -> _Segment | None:
        """Return the gates to resample for some ranges, with a guard each side, or None if they miss the window."""
        count = self.data.shape[1]
        guard = self.guard
        first = math.floor((span_m[0] - self.start_m) * self.samples_per_m) - guard
        stop = math.ceil((span_m[1] - self.start_m) * self.samples_per_m) + guard + 1
        at_an_end = False
        if not self.periodic:
            first = max(first, -guard)
            stop = min(stop, count + guard)
            at_an_end = first == -guard or stop == count + guard
        if stop - first <= 2 * guard:
            return None
        if self.periodic and spare is not None and stop - first >= count and count * ratio % 1 == 0:
            return _Segment(range(count), spare, whole_period=True)
        length = EIGHTHS * fast_length((stop - first) / EIGHTHS)
        margin = spare if spare and at_an_end else 0
        return _Segment(range(first, first + length), margin, whole_period=False)

    def _upsample(
        self, rows: slice, columns: range, guard: int, gains: Floats | None, adjust: Adjustment, fine: Complexes
    ) -> None:
        """Write into ``fine`` some gates, tapered over ``guard`` and resampled by FFT, with ``gains`` [bin]."""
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
            spectra = lines.write()
            adjust(spectra, self.samples_per_m)
            lines = Chain.read(spectra)
        if gains is not None:
            lines = lines.weigh(gains)
        lines.padded(length).ifft().write(fine)


@functools.lru_cache(maxsize=64)
def _droop_correction(coarse: int, ratio: float) -> Floats:
    """Return the gains [bin], in FFT order, that undo the sinc² response of linear interpolation."""
    return np.asarray(1 / np.sinc(np.fft.fftfreq(coarse) / ratio) ** 2, np.float32)
