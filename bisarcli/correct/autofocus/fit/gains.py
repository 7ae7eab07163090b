"""What a correction does to the points: where it moves them, and how much sharper it makes them."""

from dataclasses import replace

import numpy as np

from bisarcli.correct.autofocus.chips import Chips, Delays
from bisarcli.correct.autofocus.fit.models import Correction, PhaseError
from bisarcli.correct.autofocus.points import Points
from bisarcli.correct.autofocus.scatterers import peak_offsets, sharpness
from bisarcli.runtime.arrays import Floats


def corrected_delays(chips: Chips, correction: Correction, offsets_cells: Floats | float = 0.0) -> Delays:
    """Return the delays that apply a correction, and keep each chip centred where the correction moves its point.

    The centre is moved further by ``offsets_cells`` [point, (range, azimuth)].
    """
    phase_m = correction.ranges_m(chips)
    envelope_m = np.zeros_like(phase_m) if isinstance(correction.model, PhaseError) else phase_m
    range_shifts = -envelope_m.mean(axis=1) / chips.cell_m
    azimuth_shifts = -chips.slope(phase_m) / chips.wavelength_m
    centres_m = chips.moved_m(np.column_stack([range_shifts, azimuth_shifts]) + offsets_cells)
    extra_m = chips.extra_ranges_m(centres_m)
    return Delays(envelope_m + extra_m, phase_m + extra_m)


def gains_db(points: Points, correction: Correction) -> Floats:
    """Return each point's gain [point] of sharpness in dB. For a slight blur, that is twice the rise of its peak."""
    chips = points.chips
    delays = corrected_delays(chips, correction)
    # A scatterer that focuses far from its chip's point walks through the gates, unless it is given its own range
    # history. The phase's slope is then put back, so that the window stays on the same ground.
    offsets_cells = peak_offsets(chips, delays, points.widths)
    offsets_cells[:, 0] = 0
    at_focus = corrected_delays(chips, correction, offsets_cells)
    ramps_m = chips.slope(at_focus.phase_m - delays.phase_m)[:, None] * chips.positions
    after = sharpness(chips, replace(at_focus, phase_m=at_focus.phase_m - ramps_m), points.widths)
    return 10 * np.log10(after / points.sharpness)


def mean_gain_db(points: Points, correction: Correction) -> float:
    """Return the weighted mean of the points' gains of sharpness, in dB."""
    return float(np.average(gains_db(points, correction), weights=points.weights))


def blurring_rms_m(chips: Chips, ranges_m: Floats) -> Floats:
    """Return the rms [point] of bistatic ranges [point, segment] beyond their mean and slope, which do not blur."""
    return np.asarray(np.std(ranges_m - chips.slope(ranges_m)[:, None] * chips.positions, axis=1))
