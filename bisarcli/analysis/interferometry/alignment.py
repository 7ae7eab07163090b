"""The smooth misalignment of two images: a polynomial in x and y, fitted to the shifts of chips."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from bisarcli.analysis.interferometry.matching import Match, chips_over, matches_of
from bisarcli.analysis.interferometry.regions import Pair
from bisarcli.analysis.interferometry.resampling import Moved
from bisarcli.analysis.interferometry.spectra import ImageSpectrum
from bisarcli.geometry.delay import lengths
from bisarcli.product.model import Samples
from bisarcli.runtime.arrays import Array, Floats

# The chips' sides, in cells. The first places a shift to 0.04 cell at a coherence of 0.7, and matches down to 0.55.
# The last matches down to 0.3, and finds a shift of up to 25 cells.
_CHIP_CELLS = (16, 32, 64)
_LARGEST_CHIP = 512  # pixels each way, which bounds the work on a heavily oversampled grid
_ENOUGH_MATCHED = 1 / 3  # of the chips, for no larger ones to be tried
_REFINEMENTS = 2  # a chip's shift is blurred by its change across the chip, until the fit has taken that out
_HIGHEST_DEGREE = 5
_CHIPS_PER_TERM = 2.5  # they overlap, so fewer would let a polynomial follow their errors
_STRAY_CELLS = 0.15  # a chip that is this far from the fit counts half, and one twice as far hardly at all
_REWEIGHTINGS = 20
_GOOD_ENOUGH_CELLS = 0.02  # a higher degree must explain at least so much more, in rms


@dataclass(frozen=True)
class Misalignment:
    """How far a thing in the first image lies from its place in the second, over the whole image."""

    shape: tuple[int, ...]  # of the images
    coefficients: Floats  # [(down, across), degree in rows, degree in columns] of a Legendre series, in pixels
    matches: list[Match]  # to which it was fitted
    tried: int  # chips, including those that did not match

    def __call__(self, rows: Array, columns: Array) -> Floats:
        """Return the shifts [(down, across), ...] at rows and columns [...], in pixels."""
        shifts = legendre.legval2d(*_scaled(rows, columns, self.shape), np.moveaxis(self.coefficients, 0, -1))
        # Far from any match, as over a lake, a polynomial could run away.
        furthest = 2 * max(np.abs(match.shift).max() for match in self.matches) + 2
        return np.asarray(np.clip(shifts, -furthest, furthest))

    @property
    def fitted_cells(self) -> Floats:
        """The size [match] of the fitted shift at each chip, in resolution cells."""
        return lengths(self._in_cells(self._fitted))

    @property
    def misfits_cells(self) -> Floats:
        """How far [match] each chip's own shift lies from the fit, in resolution cells."""
        return lengths(self._in_cells(self._fitted - np.array([match.shift for match in self.matches])))

    @property
    def _fitted(self) -> Floats:
        return self(*np.array([match.place for match in self.matches]).T).T

    def _in_cells(self, shifts: Floats) -> Floats:
        return np.asarray(np.einsum("mij,mj->mi", np.array([match.to_cells for match in self.matches]), shifts))

    def report(self, steps_m: Floats) -> dict[str, Any]:
        """Return what was found, as plain values, for a grid with the steps [(down, across)]."""
        down_m, across_m = (self._fitted * steps_m).T
        return {
            "x_m": [float(across_m.min()), float(across_m.max())],
            "y_m": [float(down_m.min()), float(down_m.max())],
            "largest_cells": float(self.fitted_cells.max()),
            "misfit_cells": float(np.median(self.misfits_cells)),
            "degree": self.coefficients.shape[-1] - 1,
            "chips_matched": len(self.matches),
            "chips_tried": self.tried,
        }


