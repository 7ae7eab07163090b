"""A made-up satellite's TLE, and its orbit by SGP4 over one site."""

from datetime import datetime

import numpy as np
import sarkit.wgs84
from sgp4.api import Satrec, jday
from sgp4.propagation import gstime

SITE = (-33.9, 151.2, 40.0)
EPOCH = datetime(2026, 3, 2, 8, 0, 0)


def tle(number=90001, day=60.25, node_deg=70.0):
    """A made-up satellite in a sun-synchronous orbit."""
    lines = (
        f"1 {number}U 26001A   26{day:012.8f}  .00000100  00000-0  30000-4 0  999",
        f"2 {number}  98.1800 {node_deg:8.4f} 0001300  85.0000 275.0000 14.59200000  100",
    )
    return "".join(f"{line}{sum(int(c) if c.isdigit() else c == '-' for c in line) % 10}\n" for line in lines)


def local(ecef):
    axes = np.array([axis(SITE) for axis in (sarkit.wgs84.east, sarkit.wgs84.north, sarkit.wgs84.up)])
    return (ecef - sarkit.wgs84.geodetic_to_cartesian(SITE)) @ axes.T


def earth_fixed(times, epoch=EPOCH, lines=None):
    """SGP4, turned by the sidereal time of midnight (an exact Julian date) and the Earth's rate since."""
    day, part = jday(*epoch.timetuple()[:6])
    satellite = Satrec.twoline2rv(*(lines or tle()).splitlines())
    _, teme, _ = satellite.sgp4_array(np.full(len(times), day), part + times / 86400)
    angle = gstime(day) + 7.2921158553e-5 * (part * 86400 + times)
    x, y, z = 1e3 * teme.T
    return np.column_stack([x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle), z])
