"""The Stolt mapping (Wang, Su, Gu and Yang 2019, eq. 28), which extends the reference target's focus to other ranges.

At each Doppler frequency f_η, the spectrum is resampled from the wavenumber k to even steps of the Stolt variable
k · Y(s), where s = f_η / k. A target's phase is then linear in that variable. `focus.omegak.reference` fits Y to the
exact geometry. For the paper's hyperbola it is

    Y(s) = cos θₑ · √(1 − (s / 2Vₑ)²) + sin θₑ · s / 2Vₑ

and the paper's wavenumbers are k_r = 4πk, k_x = 2πf_η / Vₑ and k_y = 4πk · Y(s).
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from bisarcli.dsp.fourier import fast_length
from bisarcli.dsp.ramps import Ramp
from bisarcli.dsp.series import derivative
from bisarcli.focus.omegak.design import OmegaKDesign
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.interpolate import BAND, Interpolator
from bisarcli.runtime.arrays import Complexes, Floats

_DEGREE = 5  # the mapping is solved at one more node than this, and is a polynomial between them
_NODES = np.polynomial.chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(np.vander(_NODES, increasing=True))
_NEWTON_STEPS = 5
_SETTLED = 1e-6  # of a wavenumber. Newton's method squares the error, so after such a step it is about 1e-12


def stolt_wavenumbers(range_shift: Polynomial, stolt: Floats, doppler_hz: Floats) -> Floats:
    """Return the k at which k · Y(f_η / k) = ``stolt``, by Newton's method. Both are in cycles per metre.

    ``range_shift`` is Y, and the two arrays broadcast. Where no echo can have that Doppler frequency there may be no
    root, so the search stays within a factor of two.
    """
    slope_of_shift = range_shift.deriv()
    k = stolt
    for _ in range(_NEWTON_STEPS):
        s = doppler_hz / k
        shift = range_shift(s)
        step = (k * shift - stolt) / np.clip(shift - s * slope_of_shift(s), 0.2, 5)
        k = np.clip(k - step, stolt / 2, stolt * 2)
        if np.abs(step).max() < _SETTLED * stolt.min():
            break
    return k


@dataclass(frozen=True)
class StoltMapping:
    """The mapping of one region, from the bins of its range FFT to ``length`` bins of the Stolt variable."""

    length: int
    step_m: float  # between the gates that an inverse FFT of those bins gives
    source_bins: Floats  # [power, Doppler]: the signed bin that feeds each, as a series in its place from −1 to 1

    @classmethod
    def of(cls, design: OmegaKDesign, doppler_hz: Floats, period_m: float) -> "StoltMapping":
        """Return the mapping at these Doppler frequencies, for a range FFT whose period is ``period_m``."""
        length = fast_length(design.model.stolt.size * period_m / BAND)
        stolt = design.model.stolt.middle + _NODES * length / 2 / period_m
        k = stolt_wavenumbers(design.reference.range_shift, stolt[:, None], doppler_hz)
        bins = (k - 1 / design.histories.wavelength_m) * period_m
        return cls(length, period_m / length, _TO_SERIES @ bins)

    def interpolated(self, spectrum: Complexes, interpolator: Interpolator) -> Chain:
        """Return a spectrum [Doppler, range frequency] as [Doppler, Stolt variable], times the mapping's Jacobian."""
        bins = spectrum.shape[1]
        # The range frequencies go in order, and are wrapped by the interpolator's reach at each end.
        zero = bins // 2 + interpolator.reach
        lines = Chain.read(spectrum).pick(Ramp(-zero, 1, bins + 2 * interpolator.reach))
        sources = self.source_bins.copy()
        sources[0] += zero
        places = Ramp.bins(self.length).scaled(2 / self.length)
        lines = lines.interpolate(interpolator, sources.T, places.powers(0, _DEGREE))

        jacobian = derivative(self.source_bins) * 2 / self.length
        if np.abs(jacobian[1:]).sum(axis=0).max() <= interpolator.error:
            jacobian = jacobian[:1]  # it changes along a line only on a wide band with much squint
        return lines.scale(jacobian.T, places.powers(0, len(jacobian) - 1))
