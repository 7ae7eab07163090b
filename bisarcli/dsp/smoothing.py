"""Smoothing a noisy series with gaps, only as much as the series itself calls for.

The smoother is that of Whittaker, "On a New Method of Graduation" (1923), in the form that Eilers gives it in
"A Perfect Smoother" (2003).
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import solveh_banded

from bisarcli.runtime.arrays import Floats, Mask

_STIFFEST = 1e11  # the banded system's condition number is 16 times this, which leaves four of float64's digits


@dataclass(frozen=True)
class Line:
    """A straight line, with the standard error that independent noise gives its slope."""

    intercept: float
    slope: float
    slope_error: float

    @classmethod
    def fit(cls, x: Floats, y: Floats) -> "Line":
        """Return the least-squares line through the points (``x``, ``y``), which are both [point]."""
        offsets = x - x.mean()
        slope = float(offsets @ (y - y.mean()) / (offsets @ offsets))
        variance = np.sum((y - y.mean() - slope * offsets) ** 2) / max(len(x) - 2, 1)
        return cls(float(y.mean() - slope * x.mean()), slope, float(np.sqrt(variance / (offsets @ offsets))))

    def __call__(self, x: Floats) -> Floats:
        """Return the line's value at each ``x``."""
        return self.intercept + self.slope * x


def smoothed(values: Floats, known: Mask) -> tuple[Floats, float]:
    """Return a curve through the ``known`` ones of evenly spaced ``values``, and its rms error by cross-validation.

    It is Whittaker's smoother, with the stiffness that best predicts every fourth value from the others. Unless bending
    clearly predicts better, it is a straight line. Gaps are bridged by the curve of least bending, and the ends run
    straight on.
    """
    steps = np.arange(len(values), dtype=float)
    line = Line.fit(steps[known], values[known])(steps)
    rest = np.where(known, values - line, 0)
    held_out = known & (np.cumsum(known) % 4 == 2)
    best_error = float(np.mean(rest[held_out] ** 2)) if held_out.any() else 0.0
    if known.sum() < 16:  # under four held-out values cannot choose a stiffness
        return line, best_error**0.5

    # A softer curve must predict better by more than chance, which counts for less the more values are held out.
    margin = 1 - 2 / held_out.sum() ** 0.75
    best_stiffness = None
    # A stiffness s smooths over about s^¼ values, so these run from a third of the series down to a single value.
    for stiffness in np.geomspace(min(_STIFFEST, len(values) ** 4 / 100), 0.1, 24):
        curve = _whittaker(rest, known & ~held_out, stiffness)
        error = float(np.mean((curve - rest)[held_out] ** 2))
        if error < best_error * margin:
            best_error = error
            best_stiffness = stiffness
    if best_stiffness is None:
        return line, best_error**0.5
    return line + _whittaker(rest, known, best_stiffness), best_error**0.5


def _whittaker(values: Floats, known: Mask, stiffness: float) -> Floats:
    """Return the curve that minimises the squared misfit plus ``stiffness`` times its squared second differences."""
    inner = np.ones(len(values) - 2)
    bands = np.zeros((3, len(values)))
    bands[0, 2:] = inner
    bands[1, 1:] = np.convolve(inner, [-2, -2])
    bands[2] = np.convolve(inner, [1, 4, 1])
    bands *= stiffness
    bands[2] += known + 1e-13 * stiffness  # the small term keeps the system positive across long gaps
    return np.asarray(solveh_banded(bands, known * values))


def unwrapped(phases: Floats, known: Mask) -> Floats:
    """Return evenly spaced ``phases`` in radians, unwrapped where they are ``known`` and zero elsewhere.

    Across a gap of over four steps, the whole turns are those that the slopes on its two sides predict.
    """
    steps = np.flatnonzero(known)
    values = np.unwrap(phases[steps])
    edges = [0, *np.flatnonzero(np.diff(steps) > 4) + 1, len(steps)]
    for (start, gap), (_, stop) in pairwise(pairwise(edges)):
        width = steps[gap] - steps[gap - 1]
        reach = max(16, width // 2)
        sides = [slice(max(start, gap - reach), gap), slice(gap, min(stop, gap + reach))]
        sides = [side for side in sides if side.stop - side.start > 3]
        if sides:
            slopes = [Line.fit(steps[side].astype(float), values[side]).slope for side in sides]
            weights = [(side.stop - side.start) ** 3.0 for side in sides]  # a slope's variance goes as 1 / length³
            miss = values[gap] - values[gap - 1] - np.average(slopes, weights=weights) * width
            values[gap:] -= 2 * np.pi * np.rint(miss / (2 * np.pi))
    result = np.zeros(len(phases))
    result[steps] = values
    return result
