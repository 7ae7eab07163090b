"""One block's design: what Stolt leaves, where its pixels come out, and how wrong they will be."""

import math
from dataclasses import dataclass

import numpy as np

from bisarcli.dsp.windows import Window
from bisarcli.focus.omegak.perturbation import Perturbation
from bisarcli.focus.omegak.reference import SHIFT_DEGREE, Reference, fit_spectrum
from bisarcli.focus.regions.ends import Ends
from bisarcli.focus.regions.gate_series import GATE_TERMS, GateFit, at_gate
from bisarcli.focus.regions.histories import PHASE_WEIGHT, PIXELS, Histories, Pixels, placing_energy
from bisarcli.geometry.resolution import GAUSS_POINTS
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.least_squares import Curve, Shapes, dot
from bisarcli.kernels.language.records import Bounds, Extremes, Interval, Numbers, Record
from bisarcli.kernels.language.series import polynomial, powers
from bisarcli.kernels.language.simd import WIDE
from bisarcli.kernels.language.values import DOUBLE, DOUBLES, Value, Values
from bisarcli.kernels.language.written import Table, written
from bisarcli.runtime.arrays import Floats

RESIDUAL = 2, 4  # its lowest and highest power


class Fit(Record):
    rates_mps = Bounds()  # the s that ``shift`` is a series over
    shift = Numbers(SHIFT_DEGREE + 1)  # the reference's Y(s)
    stolt = Bounds()  # the Stolt variable, in cycles a metre
    centroid_hz = Numbers()
    gates = Bounds()  # that the next two are series over
    residual = Numbers(RESIDUAL[1] - RESIDUAL[0] + 1, GATE_TERMS)  # cycles, in the Doppler frequency less the centroid
    gains = Numbers(3)  # that undo the change of FM rate with range
    # The pixels at NODES:
    eta = Numbers(PIXELS, WIDE)  # [pixel, time]: when the reference has its Doppler frequency
    focus_s = Numbers(PIXELS)  # where it comes out
    focus_m = Numbers(PIXELS)  # from the reference's range
    gates_m = Bounds()  # of all the focus_m
    cycles = Numbers(PIXELS)  # and its phase there
    energy = Numbers(PIXELS)  # the share that is blurred


@dataclass(frozen=True)
class Design:
    histories: Histories
    reference: Reference
    fit: Fit
    cycles: Floats  # the phase that takes each pixel from where it comes out to the image
    ends: Ends | None  # if the filter fades out
    errors: Floats
    placing_error: float


def design_block(window: Window, histories: Histories, budget: float) -> Design:
    perturbation = Perturbation.levelling(histories, budget)
    histories = perturbation.applied(histories)
    reference = Reference.in_the_middle(histories, perturbation)
    _fit_block(histories.pixels, reference, fit := Fit.blank())
    cycles = fit.cycles + reference.range_m / histories.wavelength_m - histories.cycles

    # A large Doppler centroid makes the phase follow the time, so their errors cancel.
    later_s = fit.focus_s - reference.centre_s
    placing = placing_energy(histories, later_s, fit.focus_m, cycles + fit.centroid_hz * later_s)
    energy = fit.energy + placing
    faded = None
    if histories.stripmap:
        ends = Ends.of(histories, fit.eta)
        if (energy + (misplaced := ends.energy(window))).max() > budget**2:
            faded = ends.faded(budget)
            misplaced = faded.energy(window)
        energy += misplaced
    return Design(histories, reference, fit, cycles, faded, np.sqrt(energy), math.sqrt(placing.max()))


@written
def _fit_block(code: Code, pixels: Pixels, reference: Reference, fit: Fit) -> None:
    """After bulk focusing a pixel's phase should be a constant, a Stolt variable times g, and a Doppler times u.

    A pixel's times lie in the lanes, and it has a register for each of two frequencies that stand for a flat band.
    """
    band = Interval(*pixels.wavenumbers)
    wavenumbers = GAUSS_POINTS * band.size + band.middle
    ones = np.full(2, code.constant(1, DOUBLES))
    beyond_m, shifts = _less_the_reference(code, pixels, reference, fit)

    def parts(pixel: Value) -> tuple[Values, Values, Shapes]:
        """Its phase, its Doppler frequencies less the centroid, and those three shapes."""
        doppler_hz = wavenumbers * -pixels.rates_mps.lanes[pixel]
        stolt = wavenumbers * shifts.lanes[pixel]
        shapes = Shapes([ones, stolt - fit.stolt.middle, doppler_hz])
        return wavenumbers * beyond_m.lanes[pixel], doppler_hz - fit.centroid_hz, shapes

    gates = Extremes(code)
    with code.loop(PIXELS) as pixel:
        cycles, _, own = parts(pixel)
        fit.focus_m[pixel] = own.amounts(cycles)[1]
        gates.include(fit.focus_m[pixel])
    fit.gates = gates.interval
    lowest = RESIDUAL[0]

    residual = GateFit(code, fit.gates, fit.residual.shape[0], kept=[1e-3] * 3)
    with code.loop(PIXELS) as pixel:
        cycles, offsets_hz, own = parts(pixel)
        residual.add(fit.focus_m[pixel], powers(offsets_hz, RESIDUAL[1])[lowest:], own.left(cycles), own)
    fit.residual = residual.solved()

    gates = Extremes(code)
    with code.loop(PIXELS) as pixel:
        cycles, offsets_hz, own = parts(pixel)
        cycles -= offsets_hz**lowest * polynomial(offsets_hz, at_gate(fit.residual, fit.gates, fit.focus_m[pixel]))
        fit.cycles[pixel], fit.focus_m[pixel], later_s = own.amounts(cycles)
        fit.focus_s[pixel] = reference.centre_s + later_s
        left = own.left(cycles)
        fit.energy[pixel] = (PHASE_WEIGHT * 2 * np.pi) ** 2 * dot(left, left) / (len(left) * WIDE)
        gates.include(fit.focus_m[pixel])
    fit.gates_m = gates.interval

    def gain(pixel: Value) -> tuple[Value, Value]:
        eta = fit.eta.lanes[pixel]
        return fit.focus_m[pixel], (pixels.lengths_s[pixel] / (eta.greatest() - eta.least())).sqrt()

    fit.gains = Curve.fitted(code, fit.gates, 2, PIXELS, gain).coefficients


def _less_the_reference(code: Code, pixels: Pixels, reference: Reference, fit: Fit) -> tuple[Table, Table]:
    """[pixel, time]: each pixel's G(s) less the reference's, and Y(s)."""
    spectrum, beyond_m, shifts = fit_spectrum(code, reference), *(Table.zeros(code, PIXELS, WIDE) for _ in range(2))
    fit.rates_mps, fit.shift = spectrum.shift
    extremes = Extremes(code)
    total_mps = code.variable(code.constant(0, DOUBLE))
    with code.loop(PIXELS) as pixel:
        s = -pixels.rates_mps.lanes[pixel]
        eta = pixels.times_s.lanes[pixel] - reference.centre_s
        beyond_m.lanes[pixel] = pixels.ranges_m.lanes[pixel] - reference.range_m + s * eta - spectrum.transform.at(s)
        shifts.lanes[pixel] = spectrum.shift.at(s)
        fit.eta.lanes[pixel] = spectrum.times.at(s)
        extremes.include(shifts.lanes[pixel])
        total_mps.add(s.mean())
    fit.stolt = np.multiply(pixels.wavenumbers, extremes.interval)
    fit.centroid_hz = Interval(*pixels.wavenumbers).middle * total_mps.get() / PIXELS
    return beyond_m, shifts
