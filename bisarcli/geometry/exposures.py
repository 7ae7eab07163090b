"""The spans of slow time for which points are lit."""

from dataclasses import dataclass

import numpy as np

from bisarcli.runtime.arrays import Floats


@dataclass(frozen=True)
class Exposures:
    """Each point's beam centre time, and the length of its exposure."""

    centres_s: Floats
    lengths_s: Floats

    @classmethod
    def between(cls, starts_s: Floats, ends_s: Floats) -> "Exposures":
        return cls(np.asarray((starts_s + ends_s) / 2), np.asarray(np.maximum(ends_s - starts_s, 1e-9)))

    @property
    def starts_s(self) -> Floats:
        return self.centres_s - self.lengths_s / 2

    @property
    def ends_s(self) -> Floats:
        return self.centres_s + self.lengths_s / 2

    def times_s(self, shares: Floats) -> Floats:
        """[..., share]: the times at shares of each exposure, from −0.5 at its start to 0.5 at its end."""
        return np.asarray(self.centres_s[..., None] + self.lengths_s[..., None] * shares)

    def no_longer_than(self, first_s: float, last_s: float) -> "Exposures":
        """Those that outlast a recording lose their overhang, so that a window still spans what was recorded."""
        starts_s = self.starts_s
        ends_s = self.ends_s
        length_s = last_s - first_s
        return Exposures.between(
            np.maximum(starts_s, np.minimum(first_s, ends_s - length_s)),
            np.minimum(ends_s, np.maximum(last_s, starts_s + length_s)),
        )
