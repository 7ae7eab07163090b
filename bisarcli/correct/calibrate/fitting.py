"""The values that make some points brightest, and how well the echoes settle them.

Each point's phase is free, so a survey need not be good to a wavelength. A point that was not surveyed may also move.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from bisarcli.correct.autofocus.chips import Chips, cut_chips
from bisarcli.correct.calibrate.unknowns import BIAS, NAMES, SHIFT, Unknowns
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.fourier import phasor
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats, Mask

SEGMENTS = 256
_LONGEST = 6  # times the usual segment
_ROUNDS = 4
_SETTLED_RAD = 0.03
_DAMPING = 1e-3  # the share of the power that a step as large as an unknown's doubt must gain
_POINT_DOUBT_M = 1e3
_PARTS = 8  # of an aperture, whose disagreement gives the uncertainties
_SIGMAS = 3.0
_CERTAIN_SIGMAS = 10.0
# The least phase error, in radians rms, that is worth a change. Sharpness is misled more easily than a survey.
_WORTH_RAD = {True: 0.1, False: 0.25}


@dataclass(frozen=True)
class Fit:
    product: Product
    unknowns: Unknowns
    surface: Surface
    surveyed: bool
    points_m: Floats
    values: Floats
    free: Mask  # of the unknowns

    @cached_property
    def chips(self) -> Chips:
        """Each segment counts for its pulses, as in the image, unless those stand still."""
        chips = cut_chips(self.unknowns.applied(self.product, self.values), self.surface, self.points_m, SEGMENTS)
        lengths_s = np.gradient(chips.times_s, axis=1)
        weights = np.minimum(lengths_s, _LONGEST * np.median(lengths_s, axis=1, keepdims=True))
        weights /= weights.mean(axis=1, keepdims=True)
        return replace(chips, spectra=chips.spectra * weights[..., None].astype(np.float32))

    @cached_property
    def _problem(self) -> "_Problem":
        return _Problem.of(self)

    @property
    def histories(self) -> Complexes:
        """[point, segment]: each point's echo, with its range history taken out."""
        return np.asarray(self.chips.spectra.mean(axis=-1))

    @property
    def pixels(self) -> Complexes:
        return np.asarray(self.histories.sum(axis=1) / np.maximum(self.chips.heard.sum(axis=1), 1))

    def refined(self, pieces: int = 1) -> "Fit":
        """With the aperture in ``pieces`` whose powers add, the fit reaches farther and is less exact."""
        fit = self
        for _ in range(_ROUNDS):
            step = fit._problem.best_step(pieces)
            moved_rad = np.sqrt(step @ fit._problem.curvature(pieces) @ step)
            fit = fit._stepped(step)
            if moved_rad < _SETTLED_RAD:
                break
        return fit

    def _stepped(self, step: Floats) -> "Fit":
        values = self.values.copy()
        points_m = self.points_m
        count = self.free.sum()
        values[self.free] += step[:count]
        if self.free[SHIFT]:
            values[SHIFT] = np.clip(values[SHIFT], *self.unknowns.logs.shifts_s)
        if not self.surveyed:
            points_m = self.surface.points(*(points_m[:, :2] + step[count:].reshape(-1, 2)).T)
        return replace(self, values=values, points_m=points_m)

    @cached_property
    def covariance(self) -> Floats:
        """[unknown, unknown], with zeros for those that are held."""
        return self._of_unknowns(self._problem.covariance)

    @cached_property
    def looseness(self) -> Floats:
        """The same, for a radian rms of phase noise that the whole aperture shares. It shows the geometry."""
        return self._of_unknowns(self._problem.looseness)

    def _of_unknowns(self, matrix: Floats) -> Floats:
        whole = np.zeros((len(NAMES), len(NAMES)))
        whole[np.ix_(self.free, self.free)] = matrix[: self.free.sum(), : self.free.sum()]
        return whole

    def simplest(self) -> "Fit":
        """With every unknown as described that the echoes do not clearly change. The time offset is tried last."""
        fit = self
        for index in np.flatnonzero(self.free)[::-1]:
            if index == SHIFT and not self.unknowns.logs.cover:
                break
            least = max(
                _SIGMAS**2 * fit.covariance[index, index], _WORTH_RAD[self.surveyed] ** 2 * fit.looseness[index, index]
            )
            # Even where it hardly blurs, a bias that is beyond doubt misplaces the scene.
            if index == BIAS:
                least = min(least, max(_CERTAIN_SIGMAS**2 * fit.covariance[index, index], (fit.chips.cell_m / 4) ** 2))
            if fit.values[index] ** 2 <= least:
                fit = fit._held(int(index))
        return fit

    def _held(self, index: int) -> "Fit":
        """The others take up what they can of its value."""
        column = self._problem.looseness[:, place := self.free[:index].sum()]
        moved = self._stepped(-self.values[index] * column / column[place])
        kept = np.arange(len(NAMES)) != index
        fit = replace(moved, values=moved.values * kept + 0.0, free=self.free & kept)
        return fit.refined() if fit.free.any() else fit


