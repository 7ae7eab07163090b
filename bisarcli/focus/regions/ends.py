"""The two ends of a stripmap exposure: where a region's filter puts them, and what that costs.

A filter ends at two Doppler frequencies, but each pixel's exposure ends at its own. Where they differ by more than the
budget allows, the filter fades out instead, and `focus.regions.end_pulses` adds what each pixel then lacks or has too
much of. Energies are as in `focus.regions.errors`.
"""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.dsp.windows import Window
from bisarcli.focus.regions.errors import edge_energy
from bisarcli.focus.regions.histories import EXPOSURE_SHARES, PIXELS, Histories
from bisarcli.prepare.requirements import pulse_interval_s
from bisarcli.runtime.arrays import Floats

SIDES = np.array([-1.0, 1.0])  # the start and the end
_LEAST_FADE_CELLS = 2.5  # resolution cells
_MOST_STEPS = 24  # pulses or rows, whichever are longer; beyond this a further region costs less than mending
_DISPERSION = 0.45  # the energy in the Fresnel ripples of two sharp ends, as a share of their width
_BLUR = 3 / (2 * np.pi**2)  # from the mean square of two smoothsteps' second derivative


@dataclass(frozen=True)
class Ends:
    """How a region's filter ends, against its nodes' exposures. Arrays are [pixel, end]."""

    histories: Histories
    shifts_s: Floats  # how much later the filter ends than the pixel's exposure
    stretches: Floats  # seconds of the filter's own time to one of the pixel's
    fade_s: float = 0.0  # of the filter's time; zero if it ends sharply

    @classmethod
    def of(cls, histories: Histories, filter_s: Floats) -> "Ends":
        """Return the sharp ends of a filter that is as long as the middle pixel's exposure.

        ``filter_s`` [pixel, time] is where each moment of an exposure meets the filter, from the filter's middle.
        """
        outer = [0, -1]
        inner = [1, -2]
        times_s = histories.times_s
        stretches = (filter_s[:, outer] - filter_s[:, inner]) / (times_s[:, outer] - times_s[:, inner])
        return cls(histories, (SIDES * histories.length_s / 2 - filter_s[:, outer]) / stretches, stretches)

    @classmethod
    def sharp(cls, histories: Histories, interval_s: float, shifts_s: Floats) -> "Ends":
        """Return the ends of a filter that stops within a pulse interval, ``shifts_s`` [pixel] after each exposure."""
        ones = np.ones((PIXELS, 2))
        return cls(histories, shifts_s[:, None] * ones, ones, interval_s)

    def faded(self, budget: float) -> "Ends":
        """Return these ends with a fade so slow that the pixels' FM rates blur it by only a third of the budget."""
        least_s = min(_LEAST_FADE_CELLS / self._bands_hz.min(), self.histories.length_s / 2)
        needed_s = np.cbrt(self._blur_s3.max() / (budget / 3) ** 2)
        return replace(self, fade_s=float(max(least_s, min(needed_s, self._most_s))))

    @property
    def overhangs_s(self) -> Floats:
        """How much later each pixel's exposure ends than one of the middle pixel's length would."""
        return np.outer(self.histories.lengths_s - self.histories.length_s, SIDES / 2)

    @property
    def reach_s(self) -> float:
        """How far from an exposure's end the pulses may lie that mend it."""
        return float(min(self._spans_s.max(), self._most_s) + self.fade_s / self.stretches.min() / 2)

    def misplacement(self, own_ends_s: Floats) -> float:
        """Return the share of a clutter image's amplitude that is wrong if these ends are not mended.

        The true exposures end ``own_ends_s`` [row, end] later than the histories do.
        """
        length_s = self.histories.length_s
        energies = edge_energy(self.shifts_s - own_ends_s[:, None], length_s, self._bands_hz * length_s)
        return float(np.sqrt(energies.sum(axis=2).mean()))

    def energy(self, window: Window) -> Floats:
        """Return the energy [pixel] that is wrong on clutter under this azimuth window, once a fade has been mended."""
        length_s = self.histories.length_s
        weights = window(EXPOSURE_SHARES)

        # Between the ends, the window lies a little off each pixel's exposure.
        shifts_s = self.shifts_s @ np.array([0.5 - EXPOSURE_SHARES, 0.5 + EXPOSURE_SHARES])
        moved = window(np.clip(EXPOSURE_SHARES - shifts_s / length_s, -0.5, 0.5))
        within = np.mean((moved - weights) ** 2, axis=1)

        unmended_s = np.maximum(self._spans_s - self._most_s, 0) if self.fade_s else self.shifts_s
        at_ends = edge_energy(unmended_s, length_s, self._bands_hz * length_s).sum(axis=1)
        if self.fade_s:
            at_ends += self._blur_s3 / self.fade_s**3
        elif self.histories.lengths_differ:  # an antenna's ends lie where the filter's do, but are still dispersed
            dispersed_s = np.sqrt(np.abs(self.stretches - 1) * length_s / self._bands_hz)
            at_ends = np.maximum(at_ends, _DISPERSION * dispersed_s.mean(axis=1) / length_s)
        return np.asarray((within + weights[0] ** 2 * at_ends) / np.mean(weights**2))

    @property
    def _spans_s(self) -> Floats:
        """How far the pulses that mend an end reach from the middle pixel's."""
        return np.maximum(np.abs(self.overhangs_s), np.abs(self.overhangs_s + self.shifts_s))

    @property
    def _bands_hz(self) -> Floats:
        """The Doppler bandwidth [pixel, 1]."""
        return np.asarray(np.ptp(self.histories.rates_mps, axis=1, keepdims=True) / self.histories.wavelength_m)

    @property
    def _blur_s3(self) -> Floats:
        """A change of FM rate disperses a fade, by this energy [pixel] over the fade's length cubed."""
        dispersion_s2 = (self.stretches - 1) * self.histories.length_s / self._bands_hz
        return np.asarray(_BLUR * np.mean(dispersion_s2**2, axis=1) / self.histories.length_s)

    @property
    def _most_s(self) -> float:
        """The largest shift that is mended."""
        length_s = self.histories.length_s
        frame = self.histories.frame
        step_s = max(pulse_interval_s(frame.coordinates.acquisition), frame.time.step)
        return min(_MOST_STEPS * step_s + length_s / 100, length_s / 10)
