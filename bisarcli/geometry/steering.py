"""TOPS and sliding spotlight: a stripmap beam that is steered in azimuth as its platform flies.

The *steering factor* is the speed of the footprint over the origin, as a multiple of an unsteered beam's. It divides
the exposure and multiplies the azimuth IRW. It is above one in TOPS (De Zan and Monti Guarnieri, "TOPSAR:
Terrain Observation by Progressive Scans", 2006), and below one in sliding spotlight.
"""

from dataclasses import dataclass

import numpy as np

from bisarcli.description.schema import Illumination, required
from bisarcli.errors import BisarError
from bisarcli.geometry.beam import SINC_WIDTH, Beam, Pointing
from bisarcli.geometry.delay import ORIGIN
from bisarcli.runtime.arrays import Floats

_ZERO = np.zeros(())
# In m/s and rad/s. Ground at the range of the point that the beam turns about is never passed, and these keep its
# exposure finite.
_SLOWEST_MPS = 1e-9
_SLOWEST_RAD_PER_S = 1e-12


@dataclass(frozen=True)
class SteeredPointing(Pointing):
    """An antenna whose boresight has the squint θ₀ at slow time 0, and is then turning forwards at ``rate_rad_per_s``.

    The squint's tangent changes steadily. So on a straight track the beam turns about a fixed point, which lies behind
    the antenna in TOPS, and beyond the scene in sliding spotlight.
    """

    rate_rad_per_s: float = 0.0

    @property
    def tangent_per_s(self) -> float:
        """The change a second of the tangent of the boresight's squint."""
        return self.rate_rad_per_s * (1 + self.boresight_tangent**2)

    def boresight_rad(self, time_s: Floats) -> Floats:
        """Return the boresight's squint [...] at slow times [...]."""
        return np.asarray(np.arctan(self.boresight_tangent + self.tangent_per_s * time_s))

    def time_to_boresight(self, points_m: Floats, time_s: Floats) -> Floats:
        """Return the seconds [...] until points [..., xyz] lie on the boresight, if the platform keeps its course.

        The course is that at the slow times [...]. The result is negative for a point that the boresight has passed.
        """
        along_m, across_m, speed_mps = self.along_and_across(points_m, time_s)
        ahead_m = along_m - across_m * (self.boresight_tangent + self.tangent_per_s * time_s)
        footprint_mps = speed_mps + across_m * self.tangent_per_s
        return np.asarray(ahead_m / np.where(np.abs(footprint_mps) < _SLOWEST_MPS, _SLOWEST_MPS, footprint_mps))


class SteeredBeam(Beam):
    """One platform's steered beam, of even gain. ``duration_s`` is the exposure of the origin.

    A point is lit for the beam's width over the rate at which the beam passes it, centred on the time at which the
    boresight crosses it. So exposures change with range.
    """

    def __init__(self, pointing: Pointing, given: Illumination) -> None:
        """Steer a fixed ``pointing`` as the description's illumination says."""
        unsteered_rad_per_s = float(_passing_rad_per_s(pointing, ORIGIN, _ZERO))
        self.pointing = SteeredPointing(
            pointing.track,
            pointing.smoothing_s,
            pointing.given_sine,
            pointing.wavelengths,
            pointing.held_mps,
            _rate_rad_per_s(given, unsteered_rad_per_s),
        )
        self.factor = 1 + self.pointing.rate_rad_per_s / unsteered_rad_per_s
        self.antennas = [self.pointing]
        self.shaped = False
        passing_rad_per_s = float(_passing_rad_per_s(self.pointing, ORIGIN, self.centre_time(ORIGIN)))
        antenna_rad = SINC_WIDTH / pointing.wavelengths * np.hypot(1, pointing.boresight_tangent)
        self.duration_s = given.duration_s or float(antenna_rad / passing_rad_per_s)
        self.width_rad = self.duration_s * passing_rad_per_s

    def lengths_s(self, points_m: Floats, centres_s: Floats) -> Floats:
        """Return the lengths [...] of the exposures of points [..., xyz] whose beam centre times are ``centres_s``."""
        return self.width_rad / _passing_rad_per_s(self.pointing, points_m, centres_s)


def _rate_rad_per_s(given: Illumination, unsteered_rad_per_s: float) -> float:
    """Return the rate at which the beam turns forwards, given that at which an unsteered one would pass the origin."""
    if given.steering_factor is not None:
        return (given.steering_factor - 1) * unsteered_rad_per_s
    rate_rad_per_s = float(np.radians(abs(required(given.steering_rate_deg_per_s, "steering_rate_deg_per_s"))))
    if given.mode == "tops":
        return rate_rad_per_s
    if rate_rad_per_s >= unsteered_rad_per_s:
        raise BisarError(
            f"illumination.steering_rate_deg_per_s: the beam stares at the origin at "
            f"{np.degrees(unsteered_rad_per_s):.4g}° a second, and a sliding spotlight turns more slowly. Give a lower "
            "rate, or use mode: spotlight."
        )
    return -rate_rad_per_s


def _passing_rad_per_s(pointing: Pointing, points_m: Floats, time_s: Floats) -> Floats:
    """Return how fast [...] points [..., xyz] move through a beam at slow times [...].

    It is a difference, and so holds the turn of the platform's course too. From orbit that is a tenth of it.
    """
    half_s = pointing.smoothing_s / 2
    turn_rad = pointing.off_boresight_rad(points_m, time_s - half_s) - pointing.off_boresight_rad(
        points_m, time_s + half_s
    )
    return np.asarray(np.maximum(np.abs(turn_rad) / pointing.smoothing_s, _SLOWEST_RAD_PER_S))
