"""A patch of an image around a peak, interpolated from its spectrum to any fractional row and column.

A bistatic image's spectrum is a skewed parallelogram that lies off centre, so plain zero padding would cut through it.
Each bin is first moved to the alias that lies in the band, which the geometry predicts.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bisarcli.analysis.points.thinning import along_line, over_patch
from bisarcli.dsp.fourier import fast_length, phasor
from bisarcli.dsp.windows import edge_taper
from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import Complexes, Floats, Integers

# A function from [..., (row, column)] to the cycles by which the wavefront departs from a plane.
Curvature = Callable[[Floats], Floats]

# A chip fades out over this many samples beyond its reach, so that its edges do not ring.
_TAPER_SAMPLES = 32
# This many zeros, at least, keep a chip's opposite edges apart where the image leaves no room for the taper.
_PADDING_SAMPLES = 8
# A grid that is far finer than the resolution is decimated until the band fills this share of its sample rate.
_DECIMATED_FILL = 0.25
# The error allowed in the wavefront's curvature. It is 0.0004°, which no reported figure shows.
_CURVATURE_TOLERANCE_CYCLES = 1e-6
# The spectrum's centre is measured only if neighbouring pixels correlate this well. A flat spectrum that fills the
# share b of the sample rate gives sinc(b), so this is b = 0.87. One that is wider has no centre to find.
_LEAST_CORRELATION = 0.15
# A bin starts within half a cycle of the band's centre. So only shifts that pass the band's edge by less than that can
# bring it into the band. A tenth of a cycle is added for the band's skirts.
_ALIAS_REACH_CYCLES = 0.6
# A cut is interpolated as if it held at least this share of the chip's highest frequency. That is enough for the little
# that lies outside the band, since the highest frequency then turns by 1.5 rad a step.
_OUT_OF_BAND_SHARE = 0.4
# The peak is sought on a lattice of 7 × 7 places, a quarter of a cell apart at first, and a third as far each round.
# After two rounds it is near enough for Newton's method. If that fails, the last round's step is under 1e-6 cells.
_SEARCH_ROUNDS = 14
_ROUNDS_BEFORE_NEWTON = 2
_SETTLED_CELLS = 1e-5  # after a step so short, Newton's method has an error of about its square
# Whole steps of up to three rows and columns, as [step, (row, column)], shortest first. The first is (0, 0).
_LATTICE = np.array(sorted(itertools.product(range(-3, 4), repeat=2), key=np.linalg.norm))


@dataclass(frozen=True)
class Band:
    """The parallelogram that an image's spectrum fills, in cycles per (row, column)."""

    centre: Floats
    sides: Floats  # [side, (row, column)]: what the chirp's band sweeps, and what the aperture sweeps

    @property
    def extent(self) -> Floats:
        """The size of the rectangle that bounds the band, in cycles per (row, column)."""
        return np.asarray(np.abs(self.sides).sum(axis=0))

    @property
    def undersampled(self) -> bool:
        """Whether the band overlaps one of its own aliases, by more than a thousandth of a side."""
        aliases_in_sides = _LATTICE[1:].astype(float) @ np.linalg.inv(self.sides)
        return bool(np.abs(aliases_in_sides).max(axis=-1).min() < 0.999)


