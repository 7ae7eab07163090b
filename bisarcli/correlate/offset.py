"""The delay between the two channels, from where the direct signal's leakage lies in the scene channel."""

from dataclasses import dataclass

import numpy as np
import scipy

from bisarcli.correlate import thresholds
from bisarcli.correlate.channels import Channels
from bisarcli.correlate.reference import Band
from bisarcli.correlate.scene import Spread
from bisarcli.correlate.stillness import moment_weights, wander
from bisarcli.dsp.fourier import fast_length, pad_spectrum
from bisarcli.dsp.peaks import local_maxima, peak_fraction
from bisarcli.dsp.statistics import noise_floor
from bisarcli.dsp.windows import Window
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.sync.scene_channel.thresholds import LEAK_CANDIDATES, LEAST_OFFSET_CELLS
from bisarcli.sync.thresholds import DELAY_SIGMA_CELLS, LIKELY_SIGMAS, UPSAMPLING

_CHIP_CELLS = 64  # on each side of a peak, from which it is interpolated
_MOST_OF_THE_POWER = 0.5
_LOBE_CELLS = 3  # on each side of a peak, over which it is held against a lone path's sinc


@dataclass(frozen=True)
class Leakage:
    """The direct signal's peak in the scene channel."""

    lag_s: float  # after the reference
    offset_s: float  # the same if it is clearly not zero, which multipath may hide, and otherwise zero
    share: float  # of the scene channel's power


def find_leakage(channels: Channels, band: Band, spread: Spread, largest_offset_s: float) -> Leakage | None:
    """Return the direct signal's peak in the scene channel, or None if no peak can be told from the echoes."""
    search = _Search(channels, band, spread, largest_offset_s)
    leakage = search.around(0)
    if leakage and leakage.share > _MOST_OF_THE_POWER:
        return leakage
    # A weaker peak may be no more than pilots that repeat, while the leakage itself lies many symbols away.
    late = search.strongest_far_lag()
    far = search.around(late) if late else None
    return max(filter(None, (leakage, far)), key=lambda one: one.share, default=None)


