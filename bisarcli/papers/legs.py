"""The geometry that all three papers start from: two straight tracks, seen from a target at its beam centre time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.runtime.arrays import Floats

Values = Floats | float  # for one target, or one for each range gate


@dataclass(frozen=True)
class Leg:
    """One platform's speed, its squint (positive ahead) and its slant range, at η = 0."""

    V: Values
    theta_sq: Values
    R_cen: Values

    @classmethod
    def effective(cls, R_cen: Values, rate: Values, acceleration: Values) -> "Leg":
        """Return the straight track that gives this slant range, rate and acceleration at η = 0, as for an orbit."""
        across = np.sqrt(np.maximum(R_cen * acceleration, 0))
        return cls(np.hypot(rate, across), np.arctan2(-rate, across), R_cen)

    @cached_property
    def V_sin(self) -> Floats:
        """V sin θ_sq, the speed towards the target."""
        return np.asarray(self.V * np.sin(self.theta_sq))

    @cached_property
    def V2_cos2(self) -> Floats:
        """V² cos² θ_sq."""
        return np.asarray((self.V * np.cos(self.theta_sq)) ** 2)

    def slant_range(self, eta: Values) -> Floats:
        """Return the slant range in metres at η: each root of Wong's eq. 3, and the omega-K paper's eq. 1."""
        return np.asarray(np.sqrt((self.V * eta) ** 2 + self.R_cen**2 - 2 * self.V_sin * eta * self.R_cen))

    @cached_property
    def cubic(self) -> Floats:
        """The slant range's Taylor coefficient of η³ (the omega-K paper's eqs. 5 to 7)."""
        return np.asarray(self.V_sin * self.V2_cos2 / (2 * self.R_cen**2))

    @cached_property
    def quartic(self) -> Floats:
        """The slant range's Taylor coefficient of η⁴ (the omega-K paper's eqs. 5 to 7)."""
        return np.asarray(self.V2_cos2 * (5 * self.V_sin**2 - self.V**2) / (8 * self.R_cen**3))


@dataclass(frozen=True)
class Target:
    """A target's legs to the transmitter and the receiver. ``bend`` is what curved tracks add to k₂, k₃ and k₄."""

    T: Leg
    R: Leg
    bend: tuple[Values, Values, Values] = (0.0, 0.0, 0.0)

    @cached_property
    def legs(self) -> tuple[Leg, Leg]:
        """The transmitter's leg, and then the receiver's."""
        return self.T, self.R

    @cached_property
    def R_cen(self) -> Floats:
        """The bistatic range at η = 0."""
        return np.asarray(self.T.R_cen + self.R.R_cen)
