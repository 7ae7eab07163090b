"""What is left of a block as its tones are subtracted, and the measures that both searches take of it."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from bisarcli.correct.clean.background import cell_power, quiet_weights, relative
from bisarcli.correct.clean.significance import part_starts
from bisarcli.correct.clean.tones import thresholds
from bisarcli.correct.clean.tones.fit import ToneFit, demodulate, fit_envelope
from bisarcli.runtime.arrays import Complexes, Floats, Integers, Mask


@dataclass(frozen=True)
class Residual:
    """A view of a block's cells, from which each tone is subtracted as it is found."""

    cells: Complexes  # [line, cell, sample]
    whole: Mask  # [line, cell]
    compressed_band: float | None  # in cycles a sample; None unless the echoes are compressed

    def of(self, lines: Integers) -> Complexes:
        """Return the cells [line, cell, sample] of some lines, which are given in rising order."""
        return self.cells if len(lines) == len(self.cells) else self.cells[lines]

    def weights(self, lines: Integers) -> Floats:
        """Return the inverse of a sample's variance [line, cell] in some lines."""
        return quiet_weights(self.of(lines), self.whole[lines])

    def spectra(self, lines: Integers, weights: Floats) -> Floats:
        """Return the power spectra [line, bin] of what lies between the pulses, in units of each line's floor."""
        gains = relative(weights) * np.sqrt(weights.max(axis=1, keepdims=True))
        weighted = self.of(lines) * gains[..., None]
        power = np.abs(scipy.fft.fft(weighted.reshape(len(lines), -1), overwrite_x=True))
        np.square(power, out=power)
        power += thresholds.ROUNDING * power.shape[1]
        return np.asarray(power)

    def is_no_sidelobe(self, lines: Integers, cycles: Floats, power: Floats) -> Mask:
        """Return whether a tone of this frequency and power [line] is more than a compressed target's far sidelobes.

        Those are a pair of weak tones, which start at the band's edges.
        """
        if self.compressed_band is None:
            return np.ones(len(lines), bool)
        inside = np.abs(cycles) < self.compressed_band / 2 - thresholds.EDGE_BINS / self.cells[0].size
        strong = power > thresholds.OVER_SIDELOBES * cell_power(self.of(lines)).mean(axis=1)
        return np.asarray(inside & strong)

    def refit(self, fit: ToneFit) -> ToneFit:
        """Fit a subtracted tone again, now that the pulses under it show. Subtract the change, and return the fit."""
        amplitudes = demodulate(self.of(fit.lines), fit.cycles) + fit.envelope(self.cells.shape[1])
        terms = fit_envelope(amplitudes, self.weights(fit.lines), fit.terms.shape[1])
        replace(fit, terms=terms - fit.terms).subtract_from(self.cells)
        return replace(fit, terms=terms)


@dataclass(frozen=True)
class Surroundings:
    """The power spectrum around some peaks."""

    sides: Floats  # [peak, side, bin]. A peak may lie at a band's edge, so its noise is that of the higher side
    comb_level: Floats  # [peak], which the other teeth would reach if the peak were a tooth of a comb


def surroundings(spectra: Floats, rows: Integers, peaks: Integers) -> Surroundings:
    """Return what lies around the bins ``peaks`` [peak], each in its one of the ``rows`` of spectra [row, bin]."""
    bin_count = spectra.shape[1]
    near = np.arange(thresholds.NEAREST_BIN, thresholds.FARTHEST_BIN + 1)
    far = np.arange(thresholds.FARTHEST_BIN + 1, bin_count // thresholds.COMB_REACH)
    offsets = np.concatenate([-near, near, -far, far])
    around = spectra[rows[:, None], (peaks[:, None] + offsets) % bin_count]
    sides = around[:, : 2 * len(near)].reshape(len(peaks), 2, len(near))
    return Surroundings(sides, np.partition(around, -thresholds.COMB_TEETH)[:, -thresholds.COMB_TEETH])


def in_parts(amplitudes: Complexes, weights: Floats) -> tuple[Complexes, Floats]:
    """Return the weighted means [line, part] of amplitudes [line, cell] in parts of each line, and their weights."""
    starts = part_starts(amplitudes.shape[1], thresholds.PARTS)
    weights = relative(weights).astype(float)
    totals = np.add.reduceat(weights, starts, axis=1)
    sums: Complexes = np.add.reduceat(weights * amplitudes, starts, axis=1)
    return sums / (totals + 1e-30), totals
