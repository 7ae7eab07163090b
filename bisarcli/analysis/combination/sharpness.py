"""The phases that make the mean's brightest pixels sharpest. They serve points in noise, and aliased channels.

The channels' phases at an azimuth ambiguity differ from those at its target by a ramp along the array. Summed over the
scene the two cancel, so the coherences show no phase, or the wrong one. But each ramp is a local maximum of the mean's
sharpness, and no ambiguity is as bright as its target. So the right phases are those that give the highest peak.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bisarcli.analysis.combination.scene import brightest_pixels
from bisarcli.analysis.combination.surveyed import amplitudes_at_peak
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Array, Floats, Mask

_MOST_STARTS = 8  # the target's ramp, and those of the ambiguities that a coarse grid can make look brighter
_MOST_STEPS = 200
_SETTLED_RAD = 1e-4
_KEPT_SHARE = 0.5  # of a pixel's power: another ramp of an evenly spaced array keeps none


@dataclass(frozen=True)
class Steering:
    """Phases [image], less the first's, with the place [xyz] and the amplitude of the highest peak that they give."""

    phases_rad: Floats
    peak_m: Floats
    peak: float


def sharp_steerings(images: Sequence[Product], amplitudes: Floats) -> list[Steering]:
    """Return the steerings that make the mean sharp, highest peak first. The images' gains have ``amplitudes``."""
    pixels, indices = brightest_pixels(images)
    pixels = pixels / amplitudes[:, None]
    ramps: list[Array] = []
    waiting = np.ones(pixels.shape[1], bool)
    for _ in range(_MOST_STARTS):
        if not waiting.any():
            break
        start = pixels[:, waiting.argmax()]  # the brightest that no ramp has kept yet
        ramp = _climb(pixels, np.exp(1j * np.angle(start)))
        waiting &= ~(_keeps(start, pixels) | _keeps(ramp, pixels))
        if not any(_keeps(other, ramp) for other in ramps):
            ramps.append(ramp)
    steerings = [_steering(images, ramp * amplitudes, pixels, indices) for ramp in ramps]
    return sorted(steerings, key=lambda steering: -steering.peak)


def _climb(pixels: Array, ramp: Array) -> Array:
    """Return the unit factors [image] near ``ramp`` that make the sum of |mean|⁴ over pixels [image, pixel] largest."""
    for _ in range(_MOST_STEPS):
        sums = ramp.conj() @ pixels
        previous = ramp
        ramp = np.exp(1j * np.angle(pixels @ (np.abs(sums) ** 2 * sums.conj())))
        if np.abs(ramp - previous).max() < _SETTLED_RAD:
            break
    return ramp


def _keeps(phases_of: Array, pixels: Array) -> Mask:
    """Return which pixels [image, ...] keep most of their power in a mean that takes out these phases [image]."""
    mean = np.exp(-1j * np.angle(phases_of)) @ pixels / len(pixels)
    return np.asarray(np.abs(mean) ** 2 >= _KEPT_SHARE * np.mean(np.abs(pixels), axis=0) ** 2)


def _steering(images: Sequence[Product], gains: Array, pixels: Array, indices: Array) -> Steering:
    """Return the highest peak in the mean of the images over their gains, with its amplitude between the pixels."""
    phases_rad = np.angle(gains) - np.angle(gains[0])
    levels = np.abs(np.exp(-1j * phases_rad) @ pixels) / len(images)
    first = images[0]
    row, column = np.unravel_index(indices[levels.argmax()], first.grid.shape)
    peak_m = first.surface.points(first.grid.x.at(column), first.grid.y.at(row))
    amplitudes = amplitudes_at_peak(images, peak_m)
    peak = levels.max() if amplitudes is None else abs(np.mean(amplitudes / gains))
    return Steering(np.angle(np.exp(1j * phases_rad)), peak_m, float(peak))