@dataclass(frozen=True)
class Aligner:
    """Measures the misalignment of two images, on a number of chips that does not grow with their size."""

    images: tuple[Samples, Samples]
    spectra: tuple[ImageSpectrum, ImageSpectrum]
    cell: Floats  # the rows and columns of a typical resolution cell
    chips: int  # along each side, at most

    def first_look(self) -> tuple[list[Match], Pair]:
        """Return the matches of the smallest chips that serve, and their side. With none, the grid is too coarse."""
        looks = []
        for cells in _CHIP_CELLS:
            rows, columns = np.minimum(np.rint(cells * self.cell).astype(int), _LARGEST_CHIP).tolist()
            matches = self._matches(self.images[1], (rows, columns))
            looks.append((matches, (rows, columns)))
            if _share_matched(matches) >= _ENOUGH_MATCHED:
                break
        return max(looks, key=lambda look: (_share_matched(look[0]), len(look[0])))

    def refined(self, misalignment: Misalignment, side: Pair) -> Misalignment:
        """Return a better fit, from what is left to see on chips of ``side`` once ``misalignment`` is taken out."""
        for _ in range(_REFINEMENTS):
            left = self._matches(Moved(self.images[1], self.spectra[1], misalignment), side)
            whole = [replace(match, shift=match.shift + misalignment(*match.place)) for match in left]
            misalignment = fitted(whole, misalignment.shape) or misalignment
        return misalignment

    def _matches(self, second: Samples, side: Pair) -> list[Match]:
        return matches_of((self.images[0], second), self.spectra, chips_over(second.shape, side, self.chips), self.cell)


def _share_matched(matches: list[Match]) -> float:
    return sum(match.correlation > 0 for match in matches) / max(len(matches), 1)


def fitted(matches: list[Match], shape: tuple[int, ...]) -> Misalignment | None:
    """Return the polynomial of the lowest degree that explains the matches, or None if no chip matched."""
    found = [match for match in matches if match.correlation > 0]
    if not found:
        return None
    fits = []
    variances = []
    for degree in range(_HIGHEST_DEGREE + 1):
        terms = (degree + 1) * (degree + 2) // 2
        if degree and terms * _CHIPS_PER_TERM > len(found):
            break
        fits.append(Misalignment(shape, _robust_series(found, shape, degree), found, len(matches)))
        misfits = np.minimum(fits[-1].misfits_cells, 2 * _STRAY_CELLS)
        # Each term would also explain some of the chips' own errors, and the more so since the chips overlap.
        variances.append(np.mean(misfits**2) * (1 + 4 * terms / len(found)))
    good_enough = np.array(variances) <= min(variances) + _GOOD_ENOUGH_CELLS**2
    return fits[int(good_enough.argmax())]


def _robust_series(matches: list[Match], shape: tuple[int, ...], degree: int) -> Floats:
    """Return the coefficients that fit the shifts, counted in cells, with less and less weight on chips that stray."""
    orders = np.arange(degree + 1)
    used = (orders[:, None] + orders <= degree).ravel()
    rows, columns = np.array([match.place for match in matches]).T
    basis = legendre.legvander2d(*_scaled(rows, columns, shape), [degree, degree])[:, used]
    to_cells = np.array([match.to_cells for match in matches])
    design = np.einsum("mij,mt->mijt", to_cells, basis).reshape(len(matches), 2, -1)
    cells = np.einsum("mij,mj->mi", to_cells, np.array([match.shift for match in matches]))
    quality = np.array([match.correlation for match in matches])
    weights = quality
    for step in range(_REWEIGHTINGS):
        weighted = (design * weights[:, None, None]).reshape(-1, design.shape[-1])
        solution = np.linalg.lstsq(weighted, (cells * weights[:, None]).ravel(), rcond=1e-6)[0]
        misfits = lengths(design @ solution - cells)
        # The scale shrinks step by step, so that the fit is first led by the majority.
        scale = max(_STRAY_CELLS, misfits.max() / 2 ** (step + 1))
        weights = quality / np.sqrt(1 + (misfits / scale) ** 4)
    coefficients = np.zeros((2, len(used)))
    coefficients[:, used] = solution.reshape(2, -1)
    return coefficients.reshape(2, degree + 1, degree + 1)


def _scaled(rows: Array, columns: Array, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return rows and columns as shares of the image, from −1 to 1."""
    return (2 * rows + 1) / shape[0] - 1, (2 * columns + 1) / shape[1] - 1
