"""Real samples at an intermediate frequency to complex ones at half the rate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft

from bisarcli.dsp.fourier import fast_length, pad_spectrum, phasor
from bisarcli.runtime.arrays import Array, Complexes

_MARGIN = 256  # real samples each side of a piece of a stream


@dataclass(frozen=True)
class Downconverted:
    """Real samples as complex ones at half the rate, converted as they are sliced.

    ``real`` is a stream [sample] or pulses [pulse, sample], in anything that can be sliced. The signal fills ``band``
    about ``centre``, both in cycles a real sample, and ``centre`` is moved to zero. Each pulse loses its DC offset.
    """

    real: Any
    centre: float
    band: float

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the complex samples, whose last axis is half as long."""
        return *self.real.shape[:-1], self.real.shape[-1] // 2

    def __getitem__(self, index: Any) -> Complexes:
        rows, columns = _rows_and_columns(index)
        if len(self.shape) == 2:
            return self._converted(_without_offset(self.real[rows]), 0)[:, columns]
        start, stop, _ = rows.indices(self.shape[0])
        first = max(2 * start - _MARGIN, 0)
        return self._converted(self.real[first : 2 * stop + _MARGIN], first)[start - first // 2 : stop - first // 2]

    def _converted(self, samples: Any, first: int) -> Complexes:
        """Return the complex samples for real ones [..., sample], of which the first has the number ``first``."""
        count = samples.shape[-1]
        length = fast_length(count / 2 + _MARGIN / 2)
        mixed = samples * phasor(-self.centre * (first + np.arange(count)))
        spectrum = pad_spectrum(scipy.fft.fft(mixed, 2 * length), length)
        # The gain is one over the band, and falls smoothly to nothing before the mirror image begins.
        stop = min(0.25, abs(2 * self.centre - round(2 * self.centre)) - self.band / 2)
        place = (np.abs(scipy.fft.fftfreq(length, 2)) - self.band / 2) / max(stop - self.band / 2, 1e-6)
        spectrum *= np.cos(np.pi / 2 * np.clip(2 * place - 1, 0, 1)) ** 2
        return np.asarray(scipy.fft.ifft(spectrum)[..., : count // 2], np.complex64)


@dataclass(frozen=True)
class OneSided:
    """Real sweeps [sweep, sample] as complex ones at half the rate, converted as they are sliced.

    All the ``positive`` frequencies are kept, or else all the negative ones. ``centre``, in cycles a real sample, is
    moved to zero. Unless that is 0 Hz, where a constant may be a beat, each sweep loses its DC offset.
    """

    real: Any
    positive: bool
    centre: float

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the complex sweeps, which have half as many samples."""
        return self.real.shape[0], self.real.shape[1] // 2

    def __getitem__(self, index: Any) -> Complexes:
        rows, columns = _rows_and_columns(index)
        count = self.shape[1]
        real = np.asarray(self.real[rows], np.float32)[:, : 2 * count]
        spectrum = scipy.fft.rfft(_without_offset(real) if self.centre else real)
        spectrum[:, 0] = (spectrum[:, 0] + spectrum[:, -1]) / 2  # the two bins that belong to both sides
        samples = scipy.fft.ifft(spectrum[:, :count])
        turned = (samples if self.positive else samples.conj()) * phasor(-2 * self.centre * np.arange(count))
        return np.asarray(turned[:, columns], np.complex64)


def _without_offset(lines: Array) -> Array:
    """Return real lines [line, sample] less each one's mean, under a Hann window that keeps the signal out of it.

    0 Hz is outside the signal's band, but an offset's steps at a line's ends ring right across it. That ringing is all
    that the band keeps of the offset, and cannot be told from a still echo, so the offset must go before the filter.
    """
    weights = np.hanning(lines.shape[1] + 2)[1:-1]
    offsets = lines @ (weights / weights.sum())
    return np.asarray(lines - offsets[:, None].astype(np.result_type(lines, np.float32)))


def _rows_and_columns(index: Any) -> tuple[Any, Any]:
    parts = index if isinstance(index, tuple) else (index,)
    return parts[0], parts[1] if len(parts) > 1 else slice(None)
