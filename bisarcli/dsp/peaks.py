"""Finding peaks, and placing them between samples."""

import numpy as np

from bisarcli.runtime.arrays import Floats, Mask


def local_maxima(values: Floats) -> Mask:
    """Return which ``values`` [value] are no lower than their neighbours. The two ends count as neighbours."""
    return np.asarray((values >= np.roll(values, 1)) & (values >= np.roll(values, -1)))


def peak_fraction(before: Floats, top: Floats, after: Floats) -> Floats:
    """Return how far past the middle of three evenly spaced samples the parabola through them peaks.

    The result is in steps, limited to half of one either way, and has the shape that the three arrays broadcast to.
    """
    bend = np.minimum(before - 2 * top + after, -1e-30)
    return np.asarray(np.clip((before - after) / (2 * bend), -0.5, 0.5))
