"""Choosing the multiple of the PRF that the coarse measures favour."""

from dataclasses import dataclass

import numpy as np

from bisarcli.correct.doppler.baseband.centring import centred, moved
from bisarcli.correct.doppler.baseband.fit import Baseband
from bisarcli.correct.doppler.measured import DIFFERENT, Measured
from bisarcli.correct.doppler.multiple import thresholds
from bisarcli.correct.doppler.multiple.range_walk import Walk, range_walk
from bisarcli.correct.doppler.multiple.wavelength_diversity import wavelength_diversity


@dataclass(frozen=True)
class CoarseMeasures:
    """The unambiguous measures of the centroid, less that of the pointing which they were made against, in hertz."""

    prf_hz: float
    walk: Walk | None
    diversity: Measured | None

    @property
    def walk_error(self) -> Measured | None:
        """The range walk's measure, if it has one."""
        return self.walk.error if self.walk else None

    @property
    def error(self) -> Measured | None:
        """Both measures together. Where they differ, the walk is trusted: no property of the antenna can bias it."""
        walk = self.walk_error
        diversity = self.diversity
        if walk is None or diversity is None:
            return walk or diversity
        if abs(walk.value - diversity.value) > DIFFERENT * np.hypot(walk.uncertainty, diversity.uncertainty):
            return walk
        weights = np.array([walk.uncertainty, diversity.uncertainty]) ** -2.0
        return Measured(float(np.average([walk.value, diversity.value], weights=weights)), float(weights.sum() ** -0.5))

    @property
    def confirms(self) -> bool:
        """Whether that pointing's multiple of the PRF is right beyond doubt."""
        error = self.error
        if error is None:
            return False
        distance = abs(error.value) / self.prf_hz
        spread = error.uncertainty / self.prf_hz
        log_odds = (1 - 2 * distance) / (2 * spread**2)  # of a normal error of d PRFs against one of 1 − d
        return bool(distance < thresholds.FARTHEST_PRFS and log_odds > thresholds.DECISIVE)

    @property
    def refutes(self) -> bool:
        """Whether that pointing's multiple of the PRF is wrong beyond doubt."""
        error = self.error
        if error is None:
            return False
        return abs(error.value) > max(thresholds.FARTHEST_PRFS * self.prf_hz, DIFFERENT * error.uncertainty)


def resolve_multiple(nearest: Baseband, look_pairs: int) -> tuple[Baseband, CoarseMeasures]:
    """Return the centred fit at the multiple that the coarse measures favour, and those measures against it.

    ``nearest`` is centred at the multiple nearest to the description. It is kept if no other survives the measures.
    """
    at_nearest = _measure(nearest, look_pairs)
    fit = nearest
    coarse = at_nearest
    for _ in range(thresholds.MOST_MOVES):
        if coarse.error is None or not coarse.refutes:
            break
        tried = centred(moved(fit, coarse.error.value))
        if not abs(tried.predicted_hz - fit.predicted_hz) > fit.prf_hz / 2:  # it came back to the same multiple
            break
        fit = tried
        coarse = _measure(tried, look_pairs)
    if coarse.refutes or not fit.detected:
        return nearest, at_nearest
    return fit, coarse


def _measure(fit: Baseband, look_pairs: int) -> CoarseMeasures:
    return CoarseMeasures(fit.prf_hz, range_walk(fit, look_pairs), wavelength_diversity(fit))