@dataclass(frozen=True)
class _Search:
    channels: Channels
    band: Band
    spread: Spread
    largest_offset_s: float

    def around(self, late: int) -> Leakage | None:
        """Return the earliest of the strongest peaks that is no echo, within half a stretch of ``late`` samples."""
        scene, reference = self.channels.stretches(late)
        usable = np.asarray(reference.any(axis=1))
        if usable.sum() < 3:
            return None
        weights = moment_weights(usable).astype(np.float32)
        count = scene.shape[1]
        transfers = self._transfers(scene, reference, weights[0])
        taper = Window("hann")(self._places_in_band(transfers.shape[1]))
        profiles = scipy.fft.ifft(transfers * taper.astype(np.float32), overwrite_x=True)
        moments = weights @ profiles
        power = np.abs(moments[0]) ** 2
        shifts = scipy.fft.fftfreq(len(power), 1 / len(power))
        lags_s = (late + shifts) / self.channels.rate_hz
        within = np.abs(shifts) < count / 2
        least = max(thresholds.FOUND_SNR * noise_floor(power[within]), thresholds.WEAKEST_PEAK * power[within].max())
        peaks = np.flatnonzero(local_maxima(power) & within & (power > least) & (abs(lags_s) < self.largest_offset_s))
        strongest = peaks[np.argsort(-power[peaks])[:LEAK_CANDIDATES]]
        for index in strongest[np.argsort(lags_s[strongest])]:
            # A gap or a chance lets a turning echo into the moments, but its stretches differ by far more than that.
            scatter = weights[0] @ np.abs(profiles[:, index] - moments[0, index]) ** 2
            its_wander = float(wander(moments[:, index])) if scatter < 2 * power[index] else np.inf
            if self._is_no_echo(float(lags_s[index]), its_wander, float(power[index])):
                return self._refined(
                    scipy.fft.ifft(weights[0] @ transfers), int(index), float(lags_s[index]), float(power[index])
                )
        return None

    def strongest_far_lag(self) -> int:
        """Return the lag in samples at which the recording's middle correlates best, or 0 if it is a near one."""
        count = min(thresholds.FAR_SAMPLES, self.channels.length)
        scene, reference = self.channels.stretch((self.channels.length - count) // 2, count)
        length = fast_length(2 * count)
        power = np.abs(scipy.fft.ifft(scipy.fft.fft(scene, length) * scipy.fft.fft(reference, length).conj())) ** 2
        index = int(power.argmax())
        late = index if index < length / 2 else index - length
        seen = self.channels.stretch_samples / 4
        return late if seen < abs(late) < self.largest_offset_s * self.channels.rate_hz else 0

    def _places_in_band(self, length: int) -> Floats:
        return (scipy.fft.fftfreq(length, 1 / self.channels.rate_hz) - self.band.centre_hz) / self.band.width_hz

    def _transfers(self, scene: Complexes, reference: Complexes, weights: Floats) -> Complexes:
        """Return the scene channel over the reference [stretch, bin]. A copy's weighted mean profile peaks at 1."""
        length = fast_length(1.5 * scene.shape[1])
        spectra = scipy.fft.fft(reference, length)
        density = weights @ np.abs(spectra) ** 2
        inside = np.abs(self._places_in_band(length)) <= 0.5
        gains = inside / inside.mean() / (density + thresholds.WHITENING_FLOOR * density[inside].mean())
        return np.asarray(scipy.fft.fft(scene, length) * spectra.conj() * gains.astype(np.float32))

    def _is_no_echo(self, lag_s: float, its_wander: float, share: float) -> bool:
        """Return whether a peak must be the leakage. ``share`` is its part of the scene channel's power."""
        spread = self.spread
        cell_s = 1 / self.band.width_hz
        too_early = lag_s < max(spread.nearest_lag_s / 2, cell_s / 4)
        too_late = lag_s > 2 * spread.farthest_lag_s + cell_s
        overwhelming = share > _MOST_OF_THE_POWER and not np.any(np.abs(spread.target_lags_s - lag_s) < cell_s)
        if too_early and abs(lag_s) < 2 * cell_s:
            return True
        if too_early or too_late:
            return its_wander < thresholds.STILL_SHARE * thresholds.MOST_WANDER
        if overwhelming:
            return its_wander < max(thresholds.STILL_SHARE * spread.least_wander_at(lag_s), thresholds.LEAK_WANDER)
        return its_wander < thresholds.STILL_SHARE * spread.least_wander

    def _refined(self, profile: Complexes, index: int, lag_s: float, share: float) -> Leakage:
        """Return the leakage at an unweighted ``profile``'s peak beside ``index``, which is at ``lag_s``."""
        rate_hz = self.channels.rate_hz
        band = self.band
        half = round(_CHIP_CELLS * rate_hz / band.width_hz)
        chip = profile.take(np.arange(index - half, index + half + 1), mode="wrap")
        fine = scipy.fft.ifft(pad_spectrum(scipy.fft.fft(chip), UPSAMPLING * len(chip)))
        beyond_s = (np.arange(len(fine)) / UPSAMPLING - half) / rate_hz
        sizes = np.abs(fine)
        top = int(np.argmax(sizes * (np.abs(beyond_s) * band.width_hz < 1)))
        peak_s = float(beyond_s[top] + peak_fraction(*sizes[top - 1 : top + 2]) / UPSAMPLING / rate_hz)

        cells = (beyond_s - peak_s) * band.width_hz
        lobe = np.abs(cells) < _LOBE_CELLS
        lone = (np.sinc(cells) * np.exp(2j * np.pi * band.centre_hz * beyond_s))[lobe]
        explained = abs(np.vdot(lone, fine[lobe]) / np.linalg.norm(lone) / np.linalg.norm(fine[lobe])) ** 2
        sigma_cells = DELAY_SIGMA_CELLS * np.sqrt(max(1 - explained, 0))
        lag_s += peak_s
        clear = abs(lag_s) * band.width_hz > max(LIKELY_SIGMAS * sigma_cells, LEAST_OFFSET_CELLS)
        return Leakage(lag_s, lag_s if clear else 0.0, share)
