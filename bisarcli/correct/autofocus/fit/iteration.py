"""Measuring the points and fitting the simplest model that explains them, again and again until the fit settles."""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.correct.autofocus.chips import TINY
from bisarcli.correct.autofocus.fit import thresholds
from bisarcli.correct.autofocus.fit.gains import blurring_rms_m, corrected_delays, gains_db, mean_gain_db
from bisarcli.correct.autofocus.fit.least_squares import LeastSquares, RangeSteps, Solution
from bisarcli.correct.autofocus.fit.models import Correction, ErrorModel, PhaseError, Splines
from bisarcli.correct.autofocus.map_drift import Drifts, map_drift
from bisarcli.correct.autofocus.points import Points
from bisarcli.correct.autofocus.scatterers import Scatterers, measure, peak_offsets, prominence
from bisarcli.runtime.arrays import Floats, Integers


def fit(points: Points, models: list[ErrorModel], splines: Splines, suspect_movers: bool = True) -> Correction:
    """Return the correction of the simplest of the ``models`` that explains the points' blur. They come simplest first.

    With ``suspect_movers``, a point that does not share the others' phase starts with little weight.
    """
    fitter = _Fitter.of(points, models, splines, suspect_movers)
    start = _fit_map_drift(fitter) if points.widely_blurred else None
    correction = _fit_phase_gradients(fitter, start)
    # Along a strip, a large error puts a blur where the beam was not. Its scatterer is then lit in only a part of the
    # chip, and has no gradient to show until map drift has brought it back.
    if start and mean_gain_db(points, start) > mean_gain_db(points, correction):
        correction = start
    return scaled_back(points, correction)


@dataclass(frozen=True)
class _Fitter:
    """The equations of several models for the same points."""

    points: Points
    edges: Integers  # the segments between which the steps are taken
    equations: list[LeastSquares]
    mover_screen: LeastSquares | None  # those of a common phase, which a mover does not fit

    @classmethod
    def of(cls, points: Points, models: list[ErrorModel], splines: Splines, suspect_movers: bool) -> "_Fitter":
        chips = points.chips
        steps = round(thresholds.STEPS_A_KNOT * (chips.exposure_s / splines.spacing_s))
        edges = np.unique(np.linspace(0, chips.segments - 1, steps + 1).round().astype(int))
        mover_screen = LeastSquares.of(chips, PhaseError(splines), edges) if suspect_movers else None
        return cls(points, edges, [LeastSquares.of(chips, model, edges) for model in models], mover_screen)

    def range_steps(self, gradients: Scatterers | Drifts, removed_m: Floats, weights: Floats) -> RangeSteps:
        """Return the steps of the whole error, from the phase ``gradients`` that were left after ``removed_m``."""
        starts = self.edges[:-1]
        lengths = np.diff(self.edges)
        totals = np.add.reduceat(gradients.strengths, starts, axis=1)
        sums_rad = np.add.reduceat(gradients.steps_rad * gradients.strengths, starts, axis=1)
        left_m = -sums_rad / np.maximum(totals, TINY) * lengths * self.points.chips.wavelength_m / (2 * np.pi)
        return RangeSteps(left_m + np.diff(removed_m[:, self.edges]), totals / lengths, weights)

    def first_weights(self, measured: RangeSteps) -> Floats:
        """Return the weights [point] that a common phase leaves, since a freer model could bend to a mover."""
        if self.mover_screen is None:
            return measured.weights
        return self.mover_screen.solve(measured, measured.weights).robust_weights

    def solve(self, measured: RangeSteps, robust_weights: Floats) -> Solution:
        """Fit every model, and return the simplest that will do."""
        return simplest([equations.solve(measured, robust_weights) for equations in self.equations], self.points)


