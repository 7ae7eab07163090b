"""The errors that autofocus can explain a blur by, each linear in its coefficients.

An error's ``design`` is the bistatic range [point and segment, coefficient] that each coefficient adds. Its ``prior``
is a quadratic form in the coefficients: the error's squared change, summed over the steps that are measured.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse
from scipy.interpolate import BSpline

from bisarcli.correct.autofocus.chips import Chips
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import RECEIVER, TRANSMITTER, unit
from bisarcli.runtime.arrays import Floats

_DEGREE = 3
_SMOOTH_KNOTS = 2
_ARM_SHARE = 0.05  # of a lever arm, about so much bends the range history, and the rest only moves the point


@dataclass(frozen=True)
class Splines:
    """Cubic ones, through the whole recording."""

    knots_s: Floats
    steps: float  # that an aperture's measurements take from one knot to the next
    strip: bool  # the recording is several apertures long

    @classmethod
    def over(cls, acquisition: Acquisition, aperture_s: float, knots: int, steps: float) -> "Splines":
        first_s, last_s = acquisition.timing.pulse_times_s[[0, -1]]
        count = max(round((last_s - first_s) / aperture_s * knots), 1)
        knots_s = first_s + (last_s - first_s) * np.arange(-_DEGREE, count + _DEGREE + 1) / count
        return cls(knots_s, steps, bool(last_s - first_s > 2 * aperture_s))

    def __len__(self) -> int:
        return len(self.knots_s) - _DEGREE - 1

    def at(self, times_s: Floats) -> sparse.csr_array:
        return sparse.csr_array(BSpline.design_matrix(times_s.ravel(), self.knots_s, _DEGREE, extrapolate=True))

    def prior(self) -> sparse.csr_array:
        each = sparse.eye_array(len(self), format="csr")
        change = each[1:] - each[:-1]
        # Under a parabola, the least change is that of the error whose best straight line is level: the image stays
        # put.
        places = (np.arange(len(self) - 1) - 0.5) / (len(self) - _DEGREE)
        weights = sparse.diags_array(np.maximum(6 * places * (1 - places), 1.0 if self.strip else 0.01))
        bend = change[1:] - change[:-1]  # so that the error runs on smoothly where no point is lit
        roughness = change.T @ weights @ change + _SMOOTH_KNOTS**2 * bend.T @ bend
        return sparse.csr_array(roughness / self.steps + 1e-6 * each)


@dataclass(frozen=True)
class CommonPhase:
    """The same for every point, as an oscillator's is. It is counted in metres, and moves no echo."""

    splines: Splines

    def design(self, chips: Chips) -> sparse.csr_array:
        return self.splines.at(chips.times_s)

    def prior(self) -> sparse.csr_array:
        return self.splines.prior()


@dataclass(frozen=True)
class TrackError:
    """Of one platform or both, along x, y and z."""

    splines: Splines
    roles: tuple[str, ...]
    found_m: float = 0.0  # the rms of what was corrected before. Across the line of sight, as much may be left

    def design(self, chips: Chips) -> sparse.csr_array:
        basis = self.splines.at(chips.times_s)
        sights = np.hstack([_sights(chips, role).reshape(-1, 3) for role in self.roles])
        return sparse.csr_array(sparse.hstack([sparse.diags_array(column) @ basis for column in sights.T]))

    def prior(self) -> sparse.csr_array:
        return sparse.csr_array(sparse.block_diag([self.splines.prior()] * (3 * len(self.roles))))

    def offsets_m(self, coefficients: Floats, acquisition: Acquisition, times_s: Floats) -> dict[str, Floats]:
        offsets_m = self.splines.at(times_s) @ coefficients.reshape(-1, len(self.splines)).T
        return dict(zip(self.roles, np.hsplit(offsets_m, len(self.roles)), strict=True))


@dataclass(frozen=True)
class ArmError:
    """A constant one forward, right and down, on a platform that turns."""

    role: str

    def design(self, chips: Chips) -> sparse.csr_array:
        axes = chips.acquisition.platforms.axes(self.role, chips.times_s)
        return sparse.csr_array((axes @ _sights(chips, self.role)[..., None]).reshape(-1, 3))

    def prior(self) -> sparse.csr_array:
        """An arm that reaches forward only moves the image, so that one is held at zero."""
        return sparse.csr_array(sparse.diags_array([1e3, _ARM_SHARE**2, _ARM_SHARE**2]))

    def offsets_m(self, coefficients: Floats, acquisition: Acquisition, times_s: Floats) -> dict[str, Floats]:
        return {self.role: coefficients @ acquisition.platforms.axes(self.role, times_s)}


@dataclass(frozen=True)
class Correction:
    error: CommonPhase | TrackError | ArmError
    coefficients: Floats

    def ranges_m(self, chips: Chips) -> Floats:
        """[point, segment]: how much farther each point really is."""
        return np.asarray((self.error.design(chips) @ self.coefficients).reshape(chips.heard.shape))


def _sights(chips: Chips, role: str) -> Floats:
    """[point, segment, xyz]: the bistatic range per metre that a platform moves. One radar's counts twice."""
    place_m = chips.stations.table[..., TRANSMITTER if role == "transmitter" else RECEIVER]
    return unit(place_m - chips.points_m[:, None]) * (2 if chips.acquisition.description.receiver is None else 1)
