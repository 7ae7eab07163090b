"""Adding a batch of pulses to a few bunches of pixels, whose sums stay in the processor's registers meanwhile."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bisarcli.kernels.backprojection.operands import (
    FIRST,
    IMAGINARY,
    NUMBER,
    PHASE_OF_EXPOSURE,
    REAL,
    SHARE,
    SHARES_BEFORE,
    SHORTNESS,
    STOP,
    TIME,
    WEIGHT,
)
from bisarcli.kernels.backprojection.placing import Batch
from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.pieces import COSINE_OF_HALVES, half_cycle_phasor
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import FLOATS, Value, Values, each

_SHORT_COSINE = (0.9995794, -4.8991821, 3.6244358)  # by least squares, to −69 dB
QUICK_BUDGET = 8e-4

# For a pulse: the pixels' echoes [(real, imaginary), bunch], and their phases in half cycles.
Reader = Callable[[Value], tuple[Values, Values]]


class LitPulses(NamedTuple):
    """The pulses of a batch, from ``first`` to ``stop``, that light any of some pixels.

    Those from ``whole_first`` to ``whole_stop`` give every one of the pixels the same weight.
    """

    first: Value
    whole_first: Value
    whole_stop: Value
    stop: Value


@dataclass(frozen=True)
class Adder:
    """The writer of the sums over a batch of pulses, for one tile and one run of the pulses that light it.

    Its methods take ``pixels`` [bunch], the first pixel of each of a few bunches.
    """

    code: Code
    batch: Batch
    sums: Table  # [layer, pixel]
    exposures: Table
    window: Table
    evenly: Value  # whether the whole batch gives all of the tile the same weight

    def lit(self, pixels: Values) -> LitPulses:
        """Return which pulses of the batch light these bunches."""
        everything = np.repeat([self.code.constant(0), self.batch.count], 2)
        return LitPulses(*self.code.choose(self.evenly, lambda: everything, lambda: self._lit(pixels)))

    def _lit(self, pixels: Values) -> Values:
        firsts, stops = (self.exposures.lanes[layer, pixels] for layer in (FIRST, STOP))
        bounds = np.array([-_greatest(-firsts), _greatest(firsts), -_greatest(-stops), _greatest(stops)])
        before = self.code.variable(np.full(4, self.code.constant(0)))
        with self.code.loop(self.batch.count, step=WIDE) as pulses:
            numbers = self.batch.table.lanes[NUMBER, pulses]
            before.add(each(lambda bound: (numbers < bound).count(), bounds))
        first, whole_first, whole_stop, stop = each(Value.at_most, before.get(), self.batch.count)
        whole_stop = whole_stop.at_least(whole_first).where(self.window.shape[0] < 1, whole_first)
        return np.array([first, whole_first, whole_stop, stop])

    def add(self, pixels: Values, lit: LitPulses, read: Reader, quickly: bool = False) -> None:
        """Add to the bunches' sums the echoes that ``read`` gives for the ``lit`` pulses, with their phases restored.

        ``quickly`` takes a shorter cosine and no weights. It is only for whole pulses, and a budget of at least
        QUICK_BUDGET.
        """
        code = self.code
        sums = self.sums.lanes
        table = self.batch.table
        totals = code.variable(np.full((2, len(pixels)), code.constant(0, FLOATS)))
        with code.loop(lit.stop, lit.first) as pulse:
            echo, halves = read(pulse)
            phasor = half_cycle_phasor(halves, _SHORT_COSINE if quickly else COSINE_OF_HALVES)
            real, imaginary = totals.get()
            whole = quickly or (pulse >= lit.whole_first) & (pulse < lit.whole_stop)
            cosine, sine = code.choose(whole, lambda: phasor, lambda: phasor * self._weights(pixels, pulse))
            real = real + echo[0] * cosine
            imaginary = imaginary + echo[0] * sine
            totals.set(np.array([real - echo[1] * sine, imaginary + echo[1] * cosine]))
        common = table[SHARES_BEFORE, lit.whole_stop] - table[SHARES_BEFORE, lit.whole_first]
        real, imaginary = totals.get()
        sums[REAL, pixels] += real
        sums[IMAGINARY, pixels] += imaginary
        sums[WEIGHT, pixels] += common

    def _weights(self, pixels: Values, pulse: Value) -> Values:
        """Return each pixel's weight for a pulse, which is zero outside its exposure, and add it to its total."""
        exposures = self.exposures.lanes
        table = self.batch.table
        lit = each(_is_between, exposures[FIRST, pixels], table[NUMBER, pulse], exposures[STOP, pixels])
        weights = self.code.choose(self.window.shape[0] > 0, lambda: lit * self._windowed(pixels, pulse), lambda: lit)
        self.sums.lanes[WEIGHT, pixels] += weights * table[SHARE, pulse]
        return weights

    def _windowed(self, pixels: Values, pulse: Value) -> Values:
        """Return the azimuth window at a pulse's place in each pixel's exposure, by Clenshaw's recurrence."""
        code = self.code
        exposures = self.exposures.lanes
        count = self.window.shape[0]
        place = (self.batch.table[TIME, pulse] - exposures[PHASE_OF_EXPOSURE, pixels]) * exposures[SHORTNESS, pixels]
        twice = each(Value.at_most, place * place * 16 - 2, 2)
        latest = code.variable(np.full((2, len(pixels)), code.constant(0, FLOATS)))
        with code.loop(count) as n:
            last, earlier = latest.get()
            latest.set(np.array([twice * last + (self.window[count - 1 - n] - earlier), last]))
        last, earlier = latest.get()
        return last - twice * 0.5 * earlier


def _is_between(first: Value, number: Value, stop: Value) -> Value:
    return first.like(1).where((first <= number) & (stop > number), 0)


def _greatest(bunches: Values) -> Values:
    return functools.reduce(Value.at_least, bunches).greatest()
