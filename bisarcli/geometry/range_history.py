"""A point's range over its exposure as a Taylor series, taken numerically from the one geometry.

The series is that of Wong, Cumming and Neo, "Focusing Bistatic SAR Data Using the Nonlinear Chirp Scaling Algorithm"
(2008).
"""

import functools

import numpy as np

from bisarcli.geometry.acquisition import Acquisition
from bisarcli.runtime.arrays import Floats

_NODES = np.linspace(-1, 1, 65)


def taylor_coefficients(acquisition: Acquisition, point_m: Floats) -> Floats:
    """Return the array (R_cen, k₁, k₂, k₃, k₄) of one point [xyz], as in Wong, Cumming and Neo 2008, eq. 5.

    The point's bistatic range is R_cen + k₁η + k₂η² + k₃η³ + k₄η⁴ metres, at η seconds from its beam centre time.
    The coefficients are fitted over its exposure.
    """
    centre_s, length_s = acquisition.illumination.exposure_s(point_m)
    half_s = length_s / 2
    ranges_m = acquisition.platforms.stations_at(centre_s + half_s * _NODES).range_m(point_m)
    middle_m = ranges_m[len(_NODES) // 2]
    k1, k2, k3, k4 = _to_taylor() @ (ranges_m - middle_m) / half_s ** np.arange(1, 5)
    return np.array([middle_m, k1, k2, k3, k4])


@functools.cache
def _to_taylor() -> Floats:
    """Return the matrix from values at the nodes to the powers 1 to 4 of the sextic that best fits them."""
    return np.linalg.pinv(np.vander(_NODES, 7, increasing=True))[1:5]


def leg_coefficients(acquisition: Acquisition, points_m: Floats, time_s: float) -> Floats:
    """Return the Taylor series [..., (transmitter, receiver), power] of the slant ranges to points [..., xyz].

    The powers are η⁰ to η⁴, with η in seconds from ``time_s``, and the ranges are in metres. The series are fitted over
    a span as long as the anchor's exposure.
    """
    half_s = acquisition.illumination.exposure_s(acquisition.anchor_m)[1] / 2
    nodes = np.linspace(-1, 1, 33)
    stations = acquisition.platforms.stations_at(time_s + half_s * nodes)
    points_m = points_m[..., None, :]
    outward_m = np.linalg.norm(points_m - stations.transmitter_m, axis=-1)
    legs_m = np.stack([outward_m, stations.range_m(points_m) - outward_m], axis=-2)
    middles_m = legs_m[..., len(nodes) // 2, None]
    fitted = (legs_m - middles_m) @ np.linalg.pinv(np.vander(nodes, 9, increasing=True)).T
    return np.concatenate([middles_m, fitted[..., 1:5] / half_s ** np.arange(1, 5)], axis=-1)
