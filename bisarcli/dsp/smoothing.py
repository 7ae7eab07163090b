"""Smoothing a noisy series with gaps, only as much as the series itself calls for.

The smoother is that of Whittaker, "On a New Method of Graduation" (1923), in the form that Eilers gives it in
"A Perfect Smoother" (2003).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from bisarcli.runtime.arrays import Floats, Mask

_STIFFEST = 1e11  # beyond this the banded system is no longer well conditioned


@dataclass(frozen=True)
class Line:
    """A least-squares straight line, with the standard error of its slope for independent noise."""

    intercept: float
    slope: float
    slope_error: float

    @classmethod
    def fit(cls, x: Floats, y: Floats) -> "Line":
        offsets = x - x.mean()
        slope = float(offsets @ (y - y.mean()) / (offsets @ offsets))
        scatter = np.sum((y - y.mean() - slope * offsets) ** 2) / max(len(x) - 2, 1)
        return cls(float(y.mean() - slope * x.mean()), slope, float(np.sqrt(scatter / (offsets @ offsets))))

    def __call__(self, x: Floats) -> Floats:
        return self.intercept + self.slope * x


def smoothed(values: Floats, known: Mask) -> tuple[Floats, float]:
    """A curve through the known values, and the rms with which it predicts values that it was not shown.

    It is Whittaker's smoother, whose stiffness cross-validation chooses. Unless bending clearly predicts better,
    it is a straight line. Gaps are bridged by the curve of least bending, and the ends run straight on.
    """
    steps = np.arange(len(values), dtype=float)
    line = Line.fit(steps[known], values[known])(steps)
    rest = np.where(known, values - line, 0)
    hidden = known & (np.cumsum(known) % 4 == 2)
    best_error = float(np.mean(rest[hidden] ** 2)) if hidden.any() else 0.0
    best = None
    margin = 1 - 2 / max(hidden.sum(), 2) ** 0.75
    for stiffness in np.geomspace(min(_STIFFEST, len(values) ** 4 / 100), 0.1, 24) if known.sum() >= 16 else ():
        error = float(np.mean((_whittaker(rest, known & ~hidden, stiffness) - rest)[hidden] ** 2))
        if error < best_error * margin:
            best_error = error
            best = stiffness
    return line if best is None else line + _whittaker(rest, known, best), best_error**0.5


def _whittaker(values: Floats, known: Mask, stiffness: float) -> Floats:
    """Minimise the squared misfit plus ``stiffness`` times the squared second differences."""
    inner = np.ones(len(values) - 2)
    bands = np.zeros((3, len(values)))
    bands[0, 2:] = inner
    bands[1, 1:] = np.convolve(inner, [-2, -2])
    bands[2] = np.convolve(inner, [1, 4, 1])
    bands *= stiffness
    bands[2] += known + 1e-13 * stiffness
    return np.asarray(solveh_banded(bands, known * values))


def unwrapped(phases: Floats, known: Mask) -> Floats:
    """Unwrap along each run of known phases, and across each gap by the slopes on its two sides."""
    steps = np.flatnonzero(known)
    values = np.unwrap(phases[steps])
    gaps = np.flatnonzero(np.diff(steps) > 4) + 1
    for previous, gap, following in zip([0, *gaps], gaps, [*gaps[1:], len(steps)], strict=False):
        width = steps[gap] - steps[gap - 1]
        reach = max(16, width // 2)
        sides = [
            side
            for side in (slice(max(previous, gap - reach), gap), slice(gap, min(following, gap + reach)))
            if side.stop - side.start > 3
        ]
        if sides:
            slopes = [Line.fit(steps[side].astype(float), values[side]).slope for side in sides]
            slope = np.average(slopes, weights=[(side.stop - side.start) ** 3.0 for side in sides])
            values[gap:] -= 2 * np.pi * np.rint((values[gap] - values[gap - 1] - slope * width) / (2 * np.pi))
    result = np.zeros(len(phases))
    result[steps] = values
    return result
