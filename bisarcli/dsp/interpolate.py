"""Band-limited interpolation, compiled: along rows, and at any places in an image."""

import functools
from dataclasses import dataclass

import numpy as np

from bisarcli.dsp import simd
from bisarcli.dsp.phase import RUN, sum_terms, turn
from bisarcli.dsp.simd import LANES, load, store
from bisarcli.runtime.arrays import Complexes, Floats
from bisarcli.runtime.jit import helper, kernel

BAND = 0.72  # the share of the sample rate that a signal may fill
MOST_TAPS = 24
_FRACTIONS = 1024
_CARRIER_SLACK = 0.004  # cycles a sample that the centre frequency may drift before the filter is moved


@dataclass(frozen=True)
class Interpolator:
    """The least-squares filter for a flat spectrum that fills BAND, tabulated over the fraction of a sample."""

    taps: int
    weights: Floats  # [fraction, tap], padded to whole lanes
    doubled: Floats  # each weight twice, for a real and an imaginary part
    error: float

    @classmethod
    def within(cls, error: float) -> "Interpolator":
        """The shortest one whose rms error is at most this."""
        designs = map(_design, range(4, MOST_TAPS, 4))
        return next((design for design in designs if design.error <= error), None) or _design(MOST_TAPS)

    @property
    def reach(self) -> int:
        """How many samples to spare around the places that will be asked for."""
        return self.taps // 2 + 2

    def along_rows(self, samples: Complexes, row_terms: Floats, column_terms: Floats) -> Complexes:
        """Each row at the fractional columns row_terms @ column_terms.T; zero where the taps pass an end."""
        rows, columns = np.ascontiguousarray(row_terms, float), np.ascontiguousarray(column_terms.T, float)
        result = np.empty((len(rows), columns.shape[1]), np.complex64)
        _along_rows(np.ascontiguousarray(samples), rows, columns, self.doubled, np.empty(RUN), result)
        return result

    def at(self, image: Complexes, places: Floats) -> Complexes:
        """An image at ``places`` [5, ...]: row, column, cycles to turn by, and the two centre frequencies.

        Those are in cycles a row and a column, may be any number of cycles, and must change slowly along the
        last axis. The result is zero where the taps pass an edge.
        """
        lines = np.ascontiguousarray(places, float).reshape(5, -1, places.shape[-1])
        result = np.empty(lines.shape[1:], np.complex64)
        scratch = simd.aligned(10, max(lines.shape[2], 2 * MOST_TAPS), np.float32)
        scratch[0], scratch[1] = np.arange(scratch.shape[1]), np.arange(scratch.shape[1]) // 2
        tables = self.weights, self.doubled
        _at(np.ascontiguousarray(image), lines, *tables, np.empty(lines.shape[2]), scratch, result.view(np.float32))
        return result.reshape(places.shape[1:])


