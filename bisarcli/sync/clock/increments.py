"""The frequencies that explain how a signal's phase advances from each pulse to the next."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.peaks import local_maxima
from bisarcli.dsp.statistics import robust_deviation
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import map_blocks
from bisarcli.sync.bursts.thresholds import BURST_PULSES
from bisarcli.sync.clock import thresholds
from bisarcli.sync.clock.thresholds import OVERSAMPLING
from bisarcli.sync.thresholds import AVERAGED_PULSES


@dataclass(frozen=True)
class PhaseIncrements:
    """The advance of the phase over each gap between neighbouring pulses. A frequency f predicts exp(j2π · f · gap)."""

    rotations: Complexes  # [gap], of unit size
    gaps_s: Floats  # [gap]
    prf_hz: float  # by the median gap, unless the train is steady
    steady: bool  # every gap is a whole number of intervals, so that frequencies a PRF apart fit alike
    bursts: bool  # a burst keeps another interval than the median

    @classmethod
    def between(cls, phasors: Complexes, times_s: Floats) -> "PhaseIncrements":
        """Return the increments of ``phasors`` [pulse] over the gaps in ``times_s`` that are up to twice the median.

        Where most pulses are missing, as from one switched channel, the median gap is itself a few intervals.
        """
        for intervals_in_median in range(1, thresholds.MOST_INTERVALS_IN_MEDIAN + 1):
            increments = cls._between(phasors, times_s, intervals_in_median)
            if increments.steady:
                return increments
        return cls._between(phasors, times_s, 1)

    @classmethod
    def _between(cls, phasors: Complexes, times_s: Floats, intervals_in_median: int) -> "PhaseIncrements":
        gaps_s = np.diff(times_s)
        prf_hz = intervals_in_median / float(np.median(gaps_s))
        intervals = gaps_s * prf_hz
        kept = intervals < 2.5 * intervals_in_median
        whole = np.abs(intervals - np.maximum(np.rint(intervals), 1)) < thresholds.WHOLE_INTERVAL
        repeated = np.abs(np.diff(intervals, prepend=0)) < thresholds.WHOLE_INTERVAL
        bursts = bool(np.sum(kept & repeated & ~whole) >= BURST_PULSES)
        steady = bool(whole[kept].mean() > thresholds.EVEN_SHARE) and not bursts
        if steady:  # the other gaps may be false, and must not choose the multiple
            kept &= whole
        products = (phasors[1:] * phasors[:-1].conj())[kept]
        return cls(products / np.maximum(np.abs(products), 1e-300), gaps_s[kept], prf_hz, steady, bursts)

    def fitting_frequencies(self, about_hz: float, reach_hz: float) -> tuple[Floats, Floats]:
        """Return candidates within ``reach_hz`` of ``about_hz``, and the coherence of each, which is one at best."""
        candidates_hz = about_hz + self._spectral_peaks_hz(about_hz, reach_hz)
        if self.bursts:  # a few intervals leave many frequencies that nearly fit, so those are sifted first
            candidates_hz, coherence = self._refined(candidates_hz, thresholds.SIFTING_GAPS)
            candidates_hz = candidates_hz[np.argsort(-coherence)[: 4 * thresholds.MOST_CANDIDATES]]
        return self._refined(candidates_hz, 2 * AVERAGED_PULSES)

    def _refined(self, candidates_hz: Floats, fewest_gaps: int) -> tuple[Floats, Floats]:
        """Return the best frequency near each candidate and its coherence, from an even sample of the gaps."""
        every = max(1, len(self.gaps_s) // fewest_gaps)

        def residuals(frequencies_hz: Floats) -> Complexes:
            predicted = np.exp(2j * np.pi * np.outer(frequencies_hz, self.gaps_s[::every]))
            return np.asarray(predicted.conj() * self.rotations[::every])

        for _ in range(3):  # Newton's steps, without the outliers
            errors_rad = np.angle(residuals(candidates_hz))
            ordinary = np.abs(errors_rad) <= thresholds.OUTLIER_SIGMAS * robust_deviation(errors_rad, axis=1)[:, None]
            candidates_hz = candidates_hz + np.mean(errors_rad * ordinary, axis=1) / (2 * np.pi * self.gaps_s.mean())
        # A drop or a false pulse spoils a gap or two, which some wrong frequency would happen to fit.
        agreement = np.sort(residuals(candidates_hz).real, axis=1)
        spoilt = int(agreement.shape[1] * thresholds.SPOILT_SHARE) + 1
        return candidates_hz, agreement[:, spoilt:].mean(axis=1)

    def _spectral_peaks_hz(self, about_hz: float, reach_hz: float) -> Floats:
        """Return the offsets from ``about_hz`` of some peaks of `_spectrum`.

        They are the highest; the nearest of those within a tenth of the highest, since on an even train all are equally
        high but for noise; and the nearest three on either side, however low.
        """
        step_s = max(1 / (OVERSAMPLING * reach_hz), OVERSAMPLING * float(self.gaps_s.max()) / thresholds.MOST_BINS)
        level, offsets_hz = self._spectrum(about_hz, step_s)
        within_reach = np.abs(offsets_hz) <= 1 / (OVERSAMPLING * step_s)
        peaks = local_maxima(level) & within_reach
        level = level[peaks]
        offsets_hz = offsets_hz[peaks]
        nearest_first = np.argsort(np.abs(offsets_hz))
        nearly_highest = nearest_first[level[nearest_first] >= 0.9 * level.max()]
        most = thresholds.MOST_CANDIDATES
        most_near = thresholds.MOST_SIFTED if self.bursts else most
        chosen = np.concatenate([np.argsort(-level)[:most], nearly_highest[:most_near], nearest_first[:6]])
        return np.asarray(offsets_hz[np.unique(chosen)])

    def _spectrum(self, about_hz: float, step_s: float) -> tuple[Floats, Floats]:
        """Return how well each of some offsets from ``about_hz`` explains the increments, and those offsets.

        It is the real part of the FFT of the rotations' histogram over the gaps, in bins of ``step_s``. The FFT is
        padded by ``OVERSAMPLING``, and only the same share of its frequencies is wanted, so it is found as so many
        short ones.
        """
        rotations = self.rotations * np.exp(-2j * np.pi * about_hz * self.gaps_s)
        steps = np.rint(self.gaps_s / step_s).astype(int)
        length = fast_length(max(steps.max(), 2 * OVERSAMPLING))
        bins = np.arange(-(length // OVERSAMPLING) - 2, length // OVERSAMPLING + 2)

        def between_bins(part: int) -> Floats:
            histogram = np.zeros(length, complex)
            np.add.at(histogram, steps % length, rotations * np.exp(-2j * np.pi * part / OVERSAMPLING / length * steps))
            return np.asarray(scipy.fft.fft(histogram, overwrite_x=True).real[bins])

        level = np.column_stack(list(map_blocks(between_bins, range(OVERSAMPLING)))).ravel()
        return level, (OVERSAMPLING * bins[0] + np.arange(len(level))) / (OVERSAMPLING * length * step_s)
