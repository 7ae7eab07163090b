"""One region's design: its model, where its pixels come out, and how wrong they will be."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bisarcli.focus.nlcs.model import Model, fit_model
from bisarcli.focus.nlcs.settings import Settings
from bisarcli.focus.regions.gate_series import at_gate
from bisarcli.focus.regions.histories import (
    EDGE_WEIGHT,
    NODES,
    PHASE_WEIGHT,
    PIXELS,
    Histories,
    Pixels,
    edge_energy,
    placing_energy,
)
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.records import Bounds, Extremes, Numbers, Record
from bisarcli.kernels.language.series import derivative, polynomial
from bisarcli.kernels.language.simd import WIDE
from bisarcli.kernels.language.values import DOUBLE, Value, Values
from bisarcli.kernels.language.written import written
from bisarcli.runtime.arrays import Floats

_MOST_SUB_BANDS = 16
_NODE_SHARES = np.sin(np.linspace(0, np.pi, NODES[0])) + 0.1  # of a gate, that each node stands for
_MEAN_ALONG_GATES = np.kron(np.tile(_NODE_SHARES / _NODE_SHARES.sum(), (NODES[0], 1)), np.eye(NODES[1]))


class Outcome(Record):
    """What the model makes of the pixels at NODES."""

    src_phase_rad = Numbers()  # eq. 30: the coupling's phase at the corners of the spectrum
    src = Numbers()  # one if that is undone
    sub_bands = Numbers()
    focus_s = Numbers(PIXELS)  # where each pixel comes out
    focus_m = Numbers(PIXELS)
    phase_m = Numbers(PIXELS)  # and the range that its phase then has
    gates_m = Bounds()  # of all the focus_m
    ranges_m = Bounds()  # that the echoes and their gates pass through
    chirp_rates_mps = Numbers(PIXELS, WIDE)  # [pixel, time]: its range rate once perturbed
    # The change from gate to gate of the range that is taken out of a pixel's phase:
    gate_slopes = Numbers(PIXELS)  # the mean of its two ends
    slope_span = Numbers()  # the most that one sub-band's spectrum must allow for
    end_shifts_s = Numbers(PIXELS)  # how much later its gate's filter lies than its exposure
    energy = Numbers(PIXELS)  # the share that is wrong, but for the placing and for the next
    end_energy = Numbers(PIXELS)  # and what those shifts make wrong


@dataclass(frozen=True)
class Design:
    histories: Histories
    settings: Settings
    model: Model
    outcome: Outcome
    cycles: Floats  # the phase that takes each pixel from where it comes out to the image
    errors: Floats
    placing_error: float

    @property
    def src(self) -> bool:
        return bool(self.outcome.src)

    @property
    def sub_bands(self) -> int:
        return int(self.outcome.sub_bands)


class _Choices(NamedTuple):
    rcmc: Any  # one or zero
    src_from_rad: Any
    smear_energy: Any  # beyond which the band is split


def design_region(settings: Settings, histories: Histories, budget: float) -> Design:
    model = Model.blank()
    outcome = Outcome.blank()
    src_from_rad = {"on": -math.inf, "auto": 2.0 * budget, "off": math.inf}[settings.src]
    smear_energy = budget**2 / 2 if histories.stripmap and not settings.ablated else math.inf
    _design(histories.pixels, _Choices(float(settings.rcmc), src_from_rad, smear_energy), model, outcome)

    cycles = outcome.phase_m / histories.wavelength_m - histories.cycles
    placing = placing_energy(histories, outcome.focus_s, outcome.focus_m, cycles)
    # The ends' error in the image is the mean along each gate. Under a squinted antenna the exposures lengthen along a
    # gate too, so there they count in full.
    ends = _MEAN_ALONG_GATES @ outcome.end_energy * (1 if histories.lengths_differ else EDGE_WEIGHT**2)
    errors = np.sqrt(outcome.energy + placing + ends)
    return Design(histories, settings, model, outcome, cycles, errors, math.sqrt(placing.max()))


@written
def _design(code: Code, pixels: Pixels, choices: _Choices, model: Model, outcome: Outcome) -> None:
    fit_model(code, pixels, model)
    outcome.src_phase_rad = _src_phase_rad(code, pixels, model)
    outcome.src = code.constant(1, DOUBLE).where(outcome.src_phase_rad > choices.src_from_rad, 0)
    outcome.sub_bands = bands = _sub_bands(code, pixels, model, choices.smear_energy)
    gates = Extremes(code)
    ranges = Extremes(code)
    slope_spans = Extremes(code)
    with code.loop(PIXELS) as pixel:
        gate_m = model.gates_m[pixel]
        times_s = model.times_s.lanes[pixel]
        chirp, lead_s = model.filter(gate_m)
        focus_s, left_m = _compress(code, model, pixel, chirp, lead_s)
        lags_s = times_s - focus_s
        phase_m = left_m.mean()
        # Sub-bands add up where their phases agree, and each one alone peaks where its envelope does.
        focus_m = gate_m + (phase_m - gate_m) * (1 - 1 / bands**2)
        slopes = _gate_slopes(model, gate_m, times_s, lags_s)
        outcome.focus_s[pixel] = model.middle_s + focus_s
        outcome.focus_m[pixel] = focus_m
        outcome.phase_m[pixel] = phase_m
        outcome.chirp_rates_mps.lanes[pixel] = polynomial(lags_s, derivative(chirp))
        outcome.gate_slopes[pixel] = _at_the_ends(slopes).mean()
        outcome.end_shifts_s[pixel] = shift_s = lead_s - lags_s.mean()
        gates.include(focus_m)
        ranges.include([(own_m := pixels.ranges_m.lanes[pixel]), gate_m + own_m - model.ranges_m.lanes[pixel]])
        slope_spans.include((slopes.greatest() - slopes.least()).where(bands < 2, 2 * abs(slopes).greatest()))

        energy = (PHASE_WEIGHT * 2 * np.pi / pixels.wavelength_m) ** 2 * ((left_m - phase_m) ** 2).mean()
        energy += _range_energy(pixels, model, outcome, pixel, choices.rcmc)
        outcome.energy[pixel] = energy + _smear_energy(pixels, model, pixel, chirp, bands).where(pixels.stripmap, 0)
        excesses_s = np.array([-0.5, 0.5]) * (model.filter_length_s(gate_m) - pixels.lengths_s[pixel])
        outcome.end_energy[pixel] = _ends_energy(pixels, chirp, excesses_s - shift_s).where(pixels.stripmap, 0)
    outcome.gates_m = gates.interval
    outcome.ranges_m = ranges.interval
    outcome.slope_span = slope_spans.interval.high


def _compress(code: Code, model: Model, pixel: Value, chirp: list[Value], lead_s: Value) -> tuple[Values, Values]:
    """When a pixel peaks (eq. 28), by Newton's method, and what the filter leaves of its history."""
    times_s, ranges_m, _ = model.history(pixel)
    ranges_m -= model.perturbation_m(model.gates_m[pixel], times_s)
    focus_s = code.variable(times_s.mean() - lead_s)
    offsets_s = times_s - times_s.mean()
    with code.loop(6):
        lags_s = times_s - focus_s.get()
        left_m = ranges_m - polynomial(lags_s, chirp)
        rates_mps = polynomial(lags_s, derivative(chirp))
        focus_s.add(-((left_m - left_m.mean()) * offsets_s).total() / (rates_mps * offsets_s).total())
    return focus_s.get(), ranges_m - polynomial(times_s - focus_s.get(), chirp)


