"""The direct signal as it leaks into the scene channel, pulse by pulse."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from bisarcli.kernels.phase import rotate
from bisarcli.runtime.arrays import Complexes, Floats


@dataclass(frozen=True)
class Leak:
    """Pulse n has the spectrum ``amounts[n] @ shapes``, with its time 0 at sample ``positions[n]``."""

    positions: Floats
    shapes: Complexes  # [shape, frequency]
    amounts: Complexes  # [pulse, shape]

    def subtract(self, rows: Complexes, firsts: Floats) -> None:
        """From rows of samples that start at ``firsts``, in place. Missing samples stay zero."""
        length = self.shapes.shape[1]
        width = rows.shape[1]
        lows, highs = (np.searchsorted(self.positions, firsts + end) for end in (-length / 2, width + length / 2))
        owners = np.repeat(np.arange(len(rows)), highs - lows)
        if not owners.size:
            return
        pulses = np.concatenate([np.arange(low, high) for low, high in zip(lows, highs, strict=True)])
        places = self.positions[pulses] - firsts[owners]
        starts = np.rint(places).astype(int) - length // 2
        spectra = np.ascontiguousarray(self.amounts[pulses] @ self.shapes, np.complex64)
        rotate(spectra, (starts - places)[:, None], scipy.fft.fftfreq(length)[:, None])
        for owner, start, leaked in zip(owners, starts, scipy.fft.ifft(spectra, overwrite_x=True), strict=True):
            part = rows[owner, max(start, 0) : max(start + length, 0)]
            np.subtract(part, leaked[max(-start, 0) :][: len(part)], out=part, where=part != 0)
