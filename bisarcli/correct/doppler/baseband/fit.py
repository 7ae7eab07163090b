"""The spectra against what one pointing predicts: how far their centre is from it, and how sure that is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.correct.doppler.baseband import thresholds
from bisarcli.correct.doppler.pointing import Pointing
from bisarcli.correct.doppler.prediction import BeamCentres
from bisarcli.correct.doppler.spectra import Spectra
from bisarcli.dsp.statistics import quiet_floor
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask


@dataclass(frozen=True)
class Cells:
    """The estimate in cells [time, range] of beam centre time and bistatic range."""

    times_s: Floats
    ranges_m: Floats
    harmonics: Complexes  # whose phase is the centroid less the predicted one, with a PRF to the turn
    predicted_hz: Floats


@dataclass(frozen=True)
class Baseband:
    """Short-time spectra against one pointing. Arrays are [frame, block, Doppler bin] unless they say otherwise."""

    spectra: Spectra
    pointing: Pointing

    # ---- The prediction

    @cached_property
    def centres(self) -> BeamCentres:
        """What the pointing predicts, [frame, block]."""
        return self.spectra.centres(self.pointing)

    @cached_property
    def on_the_ground(self) -> Mask:
        """Where the beam meets ground whose Doppler frequency changes, [frame, block]."""
        return np.asarray(np.isfinite(self.centres.doppler_hz) & (np.abs(self.centres.rate_hz_per_s) > 0))

    @property
    def prf_hz(self) -> float:
        """The steady PRF of the pulses that were read."""
        return self.spectra.echoes.prf_hz

    @property
    def predicted_hz(self) -> float:
        """The predicted centroid, as a mean over the signal."""
        return self.mean(self.centres.doppler_hz)

    @property
    def predicted_bandwidth_hz(self) -> float:
        """The FM rate times the exposure, as a mean over the signal."""
        return self.mean(np.abs(self.centres.rate_hz_per_s) * self.centres.exposure_s)

    @property
    def line_width_hz(self) -> float:
        """How wide a steady Doppler frequency appears, through a frame and through an exposure."""
        return float(np.hypot(self.prf_hz / self.spectra.length, 1 / self.mean(self.centres.exposure_s)))

    @property
    def aliased(self) -> bool:
        """Whether the beam's spectrum wraps onto itself, which may put its seeming centre anywhere."""
        return bool(self.pointing.antennas) and self.predicted_bandwidth_hz > self.prf_hz

    @cached_property
    def _turns(self) -> Floats:
        """Each bin's frequency less the predicted centroid, within half a PRF, as a share of the PRF."""
        predicted = (np.nan_to_num(self.centres.doppler_hz) - self.spectra.reference_hz) / self.prf_hz
        return np.asarray((np.fft.fftfreq(self.spectra.length) - predicted[..., None] + 0.5) % 1 - 0.5)

    @cached_property
    def _waits_s(self) -> Floats:
        """The time until the beam's centre crosses what each bin holds. It is zero in a spotlight."""
        passes = self.on_the_ground & bool(self.pointing.antennas)
        rate_hz_per_s = np.where(passes, self.centres.rate_hz_per_s, np.inf)
        return np.asarray(self._turns * self.prf_hz / rate_hz_per_s[..., None])

    # ---- The signal that counts

    @cached_property
    def _signal(self) -> Floats:
        """The power above each block's floor, which is its level half a PRF from the centroid."""
        power = self.spectra.power * self.on_the_ground[..., None]
        length = self.spectra.length
        from_lowest = (self._turns.argmin(axis=-1)[..., None] + np.arange(length)) % length
        centred = np.take_along_axis(power, from_lowest, axis=-1).sum(axis=0)  # [block, bin]
        reach = max(int(thresholds.FLOOR_REACH * length), 1)
        opposite = np.roll(centred, reach, axis=-1)[:, : 2 * reach]
        floor = np.minimum(opposite.mean(axis=-1), centred.mean(axis=-1))  # [block], summed over the frames
        filled = (power.sum(axis=-1) > 0).astype(float)
        floors = filled * floor / np.maximum(filled.sum(axis=0), 1)
        return np.asarray(power - floors[..., None])

    @cached_property
    def _whole(self) -> Mask | None:
        """The bins whose targets were recorded throughout their exposures, or None if too few were."""
        spectra = self.spectra
        echoes = spectra.echoes
        run_ends = np.array([[run.start, run.stop - 1.0] for run in echoes.runs])
        ends_s = echoes.time_s(run_ends)[spectra.runs]  # [frame, first and last]
        exposure_s = np.nan_to_num(self.centres.exposure_s, nan=np.inf)
        room_s = (np.diff(ends_s) - exposure_s)[..., None] / 2
        from_middle_s = (spectra.times_s - ends_s.mean(axis=1))[:, None, None] + self._waits_s
        whole = (np.abs(from_middle_s) <= room_s) & (room_s >= spectra.length * echoes.interval_s / 2)
        enough = np.sum(self._signal * whole) > thresholds.LEAST_WHOLE_SHARE * self._signal.sum() > 0
        return whole if enough else None

    @property
    def whole_exposures(self) -> bool:
        """Whether the estimate rests only on targets that were recorded throughout their exposures."""
        return self._whole is not None

    @cached_property
    def _counted(self) -> Floats:
        return self._signal if self._whole is None else self._signal * self._whole

    @cached_property
    def weights(self) -> Floats:
        """The share of the counted signal in each frame and block, [frame, block]."""
        energy = np.maximum(self._counted.sum(axis=-1), 0) + 1e-200 * self.on_the_ground
        return np.asarray(energy / max(energy.sum(), 1e-300))

    def mean(self, values: Floats) -> float:
        """Return the mean of the finite ``values`` [frame, block], weighted by the signal."""
        known = np.isfinite(values)
        return float(np.sum(self.weights[known] * values[known]) / max(self.weights[known].sum(), 1e-300))

    # ---- The estimate

    @cached_property
    def _harmonics(self) -> Complexes:
        return np.asarray(self._counted * np.exp(2j * np.pi * self._turns))

    @property
    def error_hz(self) -> float:
        """The centroid less the predicted one, within half a PRF."""
        return float(np.angle(self._harmonics.sum()) * self.prf_hz / (2 * np.pi))

    @cached_property
    def uncertainty_hz(self) -> float:
        """One standard deviation of that error: the cells' scatter, and what the scene and the beam's shape may add."""
        band_hz = self.predicted_bandwidth_hz
        errors_hz = [scatter_rad(self.cells.harmonics) * self.prf_hz / (2 * np.pi), thresholds.BEST_ACCURACY * band_hz]
        if self.aliased:
            errors_hz.append(thresholds.ALIASED_ERROR * self.prf_hz)
        if self.pointing.antennas:
            # A beam that is even in angle is lopsided in sine, and its edges' mean is this far from its centre.
            leader = self.pointing.antennas[0]
            errors_hz.append(band_hz * leader.width * abs(leader.sine) / (8 * (1 - leader.sine**2)))
            unresolved_hz = np.sqrt(max(self.line_width_hz**2 - band_hz**2, 0))
            errors_hz.append(thresholds.UNRESOLVED_ERROR * unresolved_hz)
            if not self.whole_exposures:
                errors_hz.append(thresholds.CUT_TARGET_ERROR * min(band_hz, self.prf_hz) * min(abs(self.drift), 1))
        return float(np.linalg.norm(errors_hz))

    @property
    def detected(self) -> bool:
        """Whether the spectrum has a centre, as that of noise has not. All pulses count, so no choice can make one."""
        harmonic = np.sum(self._signal * np.exp(2j * np.pi * self._turns))
        clear = abs(harmonic) > thresholds.DETECTION * self._noise_harmonic
        return bool(clear and self.uncertainty_hz < thresholds.WORST_UNCERTAINTY * self.prf_hz)

    @cached_property
    def _noise_harmonic(self) -> float:
        """The rms of the harmonic that each block's usual power would give, if it were white noise."""
        echoes = self.spectra.echoes
        power = self.spectra.power
        block_count = power.shape[1]
        floors = quiet_floor(np.moveaxis(power, 1, 0).reshape(block_count, -1))[:, 0]
        independent = echoes.samples * echoes.band / block_count / 2  # each pulse is in two frames
        counts = self.on_the_ground.sum(axis=0) * self.spectra.length
        return float(np.sqrt(np.sum(floors**2 * counts) / independent))

    @property
    def drift(self) -> float:
        """How fast the centroid leaves the predicted one, in FM rates, from the two halves of each run."""
        times_s = self.spectra.times_s
        harmonics = self._harmonics.sum(axis=(1, 2))
        weights = (self.weights + 1e-200).sum(axis=1)
        turn = 0j
        apart_s = []
        for run in np.unique(self.spectra.runs):
            inside = self.spectra.runs == run
            late = inside & (times_s > np.average(times_s, weights=inside * weights))
            early = inside & ~late
            if early.any() and late.any():
                turn += harmonics[late].sum() * np.conj(harmonics[early].sum())
                early_s = np.average(times_s[early], weights=weights[early])
                late_s = np.average(times_s[late], weights=weights[late])
                apart_s.append(late_s - early_s)
        if not apart_s:
            return 0.0
        rate_hz_per_s = np.angle(turn) * self.prf_hz / (2 * np.pi) / np.mean(apart_s)
        return float(-rate_hz_per_s / self.mean(self.centres.rate_hz_per_s))

    # ---- The estimate by time and range

    @cached_property
    def _target_times_s(self) -> Floats:
        """The time of each bin. With whole exposures it is when the beam's centre crosses its target."""
        return np.asarray(self.spectra.times_s[:, None, None] + self._waits_s * self.whole_exposures)

    @cached_property
    def _target_ranges_m(self) -> Floats:
        """The bistatic range of each bin's target at that time."""
        mean_hz = np.nan_to_num(self.centres.doppler_hz)[..., None] + self._turns * self.prf_hz / 2
        walk_m = self.pointing.wavelength_m * mean_hz * (self._waits_s * self.whole_exposures)
        return np.asarray(self.spectra.ranges_m[..., None] - walk_m)

    @cached_property
    def _range_cell(self) -> Integers:
        count = min(thresholds.RANGE_CELLS, self.spectra.power.shape[1])
        return _cell_of(self._target_ranges_m, self.spectra.ranges_m, count)

    @cached_property
    def cells(self) -> Cells:
        """The harmonic, and its mean time, range and prediction, in cells of time and range."""
        times_s = self.spectra.times_s
        half_exposures = 2 * np.ptp(times_s) / self.mean(self.centres.exposure_s)
        count = int(np.clip(half_exposures, thresholds.FEWEST_TIME_CELLS, thresholds.MOST_TIME_CELLS))
        cell = _cell_of(self._target_times_s, times_s, count) * thresholds.RANGE_CELLS + self._range_cell
        weights = np.maximum(self._counted, 0)

        def total(values: Floats) -> Floats:
            sums = np.bincount(cell.ravel(), values.ravel(), count * thresholds.RANGE_CELLS)
            return np.asarray(sums, float).reshape(count, -1)

        def mean(values: Floats) -> Floats:
            return total(weights * values) / np.maximum(total(weights), 1e-300)

        harmonics = total(self._harmonics.real) + 1j * total(self._harmonics.imag)
        predicted_hz = mean(np.nan_to_num(self.centres.doppler_hz)[..., None])
        return Cells(mean(self._target_times_s), mean(self._target_ranges_m), harmonics, predicted_hz)

    @cached_property
    def spectrum(self) -> Floats:
        """The counted power [range cell, bin], from half a PRF below the predicted centroid to half a PRF above it."""
        length = self.spectra.length
        spectrum = np.zeros(thresholds.RANGE_CELLS * length)
        below, fraction = np.divmod((self._turns + 0.5) * length, 1)
        for step, share in ((0, 1 - fraction), (1, fraction)):
            bins = self._range_cell * length + (below.astype(int) + step) % length
            spectrum += np.bincount(bins.ravel(), (self._counted * share).ravel(), len(spectrum))
        return spectrum.reshape(thresholds.RANGE_CELLS, length)


def scatter_rad(phasors: Complexes) -> float:
    """Return the standard error of the phase of the sum of independent ``phasors``, from their own scatter."""
    total = phasors.sum() + 1e-300
    sizes = np.abs(phasors) / (np.abs(phasors).max() + 1e-300)
    effective_count = sizes.sum() ** 2 / (np.sum(sizes**2) + 1e-300)
    return float(np.linalg.norm((phasors / total).imag) * np.sqrt(effective_count / max(effective_count - 1, 0.5)))


def _cell_of(values: Floats, span: Floats, count: int) -> Integers:
    """Return in which of ``count`` equal cells between the extremes of ``span`` each value lies, or the nearest."""
    return np.asarray(np.clip((values - span.min()) / (np.ptp(span) + 1e-30) * count, 0, count - 1), int)
