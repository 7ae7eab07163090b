"""Scenes for the simulator's own tests, and the radar equation in plain float64."""

from dataclasses import dataclass

import numpy as np
import yaml

from bisarcli.description.document import parse_description
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.terrain import Terrain
from bisarcli.simulate.scene import Scenario
from support.reference import C, Model

BUDGET = {"peak_power_w": 2000, "transmitter_gain_db": 30, "receiver_gain_db": 18, "noise_figure_db": 4, "losses_db": 3}
NOISE_W_PER_HZ = 1.380649e-23 * 290 * 10**0.4
QUIET = {"snr_db": 200}


@dataclass
class Hills:
    """A terrain model that is a function of x and y."""

    height: object

    def under(self, grid, origin, geoid_given=False, more_nodes=0):
        spare = 20 + 2 * more_nodes
        lattice = Grid.parse(",".join(f"{axis.first - spare}:{axis.last + spare}:2" for axis in (grid.x, grid.y)))
        return Terrain(lattice, self.height(*np.meshgrid(lattice.x.values(), lattice.y.values())))


def scenario_of(values, pictures=None, **heights):
    """Each keyword is a terrain model's name, and its height as a function."""
    models = {name: Hills(height) for name, height in heights.items()}
    return Scenario(parse_description(yaml.safe_dump(values)), pictures or {}, models)


def power_w_per_m2(values, point, times):
    """The radar equation with BUDGET, and with any patterns in elevation."""
    wavelength = C / values["radar"]["carrier_frequency_hz"]
    power = 2000 * 10 ** ((30 + 18 - 3) / 10) * wavelength**2 / (4 * np.pi) ** 3
    for role in ("transmitter", "receiver"):
        sight = point - Model(values).position(role, times)
        power = power / np.sum(sight**2, axis=-1)
        if antenna := values.get(role, values["transmitter"]).get("antenna"):
            below = np.degrees(np.arctan2(-sight[..., 2], np.hypot(sight[..., 0], sight[..., 1])))
            power *= np.sinc(0.886 * (below - antenna["depression_deg"]) / antenna["elevation_beamwidth_deg"]) ** 2
    return power


def chirp_echoes(values, delays_s, window_s):
    """Raw echoes [pulse, sample] of amplitude 1 at delays [pulse], sampled at delays [sample] or [pulse, sample]."""
    radar = values["radar"]
    since = window_s - delays_s[:, None]
    cycles = radar["bandwidth_hz"] / radar["pulse_duration_s"] / 2 * since**2
    cycles -= radar["carrier_frequency_hz"] * delays_s[:, None]
    return (np.abs(since) <= radar["pulse_duration_s"] / 2) * np.exp(2j * np.pi * cycles)
