"""The phases that make a sum of images [segment, pixel] sharpest."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from bisarcli.correct.autofocus.chips import TINY
from bisarcli.correct.autofocus.common_phase import thresholds
from bisarcli.dsp.smoothing import smoothed
from bisarcli.runtime.arrays import Complexes, Floats, Mask


@dataclass(frozen=True)
class SegmentPhases:
    """The phase error of each segment."""

    error_rad: Floats  # [segment], with no mean or slope unless it is erratic
    known: Mask  # [segment]: false where a segment lights no bright pixel
    erratic: bool  # whether it jumps too much from segment to segment for its slope to be known


def sharpest_phases(images: Complexes, times_s: Floats) -> SegmentPhases | None:
    """Return the phase errors of ``images`` [segment, pixel] at ``times_s``, or None if they are within chance.

    Raising Σ|image|⁴ finds its way out of a deep blur, but it would also merge two equal points. Lowering the entropy
    would not, but it would taper a stripmap aperture's ends. So an error must satisfy both. The images are rescaled in
    place, to a mean power of one in their sum.
    """
    rms = float(np.sqrt(np.mean(np.abs(images.sum(axis=0)) ** 2)))
    images /= np.float32(max(rms, TINY))
    zero = np.zeros(len(images))
    entropy_before, _ = _entropy(zero, images)

    def gain(phases_rad: Floats) -> float:
        entropy, _ = _entropy(phases_rad, images)
        return entropy_before - entropy

    climbed_rad = _maximise_fourth_power(images)
    descended_rad = _minimise_entropy(images, climbed_rad if gain(climbed_rad) > 0 else zero)
    error_rad = climbed_rad if gain(climbed_rad) > thresholds.AS_GOOD_SHARE * gain(descended_rad) else descended_rad
    if _fourth_power(error_rad, images) < thresholds.LEAST_SHARPENING * _fourth_power(zero, images):
        return None

    weights = np.abs(_match_with_bright_pixels(_corrections(error_rad), images)).astype(float)
    known = weights > thresholds.LEAST_WEIGHT * weights.max()
    if known.sum() < thresholds.FEWEST_SEGMENTS:
        return None
    mean_step = np.average(np.exp(1j * np.diff(error_rad)), weights=np.minimum(weights[1:], weights[:-1]) + TINY)
    if abs(mean_step) < thresholds.ERRATIC_COHERENCE:
        return SegmentPhases(error_rad, known, erratic=True) if gain(error_rad) > thresholds.FREE_CHANCE else None

    # The mean step is taken out first, so that a shifted image does not upset the unwrapping.
    level_rad = error_rad - np.angle(mean_step) * np.arange(len(error_rad))
    free_rad = zero.copy()
    free_rad[known] = np.unwrap(level_rad[known])
    line = np.polynomial.Polynomial.fit(times_s[known], free_rad[known], 1, w=np.sqrt(weights[known]))
    free_rad -= line(times_s)
    smooth_rad, _ = smoothed(free_rad, known)
    free_rad = np.where(known, free_rad, smooth_rad)
    if gain(free_rad) > max(gain(smooth_rad), 0) + thresholds.FREE_CHANCE:
        return SegmentPhases(free_rad, known, erratic=False)
    if gain(smooth_rad) > thresholds.SMOOTH_CHANCE:
        return SegmentPhases(smooth_rad, known, erratic=False)
    return None


def _corrections(error_rad: Floats) -> Complexes:
    return np.asarray(np.exp(-1j * error_rad), np.complex64)


def _fourth_power(error_rad: Floats, images: Complexes) -> float:
    amplitudes = np.abs(_corrections(error_rad) @ images).astype(float)
    return float(np.sum(amplitudes**4))


def _match_with_bright_pixels(corrections: Complexes, images: Complexes) -> Complexes:
    """Return each segment's inner product [segment] with the corrected image, weighted by that image's power."""
    image = corrections @ images
    return np.asarray(images @ (np.abs(image) ** 2 * image.conj()))


def _maximise_fourth_power(images: Complexes) -> Floats:
    """Turn every segment onto the bright part of the image, again and again. Each iteration raises Σ|image|⁴."""
    corrections = np.ones(len(images), np.complex64)
    for _ in range(thresholds.MOST_CLIMBS):
        matches = _match_with_bright_pixels(corrections, images)
        previous = corrections
        corrections = _corrections(np.angle(matches))
        if np.average(np.abs(corrections - previous), weights=np.abs(matches) + TINY) < thresholds.SETTLED_RAD:
            break
    return np.asarray(-np.angle(corrections), float)


def _minimise_entropy(images: Complexes, start_rad: Floats) -> Floats:
    options = {
        "maxiter": thresholds.MOST_DESCENTS,
        "ftol": thresholds.ENTROPY_TOLERANCE,
        "gtol": thresholds.GRADIENT_TOLERANCE,
    }
    found = minimize(_entropy, start_rad, (images,), "L-BFGS-B", jac=True, options=options)  # type: ignore[call-overload]
    return np.asarray(found.x)


def _entropy(error_rad: Floats, images: Complexes) -> tuple[float, Floats]:
    """Return an entropy and its gradient. Its scale is fixed, so that scattering energy off these pixels is no gain."""
    corrections = _corrections(error_rad)
    image = corrections @ images
    power = np.abs(image).astype(float) ** 2
    scaled = thresholds.ENTROPY_SCALE * power
    logs = np.log1p(scaled)
    derivatives = logs + scaled / (1 + scaled)  # of power × logs, by the power
    matches = images @ (derivatives * image.conj()).astype(np.complex64)
    entropy = -(power @ logs) / len(power)
    gradient = -2 * np.imag(corrections * matches).astype(float) / len(power)
    return float(entropy), gradient
