"""The unbroken runs in a mask."""

import numpy as np

from bisarcli.runtime.arrays import Integers, Mask


def true_runs(mask: Mask) -> Integers:
    """Return the start and the stop [run, 2] of each unbroken run of True in a mask of one axis."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
