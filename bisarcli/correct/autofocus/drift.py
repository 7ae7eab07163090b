"""A rough phase gradient for a wide blur, from how far each short look's image drifts from the one before.

This is the map drift of Calloway and Donohoe, "Subaperture Autofocus for Synthetic Aperture Radar" (1994). A window
that holds a whole wide blur also holds neighbours and much noise, which draw a phase gradient towards zero. A short
look is nearly sharp however wide the blur is, and the neighbours drift along.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.correct.autofocus.chips import Chips
from bisarcli.correct.autofocus.scatterers import MOST_GATES, Delays, vertex
from bisarcli.runtime.arrays import Complexes, Floats

_FINER = 2  # a look's pixels to an azimuth cell of its own
_WALK_CELLS = 2  # in range, from one look to the next
_UNLIKE, _ALIKE = 0.3, 0.7  # the correlation of two looks. Noise stays under the first


@dataclass(frozen=True)
class Drifts:
    steps_rad: Floats  # [point, step]: from each segment to the next, but for a constant
    strengths: Floats  # [point, step]: up to one, and zero where the looks share nothing

    @property
    def spans_rad(self) -> Floats:
        """Of each point's Doppler frequencies, where its looks are well alike. The segments hold 2π."""
        spans = [
            np.ptp(steps[clear]) if clear.any() else 0
            for steps, clear in zip(self.steps_rad, self.strengths > 0.5, strict=True)
        ]
        return np.array(spans, float)


def drifts(chips: Chips, delays: Delays) -> Drifts:
    gates = chips.gates(delays.envelope_m, delays.phase_m, MOST_GATES)
    count = chips.heard.shape[1]
    length = round(np.sqrt(2 * count))
    # The two looks of a pair share no segment, or their noise would match with no drift.
    middles = np.linspace(length, count - length, 2 * count // length - 3).round().astype(int)
    pairs = [_shift(_look(gates[..., one - length : one]), _look(gates[..., one : one + length])) for one in middles]
    shifts_rad, likeness = np.moveaxis(np.array(pairs), 0, -1)
    trusted = np.clip((likeness - _UNLIKE) / (_ALIKE - _UNLIKE), 0, 1)
    steps = np.arange(1, count)
    found = Drifts(*np.zeros((2, len(chips), count - 1)))
    for point in np.flatnonzero(trusted.any(axis=1)):
        some = trusted[point] > 0
        found.steps_rad[point] = np.cumsum(np.interp(steps, middles[some], shifts_rad[point, some])) / length
        found.strengths[point] = np.interp(steps, middles, trusted[point])
    return found


def _look(gates: Complexes) -> Floats:
    """[point, gate, azimuth]: the power over the floor, scaled to a sum of squares of one."""
    power = np.abs(scipy.fft.fft(gates, _FINER * gates.shape[-1]))
    power = (power / (power.max(axis=(1, 2), keepdims=True) + np.float32(1e-30))) ** 2
    power -= np.median(power, axis=1, keepdims=True)
    return np.asarray(power / (np.linalg.norm(power, axis=(1, 2), keepdims=True) + np.float32(1e-30)))


def _shift(first: Floats, second: Floats) -> Floats:
    """[2, point]: the change of Doppler frequency in radians a segment, and the correlation there."""
    size = first.shape[-1]
    correlation = scipy.fft.irfft2(scipy.fft.rfft2(second) * scipy.fft.rfft2(first).conj(), first.shape[1:])
    best = np.maximum(correlation[:, np.arange(-_WALK_CELLS, _WALK_CELLS + 1)].max(axis=1), 0)
    lags = np.arange(-(size // 4), size // 4 + 1)
    lag = lags[best[:, lags].argmax(axis=1)]
    near = np.take_along_axis(best, lag[:, None] + np.arange(-1, 2), axis=1)
    return np.array([2 * np.pi * (lag + vertex(near)) / size, near[:, 1]], float)