def _gate_slopes(model: Model, gate_m: Value, times_s: Value, lags_s: Value) -> Values:
    step_m = 5e-4 * model.gates.size
    before, after = (
        model.perturbation_m(beside_m, times_s) + polynomial(lags_s, model.filter(beside_m)[0])
        for beside_m in (gate_m - step_m, gate_m + step_m)
    )
    return (after - before) / (2 * step_m)


def _at_the_ends(values: Value) -> Values:
    return np.array([values.lane(0), values.lane(WIDE - 1)])


def _band(pixels: Pixels) -> Values:
    """In cycles a metre."""
    return pixels.wavenumbers[1] - pixels.wavenumbers[0]


def _coupling_m(curvature: Values, rates_mps: Value) -> Values:
    """The SRC phase of eq. 29 to second order, in cycles, is this times λ(f_τ / c)² / 2."""
    return -rates_mps * polynomial(-rates_mps, derivative(curvature))


def _src_phase_rad(code: Code, pixels: Pixels, model: Model) -> Values:
    couplings_m = Extremes(code)
    with code.loop(PIXELS) as pixel:
        couplings_m.include(abs(_coupling_m(model.curvature.whole[:, 0], model.rates_mps.lanes[pixel])))
    return np.pi * pixels.wavelength_m * (_band(pixels) / 2) ** 2 * couplings_m.interval.high


def _range_energy(pixels: Pixels, model: Model, outcome: Outcome, pixel: Value, rcmc: Value) -> Values:
    """What residual RCMC and SRC leave."""
    (_, ranges_m, rates_mps) = model.history(pixel)
    band = _band(pixels) / outcome.sub_bands
    own = np.array(at_gate(model.curvature, model.gates, model.gates_m[pixel]))
    left_m = ranges_m - outcome.focus_m[pixel] - rcmc * polynomial(-rates_mps, own)
    coupling_m = _coupling_m(own - model.curvature.whole[:, 0] * outcome.src, rates_mps)
    migration = (2 * np.pi * band) ** 2 / 12 * (left_m**2).mean()
    return migration + (np.pi * pixels.wavelength_m * band**2) ** 2 / 80 * (coupling_m**2).mean()


def _ends_energy(pixels: Pixels, chirp: list[Value], shifts_s: Values) -> Values:
    cells = abs(2 * chirp[2]) * pixels.length_s**2 / pixels.wavelength_m  # along a gate, in one exposure
    return edge_energy(shifts_s, pixels.length_s, cells).sum()


def _smear_energy(pixels: Pixels, model: Model, pixel: Value, chirp: list[Value], sub_bands: Value) -> Values:
    """An aperture's ends lie at Doppler frequencies that scale with the radio frequency; a gate's filter is fixed."""
    spread = _band(pixels) * pixels.wavelength_m / math.sqrt(12) / sub_bands
    shifts_s = _at_the_ends(model.rates_mps.lanes[pixel]) * (spread / (2 * chirp[2]))
    return EDGE_WEIGHT**2 * _ends_energy(pixels, chirp, shifts_s)


def _sub_bands(code: Code, pixels: Pixels, model: Model, allowed: Value) -> Values:
    """Enough of them, each with its own filter, that most pixels' smear is within the allowed energy."""
    count = code.variable(code.constant(0, DOUBLE))
    smeared = code.variable(code.constant(PIXELS))
    with code.repeat(lambda: (smeared.get() > PIXELS // 2) & (count.get() < _MOST_SUB_BANDS)):
        count.add(1)
        smeared.set(code.constant(0))
        with code.loop(PIXELS) as pixel:
            chirp = model.filter(model.gates_m[pixel])[0]
            with code.when(_smear_energy(pixels, model, pixel, chirp, count.get()) >= allowed):
                smeared.add(1)
    return count.get()
