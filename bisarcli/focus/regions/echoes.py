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
from bisarcli.focus.regions.histories import Histories
from bisarcli.focus.regions.swings import Swings
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.delay import ORIGIN
from bisarcli.geometry.divisor import DivisorFloor, window_gain
from bisarcli.geometry.reference_tracks import ReferenceTracks
from bisarcli.kernels.chains.chain import Chain, empty_lines
from bisarcli.prepare.profiles import Profiles
from bisarcli.prepare.requirements import pulse_interval_s
from bisarcli.product.model import Region
from bisarcli.runtime.arrays import Complexes, Floats

_SAMPLES_A_READ = 1_000_000  # which bounds the memory that reading from a file takes
_PULSES_A_LOOK = 1024  # at a time, in the search for one that is not zero
_CHUNK = 64  # pulses, in a file
_WINDOW_PLACES = np.linspace(-0.5, 0.5, 1025)  # between which a window is interpolated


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
        """The sample rate once it is resampled."""
        return self.bins.length / self.period_s

    @property
    def doppler_hz(self) -> Ramp:
        """The absolute Doppler frequency of each bin."""
        return self.bins.scaled(1 / self.period_s)

    @property
    def times_s(self) -> Ramp:
        """The slow times of the resampled points."""
        return Ramp(self.start_s, 1 / self.rate_hz, self.bins.length)

    @property
    def pulse_times_s(self) -> Ramp:
        """The slow times of the pulses, recorded or not."""
        return Ramp(self.start_s, self.period_s / self.pulses, self.pulses)


class Spectra(NamedTuple):
    """A period's echoes over range frequency. Only the ``recorded`` rows are set, and zeros stand for the others."""

    samples: Complexes  # [pulse, range frequency]
    recorded: slice
    start_m: float  # the range of delay zero

    def columns(self, some: slice = slice(None)) -> Chain:
        """Return some of the range frequencies as lines [range frequency, pulse]."""
        return Chain.read(self.samples.T[some], runs=[(self.recorded, self.recorded)])


