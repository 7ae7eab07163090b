"""WGS-84, and the scene's frame on it: x east, y north and z up from its origin."""

import numpy as np

from bisarcli.description.schema import Origin
from bisarcli.runtime.arrays import Floats

_EQUATOR_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


def radii_m(latitude_deg: float) -> tuple[float, float]:
    """Return the ellipsoid's radii of curvature at a latitude, towards the east and towards the north."""
    shape = float(1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(latitude_deg)) ** 2)
    return _EQUATOR_M / shape**0.5, _EQUATOR_M * (1 - _ECCENTRICITY_SQUARED) / shape**1.5


def geodetic_to_ecef(geodetic: Floats) -> Floats:
    """Return Earth-fixed (ECEF) metres [..., xyz] for [..., (latitude, longitude, height)] in degrees and metres."""
    latitude = np.radians(geodetic[..., 0])
    longitude = np.radians(geodetic[..., 1])
    height_m = geodetic[..., 2]
    normal_m = _EQUATOR_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    across_m = (normal_m + height_m) * np.cos(latitude)
    up_m = (normal_m * (1 - _ECCENTRICITY_SQUARED) + height_m) * np.sin(latitude)
    return np.stack([across_m * np.cos(longitude), across_m * np.sin(longitude), up_m], axis=-1)


def ecef_to_geodetic(ecef_m: Floats) -> Floats:
    """Return [..., (latitude, longitude, height)] in degrees and metres for Earth-fixed metres [..., xyz]."""
    x_m, y_m, z_m = np.moveaxis(ecef_m, -1, 0)
    across_m = np.hypot(x_m, y_m)
    latitude = np.arctan2(z_m, across_m * (1 - _ECCENTRICITY_SQUARED))
    for _ in range(6):  # each round gains over two digits
        shape = np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
        latitude = np.arctan2(z_m + _ECCENTRICITY_SQUARED * _EQUATOR_M / shape * np.sin(latitude), across_m)
    height_m = across_m * np.cos(latitude) + z_m * np.sin(latitude) - _EQUATOR_M * shape
    return np.stack([np.degrees(latitude), np.degrees(np.arctan2(y_m, x_m)), height_m], axis=-1)


class LocalFrame:
    """The scene's Cartesian frame on the Earth, with x east, y north and z up at its origin.

    ``axes`` holds those three unit vectors as rows, in Earth-fixed (ECEF) coordinates.
    """

    def __init__(self, origin: Origin) -> None:
        self.origin_ecef_m = geodetic_to_ecef(np.array([origin.latitude_deg, origin.longitude_deg, origin.height_m]))
        latitude, longitude = np.radians([origin.latitude_deg, origin.longitude_deg])
        east = np.array([-np.sin(longitude), np.cos(longitude), 0])
        up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
        self.axes: Floats = np.stack([east, np.cross(up, east), up])  # [xyz, ECEF]

    def to_ecef(self, points_m: Floats) -> Floats:
        """Return Earth-fixed metres [..., xyz] for points [..., xyz] in the scene's frame."""
        return self.origin_ecef_m + points_m @ self.axes

    def from_ecef(self, ecef_m: Floats) -> Floats:
        """Return points [..., xyz] in the scene's frame for Earth-fixed metres [..., xyz]."""
        return (ecef_m - self.origin_ecef_m) @ self.axes.T