@functools.cache
def _design(taps: int) -> Interpolator:
    lags = np.arange(taps) - (taps // 2 - 1)
    wanted = np.sinc(BAND * (lags[:, None] - np.arange(_FRACTIONS + 1) / _FRACTIONS))
    weights = np.linalg.solve(np.sinc(BAND * (lags[:, None] - lags)) + 1e-9 * np.eye(taps), wanted)
    error = float(np.sqrt(max(np.mean(1 - np.sum(weights * wanted, axis=0)), 0)))
    table = np.ascontiguousarray(weights.T, np.float32)
    return Interpolator(taps, np.pad(table, ((0, 0), (0, -taps % LANES))), np.repeat(table, 2, axis=1), error)


@helper
def _first_tap(position: float, taps: int, count: int) -> tuple[int, int]:
    """The first sample and the table's row; the sample is −1 if the taps do not fit, or the position is NaN."""
    start = position - (taps // 2 - 1)
    if not 0 <= start < count - taps + 1:
        return -1, 0
    first = int(start)
    return first, int((start - first) * _FRACTIONS + 0.5)


@kernel
def _along_rows(
    samples: Complexes, rows: Floats, columns: Floats, doubled: Floats, positions: Floats, result: Complexes
) -> None:
    width, taps = samples.shape[1], doubled.shape[1] // 2
    for row in range(len(rows)):
        for start in range(0, columns.shape[1], RUN):
            count = min(RUN, columns.shape[1] - start)
            sum_terms(rows[row], columns, start, count, positions)
            line = result[row, start:]
            for i in range(count):
                first, fraction = _first_tap(positions[i], taps, width)
                total = simd.spread(0.0)
                for tap in range(0, taps if first >= 0 else 0, LANES // 2):
                    total = total + load(samples, row * width + first + tap) * load(
                        doubled, 2 * (fraction * taps + tap)
                    )
                real, imaginary = simd.fold(total)
                line[i] = complex(real, imaginary)


@helper
def _carrier(numbers: Floats, frequency: float, count: int, cosines: Floats, sines: Floats) -> None:
    """exp(−j2π · frequency · tap), which moves the filter's band onto the signal's."""
    for i in range(0, count, LANES):
        cycles = load(numbers, i) * (np.rint(frequency) - frequency)
        cosine, sine = simd.cos_sin(cycles - simd.nearest(cycles))
        store(cosines, i, cosine)
        store(sines, i, sine)


@kernel
def _at(
    image: Complexes, places: Floats, weights: Floats, doubled: Floats, cycles: Floats, scratch: Floats, result: Floats
) -> None:
    (height, width), taps, count = image.shape, doubled.shape[1] // 2, places.shape[2]
    down_cos, down_sin, across_cos, across_sin = scratch[2], scratch[3], scratch[4], scratch[5]
    down_real, down_imaginary = scratch[6], scratch[7]
    for line in range(places.shape[1]):
        rows, columns, turns, parts = places[0, line], places[1, line], places[2, line], result[line]
        per_row = per_column = np.nan
        for i in range(count):
            top, row_fraction = _first_tap(rows[i], taps, height)
            left, column_fraction = _first_tap(columns[i], taps, width)
            if top < 0 or left < 0:
                parts[2 * i] = parts[2 * i + 1] = cycles[i] = 0
                continue
            if not abs(places[3, line, i] - per_row) + abs(places[4, line, i] - per_column) < _CARRIER_SLACK:
                per_row, per_column = places[3, line, i], places[4, line, i]
                _carrier(scratch[0], per_row, taps, down_cos, down_sin)
                _carrier(scratch[1], per_column, 2 * taps, across_cos, across_sin)
            for tap in range(0, taps, LANES):
                weight = load(weights, row_fraction * weights.shape[1] + tap)
                store(down_real, tap, weight * load(down_cos, tap))
                store(down_imaginary, tap, weight * load(down_sin, tap))

            # The sum is p + jq, where each holds four complex samples.
            p = q = simd.spread(0.0)
            for tap in range(0, taps, LANES // 2):
                a = b = simd.spread(0.0)
                corner = top * width + left + tap
                for down in range(0, taps, 4):
                    for k in range(4):
                        samples = load(image, corner + (down + k) * width)
                        a = a + samples * simd.fill(down_real, down + k)
                        b = b + samples * simd.fill(down_imaginary, down + k)
                weight = load(doubled, 2 * (column_fraction * taps + tap))
                cosine, sine = weight * load(across_cos, 2 * tap), weight * load(across_sin, 2 * tap)
                p, q = p + a * cosine - b * sine, q + a * sine + b * cosine
            (p_real, p_imaginary), (q_real, q_imaginary) = simd.fold(p), simd.fold(q)
            parts[2 * i], parts[2 * i + 1] = p_real - q_imaginary, p_imaginary + q_real
            cycles[i] = turns[i] + per_row * (rows[i] - top) + per_column * (columns[i] - left)
        turn(parts, cycles, count, scratch[8], scratch[9])
