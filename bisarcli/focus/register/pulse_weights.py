"""How much the usable pulses weigh within any span of slow time, as a focuser weights and counts them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.dsp.windows import Window
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.divisor import DivisorFloor
from bisarcli.geometry.exposures import Exposures
from bisarcli.runtime.arrays import Floats, Mask

_WINDOW_PARTS = 16  # of an aperture, in each of which a window counts as level
_KNOTS_AN_APERTURE = 128  # between which the divisor of a sliding aperture is interpolated
_WINDOW_PLACES = np.linspace(-0.5, 0.5, 257)


@dataclass(frozen=True)
class PulseWeights:
    """The weights of a recording's pulses, of which ``pulse_ok`` [pulse] marks the usable, under an azimuth window."""

    acquisition: Acquisition
    pulse_ok: Mask
    window: Window

    def window_at(self, shares: Floats) -> Floats:
        """Return the window [...] at shares of an aperture from its middle. Beyond an end it keeps its value there."""
        if self.window.flat:
            return np.ones(shares.shape)
        return np.asarray(np.interp(shares, _WINDOW_PLACES, self._window_table))

    def count_before(self, times_s: Floats) -> Floats:
        """Return how many usable pulses precede slow times [...], where each is spread over its interval."""
        return np.asarray(np.interp(times_s, *self._counts))

    def between(self, apertures: Exposures, edges_s: Floats) -> Floats:
        """Return the weight [..., part] that apertures [...] give the pulses between slow times [..., edge]."""
        edges_s = np.clip(edges_s, apertures.starts_s[..., None], apertures.ends_s[..., None])
        from_centres_s = (edges_s[..., 1:] + edges_s[..., :-1]) / 2 - apertures.centres_s[..., None]
        windows = self.window_at(from_centres_s / apertures.lengths_s[..., None])
        return np.asarray(windows * np.diff(self.count_before(edges_s)))

    def divisors(self, apertures: Exposures) -> Floats:
        """Return what a focuser divides the sums over apertures [...] by, in weighted pulses."""
        parts = 1 if self.window.flat else _WINDOW_PARTS
        totals = self.between(apertures, apertures.times_s(np.linspace(-0.5, 0.5, parts + 1))).sum(axis=-1)
        return np.asarray(np.maximum(totals, self.least_divisors(apertures.lengths_s)))

    def sliding_divisors(self, centres_s: Floats, length_s: float) -> Floats:
        """Return the `divisors` of many apertures with these centres [...] and one length."""
        count = math.ceil(_KNOTS_AN_APERTURE * np.ptp(centres_s) / length_s) + 1
        knots_s = centres_s.ravel() if count > centres_s.size else np.linspace(centres_s.min(), centres_s.max(), count)
        knots_s = np.sort(knots_s)
        at_knots = self.divisors(Exposures(knots_s, np.full(len(knots_s), length_s)))
        return np.asarray(np.interp(centres_s, knots_s, at_knots))

    def least_divisors(self, lengths_s: Floats) -> Floats:
        """Return the least divisors [...] of apertures with these lengths, which are at least one pulse."""
        return np.maximum(self._floor.at(lengths_s), 1)

    @cached_property
    def _floor(self) -> DivisorFloor:
        return DivisorFloor.of(self.acquisition, self.pulse_ok, self.window)

    @cached_property
    def _window_table(self) -> Floats:
        return self.window(_WINDOW_PLACES)

    @cached_property
    def _counts(self) -> tuple[Floats, Floats]:
        times_s = np.pad(self.acquisition.timing.pulse_times_s, 1, "reflect", reflect_type="odd")
        return (times_s[1:] + times_s[:-1]) / 2, np.r_[0.0, np.cumsum(self.pulse_ok)]
