"""The centroid within one PRF, from the first harmonic of the Doppler spectrum.

That is the estimator of Madsen, "Estimating the Doppler Centroid of SAR Data" (1989). A target whose exposure the
recording cuts would bias it. So each part of a short-time spectrum is dated by when the beam's centre crosses its
target, and only whole exposures count.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.correct.doppler.aim import Aim, Centres
from bisarcli.correct.doppler.spectra import Spectra
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask

_RANGE_CELLS = 12
_MOST_TIME_CELLS = 24
_LEAST_WHOLE_SHARE = 0.1  # of the echoes' energy
_DETECTION = 5.0  # times the correlation that white noise shows
_OVERLAP = 2  # frames in which each pulse is counted
_BEST_ACCURACY = 0.005  # of the Doppler bandwidth
# A lone target that is cut may lie anywhere in the band. Its centroid drifts at the FM rate, and an even scene's not.
_CUT_TARGET_ERROR = 0.4


@dataclass(frozen=True)
class Measured:
    value: float
    uncertainty: float  # one standard deviation


@dataclass(frozen=True)
class Cells:
    """The estimate in cells [time, range] of beam centre time and bistatic range."""

    times_s: Floats
    ranges_m: Floats
    harmonics: Complexes  # whose phase is the centroid less the predicted one, with a PRF to the turn
    predicted_hz: Floats


@dataclass(frozen=True)
class Baseband:
    """The spectra against what one pointing predicts. Arrays are [frame, block, Doppler bin]."""

    spectra: Spectra
    aim: Aim

    @cached_property
    def centres(self) -> Centres:
        return self.spectra.centres(self.aim)

    @cached_property
    def on_the_ground(self) -> Mask:
        return np.asarray(np.isfinite(self.centres.doppler_hz) & (np.abs(self.centres.rate_hz_per_s) > 0))

    @property
    def prf_hz(self) -> float:
        return self.spectra.echoes.prf_hz

    @cached_property
    def _turns(self) -> Floats:
        """Each bin's frequency less the predicted centroid, within half a PRF, as a share of the PRF."""
        predicted = (np.nan_to_num(self.centres.doppler_hz) - self.spectra.reference_hz) / self.prf_hz
        return np.asarray((np.fft.fftfreq(self.spectra.length) - predicted[..., None] + 0.5) % 1 - 0.5)

    @cached_property
    def _waits_s(self) -> Floats:
        """Until the beam's centre crosses what each bin holds. A spotlight's does not move on."""
        rate = np.where(self.on_the_ground & bool(self.aim.antennas), self.centres.rate_hz_per_s, np.inf)
        return np.asarray(self._turns * self.prf_hz / rate[..., None])

    @cached_property
    def _signal(self) -> Floats:
        """The power above each block's floor, which is its level half a PRF from the centroid."""
        power = self.spectra.power * self.on_the_ground[..., None]
        length = self.spectra.length
        first = self._turns.argmin(axis=-1)[..., None]
        mean = np.take_along_axis(power, (first + np.arange(length)) % length, axis=-1).sum(axis=0)
        edge = max(length // 16, 1)
        floor = np.minimum(np.roll(mean, edge, axis=-1)[:, : 2 * edge].mean(axis=-1), mean.mean(axis=-1))
        filled = (power.sum(axis=-1) > 0).astype(float)
        return np.asarray(power - (filled * floor / np.maximum(filled.sum(axis=0), 1))[..., None])

    @cached_property
    def _whole(self) -> Mask | None:
        """The bins whose targets were recorded throughout their exposures, or None if too few were."""
        spectra = self.spectra
        echoes = self.spectra.echoes
        ends_s = echoes.time_s(np.array([[run.start, run.stop - 1.0] for run in echoes.runs]))[spectra.runs]
        room_s = (np.diff(ends_s) - np.nan_to_num(self.centres.exposure_s, nan=np.inf))[..., None] / 2
        from_middle_s = (spectra.times_s - ends_s.mean(axis=1))[:, None, None] + self._waits_s
        whole = (np.abs(from_middle_s) <= room_s) & (room_s >= spectra.length * echoes.interval_s / 2)
        return whole if np.sum(self._signal * whole) > _LEAST_WHOLE_SHARE * self._signal.sum() > 0 else None

    @property
    def whole_exposures(self) -> bool:
        return self._whole is not None

    @cached_property
    def _counted(self) -> Floats:
        return self._signal if self._whole is None else self._signal * self._whole

    @cached_property
    def weights(self) -> Floats:
        """[frame, block]: each one's share of the signal."""
        energy = np.maximum(self._counted.sum(axis=-1), 0) + 1e-200 * self.on_the_ground
        return np.asarray(energy / max(energy.sum(), 1e-300))

    def mean(self, values: Floats) -> float:
        """Of values [frame, block], where the signal is."""
        known = np.isfinite(values)
        return float(np.sum(self.weights[known] * values[known]) / max(self.weights[known].sum(), 1e-300))

    @property
    def predicted_bandwidth_hz(self) -> float:
        return self.mean(np.abs(self.centres.rate_hz_per_s) * self.centres.exposure_s)

    @cached_property
    def _harmonics(self) -> Complexes:
        return np.asarray(self._counted * np.exp(2j * np.pi * self._turns))

    @cached_property
    def _noise(self) -> float:
        """The rms of the harmonic that each block's usual power would give, if it were white noise."""
        echoes = self.spectra.echoes
        power = self.spectra.power
        independent = echoes.samples * echoes.band / power.shape[1] / _OVERLAP
        counts = self.on_the_ground.sum(axis=0) * self.spectra.length
        return float(np.sqrt(np.sum(np.quantile(power, 0.25, axis=(0, 2)) ** 2 * counts) / independent))

    @property
    def detected(self) -> bool:
        """Whether the spectrum has a centre, as that of noise has not. All pulses count, so no choice can make one."""
        harmonic = np.sum(self._signal * np.exp(2j * np.pi * self._turns))
        return bool(abs(harmonic) > _DETECTION * self._noise and self.error.uncertainty < self.prf_hz / 3)

    @property
    def aliased(self) -> bool:
        """Whether the beam's spectrum wraps onto itself, which may put its seeming centre anywhere."""
        return bool(self.aim.antennas) and self.predicted_bandwidth_hz > self.prf_hz

    @property
    def error_hz(self) -> float:
        """The centroid less the predicted one."""
        return float(np.angle(self._harmonics.sum()) * self.prf_hz / (2 * np.pi))

    @cached_property
    def error(self) -> Measured:
        """Its uncertainty is from the cells' scatter, and from what the scene and the beam's shape may add."""
        band_hz = self.predicted_bandwidth_hz
        lead = self.aim.antennas[:1]
        errors_hz = [scatter_rad(self.cells.harmonics) * self.prf_hz / (2 * np.pi), _BEST_ACCURACY * band_hz]
        errors_hz.append(self.aliased * self.prf_hz / 5)
        # A wide, squinted beam's spectrum is lopsided, by an amount that depends on its pattern.
        errors_hz += [band_hz * one.width * abs(one.sine) / (8 * (1 - one.sine**2)) for one in lead]
        if lead and not self.whole_exposures:
            errors_hz.append(_CUT_TARGET_ERROR * min(band_hz, self.prf_hz) * min(abs(self.drift), 1))
        return Measured(self.error_hz, float(np.linalg.norm(errors_hz)))

    @property
    def drift(self) -> float:
        """How fast the centroid leaves the predicted one within a run, in FM rates."""
        times_s = self.spectra.times_s
        harmonics = self._harmonics.sum(axis=-1)
        weights = self.weights
        turn = 0j
        apart_s = []
        for run in np.unique(self.spectra.runs):
            inside = (self.spectra.runs == run)[:, None] * (weights + 1e-200)
            late = times_s > np.average(times_s, weights=inside.sum(axis=1))
            halves = [(self.spectra.runs == run) & half for half in (~late, late)]
            if all(half.any() for half in halves):
                before, after = (harmonics[half].sum() for half in halves)
                turn += after * np.conj(before)
                apart_s.append(np.ptp([np.average(times_s[h], weights=inside[h].sum(axis=1)) for h in halves]))
        rate_hz_per_s = np.angle(turn) * self.prf_hz / (2 * np.pi) / np.mean(apart_s or [np.inf])
        return float(-rate_hz_per_s / self.mean(self.centres.rate_hz_per_s))

    @cached_property
    def _places(self) -> tuple[Floats, Floats]:
        """The time and range of each bin. With whole exposures, they are its target's at beam centre."""
        spectra = self.spectra
        waits_s = self._waits_s * self.whole_exposures
        mean_hz = np.nan_to_num(self.centres.doppler_hz)[..., None] + self._turns * self.prf_hz / 2
        ranges_m = spectra.ranges_m[..., None] - self.aim.wavelength_m * mean_hz * waits_s
        return spectra.times_s[:, None, None] + waits_s, ranges_m

    @cached_property
    def _range_cell(self) -> Integers:
        return _cell_of(self._places[1], self.spectra.ranges_m, min(_RANGE_CELLS, self.spectra.power.shape[1]))

    @cached_property
    def cells(self) -> Cells:
        times_s = self.spectra.times_s
        count = int(np.clip(2 * np.ptp(times_s) / self.mean(self.centres.exposure_s), 4, _MOST_TIME_CELLS))
        cell = (_cell_of(self._places[0], times_s, count) * _RANGE_CELLS + self._range_cell).ravel()
        weights = np.maximum(self._counted, 0)

        def total(values: Floats) -> Floats:
            return np.asarray(np.bincount(cell, values.ravel(), count * _RANGE_CELLS), float).reshape(count, -1)

        def mean(values: Floats) -> Floats:
            return total(weights * values) / np.maximum(total(weights), 1e-300)

        harmonics = total(self._harmonics.real) + 1j * total(self._harmonics.imag)
        predicted_hz = mean(np.nan_to_num(self.centres.doppler_hz)[..., None])
        return Cells(mean(self._places[0]), mean(self._places[1]), harmonics, predicted_hz)

    @cached_property
    def spectrum(self) -> Floats:
        """[range cell, bin]: the power from half a PRF below the predicted centroid to half a PRF above it."""
        length = self.spectra.length
        spectrum = np.zeros(_RANGE_CELLS * self.spectra.length)
        below, share = np.divmod((self._turns + 0.5) * length, 1)
        for step, part in ((0, 1 - share), (1, share)):
            bins = self._range_cell * length + (below.astype(int) + step) % length
            spectrum += np.bincount(bins.ravel(), (self._counted * part).ravel(), len(spectrum))
        return spectrum.reshape(_RANGE_CELLS, length)

    @property
    def bandwidth(self) -> Measured:
        """Between the half-power points above the floor. Its uncertainty is from leaving out each range cell."""
        total = self.spectrum.sum(axis=0)
        widths = np.array([_half_power_width(total - one) for one in self.spectrum if one.sum() < 0.9 * total.sum()])
        error = np.hypot(widths.std() * np.sqrt(len(widths) - 1), 0.25 / len(total))
        return Measured(_half_power_width(total) * self.prf_hz, float(error * self.prf_hz))


def scatter_rad(phasors: Complexes) -> float:
    """The standard error of the phase of a sum of independent parts."""
    total = phasors.sum() + 1e-300
    sizes = np.abs(phasors) / (np.abs(phasors).max() + 1e-300)
    count = sizes.sum() ** 2 / (np.sum(sizes**2) + 1e-300)
    return float(np.linalg.norm((phasors / total).imag) * np.sqrt(count / max(count - 1, 0.5)))


def _cell_of(values: Floats, span: Floats, count: int) -> Integers:
    return np.asarray(np.clip((values - span.min()) / (np.ptp(span) + 1e-30) * count, 0, count - 1), int)


def _half_power_width(spectrum: Floats) -> float:
    """As a share of its period. The top is the mean of what lies near the highest, since speckle roughens it."""
    fine = np.interp(np.arange(0, len(spectrum), 1 / 32), np.arange(len(spectrum)), spectrum, period=len(spectrum))
    return float(np.mean(fine > fine[fine >= 0.75 * fine.max()].mean() / 2)) if fine.max() > 0 else 1.0
