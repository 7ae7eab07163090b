"""The search without surveyed points: how well the brightest scatterers focus for every time offset.

A few pulses give a scatterer's bistatic range and its rate, whatever the log says. For any offset, those two place it
on the ground, and the log then predicts its phase history over a much longer look. Only the right offset predicts it.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter

from bisarcli.correct.calibrate.logs import Logs
from bisarcli.correct.calibrate.scan import Echoes, Scan, spread_over
from bisarcli.dsp.fourier import phasor
from bisarcli.geometry.delay import Stations, solve_pairs
from bisarcli.geometry.surface import Surface
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats
from bisarcli.runtime.blocks import map_blocks, spans

_LOOK_RAD = 0.35  # over a wider angle, a range bias would blur the scatterers too
_MOST_LOOKS = 8
_LOOK_PULSES = 384  # that are read, at most
_GLIMPSES = (8, 16, 32, 64, 128, 256)  # the lengths to try, in pulses
_SCATTERERS = 6  # in a look
_FAINTEST = 0.2  # of the brightest one's amplitude
_NEWTON_STEPS = 8
_BLOCK = 64  # trials
_STEP_S = 1e-3
_LEAST_CONTRAST_DB = 1.0  # of the best offset over the usual one
_NOISE_PEAK = 9.0  # times its mean power: what noise reaches among the Doppler cells and the offsets
_AS_SHARP_DB = 0.3


def scan_sharpness(product: Product, logs: Logs, surface: Surface) -> Scan:
    """The level is the scatterers' mean power once focused, over their power in the glimpses that found them."""
    looks = [_Look.of(product, logs, surface, pulses) for pulses in _looks(logs)]
    shifts_s = _trials_s(logs, looks)

    def powers(block: slice) -> Floats:
        return np.asarray(np.hstack([look.focused(shifts_s[block]) for look in looks]).mean(axis=1))

    levels_db = 10 * np.log10(np.hstack(list(map_blocks(powers, spans(len(shifts_s), _BLOCK), "time offsets"))) + 1e-6)
    as_described = logs.cover and bool(levels_db[np.abs(shifts_s).argmin()] > levels_db.max() - _AS_SHARP_DB)
    noise_db = 10 * np.log10(_NOISE_PEAK * np.hstack([look.noise for look in looks]).mean() + 1e-6)
    chance_db = float(max(np.median(levels_db) + _LEAST_CONTRAST_DB, noise_db))
    return Scan(logs, shifts_s, levels_db, np.zeros(len(shifts_s)), chance_db, as_described)


