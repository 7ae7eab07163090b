"""The search with surveyed points: their pixels' levels for every time offset and range bias."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bisarcli.correct.calibrate.logs import Logs
from bisarcli.correct.calibrate.scan import Echoes, Scan, spread_over
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.fourier import phasor
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import map_blocks, spans

_MOST_POINTS = 6
_BIAS_CELLS = 50  # each way, unless the user says otherwise
_WORK = 4e8  # trials × biases × points × pulses, which sets how many pulses are read
_PULSES = (192, 2048)
_BLOCK = 192  # trials
_AT_REST = 0.25  # of the usual speed. Slower pulses count for less, or whatever stands still would focus
_NEAR = 12  # trials and samples around the described values, which make about four cells
_CLEAR_DB = 15.0  # over the floor


def scan_points(product: Product, logs: Logs, max_bias_m: float | None) -> Scan:
    """The level is the mean in dB over the points, so one bright stranger cannot stand in for them all."""
    acquisition = logs.acquisition
    points_m = logs.acquisition.target_positions_m
    points_m = points_m[np.unique(np.linspace(0, len(points_m) - 1, _MOST_POINTS).round().astype(int))]
    cell_m = SPEED_OF_LIGHT_MPS / acquisition.waveform.bandwidth_hz
    window_m = acquisition.timing.samples / acquisition.timing.samples_per_m
    reach_m = min(_BIAS_CELLS * cell_m, window_m / 2) if max_bias_m is None else min(max_bias_m, window_m)
    shifts_s = _trials_s(logs, points_m, reach_m)
    most = np.clip(_WORK / (len(shifts_s) * len(points_m) * (6 * reach_m / cell_m + 1)), *_PULSES)
    echoes = Echoes.of(product, spread_over(0, acquisition.timing.pulses, int(most)))
    focuser = _Focuser.of(echoes, logs, points_m, round(reach_m * echoes.samples_per_m))

    def best(block: slice) -> Floats:
        levels_db = focuser.levels_db(shifts_s[block])
        return np.stack([levels_db.max(axis=1), levels_db.argmax(axis=1)])

    levels_db, lags = np.hstack(list(map_blocks(best, spans(len(shifts_s), _BLOCK), "time offsets")))
    biases_m = (lags - focuser.reach) / echoes.samples_per_m
    # The best of so many trials of speckle, in units of its mean power, and the floor that is added to it.
    chance = np.log(len(shifts_s) * (2 * focuser.reach + 1)) / len(points_m) + 5
    as_described = logs.cover and _peak_as_described(focuser, shifts_s, float(levels_db.max()))
    return Scan(logs, shifts_s, levels_db, biases_m, float(10 * np.log10(chance)), as_described)


def _trials_s(logs: Logs, points_m: Floats, reach_m: float) -> Floats:
    """They are dense where the points' range rates vary, and absent where the points miss the window."""
    acquisition = logs.acquisition
    timing = logs.acquisition.timing
    times_s = np.linspace(timing.pulse_times_s[0], timing.pulse_times_s[-1], 33)
    ranges_m = logs.stations(times_s, logs.probes_s[:, None]).range_m(points_m[:, None, None])
    samples = (ranges_m - timing.first_range_m) * timing.samples_per_m
    inside = np.abs(samples - timing.samples / 2) < timing.samples / 2 + reach_m * timing.samples_per_m
    rates_mps = np.std(np.diff(ranges_m) / np.diff(times_s), axis=-1).mean(axis=0)
    possible = (inside.any(axis=-1).mean(axis=0) >= 0.5) | acquisition.waveform.periodic
    return logs.trials_s(2 * np.pi * rates_mps / acquisition.waveform.wavelength_m, possible)


@dataclass(frozen=True)
class _Focuser:
    echoes: Echoes
    logs: Logs
    points_m: Floats
    reach: int  # of the bias, in samples each way
    windows: Complexes  # [pulse, middle sample + reach + 1, bias]
    floor: float  # the power of a pixel in which the pulses add at random

    @classmethod
    def of(cls, echoes: Echoes, logs: Logs, points_m: Floats, reach: int) -> "_Focuser":
        width = 2 * reach + 1
        padded = np.pad(echoes.samples, ((0, 0), (width, width)), mode="wrap" if echoes.periodic else "constant")
        floor = float(np.sum(np.abs(echoes.samples) ** 2, dtype=float)) / echoes.samples.shape[1] + 1e-30
        return cls(echoes, logs, points_m, reach, sliding_window_view(padded, width, axis=1), floor)

    def levels_db(self, shifts_s: Floats) -> Floats:
        """[shift, bias], over the floor."""
        echoes = self.echoes
        wavelength_m = self.logs.acquisition.waveform.wavelength_m
        stations = self.logs.stations(echoes.times_s, shifts_s[:, None])
        steps_m = np.linalg.norm(np.gradient(stations.table[..., :6], axis=1), axis=-1)
        slow_m = _AT_REST * self.logs.usual_speed_mps * np.gradient(echoes.times_s)
        weights = np.minimum((steps_m + 1e-30) / (slow_m + 1e-30), 1).astype(np.float32)
        total_db = np.zeros((len(shifts_s), self.windows.shape[-1]))
        for point_m in self.points_m:
            ranges_m = stations.range_m(point_m)
            places = np.clip(echoes.places(ranges_m) + self.reach + 1, 0, self.windows.shape[1] - 1).T
            turns = (phasor((ranges_m - echoes.references_m) / wavelength_m) * weights).T
            sums = np.zeros(total_db.shape, np.complex64)
            for windows, place, turn in zip(self.windows, places, turns, strict=True):
                sums += windows[place] * turn[:, None]
            total_db += 10 * np.log10(1 + np.abs(sums) ** 2 / self.floor)
        return total_db / len(self.points_m)


def _peak_as_described(focuser: _Focuser, shifts_s: Floats, best_db: float) -> bool:
    """Whether the points peak where they are described: nearly as high as anywhere, or clearly and exactly there."""
    described = int(np.abs(shifts_s).argmin())
    first = max(described - _NEAR, 0)
    low = max(focuser.reach - _NEAR, 0)
    levels_db = focuser.levels_db(shifts_s[first : described + _NEAR + 1])[:, low : focuser.reach + _NEAR + 1]
    own_db = levels_db[described - first, focuser.reach - low]
    return bool(own_db > levels_db.max() - 0.5 and own_db > min(best_db - 1.5, _CLEAR_DB))
