"""The two ways in which a bunch of sixteen neighbouring pixels reads a profile, between the samples nearest each.

A bunch reads a short stretch. Processors that permute whole registers load that stretch, and each pixel picks its two
samples from the registers. Elsewhere, and where the stretch is too long, each pixel loads its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bisarcli.kernels.backprojection.adding import QUICK_BUDGET, Adder, LitPulses, Reader
from bisarcli.kernels.backprojection.operands import BATCH, GROUP, LONG, SHORT, Scratch
from bisarcli.kernels.backprojection.placing import ANCHOR, FRACTION, OFFSET, SLOPE, TileRanges
from bisarcli.kernels.compiler.target import PERMUTES
from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.pieces import neighbours
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import FLOAT, FLOATS, INDEX, INTEGER, Value, Values, each

_PHASES, _FRACTIONS, _GATHERED = range(3)  # rows of scratch


@dataclass(frozen=True)
class Bunches:
    """The writer of the loops that add a batch of pulses to every bunch of one tile."""

    code: Code
    ranges: TileRanges
    adder: Adder
    scratch: Scratch
    axes: Values  # the rows of the next two that the batch takes for x, y and z
    offsets_m: Table  # [xyz, pixel]
    middles_m: Table  # [xyz, bunch]

    def add(self) -> None:
        """Add the batch to the tile, by stretches if the processor and the tile allow it, and else by pixels."""
        fitting = PERMUTES and self.ranges.batch.settings.planar & (self.ranges.spread <= LONG)
        self.code.choose(fitting, self._add_by_stretches, self._add_by_pixels)

    @property
    def _usual(self) -> Values:
        """Whether the tile is level and distant, and the budget allows the shorter cosine."""
        settings = self.ranges.batch.settings
        loose = settings.tolerance_m * settings.wavenumber >= QUICK_BUDGET / (2 * np.pi)
        return loose & self.ranges.level & self.ranges.far

    def _without_branches(self, write: Callable[[TileRanges], None]) -> None:
        """Write a loop for a usual tile twice, with and without motion in the pulse, so that it needs no branch."""
        usual = replace(self.ranges, level=True, far=True)
        self.code.choose(
            usual.sliding, lambda: write(replace(usual, sliding=True)), lambda: write(replace(usual, sliding=False))
        )

    def _add_by_stretches(self) -> None:
        """In a tile with fewer bunches than a group, the last is done again, which stores the same sums again."""
        code = self.code
        ranges = self.ranges
        count = self.offsets_m.shape[1] // WIDE
        short = ranges.spread <= SHORT
        usual = short & self._usual
        with code.loop(count, step=GROUP) as first:
            bunches = each(Value.at_most, first + np.arange(GROUP), count - 1)
            pixels = bunches * WIDE
            lit = self.adder.lit(pixels)
            y = self.offsets_m.lanes[self.axes[1], pixels]
            same_y = ~(np.abs(y[1:] - y[0]).sum() > 0).any()
            with code.when(lit.first < lit.stop):
                self._store_stretches(bunches, code.constant(SHORT).where(short, LONG))
                quick = usual & same_y & (lit.whole_first < lit.whole_stop)
                with code.when(quick):
                    self._add_quickly(pixels, lit)
                # The quick loop leaves the pulses on each side of the whole ones. Without it, one pass takes them all.
                with code.loop(code.constant(2).where(quick, 1)) as side:
                    side_first = lit.whole_stop.where(side > 0, lit.first)
                    side_stop = lit.whole_first.where(side < 1, lit.stop)
                    rest = LitPulses(
                        first=side_first.where(quick, lit.first),
                        whole_first=side_first.where(quick, lit.whole_first),
                        whole_stop=side_first.where(quick, lit.whole_stop),
                        stop=side_stop.where(quick, lit.stop),
                    )
                    with code.when(rest.first < rest.stop):
                        self.adder.add(pixels, rest, self._reader(ranges, pixels, same_y, short))

    def _add_quickly(self, pixels: Values, lit: LitPulses) -> None:
        """Add the whole pulses to level, distant bunches."""
        whole = lit._replace(first=lit.whole_first, stop=lit.whole_stop)
        self._without_branches(
            lambda ranges: self.adder.add(pixels, whole, self._reader(ranges, pixels, True, True), quickly=True)
        )

    @property
    def _stretches(self) -> tuple[Table, Table]:
        """The tables [bunch, pulse] of each stretch's first sample, and of the OFFSET from there."""
        return self.scratch.indices.reshaped(GROUP, BATCH), self.scratch.floats.reshaped(GROUP, BATCH)

    def _store_stretches(self, bunches: Values, stretch: Value) -> None:
        starts, offsets = self._stretches
        terms = self.ranges.terms.lanes
        batch = self.ranges.batch
        middles_m = self.middles_m[self.axes[:, None], bunches]
        with self.code.loop(batch.count, step=WIDE) as pulses:
            anchor = terms[ANCHOR, pulses]
            middles = terms[SLOPE, pulses] @ middles_m + terms[FRACTION, pulses]
            firsts = each(Value.clipped, np.floor(middles) + (anchor - (stretch // 2 - 1)), 0, batch.length - stretch)
            starts.lanes[0:GROUP, pulses] = firsts
            offsets.lanes[0:GROUP, pulses] = (anchor - firsts) + terms[OFFSET, pulses]

    def _reader(self, ranges: TileRanges, pixels: Values, same_y: Value | bool, short: Value | bool) -> Reader:
        starts, offsets = self._stretches
        pixels_m = self.offsets_m.lanes[self.axes[:, None], pixels]

        def read(pulse: Value) -> tuple[Values, Values]:
            phases, places = ranges.of_pixels(pulse, pixels_m, same_y, offsets[0:GROUP, pulse])
            profile = self.scratch.fine.part(pulse).lanes
            below = each(Value.to, places, INDEX)
            at = each(Value.to, starts[0:GROUP, pulse], INTEGER) + np.array([[0], [profile.shape[0] // 2]])
            indices = np.array([below, below + 1])[:, None]

            def among(skipped: int) -> Values:
                return each(_looked_up, profile[at + skipped], profile[at + skipped + WIDE], indices)

            def among_more() -> Values:
                return each(lambda low, high, i: low.where((i & SHORT) < 1, high), nearer, among(SHORT), indices)

            nearer = among(0)
            first, second = self.code.choose(short, lambda: nearer, among_more)
            return first + (second - first) * (places - each(Value.to, below, FLOAT)), phases

        return read

    def _add_by_pixels(self) -> None:
        """Every place is found before any is read, so that no load has to wait for its address."""
        code = self.code
        with code.loop(self.offsets_m.shape[1], step=WIDE) as first:
            pixels = np.array([first])
            lit = self.adder.lit(pixels)

            def add_quickly() -> None:
                self._without_branches(lambda ranges: self._store_places(ranges, pixels, lit))
                self.adder.add(pixels, lit, self._read_by_pixels, quickly=True)

            def add() -> None:
                self._store_places(self.ranges, pixels, lit)
                self.adder.add(pixels, lit, self._read_by_pixels)

            whole = (lit.whole_first <= lit.first) & (lit.whole_stop >= lit.stop)
            # A processor that permutes seldom comes here, and is spared the time to compile the quick loops.
            code.choose(not PERMUTES and self._usual & whole, add_quickly, add)

    def _store_places(self, ranges: TileRanges, pixels: Values, lit: LitPulses) -> None:
        floats = self.scratch.floats.lanes
        pixels_m = self.offsets_m.lanes[self.axes[:, None], pixels]
        with self.code.loop(lit.stop, lit.first) as pulse:
            (phase,), (place,) = ranges.of_pixels(pulse, pixels_m, False, ranges.terms[OFFSET, pulse])
            anchor = ranges.terms[ANCHOR, pulse]
            place = place.clipped(-anchor, ranges.batch.length - 2 - anchor)
            below = np.floor(place)
            at = pulse * WIDE
            floats[_PHASES, at] = phase
            floats[_FRACTIONS, at] = place - below
            self.scratch.indices.lanes[0, at] = below + anchor

    def _read_by_pixels(self, pulse: Value) -> tuple[Values, Values]:
        floats = self.scratch.floats.lanes
        profile = self.scratch.fine.part(pulse)
        at = pulse * WIDE
        indices = self.scratch.indices.part(0)
        pair = self.code.choose(
            PERMUTES and self.ranges.batch.settings.planar,
            lambda: self._planar_neighbours(profile, indices, at),
            lambda: neighbours(self.code, profile, indices[at + np.arange(WIDE)]),
        )
        first, second = pair[..., None]
        return first + (second - first) * floats[_FRACTIONS, at], np.array([floats[_PHASES, at]])

    def _planar_neighbours(self, profile: Table, indices: Table, at: Value) -> Values:
        """This is slow, and is only for the odd tile that spreads much further than its block's middle."""
        gathered = self.scratch.floats.part(_GATHERED)
        rows = WIDE * np.arange(4).reshape(2, 2)
        with self.code.loop(WIDE) as lane:
            parts = np.array([0, profile.shape[0] // 2]) + np.array([[0], [1]])
            gathered[lane + rows] = profile[indices[at + lane].to(INTEGER) + parts]
        return gathered.lanes[rows]


def _looked_up(low: Value, high: Value, indices: Value) -> Value:
    """Return those of the 32 values in two registers that the lowest five bits of the indices pick."""
    return low.called("x86.avx512.vpermi2var.ps.512", FLOATS, indices.ir, high.ir)
