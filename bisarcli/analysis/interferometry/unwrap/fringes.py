"""Unwrapping itself: the whole fringes to add to each pixel.

It is the minimum-cost flow of Costantini, "A novel phase unwrapping method based on network programming" (1998), as
kamui solves it.
"""

import numpy as np

from bisarcli.runtime.arrays import Floats, Mask

_COST_STEPS = 20  # for each unit of cost, since the solver takes whole numbers
_STEADIEST_RAD = 0.1  # a smaller deviation would not make a fringe's slip between two pixels any less likely


def unwrapped_phase(wrapped_rad: Floats, deviations_rad: Floats, coherent: Mask, slopes: Floats) -> Floats:
    """Return the phase [y, x] in radians, with the whole fringes added that make its jumps least likely to be real.

    ``deviations_rad`` [y, x] are the phase's standard deviations. ``slopes`` [(down, across), y, x] are the fringes
    expected from each pixel to the next, which may be more than a half. A jump costs more between steadier pixels, and
    where the difference is nearer to that. Pixels that are not ``coherent`` are NaN. Parts of the image that those
    separate are each unwrapped, but the fringes between them are a guess.
    """
    import kamui
    from scipy.ndimage import distance_transform_edt

    # Noise has a residue in every third square. The nearest coherent pixel's phase gives the solver far fewer.
    nearest = np.asarray(distance_transform_edt(~coherent, return_distances=False, return_indices=True))
    filled_rad = wrapped_rad[tuple(nearest)].ravel().astype(float)
    variances = np.where(coherent, np.maximum(deviations_rad, _STEADIEST_RAD) ** 2, np.inf).ravel()

    edges, squares = kamui.get_2d_edges_and_simplices(wrapped_rad.shape)
    is_across = edges[:, 1] // wrapped_rad.shape[1] == edges[:, 0] // wrapped_rad.shape[1]
    expected = (slopes * coherent).reshape(2, -1)[is_across.astype(int)[:, None], edges].mean(axis=1)
    surprises = (np.diff(filled_rad[edges])[:, 0] / (2 * np.pi) - expected + 0.5) % 1 - 0.5
    # The log-likelihood that one more fringe loses, over 2π.
    costs = 2 * np.pi * (0.5 - np.abs(surprises)) / variances[edges].sum(axis=1)
    weights = 1 + np.rint(_COST_STEPS * costs).astype(np.int64)
    rises = expected + surprises
    rises += kamui.calculate_k(edges, squares, rises, weights, solver="lemon")

    # The edges run down and across, so every pixel can be reached from the first.
    phase_rad = filled_rad[0] + 2 * np.pi * kamui.integrate(edges, rises)
    return np.where(coherent, phase_rad.reshape(wrapped_rad.shape), np.nan)
