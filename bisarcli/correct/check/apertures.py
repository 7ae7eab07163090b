"""Short runs of compressed pulses that follow one point, for the steps that look at where and how the echoes focus."""

from dataclasses import dataclass

import numpy as np

from bisarcli.correct.check.compression import aligned, compressed_lines
from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product
from bisarcli.product.screening import usable_rows
from bisarcli.runtime.arrays import Complexes, Floats, Mask

# The size of the work: an aperture's most samples, which are 16 MiB.
_MOST_SAMPLES = 1 << 21
# In range cells. What lies so near the direct signal is taken to be that signal, and gives its strength.
_DIRECT_CELLS = 4.0
# Times the envelope of the direct signal's sidelobes, 1/(π cells)². A chirp's far sidelobes pass it by up to π² times.
_OVER_SIDELOBES = 30.0  # needed by test_a_direct_signal_is_not_the_scene


@dataclass(frozen=True)
class Aperture:
    """Some neighbouring pulses, compressed, and shifted so that one point's echo keeps its gate and its phase."""

    acquisition: Acquisition  # of the compressed echoes
    rows: slice
    history_m: Floats  # [pulse]: the point's bistatic range
    lines: Complexes  # [pulse, gate], with zeros for masked pulses
    changing: Complexes  # the same less any leakage, which is what all the pulses share

    @classmethod
    def of(cls, product: Product, middle: int, pulses: int, point_m: Floats) -> "Aperture":
        """Return at most so many ``pulses`` about the ``middle`` one, following a point [xyz]."""
        total, samples = product.data.shape
        count = min(pulses, total, max(2, _MOST_SAMPLES // samples))
        first = int(np.clip(middle - count // 2, 0, total - count))
        rows = slice(first, first + count)
        acquisition, lines = compressed_lines(product, usable_rows(product.data, product.pulse_ok, rows))
        history_m = acquisition.platforms.stations[rows].range_m(point_m)
        recorded_m = history_m - acquisition.reference_ranges_m[rows]
        followed = aligned(acquisition, lines, recorded_m)
        if acquisition.recording.phase_reference == "origin":  # then the origin's own echo is the same in all
            return cls(acquisition, rows, history_m, followed, followed)
        usable = product.pulse_ok[rows, None]
        leakage = usable * lines.sum(axis=0) / max(usable.sum(), 1)
        return cls(acquisition, rows, history_m, followed, aligned(acquisition, lines - leakage, recorded_m))

    @property
    def times_s(self) -> Floats:
        """The pulses' slow times [pulse]."""
        return self.acquisition.timing.pulse_times_s[self.rows]

    @property
    def cell_m(self) -> float:
        """The resolution in bistatic range."""
        return SPEED_OF_LIGHT_MPS / self.acquisition.waveform.bandwidth_hz

    @property
    def ranges_m(self) -> Floats:
        """The mean bistatic range [gate] of an echo in each gate. In a periodic profile it is nearest the point's."""
        timing = self.acquisition.timing
        waveform = self.acquisition.waveform
        ranges_m = timing.first_range_m + np.arange(timing.samples) / timing.samples_per_m
        ranges_m += self.acquisition.reference_ranges_m[self.rows].mean()
        if waveform.periodic:
            ranges_m -= waveform.period_m * np.rint((ranges_m - self.history_m.mean()) / waveform.period_m)
        return np.asarray(ranges_m)

    def clear_of_the_direct_signal(self) -> Mask:
        """Return the gates [gate] that lie beyond the direct signal, and hold more than its sidelobes."""
        power = np.mean(np.abs(self.changing) ** 2, axis=0)
        if self.acquisition.description.receiver is None or self.acquisition.waveform.periodic:
            return np.ones(len(power), bool)
        direct_m = self.acquisition.platforms.stations[self.rows].direct_range_m
        walk_m = np.ptp(direct_m - self.history_m)
        cells = (self.ranges_m - direct_m.mean() - walk_m / 2) / self.cell_m
        envelope = 1 / np.maximum(np.pi * cells, 1) ** 2
        pulse_cells = (self.acquisition.description.radar.pulse_duration_s or 0.0) * SPEED_OF_LIGHT_MPS / self.cell_m
        if cells[0] > pulse_cells / 2 + _DIRECT_CELLS:  # it has ended when the window opens
            return np.ones(len(power), bool)
        near = cells < max(cells[0], 0) + _DIRECT_CELLS
        return np.asarray(~near & (power > _OVER_SIDELOBES * np.max(power[near] / envelope[near]) * envelope))
