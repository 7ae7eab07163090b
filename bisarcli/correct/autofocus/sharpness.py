"""The phases that make a sum of images [segment, pixel] sharpest."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from bisarcli.dsp.smoothing import smoothed
from bisarcli.runtime.arrays import Complexes, Floats, Mask

_CLIMBS = 40
_DESCENTS = 60
# Speckle alone can be sharpened a little by a smooth phase, and more by a free one. In units of entropy:
_SMOOTH_CHANCE = 0.03
_FREE_CHANCE = 0.15


@dataclass(frozen=True)
class Phases:
    """Each segment's phase error, with no mean or slope. ``heard`` is false where a segment lights no bright pixel."""

    error_rad: Floats
    heard: Mask
    erratic: bool  # it jumps too much from segment to segment for its slope to be known


def sharpest_phases(images: Complexes, times_s: Floats) -> Phases | None:
    """None if no error stands out from chance. ``images`` is rescaled in place.

    Raising Σ|image|⁴ finds its way out of a deep blur, but it would also merge two equal points. Lowering the
    entropy would not, but it would taper a stripmap aperture's ends. So an error must satisfy both.
    """
    images /= np.float32(max(float(np.sqrt(np.mean(np.abs(images.sum(axis=0)) ** 2))), 1e-30))
    zero = np.zeros(len(images))

    def gain(phases_rad: Floats) -> float:
        return before - _blur(phases_rad, images)[0]

    before = _blur(zero, images)[0]
    climbed = _climb(images)
    options = {"maxiter": _DESCENTS, "ftol": 1e-7, "gtol": 1e-9}
    found = minimize(_blur, climbed if gain(climbed) > 0 else zero, (images,), "L-BFGS-B", jac=True, options=options).x  # type: ignore[call-overload]
    found = climbed if gain(climbed) > 0.8 * gain(found) else found
    if _fourth_power(found, images) < 1.02 * _fourth_power(zero, images):
        return None
    image = np.exp(-1j * found).astype(np.complex64) @ images
    weights = np.abs(images @ (np.abs(image) ** 2 * image.conj())).astype(float)
    heard = weights > 0.02 * weights.max()
    if heard.sum() < 4:
        return None

    # The usual step is taken out first, so that a shifted image does not upset the unwrapping.
    usual = np.average(np.exp(1j * np.diff(found)), weights=np.minimum(weights[1:], weights[:-1]) + 1e-30)
    if abs(usual) < 0.4:
        return Phases(found, heard, erratic=True) if gain(found) > _FREE_CHANCE else None
    free = zero.copy()
    free[heard] = np.unwrap((found - np.angle(usual) * np.arange(len(found)))[heard])
    free -= np.polynomial.Polynomial.fit(times_s[heard], free[heard], 1, w=np.sqrt(weights[heard]))(times_s)
    smooth = smoothed(free, heard)[0]
    free = np.where(heard, free, smooth)
    if gain(free) > max(gain(smooth), 0) + _FREE_CHANCE:
        return Phases(free, heard, erratic=False)
    return Phases(smooth, heard, erratic=False) if gain(smooth) > _SMOOTH_CHANCE else None


def _fourth_power(phases_rad: Floats, images: Complexes) -> float:
    return float(np.sum(np.abs(np.exp(-1j * phases_rad).astype(np.complex64) @ images).astype(float) ** 4))


def _climb(images: Complexes) -> Floats:
    """Turn every segment onto the bright part of the image, again and again. Each round raises Σ|image|⁴."""
    turns = np.ones(len(images), np.complex64)
    for _ in range(_CLIMBS):
        image = turns @ images
        pull = images @ (np.abs(image) ** 2 * image.conj())
        turns, previous = np.exp(-1j * np.angle(pull)).astype(np.complex64), turns
        if np.average(np.abs(turns - previous), weights=np.abs(pull) + 1e-30) < 2e-3:
            break
    return np.asarray(-np.angle(turns), float)


def _blur(phases_rad: Floats, images: Complexes) -> tuple[float, Floats]:
    """An entropy, and its gradient. Its scale is fixed, so that scattering energy off these pixels is no gain."""
    turns = np.exp(-1j * phases_rad).astype(np.complex64)
    image = turns @ images
    power = np.abs(image).astype(float) ** 2
    logs = np.log1p(4 * power)
    pull = images @ ((logs + 4 * power / (1 + 4 * power)) * image.conj()).astype(np.complex64)
    return float(-(power @ logs) / len(power)), -2 * np.imag(turns * pull).astype(float) / len(power)
