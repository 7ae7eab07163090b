"""The antennas' one-way power patterns, which turn with their platforms. docs/how-to/antennas.md defines them.

A pattern says how strongly a lit point is lit. Whether it is lit is for ``geometry.illumination`` to say, and so is the
shape of a composite beam. Neither is repeated here, so an antenna's ``beamwidth_deg`` or ``length_m`` makes no pattern.
"""

import numpy as np

from bisarcli.description.attitude import DOWN
from bisarcli.description.pattern_table import parse_pattern
from bisarcli.description.schema import Antenna, required
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.attitude import LevelAttitude, LoggedAttitude
from bisarcli.geometry.delay import ORIGIN, unit
from bisarcli.runtime.arrays import Floats

_SINC_WIDTH = 0.886  # rounded, as the format defines the pattern in elevation


def power_pattern(acquisition: Acquisition, role: str, points_m: Floats, times_s: Floats) -> Floats:
    """Return one antenna's one-way power pattern [...] towards points [..., xyz] at slow times [...].

    Points and times broadcast. The pattern is a share of the antenna's peak gain: the product of its pattern in
    elevation and its ``azimuth_pattern``. Each is one if the description does not give it. The result holds neither the
    illumination's lighting nor a composite beam's ``Beam.gain``.
    """
    pattern = np.ones(np.broadcast_shapes(points_m.shape[:-1], np.shape(times_s)))
    antenna = acquisition.description.platforms[role].antenna
    if antenna is None:
        return pattern
    if antenna.depression_deg is not None:
        pattern *= _in_elevation(antenna, depression_deg(acquisition, role, points_m, times_s) - antenna.depression_deg)
    if antenna.azimuth_pattern is not None:
        pattern *= parse_pattern(antenna.azimuth_pattern).power(
            _off_boresight_deg(acquisition, role, points_m, times_s)
        )
    return pattern


def two_way_pattern(acquisition: Acquisition, points_m: Floats, times_s: Floats) -> Floats:
    """Return the product [...] of both ends' ``power_pattern``, towards points [..., xyz] at slow times [...]."""
    transmitted = power_pattern(acquisition, "transmitter", points_m, times_s)
    if acquisition.description.receiver is None:
        return transmitted**2
    return transmitted * power_pattern(acquisition, "receiver", points_m, times_s)


def depression_deg(acquisition: Acquisition, role: str, points_m: Floats, times_s: Floats) -> Floats:
    """Return the angle [...] below a platform's level of its lines of sight to points [..., xyz], at slow times [...].

    The platform's level rolls and pitches as its log says. Without a logged attitude, or if the illumination is
    ``stabilised``, it is the horizontal.
    """
    times_s = np.asarray(times_s, float)
    platforms = acquisition.platforms
    attitude = platforms.attitudes[role]
    if isinstance(attitude, LoggedAttitude) and not _stabilised(acquisition):
        down = attitude.axes(times_s)[..., DOWN, :]
    else:
        down = LevelAttitude(role, platforms.logged_tracks[role], acquisition.description.origin).down(times_s)
    return _angle_deg(points_m - platforms.tracks[role].position(times_s), down)


def _in_elevation(antenna: Antenna, below_boresight_deg: Floats) -> Floats:
    if antenna.elevation_pattern is not None:
        return parse_pattern(antenna.elevation_pattern).power(below_boresight_deg)
    width_deg = required(antenna.elevation_beamwidth_deg, "elevation_beamwidth_deg")
    return np.asarray(np.sinc(_SINC_WIDTH * below_boresight_deg / width_deg) ** 2)


def _off_boresight_deg(acquisition: Acquisition, role: str, points_m: Floats, times_s: Floats) -> Floats:
    """Return how far ahead of an antenna's boresight points lie, with the beam pointed as the illumination has it."""
    times_s = np.asarray(times_s, float)
    illumination = acquisition.illumination
    if pointing := illumination.pointing_of(role):
        return np.asarray(np.degrees(pointing.off_boresight_rad(points_m, times_s)))
    squint_deg = _squint_deg(acquisition, role, points_m, times_s)
    given_deg = required(acquisition.description.platforms[role].antenna, "antenna").squint_deg
    if illumination.footprint or (illumination.sweeps and given_deg is not None):
        return squint_deg - (given_deg or 0.0)
    # A spotlight is steered to the origin. Any other beam is fixed, and points at the origin at slow time 0.
    aimed_s = np.zeros(()) if illumination.sweeps else times_s
    return squint_deg - _squint_deg(acquisition, role, ORIGIN, aimed_s)


def _squint_deg(acquisition: Acquisition, role: str, points_m: Floats, times_s: Floats) -> Floats:
    """Return asin(line of sight · heading). A fixed site with no logged heading has the origin abeam."""
    platforms = acquisition.platforms
    antenna_m = platforms.tracks[role].position(times_s)
    if platforms.logged_tracks[role].fixed and not isinstance(platforms.attitudes[role], LoggedAttitude):
        look = required(acquisition.description.platforms[role].antenna, "antenna").look
        heading = unit(np.cross(antenna_m, [0, 0, -1 if look == "left" else 1]))
    elif _stabilised(acquisition):
        heading = platforms.mean_heading(role)
    else:
        heading = platforms.heading(role, times_s)
    return _angle_deg(points_m - antenna_m, heading)


def _stabilised(acquisition: Acquisition) -> bool:
    illumination = acquisition.description.illumination
    return bool(illumination and illumination.stabilised)


def _angle_deg(sights_m: Floats, axis: Floats) -> Floats:
    """Return the angle [...] by which lines of sight [..., xyz] lean towards a unit ``axis`` [..., xyz]."""
    sine = np.einsum("...i,...i", unit(sights_m), axis)
    return np.asarray(np.degrees(np.arcsin(np.clip(sine, -1, 1))))
