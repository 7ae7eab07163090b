"""A block's reference function and its Stolt mapping, over range frequency and Doppler."""

import numpy as np

from bisarcli.dsp.ramps import Polynomials, Ramp
from bisarcli.focus.omegak.design import Design, Fit
from bisarcli.focus.regions.azimuth import Azimuth
from bisarcli.kernels.chains.chain import Chain
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.least_squares import Curve
from bisarcli.kernels.language.pieces import in_lanes
from bisarcli.kernels.language.records import Extremes
from bisarcli.kernels.language.simd import WIDE
from bisarcli.kernels.language.values import DOUBLES, Value
from bisarcli.kernels.language.written import Table, written
from bisarcli.runtime.arrays import Floats

STOLT_TERMS = 6
_STOLT_NODES = np.polynomial.chebyshev.chebpts2(STOLT_TERMS)
_TO_POWERS = np.linalg.inv(np.vander(_STOLT_NODES, increasing=True))


def reference_function(design: Design, azimuth: Azimuth, offset_m: float, range_wavenumbers: Ramp) -> Chain:
    """[range frequency, Doppler]: the transform of the reference's own echo, both legs and both ends included.

    The frequencies are in cycles a metre. The reference lies ``offset_m`` beyond the echoes' delay zero.
    """
    reference = design.reference
    times_s = azimuth.lags_s.scaled(1, reference.centre_s).values()
    ranges_m = azimuth.echoes.acquisition.platforms.stations_at(times_s).range_m(reference.point_m) - reference.range_m
    delays_m = np.array([ranges_m + reference.perturbation.range_m(times_s), np.full(len(times_s), offset_m)]).T
    wavenumbers = Polynomials(range_wavenumbers, np.array([[1 / azimuth.histories.wavelength_m, 1], [0, 1]]))
    return azimuth.replicas(range_wavenumbers.length).rotate(wavenumbers, delays_m).fft()


def stolt_mapping(design: Design, doppler_hz: Ramp, period_m: float, length: int, zero: int) -> tuple[Floats, float]:
    """[Doppler, power]: which bin of range frequency feeds each of ``length`` Stolt bins, as a series from −1 to 1.

    Frequency zero lies in bin ``zero``. The second result is the most that the Jacobian changes along one line.
    """
    sources = np.empty((STOLT_TERMS, doppler_hz.length + WIDE))
    change = np.empty(1)
    first = zero - period_m / design.histories.wavelength_m
    _map_stolt(design.fit, in_lanes(doppler_hz.values()), period_m, length / 2, first, sources, change)
    return sources.T[: doppler_hz.length], float(change[0])


@written
def _map_stolt(
    code: Code, fit: Fit, doppler_hz: Table, period_m: Value, half: Value, first: Value, sources: Table, change: Table
) -> None:
    """Newton's method finds the wavenumber at a few values of the Stolt variable, for sixteen Doppler bins at once."""
    shift = Curve(fit.rates_mps, fit.shift.whole)
    changes = Extremes(code)
    wanted = _STOLT_NODES * (half / period_m) + fit.stolt.middle
    with code.loop(doppler_hz.shape[0], step=WIDE) as k:
        found = []
        for stolt in wanted:
            wavenumber = code.variable(code.constant(0, DOUBLES) + stolt)
            with code.loop(5):
                s = doppler_hz.lanes[k] / wavenumber.get()
                step = (wavenumber.get() * shift.at(s) - stolt) / (shift.at(s) - s * shift.slope(s)).clipped(0.2, 5)
                wavenumber.set((wavenumber.get() - step).clipped(stolt / 2, stolt * 2))
            found.append(wavenumber.get() * period_m + first)
        sources.lanes[0:STOLT_TERMS, k] = terms = _TO_POWERS @ np.array(found)
        changes.include(sum(abs(terms[power]) * power for power in range(2, STOLT_TERMS)) / half)
    change[0] = changes.interval.high
