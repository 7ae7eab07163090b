"""The error of the tracks that explains the scatterers' phase gradients, by robust least squares, again and again.

This follows Evers and Jackson, "A Generalized Phase Gradient Autofocus Algorithm" (2019), with the error of position as
the unknown. A moving target has a phase history of its own, which fits no error that the other points share, and so
loses its weight.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import spsolve

from bisarcli.correct.autofocus.chips import Chips
from bisarcli.correct.autofocus.drift import Drifts, drifts
from bisarcli.correct.autofocus.errors import ArmError, CommonPhase, Correction, Splines, TrackError
from bisarcli.correct.autofocus.scatterers import Delays, Scatterers, measure, offsets_cells, prominence, sharpness
from bisarcli.correct.autofocus.selection import Points, no_delays
from bisarcli.runtime.arrays import Floats, Integers

_ROUNDS = 8
_DRIFT_ROUNDS = 2
_LEAST_DRIFT_DB = 0.1
_REWEIGHTINGS = 4
_SETTLED_RAD = 0.03
_KNOTS = (12, 96)  # in an aperture
_STEPS_A_KNOT = 2
_RANGE_DOUBT_CELLS = 0.1  # of a peak's place. Over a wide aperture it bends the phase
_CLEARLY_BETTER = 0.5  # of a simpler error's misfit
_STILL = 0.65  # of the points, the least share that does not move
_NEGLIGIBLE_RAD = 0.05
_LOSS_COUNTS = 4  # times as much as a gain
_SHORTER = (0.9, 0.8, 0.7, 0.6, 0.4, 0.2, 0.0)

AnyError = CommonPhase | TrackError | ArmError


def splines_for(points: Points) -> Splines:
    """With as many knots as the scatterers' blur calls for."""
    chips = points.chips
    count = points.chips.heard.shape[1]
    widest = np.quantile(points.widths, 0.75, weights=points.weights, method="inverted_cdf")
    knots = min(int(np.clip(2 * widest, *_KNOTS)), max(count // _STEPS_A_KNOT, 1))
    return Splines.over(chips.acquisition, float(np.median(np.ptp(chips.times_s, axis=1))), knots, _STEPS_A_KNOT)


def fit(points: Points, errors: list[AnyError], splines: Splines, wary: bool = True) -> Correction:
    """The simplest of the ``errors`` that will do. They come simplest first. ``wary`` is of movers, from the start."""
    fitter = _Fitter.of(points, errors, splines, wary)
    start = _by_drifts(fitter) if points.widely_blurred else None
    correction = _by_gradients(fitter, start)
    # Along a strip, a large error puts a blur where the beam was not. Its scatterer is then lit in only a part of the
    # chip, and has no gradient to show until the drifts have brought it back.
    if start and _mean_gain_db(points, start) > _mean_gain_db(points, correction):
        correction = start
    return _as_far_as_it_helps(points, correction)


@dataclass(frozen=True)
class _Fitter:
    points: Points
    edges: Integers  # the segments between which the steps are taken
    problems: list["_Problem"]
    common: "_Problem | None"  # if wary of movers

    @classmethod
    def of(cls, points: Points, errors: list[AnyError], splines: Splines, wary: bool) -> "_Fitter":
        chips = points.chips
        count = points.chips.heard.shape[1]
        knots = float(np.median(np.ptp(chips.times_s, axis=1)) / np.diff(splines.knots_s[:2])[0])
        edges = np.unique(np.linspace(0, count - 1, round(_STEPS_A_KNOT * knots) + 1).round().astype(int))
        common = _Problem.of(chips, CommonPhase(splines), edges) if wary else None
        return cls(points, edges, [_Problem.of(chips, error, edges) for error in errors], common)

    def solved(self, seen: Scatterers | Drifts, ranges_m: Floats, weights: Floats, says: Floats | None) -> "_Solution":
        """For the whole error, of which ``seen`` is what ``ranges_m`` left."""
        steps_m, strengths = _coarse(seen, self.edges, self.points.chips.wavelength_m)
        steps_m = steps_m + np.diff(ranges_m[:, self.edges])
        # A free error could bend to a mover, so each point starts with the say that a common one leaves it.
        if says is None:
            says = self.common.solve(steps_m, strengths, weights, weights).says if self.common else weights
        return _simplest([problem.solve(steps_m, strengths, weights, says) for problem in self.problems], self.points)


def _by_drifts(fitter: _Fitter) -> Correction | None:
    """None unless the points get sharper."""
    points = fitter.points
    chips = fitter.points.chips
    found = None
    delays = no_delays(chips)
    most_db = _LEAST_DRIFT_DB
    ranges_m = delays.phase_m
    for _ in range(_DRIFT_ROUNDS):
        if not (seen := drifts(chips, delays)).strengths.any():
            break
        weights = points.weights * (seen.strengths.mean(axis=1) + 1e-6)
        correction = fitter.solved(seen, ranges_m, weights, None).correction
        if (gain_db := _mean_gain_db(points, correction)) <= most_db:
            break
        found = correction
        most_db = gain_db
        delays = followed(chips, correction)
        ranges_m = correction.ranges_m(chips)
    return found


def _by_gradients(fitter: _Fitter, correction: Correction | None) -> Correction:
    chips = fitter.points.chips
    widths = fitter.points.widths
    says = None
    delays = no_delays(chips)
    offsets = np.zeros((len(chips), 2))
    ranges_m = delays.phase_m
    for _ in range(_ROUNDS):
        if correction:
            # A chip is centred on the brightest spot of a blur, which may be far from where its scatterer comes to a
            # focus. So each window starts from the last one's peak, or the scatterer would leave it as it narrows.
            offsets += offsets_cells(chips, followed(chips, correction, offsets), widths)
            delays = followed(chips, correction, offsets)
            ranges_m = correction.ranges_m(chips)
        seen = measure(chips, delays, 2 * widths)
        best = fitter.solved(seen, ranges_m, seen.weights, says)
        correction = best.correction
        says = best.says
        widths = seen.widths
        change_m = _wiggle_m(chips, correction.ranges_m(chips) - ranges_m)
        if np.average(change_m, weights=seen.weights) < _radians_m(chips, _SETTLED_RAD):
            break
    return best.correction


def _mean_gain_db(points: Points, correction: Correction) -> float:
    return float(np.average(gains_db(points, correction), weights=points.weights))


def _as_far_as_it_helps(points: Points, correction: Correction) -> Correction:
    """Scatterers at other heights ask for other tracks. Then the brightest have the last word."""

    def worth(one: Correction) -> float:
        gains = gains_db(points, one)
        return float(prominence(points.amplitudes) ** 4 @ np.minimum(gains, _LOSS_COUNTS * gains))

    best = correction
    most = worth(correction)
    for share in _SHORTER:
        shorter = replace(correction, coefficients=share * correction.coefficients)
        if (value := worth(shorter)) <= most:
            break
        best = shorter
        most = value
    return best


def followed(chips: Chips, correction: Correction, offsets: Floats | float = 0.0) -> Delays:
    """The delays of each point where the correction moves it to, or [point, (range, azimuth)] cells from there."""
    phase_m = correction.ranges_m(chips)
    envelope_m = 0 * phase_m if isinstance(correction.error, CommonPhase) else phase_m
    cells = -np.column_stack(
        [envelope_m.mean(axis=1) / chips.cell_m, chips.mean_and_slope(phase_m)[1] / chips.wavelength_m]
    )
    farther_m = chips.farther_m(chips.moved(cells + offsets))
    return Delays(envelope_m + farther_m, phase_m + farther_m)


def gains_db(points: Points, correction: Correction) -> Floats:
    """How much sharper each point gets. For a slight blur that is twice the rise of its peak, in dB."""
    chips = points.chips
    delays = followed(points.chips, correction)
    # A scatterer that focuses far from its chip's point walks through the gates, but for its own range history.
    # The phase's slope is then put back, so that the window stays on the same ground.
    cells = offsets_cells(chips, delays, points.widths) * [0, 1]
    there = followed(chips, correction, cells)
    slopes_m = chips.mean_and_slope(there.phase_m - delays.phase_m)[1]
    after = sharpness(chips, replace(there, phase_m=there.phase_m - slopes_m[:, None] * chips.places), points.widths)
    return 10 * np.log10(after / points.sharpness)


def size_m(points: Points, correction: Correction) -> float:
    """The rms bistatic range by which it bends a point's history."""
    return float(np.average(_wiggle_m(points.chips, correction.ranges_m(points.chips)), weights=points.weights))


def _coarse(seen: Scatterers | Drifts, edges: Integers, wavelength_m: float) -> tuple[Floats, Floats]:
    """The steps of bistatic range from edge to edge, and their strengths."""
    totals = np.add.reduceat(seen.strengths, edges[:-1], axis=1)
    means_rad = np.add.reduceat(seen.steps_rad * seen.strengths, edges[:-1], axis=1) / np.maximum(totals, 1e-9)
    return -means_rad * np.diff(edges) * wavelength_m / (2 * np.pi), totals / np.diff(edges)


def _radians_m(chips: Chips, phase_rad: float) -> float:
    return phase_rad * chips.wavelength_m / (2 * np.pi)


def _wiggle_m(chips: Chips, ranges_m: Floats) -> Floats:
    """The rms beyond the mean and the slope."""
    return np.asarray(np.std(ranges_m - chips.mean_and_slope(ranges_m)[1][:, None] * chips.places, axis=1))


@dataclass(frozen=True)
class _Solution:
    correction: Correction
    misfit: float  # a robust mean square, in radians
    says: Floats  # each point's weight, less for one that does not fit

    @property
    def values(self) -> Floats:
        return self.correction.coefficients


def _simplest(solutions: list[_Solution], points: Points) -> _Solution:
    best = solutions[0]
    for one in solutions[1:]:
        if type(one.correction.error) is type(best.correction.error) and len(one.values) == len(best.values):
            best = min(best, one, key=lambda each: each.misfit * np.linalg.norm(each.values))  # either platform may fit
        elif one.misfit < _CLEARLY_BETTER * best.misfit - _NEGLIGIBLE_RAD**2 or (
            isinstance(best.correction.error, CommonPhase) and _moves_echoes(points, one.correction, best.correction)
        ):
            best = one
    return best


def _moves_echoes(points: Points, track: Correction, phase: Correction) -> bool:
    """Whether the envelopes show a track's error, where the phases cannot tell it from an oscillator's."""
    chips = points.chips
    if np.median(_wiggle_m(chips, track.ranges_m(chips))) < 0.04 * chips.cell_m:
        return False
    return bool(np.average(gains_db(points, track) - gains_db(points, phase), weights=points.weights) > 0)


@dataclass(frozen=True)
class _Problem:
    """Steps of bistatic range, as those of an error plus those of each point's own misplacement."""

    chips: Chips
    error: AnyError
    design: sparse.csr_array  # [point and step, the error's coefficients and then two a point]
    prior: sparse.csr_array
    shift: Floats | None  # [(range, azimuth), unknown]: how far each moves the image, where that is held at zero

    @classmethod
    def of(cls, chips: Chips, error: AnyError, edges: Integers) -> "_Problem":
        rows = np.arange(len(chips))[:, None] * chips.heard.shape[1] + edges
        design = error.design(chips)
        own = [np.diff(chips.farther_m(chips.moved(np.tile(cell, (len(chips), 1))))[:, edges]) for cell in np.eye(2)]
        own[1] = np.broadcast_to(np.diff(chips.places[edges]) * chips.wavelength_m, own[0].shape)
        blocks = [sparse.block_diag(list(steps[..., None])) for steps in own]
        steps = design[rows[:, 1:].ravel()] - design[rows[:, :-1].ravel()]
        shift = None
        if not isinstance(error, ArmError) and not error.splines.strip:
            mean_and_slope = np.tile(np.vander(chips.places, 2, increasing=True).T, len(chips))
            shift = np.hstack([mean_and_slope @ design, np.zeros((2, 2 * len(chips)))])
        return cls(chips, error, sparse.csr_array(sparse.hstack([steps, *blocks])), error.prior(), shift)

    def solve(self, steps_m: Floats, strengths: Floats, weights: Floats, says: Floats) -> _Solution:
        """A point's weight is one over the variance of its phase, and the error's own variance is what they show."""
        count = self.prior.shape[0]
        radian_m = _radians_m(self.chips, 1)
        expected = 4 * np.average(_variances(steps_m) / radian_m**2, weights=says) + 1e-4
        if isinstance(self.error, TrackError):
            expected += (self.error.found_m / radian_m) ** 2
        # An aperture's squared steps sum to about this many times its variance.
        roughness = 40 / steps_m.shape[1] * radian_m**2
        doubts = np.repeat([roughness / _RANGE_DOUBT_CELLS**2, 1e-9 * radian_m**2], len(steps_m))
        prior = sparse.block_diag([self.prior / expected, sparse.diags_array(doubts)])
        votes = np.minimum(weights, np.quantile(weights, 0.5, weights=weights, method="inverted_cdf"))
        for _ in range(_REWEIGHTINGS):
            weighted = self.design.T @ sparse.diags_array((strengths * says[:, None]).ravel())
            found = self._in_place(sparse.csc_array(weighted @ self.design + prior), weighted @ steps_m.ravel())
            left_m = (steps_m - (self.design @ found).reshape(steps_m.shape)) * strengths
            misfits = _variances(left_m) / radian_m**2
            usual = np.quantile(misfits, _STILL, weights=votes, method="inverted_cdf")
            says = weights / (1 + weights * np.maximum(misfits - 2 * usual, 0))
        robust = np.average(np.minimum(misfits, 4 * usual), weights=weights)
        return _Solution(Correction(self.error, found[:count]), float(robust), says)

    def _in_place(self, normal: sparse.csc_array, pulls: Floats) -> Floats:
        """Under a large error the prior is weak, and the fit would move the whole image for a slightly lower misfit."""
        if self.shift is None:
            return np.asarray(spsolve(normal, pulls))
        free, moving = np.hsplit(spsolve(normal, np.column_stack([pulls, self.shift.T])), [1])
        return np.asarray(free - moving @ np.linalg.solve(self.shift @ moving, self.shift @ free)).ravel()


def _variances(steps: Floats) -> Floats:
    """Of each row's running sum, beyond its slope."""
    return np.asarray(np.var(np.cumsum(steps - steps.mean(axis=1, keepdims=True), axis=1), axis=1))
