"""Compare phase unwrappers on seeded interferograms of hills with lakes.

pip install snaphu scikit-image
python -m scripts.trials.unwrappers [SIDE [TRIALS]]
"""

import os
import sys
from collections.abc import Callable
from importlib import import_module

import numpy as np
from scipy.ndimage import gaussian_filter

from bisarcli.analysis.interferometry.unwrap.fringes import unwrapped_phase
from bisarcli.dsp.coherence import phase_deviations_rad
from bisarcli.runtime.arrays import Array, Floats, Mask

LOOKS = 9
_COHERENCE = 0.6
_SLOPE_RAD = 0.7  # rms, from one pixel to the next along each axis
_LAKES = 0.15  # their share of the ground


def _kamui(samples: Array, land: Mask) -> Floats:
    deviations_rad = phase_deviations_rad(np.abs(samples), np.array(LOOKS))
    return unwrapped_phase(np.angle(samples), deviations_rad, land, np.zeros((2, *land.shape)))


def _snaphu(samples: Array, land: Mask) -> Floats:
    unwrap = import_module("snaphu").unwrap
    return np.asarray(unwrap(samples.astype(np.complex64), np.abs(samples), LOOKS, "smooth", "mcf", mask=land)[0])


def _scikit_image(samples: Array, land: Mask) -> Floats:
    unwrap = import_module("skimage.restoration").unwrap_phase
    return np.asarray(unwrap(np.ma.masked_array(np.angle(samples), ~land), rng=0))


UNWRAPPERS: dict[str, Callable[[Array, Mask], Floats]] = {
    "kamui": _kamui,
    "snaphu": _snaphu,
    "scikit-image": _scikit_image,
}


def hills(side: int, seed: int) -> tuple[Array, Floats, Mask]:
    """Return an interferogram [y, x], its true phase in radians, and a mask of the ground that is not lake."""
    random = np.random.default_rng(seed)
    phase_rad = gaussian_filter(random.standard_normal((side, side)), 8)
    phase_rad *= _SLOPE_RAD / np.diff(phase_rad).std()
    depth = gaussian_filter(random.standard_normal((side, side)), 5)
    land = depth > np.quantile(depth, _LAKES)
    first, other = random.standard_normal((2, LOOKS, side, 2 * side)).view(complex)
    second = _COHERENCE * land * first + np.sqrt(1 - _COHERENCE**2 * land) * other
    powers = (np.abs(first) ** 2).sum(axis=0) * (np.abs(second) ** 2).sum(axis=0)
    return (first * second.conj()).sum(axis=0) / np.sqrt(powers) * np.exp(1j * phase_rad), phase_rad, land


def main(side: int = 300, trials: int = 4) -> None:
    """Print each unwrapper's share of pixels on the wrong fringe, and its processor time."""
    rows = ["| Unwrapper | Pixels on the wrong fringe | Seconds a megapixel |", "| --- | --- | --- |"]
    scenes = [hills(side, seed) for seed in range(trials)]
    for name, unwrap in UNWRAPPERS.items():
        unwrap(*hills(32, 0)[::2])  # so that its import is not timed
        start_s = sum(os.times()[:4])
        wrong = []
        for samples, phase_rad, land in scenes:
            fringes = np.rint((unwrap(samples, land) - phase_rad)[land] / (2 * np.pi))
            wrong.append(np.mean(fringes != np.median(fringes)))
        spent_s = sum(os.times()[:4]) - start_s
        rows.append(f"| {name} | {np.mean(wrong):.2%} | {spent_s / trials / side**2 * 1e6:.1f} |")
    print("\n".join(rows))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
