"""What leaks in with each pulse: the direct signal into the scene channel, or its reflections into the reference."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.kernels.phase import rotate
from bisarcli.runtime.arrays import Complexes, Floats


@dataclass(frozen=True)
class Leak:
    """A model of the leakage: pulse n has the spectrum ``amounts[n] @ shapes``, with its time 0 at ``positions[n]``."""

    positions: Floats  # [pulse]
    shapes: Complexes  # [shape, frequency]
    amounts: Complexes  # [pulse, shape]

    def subtract(self, rows: Complexes, firsts: Floats) -> None:
        """Subtract the leakage in place from [row, sample] that start at ``firsts``. Missing samples stay zero."""
        length = self.shapes.shape[1]
        width = rows.shape[1]
        # A row may overlap several pulses' leakage, so each pair of a row and a pulse is listed.
        lows = np.searchsorted(self.positions, firsts - length / 2)
        highs = np.searchsorted(self.positions, firsts + (width + length / 2))
        row_numbers = np.repeat(np.arange(len(rows)), highs - lows)
        if not row_numbers.size:
            return
        pulses = np.concatenate([np.arange(low, high) for low, high in zip(lows, highs, strict=True)])
        columns = self.positions[pulses] - firsts[row_numbers]
        starts = np.rint(columns).astype(int) - length // 2
        spectra = np.ascontiguousarray(self.amounts[pulses] @ self.shapes, np.complex64)
        rotate(spectra, (starts - columns)[:, None], scipy.fft.fftfreq(length)[:, None])
        leakage = scipy.fft.ifft(spectra, overwrite_x=True)
        for number, start, leaked in zip(row_numbers, starts, leakage, strict=True):
            part = rows[number, max(start, 0) : max(start + length, 0)]
            np.subtract(part, leaked[max(-start, 0) :][: len(part)], out=part, where=part != 0)
