"""Band-limited interpolation, compiled: along rows, and at any places in an image."""

import functools
from dataclasses import dataclass

import numpy as np

from bisarcli.kernels import filtering
from bisarcli.kernels.filtering import WEIGHT_TERMS
from bisarcli.kernels.lanes import WIDE, aligned_zeros, in_lanes
from bisarcli.runtime.arrays import Complexes, Floats, Integers

BAND = 0.72  # the share of the sample rate that a signal may fill
_FRACTIONS = 512


@dataclass(frozen=True)
class Interpolator:
    """The least-squares filter for a flat spectrum within a band, tabulated over the fraction of a sample."""

    taps: int
    weights: Floats  # [fraction, tap]
    doubled: Floats  # each weight twice, for a real and an imaginary part, and then zeros to fill the lanes
    series: Floats  # [tap, power]: each weight as a power series in the fraction less a half
    error: float

    @classmethod
    def within(cls, error: float, band: float = BAND) -> "Interpolator":
        """The shortest one whose rms error is at most this."""
        designs = (_design(taps, band) for taps in (4, 8, 12, 16, 24, 32, 48))
        return next((design for design in designs if design.error <= error), None) or _design(64, band)

    @classmethod
    def with_taps(cls, taps: int, band: float) -> "Interpolator":
        """Any even number serves a chain. The methods here need a multiple of four."""
        return _design(taps, band)

    @property
    def _length(self) -> tuple[int, ...]:
        """A tuple's length is known as a kernel is written, so its loops over the taps can be unrolled."""
        assert self.taps % 4 == 0
        return (0,) * self.taps

    @property
    def reach(self) -> int:
        """How many samples to spare around the places that will be asked for."""
        return self.taps // 2 + 2

    def taps_at(self, positions: Floats) -> tuple[Integers, Floats]:
        """For each fractional position, the first sample that it needs and the weights [position, tap]."""
        whole = np.floor(positions)
        steps = (positions - whole) * _FRACTIONS
        below = np.minimum(steps.astype(int), _FRACTIONS - 1)
        blend = (steps % 1)[..., None].astype(np.float32)
        table = self.weights
        return whole.astype(np.int64) - (self.taps // 2 - 1), table[below] * (1 - blend) + table[below + 1] * blend

    def along_rows(self, samples: Complexes, row_terms: Floats, column_terms: Floats) -> Complexes:
        """Each row at the fractional columns row_terms @ column_terms.T; zero where the taps pass an end."""
        assert len(samples) >= len(row_terms)
        if samples.shape[1] < self.taps:
            return np.zeros((len(row_terms), len(column_terms)), np.complex64)
        result = np.empty((len(row_terms), len(column_terms)), np.complex64)
        terms = (np.ascontiguousarray(row_terms, float), in_lanes(column_terms.T))
        indices = np.empty((2, WIDE), np.int32)
        filtering.along_rows(
            np.ascontiguousarray(samples, np.complex64), *terms, self.doubled, self._length, indices, result
        )
        return result

    def at(self, image: Complexes, places: Floats) -> Complexes:
        """An image at ``places`` [5, ...]: row, column, cycles to turn by, and the two centre frequencies.

        Those are in cycles a row and a column, and may be any number of cycles. The result is zero where the taps pass
        an edge.
        """
        if min(image.shape) < self.taps or not places.size:
            return np.zeros(places.shape[1:], np.complex64)
        flat = places.reshape(5, -1)
        whole = in_lanes(flat) if flat.shape[1] < WIDE else np.ascontiguousarray(flat, float)
        result = np.empty(whole.shape[1], np.complex64)
        scratch = (
            aligned_zeros((2, self.taps, 2, WIDE), np.float32),
            np.empty((2, WIDE), np.int32),
            aligned_zeros((WIDE, self.doubled.shape[1]), np.float32),
        )
        filtering.at_places(
            np.ascontiguousarray(image, np.complex64), whole, self.series, self._length, scratch, result
        )
        return result[: flat.shape[1]].reshape(places.shape[1:])


@functools.cache
def _design(taps: int, band: float) -> Interpolator:
    lags = np.arange(taps) - (taps // 2 - 1)
    wanted = np.sinc(band * (lags[:, None] - np.arange(_FRACTIONS + 1) / _FRACTIONS))
    weights = np.linalg.solve(np.sinc(band * (lags[:, None] - lags)) + 1e-9 * np.eye(taps), wanted)
    error = float(np.sqrt(max(np.mean(1 - np.sum(weights * wanted, axis=0)), 0)))
    table = np.ascontiguousarray(weights.T, np.float32)
    series = np.polynomial.polynomial.polyfit(np.linspace(-0.5, 0.5, _FRACTIONS + 1), weights.T, WEIGHT_TERMS - 1)
    doubled = aligned_zeros((len(table), 2 * taps + -2 * taps % WIDE), np.float32)
    doubled[:, : 2 * taps] = np.repeat(table, 2, axis=1)
    return Interpolator(taps, table, doubled, np.ascontiguousarray(series.T, np.float32), error)
