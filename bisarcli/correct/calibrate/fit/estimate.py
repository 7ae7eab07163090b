"""The state of the fit, and the steps that improve it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bisarcli.correct.autofocus.chips import Chips, cut_chips
from bisarcli.correct.calibrate.fit import thresholds
from bisarcli.correct.calibrate.fit.objective import Objective
from bisarcli.correct.calibrate.unknowns import NAMES, SHIFT, Unknowns
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats, Mask


@dataclass(frozen=True)
class Estimate:
    """Values of the unknowns, and the points by which they are judged."""

    product: Product  # as described
    unknowns: Unknowns
    surface: Surface
    surveyed: bool  # whether the points' places are known, or else are fitted too
    points_m: Floats  # [point, xyz]
    values: Floats  # [unknown]
    free: Mask  # [unknown]: false where one is held as described
    shown: bool = True  # false if the points may be noise, speckle or sidelobes, so that the values mean nothing

    @cached_property
    def chips(self) -> Chips:
        """The points' chips under these values. Each segment counts for its pulses, unless those stand still."""
        echoes = self.unknowns.applied(self.product, self.values)
        chips = cut_chips(echoes, self.surface, self.points_m, thresholds.SEGMENTS)
        lengths_s = np.gradient(chips.times_s, axis=1)
        weights = np.minimum(lengths_s, thresholds.LONGEST_SEGMENT * np.median(lengths_s, axis=1, keepdims=True))
        weights /= weights.mean(axis=1, keepdims=True)
        return replace(chips, spectra=chips.spectra * weights[..., None].astype(np.float32))

    @cached_property
    def _objective(self) -> Objective:
        return Objective.of(self.chips, self.unknowns, self.free, points_move=not self.surveyed)

    @property
    def histories(self) -> Complexes:
        """Each point's echo [point, segment], with its range history taken out."""
        return np.asarray(self.chips.spectra.mean(axis=-1))

    @property
    def pixels(self) -> Complexes:
        """The focused image [point] at each point."""
        return np.asarray(self.histories.sum(axis=1) / np.maximum(self.chips.filled.sum(axis=1), 1))

    @property
    def amplitude(self) -> float:
        """The root of the points' summed power, which the fit maximises."""
        return float(np.linalg.norm(self.pixels))

    @cached_property
    def covariance(self) -> Floats:
        """The covariance [unknown, unknown] of the values, with zeros for those that are held."""
        return self._of_unknowns(self._objective.covariance)

    @cached_property
    def inverse_curvature(self) -> Floats:
        """The covariance [unknown, unknown] of errors that blur by one radian rms, which shows only the geometry."""
        return self._of_unknowns(self._objective.inverse_curvature)

    def _of_unknowns(self, of_parameters: Floats) -> Floats:
        count = self.free.sum()
        matrix = np.zeros((len(NAMES), len(NAMES)))
        matrix[np.ix_(self.free, self.free)] = of_parameters[:count, :count]
        return matrix

    def refined(self, pieces: int = 1) -> "Estimate":
        """Return the estimate at the nearest maximum of the points' power.

        With the aperture in several ``pieces``, whose powers add, it reaches farther and is less exact.
        """
        estimate = self
        for _ in range(thresholds.MOST_LINEARISATIONS):
            objective = estimate._objective
            step = objective.best_step(pieces)
            estimate = estimate._stepped(step)
            if np.sqrt(step @ objective.curvature(pieces) @ step) < thresholds.SETTLED_RAD:
                break
        return estimate

    def holding(self, unknown: int) -> "Estimate":
        """Return the estimate with one unknown held as described, once the others have taken up what they can of it."""
        parameter = self.free[:unknown].sum()
        column = self._objective.inverse_curvature[:, parameter]
        moved = self._stepped(-self.values[unknown] * column / column[parameter])
        others = np.arange(len(NAMES)) != unknown
        held = replace(moved, values=np.where(others, moved.values, 0.0), free=self.free & others)
        return held.refined() if held.free.any() else held

    def _stepped(self, step: Floats) -> "Estimate":
        count = self.free.sum()
        values = self.values.copy()
        values[self.free] += step[:count]
        if self.free[SHIFT]:
            least_s, greatest_s = self.unknowns.logs.shift_limits_s
            values[SHIFT] = np.clip(values[SHIFT], least_s, greatest_s)
        if self.surveyed:
            return replace(self, values=values)
        x_m, y_m = (self.points_m[:, :2] + step[count:].reshape(-1, 2)).T
        return replace(self, values=values, points_m=self.surface.points(x_m, y_m))
