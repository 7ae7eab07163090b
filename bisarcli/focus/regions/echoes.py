"""Compressed echoes on an axis of absolute range, and the way that a region of them enters the frequency domain."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.ramps import Ramp
from bisarcli.dsp.windows import Window, edge_taper
from bisarcli.focus.divisor import DivisorFloor
from bisarcli.focus.regions.histories import Histories
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN
from bisarcli.geometry.reference_tracks import ReferenceTracks
from bisarcli.kernels.chains.chain import Chain, empty_lines
from bisarcli.prepare.profiles import Profiles
from bisarcli.prepare.requirements import pulse_interval_s
from bisarcli.runtime.arrays import Complexes, Floats

_SAMPLES_A_READ = 1_000_000
_PULSES_A_LOOK = 1024
_CHUNK = 64  # pulses, in a file


class SlowTime(NamedTuple):
    """One period of a region's azimuth FFTs.

    It holds ``pulses`` pulse intervals and is resampled to as many points as there are ``bins``. Those are the Doppler
    bins that the region's pixels need: fewer than the PRF offers, or more, in which case the spectrum repeats just as
    it does for backprojection.
    """

    first_pulse: int
    pulses: int
    start_s: float
    period_s: float
    bins: Ramp

    @property
    def rate_hz(self) -> float:
        return self.bins.length / self.period_s

    @property
    def doppler_hz(self) -> Ramp:
        return self.bins.scaled(1 / self.period_s)

    @property
    def times_s(self) -> Ramp:
        return Ramp(self.start_s, 1 / self.rate_hz, self.bins.length)

    @property
    def pulse_times_s(self) -> Ramp:
        return Ramp(self.start_s, self.period_s / self.pulses, self.pulses)


class Spectra(NamedTuple):
    """A period's echoes over range frequency. Only the recorded rows are set, and zeros stand for the others."""

    samples: Complexes  # [pulse, range frequency]
    recorded: slice
    start_m: float  # the range of delay zero

    def columns(self, some: slice = slice(None)) -> Chain:
        return Chain.read(self.samples.T[some], runs=[(self.recorded, self.recorded)])


