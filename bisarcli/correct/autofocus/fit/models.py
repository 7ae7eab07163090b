"""The errors that autofocus can explain a blur by, each linear in its coefficients.

A model's ``design_matrix`` is the bistatic range that each coefficient adds. Its ``prior`` is a quadratic form in the
coefficients: the error's squared change, summed over the steps that are measured.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse
from scipy.interpolate import BSpline

from bisarcli.correct.autofocus.chips import Chips
from bisarcli.correct.autofocus.fit import thresholds
from bisarcli.correct.autofocus.points import Points
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Floats


@dataclass(frozen=True)
class Splines:
    """Cubic B-splines on even knots through the whole recording, with three further knots beyond each end."""

    knots_s: Floats
    strip: bool  # whether the recording is several apertures long

    @classmethod
    def for_points(cls, points: Points) -> "Splines":
        """Return splines with as many knots as the points' blur calls for, and as their segments can settle."""
        chips = points.chips
        blur_cells = np.quantile(points.widths, thresholds.BLUR_QUANTILE, weights=points.weights, method="inverted_cdf")
        wanted = int(np.clip(2 * blur_cells, thresholds.FEWEST_KNOTS, thresholds.MOST_KNOTS))
        knots_an_aperture = min(wanted, max(chips.segments // thresholds.STEPS_A_KNOT, 1))
        first_s, last_s = chips.acquisition.timing.pulse_times_s[[0, -1]]
        length_s = last_s - first_s
        intervals = max(round(length_s / chips.exposure_s * knots_an_aperture), 1)
        knots_s = first_s + length_s * np.arange(-3, intervals + 4) / intervals
        return cls(knots_s, strip=bool(length_s > thresholds.STRIP_APERTURES * chips.exposure_s))

    def __len__(self) -> int:
        return len(self.knots_s) - 4

    @property
    def spacing_s(self) -> float:
        """The time from one knot to the next."""
        return float(self.knots_s[1] - self.knots_s[0])

    def at(self, times_s: Floats) -> sparse.csr_array:
        """Return the value [time, spline] of each spline at some slow times, which are flattened."""
        return sparse.csr_array(BSpline.design_matrix(times_s.ravel(), self.knots_s, k=3, extrapolate=True))

    def prior(self) -> sparse.csr_array:
        """Return the quadratic form [spline, spline] that sums a curve's squared changes and bends."""
        identity = sparse.eye_array(len(self), format="csr")
        change = identity[1:] - identity[:-1]
        bend = change[1:] - change[:-1]
        # Weighted by a parabola, the least change is that of the error whose best straight line is level, so the image
        # stays where it is.
        places = (np.arange(len(self) - 1) - 0.5) / (len(self) - 3)
        parabola = 6 * places * (1 - places)  # its mean is one
        weights = sparse.diags_array(np.maximum(parabola, 1.0 if self.strip else thresholds.END_WEIGHT))
        roughness = change.T @ weights @ change + thresholds.SMOOTH_KNOTS**2 * bend.T @ bend
        return sparse.csr_array(roughness / thresholds.STEPS_A_KNOT + thresholds.COEFFICIENT_WEIGHT * identity)


@dataclass(frozen=True)
class PhaseError:
    """A smooth error that is the same for every point, as an oscillator's is. It is in metres, and moves no echo."""

    splines: Splines

    def design_matrix(self, chips: Chips) -> sparse.csr_array:
        """Return the bistatic range [point and segment, coefficient] that a unit of each coefficient adds."""
        return self.splines.at(chips.times_s)

    def prior(self) -> sparse.csr_array:
        """Return the quadratic form [coefficient, coefficient] that measures the error's roughness."""
        return self.splines.prior()


@dataclass(frozen=True)
class TrackError:
    """A smooth error of one platform's position or of both. Its coefficients are [role, xyz, spline], flattened."""

    splines: Splines
    roles: tuple[str, ...]
    corrected_m: float = 0.0  # the rms of what was corrected before. Across the line of sight, as much may be left

    def design_matrix(self, chips: Chips) -> sparse.csr_array:
        """Return the bistatic range [point and segment, coefficient] that a metre of each coefficient adds."""
        basis = self.splines.at(chips.times_s)
        gradients = np.hstack([chips.platform_gradients(role).reshape(-1, 3) for role in self.roles])
        return sparse.csr_array(sparse.hstack([sparse.diags_array(column) @ basis for column in gradients.T]))

    def prior(self) -> sparse.csr_array:
        """Return the quadratic form [coefficient, coefficient] that measures the roughness along every axis."""
        return sparse.csr_array(sparse.block_diag([self.splines.prior()] * (3 * len(self.roles))))

    def offsets_m(self, coefficients: Floats, acquisition: Acquisition, times_s: Floats) -> dict[str, Floats]:
        """Return, by role, the offsets [time, xyz] in the scene's frame that correct the tracks."""
        offsets_m = self.splines.at(times_s) @ coefficients.reshape(-1, len(self.splines)).T
        return dict(zip(self.roles, np.hsplit(offsets_m, len(self.roles)), strict=True))


@dataclass(frozen=True)
class ArmError:
    """A constant error of a lever arm, on a platform that turns. Its coefficients are forward, right and down."""

    role: str

    def design_matrix(self, chips: Chips) -> sparse.csr_array:
        """Return the bistatic range [point and segment, coefficient] that a metre of each coefficient adds."""
        return sparse.csr_array(chips.arm_gradients(self.role).reshape(-1, 3))

    def prior(self) -> sparse.csr_array:
        """Return the quadratic form [3, 3] of the arm's size. A forward part only moves the image, and is held."""
        weights = [thresholds.FORWARD_WEIGHT, thresholds.ARM_SHARE**2, thresholds.ARM_SHARE**2]
        return sparse.csr_array(sparse.diags_array(weights))

    def offsets_m(self, coefficients: Floats, acquisition: Acquisition, times_s: Floats) -> dict[str, Floats]:
        """Return, for its one role, the offsets [time, xyz] in the scene's frame that correct the track."""
        return {self.role: coefficients @ acquisition.platforms.axes(self.role, times_s)}


ErrorModel = PhaseError | TrackError | ArmError


@dataclass(frozen=True)
class Correction:
    """An error model with its fitted coefficients, in metres."""

    model: ErrorModel
    coefficients: Floats

    def ranges_m(self, chips: Chips) -> Floats:
        """Return the bistatic range [point, segment] by which each point is really farther than described."""
        return np.asarray((self.model.design_matrix(chips) @ self.coefficients).reshape(chips.filled.shape))


def arm_models(acquisition: Acquisition, roles: list[str]) -> list[ErrorModel]:
    """Return a lever arm's error for each of the platforms that turns enough for one to blur the image."""
    return [ArmError(role) for role in roles if _turns(acquisition, role)]


def curve_models(splines: Splines, roles: list[str], corrected_m: float) -> list[ErrorModel]:
    """Return the errors that change with time, simplest first: a phase, each platform's track, and both tracks."""
    models: list[ErrorModel] = [PhaseError(splines)]
    for role in roles:
        models.append(TrackError(splines, (role,), corrected_m))
    if len(roles) > 1:
        models.append(TrackError(splines, tuple(roles), corrected_m))
    return models


def _turns(acquisition: Acquisition, role: str) -> bool:
    if acquisition.platforms.tracks[role].straight:
        return False
    try:
        headings = acquisition.platforms.heading(role)
    except BisarError:  # it has no heading
        return False
    return bool(np.linalg.norm(headings - headings.mean(axis=0), axis=1).max() > thresholds.TURNING_RAD)
