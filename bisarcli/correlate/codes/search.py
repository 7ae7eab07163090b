"""Acquisition: the search for a code over all its delays at once, by FFT, at one frequency after another.

One period of the code is slid along two of the stream, so that a change of sign between periods costs nothing. The
powers of many such correlations are added, along the delay that drifts as each frequency implies.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from bisarcli.correlate.codes import thresholds
from bisarcli.correlate.codes.listener import Listener
from bisarcli.correlate.thresholds import CACHED_SAMPLES
from bisarcli.dsp.fourier import fast_length, pad_spectrum, phasor, signed_indices
from bisarcli.dsp.peaks import peak_fraction
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.blocks import map_blocks, spans


@dataclass(frozen=True)
class Found:
    """A satellite, as a search has heard it."""

    prn: int
    start_s: float  # the time at which a period starts
    offset_hz: float
    snr: float  # in one period


def search(
    listener: Listener, prns: Sequence[int], start_s: float, periods: int, offset_hz: float, reach_hz: float
) -> list[Found]:
    """Return those of some satellites that are heard in so many periods, within ``reach_hz`` of an offset.

    The periods begin at ``start_s``, or earlier if the recording would end first.
    """
    period_s = listener.code.period_s
    periods = min(periods, math.floor(listener.duration_s / period_s) - 2)
    start_s = max(0.0, min(start_s, listener.duration_s - (periods + 2) * period_s))
    predicted_hz = listener.frequency_hz(start_s + periods * period_s / 2)
    spectra = _Spectra(listener, start_s, periods, predicted_hz + offset_hz, reach_hz)
    if not len(spectra.late_s):
        return []
    templates = np.array([spectra.template(prn) for prn in prns])

    highest = np.zeros((len(prns), spectra.delays), np.float32)  # over the frequencies
    its_step = np.zeros(highest.shape, int)
    label = "search" if reach_hz > thresholds.AGAIN_HZ else ""
    for index, power in enumerate(map_blocks(partial(spectra.power, templates), spectra.steps, label)):
        its_step[power > highest] = spectra.steps[index]
        np.maximum(highest, power, out=highest)

    count = len(spectra.late_s)
    least = scipy.special.gammainccinv(count, thresholds.FALSE_ALARM) / count - 1
    found = []
    for prn, template, snrs, steps in zip(prns, templates, highest - 1, its_step, strict=True):
        delay = int(snrs.argmax())
        if snrs[delay] > max(least, thresholds.OVER_RIVALS * np.quantile(snrs, 1 - thresholds.RIVALS)):
            time_s, frequency_hz = spectra.peak(template, delay, int(steps[delay]))
            found.append(Found(prn, time_s, frequency_hz - predicted_hz, float(snrs[delay])))
    return found


def find_anywhere(listener: Listener, prn: int, offset_hz: float) -> Found | None:
    """Return a satellite as the first search that hears it does. The quick ones come first."""
    for periods, reach_hz, places in (
        (thresholds.QUICK_PERIODS, thresholds.NEAR_HZ, thresholds.PLACES[:1]),
        (thresholds.GLANCE_PERIODS, thresholds.FAR_HZ, thresholds.PLACES[:1]),
        (thresholds.QUICK_PERIODS, thresholds.NEAR_HZ, thresholds.PLACES[1:]),
        (thresholds.DEEP_PERIODS, thresholds.NEAR_HZ, thresholds.PLACES[:2]),
        (thresholds.QUICK_PERIODS // 2, thresholds.FAR_HZ, thresholds.PLACES[:2]),
    ):
        for place in places:
            if found := search(listener, [prn], place * listener.duration_s, periods, offset_hz, reach_hz):
                return found[0]
    return None


def find_all(listener: Listener, prns: Sequence[int], offset_hz: float) -> list[Found]:
    """Return those of some satellites that are heard. If the clock is far off, the strongest one shows how far."""
    quick = thresholds.QUICK_PERIODS
    starts_s = [place * listener.duration_s for place in thresholds.PLACES]
    start_s = max(starts_s, key=lambda start_s: listener.whole_periods(start_s, quick))
    near = search(listener, prns, start_s, quick, offset_hz, thresholds.NEAR_HZ)
    if near and all(abs(one.offset_hz - offset_hz) < thresholds.NEAR_HZ / 2 for one in near):
        return near
    found = near or search(listener, prns, start_s, thresholds.GLANCE_PERIODS, offset_hz, thresholds.FAR_HZ)
    if not found:
        return []
    strongest = max(found, key=lambda one: one.snr)
    return search(listener, prns, start_s, quick, strongest.offset_hz, thresholds.NEAR_HZ)


class _Spectra:
    """The spectra of pairs of periods, about a frequency. A *step* is a shift of one bin, or about 1 / (2 periods)."""

    def __init__(self, listener: Listener, start_s: float, periods: int, frequency_hz: float, reach_hz: float) -> None:
        code = listener.code
        self.listener = listener
        self.start_s = start_s
        self.length = fast_length(2 * code.period_s * listener.rate_hz)
        self.bin_hz = listener.rate_hz / self.length
        self.bins = fast_length(2 * listener.half_band_hz / self.bin_hz)
        self.delay_step_s = 1 / (self.bins * self.bin_hz)
        self.delays = math.ceil(code.period_s / self.delay_step_s)
        self.centre = round(frequency_hz / self.bin_hz)
        self.steps = range(-math.ceil(reach_hz / self.bin_hz), math.ceil(reach_hz / self.bin_hz) + 1)
        self.margin = self.bins // 2 + self.steps.stop  # the bins that are kept on each side of the centre

        elapsed_s = np.arange(periods) * code.period_s
        firsts = np.rint((start_s + elapsed_s) * listener.rate_hz).astype(int)
        kept = self.centre + np.arange(-self.margin, self.margin + 1)
        count = math.floor(2 * code.period_s * listener.rate_hz)
        parts = [
            scipy.fft.fft(listener.rows(firsts[part], count), self.length).take(kept, axis=1, mode="wrap")
            for part in spans(periods, max(1, CACHED_SAMPLES // self.length))
        ]
        whole = np.concatenate([part.any(axis=1) for part in parts])
        self.spectra = np.concatenate(parts)[whole]
        self.elapsed_s = elapsed_s[whole]
        self.late_s = (firsts / listener.rate_hz - start_s - elapsed_s)[whole]  # by which each pair was cut late

    def template(self, prn: int) -> Complexes:
        """Return the matched filter [bin] of one period of a satellite's code."""
        listener = self.listener
        chips = np.arange(0, listener.code.length, listener.code.chip_rate_hz / listener.rate_hz)
        return pad_spectrum(scipy.fft.fft(listener.wave(prn)(chips), self.length), self.bins).conj()

    def power(self, templates: Complexes, step: int) -> Floats:
        """Return the power [satellite, delay] at one frequency, over its mean, for ``templates`` [satellite, bin]."""
        listener = self.listener
        stretch = ((self.centre + step) * self.bin_hz - listener.centre_hz) / listener.code.carrier_hz
        late_s = self.late_s + stretch * self.elapsed_s
        bins = signed_indices(self.bins)
        power = np.zeros((len(templates), self.delays), np.float32)
        for part in spans(len(late_s), max(1, CACHED_SAMPLES // self.bins)):
            aligned = self.spectra[part].take(self.margin + step + bins, axis=1)
            aligned *= phasor(np.outer(-late_s[part] * self.bin_hz, bins))
            for total, template in zip(power, templates, strict=True):
                correlations = scipy.fft.ifft(aligned * template, overwrite_x=True)[:, : self.delays]
                total += np.square(np.abs(correlations)).sum(axis=0)
        return np.asarray(power / power.mean(axis=1, keepdims=True))

    def peak(self, template: Complexes, delay: int, step: int) -> tuple[float, float]:
        """Return the time at which a period starts and the frequency in the stream, between the cells about a peak."""
        powers = np.array([self.power(template[None], step + beside)[0] for beside in (-1, 0, 1)])
        sizes = np.sqrt(np.maximum(powers.take(delay + np.arange(-1, 2), axis=1, mode="wrap") - 1, 0))
        time_s = self.start_s + (delay + float(peak_fraction(*sizes[1]))) * self.delay_step_s
        return time_s, (self.centre + step + float(peak_fraction(*sizes[:, 1]))) * self.bin_hz
