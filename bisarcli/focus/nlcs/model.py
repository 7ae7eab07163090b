"""The model that NLCS makes of one region's range histories, fitted to the exact ones.

With η the time from the region's middle and g a pixel's gate:

    R(η) = bulk(η) + g + curvature(range rate; g)                 where the echo lies
    R(η) = bulk(η) + a + perturbation(η; g) + chirp(η − u; g)    what its phase is

The first line is what residual RCMC undoes. In the second, once the bulk and the perturbation are removed,
every pixel of a gate is the same chirp at its own time u, so one filter compresses them all.
"""

import numpy as np

from bisarcli.focus.regions.gate_series import GATE_TERMS, GateFit, at_gate
from bisarcli.focus.regions.histories import MIDDLE_GATE, PIXELS, Pixels
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.least_squares import Curve, Shapes
from bisarcli.kernels.language.records import Bounds, Extremes, Numbers, Record
from bisarcli.kernels.language.series import derivative, polynomial, powers, shifted
from bisarcli.kernels.language.simd import WIDE
from bisarcli.kernels.language.values import DOUBLE, DOUBLES, Value, Values

DEGREE = 6
PERTURBATION = slice(2, 6)  # the powers that it has


class Model(Record):
    """The methods, and `fit_model`, write a kernel's code. There a pixel's times lie in the lanes."""

    middle_s = Numbers()
    bulk = Numbers(DEGREE + 1)  # a power series in η, removed as a true delay
    gates = Bounds()  # that the gate series are fitted over
    curvature = Numbers(DEGREE + 1, GATE_TERMS)  # in minus the range rate: the wavelength times the Doppler frequency
    perturbation = Numbers(DEGREE + 1, GATE_TERMS)
    chirp = Numbers(DEGREE + 1, GATE_TERMS)  # in the time from the middle of the filter's aperture
    lengths_s = Numbers(3)  # of the filters, in the gate's place. An antenna's exposures lengthen with range
    # The pixels at NODES, less the bulk:
    times_s = Numbers(PIXELS, WIDE)
    ranges_m = Numbers(PIXELS, WIDE)
    rates_mps = Numbers(PIXELS, WIDE)
    gates_m = Numbers(PIXELS)

    def history(self, pixel: Value) -> tuple[Values, Values, Values]:
        return self.times_s.lanes[pixel], self.ranges_m.lanes[pixel], self.rates_mps.lanes[pixel]

    def perturbation_m(self, gate_m: Values, times_s: Values) -> Values:
        return polynomial(times_s, at_gate(self.perturbation, self.gates, gate_m))

    def filter(self, gate_m: Values) -> tuple[list[Values], Values]:
        """A gate's chirp about its zero Doppler, and how long after that its aperture's middle comes.

        Compressing to zero Doppler keeps the image's spectrum square to the axes.
        """
        chirp = at_gate(self.chirp, self.gates, gate_m)
        lead_s = chirp[1] / (2 * chirp[2])
        return [0.0, *shifted(chirp, -lead_s)[1:]], lead_s

    def filter_length_s(self, gate_m: Values) -> Values:
        return Curve(self.gates, self.lengths_s.whole).at(gate_m)


def fit_model(code: Code, pixels: Pixels, model: Model) -> None:
    """Into a blank model."""
    model.middle_s = pixels.centres_s[0:PIXELS].mean()
    model.bulk[1:3] = _local_walk(pixels)
    with code.loop(2):
        # The middle gate's perturbation is better made a true delay, which equalises the migration as well.
        model.bulk = bulk = model.bulk.whole + model.perturbation.whole[:, 0]
        with code.loop(PIXELS) as pixel:
            model.times_s.lanes[pixel] = times_s = pixels.times_s.lanes[pixel] - model.middle_s
            model.ranges_m.lanes[pixel] = pixels.ranges_m.lanes[pixel] - polynomial(times_s, bulk)
            model.rates_mps.lanes[pixel] = pixels.rates_mps.lanes[pixel] - polynomial(times_s, derivative(bulk))
        _fit_curvature(code, model)
        _fit_phase(code, pixels, model)
    lengths = Curve.fitted(code, model.gates, 2, PIXELS, lambda pixel: (model.gates_m[pixel], pixels.lengths_s[pixel]))
    model.lengths_s = lengths.coefficients