@dataclass(frozen=True)
class Echoes:
    """What a frequency-domain focuser reads. `focus.motion.echoes` has the kind that is compensated as it is read."""

    acquisition: Acquisition
    profiles: Profiles
    window: Window  # in azimuth

    @cached_property
    def interval_s(self) -> float:
        """The time from pulse to pulse."""
        return pulse_interval_s(self.acquisition)

    @cached_property
    def guard(self) -> int:
        """How many samples a region's echoes are tapered over. Fewer than a segment's, since regions are narrow."""
        return round(self.profiles.taper_length(lobes=4, least=16))

    @property
    def reference_tracks(self) -> ReferenceTracks | None:
        """The tracks that the echoes have been compensated to, if they have."""
        return None

    @property
    def settings(self) -> dict[str, Any]:
        """What the image's history should say of these echoes."""
        return {}

    @property
    def swings(self) -> Swings | None:
        """How far the true antennas move the exposures' ends from those of this acquisition's, if they do."""
        return None

    def own_ends_s(self, histories: Histories, rows: int) -> Floats | None:
        """Return how much later a region's stripmap exposures end than its histories do, or None if no later.

        The result is [row, end, Chebyshev term across], for a region of so many rows.
        """
        return None

    def gained_pulses(self, histories: Histories, region: Region) -> Floats | None:
        """Return the usable pulses [row, column] that a region's true exposures have beyond their histories', if any.

        It is asked only where exposures differ in length. Otherwise `total_weights` allows for them.
        """
        return None

    def slow_time(self, middle_s: float, length_s: float, doppler_hz: tuple[float, float]) -> SlowTime:
        """Return a period of at least ``length_s`` about ``middle_s``, whose bins span these Doppler frequencies."""
        pulses = fast_length(length_s / self.interval_s + 2)
        first_s = float(self.acquisition.timing.pulse_times_s[0])
        first = round((middle_s - first_s) / self.interval_s - pulses / 2)
        period_s = pulses * self.interval_s
        count = fast_length((doppler_hz[1] - doppler_hz[0]) * period_s)
        bins = Ramp.bins(count, lowest=round(sum(doppler_hz) / 2 * period_s - count / 2))
        return SlowTime(first, pulses, first_s + first * self.interval_s, period_s, bins)

    def silent(self, slow: SlowTime, ranges_m: tuple[float, float], more_guard: int = 0) -> bool:
        """Return whether `range_spectra` would read only zeros, as it does where the walk has moved the window away."""
        first, width = self._samples(ranges_m, self.guard + more_guard)
        runs = self._runs(slow, _PULSES_A_LOOK)
        if runs:  # the window walks, so one of the two end pulses usually settles it
            runs = [slice(runs[0].start, runs[0].start + 1), slice(runs[-1].stop - 1, runs[-1].stop), *runs]
        return all(self.profiles.silent(rows, first, first + width) for rows in runs)

    def range_spectra(
        self, slow: SlowTime, ranges_m: tuple[float, float], more_guard: int = 0, least_length: float = 0
    ) -> Spectra:
        """Return the range FFT of a period's echoes between two bistatic ranges, with a tapered guard at each side.

        ``more_guard`` lengthens that guard and ``least_length`` the FFT, in samples. A spotlight's window is applied.
        """
        profiles = self.profiles
        guard = self.guard + more_guard
        first, width = self._samples(ranges_m, guard)
        spectra = empty_lines(slow.pulses, fast_length(max(width, least_length)))
        taper = edge_taper(width, guard, guard)
        runs = self._runs(slow, _CHUNK * math.ceil(_SAMPLES_A_READ / width / _CHUNK))
        for rows in runs:
            lines = profiles.lines(rows, first, width, spectra.shape[1])
            if self.acquisition.illumination.sweeps or self.window.flat:
                lines.weigh(taper)
            else:
                lines.scale(self.spotlight_weights[rows, None], taper[:, None])
            lines.fft().write(spectra[rows.start - slow.first_pulse : rows.stop - slow.first_pulse])
        recorded = slice(runs[0].start - slow.first_pulse, runs[-1].stop - slow.first_pulse) if runs else slice(0, 0)
        return Spectra(spectra, recorded, profiles.start_m + first / profiles.samples_per_m)

    def _samples(self, ranges_m: tuple[float, float], guard: int) -> tuple[int, int]:
        """Return the first sample of these ranges and their guard, and how many samples they take."""
        low = math.floor((ranges_m[0] - self.profiles.start_m) * self.profiles.samples_per_m)
        high = math.ceil((ranges_m[1] - self.profiles.start_m) * self.profiles.samples_per_m)
        return low - guard, high - low + 2 * guard

    def _runs(self, slow: SlowTime, most: int) -> list[slice]:
        """Return the period's recorded pulses, in runs of at most so many that end with a file's chunks."""
        start = max(slow.first_pulse, 0)
        stop = min(slow.first_pulse + slow.pulses, self.acquisition.timing.pulses)
        if stop <= start:
            return []
        return [slice(max(low, start), min(low + most, stop)) for low in range(start - start % _CHUNK, stop, most)]

    @cached_property
    def spotlight_weights(self) -> Floats:
        """The window's weight for each pulse, where all pixels share one exposure."""
        centre_s, length_s = self.acquisition.illumination.exposure_s(ORIGIN)
        return self.window((self.acquisition.timing.pulse_times_s - centre_s) / length_s).astype(np.float32)

    def aperture(self, offsets_s: Floats, length_s: Floats | float, step_s: float, fade_s: float = 0.0) -> Floats:
        """Return a stripmap pixel's weights at these times from the middle of its exposure, which lasts ``length_s``.

        A sample, ``step_s`` long, that an end falls within counts in part. With ``fade_s``, a smoothstep of that length
        is centred on each end instead.
        """
        weights = np.clip((length_s / 2 - np.abs(offsets_s)) / (fade_s or step_s) + 0.5, 0, 1)
        if fade_s:
            weights = weights**2 * (3 - 2 * weights)
        if not self.window.flat:
            weights = weights * np.interp(offsets_s / length_s, _WINDOW_PLACES, self.window(_WINDOW_PLACES))
        return np.asarray(weights)

    @cached_property
    def floor(self) -> DivisorFloor:
        """The least that a pixel's sum is divided by, so that a barely lit one makes no ghost."""
        return DivisorFloor.of(self.acquisition, self.profiles.pulse_ok, self.window)

    @cached_property
    def window_gain(self) -> float:
        """What the azimuth window adds to a peak under a composite beam, as a factor."""
        return window_gain(self.acquisition, self.window)

    @property
    def usable_times_s(self) -> Floats:
        """The slow times of the recorded pulses that are not masked."""
        return self.acquisition.timing.pulse_times_s[self.profiles.pulse_ok]

    def total_weights(self, times_s: Floats, length_s: float) -> Floats:
        """Return the summed weight of the usable pulses that light a pixel at each of these azimuth times."""
        if not self.acquisition.illumination.sweeps:
            return np.full(len(times_s), self.spotlight_weights[self.profiles.pulse_ok].sum())

        # An uneven train's pulses are shared between the nearest two of an even one.
        first_s = self.acquisition.timing.pulse_times_s[0]
        below, beyond = np.divmod((self.usable_times_s - first_s) / self.interval_s, 1)
        neighbours = np.concatenate([below, below + 1]).astype(int)
        counts = np.bincount(neighbours, np.concatenate([1 - beyond, beyond]))

        # Those counts are convolved with the aperture.
        reach = math.ceil(length_s / 2 / self.interval_s) + 1
        taps = self.aperture(np.arange(-reach, reach + 1) * self.interval_s, length_s, self.interval_s)
        length = fast_length(len(counts) + 2 * reach)
        totals = scipy.fft.irfft(scipy.fft.rfft(counts, length) * scipy.fft.rfft(taps, length), length)
        return np.asarray(np.interp((times_s - first_s) / self.interval_s + reach, np.arange(length), totals))
