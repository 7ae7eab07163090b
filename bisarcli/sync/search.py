"""Coarse synchronisation (III-B): cut at the nominal PRF, and find the signals that repeat in every pulse."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from bisarcli.runtime.arrays import Floats, Integers
from bisarcli.sync.arrivals import DETECTION, Listener

MOST_CLOCK_ERROR = 60e-6
_MOST_PEAKS = 24
_BACKGROUND_RUN = 128


@dataclass(frozen=True)
class Sighting:
    """The peaks of one pulse interval, strongest first. ``step`` is how far they move from pulse to pulse."""

    positions: Floats
    powers: Floats
    step: float

    def matching(self, positions: Floats, slack: float) -> Floats:
        """For each position, the power of a peak there, a whole number of pulses aside; else zero."""
        apart = (positions[..., None] - self.positions + self.step / 2) % self.step - self.step / 2
        return np.asarray(np.max(self.powers * (np.abs(apart) <= slack), axis=-1, initial=0))


def pulses_searched(listener: Listener) -> int:
    """Enough to tell a signal from noise, and few enough that the drift to be searched stays small."""
    return int(np.clip(100 / (MOST_CLOCK_ERROR * listener.recorder.interval), 4, 12))


def sight(listener: Listener, first: float, step: float) -> Sighting:
    """Search some pulse intervals from sample ``first``. ``step`` is the interval, but for the clock's error."""
    recorder = listener.recorder
    count = pulses_searched(listener)
    width = int(np.ceil(step))
    drift_reach = int(np.ceil(MOST_CLOCK_ERROR * step * count)) + 2
    if not recorder.is_stream:
        first = np.rint(first / recorder.interval) * recorder.interval
        width = recorder.data.shape[1]
    wanted = first - drift_reach + step * np.arange(count)
    lines, firsts = listener.compressed(wanted, width + 2 * drift_reach)
    power = np.abs(lines).sum(axis=0) ** 2
    contrast = maximum_filter1d(power / _background(np.sum(np.abs(lines) ** 2, axis=0)), 3, axis=1)
    pulses = np.arange(count)

    def along(columns: Floats, drift: Floats | float) -> tuple[Integers, Integers]:
        places = np.asarray(columns)[..., None] + np.asarray(drift)[..., None] * pulses + wanted - firsts
        return pulses, np.clip(np.rint(places).astype(int), 0, power.shape[1] - 1)

    # The drift is the one that best lines up one of the first pulse's peaks with the other pulses.
    starts = separate_peaks(power[0] * (contrast[0] > DETECTION / 2), drift_reach, width, listener.cell)
    if not starts.size:
        return Sighting(np.zeros(0), np.zeros(0), step)
    drifts = np.linspace(-1, 1, 4 * drift_reach + 1) * drift_reach / count
    lined_up = np.sqrt(power[along(starts[:, None] + np.array([-0.5, 0, 0.5])[:, None, None], drifts)]).sum(axis=-1)
    drift = drifts[lined_up.max(axis=(0, 1)).argmax()]
    places = along(np.arange(power.shape[1], dtype=float), drift)
    steady = np.median(contrast[places], axis=1) > DETECTION
    mean_power = power[places].mean(axis=1)
    columns = separate_peaks(mean_power * steady, drift_reach, width, listener.cell)
    return Sighting(wanted[0] + columns, mean_power[columns.astype(int)], step + drift)


def _background(power: Floats) -> Floats:
    """The mean power around each sample. It is the highest of three runs, so a step in it raises no false peak."""
    runs = max(1, power.shape[1] // _BACKGROUND_RUN)
    levels = np.median(power[:, : runs * min(_BACKGROUND_RUN, power.shape[1])].reshape(len(power), runs, -1), axis=2)
    levels = np.maximum(maximum_filter1d(levels, 3, axis=1) / np.log(2), 1e-6 * power.max() + 1e-30)
    return np.asarray(levels[:, np.minimum(np.arange(power.shape[1]) // _BACKGROUND_RUN, runs - 1)])


def separate_peaks(power: Floats, first: int, count: int, cell: float) -> Floats:
    """Local maxima, strongest first, that are not the sidelobes of a stronger one."""
    tops = np.flatnonzero((power == maximum_filter1d(power, 2 * int(2 * cell) + 1)) & (power > 0))
    kept: list[int] = []
    for top in tops[np.argsort(-power[tops])][: 20 * _MOST_PEAKS]:
        if all(power[top] > power[other] * (cell / (top - other)) ** 2 for other in kept):
            kept.append(top)
    return np.array([top for top in kept if first <= top < first + count][:_MOST_PEAKS], float)
