"""The bistatic radar equation, and the receiver's thermal noise (Willis, "Bistatic Radar").

A point of radar cross-section σ gives an echo of the power P Gₜ Gᵣ λ² σ / ((4π)³ Rₜ² Rᵣ² L). That is σ times the power
budget's ``budget_constant_w_m2`` times the geometry's ``path_gain``, which needs no budget.

Samples that obey it are in √W: |sample|² is the power in watts at the receiver's input. So an echo's amplitude a is the
root of its power. Range compression and focusing keep a target's peak at a, so their samples are in √W too.
"""

import math

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS, PowerBudget, required
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import lengths
from bisarcli.geometry.patterns import two_way_pattern
from bisarcli.runtime.arrays import Floats

BOLTZMANN_J_PER_K = 1.380649e-23
REFERENCE_TEMPERATURE_K = 290.0  # by which a noise figure is defined
_NEAREST_M = 1e-3  # keeps the gain finite for a point on an antenna


def path_gain(acquisition: Acquisition, points_m: Floats, times_s: Floats) -> Floats:
    """Return both antennas' power patterns over Rₜ² Rᵣ², in m⁻⁴ [...], for points [..., xyz] at slow times [...].

    Points and times broadcast. It holds nothing of the illumination: neither whether a point is lit, nor a composite
    beam's ``Beam.gain``. Both antennas are where they are as the pulse leaves, which is right to 0.001 dB from orbit.
    """
    times_s = np.asarray(times_s, float)
    gain = two_way_pattern(acquisition, points_m, times_s)
    for track in acquisition.platforms.tracks.values():
        gain /= np.maximum(lengths(points_m - track.position(times_s)), _NEAREST_M) ** 2
    return gain


def lit_amplitude(acquisition: Acquisition, points_m: Floats, times_s: Floats) -> Floats:
    """Return the geometry's whole part in an echo's amplitude, in m⁻² [...], for points [..., xyz] lit at times [...].

    It is the root of ``path_gain``, times a composite beam's ``Beam.gain``, which is negative in some sidelobes. Times
    √(σ · ``budget_constant_w_m2``) it is the echo's amplitude in √W. The caller picks the pulses that light each point.
    """
    amplitude = np.sqrt(path_gain(acquisition, points_m, times_s))
    beam = acquisition.illumination.beam
    if beam and beam.shaped:
        amplitude = amplitude * beam.gain(points_m, np.asarray(times_s, float))
    return np.asarray(amplitude)


def budget_constant_w_m2(acquisition: Acquisition) -> float:
    """Return P Gₜ Gᵣ λ² / ((4π)³ L) in W m², from the power budget, with λ at the middle of the band."""
    budget = _budget(acquisition)
    gain = 10 ** ((budget.transmitter_gain_db + budget.receiver_gain_db - budget.losses_db) / 10)
    wavelength_m = SPEED_OF_LIGHT_MPS / acquisition.waveform.band_centre_hz
    return float(budget.peak_power_w * gain * wavelength_m**2 / (4 * math.pi) ** 3)


def echo_power_w_per_m2(acquisition: Acquisition, points_m: Floats, times_s: Floats) -> Floats:
    """Return the echo's power [...] in watts for each square metre of RCS, from points [..., xyz] lit at times [...].

    It is the whole radar equation, a composite beam's gain included.
    """
    return budget_constant_w_m2(acquisition) * lit_amplitude(acquisition, points_m, times_s) ** 2


def noise_density_w_per_hz(acquisition: Acquisition) -> float:
    """Return the power spectral density k T₀ F of the receiver's thermal noise, from the power budget."""
    return float(BOLTZMANN_J_PER_K * REFERENCE_TEMPERATURE_K * 10 ** (_budget(acquisition).noise_figure_db / 10))


def noise_power_w(acquisition: Acquisition) -> float:
    """Return the mean |sample|² in watts of the thermal noise in a recording of the acquisition's kind.

    - Raw echoes, dechirped sweeps and streams hold white noise of k T₀ F times the sample rate.
    - Unweighted compressed echoes hold k T₀ F / T, where T is the pulse's length. It fills only the chirp's band.
    - Phase history's N frequencies share the pulse, so each holds white noise of N k T₀ F / T.
    """
    density_w_per_hz = noise_density_w_per_hz(acquisition)
    kind = acquisition.recording.kind
    if kind in ("raw", "dechirped", "stream"):
        return density_w_per_hz * acquisition.timing.sample_rate_hz
    radar = acquisition.description.radar
    pulse_s = required(radar.pulse_duration_s, "radar.pulse_duration_s, which power_budget needs,")
    return density_w_per_hz / pulse_s * (acquisition.timing.samples if kind == "phase_history" else 1)


def _budget(acquisition: Acquisition) -> PowerBudget:
    return required(acquisition.description.power_budget, "power_budget, which the radar equation needs,")
