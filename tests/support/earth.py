"""Local axes on the WGS-84 ellipsoid, from sarkit."""

import numpy as np
import sarkit.cphd
import sarkit.sicd
import sarkit.wgs84


def east_north(latitude, longitude):
    place = [latitude, longitude, 0]
    return np.stack([sarkit.wgs84.east(place), sarkit.wgs84.north(place), sarkit.wgs84.up(place)])
