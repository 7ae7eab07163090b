"""A rough phase gradient for a wide blur, from how far each short look's image drifts from the one before.

This is the map drift of Calloway and Donohoe, "Subaperture Autofocus for Synthetic Aperture Radar" (1994). A window
that holds a whole wide blur also holds neighbours and much noise, which draw a phase gradient towards zero. A short
look is nearly sharp however wide the blur is, and the neighbours drift along.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.correct.autofocus.chips import MOST_GATES, TINY, Chips, Delays
from bisarcli.correct.autofocus.scatterers import vertex
from bisarcli.runtime.arrays import Complexes, Floats

# The range cells through which a scatterer may walk from one look to the next. Needed by
# test_map_drift_follows_a_scatterer_that_walks_through_the_gates.
_WALK_CELLS = 2
# Two looks count for nothing up to this correlation, which noise stays under. Needed by test_noise_shows_no_drift.
_NOISE_CORRELATION = 0.3
# They count fully from this correlation, which is that of looks with a little over twice as much signal as noise.
_FULL_CORRELATION = 0.7


@dataclass(frozen=True)
class Drifts:
    """The phase gradient of each point, as map drift shows it."""

    steps_rad: Floats  # [point, step]: from each segment to the next, but for a constant
    strengths: Floats  # [point, step]: up to one, and zero where the looks share nothing

    @property
    def spans_rad(self) -> Floats:
        """The span [point] of the Doppler frequencies that have over half strength. The segments can hold 2π."""
        spans_rad = np.zeros(len(self.steps_rad))
        for point, strong in enumerate(self.strengths > 0.5):
            if strong.any():
                spans_rad[point] = np.ptp(self.steps_rad[point, strong])
        return spans_rad


def map_drift(chips: Chips, delays: Delays) -> Drifts:
    """Measure each chip's phase gradient, less the ``delays``, from the shifts between adjacent short looks."""
    gates = chips.gates(delays, MOST_GATES)
    count = chips.segments
    # A quadratic phase that blurs a point over all the cells blurs a look of this length over two of its own.
    length = round(np.sqrt(2 * count))
    # The pairs are half a look apart. The two looks of a pair share no segment, or their noise would match.
    middles = np.linspace(length, count - length, 2 * count // length - 3).round().astype(int)
    shifts_rad = np.empty((len(chips), len(middles)))
    correlations = np.empty((len(chips), len(middles)))
    for pair, middle in enumerate(middles):
        before = _look(gates[..., middle - length : middle])
        after = _look(gates[..., middle : middle + length])
        shifts_rad[:, pair], correlations[:, pair] = _shift_between(before, after)
    pair_strengths = np.clip((correlations - _NOISE_CORRELATION) / (_FULL_CORRELATION - _NOISE_CORRELATION), 0, 1)

    steps = np.arange(1, count)
    steps_rad = np.zeros((len(chips), count - 1))
    strengths = np.zeros((len(chips), count - 1))
    for point in np.flatnonzero(pair_strengths.any(axis=1)):
        usable = pair_strengths[point] > 0
        steps_rad[point] = np.cumsum(np.interp(steps, middles[usable], shifts_rad[point, usable])) / length
        strengths[point] = np.interp(steps, middles, pair_strengths[point])
    return Drifts(steps_rad, strengths)


def _look(gates: Complexes) -> Floats:
    """Return a look's power [point, gate, azimuth] at every half cell, scaled to a sum of squares of one.

    What most gates share is taken out, so that it does not correlate.
    """
    amplitude = np.abs(scipy.fft.fft(gates, 2 * gates.shape[-1]))
    power = (amplitude / (amplitude.max(axis=(1, 2), keepdims=True) + np.float32(TINY))) ** 2
    power -= np.median(power, axis=1, keepdims=True)
    return np.asarray(power / (np.linalg.norm(power, axis=(1, 2), keepdims=True) + np.float32(TINY)))


def _shift_between(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """Return the change [point] of Doppler frequency in radians a segment, and the looks' correlation there."""
    size = before.shape[-1]
    correlation = scipy.fft.irfft2(scipy.fft.rfft2(after) * scipy.fft.rfft2(before).conj(), before.shape[1:])
    over_walks = correlation[:, np.arange(-_WALK_CELLS, _WALK_CELLS + 1)]
    by_lag = np.maximum(over_walks.max(axis=1), 0)
    lags = np.arange(-(size // 4), size // 4 + 1)  # half of the Doppler band
    best_lags = lags[by_lag[:, lags].argmax(axis=1)]
    around_best = np.take_along_axis(by_lag, best_lags[:, None] + np.arange(-1, 2), axis=1)
    return 2 * np.pi * (best_lags + vertex(around_best)) / size, around_best[:, 1]
