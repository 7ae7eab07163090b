"""One tone in each of some lines, by weighted least squares: a frequency, and an envelope with as few terms as will do.

Subtracting it takes one part in a line's length from the echoes for each term, where a notch would ring around every
pulse. See Miller, Potter and McCorkle, "RFI Suppression for Ultra Wideband Radar" (1997).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from bisarcli.correct.clean.lines import CELL
from bisarcli.correct.clean.tones import thresholds
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask

_FROM_CELL_MIDDLE = np.arange(CELL) - (CELL - 1) / 2  # each sample's place


@dataclass(frozen=True)
class ToneFit:
    """One tone's frequency and complex envelope in each of some lines of a block."""

    lines: Integers  # [fit], counted within the block
    cycles: Floats  # [fit], the frequency in cycles a sample
    terms: Complexes  # [fit, term], of the envelope's Legendre series along the line

    @property
    def power(self) -> Floats:
        """The tone's mean power along each line, [fit]."""
        mean_squares = 1 / (2 * np.arange(self.terms.shape[1]) + 1)  # of the Legendre polynomials
        return np.asarray(np.abs(self.terms) ** 2 @ mean_squares)

    def take(self, chosen: Mask) -> "ToneFit":
        """Return the fits that are ``chosen`` [fit]."""
        return ToneFit(self.lines[chosen], self.cycles[chosen], self.terms[chosen])

    def envelope(self, cell_count: int) -> Complexes:
        """Return the complex amplitude [fit, cell] at the middle of each cell of a line."""
        return self._series(_polynomials(cell_count))

    def waveform(self, cell_count: int) -> Complexes:
        """Return the tone's samples [fit, cell, sample]. Within each cell the envelope is a straight line."""
        at_cells, within_cell = _carriers(self.cycles, cell_count)
        value_and_slope = np.stack([self.envelope(cell_count), self._series(_slopes(cell_count))], axis=2)
        shapes = np.stack([within_cell, within_cell * _FROM_CELL_MIDDLE.astype(np.float32)], axis=1)
        return np.asarray((value_and_slope * at_cells[..., None]).astype(np.complex64) @ shapes)

    def subtract_from(self, cells: Complexes) -> None:
        """Subtract the tone in place from its lines of a block's cells [line, cell, sample]."""
        rows = slice(None) if len(self.lines) == len(cells) else self.lines  # a slice spares a copy
        cells[rows] -= self.waveform(cells.shape[1])

    def _series(self, basis: Floats) -> Complexes:
        return np.asarray(self.terms @ basis[:, : self.terms.shape[1]].T)


@dataclass(frozen=True)
class Detection:
    """A tone that was found in some lines of a block, and how clear it is in each."""

    fit: ToneFit
    significance: Floats  # [fit], in standard errors


def _middles(cell_count: int) -> Floats:
    """Return the middle of each cell, on a line that runs from −1 to 1."""
    return (2 * np.arange(cell_count) + 1) / cell_count - 1


@lru_cache(maxsize=16)
def _polynomials(cell_count: int) -> Floats:
    """Return the Legendre polynomials [cell, term] that a line has room for."""
    term_count = int(np.clip(cell_count // thresholds.CELLS_A_TERM, 1, thresholds.MOST_TERMS))
    return np.ascontiguousarray(legendre.legval(_middles(cell_count), np.eye(term_count)).T)


@lru_cache(maxsize=16)
def _slopes(cell_count: int) -> Floats:
    """Return the change of those polynomials [cell, term] from one sample to the next."""
    derivatives = legendre.legder(np.eye(_polynomials(cell_count).shape[1]))
    return np.ascontiguousarray(legendre.legval(_middles(cell_count), derivatives).T * 2 / (cell_count * CELL))


def _phasor(cycles: Floats) -> Complexes:
    """Return exp(2πj · cycles) as complex64. The whole cycles are dropped while the phase is still float64."""
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).view(np.complex64)[..., 0]


def _carriers(cycles: Floats, cell_count: int) -> tuple[Complexes, Complexes]:
    """Return each frequency's phasor at the cells' middles [fit, cell], and from there [fit, sample]."""
    return _phasor(cycles[:, None] * CELL * np.arange(cell_count)), _phasor(cycles[:, None] * _FROM_CELL_MIDDLE)


def demodulate(cells: Complexes, cycles: Floats) -> Complexes:
    """Return the complex amplitude [line, cell] of cells [line, cell, sample] at ``cycles`` a sample [line]."""
    at_cells, within_cell = _carriers(cycles, cells.shape[1])
    sums = (cells @ within_cell.conj()[..., None])[..., 0]
    return np.asarray(sums * at_cells.conj() / CELL)


def refine_frequency(cells: Complexes, weights: Floats, cycles: Floats) -> Floats:
    """Return the frequency [line] at the top of a peak of the weighted spectrum, in cycles a sample.

    ``cells`` is [line, cell, sample], ``weights`` is [line, cell], and ``cycles`` is within half a bin of the top.
    """
    weights = weights.astype(float)
    weighted = weights * demodulate(cells, cycles)
    places = CELL * np.arange(cells.shape[1])
    lags = places - (weights @ places / weights.sum(axis=1))[:, None]
    spread = (weights * lags**2).sum(axis=1) / weights.sum(axis=1) + 1
    longest_step = thresholds.LONGEST_STEP_BINS / (CELL * cells.shape[1])
    shift = np.zeros(len(cells))
    for _ in range(thresholds.NEWTON_STEPS):
        turned = weighted * _phasor(-shift[:, None] * lags)
        slope = ((turned * lags).sum(axis=1) / (turned.sum(axis=1) + 1e-30)).imag
        shift += np.clip(slope / (2 * np.pi * spread), -longest_step, longest_step)
    return cycles + shift


def fit_envelope(amplitudes: Complexes, weights: Floats, most_terms: int = thresholds.MOST_TERMS) -> Complexes:
    """Return the Legendre series [fit, term] that explains demodulated ``amplitudes`` [fit, cell].

    ``weights`` [fit, cell] are the inverse variances of one sample. Each series ends, with zeros, where further terms
    would explain less than they cost.
    """
    basis = _polynomials(amplitudes.shape[1])[:, :most_terms]
    cell_count, term_count = basis.shape
    weights = CELL * weights.astype(float)
    products = (basis[:, :, None] * basis[:, None]).reshape(cell_count, -1)
    normal = (weights @ products).reshape(-1, term_count, term_count)
    ridge = (thresholds.RIDGE * normal[:, :1, :1] + 1e-30) * np.eye(term_count)
    # In the basis that this makes orthonormal, a term's squared score is what it explains, in variances.
    whiten = np.linalg.inv(np.linalg.cholesky(normal + ridge))
    projections = (weights * amplitudes) @ basis
    scores = (whiten @ projections[..., None])[..., 0]
    last = np.cumsum(np.abs(scores) ** 2 - thresholds.TERM_COST, axis=1).argmax(axis=1)
    scores *= np.arange(term_count) <= last[:, None]
    return np.asarray((scores[:, None] @ whiten)[:, 0])
