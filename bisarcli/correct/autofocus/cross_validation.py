"""Step 5: keep a fit only if it sharpens points that had no part in finding it."""

from dataclasses import dataclass

import numpy as np

from bisarcli.correct.autofocus.fit.gains import gains_db
from bisarcli.correct.autofocus.fit.iteration import fit
from bisarcli.correct.autofocus.fit.models import Correction, ErrorModel, Splines
from bisarcli.correct.autofocus.fit.thresholds import WORTHWHILE_DB
from bisarcli.correct.autofocus.points import Points
from bisarcli.runtime.arrays import Floats

# Each fold costs one more fit. With four, each fit keeps three quarters of the points.
_FOLDS = 4
# The mean gain that chance may give, for each radian of the points' joint phase noise. Needed by
# test_which_gains_are_significant.
_CHANCE_DB = 1.5
# A noisy point was chosen where it happened to peak, so any change lowers it a little. It is harmed only if it loses
# this much for each radian of its phase noise. Needed by test_which_gains_are_significant.
_HARM_DB = 5.0
# The harmed points must have less than this share of the weight of those that gain. Needed by
# test_which_gains_are_significant.
_MOST_HARMED = 0.5
# No gain or loss counts for more than this, so that one point's great gain does not hide many small losses. Needed by
# test_which_gains_are_significant.
_LARGEST_DB = 3.0
# A freer fit may sharpen the points left out by this much less than a simpler one does, and still replace it. Needed by
# test_a_freer_fit_must_predict_about_as_well_as_its_rival.
_AS_WELL_DB = 0.3


@dataclass(frozen=True)
class Gains:
    """Some points' gains of sharpness from one correction."""

    each_db: Floats  # [point]
    weights: Floats  # [point], in 1/rad²

    @property
    def mean_db(self) -> float:
        """The weighted mean of the gains, with each one limited."""
        return float(np.average(np.clip(self.each_db, -_LARGEST_DB, _LARGEST_DB), weights=self.weights))

    @property
    def significant(self) -> bool:
        """Whether the points gain more than chance would give, and few of them lose."""
        noise_rad = 1 / np.sqrt(self.weights)
        joint_noise_rad = 1 / np.sqrt(self.weights.sum())
        harmed = self.weights @ (self.each_db < -_HARM_DB * noise_rad)
        helped = self.weights @ (self.each_db > WORTHWHILE_DB)
        return bool(self.mean_db > WORTHWHILE_DB + _CHANCE_DB * joint_noise_rad and harmed < _MOST_HARMED * helped)

    def lead_db(self, other: "Gains") -> float:
        """Return the weighted mean of how much more the same points gain here than in ``other``."""
        return float(np.average(self.each_db - other.each_db, weights=self.weights))


@dataclass(frozen=True)
class ValidatedFit:
    """A correction that cross-validation has confirmed."""

    correction: Correction
    fitted: Gains  # of the points that it was fitted to
    held_out: Gains  # of each point, from a fit that left it out


def validated_fit(
    points: Points, models: list[ErrorModel], splines: Splines, rival: ValidatedFit | None = None
) -> ValidatedFit | None:
    """Fit the simplest of the ``models`` that will do, and return it if cross-validation confirms it.

    Against a ``rival`` no point is suspected of moving. The fit must then gain more than the rival does on the points
    that it was fitted to, and about as much on those that were left out.
    """
    suspect_movers = rival is None
    correction = fit(points, models, splines, suspect_movers)
    fitted = Gains(gains_db(points, correction), points.weights)
    if not fitted.significant or (rival and fitted.lead_db(rival.fitted) < WORTHWHILE_DB):
        return None
    # A scene of one scatterer has none to leave out, and nothing else that a correction could harm.
    held_out = fitted if len(points) == 1 else cross_validate(points, correction.model, splines, suspect_movers)
    if not held_out.significant or (rival and held_out.lead_db(rival.held_out) < -_AS_WELL_DB):
        return None
    return ValidatedFit(correction, fitted, held_out)


def cross_validate(points: Points, model: ErrorModel, splines: Splines, suspect_movers: bool) -> Gains:
    """Return each point's gain from a fit of the model to the other folds. The best points go to different folds."""
    ranks = np.argsort(np.argsort(-points.weights))
    folds = ranks % _FOLDS
    each_db = np.zeros(len(points))
    for fold in np.unique(folds):
        left_out = folds == fold
        correction = fit(points[~left_out], [model], splines, suspect_movers)
        each_db[left_out] = gains_db(points[left_out], correction)
    return Gains(each_db, points.weights)
