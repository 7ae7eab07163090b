"""The points' power as a function of a small step in the unknowns, and the covariance that follows from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from bisarcli.correct.autofocus.chips import TINY, TINY_POWER, Chips
from bisarcli.correct.calibrate.fit import thresholds
from bisarcli.correct.calibrate.unknowns import Unknowns, without_bias
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.fourier import phasor
from bisarcli.runtime.arrays import Complexes, Floats, Mask


@dataclass(frozen=True)
class Objective:
    """The summed power of some chips' points, whose range histories are taken to be linear in a step [parameter].

    The parameters are the free unknowns, followed by each point's x and y if the points may move. Where a method takes
    ``pieces``, the aperture is cut into so many, and their powers are added.
    """

    chips: Chips
    envelope_derivatives: Floats  # [point, segment, parameter]: the bistatic range that a unit of each adds
    phase_derivatives: Floats  # the same, as the phase sees it
    prior_sigmas: Floats  # [parameter]

    @classmethod
    def of(cls, chips: Chips, unknowns: Unknowns, free: Mask, points_move: bool) -> "Objective":
        """Linearise the chips' range histories in the unknowns that are ``free`` [unknown]."""
        derivatives = unknowns.range_derivatives(chips)
        envelope = derivatives[..., free]
        phase = without_bias(derivatives)[..., free]
        sigmas = unknowns.prior_sigmas[free]
        if points_move:
            by_place = np.zeros((len(chips), chips.segments, 2 * len(chips)))
            for point, gradients in enumerate(chips.gradients):
                by_place[point, :, 2 * point : 2 * point + 2] = gradients
            envelope = np.dstack([envelope, by_place])
            phase = np.dstack([phase, by_place])
            sigmas = np.append(sigmas, np.full(2 * len(chips), thresholds.PLACE_SIGMA_M))
        return cls(chips, envelope, phase, sigmas)

    @property
    def _no_step(self) -> Floats:
        return np.zeros(len(self.prior_sigmas))

    @cached_property
    def _baseband_rad_per_m(self) -> Floats:
        return 2 * np.pi * self.chips.frequencies_hz / SPEED_OF_LIGHT_MPS

    @cached_property
    def _prior(self) -> Floats:
        return np.diag(thresholds.PRIOR_COST / self.prior_sigmas**2)

    def _piece_starts(self, pieces: int) -> list[int]:
        return sorted({self.chips.segments * piece // pieces for piece in range(pieces)})

    def _pixels(self, step: Floats, pieces: int) -> tuple[Complexes, Complexes]:
        """Return the pixels [point, piece] after a step, and their derivatives [point, piece, parameter]."""
        chips = self.chips
        envelope_m = self.envelope_derivatives @ step
        spectra = chips.spectra * phasor(envelope_m[..., None] * self._baseband_rad_per_m / (2 * np.pi))
        carrier = phasor(self.phase_derivatives @ step / chips.wavelength_m)
        histories = spectra.sum(axis=-1) * carrier
        range_slopes = spectra @ self._baseband_rad_per_m * carrier
        by_envelope = range_slopes[..., None] * self.envelope_derivatives
        by_phase = histories[..., None] * self.phase_derivatives * (2 * np.pi / chips.wavelength_m)
        starts = self._piece_starts(pieces)
        pixels = np.add.reduceat(histories.astype(complex), starts, axis=1)
        return pixels, 1j * np.add.reduceat(by_envelope + by_phase, starts, axis=1)

    def _power(self, pieces: int) -> float:
        pixels, _ = self._pixels(self._no_step, pieces)
        return float(np.sum(np.abs(pixels) ** 2)) + TINY_POWER

    def curvature(self, pieces: int) -> Floats:
        """Return C [parameter, parameter], such that a step s from the maximum loses the share sᵀCs of the power."""
        power = self._power(pieces)
        histories = self.chips.spectra.sum(axis=-1).astype(complex)
        starts = self._piece_starts(pieces)
        curvature = np.zeros(self._prior.shape)
        for start, stop in zip(starts, [*starts[1:], self.chips.segments], strict=True):
            history = histories[:, start:stop]
            in_phase = (history * history.sum(axis=1, keepdims=True).conj()).real
            shares = np.maximum(in_phase / power, TINY)[..., None]
            envelope_rad = self.envelope_derivatives[:, start:stop] * np.std(self._baseband_rad_per_m)
            phase_rad = _centred(self.phase_derivatives[:, start:stop], shares) * (2 * np.pi / self.chips.wavelength_m)
            for derivatives_rad in (envelope_rad, phase_rad):
                rows = (derivatives_rad * np.sqrt(shares)).reshape(-1, len(curvature))
                curvature += rows.T @ rows
        return curvature

    def best_step(self, pieces: int) -> Floats:
        """Return the step [parameter] that maximises the power, less what the prior charges for it."""
        # The optimiser works in units in which the curvature is the same in every direction.
        whitening = np.linalg.inv(np.linalg.cholesky(self.curvature(pieces) + self._prior)).T
        power = self._power(pieces)

        def loss_and_gradient(whitened: Floats) -> tuple[float, Floats]:
            step = whitening @ whitened
            pixels, derivatives = self._pixels(step, pieces)
            loss = step @ self._prior @ step - np.sum(np.abs(pixels) ** 2) / power
            gradient = 2 * (self._prior @ step - np.einsum("pq,pqu->u", pixels.conj(), derivatives).real / power)
            return float(loss), gradient @ whitening

        options = {"maxiter": thresholds.MOST_STEPS, "ftol": thresholds.POWER_TOLERANCE}
        found = minimize(loss_and_gradient, self._no_step, jac=True, method="L-BFGS-B", options=options)  # type: ignore[call-overload]
        return np.asarray(whitening @ found.x)

    @cached_property
    def inverse_curvature(self) -> Floats:
        """The covariance [parameter, parameter] of steps that blur the points by one radian rms."""
        return np.linalg.inv(self.curvature(1) + self._prior)

    @cached_property
    def covariance(self) -> Floats:
        """The covariance [parameter, parameter], from how the points and the parts of each aperture disagree.

        It is the sandwich estimate of Huber, "The Behavior of Maximum Likelihood Estimates under Nonstandard
        Conditions" (1967). The scores are the gradients of the power, of each part and of each whole point.
        """
        amplitudes = np.abs(self.chips.spectra.sum(axis=-1))[..., None] + TINY
        centred = replace(self, phase_derivatives=_centred(self.phase_derivatives, amplitudes))
        parts, derivatives = centred._pixels(self._no_step, thresholds.COVARIANCE_PARTS)
        pixels = parts.sum(axis=1)
        part_scores = (pixels.conj()[:, None, None] * derivatives).real / (np.sum(np.abs(pixels) ** 2) + TINY_POWER)
        scores = np.vstack([part_scores.reshape(-1, len(self.prior_sigmas)), part_scores.sum(axis=1)])
        scatter = scores.T @ scores + thresholds.PRIOR_COST * self._prior
        return np.asarray(self.inverse_curvature @ scatter @ self.inverse_curvature)


def _centred(derivatives: Floats, weights: Floats) -> Floats:
    """Return derivatives [point, segment, parameter] less their mean, which each point's free phase takes up."""
    mean = np.sum(derivatives * weights, axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    return np.asarray(derivatives - mean)
