"""The three measures of backscatter, which set one RCS against three areas.

β⁰ counts area in the slant plane, σ⁰ on the ground, and γ⁰ square to the bistatic bisector. For σ⁰ this is the
projection cosine of Ulander, "Radiometric slope correction of synthetic-aperture radar images" (1996).
"""

import numpy as np

from bisarcli.geometry.delay import unit
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats

# Ground that is within 0.06° of edge-on to the slant plane is not resolved, and to the bisector it is not seen.
LEAST_COSINE = 1e-3


def over_beta0(quantity: str, slant_cosines: Floats, incidence_cosines: Floats) -> Floats:
    """Return ``quantity`` over β⁰ [...], from the cosines [...] between the ground's normal and two directions.

    Those are the slant plane's normal and the bisector. Each cosine counts as at least ``LEAST_COSINE``.
    """
    if quantity == "beta0":
        return np.ones_like(slant_cosines)
    sigma0 = np.maximum(np.abs(slant_cosines), LEAST_COSINE)
    return np.asarray(sigma0 if quantity == "sigma0" else sigma0 / np.maximum(incidence_cosines, LEAST_COSINE))


def ground_normals(surface: Surface, points_m: Floats) -> Floats:
    """Return the upward unit normals [..., xyz] of a surface at its points [..., xyz]."""
    tangents = surface.tangents(points_m)
    return unit(np.cross(tangents[..., 0, :], tangents[..., 1, :]))


def cosines(normals: Floats, directions: Floats) -> Floats:
    """Return the cosines [...] between unit normals [..., xyz] and directions [..., xyz], which broadcast."""
    return np.asarray(np.einsum("...i,...i", normals, directions))
