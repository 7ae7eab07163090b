"""Where each stripmap pixel's true exposure begins and ends among the compensated pulses.

A focuser gives each pixel the reference tracks' exposure. Its ends are *corrected* by backprojecting the few pulses
between those and the true ends, which are added or subtracted.
"""

import numpy as np

from bisarcli.dsp.windows import Window
from bisarcli.focus.motion.deviation import Deviation
from bisarcli.focus.motion.prediction import Effect
from bisarcli.focus.regions.ends import SIDES
from bisarcli.focus.regions.errors import edge_energy
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Axis
from bisarcli.geometry.resolution import doppler_band_hz
from bisarcli.runtime.arrays import Floats

MOST_CORRECTED = 0.4  # of an exposure, at each end; it is under a half, so that the two ends cannot cross


def end_shifts_s(deviation: Deviation, reference: Acquisition, points_m: Floats) -> Floats:
    """Return how much later the true exposures of points [..., xyz] start and end than the reference's.

    The result [..., (start, end)] is in seconds of the compensated echoes' slow time. Only what lies within the
    recording counts, so a shift is zero where the recording ends first.
    """
    true_ends_s = deviation.true.illumination.exposures(points_m).times_s(SIDES / 2)
    reference_ends_s = reference.illumination.exposures(points_m).times_s(SIDES / 2)
    pulses_s = deviation.true.timing.pulse_times_s
    nearest = np.rint(np.interp(true_ends_s, pulses_s, np.arange(len(pulses_s)))).astype(int)
    moves_s = np.interp(true_ends_s, pulses_s, deviation.times_s - pulses_s)
    filter_delays_s = Effect.on(deviation, points_m[..., None, :], nearest).delays_s
    compensated_ends_s = true_ends_s + moves_s + filter_delays_s
    first_s, last_s = reference.timing.pulse_times_s[[0, -1]]
    return np.asarray(np.clip(compensated_ends_s, first_s, last_s) - np.clip(reference_ends_s, first_s, last_s))


def time_bandwidths(reference: Acquisition, points_m: Floats) -> tuple[Floats, float]:
    """Return the resolution cells [point] in the exposures of points [point, xyz], and their length in seconds."""
    _, length_s = reference.illumination.exposure_s(points_m)
    low_hz, high_hz = doppler_band_hz(reference, points_m)
    return (high_hz - low_hz) * length_s, length_s


def shifted_ends_energy(reference: Acquisition, points_m: Floats, shifts_s: Floats, corrected: bool) -> Floats:
    """Return the energy [point] that is wrong on clutter at points [point, xyz] whose unweighted exposures are shifted.

    ``shifts_s`` [point, (start, end)] is from ``end_shifts_s``. If the ends are ``corrected``, only what passes
    MOST_CORRECTED is left.
    """
    cells, length_s = time_bandwidths(reference, points_m)
    left_s = np.maximum(np.abs(shifts_s) - MOST_CORRECTED * length_s, 0) if corrected else shifts_s
    return np.asarray(edge_energy(left_s, length_s, cells[:, None]).sum(axis=1))


def end_errors(shifts: Floats, energy_at_ends: Floats, window: Window) -> Floats:
    """Return the share [point] of the amplitude that shifted exposures leave wrong under an azimuth window.

    ``shifts`` [point, (start, end)] are shares of an exposure, and ``energy_at_ends`` [point] is what they would leave
    wrong without a window. The window stays on the reference's exposure, and so is misplaced.
    """
    places = np.linspace(-0.5, 0.5, 33)
    weights = window(places)
    moved = places + shifts[:, :1] * (0.5 - places) + shifts[:, 1:] * (0.5 + places)
    energy_within = np.mean((window(np.clip(moved, -0.5, 0.5)) - weights) ** 2, axis=1)
    return np.asarray(np.sqrt((energy_within + weights[0] ** 2 * energy_at_ends) / np.mean(weights**2)))


def counts_before(pulses: Axis, times_s: Floats) -> Floats:
    """Return how many of the times lie before each of the pulses [pulse]. One that is near a pulse counts in part."""
    below, beyond = np.divmod(np.clip(pulses.index(times_s) + 0.5, 0, pulses.count), 1)
    neighbours = np.concatenate([below, below + 1]).astype(int)
    counts = np.bincount(neighbours, np.concatenate([1 - beyond, beyond]), minlength=pulses.count)
    return np.cumsum(counts[: pulses.count])
