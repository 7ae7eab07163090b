"""One model's fit to the steps of the points' bistatic ranges, by iteratively reweighted least squares."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import spsolve

from bisarcli.correct.autofocus.chips import Chips
from bisarcli.correct.autofocus.fit import thresholds
from bisarcli.correct.autofocus.fit.models import ArmError, Correction, ErrorModel, TrackError
from bisarcli.correct.autofocus.scatterers import variance_beyond_slope
from bisarcli.runtime.arrays import Floats, Integers


@dataclass(frozen=True)
class RangeSteps:
    """The measurements: how each point's error of bistatic range changes from one edge to the next."""

    steps_m: Floats  # [point, step]
    strengths: Floats  # [point, step], from zero to one
    weights: Floats  # [point]: one over the variance of its phase, in 1/rad²


@dataclass(frozen=True)
class Solution:
    """A fitted correction, and how well it explains the measurements."""

    correction: Correction
    misfit: float  # a robust mean square, in rad²
    robust_weights: Floats  # [point]: each one's weight, lowered if it does not fit


@dataclass(frozen=True)
class LeastSquares:
    """The steps of bistatic range, as those of an error plus those of each point's own misplacement.

    The unknowns are the model's coefficients, then each point's offset in range cells, and then that in azimuth cells.
    """

    model: ErrorModel
    radian_m: float  # the bistatic range of one radian
    matrix: sparse.csr_array  # [point and step, unknown]
    model_prior: sparse.csr_array
    image_shift: Floats | None  # [(range, azimuth), unknown]: how far each moves the image, if that is held at zero

    @classmethod
    def of(cls, chips: Chips, model: ErrorModel, edges: Integers) -> "LeastSquares":
        """Set up the equations of a model, for steps between the segments whose numbers are ``edges``."""
        design = model.design_matrix(chips)
        rows = np.arange(len(chips))[:, None] * chips.segments + edges
        model_steps = design[rows[:, 1:].ravel()] - design[rows[:, :-1].ravel()]

        one_cell_farther_m = chips.moved_m(np.tile([1.0, 0.0], (len(chips), 1)))
        range_steps_m = np.diff(chips.extra_ranges_m(one_cell_farther_m)[:, edges])
        azimuth_steps_m = np.tile(np.diff(chips.positions[edges]) * chips.wavelength_m, (len(chips), 1))
        range_columns = sparse.block_diag(list(range_steps_m[..., None]))
        azimuth_columns = sparse.block_diag(list(azimuth_steps_m[..., None]))
        matrix = sparse.csr_array(sparse.hstack([model_steps, range_columns, azimuth_columns]))

        image_shift = None
        if not isinstance(model, ArmError) and not model.splines.strip:
            mean_and_slope = np.tile([np.ones(chips.segments), chips.positions], len(chips))
            image_shift = np.hstack([mean_and_slope @ design, np.zeros((2, 2 * len(chips)))])
        return cls(model, chips.wavelength_m / (2 * np.pi), matrix, model.prior(), image_shift)

    def solve(self, measured: RangeSteps, robust_weights: Floats) -> Solution:
        """Fit the model from the ``robust_weights`` [point], and lower the weight of each point that does not fit."""
        weights = measured.weights
        prior = self._prior(measured, robust_weights)
        # So that a few heavy points do not set the usual misfit, none counts for more than the median of the weight.
        capped_weights = np.minimum(weights, np.quantile(weights, 0.5, weights=weights, method="inverted_cdf"))
        for _ in range(thresholds.REWEIGHTINGS):
            weighted = self.matrix.T @ sparse.diags_array((measured.strengths * robust_weights[:, None]).ravel())
            normal = sparse.csc_array(weighted @ self.matrix + prior)
            unknowns = self._solve_normal(normal, weighted @ measured.steps_m.ravel())
            residuals_m = measured.steps_m - (self.matrix @ unknowns).reshape(measured.steps_m.shape)
            misfits = variance_beyond_slope(residuals_m * measured.strengths) / self.radian_m**2
            usual = np.quantile(misfits, thresholds.STILL_SHARE, weights=capped_weights, method="inverted_cdf")
            excess = np.maximum(misfits - thresholds.OUTLIER_MISFIT * usual, 0)
            robust_weights = weights / (1 + weights * excess)  # the excess adds to the point's variance
        misfit = np.average(np.minimum(misfits, thresholds.LARGEST_MISFIT * usual), weights=weights)
        coefficients = unknowns[: self.model_prior.shape[0]]
        return Solution(Correction(self.model, coefficients), float(misfit), robust_weights)

    def _prior(self, measured: RangeSteps, robust_weights: Floats) -> sparse.csr_array:
        """Return the prior's quadratic form [unknown, unknown], for an error of about the size that the points show."""
        points, steps = measured.steps_m.shape
        shown = np.average(variance_beyond_slope(measured.steps_m) / self.radian_m**2, weights=robust_weights)
        variance = thresholds.PRIOR_MARGIN * shown + thresholds.LEAST_VARIANCE
        if isinstance(self.model, TrackError):
            variance += (self.model.corrected_m / self.radian_m) ** 2
        range_weight = thresholds.ROUGHNESS / steps * self.radian_m**2 / thresholds.RANGE_SIGMA_CELLS**2
        azimuth_weight = thresholds.AZIMUTH_WEIGHT * self.radian_m**2
        offsets_prior = sparse.diags_array(np.repeat([range_weight, azimuth_weight], points))
        return sparse.csr_array(sparse.block_diag([self.model_prior / variance, offsets_prior]))

    def _solve_normal(self, normal: sparse.csc_array, right_side: Floats) -> Floats:
        """Solve the normal equations, with Lagrange multipliers that keep the image where it is.

        Under a large error the prior is weak, and the fit would move the whole image for a slightly lower misfit.
        """
        if self.image_shift is None:
            return np.asarray(spsolve(normal, right_side))
        solved = spsolve(normal, np.column_stack([right_side, self.image_shift.T]))
        unconstrained = solved[:, :1]
        responses = solved[:, 1:]
        multipliers = np.linalg.solve(self.image_shift @ responses, self.image_shift @ unconstrained)
        return np.asarray(unconstrained - responses @ multipliers).ravel()
