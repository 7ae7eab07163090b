"""The search with surveyed points: their pixels' levels for every time offset and range bias."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bisarcli.correct.autofocus.chips import TINY
from bisarcli.correct.calibrate.logs import Logs
from bisarcli.correct.calibrate.search import thresholds
from bisarcli.correct.calibrate.search.pulses import FinePulses, spread_over
from bisarcli.correct.calibrate.search.scan import Scan
from bisarcli.correct.calibrate.search.trials import probe_shifts_s, trial_shifts_s
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.dsp.fourier import phasor
from bisarcli.geometry.delay import RECEIVER, Stations
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Complexes, Floats, Integers
from bisarcli.runtime.blocks import map_blocks, spans


def scan_surveyed_points(product: Product, logs: Logs, max_bias_m: float | None) -> Scan:
    """Focus the listed targets for each shift of the logs, and for each bias of bistatic range up to ``max_bias_m``.

    The level is the mean in dB over the points, so that one bright stranger cannot stand in for them all.
    """
    acquisition = logs.acquisition
    points_m = _some_targets_m(logs)
    cell_m = SPEED_OF_LIGHT_MPS / acquisition.waveform.bandwidth_hz
    window_m = acquisition.timing.samples / acquisition.timing.samples_per_m
    reach_m = min(thresholds.BIAS_CELLS * cell_m, window_m / 2) if max_bias_m is None else min(max_bias_m, window_m)
    shifts_s = _trials_s(logs, points_m, reach_m)

    biases = 2 * thresholds.SAMPLES_A_CELL * reach_m / cell_m + 1
    affordable = thresholds.WORK / (len(shifts_s) * len(points_m) * biases)
    most_pulses = int(np.clip(affordable, thresholds.FEWEST_PULSES, thresholds.MOST_PULSES))
    pulses = FinePulses.of(product, spread_over(0, acquisition.timing.pulses, most_pulses))
    reach = round(reach_m * pulses.samples_per_m)
    focuser = _PointFocuser.of(pulses, logs, points_m, reach)

    def best_over_biases(block: slice) -> Floats:
        levels_db = focuser.levels_db(shifts_s[block])
        return np.stack([levels_db.max(axis=1), levels_db.argmax(axis=1)])

    blocks = spans(len(shifts_s), thresholds.SURVEYED_BLOCK)
    levels_db, lags = np.hstack(list(map_blocks(best_over_biases, blocks, "time offsets")))
    biases_m = (lags - reach) / pulses.samples_per_m
    chance = np.log(len(shifts_s) * (2 * reach + 1)) / len(points_m) + thresholds.CHANCE_MARGIN
    as_described = logs.cover_pulses and _peak_as_described(focuser, shifts_s, float(levels_db.max()))
    return Scan(logs, shifts_s, levels_db, biases_m, float(10 * np.log10(chance)), as_described)


def far_bias_m(product: Product, scan: Scan) -> float:
    """Return the bias, anywhere in the window, at which the targets focus far better than in a scan; or else 0."""
    timing = product.acquisition.timing
    points_m = _some_targets_m(scan.logs)
    pulses = spread_over(0, timing.pulses, thresholds.FEWEST_PULSES)
    work = len(pulses) * len(points_m) * 2 * thresholds.SAMPLES_A_CELL * timing.samples
    count = int(np.clip(thresholds.FAR_WORK_SHARE * thresholds.WORK / work, 1, thresholds.SURVEYED_BLOCK))
    shifts_s = scan.shifts_s[np.argsort(-scan.levels_db)[:count]]
    if scan.logs.cover_pulses:
        shifts_s = np.append(shifts_s, 0.0)
    bias_m, gain_db = _brightest_bias(product, scan.logs, points_m, pulses, shifts_s, thresholds.BIAS_CELLS)
    return bias_m if gain_db > thresholds.FAR_GAIN_DB else 0.0


def is_a_range_sidelobe(product: Product, point_m: Floats) -> bool:
    """Return whether compressed echoes hold a far brighter echo with the phase history of a point [xyz]."""
    first, stop = product.acquisition.illumination.lit_pulses(point_m[None])
    pulses = spread_over(int(first[0]), int(stop[0]), thresholds.FEWEST_PULSES)
    logs = Logs(product.acquisition)
    _, gain_db = _brightest_bias(product, logs, point_m[None], pulses, np.zeros(1), near_cells=1)
    return gain_db > thresholds.SIDELOBE_DB


def _brightest_bias(
    product: Product, logs: Logs, points_m: Floats, pulses: Integers, shifts_s: Floats, near_cells: float
) -> tuple[float, float]:
    """Return the bias in metres at which points focus best, and its gain in dB over those within ``near_cells``."""
    fine = FinePulses.of(product, pulses)
    reach = fine.samples.shape[1] // 2 if fine.periodic else fine.samples.shape[1]
    levels_db = _PointFocuser.of(fine, logs, points_m, reach).levels_db(shifts_s).max(axis=0)
    biases_m = np.arange(-reach, reach + 1) / fine.samples_per_m
    near = np.abs(biases_m) <= near_cells * SPEED_OF_LIGHT_MPS / logs.acquisition.waveform.bandwidth_hz
    return float(biases_m[levels_db.argmax()]), float(levels_db.max() - levels_db[near].max())


def _some_targets_m(logs: Logs) -> Floats:
    targets_m = logs.acquisition.target_positions_m
    numbers = np.linspace(0, len(targets_m) - 1, thresholds.MOST_POINTS).round().astype(int)
    return np.asarray(targets_m[np.unique(numbers)])


def _trials_s(logs: Logs, points_m: Floats, reach_m: float) -> Floats:
    """Return shifts that are dense where the points' range rates vary, and absent where the points miss the window."""
    timing = logs.acquisition.timing
    waveform = logs.acquisition.waveform
    probes_s = probe_shifts_s(logs)
    times_s = np.linspace(timing.pulse_times_s[0], timing.pulse_times_s[-1], thresholds.RECORDING_NODES)
    ranges_m = logs.stations(times_s, probes_s[:, None]).range_m(points_m[:, None, None])  # [point, probe, time]
    samples = (ranges_m - timing.first_range_m) * timing.samples_per_m
    inside = np.abs(samples - timing.samples / 2) < timing.samples / 2 + reach_m * timing.samples_per_m
    possible = (inside.any(axis=-1).mean(axis=0) >= thresholds.POINTS_IN_WINDOW) | waveform.periodic
    rates_mps = np.std(np.diff(ranges_m) / np.diff(times_s), axis=-1).mean(axis=0)
    return trial_shifts_s(logs, probes_s, 2 * np.pi * rates_mps / waveform.wavelength_m, possible)


