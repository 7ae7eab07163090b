"""Rows cut from a recording, with the samples of two switched channels kept apart until they are balanced."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft

from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.ramps import Ramp
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.lanes import WIDE
from bisarcli.runtime.arrays import Complexes, Floats, read_only
from bisarcli.sync.balancing import thresholds


@dataclass(frozen=True)
class Balance:
    """The DC offsets of channels A and B, and B's transfer function over A's."""

    dc_offsets: tuple[complex, complex] = (0j, 0j)
    ratio: tuple[complex, ...] = (1 + 0j,)  # the coefficients of a Legendre series across the band
    centre: float = 0.0  # of that band, in cycles a sample
    band: float = 1.0  # its width, in cycles a sample


@dataclass(frozen=True)
class Rows:
    """Rows of samples from one channel, or from two switched ones."""

    channels: Complexes  # [channel, row, sample]; a channel is zero where it took no sample
    firsts: Floats  # [row]: the position of each row's first sample
    balance: Balance

    def filtered(self, spectrum: Complexes) -> list[Chain]:
        """Return a chain for each channel that balances its rows and filters them circularly by ``spectrum``."""
        length = len(spectrum)
        gains = [spectrum / length]
        if len(self.channels) > 1:
            gains.append(gains[0] * _equaliser(self.balance, length))
        return [
            Chain.read(rows, length).fft().weigh(gain).ifft() for rows, gain in zip(self.channels, gains, strict=True)
        ]

    def spectra(self, length: int) -> Chain:
        """Return a chain that gives the rows' spectra of ``length`` bins, with the channels balanced and added."""
        from_a = Chain.read(self.channels[0], length).fft()
        if len(self.channels) == 1:
            return from_a
        from_b = Chain.read(self.channels[1], length).fft()
        return from_a.add(from_b.weigh(_equaliser(self.balance, length)))

    def balanced(self) -> Complexes:
        """Return [row, sample], with the channels balanced and added. This overwrites ``channels``."""
        rows: Complexes = self.channels[0]
        if len(self.channels) == 1:
            return rows
        from_b = self.channels[1]
        width = rows.shape[1]
        length = fast_length(width + 2 * thresholds.EQUALISER_REACH)
        if len(self.balance.ratio) == 1:
            from_b *= np.complex64(1 / self.balance.ratio[0])
        elif len(rows) < WIDE // 2:  # too few rows to fill a chain's lanes
            spectra = scipy.fft.fft(from_b, length) * _equaliser(self.balance, length)
            from_b = scipy.fft.ifft(spectra, overwrite_x=True)[:, :width]
        else:
            chain = Chain.read(from_b, length).fft().weigh(_equaliser(self.balance, length) / length)
            chain.ifft().pick(Ramp(0, 1, width)).write(from_b)
        rows += from_b
        return rows


@lru_cache(maxsize=8)
def _equaliser(balance: Balance, length: int) -> Complexes:
    """Return the spectrum, in ``length`` bins, of the filter that makes channel B like A."""
    across_the_band = (scipy.fft.fftfreq(length) - balance.centre) / (balance.band / 2)
    ratios = np.polynomial.legendre.legval(np.clip(across_the_band, -1, 1), np.array(balance.ratio))
    return read_only((1 / ratios).astype(np.complex64))
