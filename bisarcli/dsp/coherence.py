"""The statistics of a coherence that is estimated from a number of independent looks."""

import numpy as np

from bisarcli.runtime.arrays import Floats

FEWEST_LOOKS = 2  # one look always shows a coherence of 1


def phase_deviations_rad(coherence: Floats, looks: Floats) -> Floats:
    """Return the standard deviations [...] of phases with a coherence [...] over ``looks`` [...], in radians.

    It is the Cramér–Rao bound, √((1 − γ²) / (2 L γ²)), with one look fewer. That look pays for the estimate of the
    ground's brightness, so the result holds down to a few looks. It is at most that of a random phase.
    """
    squared = np.clip(coherence, 1e-6, 1) ** 2
    variances = (1 - squared) / (2 * (np.maximum(looks, FEWEST_LOOKS) - 1) * squared)
    return np.asarray(np.sqrt(np.minimum(variances, np.pi**2 / 3)))


def noise_level(looks: Floats, chance: float, windows: int = 1) -> Floats:
    """Return the squared coherence [...] that pure noise exceeds with some ``chance``, as a mean over some ``windows``.

    In one window of L ``looks`` [...] it has the distribution Beta(1, L − 1). For the mean of n, Beta(n, n (L − 1)) has
    the same mean and nearly the same spread.
    """
    from scipy.special import betainccinv

    # The inverse is slow, so it is taken at a few numbers of looks.
    some = np.geomspace(max(looks.min(), FEWEST_LOOKS), max(looks.max(), FEWEST_LOOKS), 32)
    return np.asarray(np.interp(looks, some, betainccinv(windows, windows * (some - 1), chance)))