def _local_walk(pixels: Pixels) -> Values:
    """The terms in η and η² of the range whose removal holds the Doppler centroid at zero along the middle gate."""
    gate = np.arange(PIXELS)[MIDDLE_GATE]
    rates_mps = np.array([rates.mean() for rates in pixels.rates_mps.lanes[gate]])
    centres_s = pixels.centres_s[gate]
    offsets_s = centres_s - centres_s.mean()
    drift_mps2 = (offsets_s * rates_mps).sum() / (offsets_s * offsets_s).sum()
    return np.array([rates_mps.mean(), (drift_mps2 / 2).where(pixels.stripmap, 0)])


def _fm_slope(times_s: Value, rates_mps: Value) -> Values:
    """Of a straight line through a pixel's rates."""
    offsets_s = times_s - times_s.mean()
    return (offsets_s * rates_mps).total() / (offsets_s * offsets_s).total()


def _fit_curvature(code: Code, model: Model) -> None:
    """R_curv of eq. 21, and each pixel's gate: its range at zero Doppler."""
    gates = Extremes(code)
    with code.loop(PIXELS) as pixel:
        times_s, ranges_m, rates_mps = model.history(pixel)
        model.gates_m[pixel] = (ranges_m - rates_mps**2 / (2 * _fm_slope(times_s, rates_mps))).mean()
        gates.include(model.gates_m[pixel])
    model.gates = gates.interval
    fit = GateFit(code, model.gates, DEGREE - 1, kept=[0.02])
    with code.loop(PIXELS) as pixel:
        (_, ranges_m, rates_mps) = model.history(pixel)
        gate_m = model.gates_m[pixel]
        fit.add(gate_m, powers(-rates_mps, DEGREE)[2:], ranges_m - gate_m, Shapes([code.constant(1, DOUBLES)]))
    model.curvature[np.arange(2, DEGREE + 1)[:, None], 0:GATE_TERMS] = fit.solved()
    with code.loop(PIXELS) as pixel, code.loop(3):
        _, ranges_m, rates_mps = model.history(pixel)
        curvature = at_gate(model.curvature, model.gates, model.gates_m[pixel])
        model.gates_m[pixel] = (ranges_m - polynomial(-rates_mps, curvature)).mean()


def _fit_phase(code: Code, pixels: Pixels, model: Model) -> None:
    """The chirp, and the perturbation that equalises the FM rates along each gate.

    A pixel's own constant is free. Its own shift in time is nearly so, but in stripmap mode moves it off the filter's
    aperture, which stops where each pixel's exposure does. In spotlight mode the chirp is about zero Doppler.
    """
    slopes = code.variable(code.constant(0, DOUBLE))
    with code.loop(PIXELS) as pixel:
        slopes.add(abs(_fm_slope(model.times_s.lanes[pixel], model.rates_mps.lanes[pixel])))
    cells = slopes.get() / PIXELS * pixels.length_s**2 / pixels.wavelength_m
    shift_cost = (0.15 / cells.sqrt()).where(pixels.stripmap, 1e-3)

    fit = GateFit(code, model.gates, DEGREE + PERTURBATION.stop - PERTURBATION.start, kept=[0.0, shift_cost])
    with code.loop(PIXELS) as pixel:
        (times_s, ranges_m, rates_mps) = model.history(pixel)
        gate_m = model.gates_m[pixel]
        beyond_zero_s = (-rates_mps.mean() / _fm_slope(times_s, rates_mps)).where(~pixels.stripmap, 0)
        _, linear, *higher = powers(times_s - (times_s.mean() + beyond_zero_s), DEGREE)
        terms = [linear.where(pixels.stripmap, 0), *higher, *powers(times_s, DEGREE)[PERTURBATION]]
        fit.add(gate_m, terms, ranges_m - gate_m, Shapes([code.constant(1, DOUBLES), rates_mps]))
    fitted = fit.solved()
    orders = np.arange(DEGREE + 1)[:, None]
    model.chirp[orders[1:], 0:GATE_TERMS] = fitted[:DEGREE]
    model.perturbation[orders[PERTURBATION], 0:GATE_TERMS] = fitted[DEGREE:]
