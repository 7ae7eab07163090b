"""The chirp in echoes that hold no lone pulse: its rate from their contrast, and its band from their spectrum.

Times are in samples and frequencies in cycles a sample. A ``delay`` is the inverse of a chirp's rate: how much later
each frequency comes. It is zero once the echoes are compressed. Every transform is circular, so the window's ends are
no feature of the scene.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from bisarcli.dsp.peaks import peak_fraction
from bisarcli.runtime.arrays import Complexes, Floats, Mask

_DRIFT_STEPS = 5
_BINS = 64
_EDGE = 0.25  # of its power, which a chirp's spectrum has at the ends of its band
_RIPPLE = 1.3  # of the floor, over its lowest
_LEAST_CONTRAST = 3.0  # of a band over the floor beside it


@dataclass(frozen=True)
class Dispersed:
    """Lines [line, sample] of echoes, none of them empty, that should fill ``band``."""

    lines: Complexes
    band: float

    @cached_property
    def _spectra(self) -> Complexes:
        """Each line has unit energy, so that no stray one decides."""
        lines = self.lines / np.abs(self.lines).max(axis=1, keepdims=True)
        return np.asarray(scipy.fft.fft(lines / np.linalg.norm(lines, axis=1, keepdims=True)))

    @cached_property
    def _frequencies(self) -> Floats:
        return np.asarray(scipy.fft.fftfreq(self.lines.shape[1]))

    def power(self, delay: float, side: int = 0) -> Floats:
        """[line, sample] after compression: of the whole band, or of its upper (1) or lower (−1) half."""
        return self._power(delay, (np.abs(self._frequencies) <= self.band / 2) & (side * self._frequencies >= 0))

    def _power(self, delay: float, inside: Mask) -> Floats:
        matched = (inside * np.exp(1j * np.pi * delay * self._frequencies**2)).astype(np.complex64)
        return np.asarray(np.abs(scipy.fft.ifft(self._spectra * matched, overwrite_x=True)) ** 2)

    def contrast(self, delay: float) -> Floats:
        """[line]: the mean squared power over the squared mean power, which is two for noise."""
        power = self.power(delay)
        return np.asarray(np.mean((power / (power.mean(axis=1, keepdims=True) + 1e-30)) ** 2, axis=1) + 1e-30, float)

    def score(self, delay: float) -> float:
        return float(np.log(self.contrast(delay)).mean())

    def phase_rad(self, delay: float) -> float:
        """What an error of the delay leaves at the band's edges."""
        return float(np.pi * abs(delay) * self.band**2 / 4)

    def drift(self, delay: float) -> float:
        """The delay that is left, from how far the band's upper half shows the scene behind its lower half.

        This is map drift, in range: Cumming and Wong, "Digital Processing of Synthetic Aperture Radar Data", 13.4.
        """
        upper, lower = (scipy.fft.rfft(self.power(delay, side)) for side in (1, -1))
        count = self.lines.shape[1]
        match = scipy.fft.irfft((upper * lower.conj()).sum(axis=0, dtype=complex), count)
        best = int(match.argmax())
        lag = best + float(peak_fraction(*match.take([best - 1, best, best + 1], mode="wrap")))
        return float(((lag + count / 2) % count - count / 2) / (self.band / 2))

    def sharpest(self, starts: Iterable[float]) -> float:
        """The delay of the highest contrast that map drift reaches from the best of these."""
        scores = {start: self.score(start) for start in starts}
        delay = max(scores, key=scores.__getitem__)
        for _ in range(_DRIFT_STEPS):
            if self.phase_rad(step := self.drift(delay)) < 0.2:
                break
            delay += step
            scores[delay] = self.score(delay)
        return max(scores, key=scores.__getitem__)

    def likeness_beyond(self, delay: float, frequency: float) -> Floats:
        """[line]: the correlation of the power within the band with that beyond ±``frequency``, which noise lacks."""
        inner = self.power(delay)
        outer = self._power(delay, np.abs(self._frequencies) > frequency)
        inner, outer = (one / (one.mean(axis=1, keepdims=True) + 1e-30) - 1 for one in (inner, outer))
        return np.asarray(np.mean(inner * outer, axis=1) / (inner.std(axis=1) * outer.std(axis=1) + 1e-30), float)

    @cached_property
    def spectrum(self) -> Floats:
        """The mean power in equal parts of the sample rate, from −1/2 to 1/2."""
        power = scipy.fft.fftshift(np.mean(np.abs(self._spectra) ** 2, axis=0))
        starts = np.unique(np.arange(_BINS) * len(power) // _BINS)
        return np.asarray(np.add.reduceat(power, starts) / np.diff(starts, append=len(power)), float)

    def edges(self, level: float = _EDGE) -> Floats | None:
        """The band's lowest and highest frequency, at a share of its level; None if it does not stand out."""
        levels = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(self.spectrum, 1, "edge"), 3), axis=1)
        floor = levels.min()
        top = np.median(levels[levels >= (levels.min() + levels.max()) / 4])
        if top < _LEAST_CONTRAST * floor:
            return None
        inside = np.flatnonzero(levels > max(floor + level * (top - floor), _RIPPLE * floor))
        return np.asarray(np.array([inside[0], inside[-1] + 1]) / len(levels) - 0.5)
