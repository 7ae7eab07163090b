"""The smooth misalignment of two images: a polynomial in x and y, fitted to the shifts of chips."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from bisarcli.analysis.interferometry.matching import Match
from bisarcli.geometry.delay import lengths
from bisarcli.runtime.arrays import Array, Floats

_HIGHEST_DEGREE = 5
_CHIPS_PER_TERM = 2.5  # they overlap, so fewer would let a polynomial follow their errors
_FEWEST_FOR_A_SLOPE = 4  # chips, as from a few reflectors on dark ground
_STRAY_CELLS = 0.15  # a chip that is this far from the fit counts half, and one twice as far hardly at all
_REWEIGHTINGS = 12
_GOOD_ENOUGH_CELLS = 0.02  # a higher degree must explain at least so much more, in rms
_GOOD_ENOUGH_RATIO = 1.2  # and more than it would gain by bending to a few of the strays
_TRIPLES = 200  # if a third of the chips agree, one of so many triples is theirs 999 times in 1000
_AGREEING_CELLS = 0.5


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


def fitted(matches: list[Match], shape: tuple[int, ...]) -> Misalignment | None:
    """Return the polynomial of the lowest degree that explains the matches, or None if no chip matched.

    Where chips disagree the brighter have more say, since a dark one may show only what the processing left there.
    """
    found = [match for match in matches if match.correlation > 0]
    if not found:
        return None
    votes = np.argsort(np.argsort([match.amplitude for match in found])) + 1.0
    # A fit that starts from all the chips can follow a hill, and one that starts from a consensus ignores strays.
    starts = np.ones(len(found)), _consensus(found, shape, votes)
    fits = []
    variances = []
    for degree in range(_HIGHEST_DEGREE + 1):
        terms = (degree + 1) * (degree + 2) // 2
        if degree and len(found) < (_FEWEST_FOR_A_SLOPE if degree == 1 else terms * _CHIPS_PER_TERM):
            break
        for start in starts:
            fits.append(Misalignment(shape, _robust_series(found, shape, degree, start), found, len(matches)))
            # Each term would also explain some of the chips' own errors, and the more so since the chips overlap.
            squares = fits[-1].misfits_cells ** 2 * (1 + 4 * terms / len(found))
            variances.append(np.average(np.minimum(squares, (2 * _STRAY_CELLS) ** 2), weights=votes))
    good_enough = np.array(variances) <= _GOOD_ENOUGH_RATIO * min(variances) + _GOOD_ENOUGH_CELLS**2
    return fits[int(good_enough.argmax())]


def _consensus(matches: list[Match], shape: tuple[int, ...], votes: Floats) -> Floats:
    """Return how well [match] each chip agrees, from 0 to 1, with the plane through three that gets the most votes."""
    design, cells = _equations(matches, shape, degree=1)
    triples = np.random.default_rng(0).integers(len(matches), size=(_TRIPLES, 3))
    planes = np.linalg.pinv(design[triples].reshape(_TRIPLES, 6, 6)) @ cells[triples].reshape(_TRIPLES, 6, 1)
    misfits = lengths(np.einsum("mit,pt->pmi", design, planes[..., 0]) - cells)
    agreement = 1 / (1 + (misfits / _AGREEING_CELLS) ** 4)
    return np.asarray(agreement[(agreement @ votes).argmax()])


def _robust_series(matches: list[Match], shape: tuple[int, ...], degree: int, trust: Floats) -> Floats:
    """Return the coefficients that fit the shifts, with less and less weight on chips that stray.

    ``trust`` [match] is the weight that each starts with.
    """
    design, cells = _equations(matches, shape, degree)
    quality = np.array([match.correlation for match in matches])
    weights = quality * trust
    for step in range(_REWEIGHTINGS):
        weighted = (design * weights[:, None, None]).reshape(-1, design.shape[-1])
        solution = np.linalg.lstsq(weighted, (cells * weights[:, None]).ravel(), rcond=1e-4)[0]
        misfits = lengths(design @ solution - cells)
        # The scale shrinks step by step, so that the fit is first led by the majority.
        scale = max(_STRAY_CELLS, (trust * misfits).max() / 2 ** (step + 1))
        weights = quality / np.sqrt(1 + (misfits / scale) ** 4)
    coefficients = np.zeros((2, (degree + 1) ** 2))
    coefficients[:, _terms(degree)] = solution.reshape(2, -1)
    return coefficients.reshape(2, degree + 1, degree + 1)


def _equations(matches: list[Match], shape: tuple[int, ...], degree: int) -> tuple[Floats, Floats]:
    """Return the shifts in cells [match, (range, azimuth), coefficient] of each term, and those that were measured."""
    rows, columns = np.array([match.place for match in matches]).T
    basis = legendre.legvander2d(*_scaled(rows, columns, shape), [degree, degree])[:, _terms(degree)]
    to_cells = np.array([match.to_cells for match in matches])
    design = np.einsum("mij,mt->mijt", to_cells, basis).reshape(len(matches), 2, -1)
    return design, np.einsum("mij,mj->mi", to_cells, np.array([match.shift for match in matches]))


def _terms(degree: int) -> Array:
    """Return which products of a degree in rows and one in columns are within the total ``degree``, as a flat mask."""
    orders = np.arange(degree + 1)
    return np.asarray(orders[:, None] + orders <= degree).ravel()


def _scaled(rows: Array, columns: Array, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Return rows and columns as shares of the image, from −1 to 1."""
    return (2 * rows + 1) / shape[0] - 1, (2 * columns + 1) / shape[1] - 1