@dataclass(frozen=True)
class _Problem:
    """The points' power as a function of a step, to which their range histories are taken to be linear."""

    chips: Chips
    envelope: Floats  # [point, segment, unknown]: metres of bistatic range for a unit of each
    phase: Floats  # the same, but that the range bias has a phase of its own
    doubts: Floats

    @classmethod
    def of(cls, fit: Fit) -> "_Problem":
        chips = fit.chips
        slopes = fit.unknowns.slopes(fit.chips)
        doubts = fit.unknowns.doubts[fit.free]
        envelope = slopes[..., fit.free]
        phase = (slopes * (np.arange(len(NAMES)) != BIAS))[..., fit.free]
        if not fit.surveyed:
            own = np.einsum("psx,pq->psqx", chips.gradients, np.eye(len(chips))).reshape(*chips.heard.shape, -1)
            envelope = np.dstack([envelope, own])
            phase = np.dstack([phase, own])
            doubts = np.append(doubts, np.full(own.shape[-1], _POINT_DOUBT_M))
        return cls(chips, envelope, phase, doubts)

    @cached_property
    def _wavenumbers(self) -> Floats:
        """In radians a metre, from the carrier's."""
        return 2 * np.pi * self.chips.frequencies_hz / SPEED_OF_LIGHT_MPS

    @cached_property
    def _damping(self) -> Floats:
        return np.diag(_DAMPING / self.doubts**2)

    def _firsts(self, pieces: int) -> list[int]:
        return sorted({self.phase.shape[1] * piece // pieces for piece in range(pieces)})

    def _sums(self, step: Floats, pieces: int) -> tuple[Complexes, Complexes]:
        """[point, piece], and the derivatives [point, piece, unknown]."""
        chips = self.chips
        firsts = self._firsts(pieces)
        spectra = chips.spectra * phasor((self.envelope @ step)[..., None] * self._wavenumbers / (2 * np.pi))
        turns = phasor(self.phase @ step / chips.wavelength_m)
        echoes = spectra.sum(axis=-1) * turns
        slopes = spectra @ self._wavenumbers * turns
        changes = slopes[..., None] * self.envelope + echoes[..., None] * self.phase * (2 * np.pi / chips.wavelength_m)
        return np.add.reduceat(echoes.astype(complex), firsts, axis=1), 1j * np.add.reduceat(changes, firsts, axis=1)

    def curvature(self, pieces: int) -> Floats:
        """A step s from the best values loses the share sᵀCs of the power."""
        firsts = self._firsts(pieces)
        carrier = 2 * np.pi / self.chips.wavelength_m
        power = np.sum(np.abs(self._sums(0 * self.doubts, pieces)[0]) ** 2) + 1e-300
        total = np.zeros(self._damping.shape)
        histories = self.chips.spectra.sum(axis=-1).astype(complex)
        parts = (np.split(one, firsts[1:], axis=1) for one in (histories, self.envelope, self.phase))
        for history, envelope, phase in zip(*parts, strict=True):
            shares = np.maximum((history * history.sum(axis=1, keepdims=True).conj()).real / power, 1e-30)[..., None]
            for slopes in (envelope * np.std(self._wavenumbers), _centred(phase, shares) * carrier):
                rows = (slopes * np.sqrt(shares)).reshape(-1, len(total))
                total += rows.T @ rows
        return total

    def best_step(self, pieces: int) -> Floats:
        whitening = np.linalg.inv(np.linalg.cholesky(self.curvature(pieces) + self._damping)).T
        before = np.sum(np.abs(self._sums(0 * self.doubts, pieces)[0]) ** 2) + 1e-300

        def loss(white: Floats) -> tuple[float, Floats]:
            sums, changes = self._sums(step := whitening @ white, pieces)
            gradient = 2 * (self._damping @ step - np.einsum("pq,pqu->u", sums.conj(), changes).real / before)
            return float(step @ self._damping @ step - np.sum(np.abs(sums) ** 2) / before), gradient @ whitening

        found = minimize(loss, 0 * self.doubts, jac=True, method="L-BFGS-B", options={"maxiter": 30, "ftol": 1e-6})
        return np.asarray(whitening @ found.x)

    @cached_property
    def looseness(self) -> Floats:
        return np.linalg.inv(self.curvature(1) + self._damping)

    @cached_property
    def covariance(self) -> Floats:
        """From how the parts of each aperture, and the points, pull different ways: Huber's sandwich estimate."""
        centred = replace(self, phase=_centred(self.phase, np.abs(self.chips.spectra.sum(axis=-1))[..., None] + 1e-30))
        sums, changes = centred._sums(0 * self.doubts, _PARTS)
        pixels = sums.sum(axis=1)
        pulls = (pixels.conj()[:, None, None] * changes).real / (np.sum(np.abs(pixels) ** 2) + 1e-300)
        pulls = np.vstack([*pulls, pulls.sum(axis=1)])
        return np.asarray(self.looseness @ (pulls.T @ pulls + _DAMPING * self._damping) @ self.looseness)


def _centred(slopes: Floats, weights: Floats) -> Floats:
    """Less their mean over the segments, which each point's free phase takes up."""
    return np.asarray(slopes - np.sum(slopes * weights, axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True))
