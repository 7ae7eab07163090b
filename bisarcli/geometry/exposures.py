"""The spans of slow time for which points are lit."""

from dataclasses import dataclass

import numpy as np

from bisarcli.runtime.arrays import Floats


@dataclass(frozen=True)
class Exposures:
    """The beam centre times [...] of some points, and the lengths [...] of their exposures, in seconds."""

    centres_s: Floats
    lengths_s: Floats

    @classmethod
    def between(cls, starts_s: Floats, ends_s: Floats) -> "Exposures":
        """Return the exposures from ``starts_s`` [...] to ``ends_s`` [...]. Each lasts at least a nanosecond."""
        return cls(np.asarray((starts_s + ends_s) / 2), np.asarray(np.maximum(ends_s - starts_s, 1e-9)))

    @property
    def starts_s(self) -> Floats:
        """The slow times [...] at which the exposures begin."""
        return self.centres_s - self.lengths_s / 2

    @property
    def ends_s(self) -> Floats:
        """The slow times [...] at which the exposures end."""
        return self.centres_s + self.lengths_s / 2

    def times_s(self, shares: Floats) -> Floats:
        """Return the slow times [..., share] at shares of each exposure, from −0.5 at its start to 0.5 at its end."""
        return np.asarray(self.centres_s[..., None] + self.lengths_s[..., None] * shares)

    def no_longer_than(self, first_s: float, last_s: float) -> "Exposures":
        """Return the exposures, shortened where needed to the length of a recording from ``first_s`` to ``last_s``.

        What is cut off lies outside the recording, so that an azimuth window still spans what was recorded.
        """
        starts_s = self.starts_s
        ends_s = self.ends_s
        length_s = last_s - first_s
        return Exposures.between(
            np.maximum(starts_s, np.minimum(first_s, ends_s - length_s)),
            np.minimum(ends_s, np.maximum(last_s, starts_s + length_s)),
        )
