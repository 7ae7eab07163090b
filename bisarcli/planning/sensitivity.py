"""The noise-equivalent σ⁰: the backscatter at which the ground is as bright as the receiver's noise.

It is the bistatic radar equation (Willis, "Bistatic Radar") for one resolution cell, after coherent integration.
"""

import math

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, Description, required
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.resolution import support
from bisarcli.geometry.surface import Surface

BOLTZMANN_J_PER_K = 1.380649e-23
REFERENCE_TEMPERATURE_K = 290.0  # by which a noise figure is defined


def sensitivity(described: Description, acquisition: Acquisition) -> dict[str, float] | None:
    """Return the NESZ, the noise-equivalent RCS and the resolution cell's area, at the reference point.

    They are for an unweighted image. The result is None without a power budget, or where there is no resolution cell.
    ``acquisition`` is what gets focused, which may hold only a part of the chirp that was ``described``.
    """
    if (budget := described.power_budget) is None:
        return None
    point_m = acquisition.illumination.reference_m
    patch = support(acquisition, point_m, Surface())
    if patch is None or not patch.resolves or patch.all_round:
        return None
    # The energy of an unweighted response is that of its peak over the parallelogram out to the first nulls.
    cell_m2 = abs(float(np.linalg.det(patch.cells_m)))

    pulse_s = required(described.radar.pulse_duration_s, "radar.pulse_duration_s, which power_budget needs,")
    band_hz = acquisition.waveform.bandwidth_hz
    held_share = min(1.0, band_hz / (described.radar.bandwidth_hz or band_hz))
    energy_j = budget.peak_power_w * pulse_s * held_share
    stations = acquisition.platforms.stations[acquisition.illumination.pulses_lighting(point_m)]
    range_m = stations.range_m(point_m)
    transmitter_m = np.linalg.norm(stations.transmitter_m - point_m, axis=-1)
    receiver_m = range_m - transmitter_m
    # The sum over the pulses is the coherent integration.
    spreading = float(np.sum((transmitter_m * receiver_m) ** -2.0)) / (4 * math.pi) ** 3
    gain = 10 ** ((budget.transmitter_gain_db + budget.receiver_gain_db - budget.losses_db) / 10)
    wavelength_m = SPEED_OF_LIGHT_MPS / acquisition.waveform.band_centre_hz
    echo_j_per_m2 = energy_j * gain * wavelength_m**2 * spreading

    noise_j = BOLTZMANN_J_PER_K * REFERENCE_TEMPERATURE_K * 10 ** (budget.noise_figure_db / 10)
    return {
        "nesz_db": 10 * math.log10(noise_j / echo_j_per_m2 / cell_m2),
        "noise_equivalent_rcs_dbsm": 10 * math.log10(noise_j / echo_j_per_m2),
        "cell_area_m2": cell_m2,
    }
