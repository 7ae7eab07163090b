"""The model that omega-K makes of one region: what is left of each pixel once the reference target is focused.

In the symbols of `focus.omegak.reference`, a pixel at a range g beyond the reference, and a time u later, should then
have the 2-D spectrum

    cycles = a + g · k·Y(s) + u · f_η + residual(f_η; g)

where a is a constant phase. The Stolt mapping and the inverse FFTs make a peak of the first three terms.
The residual is removed gate by gate.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from bisarcli.dsp.series import Interval, powers
from bisarcli.focus.omegak.reference import ReferenceTarget
from bisarcli.focus.regions.fitting import FreeShapes, GateSeries, fit_curve, fit_over_gates
from bisarcli.focus.regions.histories import Histories
from bisarcli.geometry.resolution import GAUSS_POINTS
from bisarcli.runtime.arrays import Floats

RESIDUAL_ORDERS = range(2, 5)  # of the Doppler frequency less the centroid
_FREE_COST = 1e-3  # a pixel's own a, g and u are free, but for this share, which steadies the residual's fit


@dataclass(frozen=True)
class OmegaKModel:
    """One region's fitted model. Arrays are [pixel], for its nodes, unless they say otherwise."""

    stolt: Interval  # the Stolt variable's values, in cycles per metre
    centroid_hz: float
    residual: GateSeries  # in cycles
    gain: Polynomial  # of the gate: it undoes the change of a peak's height with the FM rate
    eta_s: Floats  # [pixel, time]: when the reference has the Doppler frequency that it has then
    focus_s: Floats  # the slow time at which it comes out
    focus_m: Floats  # g: the gate, from the reference's range
    cycles: Floats  # a: its phase there
    defocus_cycles: Floats  # [pixel, sample of its spectrum]: what the model misses


def fit_model(histories: Histories, reference: ReferenceTarget) -> OmegaKModel:
    """Return the model that fits a region's exact histories best."""
    s = -histories.rates_mps
    range_shifts = reference.range_shift(s)
    own_spectrum_m = histories.ranges_m - reference.range_m + s * (histories.times_s - reference.centre_s)
    band = histories.band
    stolt = Interval(band.low * range_shifts.min(), band.high * range_shifts.max())
    centroid_hz = band.middle * float(s.mean())

    def over_the_band(values: Floats) -> Floats:
        """Return k times ``values`` [pixel, time], at two wavenumbers that stand for a flat band: [pixel, sample]."""
        wavenumbers = band.middle + band.size * GAUSS_POINTS
        return np.hstack([wavenumber * values for wavenumber in wavenumbers])

    cycles = over_the_band(own_spectrum_m - reference.spectrum_m(s))
    doppler_hz = over_the_band(s)
    peak = FreeShapes(np.ones_like(cycles), over_the_band(range_shifts) - stolt.middle, doppler_hz)

    _, gates_m, _ = peak.amounts(cycles)
    terms = powers(doppler_hz - centroid_hz, RESIDUAL_ORDERS)
    fitted = fit_over_gates(gates_m, terms, peak.residual(cycles), peak, _FREE_COST)
    residual = GateSeries(Interval.around(gates_m), fitted)
    cycles -= residual.evaluate(gates_m, terms)
    peak_cycles, focus_m, later_s = peak.amounts(cycles)

    eta_s = reference.stationary_time_s(s)
    return OmegaKModel(
        stolt=stolt,
        centroid_hz=centroid_hz,
        residual=residual,
        gain=fit_curve(focus_m, np.sqrt(histories.lengths_s / np.ptp(eta_s, axis=1)), 2),
        eta_s=eta_s,
        focus_s=reference.centre_s + later_s,
        focus_m=focus_m,
        cycles=peak_cycles,
        defocus_cycles=peak.residual(cycles),
    )
