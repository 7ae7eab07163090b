"""Unwrapping itself: the whole fringes to add to each pixel.

It is the minimum-cost flow of Costantini, "A novel phase unwrapping method based on network programming" (1998), as
kamui solves it.
"""

import numpy as np

from bisarcli.runtime.arrays import Floats, Mask

_COST_STEPS = 20  # for each unit of cost, since the solver takes whole numbers
_STEADIEST_RAD = 0.1  # a smaller deviation would not make a fringe's slip between two pixels any less likely


def unwrapped_phase(wrapped_rad: Floats, deviations_rad: Floats, coherent: Mask) -> Floats:
    """Return the phase [y, x] in radians, with the whole fringes added that make its jumps least likely to be real.

    ``deviations_rad`` [y, x] are the phase's standard deviations. A jump costs more between steadier pixels, and where
    the wrapped difference is further from ±π. Pixels that are not ``coherent`` are NaN. Parts of the image that
    those separate are each unwrapped, but the fringes between them are a guess.
    """
    import kamui
    from scipy.ndimage import distance_transform_edt

    # Noise has a residue in every third square. The nearest coherent pixel's phase gives the solver far fewer.
    nearest = np.asarray(distance_transform_edt(~coherent, return_distances=False, return_indices=True))
    filled_rad = wrapped_rad[tuple(nearest)].ravel().astype(float)
    variances = np.where(coherent, np.maximum(deviations_rad, _STEADIEST_RAD) ** 2, np.inf).ravel()

    edges, squares = kamui.get_2d_edges_and_simplices(wrapped_rad.shape)
    margins_rad = np.abs(np.diff(filled_rad[edges])[:, 0] % (2 * np.pi) - np.pi)
    costs = margins_rad / variances[edges].sum(axis=1)  # the log-likelihood that one more fringe loses, over 2π
    weights = 1 + np.rint(_COST_STEPS * costs).astype(np.int64)
    phase_rad = kamui.unwrap_arbitrary(filled_rad, edges, squares, weights=weights, solver="lemon")
    return np.where(coherent, phase_rad.reshape(wrapped_rad.shape), np.nan)
