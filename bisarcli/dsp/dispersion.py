"""The chirp in echoes that hold no lone pulse: its rate from their contrast, and its band from their spectrum.

Times are in samples and frequencies in cycles a sample. A ``dispersion`` is the inverse of a chirp's rate: how much
later each frequency comes. It is zero once the echoes are compressed. Every transform is circular, so the window's ends
are no feature of the scene.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from bisarcli.dsp.peaks import peak_fraction
from bisarcli.runtime.arrays import Complexes, Floats, Mask

# Map drift ends at a step of under this phase at the band's edges, which costs a target 0.02 dB. It converges in a few
# steps if it does at all, and only the best dispersion that it visits is kept.
_SETTLED_RAD = 0.2
_MOST_DRIFT_STEPS = 5
# The parts of the mean spectrum. An edge is then placed to 1.6 % of the sample rate.
_BINS = 64
# A chirp's spectrum has half its amplitude, or this share of its power, at the ends of its band.
_EDGE = 0.25
# Times the spectrum's lowest level. The noise's own ripple stays under it, so only the band passes it.
_RIPPLE = 1.3  # needed by test_the_ripple_of_the_noise_is_no_band
# Times that level, for a band to stand out. Its edges, a quarter of the way up, then lie at 1.5, above the ripple.
_LEAST_CONTRAST = 3.0


@dataclass(frozen=True)
class DispersedEchoes:
    """Lines of echoes that may still hold a chirp, and the band that they should fill."""

    lines: Complexes  # [line, sample], none of them empty
    band: float  # in cycles a sample

    @cached_property
    def _spectra(self) -> Complexes:
        """The lines' spectra [line, bin]. Each line has unit energy, so that no stray one decides."""
        lines = self.lines / np.abs(self.lines).max(axis=1, keepdims=True)
        return np.asarray(scipy.fft.fft(lines / np.linalg.norm(lines, axis=1, keepdims=True)))

    @cached_property
    def _frequencies(self) -> Floats:
        return np.asarray(scipy.fft.fftfreq(self.lines.shape[1]))

    @cached_property
    def _in_band(self) -> Mask:
        return np.abs(self._frequencies) <= self.band / 2

    def _compressed_power(self, dispersion: float, bins: Mask) -> Floats:
        """Return the power [line, sample] of some bins after the matched filter of one dispersion."""
        matched = (bins * np.exp(1j * np.pi * dispersion * self._frequencies**2)).astype(np.complex64)
        return np.asarray(np.abs(scipy.fft.ifft(self._spectra * matched, overwrite_x=True)) ** 2)

    def contrast(self, dispersion: float) -> Floats:
        """Return each line's mean squared power over its squared mean power [line], once it is compressed.

        Noise has a contrast of two, and a scene has its highest at the right dispersion.
        """
        power = _over_mean(self._compressed_power(dispersion, self._in_band))
        return np.asarray(np.mean(power**2, axis=1) + 1e-30, float)

    def log_contrast(self, dispersion: float) -> float:
        """Return the mean over the lines of the logarithm of their contrast."""
        return float(np.log(self.contrast(dispersion)).mean())

    def phase_rad(self, dispersion: float) -> float:
        """Return the phase that this much error in the dispersion leaves at the band's edges."""
        return float(np.pi * abs(dispersion) * (self.band / 2) ** 2)

    def drift(self, dispersion: float) -> float:
        """Return the dispersion that is left, from how far the band's upper half shows the scene behind its lower half.

        This is map drift, in range: Cumming and Wong, "Digital Processing of Synthetic Aperture Radar Data", 13.4.
        """
        upper = scipy.fft.rfft(self._compressed_power(dispersion, self._in_band & (self._frequencies >= 0)))
        lower = scipy.fft.rfft(self._compressed_power(dispersion, self._in_band & (self._frequencies <= 0)))
        count = self.lines.shape[1]
        correlation = scipy.fft.irfft((upper * lower.conj()).sum(axis=0, dtype=complex), count)
        best = int(correlation.argmax())
        before, top, after = correlation.take([best - 1, best, best + 1], mode="wrap")
        lag = best + float(peak_fraction(before, top, after))
        signed_lag = (lag + count / 2) % count - count / 2
        return float(signed_lag / (self.band / 2))

    def sharpest(self, starts: Iterable[float]) -> float:
        """Return the dispersion of the highest contrast that map drift reaches from the best of ``starts``."""
        scores = {start: self.log_contrast(start) for start in dict.fromkeys(starts)}
        dispersion = max(scores, key=lambda tried: scores[tried])
        for _ in range(_MOST_DRIFT_STEPS):
            step = self.drift(dispersion)
            if self.phase_rad(step) < _SETTLED_RAD:
                break
            dispersion += step
            scores[dispersion] = self.log_contrast(dispersion)
        return max(scores, key=lambda tried: scores[tried])

    def correlation_beyond(self, dispersion: float, frequency: float) -> Floats:
        """Return the correlation [line] of the compressed power within the band with that beyond ±``frequency``.

        A chirp that is wider than the band shows the same scene there, and a receiver's noise does not.
        """
        inner = _over_mean(self._compressed_power(dispersion, self._in_band)) - 1
        outer = _over_mean(self._compressed_power(dispersion, np.abs(self._frequencies) > frequency)) - 1
        return np.asarray(np.mean(inner * outer, axis=1) / (inner.std(axis=1) * outer.std(axis=1) + 1e-30), float)

    @cached_property
    def spectrum(self) -> Floats:
        """The mean power in equal parts of the sample rate, from −1/2 to 1/2."""
        power = scipy.fft.fftshift(np.mean(np.abs(self._spectra) ** 2, axis=0))
        starts = np.unique(np.arange(_BINS) * len(power) // _BINS)
        return np.asarray(np.add.reduceat(power, starts) / np.diff(starts, append=len(power)), float)

    def edges(self, level: float = _EDGE) -> Floats | None:
        """Return the lowest and the highest frequency [2] at which the spectrum has this share of the band's level.

        Return None if no band stands out.
        """
        padded = np.pad(self.spectrum, 1, "edge")
        levels = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0)  # without what is left of any tone
        lowest = levels.min()
        top = np.median(levels[levels >= _EDGE * (lowest + levels.max())])
        if top < _LEAST_CONTRAST * lowest:
            return None
        inside = np.flatnonzero(levels > max(lowest + level * (top - lowest), _RIPPLE * lowest))
        return np.asarray(np.array([inside[0], inside[-1] + 1]) / len(levels) - 0.5)


def _over_mean(power: Floats) -> Floats:
    return np.asarray(power / (power.mean(axis=1, keepdims=True) + 1e-30))
