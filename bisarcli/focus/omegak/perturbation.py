"""A cubic range over slow time, which stops a region's FM rate from drifting along the track as an orbit's does.

It is the perturbation of Wong, Cumming and Neo, "Focusing Bistatic SAR Data Using the Nonlinear Chirp Scaling
Algorithm" (2008), with one coefficient for the whole region. Level, straight tracks need none.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bisarcli.focus.regions.errors import PHASE_WEIGHT
from bisarcli.focus.regions.histories import MIDDLE_GATE, Histories
from bisarcli.runtime.arrays import Floats

_NEGLIGIBLE = 0.1  # of the budget, which is 1 % of its energy


class Perturbation(NamedTuple):
    """The range ``cubic_mps3`` · (t − ``middle_s``)³, which is added to every echo. By default it is zero."""

    middle_s: float = 0.0
    cubic_mps3: float = 0.0

    @classmethod
    def levelling(cls, histories: Histories, budget: float) -> "Perturbation":
        """Return the perturbation that gives the middle gate's pixels one FM rate, if their own would blur them."""
        if not histories.stripmap:  # all share one exposure, so it would change them all alike
            return cls()
        centres_s = histories.centres_s[MIDDLE_GATE]
        middle_s = float(centres_s.mean())
        offsets_s = centres_s - middle_s
        rates_mps = histories.rates_mps[MIDDLE_GATE]
        accelerations_mps2 = (rates_mps[:, -1] - rates_mps[:, 0]) / histories.length_s
        drift_mps3 = float(accelerations_mps2 @ offsets_s / (offsets_s @ offsets_s))
        # The rms of a·η²/2 about its mean, over an exposure T, is a·T²/√720.
        blur_m = abs(drift_mps3) * offsets_s[-1] * histories.length_s**2 / np.sqrt(720)
        blurs = PHASE_WEIGHT * 2 * np.pi * blur_m / histories.wavelength_m > _NEGLIGIBLE * budget
        return cls(middle_s, -drift_mps3 / 6) if blurs else cls()

    def range_m(self, times_s: Floats) -> Floats:
        """Return what is added to every echo's bistatic range at these slow times."""
        offsets_s = times_s - self.middle_s
        return self.cubic_mps3 * offsets_s**2 * offsets_s

    def applied(self, histories: Histories) -> Histories:
        """Return the histories with this perturbation added."""
        ranges_m = histories.ranges_m + self.range_m(histories.times_s)
        rates_mps = histories.rates_mps + 3 * self.cubic_mps3 * (histories.times_s - self.middle_s) ** 2
        return replace(histories, ranges_m=ranges_m, rates_mps=rates_mps)
