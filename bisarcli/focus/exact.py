"""Exact backprojection of one block of pixels: every pulse onto every pixel that it lights."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bisarcli.dsp.windows import Window
from bisarcli.focus import kernel
from bisarcli.focus.profiles import FineProfiles, Profiles
from bisarcli.focus.tiles import Tiles
from bisarcli.geometry.acquisition import ORIGIN, Acquisition
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats

_WINDOW_TABLE = 1024
_BATCH_BYTES = 4_000_000
_NO_EXPOSURES = np.zeros((0, 3, 0), np.float32), np.zeros((0, 4)), np.zeros(0, np.complex64)


@dataclass(frozen=True)
class ExactProjector:
    acquisition: Acquisition
    profiles: Profiles
    window: Window
    budget: float

    @property
    def tolerance_m(self) -> float:
        """The path error that costs the whole budget in phase. Only a tile's corners come near it."""
        return self.budget * self.acquisition.wavelength_m / (2 * np.pi)

    @cached_property
    def timing(self) -> Floats:
        """[pulse, (number, time in exposures, weight)]. In spotlight mode the weight holds the window."""
        acquisition = self.acquisition
        centre_s, length_s = acquisition.exposure_s(ORIGIN)
        phase = (acquisition.pulse_times_s - centre_s) / length_s
        weights = self.profiles.pulse_ok * (1.0 if acquisition.beam else self.window(phase))
        return np.column_stack([np.arange(acquisition.pulses), phase, weights])

    def image(self, points_m: Floats) -> Complexes:
        """The weighted mean over the pulses that light each of the points [row, column, xyz]."""
        acquisition = self.acquisition
        stations, references_m = acquisition.stations.table, acquisition.reference_path_m
        tiles = Tiles.of(points_m, acquisition.stations[:: max(1, acquisition.pulses // 64)], self.tolerance_m)
        apertures, lit = self._apertures(tiles, points_m)
        sums, scratch = np.zeros_like(tiles.offsets_m), kernel.new_scratch(tiles.offsets_m.shape[2])
        start, batch = lit.start, 16
        while start < lit.stop:
            rows = slice(start, min(start - start % batch + batch, lit.stop))
            span_m = kernel.path_span(tiles.centres_m, tiles.radii_m, stations[rows], references_m[rows])
            fine = self.profiles.fine(rows, span_m, 4 * tiles.radii_m.max(), self.budget) or _silence(rows)
            if not (acquisition.beam or self.window.flat):
                fine.samples[...] *= self.timing[rows, 2:].astype(np.float32)
            kernel.accumulate(
                (tiles.centres_m, tiles.radii_m, tiles.offsets_m),
                (stations[rows], references_m[rows], self.timing[rows]),
                (fine.samples, fine.start_m, fine.per_m, fine.margin, fine.periodic),
                apertures,
                1 / acquisition.wavelength_m,
                self.tolerance_m,
                scratch,
                sums,
            )
            start, batch = rows.stop, _batch_size(fine)
        real, imaginary, weight = tiles.join(sums)
        return np.asarray((real + 1j * imaginary) / np.where(weight > 0, weight, 1), np.complex64)

    def _apertures(self, tiles: Tiles, points_m: Floats) -> tuple[tuple[Floats, Floats, Complexes], slice]:
        """The kernel's ``apertures``, and the pulses that light any of the points."""
        acquisition = self.acquisition
        if not acquisition.beam:
            return _NO_EXPOSURES, slice(0, acquisition.pulses)
        centres_s, length_s = acquisition.exposure_s(points_m)
        first, stop = acquisition.pulses_within(centres_s, length_s)
        exposures = tiles.cut(np.stack([first, stop, (centres_s - acquisition.exposure_s(ORIGIN)[0]) / length_s]))
        ends = exposures[:, : kernel.PHASE_OF_EXPOSURE]
        bounds = np.stack([ends.min(axis=2), ends.max(axis=2)], axis=2).reshape(-1, 4).astype(float)
        positions = np.minimum(np.arange(_WINDOW_TABLE + 2) / _WINDOW_TABLE - 0.5, 0.5)
        table = np.zeros(0) if self.window.flat else self.window(positions)
        return (exposures, bounds, table.astype(np.complex64)), slice(int(first.min()), int(stop.max()))


def _silence(rows: slice) -> FineProfiles:
    """Pulses that recorded nothing of these pixels still count in their mean."""
    return FineProfiles(np.zeros((rows.stop - rows.start, 4), np.complex64), 0.0, 1.0, 2, False)


def _batch_size(fine: FineProfiles) -> int:
    """A power of two of pulses whose profiles stay in the processor's cache."""
    fitting = int(np.clip(_BATCH_BYTES // (fine.samples.shape[1] * SAMPLE_BYTES), 8, 64))
    return 1 << (fitting.bit_length() - 1)
