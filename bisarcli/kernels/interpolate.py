"""Band-limited interpolation, compiled: along rows, and at any places in an image."""

import functools
from dataclasses import dataclass

import numpy as np

from bisarcli.kernels import filtering
from bisarcli.kernels.filtering import WEIGHT_TERMS
from bisarcli.kernels.lanes import WIDE, aligned_zeros, in_lanes, whole_lanes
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
    error: float  # rms over the band and the fractions, relative to the signal

    @classmethod
    def within(cls, error: float, band: float = BAND) -> "Interpolator":
        """Return the shortest interpolator whose rms error is at most ``error``, or else that of 64 taps.

        ``band`` is the share of the sample rate that the signal fills.
        """
        for taps in (4, 8, 12, 16, 24, 32, 48):
            if _design(taps, band).error <= error:
                return _design(taps, band)
        return _design(64, band)

    @classmethod
    def with_taps(cls, taps: int, band: float) -> "Interpolator":
        """Return the interpolator with so many taps, for a signal that fills ``band`` of the sample rate.

        Any even number of taps serves a chain. `along_rows` and `at` need a multiple of four.
        """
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
        """Return the first sample [...] that each fractional position needs, and its weights [..., tap]."""
        whole = np.floor(positions)
        steps = (positions - whole) * _FRACTIONS
        below = np.minimum(steps.astype(int), _FRACTIONS - 1)
        blend = (steps % 1)[..., None].astype(np.float32)
        table = self.weights
        return whole.astype(np.int64) - (self.taps // 2 - 1), table[below] * (1 - blend) + table[below + 1] * blend

    def along_rows(self, samples: Complexes, row_terms: Floats, column_terms: Floats) -> Complexes:
        """Return each row of ``samples`` at the fractional columns ``row_terms @ column_terms.T``.

        The terms are [row, term] and [column, term]. The result is complex64 [row, column], and is zero where the taps
        would pass an end of the row.
        """
        assert len(samples) >= len(row_terms)
        if samples.shape[1] < self.taps:
            return np.zeros((len(row_terms), len(column_terms)), np.complex64)
        result = np.empty((len(row_terms), len(column_terms)), np.complex64)
        samples = np.ascontiguousarray(samples, np.complex64)
        row_terms = np.ascontiguousarray(row_terms, float)
        indices = np.empty((2, WIDE), np.int32)
        filtering.along_rows(samples, row_terms, in_lanes(column_terms.T), self.doubled, self._length, indices, result)
        return result

    def at(self, image: Complexes, places: Floats) -> Complexes:
        """Return an image's values [...] at ``places`` [5, ...], as complex64.

        A place is its fractional row, its fractional column, the cycles of phase to add to its value, and the image's
        centre frequencies there, in cycles a row and cycles a column. Those may be any number of cycles. The result is
        zero where the taps would pass an edge.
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
    doubled = aligned_zeros((len(table), whole_lanes(2 * taps)), np.float32)
    doubled[:, : 2 * taps] = np.repeat(table, 2, axis=1)
    return Interpolator(taps, table, doubled, np.ascontiguousarray(series.T, np.float32), error)