@dataclass(frozen=True)
class Chip:
    """A patch of an image as a sum of plane waves. Its methods take the rows and columns of the whole image."""

    corner: Integers  # the (row, column) of the patch's first pixel
    frequencies: tuple[Floats, Floats]  # of the spectrum's rows and of its columns, in cycles per pixel
    spectrum: Complexes
    curvature: Curvature | None = None  # the phase that was taken out before the transform

    @classmethod
    def around(
        cls, image: Samples, centre: Floats, reach: Floats, band: Band, curvature: Curvature | None = None
    ) -> "Chip":
        """Return the chip that equals the image within ``reach`` (rows, columns) of ``centre``, and fades beyond.

        Pixels that are not finite count as zeros.
        """
        stride = np.maximum(1, (_DECIMATED_FILL / band.extent).astype(int))
        low = np.clip(np.floor(centre - reach) - _TAPER_SAMPLES * stride, 0, None).astype(int)
        high = np.minimum(np.ceil(centre + reach) + _TAPER_SAMPLES * stride + 1, image.shape).astype(int)
        patch = np.nan_to_num(image[low[0] : high[0] : stride[0], low[1] : high[1] : stride[1]], posinf=0, neginf=0)

        before = np.clip((centre - reach - low) // stride, 0, _TAPER_SAMPLES).astype(int)
        after = np.clip((high - 1 - centre - reach) // stride, 0, _TAPER_SAMPLES).astype(int)
        row_taper = edge_taper(patch.shape[0], before[0], after[0])
        column_taper = edge_taper(patch.shape[1], before[1], after[1])
        patch = patch.astype(complex) * np.outer(row_taper, column_taper)
        if curvature:
            rows = low[0] + stride[0] * np.arange(patch.shape[0], dtype=float)
            columns = low[1] + stride[1] * np.arange(patch.shape[1], dtype=float)
            patch *= phasor(-over_patch(curvature, rows, columns, _CURVATURE_TOLERANCE_CYCLES))

        predicted = Band(band.centre * stride, band.sides * stride)
        measured = Band(_spectral_centre(patch, predicted), predicted.sides)
        row_frequencies, column_frequencies, spectrum = _unfolded_spectrum(patch, measured)
        return cls(low, (row_frequencies / stride[0], column_frequencies / stride[1]), spectrum, curvature)

    def at(self, indices: Floats) -> Complexes:
        """Return the image at fractional [..., (row, column)], less the phase of the wavefront's curvature."""
        offsets = (indices - self.corner).reshape(-1, 2)
        down = _waves(offsets[:, 0], self.frequencies[0])
        across = _waves(offsets[:, 1], self.frequencies[1])
        values = np.einsum("ij,ij->i", down @ self.spectrum, across)
        return np.asarray(values.reshape(indices.shape[:-1]))

    def value(self, index: Floats) -> complex:
        """Return the image at one fractional (row, column), with its whole phase."""
        cycles = self.curvature(index) if self.curvature else 0
        return complex(self.at(index) * np.exp(2j * np.pi * cycles))

    def power_along(self, start: Floats, step: Floats, distances_m: Floats, band: Band) -> Floats:
        """Return the power at ``distances_m`` along a line from ``start``. A metre is ``step`` rows and columns."""
        # These frequencies are along the line, in cycles a metre. The highest ones are counted from the carrier.
        ends = np.array([axis[[0, -1]] for axis in self.frequencies])
        carrier = step @ ends.mean(axis=1)
        highest_in_chip = np.abs(step) @ np.ptp(ends, axis=1) / 2
        highest_in_band = np.abs(band.sides @ step).sum() / 2
        highest = np.clip(highest_in_band, highest_in_chip * _OUT_OF_BAND_SHARE, highest_in_chip)

        def baseband(some_m: Floats) -> Complexes:
            return np.asarray(self.at(start + some_m[:, None] * step) * np.exp(-2j * np.pi * carrier * some_m))

        return np.abs(along_line(baseband, distances_m, highest)) ** 2

    def peak(self, start: Floats, cells: Floats) -> Floats:
        """Return the fractional (row, column) of the brightest place within about a cell of ``start``.

        ``cells`` is one resolution cell along each ridge, as [ridge, (row, column)].
        """
        place = start
        steps = _LATTICE @ cells / 4
        for done in range(_SEARCH_ROUNDS):
            if done == _ROUNDS_BEFORE_NEWTON:
                maximum = self._newton_maximum(place, cells, reach_cells=1 / 3**done)
                if maximum is not None:
                    return maximum
            place = place + steps[np.abs(self.at(place + steps)).argmax()]
            steps = steps / 3
        return place

    def _newton_maximum(self, start: Floats, cells: Floats, reach_cells: float) -> Floats | None:
        """Return the maximum of the power by Newton's method; or None on a slope or a saddle, with none in reach."""
        cells_per_pixel = np.linalg.inv(cells)
        place = start
        for _ in range(_SEARCH_ROUNDS):
            gradient, hessian = self._power_derivatives(place)
            if hessian[0, 0] >= 0 or np.linalg.det(hessian) <= 0:
                return None
            step = np.linalg.solve(hessian, -gradient)
            place = place + step
            if np.abs((place - start) @ cells_per_pixel).max() > reach_cells:
                return None
            if np.abs(step @ cells_per_pixel).max() < _SETTLED_CELLS:
                return place
        return None

    def _power_derivatives(self, place: Floats) -> tuple[Floats, Floats]:
        """Return the gradient [2] and the Hessian [2, 2] of half the power, with respect to (row, column)."""
        offset = place - self.corner
        down = _wave_derivatives(offset[0], self.frequencies[0])
        across = _wave_derivatives(offset[1], self.frequencies[1])
        derivatives = down @ self.spectrum @ across.T  # [times differentiated down, times differentiated across]
        conjugate = derivatives[0, 0].conj()
        first = np.array([derivatives[1, 0], derivatives[0, 1]])
        second = np.array([[derivatives[2, 0], derivatives[1, 1]], [derivatives[1, 1], derivatives[0, 2]]])
        gradient = (conjugate * first).real
        hessian = (conjugate * second + np.outer(first, first.conj())).real
        return gradient, hessian


def _waves(offsets: Floats, frequencies: Floats) -> Complexes:
    """Return exp(j2π · offset · frequency) as [offset, frequency], for evenly spaced frequencies.

    Each column is the one before it times a constant, which is cheaper than an exponential.
    """
    waves = np.empty((len(offsets), len(frequencies)), complex)
    waves[:, 0] = np.exp(2j * np.pi * frequencies[0] * offsets)
    waves[:, 1:] = np.exp(2j * np.pi * (frequencies[1] - frequencies[0]) * offsets)[:, None]
    return np.cumprod(waves, axis=1, out=waves)


def _wave_derivatives(offset: float, frequencies: Floats) -> Complexes:
    """Return exp(j2π · offset · frequency) and its first two derivatives in the offset, as [order, frequency].

    The derivatives leave the mean frequency out, which has no effect on the power.
    """
    factors = (2j * np.pi * (frequencies - frequencies.mean())) ** np.arange(3)[:, None]
    return np.asarray(factors * np.exp(2j * np.pi * offset * frequencies))


def _spectral_centre(patch: Complexes, band: Band) -> Floats:
    """Return the centre of a patch's spectrum, in cycles per (row, column), from the phase step between neighbours.

    The predicted ``band`` settles the whole cycles, and stands wherever the step says nothing.
    """
    correlations = np.array([np.vdot(patch[:-1], patch[1:]), np.vdot(patch[:, :-1], patch[:, 1:])])
    correlated = np.abs(correlations) > _LEAST_CORRELATION * np.vdot(patch, patch).real
    # One side of a skewed band may span more than the sample rate along an axis. The step there would mislead.
    narrow = np.abs(band.sides).max(axis=0) < 1
    errors = np.angle(correlations * np.exp(-2j * np.pi * band.centre)) / (2 * np.pi)
    return np.asarray(band.centre + np.where(correlated & narrow, errors, 0))


def _unfolded_spectrum(patch: Complexes, band: Band) -> tuple[Floats, Floats, Complexes]:
    """Return the frequencies of the rows, those of the columns, and a patch's spectrum with its aliasing undone.

    Each bin is moved to whichever of its aliases is nearest the band, however skewed that is.
    """
    height, width = (fast_length(size + _PADDING_SAMPLES) for size in patch.shape)
    spectrum = np.fft.fft2(patch, (height, width), norm="forward")
    rows = _bins_about(band.centre[0], height)[:, None]
    columns = _bins_about(band.centre[1], width)
    shifts = _LATTICE[np.all(np.abs(_LATTICE) < band.extent / 2 + _ALIAS_REACH_CYCLES, axis=1)]
    if len(shifts) > 1:
        nearest = _nearest_alias(rows / height - band.centre[0], columns / width - band.centre[1], shifts, band)
        rows = rows + height * shifts[nearest, 0]
        columns = columns + width * shifts[nearest, 1]
    all_rows = np.arange(rows.min(), rows.max() + 1)
    all_columns = np.arange(columns.min(), columns.max() + 1)
    unfolded = np.zeros((len(all_rows), len(all_columns)), complex)
    unfolded[rows - all_rows[0], columns - all_columns[0]] = spectrum
    return all_rows / height, all_columns / width, unfolded


def _bins_about(centre: float, count: int) -> Integers:
    """Return the numbers of an FFT's ``count`` bins, each taken within half a cycle of the frequency ``centre``."""
    bins = np.arange(count)
    return np.asarray(bins - count * np.rint(bins / count - centre).astype(int))


def _nearest_alias(down: Floats, across: Floats, shifts: Integers, band: Band) -> Integers:
    """Return, as [row, column], the index of the shift that brings each bin nearest the band's centre.

    ``down`` [row, 1] and ``across`` [column] are the bins' offsets from that centre, and ``shifts`` [shift, 2] are
    whole cycles. Distance is counted in the band's own sides.
    """
    sides_per_cycle = np.linalg.inv(band.sides)
    along_first = down * sides_per_cycle[0, 0] + across * sides_per_cycle[1, 0]
    along_second = down * sides_per_cycle[0, 1] + across * sides_per_cycle[1, 1]
    least = np.full(along_first.shape, np.inf)
    nearest = np.zeros(along_first.shape, int)
    for index, shift in enumerate(shifts @ sides_per_cycle):
        distance = np.maximum(np.abs(along_first + shift[0]), np.abs(along_second + shift[1]))
        nearest[distance < least] = index
        np.minimum(least, distance, out=least)
    return nearest
