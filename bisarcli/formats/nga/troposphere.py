"""How the troposphere's delay changes from a CPHD's reference point, where the file gives it, to other points.

Refractivity falls exponentially with height, as in ITU-R P.453, "The radio refractive index: its formula and
refractivity data". Only ratios of delays are taken from this model, so the refractivity itself is not needed.
"""

import numpy as np

from bisarcli.description.geodesy import ecef_to_geodetic
from bisarcli.runtime.arrays import Floats

_SCALE_HEIGHT_M = 7350.0
_TOP_M = 2 * _SCALE_HEIGHT_M  # an even shell this thick has the slant paths of the exponential, to second order
_EARTH_RADIUS_M = 6_371_000.0


def air_path_m(points_m: Floats, antennas_m: Floats) -> Floats:
    """Return the length [...] of sea-level air that delays a signal as much as the line between two places.

    Both places are Earth-fixed [..., xyz].
    """
    heights_m = ecef_to_geodetic(np.stack(np.broadcast_arrays(points_m, antennas_m)))[..., 2]
    low_m = heights_m.min(axis=0)
    rise_m = np.maximum(np.ptp(heights_m, axis=0), 1e-3)
    range_m = np.linalg.norm(antennas_m - points_m, axis=-1)
    radius_m = _EARTH_RADIUS_M + low_m
    # Of the lower end's radius, the part along the line. It gives the length of the line within the shell.
    along_m = (rise_m * (2 * radius_m + rise_m) - range_m**2) / (2 * np.maximum(range_m, 1e-9))
    within_m = np.where(rise_m > _TOP_M, np.sqrt(along_m**2 + _TOP_M * (2 * radius_m + _TOP_M)) - along_m, range_m)
    column_m = -_SCALE_HEIGHT_M * np.exp(-low_m / _SCALE_HEIGHT_M) * np.expm1(-rise_m / _SCALE_HEIGHT_M)
    return np.asarray(within_m * column_m / np.minimum(rise_m, _TOP_M))