@dataclass(frozen=True)
class _PointFocuser:
    """Backprojects some pulses onto a few points, for every range bias at once."""

    pulses: FinePulses
    logs: Logs
    points_m: Floats
    reach: int  # of the bias, in samples each way
    windows: Complexes  # [pulse, middle sample + reach + 1, bias]
    floor: float  # the power of a pixel in which the pulses add at random

    @classmethod
    def of(cls, pulses: FinePulses, logs: Logs, points_m: Floats, reach: int) -> "_PointFocuser":
        width = 2 * reach + 1
        padded = np.pad(pulses.samples, ((0, 0), (width, width)), mode="wrap" if pulses.periodic else "constant")
        floor = float(np.sum(np.abs(pulses.samples) ** 2, dtype=float)) / pulses.samples.shape[1] + TINY
        return cls(pulses, logs, points_m, reach, sliding_window_view(padded, width, axis=1), floor)

    def levels_db(self, shifts_s: Floats) -> Floats:
        """Return the points' mean level [shift, bias] over the floor."""
        pulses = self.pulses
        wavelength_m = self.logs.acquisition.waveform.wavelength_m
        stations = self.logs.stations(pulses.times_s, shifts_s[:, None])
        weights = self._pulse_weights(stations)
        total_db = np.zeros((len(shifts_s), self.windows.shape[-1]))
        for point_m in self.points_m:
            ranges_m = stations.range_m(point_m)
            middles = np.clip(pulses.nearest_samples(ranges_m) + self.reach + 1, 0, self.windows.shape[1] - 1)
            matched = phasor((ranges_m - pulses.references_m) / wavelength_m) * weights
            pixels = np.zeros(total_db.shape, np.complex64)
            for pulse, windows in enumerate(self.windows):
                pixels += windows[middles[:, pulse]] * matched[:, pulse, None]
            total_db += 10 * np.log10(1 + np.abs(pixels) ** 2 / self.floor)
        return total_db / len(self.points_m)

    def _pulse_weights(self, stations: Stations) -> Floats:
        """Return weights [shift, pulse] of one, which fall to zero where the platforms come to rest."""
        steps_m = np.linalg.norm(np.gradient(stations.table[..., : RECEIVER.stop], axis=1), axis=-1)
        slow_steps_m = thresholds.AT_REST * self.logs.usual_speed_mps * np.gradient(self.pulses.times_s)
        return np.asarray(np.minimum((steps_m + TINY) / (slow_steps_m + TINY), 1), np.float32)


def _peak_as_described(focuser: _PointFocuser, shifts_s: Floats, best_db: float) -> bool:
    """Return whether the points peak where they are described, and either clearly or nearly as high as anywhere."""
    near = thresholds.NEAR_TRIALS
    zero_shift = int(np.abs(shifts_s).argmin())
    zero_bias = focuser.reach
    first_shift = max(zero_shift - near, 0)
    levels_db = focuser.levels_db(shifts_s[first_shift : zero_shift + near + 1])
    described_db = levels_db[zero_shift - first_shift, zero_bias]
    nearby_db = levels_db[:, max(zero_bias - near, 0) : zero_bias + near + 1].max()
    at_peak = described_db > nearby_db - thresholds.AT_PEAK_DB
    return bool(at_peak and described_db > min(best_db - thresholds.NEAR_BEST_DB, thresholds.CLEAR_DB))
