"""Each point's recorded exposure in a few parts, over each of which the geometry and the window count as steady."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.windows import Window
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.divisor import DivisorFloor
from bisarcli.geometry.resolution import support
from bisarcli.geometry.surface import Surface
from bisarcli.runtime.arrays import Floats, Integers, Mask

_GAP_INTERVALS = 1.5  # a pulse stands for at most this many usual intervals. Any more is a gap in the recording


@dataclass(frozen=True)
class Subapertures:
    """The parts [point, run, part] of the runs of pulses that light some points. An empty run's parts weigh nothing."""

    edges_s: Floats  # [point, run, part + 1]: the slow times at which the parts begin and end
    pulses: Integers  # the one at each part's middle
    window: Floats  # the azimuth window at each part's middle
    counts: Floats  # of usable pulses
    amplitudes: Floats  # the sum of the pulses' ``Pulses.amplitudes``
    energies_per_s: Floats  # the sum of their ``Pulses.energies_per_s``
    least_divisors: Floats  # [point]: a focuser divides by no less

    @property
    def middles_s(self) -> Floats:
        """The slow times [point, run, part] of the parts' middles."""
        return (self.edges_s[..., 1:] + self.edges_s[..., :-1]) / 2


@dataclass(frozen=True, eq=False)
class Pulses:
    """A recording's pulses as a focuser took them: which were usable, and how they were weighted."""

    acquisition: Acquisition
    pulse_ok: Mask  # [pulse]
    window: Window  # in azimuth
    beam_gains: Floats | float = 1.0  # [pulse]: an echo's relative amplitude, if `sync` weighted it by a passing beam
    parts: int = 16  # of a run. Their middles give the mean square of a window of up to seven cosine terms exactly

    def subapertures(self, points_m: Floats) -> Subapertures:
        """Return the parts of the exposures of points [point, xyz]."""
        illumination = self.acquisition.illumination
        runs = illumination.lit_runs(points_m)
        # Pulse n fills the places from n to n + 1, so a part may hold a share of one.
        places = runs[..., :1] + np.diff(runs) * np.linspace(0, 1, self.parts + 1)
        edges_s, *totals = (np.interp(places, np.arange(len(column)), column) for column in self._running_totals)
        counts, amplitudes, energies_per_s = (np.diff(total) for total in totals)
        apertures = illumination.apertures(points_m, runs)
        from_centres_s = (edges_s[..., 1:] + edges_s[..., :-1]) / 2 - apertures.centres_s[..., None]
        window = self.window(np.clip(from_centres_s / apertures.lengths_s[..., None], -0.5, 0.5))
        least = self._floor.at(illumination.exposures(points_m).lengths_s)
        middles = np.minimum((places[..., 1:] + places[..., :-1]) // 2, len(self.pulse_ok) - 1).astype(int)
        return Subapertures(edges_s, middles, window, counts, amplitudes, energies_per_s, least)

    @cached_property
    def amplitudes(self) -> Floats:
        """The relative amplitude [pulse] of an echo, which is zero in a masked pulse."""
        return np.asarray(self.pulse_ok * self.beam_gains)

    @cached_property
    def energies_per_s(self) -> Floats:
        """What each pulse [pulse] adds to the energy of a point's response, where the look turns at a unit rate.

        It is the squared amplitude over the pulse's interval. A lone masked pulse scatters energy over the whole PRF,
        but a pixel gathers only what lies in the Doppler band of the lit ground. So the mask is smoothed to that band.
        """
        count = len(self.pulse_ok)
        length = fast_length(2 * count)
        kernel = self._band_share * np.sinc(self._band_share * np.fft.fftfreq(length, 1 / length)) ** 2
        lost = np.fft.irfft(np.fft.rfft(~self.pulse_ok, length) * np.fft.rfft(kernel), length)[:count]
        intervals_s = np.diff(self._edges_s)
        intervals_s = np.minimum(intervals_s, _GAP_INTERVALS * np.median(intervals_s))
        return np.asarray(self.amplitudes**2 * (1 - lost) / intervals_s)

    @cached_property
    def exposures_per_m(self) -> Floats:
        """How far an exposure slides for a metre [xy] from the reference point, in its own lengths. 0 in spotlight."""
        illumination = self.acquisition.illumination
        nearby = illumination.apertures(illumination.reference_m + np.vstack([np.zeros(3), 1e-3 * np.eye(3)[:2]]))
        return np.asarray((nearby.centres_s[1:] - nearby.centres_s[0]) / 1e-3 / nearby.lengths_s[0])

    @cached_property
    def usual_count(self) -> int:
        """The number of pulses that light the reference point, and at least one."""
        illumination = self.acquisition.illumination
        return max(len(illumination.pulses_lighting(illumination.reference_m)), 1)

    @cached_property
    def _band_share(self) -> float:
        """The share of the PRF that the lit ground fills: its azimuth cells, over the pulses of an exposure."""
        patch = support(self.acquisition, self.acquisition.illumination.reference_m, Surface())
        if patch is None or not patch.resolves:
            return 1.0
        pulses_a_cell = self.usual_count * abs(float(patch.cells_m[1] @ self.exposures_per_m))
        return 1 / max(pulses_a_cell, 1.0)

    @cached_property
    def _edges_s(self) -> Floats:
        """The slow times [pulse + 1] half-way between the pulses, and as far beyond the first and the last."""
        times_s = np.pad(self.acquisition.timing.pulse_times_s, 1, "reflect", reflect_type="odd")
        return np.asarray((times_s[1:] + times_s[:-1]) / 2)

    @cached_property
    def _running_totals(self) -> list[Floats]:
        """The slow time at the start of each pulse, and the totals before it of counts, amplitudes and energies."""
        summed = (self.pulse_ok, self.amplitudes, self.energies_per_s)
        return [self._edges_s, *(np.r_[0.0, np.cumsum(values)] for values in summed)]

    @cached_property
    def _floor(self) -> DivisorFloor:
        return DivisorFloor.of(self.acquisition, self.pulse_ok, self.window)
