"""Whether a correction is real: it must sharpen points that had no part in finding it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bisarcli.correct.autofocus.errors import Correction, Splines
from bisarcli.correct.autofocus.fitting import AnyError, fit, gains_db
from bisarcli.correct.autofocus.selection import Points
from bisarcli.runtime.arrays import Floats

WORTHWHILE_DB = 0.1
_FOLDS = 4
_AS_WELL_DB = 0.3
_CHANCE_DB = 1.5  # for each radian of the points' joint phase noise
_HARM_DB = 5.0  # for each radian of a point's phase noise
_MOST_HARMED = 0.5  # of the weight of those that gained
_MOST_SAY_DB = 3.0  # so that one point's great gain does not hide many small losses


@dataclass(frozen=True)
class Verdict:
    gains_db: Floats
    weights: Floats

    @property
    def mean_db(self) -> float:
        return float(np.average(np.clip(self.gains_db, -_MOST_SAY_DB, _MOST_SAY_DB), weights=self.weights))

    def over(self, other: "Verdict") -> float:
        return float(np.average(self.gains_db - other.gains_db, weights=self.weights))

    @property
    def sharper(self) -> bool:
        # A noisy point was chosen where it happened to peak, so any change lowers it a little.
        harmed = self.weights @ (self.gains_db < -_HARM_DB / np.sqrt(self.weights))
        gained = self.weights @ (self.gains_db > WORTHWHILE_DB)
        by_chance_db = _CHANCE_DB / np.sqrt(self.weights.sum())
        return bool(self.mean_db > WORTHWHILE_DB + by_chance_db and harmed < _MOST_HARMED * gained)


@dataclass(frozen=True)
class Trial:
    correction: Correction
    own: Verdict  # of the points that it was fitted to
    witnessed: Verdict


def trial(points: Points, errors: list[AnyError], splines: Splines, rival: Trial | None = None) -> Trial | None:
    """The fit, if witnesses confirm it. Against a ``rival`` every point starts with its full say, and the fit must gain
    more and predict as well."""
    correction = fit(points, errors, splines, wary=rival is None)
    own = Verdict(gains_db(points, correction), points.weights)
    if not own.sharper or (rival and own.over(rival.own) < WORTHWHILE_DB):
        return None
    # A scene of one scatterer has no witness, and nothing else that a correction could harm.
    again = partial(fit, errors=[correction.error], splines=splines, wary=rival is None)
    witnessed = own if len(points) == 1 else cross_validate(points, again)
    if not witnessed.sharper or (rival and witnessed.over(rival.witnessed) < -_AS_WELL_DB):
        return None
    return Trial(correction, own, witnessed)


def cross_validate(points: Points, estimate: Callable[[Points], Correction]) -> Verdict:
    """Each point's gain from the correction that the other folds find. The best points go to different folds."""
    folds = np.argsort(np.argsort(-points.weights)) % _FOLDS
    gains = np.zeros(len(points))
    for fold in np.unique(folds):
        gains[folds == fold] = gains_db(points[folds == fold], estimate(points[folds != fold]))
    return Verdict(gains, points.weights)
