"""One tone in each of some lines, by weighted least squares: a frequency, and an envelope with as few terms as will do.

Subtracting it takes one part in a line's length from the echoes for each term, where a notch would ring around every
pulse. See Miller, Potter and McCorkle, "RFI Suppression for Ultra Wideband Radar" (1997).
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from bisarcli.correct.clean.lines import CELL
from bisarcli.runtime.arrays import Array, Complexes, Floats, Integers

_MOST_TERMS = 16
_CELLS_A_TERM = 6
_TERM_COST = 6.0  # what a term must explain, in variances
_WITHIN = np.arange(CELL) - (CELL - 1) / 2


@dataclass(frozen=True)
class ToneFit:
    lines: Integers  # [fit], within their block
    cycles: Floats  # [fit], per sample
    terms: Complexes  # [fit, term], of the envelope's Legendre series along the line

    def take(self, chosen: Array) -> "ToneFit":
        return ToneFit(self.lines[chosen], self.cycles[chosen], self.terms[chosen])

    def envelope(self, count: int) -> Complexes:
        """[fit, cell]."""
        return np.asarray(self.terms @ _basis(count)[0, :, : self.terms.shape[1]].T)

    def waveform(self, count: int) -> Complexes:
        """[fit, cell, sample], for lines of ``count`` cells."""
        across, within = _carriers(self.cycles, count)
        value_and_slope = np.stack([self.terms @ basis[:, : self.terms.shape[1]].T for basis in _basis(count)], axis=2)
        shapes = np.stack([within, within * _WITHIN.astype(np.float32)], axis=1)
        return np.asarray((value_and_slope * across[..., None]).astype(np.complex64) @ shapes)


@lru_cache(maxsize=16)
def _basis(count: int) -> Floats:
    """[2, cell, term]: each polynomial, and its change per sample."""
    places = (2 * np.arange(count) + 1) / count - 1
    terms = np.eye(int(np.clip(count // _CELLS_A_TERM, 1, _MOST_TERMS)))
    slopes = legendre.legval(places, legendre.legder(terms)) * 2 / (count * CELL)
    return np.stack([legendre.legval(places, terms).T, slopes.T])


def _phasor(cycles: Floats) -> Complexes:
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).view(np.complex64)[..., 0]


def _carriers(cycles: Floats, count: int) -> tuple[Complexes, Complexes]:
    return _phasor(cycles[:, None] * CELL * np.arange(count)), _phasor(cycles[:, None] * _WITHIN)


def demodulate(cells: Complexes, cycles: Floats) -> Complexes:
    """[line, cell]: the amplitude at each line's frequency."""
    across, within = _carriers(cycles, cells.shape[1])
    return np.asarray((cells @ within.conj()[..., None])[..., 0] * across.conj() / CELL)


def refine_frequency(cells: Complexes, weights: Floats, cycles: Floats) -> Floats:
    """From within half a bin of the peak of the weighted spectrum, to its top."""
    weights = weights.astype(float)
    weighted = weights * demodulate(cells, cycles)
    places = CELL * np.arange(cells.shape[1])
    lags = places - (weights @ places / weights.sum(axis=1))[:, None]
    spread = (weights * lags**2).sum(axis=1) / weights.sum(axis=1) + 1
    shift = np.zeros(len(cells))
    most = 0.3 / (CELL * cells.shape[1])
    for _ in range(4):
        turned = weighted * _phasor(-shift[:, None] * lags)
        slope = ((turned * lags).sum(axis=1) / (turned.sum(axis=1) + 1e-30)).imag
        shift += np.clip(slope / (2 * np.pi * spread), -most, most)
    return cycles + shift


def fit_envelope(fit: ToneFit, amplitudes: Complexes, weights: Floats, most_terms: int = _MOST_TERMS) -> ToneFit:
    """``fit`` with the envelope that explains ``amplitudes`` [fit, cell]. ``weights`` are inverse variances."""
    basis = _basis(amplitudes.shape[1])[0, :, :most_terms]
    weights = CELL * weights.astype(float)
    count = basis.shape[1]
    normal = (weights @ (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)).reshape(-1, count, count)
    whiten = np.linalg.inv(np.linalg.cholesky(normal + (1e-9 * normal[:, :1, :1] + 1e-30) * np.eye(count)))
    scores = (whiten @ ((weights * amplitudes) @ basis)[..., None])[..., 0]
    last = np.cumsum(np.abs(scores) ** 2 - _TERM_COST, axis=1).argmax(axis=1)
    scores *= np.arange(count) <= last[:, None]
    return replace(fit, terms=(scores[:, None] @ whiten)[:, 0])


def unfitted(lines: Integers, cycles: Floats) -> ToneFit:
    return ToneFit(lines, cycles, np.zeros((len(lines), 1), complex))
