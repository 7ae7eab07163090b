"""Closed forms for two platforms that fly along y and look broadside at ground on the x axis.

They read a description's keys, and share no formula with the package. One radar is a pair of like platforms.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.constants import Boltzmann, speed_of_light
from scipy.optimize import brentq

from bisarcli.description.schema import Description, required

EARTH_RADIUS_M = 6371e3
SINC_WIDTH = 0.886
_FARTHEST_M = 100e3  # that ambiguous ground is sought


@dataclass(frozen=True)
class Leg:
    """One platform at slow time 0. A place in the plane y = 0 is the complex number x + jz, in metres."""

    place_m: complex
    speed_mps: float
    depression_deg: float
    beamwidth_deg: float

    def range_m(self, ground_m: complex) -> float:
        """Return the slant range of a place."""
        return abs(ground_m - self.place_m)

    def path_gain(self, ground_m: complex) -> float:
        """Return the pattern in elevation towards a place, over its squared range, in m⁻²."""
        off_deg = -float(np.angle(ground_m - self.place_m, deg=True)) - self.depression_deg
        return float(np.sinc(SINC_WIDTH * off_deg / self.beamwidth_deg)) ** 2 / self.range_m(ground_m) ** 2

    def shadow_m(self, wall_m: float, height_m: float) -> float:
        """Return the length of the shadow behind a wall that stands along y, at x = ``wall_m`` on level ground."""
        return height_m * (wall_m - self.place_m.real) / (self.place_m.imag - height_m)


def _ground_m(x_m: float) -> complex:
    return complex(x_m, -(x_m**2) / (2 * EARTH_RADIUS_M))


class Broadside:
    """What a recording should give of the ground at any x, in metres, if all its pulses light that ground."""

    def __init__(self, description: Description) -> None:
        self.legs = []
        for platform in (description.transmitter, description.receiver or description.transmitter):
            x_m, _, z_m = required(platform.position_m, "position_m")
            antenna = required(platform.antenna, "antenna")
            depression_deg = required(antenna.depression_deg, "depression_deg")
            width_deg = required(antenna.elevation_beamwidth_deg, "elevation_beamwidth_deg")
            speed_mps = required(platform.velocity_mps, "velocity_mps")[1]
            self.legs.append(Leg(complex(x_m, z_m), speed_mps, depression_deg, width_deg))
        radar = description.radar
        self.wavelength_m = speed_of_light / required(radar.carrier_frequency_hz, "carrier_frequency_hz")
        self.bandwidth_hz = required(radar.bandwidth_hz, "bandwidth_hz")
        self.pulse_s = required(radar.pulse_duration_s, "pulse_duration_s")
        self.prf_hz = required(radar.prf_hz, "prf_hz")
        self.pulses = required(description.recording.pulses, "pulses")
        self.budget = required(description.power_budget, "power_budget")

    def range_m(self, x_m: float) -> float:
        """Return the bistatic range."""
        return sum(leg.range_m(_ground_m(x_m)) for leg in self.legs)

    def across_m(self, x_m: float) -> float:
        """Return the Rayleigh width across the track, c / (B (sin θₜ + sin θᵣ))."""
        return speed_of_light / self.bandwidth_hz / (self.range_m(x_m + 0.5) - self.range_m(x_m - 0.5))

    def along_m(self, x_m: float) -> float:
        """Return the Rayleigh width along the track, λ / (T (vₜ / Rₜ + vᵣ / Rᵣ))."""
        turn_rad_per_s = sum(leg.speed_mps / leg.range_m(_ground_m(x_m)) for leg in self.legs)
        return self.wavelength_m / (turn_rad_per_s * self.pulses / self.prf_hz)

    def _cell_gain(self, x_m: float) -> float:
        """Return a resolution cell's area times both legs' ``path_gain``, which is what a σ⁰ of one returns."""
        return self.across_m(x_m) * self.along_m(x_m) * math.prod(leg.path_gain(_ground_m(x_m)) for leg in self.legs)

    def nesz(self, x_m: float) -> float:
        """Return the noise-equivalent σ⁰, as a ratio."""
        budget = self.budget
        gains_db = budget.transmitter_gain_db + budget.receiver_gain_db - budget.losses_db - budget.noise_figure_db
        energy_j = budget.peak_power_w * self.pulse_s * self.pulses
        received_j = energy_j * 10 ** (gains_db / 10) * self.wavelength_m**2 / (4 * math.pi) ** 3 * self._cell_gain(x_m)
        return float(Boltzmann * 290 / received_j)

    def ambiguity_ratio(self, x_m: float) -> float:
        """Return the power from one pulse interval nearer and farther, over the place's own, for ground of one σ⁰."""
        interval_m = speed_of_light / self.prf_hz
        nearest_m = max(-_FARTHEST_M, *(leg.place_m.real for leg in self.legs))  # no antenna looks past its nadir
        ratio = 0.0
        for range_m in self.range_m(x_m) + np.array([-interval_m, interval_m]):
            if range_m > self.range_m(nearest_m):
                folding_m = brentq(
                    lambda at_m, wanted_m: self.range_m(at_m) - wanted_m, nearest_m, _FARTHEST_M, range_m
                )
                ratio += self._cell_gain(folding_m) / self._cell_gain(x_m)
        return ratio

    def shadow_m(self, wall_m: float, height_m: float) -> float:
        """Return the longer of the two shadows behind a wall."""
        return max(leg.shadow_m(wall_m, height_m) for leg in self.legs)