def _looks(logs: Logs) -> list[slice]:
    """Runs of pulses, each within one exposure."""
    description = logs.acquisition.description
    timing = logs.acquisition.timing
    slant_range_m = abs(timing.first_range_m + timing.samples / timing.samples_per_m / 2) / 2
    length_s = _LOOK_RAD * slant_range_m / logs.usual_speed_mps
    if logs.acquisition.illumination.sweeps and description.illumination:
        antennas = [one.antenna for one in description.platforms.values() if one.antenna]
        wavelength_m = logs.acquisition.waveform.wavelength_m
        widths = [
            wavelength_m / one.length_m if one.length_m else np.radians(one.beamwidth_deg or 0) for one in antennas
        ]
        length_s = min(length_s, description.illumination.duration_s or length_s * min(widths) / _LOOK_RAD)
    share = float(length_s / np.ptp(timing.pulse_times_s))
    length = min(max(int(share * timing.pulses), 4 * _GLIMPSES[0]), timing.pulses)
    firsts = np.linspace(0, timing.pulses - length, min(2 * timing.pulses // length - 1, _MOST_LOOKS)).astype(int)
    return [slice(first, first + length) for first in firsts.tolist()]


def _trials_s(logs: Logs, looks: list["_Look"]) -> Floats:
    """They are dense where a shift bends the range histories, and absent where the origin is far out of the window."""
    acquisition = logs.acquisition
    timing = logs.acquisition.timing
    probes_s = logs.probes_s
    rates = []
    for look in looks:
        times_s = np.linspace(look.echoes.times_s[0], look.echoes.times_s[-1], 17)
        line = np.linalg.qr(np.vander(times_s - look.time_s, 2))[0]
        change_m = look.histories_m(times_s, probes_s + _STEP_S, 1) - look.histories_m(times_s, probes_s, 1)
        rates.append(np.nan_to_num(np.std(change_m - change_m @ line @ line.T, axis=-1)[:, 0]) / _STEP_S)
    origin_m = logs.stations(
        np.linspace(timing.pulse_times_s[0], timing.pulse_times_s[-1], 33), probes_s[:, None]
    ).range_m(np.zeros(3))
    windows = (origin_m - timing.first_range_m) * timing.samples_per_m / timing.samples
    possible = np.asarray((np.abs(windows - 0.5) < 1.5).any(axis=1) | acquisition.waveform.periodic)
    return logs.trials_s(2 * np.pi * np.median(rates, axis=0) / acquisition.waveform.wavelength_m, possible)


@dataclass(frozen=True)
class _Look:
    """Some pulses, and the scatterers of a glimpse at their middle."""

    logs: Logs
    surface: Surface
    echoes: Echoes
    time_s: float
    glimpse_s: float
    interval_s: float
    ranges_m: Floats
    rates_mps: Floats  # but for a multiple of the PRF
    amplitudes: Floats

    @classmethod
    def of(cls, product: Product, logs: Logs, surface: Surface, pulses: slice) -> "_Look":
        middle = (pulses.start + pulses.stop) // 2
        length = pulses.stop - pulses.start
        counts = [count for count in _GLIMPSES if count <= max(length / 4, _GLIMPSES[0])]
        near = Echoes.of(product, np.arange(middle - counts[-1], middle + counts[-1]))
        # The longest glimpse in which the scatterers stay in their cells gives the most contrast.
        glimpses = [slice(counts[-1] - count // 2, counts[-1] + count // 2) for count in counts]
        maps = [np.abs(scipy.fft.fft(near.samples[one], 4 * (one.stop - one.start), axis=0)) for one in glimpses]
        best = int(np.argmax([one.max() / np.sqrt(count) for one, count in zip(maps, counts, strict=True)]))
        levels = maps[best] / counts[best]
        times_s = near.times_s[glimpses[best]]
        peaks = np.flatnonzero(
            (levels == maximum_filter(levels, 13, mode="wrap")) & (levels >= _FAINTEST * levels.max())
        )
        rows, columns = np.unravel_index(peaks[np.argsort(-levels.flat[peaks])[:_SCATTERERS]], levels.shape)
        interval_s = float(np.mean(np.diff(times_s)))
        rates_mps = -scipy.fft.fftfreq(len(levels), interval_s)[rows] * logs.acquisition.waveform.wavelength_m
        echoes = Echoes.of(product, spread_over(pulses.start, pulses.stop, _LOOK_PULSES))
        ranges_m = near.starts_m[0] + columns / near.samples_per_m
        amplitudes = levels[rows, columns] + 1e-30
        times = float(times_s.mean()), counts[best] * interval_s, interval_s
        return cls(logs, surface, echoes, *times, ranges_m, rates_mps, amplitudes)

    @property
    def noise(self) -> Floats:
        """[scatterer]: the mean of ``focused`` in one Doppler cell of noise."""
        power = float(np.median(np.abs(self.echoes.samples))) ** 2 / np.log(2)
        return np.asarray(power / len(self.echoes.times_s) / self.amplitudes.astype(float) ** 2)

    def focused(self, shifts_s: Floats) -> Floats:
        """[shift, scatterer]: the highest power within a glimpse's Doppler cell, over that in the glimpse."""
        echoes = self.echoes
        count = self.echoes.samples.shape[1]
        ranges_m = np.nan_to_num(self.histories_m(echoes.times_s, shifts_s), nan=-1e9)
        places = echoes.places(ranges_m)
        heard = echoes.samples[np.arange(len(echoes.times_s)), places.clip(0, count - 1)]
        heard *= phasor(ranges_m / self.logs.acquisition.waveform.wavelength_m) * ((places >= 0) & (places < count))
        dopplers_hz = np.arange(-1, 1, self.glimpse_s / np.ptp(echoes.times_s) / 4) / self.glimpse_s
        sums = heard.reshape(-1, heard.shape[-1]) @ phasor(np.outer(echoes.times_s - self.time_s, dopplers_hz))
        peaks = np.abs(sums).max(axis=1).reshape(heard.shape[:2]) / len(echoes.times_s)
        return np.asarray(np.minimum(peaks / self.amplitudes, 1.2) ** 2, float)

    def histories_m(self, times_s: Floats, shifts_s: Floats, most: int | None = None) -> Floats:
        """[shift, scatterer, time]: the bistatic ranges, which are NaN where no ground has that range and rate."""
        points_m = self._points_m(shifts_s, slice(most))
        return self.logs.stations(times_s, shifts_s[:, None, None]).range_m(points_m[:, :, None])

    def _points_m(self, shifts_s: Floats, which: slice) -> Floats:
        """[shift, scatterer, xyz], by Newton's method from the origin, whose side and Doppler band they take."""
        ends_s = self.time_s + self.glimpse_s * np.array([-0.5, 0.5])
        ends = Stations(self.logs.stations(ends_s, shifts_s[:, None]).table[:, None])
        mean_and_rate = np.array([[0.5, 0.5], [-1 / self.glimpse_s, 1 / self.glimpse_s]])
        ranges_m = self.ranges_m[which]
        rates_mps = self.rates_mps[which]
        blind_mps = self.logs.acquisition.waveform.wavelength_m / self.interval_s
        rates_mps = rates_mps + blind_mps * np.rint(
            (ends.range_m(np.zeros(3)) @ mean_and_rate[1] - rates_mps) / blind_mps
        )
        wanted = np.stack(np.broadcast_arrays(ranges_m, rates_mps), axis=-1)
        places_m = np.zeros(wanted.shape)
        with np.errstate(divide="ignore", invalid="ignore"):
            for _ in range(_NEWTON_STEPS):
                points_m = self.surface.points(places_m[..., :1], places_m[..., 1:])
                missed = wanted - ends.range_m(points_m) @ mean_and_rate.T
                steps_m = solve_pairs(mean_and_rate @ ends.gradient(points_m)[..., :2], missed)
                places_m += steps_m / np.maximum(4 * np.linalg.norm(steps_m, axis=-1) / ranges_m, 1)[..., None]
            places_m[~(np.abs(missed * [1, self.glimpse_s]).max(axis=-1) < blind_mps * self.interval_s / 8)] = np.nan
            return self.surface.points(places_m[..., 0], places_m[..., 1])
