"""Rows cut from a recording, with the samples of two switched channels kept apart until they are balanced."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft

from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.ramps import Ramp
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.language.simd import WIDE
from bisarcli.runtime.arrays import Complexes, Floats, read_only

_RINGING = 32  # samples, of the filter that balances the channels


@dataclass(frozen=True)
class Balance:
    """What makes channel B like channel A."""

    dc_offsets: tuple[complex, complex] = (0j, 0j)
    # B's transfer function over A's, as a Legendre series across the band.
    ratio: tuple[complex, ...] = (1 + 0j,)
    centre: float = 0.0  # of that band, and its width, in cycles a sample
    band: float = 1.0


@dataclass(frozen=True)
class Rows:
    parts: Complexes  # [channel, row, sample], each zero where it took no sample
    firsts: Floats  # where each row starts, as the receiver counts
    balance: Balance

    def filtered(self, spectrum: Complexes) -> list[Chain]:
        """Channel A and, if there is one, B made like it, through a filter that is circular over its length."""
        length = len(spectrum)
        gains = [spectrum / length]
        if len(self.parts) > 1:
            gains.append(gains[0] * _like_a(self.balance, length))
        return [Chain.read(part, length).fft().weigh(own).ifft() for part, own in zip(self.parts, gains, strict=True)]

    def spectra(self, length: int) -> Chain:
        """Of both channels together, with B made like A."""
        first, *others = (Chain.read(part, length).fft() for part in self.parts)
        return first.add(others[0].weigh(_like_a(self.balance, length))) if others else first

    def balanced(self) -> Complexes:
        """[row, sample] of both channels together, with B made like A. It overwrites the parts."""
        rows: Complexes = self.parts[0]
        if len(self.parts) == 1:
            return rows
        from_b = self.parts[1]
        width = rows.shape[1]
        length = fast_length(width + _RINGING)
        if len(self.balance.ratio) == 1:
            from_b *= np.complex64(1 / self.balance.ratio[0])
        elif len(rows) < WIDE // 2:  # too few lines to fill a chain's lanes
            spectra = scipy.fft.fft(from_b, length) * _like_a(self.balance, length)
            from_b = scipy.fft.ifft(spectra, overwrite_x=True)[:, :width]
        else:
            lines = Chain.read(from_b, length).fft().weigh(_like_a(self.balance, length) / length)
            lines.ifft().pick(Ramp(0, 1, width)).write(from_b)
        rows += from_b
        return rows


@lru_cache(maxsize=8)
def _like_a(balance: Balance, length: int) -> Complexes:
    """The spectrum of the filter that makes channel B like A."""
    across_the_band = (scipy.fft.fftfreq(length) - balance.centre) / (balance.band / 2)
    ratios = np.polynomial.legendre.legval(np.clip(across_the_band, -1, 1), np.array(balance.ratio))
    return read_only((1 / ratios).astype(np.complex64))