def _fit_map_drift(fitter: _Fitter) -> Correction | None:
    """Return a rough correction for a wide blur, or None unless it makes the points sharper."""
    points = fitter.points
    chips = points.chips
    best = None
    best_db = thresholds.WORTHWHILE_DB
    delays = chips.no_delays
    removed_m = delays.phase_m
    for _ in range(thresholds.DRIFT_ITERATIONS):
        drifts = map_drift(chips, delays)
        if not drifts.strengths.any():
            break
        weights = points.weights * (drifts.strengths.mean(axis=1) + thresholds.LEAST_STRENGTH)
        measured = fitter.range_steps(drifts, removed_m, weights)
        correction = fitter.solve(measured, fitter.first_weights(measured)).correction
        gain_db = mean_gain_db(points, correction)
        if gain_db <= best_db:
            break
        best = correction
        best_db = gain_db
        delays = corrected_delays(chips, correction)
        removed_m = correction.ranges_m(chips)
    return best


def _fit_phase_gradients(fitter: _Fitter, correction: Correction | None) -> Correction:
    """Improve a correction, or find one, by phase gradient autofocus."""
    chips = fitter.points.chips
    widths = fitter.points.widths
    robust_weights = None
    offsets_cells = np.zeros((len(chips), 2))
    delays = chips.no_delays
    removed_m = delays.phase_m
    for _ in range(thresholds.MOST_ITERATIONS):
        if correction:
            # A chip is centred on the brightest spot of a blur, which may be far from where its scatterer comes to a
            # focus. So each window starts from the last one's peak, or the scatterer would leave it as it narrows.
            offsets_cells += peak_offsets(chips, corrected_delays(chips, correction, offsets_cells), widths)
            delays = corrected_delays(chips, correction, offsets_cells)
            removed_m = correction.ranges_m(chips)
        scatterers = measure(chips, delays, widest=2 * widths)
        measured = fitter.range_steps(scatterers, removed_m, scatterers.weights)
        if robust_weights is None:
            robust_weights = fitter.first_weights(measured)
        solution = fitter.solve(measured, robust_weights)
        correction = solution.correction
        robust_weights = solution.robust_weights
        widths = scatterers.widths

        changes_m = blurring_rms_m(chips, correction.ranges_m(chips) - removed_m)
        change_rad = 2 * np.pi * np.average(changes_m, weights=scatterers.weights) / chips.wavelength_m
        if change_rad < thresholds.SETTLED_RAD:
            break
    return solution.correction


def simplest(solutions: list[Solution], points: Points) -> Solution:
    """Return the first of the ``solutions``, which come simplest first, unless a later one is clearly better."""
    best = solutions[0]
    for candidate in solutions[1:]:
        if _is_better(candidate, best, points):
            best = candidate
    return best


def _is_better(candidate: Solution, best: Solution, points: Points) -> bool:
    new = candidate.correction
    old = best.correction
    if type(new.model) is type(old.model) and len(new.coefficients) == len(old.coefficients):
        # The same error on the other platform. Either may fit, and the one that needs less of it is the likelier.
        return bool(
            candidate.misfit * np.linalg.norm(new.coefficients) < best.misfit * np.linalg.norm(old.coefficients)
        )
    if candidate.misfit < thresholds.CLEARLY_BETTER * best.misfit - thresholds.NEGLIGIBLE_RAD**2:
        return True
    return isinstance(old.model, PhaseError) and _envelopes_show(points, track=new, phase=old)


def _envelopes_show(points: Points, track: Correction, phase: Correction) -> bool:
    """Return whether the envelopes show a track's error, where the phases cannot tell it from an oscillator's."""
    chips = points.chips
    if np.median(blurring_rms_m(chips, track.ranges_m(chips))) < thresholds.VISIBLE_WALK_CELLS * chips.cell_m:
        return False
    return mean_gain_db(points, track) > mean_gain_db(points, phase)


def scaled_back(points: Points, correction: Correction) -> Correction:
    """Return as much of a correction as helps the brightest points, since other heights ask for other tracks."""
    shares_of_sharpness = prominence(points.amplitudes) ** 4

    def merit(trial: Correction) -> float:
        gains = gains_db(points, trial)
        return float(shares_of_sharpness @ np.minimum(gains, thresholds.LOSS_FACTOR * gains))

    best = correction
    best_merit = merit(correction)
    for scale in thresholds.SCALES:
        trial = replace(correction, coefficients=scale * correction.coefficients)
        trial_merit = merit(trial)
        if trial_merit <= best_merit:
            break
        best = trial
        best_merit = trial_merit
    return best