@dataclass(frozen=True)
class Echoes:
    acquisition: Acquisition
    profiles: Profiles
    window: Window

    @cached_property
    def interval_s(self) -> float:
        return pulse_interval_s(self.acquisition)

    @cached_property
    def guard(self) -> int:
        """How many samples a region's echoes are tapered over. Fewer than a segment's, since regions are narrow."""
        return round(self.profiles.taper_length(lobes=4, least=16))

    @property
    def reference_tracks(self) -> ReferenceTracks | None:
        """Those that the echoes have been compensated to, if they have."""
        return None

    @property
    def settings(self) -> dict[str, Any]:
        """What the image's history should say of them."""
        return {}

    def own_ends_s(self, histories: Histories, rows: int) -> Floats | None:
        """[row, end, Chebyshev term across]: how much later a region's exposures really end than its histories do."""
        return None

    def slow_time(self, middle_s: float, length_s: float, doppler_hz: tuple[float, float]) -> SlowTime:
        """A period of at least ``length_s`` about a time, with at least this span of Doppler."""
        pulses = fast_length(length_s / self.interval_s + 2)
        first_s = float(self.acquisition.timing.pulse_times_s[0])
        first = round((middle_s - first_s) / self.interval_s - pulses / 2)
        period_s = pulses * self.interval_s
        count = fast_length((doppler_hz[1] - doppler_hz[0]) * period_s)
        bins = Ramp.bins(count, lowest=round(sum(doppler_hz) / 2 * period_s - count / 2))
        return SlowTime(first, pulses, first_s + first * self.interval_s, period_s, bins)

    def silent(self, slow: SlowTime, ranges_m: tuple[float, float], more_guard: int = 0) -> bool:
        """Whether `range_spectra` would read nothing but zeros, as it does where the walk has taken the window away."""
        (first, width) = self._samples(ranges_m, self.guard + more_guard)
        reads = self._reads(slow, _PULSES_A_LOOK)
        ends = [slice(row, row + 1) for row in (reads[0].start, reads[-1].stop - 1)] if reads else []
        return all(self.profiles.silent(rows, first, first + width) for rows in (*ends, *reads))

    def range_spectra(
        self,
        slow: SlowTime,
        ranges_m: tuple[float, float],
        more_guard: int = 0,
        least_length: float = 0,
    ) -> Spectra:
        """Over some ranges, and a tapered guard each side."""
        profiles = self.profiles
        guard = self.guard + more_guard
        first, width = self._samples(ranges_m, guard)
        spectra = empty_lines(slow.pulses, fast_length(max(width, least_length)))
        taper = edge_taper(width, guard, guard)
        reads = self._reads(slow, _CHUNK * math.ceil(_SAMPLES_A_READ / width / _CHUNK))
        own = [slice(rows.start - slow.first_pulse, rows.stop - slow.first_pulse) for rows in reads]
        for rows, places in zip(reads, own, strict=True):
            lines = profiles.lines(rows, first, width, spectra.shape[1])
            if self.acquisition.illumination.sweeps or self.window.flat:
                lines.weigh(taper)
            else:
                lines.scale(self.spotlight_weights[rows, None], taper[:, None])
            lines.fft().write(spectra[places])
        recorded = slice(own[0].start, own[-1].stop) if own else slice(0, 0)
        return Spectra(spectra, recorded, profiles.start_m + first / profiles.samples_per_m)

    def _samples(self, ranges_m: tuple[float, float], guard: int) -> tuple[int, int]:
        """The first, and how many."""
        low, high = ((range_m - self.profiles.start_m) * self.profiles.samples_per_m for range_m in ranges_m)
        return math.floor(low) - guard, math.ceil(high) - math.floor(low) + 2 * guard

    def _reads(self, slow: SlowTime, step: int) -> list[slice]:
        """The period's recorded pulses, in runs that end with a file's chunks."""
        start = max(slow.first_pulse, 0)
        stop = min(slow.first_pulse + slow.pulses, self.acquisition.timing.pulses)
        lows = range(start - start % _CHUNK, stop if stop > start else 0, step)
        return [slice(max(low, start), min(low + step, stop)) for low in lows]

    @cached_property
    def spotlight_weights(self) -> Floats:
        centre_s, length_s = self.acquisition.illumination.exposure_s(ORIGIN)
        return self.window((self.acquisition.timing.pulse_times_s - centre_s) / length_s).astype(np.float32)

    def aperture(self, offsets_s: Floats, length_s: Floats | float, step_s: float, fade_s: float = 0.0) -> Floats:
        """A stripmap pixel's weights at times from its exposure's middle.

        The end samples count in part, or else a smoothstep ``fade_s`` long is centred on each end.
        """
        weights = np.clip((length_s / 2 - np.abs(offsets_s)) / (fade_s or step_s) + 0.5, 0, 1)
        if fade_s:
            weights = weights**2 * (3 - 2 * weights)
        if not self.window.flat:
            table = np.linspace(-0.5, 0.5, 1025)
            weights = weights * np.interp(offsets_s / length_s, table, self.window(table))
        return np.asarray(weights)

    @cached_property
    def floor(self) -> DivisorFloor:
        return DivisorFloor.of(self.acquisition, self.profiles.pulse_ok, self.window)

    def total_weights(self, times_s: Floats, length_s: float) -> Floats:
        """The weight of the usable pulses that light pixels with these azimuth times and this exposure."""
        usable = self.profiles.pulse_ok
        if not self.acquisition.illumination.sweeps:
            return np.full(len(times_s), self.spotlight_weights[usable].sum())
        reach = math.ceil(length_s / 2 / self.interval_s) + 1
        taps = self.aperture(np.arange(-reach, reach + 1) * self.interval_s, length_s, self.interval_s)
        # An uneven train's pulses are shared between the nearest even ones.
        pulses_s = self.acquisition.timing.pulse_times_s
        below, beyond = np.divmod((pulses_s - pulses_s[0]) / self.interval_s, 1)
        counts = np.bincount(np.r_[below, below + 1].astype(int), np.r_[usable * (1 - beyond), usable * beyond])
        length = fast_length(len(counts) + 2 * reach)
        totals = scipy.fft.irfft(scipy.fft.rfft(counts, length) * scipy.fft.rfft(taps, length), length)
        pulse = (times_s - self.acquisition.timing.pulse_times_s[0]) / self.interval_s + reach
        return np.asarray(np.interp(pulse, np.arange(length), totals))
