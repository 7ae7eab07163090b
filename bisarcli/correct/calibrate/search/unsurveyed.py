"""The search without surveyed points: how well the brightest scatterers focus for every time offset.

A short look of a few pulses gives a scatterer's bistatic range and its rate, whatever the log says. For any offset,
those two place it on the ground, and the log then predicts its phase history over a much longer look. Only the right
offset predicts it.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter

from bisarcli.correct.autofocus.chips import TINY
from bisarcli.correct.calibrate.logs import DERIVATIVE_STEP_S, Logs
from bisarcli.correct.calibrate.search import thresholds
from bisarcli.correct.calibrate.search.pulses import FinePulses, spread_over
from bisarcli.correct.calibrate.search.scan import Scan
from bisarcli.correct.calibrate.search.trials import probe_shifts_s, trial_shifts_s
from bisarcli.dsp.fourier import phasor
from bisarcli.dsp.statistics import noise_floor
from bisarcli.geometry.delay import ORIGIN, Stations, solve_pairs
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats
from bisarcli.runtime.blocks import map_blocks, spans


def scan_sharpness(product: Product, logs: Logs, surface: Surface) -> Scan:
    """Focus the brightest scatterers of several looks on the surface, for each shift of the logs.

    The level is their mean power once focused, over their power in the short looks that found them.
    """
    looks = [_Look.of(product, logs, surface, pulses) for pulses in _look_pulses(logs)]
    shifts_s = _trials_s(logs, looks)

    def mean_powers(block: slice) -> Floats:
        powers = np.hstack([look.focused_powers(shifts_s[block]) for look in looks])
        return np.asarray(powers.mean(axis=1))

    blocks = spans(len(shifts_s), thresholds.UNSURVEYED_BLOCK)
    powers = np.hstack(list(map_blocks(mean_powers, blocks, "time offsets")))
    levels_db = 10 * np.log10(powers + thresholds.LEAST_LEVEL)

    noise_power = np.hstack([look.noise_powers for look in looks]).mean()
    noise_db = 10 * np.log10(thresholds.NOISE_PEAK * noise_power + thresholds.LEAST_LEVEL)
    chance_db = float(max(np.median(levels_db) + thresholds.LEAST_CONTRAST_DB, noise_db))
    described_db = levels_db[np.abs(shifts_s).argmin()]
    as_described = logs.cover_pulses and bool(described_db > levels_db.max() - thresholds.AS_SHARP_DB)
    return Scan(logs, shifts_s, levels_db, np.zeros(len(shifts_s)), chance_db, as_described)


def _look_pulses(logs: Logs) -> list[slice]:
    """Return runs of pulses that overlap by at most half, each within one exposure."""
    timing = logs.acquisition.timing
    share = float(_look_length_s(logs) / np.ptp(timing.pulse_times_s))
    shortest = thresholds.LOOK_RATIO * thresholds.SHORT_LOOKS[0]
    length = min(max(int(share * timing.pulses), shortest), timing.pulses)
    count = min(2 * timing.pulses // length - 1, thresholds.MOST_LOOKS)
    firsts = np.linspace(0, timing.pulses - length, count).astype(int)
    return [slice(first, first + length) for first in firsts.tolist()]


def _look_length_s(logs: Logs) -> float:
    acquisition = logs.acquisition
    description = acquisition.description
    timing = acquisition.timing
    slant_range_m = abs(timing.first_range_m + timing.samples / timing.samples_per_m / 2) / 2
    length_s = thresholds.LOOK_RAD * slant_range_m / logs.usual_speed_mps
    if not (acquisition.illumination.sweeps and description.illumination):
        return length_s
    if description.illumination.duration_s:
        return min(length_s, description.illumination.duration_s)
    beamwidths_rad = []
    for platform in description.platforms.values():
        if platform.antenna and platform.antenna.length_m:
            beamwidths_rad.append(acquisition.waveform.wavelength_m / platform.antenna.length_m)
        elif platform.antenna and platform.antenna.beamwidth_deg:
            beamwidths_rad.append(np.radians(platform.antenna.beamwidth_deg))
    return min(length_s, length_s * min(beamwidths_rad) / thresholds.LOOK_RAD)


def _trials_s(logs: Logs, looks: list["_Look"]) -> Floats:
    """Return shifts that are dense where they bend the range histories, and absent where the origin is out of reach."""
    timing = logs.acquisition.timing
    waveform = logs.acquisition.waveform
    probes_s = probe_shifts_s(logs)
    rates_mps = np.median([look.bending_rates_mps(probes_s) for look in looks], axis=0)
    times_s = np.linspace(timing.pulse_times_s[0], timing.pulse_times_s[-1], thresholds.RECORDING_NODES)
    origin_m = logs.stations(times_s, probes_s[:, None]).range_m(ORIGIN)
    windows_from_middle = (origin_m - timing.first_range_m) * timing.samples_per_m / timing.samples - 0.5
    possible = (np.abs(windows_from_middle) < thresholds.ORIGIN_WINDOWS).any(axis=1) | waveform.periodic
    return trial_shifts_s(logs, probes_s, 2 * np.pi * rates_mps / waveform.wavelength_m, np.asarray(possible))


@dataclass(frozen=True)
class _ShortLook:
    """The brightest peaks in the range-Doppler map of a few pulses."""

    time_s: float  # of its middle
    length_s: float
    interval_s: float  # between its pulses
    ranges_m: Floats  # [scatterer]
    rates_mps: Floats  # [scatterer], but for a multiple of the PRF
    amplitudes: Floats  # [scatterer]

    @classmethod
    def at_middle(cls, product: Product, pulses: slice) -> "_ShortLook":
        """Take the length that gives the most contrast, which is the longest in which scatterers keep their cells."""
        longest = max((pulses.stop - pulses.start) / thresholds.LOOK_RATIO, thresholds.SHORT_LOOKS[0])
        counts = [count for count in thresholds.SHORT_LOOKS if count <= longest]
        middle = (pulses.start + pulses.stop) // 2
        near = FinePulses.of(product, np.arange(middle - counts[-1], middle + counts[-1]))

        def rows(count: int) -> slice:
            return slice(counts[-1] - count // 2, counts[-1] + count // 2)

        maps = {}
        for count in counts:
            maps[count] = np.abs(
                scipy.fft.fft(near.samples[rows(count)], thresholds.DOPPLER_OVERSAMPLING * count, axis=0)
            )
        best = max(counts, key=lambda count: maps[count].max() / np.sqrt(count))
        amplitudes = maps[best] / best

        is_peak = amplitudes == maximum_filter(amplitudes, thresholds.PEAK_SIDE, mode="wrap")
        peaks = np.flatnonzero(is_peak & (amplitudes >= thresholds.FAINTEST * amplitudes.max()))
        brightest = peaks[np.argsort(-amplitudes.flat[peaks])[: thresholds.LOOK_SCATTERERS]]
        doppler_bins, range_bins = np.unravel_index(brightest, amplitudes.shape)
        times_s = near.times_s[rows(best)]
        interval_s = float(np.mean(np.diff(times_s)))
        dopplers_hz = scipy.fft.fftfreq(len(amplitudes), interval_s)[doppler_bins]
        return cls(
            time_s=float(times_s.mean()),
            length_s=best * interval_s,
            interval_s=interval_s,
            ranges_m=near.starts_m[0] + range_bins / near.samples_per_m,
            rates_mps=-dopplers_hz * product.acquisition.waveform.wavelength_m,
            amplitudes=amplitudes[doppler_bins, range_bins] + TINY,
        )


@dataclass(frozen=True)
class _Look:
    """Some pulses of a run, and the scatterers of a short look at its middle."""

    logs: Logs
    surface: Surface
    pulses: FinePulses
    short: _ShortLook

    @classmethod
    def of(cls, product: Product, logs: Logs, surface: Surface, run: slice) -> "_Look":
        short = _ShortLook.at_middle(product, run)
        pulses = FinePulses.of(product, spread_over(run.start, run.stop, thresholds.LOOK_PULSES))
        return cls(logs, surface, pulses, short)

    @property
    def noise_powers(self) -> Floats:
        """The mean [scatterer] of ``focused_powers`` in one Doppler cell of noise."""
        floor = float(noise_floor(np.abs(self.pulses.samples).astype(float) ** 2))
        return np.asarray(floor / len(self.pulses.times_s) / self.short.amplitudes.astype(float) ** 2)

    def focused_powers(self, shifts_s: Floats) -> Floats:
        """Return the highest power [shift, scatterer] within the short look's Doppler cell, over the power there."""
        pulses = self.pulses
        count = pulses.samples.shape[1]
        ranges_m = self._histories_m(pulses.times_s, shifts_s, slice(None))
        placed = np.isfinite(ranges_m)
        ranges_m = np.where(placed, ranges_m, 0)
        samples = pulses.nearest_samples(ranges_m)
        recorded = placed & (samples >= 0) & (samples < count)
        histories = pulses.samples[np.arange(len(pulses.times_s)), samples.clip(0, count - 1)]
        histories *= phasor(ranges_m / self.logs.acquisition.waveform.wavelength_m) * recorded

        step_cells = self.short.length_s / np.ptp(pulses.times_s) / thresholds.DOPPLER_OVERSAMPLING
        dopplers_hz = np.arange(-1, 1, step_cells) / self.short.length_s
        dft = phasor(np.outer(pulses.times_s - self.short.time_s, dopplers_hz))
        spectra = histories.reshape(-1, len(pulses.times_s)) @ dft
        amplitudes = np.abs(spectra).max(axis=1).reshape(histories.shape[:2]) / len(pulses.times_s)
        return np.asarray(np.minimum(amplitudes / self.short.amplitudes, thresholds.MOST_AMPLITUDE) ** 2, float)

    def bending_rates_mps(self, shifts_s: Floats) -> Floats:
        """Return the rms range [shift], beyond a line, that a second of shift adds to the brightest one's history."""
        times_s = np.linspace(self.pulses.times_s[0], self.pulses.times_s[-1], thresholds.LOOK_NODES)
        before_m = self._histories_m(times_s, shifts_s, slice(1))[:, 0]
        after_m = self._histories_m(times_s, shifts_s + DERIVATIVE_STEP_S, slice(1))[:, 0]
        changes_m = after_m - before_m
        lines = np.linalg.qr(np.vander(times_s - self.short.time_s, 2))[0]
        bends_m = np.std(changes_m - changes_m @ lines @ lines.T, axis=-1)
        return np.asarray(np.nan_to_num(bends_m) / DERIVATIVE_STEP_S)

    def _histories_m(self, times_s: Floats, shifts_s: Floats, scatterers: slice) -> Floats:
        """Return bistatic ranges [shift, scatterer, time], which are NaN where no ground has that range and rate."""
        points_m = self._points_m(shifts_s, scatterers)
        return self.logs.stations(times_s, shifts_s[:, None, None]).range_m(points_m[:, :, None])

    def _points_m(self, shifts_s: Floats, scatterers: slice) -> Floats:
        """Return the scatterers [shift, scatterer, xyz] by Newton's method, on the origin's side and Doppler band."""
        short = self.short
        wavelength_m = self.logs.acquisition.waveform.wavelength_m
        ends_s = short.time_s + short.length_s * np.array([-0.5, 0.5])
        ends = Stations(self.logs.stations(ends_s, shifts_s[:, None]).table[:, None])  # [shift, 1, end]
        to_range_and_rate = np.array([[0.5, 0.5], [-1 / short.length_s, 1 / short.length_s]])

        ranges_m = short.ranges_m[scatterers]
        aliased_mps = short.rates_mps[scatterers]
        origin_mps = ends.range_m(ORIGIN) @ to_range_and_rate[1]
        ambiguity_mps = wavelength_m / short.interval_s
        rates_mps = aliased_mps + ambiguity_mps * np.rint((origin_mps - aliased_mps) / ambiguity_mps)
        wanted = np.stack(np.broadcast_arrays(ranges_m, rates_mps), axis=-1)

        xy_m = np.zeros(wanted.shape)
        with np.errstate(divide="ignore", invalid="ignore"):
            for _ in range(thresholds.NEWTON_STEPS):
                points_m = self.surface.points(xy_m[..., :1], xy_m[..., 1:])
                residuals = wanted - ends.range_m(points_m) @ to_range_and_rate.T
                steps_m = solve_pairs(to_range_and_rate @ ends.gradient(points_m)[..., :2], residuals)
                overshoots = np.linalg.norm(steps_m, axis=-1) / thresholds.LONGEST_STEP / ranges_m
                xy_m += steps_m / np.maximum(overshoots, 1)[..., None]
            residuals_m = np.abs(residuals * [1, short.length_s]).max(axis=-1)
            placed = residuals_m < thresholds.PLACED_WAVELENGTHS * wavelength_m
            xy_m[~placed] = np.nan
            return self.surface.points(xy_m[..., 0], xy_m[..., 1])
