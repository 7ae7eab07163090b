"""Heading, pitch and roll, and the axes of the platform that they turn."""

import numpy as np

from bisarcli.description.geodesy import LocalFrame, ecef_to_geodetic
from bisarcli.runtime.arrays import Floats

FORWARD, RIGHT, DOWN = range(3)


def body_axes(angles_deg: Floats) -> Floats:
    """Return a platform's unit axes [..., (forward, right, down), (east, north, up)] for its attitude.

    ``angles_deg`` is [..., (heading, pitch, roll)]: clockwise from north, then nose up, then right wing down.
    """
    heading, pitch, roll = np.moveaxis(np.radians(angles_deg), -1, 0)
    forward = np.stack([np.sin(heading) * np.cos(pitch), np.cos(heading) * np.cos(pitch), np.sin(pitch)], axis=-1)
    level_right = np.stack([np.cos(heading), -np.sin(heading), np.zeros_like(heading)], axis=-1)
    right = level_right * np.cos(roll)[..., None] + np.cross(forward, level_right) * np.sin(roll)[..., None]
    return np.stack([forward, right, np.cross(forward, right)], axis=-2)


def angles_of(axes: Floats) -> Floats:
    """Return [..., (heading, pitch, roll)] in degrees for a platform's axes. This is the inverse of ``body_axes``."""
    east, north, up = np.moveaxis(axes[..., FORWARD, :], -1, 0)
    heading = np.arctan2(east, north)
    pitch = np.arctan2(up, np.hypot(east, north))
    unrolled = body_axes(np.degrees(np.stack([heading, pitch, np.zeros_like(pitch)], axis=-1)))
    cosine = np.sum(axes[..., RIGHT, :] * unrolled[..., RIGHT, :], axis=-1)
    sine = np.sum(axes[..., RIGHT, :] * unrolled[..., DOWN, :], axis=-1)
    roll = np.arctan2(sine, cosine)
    return np.asarray(np.degrees(np.stack([heading % (2 * np.pi), pitch, roll], axis=-1)))


def compass_axes(frame: LocalFrame, points_m: Floats) -> Floats:
    """Return the local unit axes [..., (east, north, up), xyz] at points [..., xyz], all in the scene's frame.

    They turn away from the frame's own axes by a degree in 111 km.
    """
    latitude, longitude, _ = np.moveaxis(np.radians(ecef_to_geodetic(frame.to_ecef(points_m))), -1, 0)
    east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)], axis=-1)
    up = np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1)
    return np.asarray(np.stack([east, np.cross(up, east), up], axis=-2) @ frame.axes.T)
