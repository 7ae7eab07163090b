"""A chain of steps on many lines of samples, such as FFT, phase, inverse FFT, run as one pass over memory.

The methods only record each step. `Chain.write` then takes sixteen lines at a time through all of them, in the cache
and without the GIL. A line may be a row or, through ``array.T``, a column, so turning an array costs no pass of its
own.

A *field* is a number for each line and sample, given as ``line_terms @ sample_terms.T`` and summed in float64. Either
may be an array or `Polynomials`. A field with fewer samples than the lines have applies to their first ones.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from bisarcli.dsp.ramps import Polynomials, Ramp, Terms
from bisarcli.kernels.chains import bundle_steps as steps
from bisarcli.kernels.chains import table_steps
from bisarcli.kernels.chains.butterflies import schedule, transform
from bisarcli.kernels.chains.program import Memory, Program, Step
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.emitted import SAMPLE
from bisarcli.runtime import buffers
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers

Runs = Sequence[tuple[slice, slice]]


class Chain:
    """Steps that wait to be taken on some lines of complex64 samples.

    Start one with `read` or `ones`. Each step changes the chain and returns it, and `write` or `turned` runs it.
    """

    def __init__(self, lines: int, length: int) -> None:
        """Start an empty chain of so many lines and samples. Callers use `read` or `ones`."""
        self._lines = lines
        self._length = length
        self._program = Program(lines)
        self._bundle = self._program.scratch(length * SAMPLE)
        self._spare = self._program.scratch(0)
        self._order = _counting(length)  # where each sample lies in the bundle
        self._in_order = True
        self._scrambled = False  # in the FFT's own order; neither this nor in order, once samples are picked

    @classmethod
    def read(
        cls, source: Complexes, length: int | None = None, *, lines: Ramp | None = None, runs: Runs | None = None
    ) -> Self:
        """Start a chain from the rows of ``source`` [line, sample], padded with zeros to ``length``.

        ``lines`` picks some rows, counted round their number. Each of the ``runs`` is a slice of the new line and the
        slice of the source's samples that goes there; without them each row goes to the start of its line.
        """
        source = np.asarray(source, np.complex64)
        rows, width = source.shape
        step = source.strides[1]
        length = length or width
        chain = cls(rows if lines is None else lines.length, length)
        chosen_rows = chain._selected(lines, _counting(rows), rows) if lines else None
        addresses = chain._addresses(source, chosen_rows)
        if runs is None:
            runs = [(slice(0, width), slice(0, width))]
        done = 0
        for places, samples in sorted(runs):
            count = places.stop - places.start
            assert done <= places.start <= places.stop <= length and 0 <= samples.start <= width - count
            chain._fill(done, places.start, 0)
            chain._add_step(steps.read, places.start, *addresses, samples.start * step, step, count)
            done = places.stop
        return chain._fill(done, length, 0)

    @classmethod
    def ones(cls, lines: int, count: int, length: int) -> Self:
        """Start a chain of lines that each hold ``count`` ones, padded with zeros to ``length``."""
        assert count <= length
        return cls(lines, length)._fill(0, count, 1)._fill(count, length, 0)

    def fft(self) -> Self:
        """Take the FFT of each line, whose length may have no prime factor above five."""
        return self._transform(real_at=0)

    def ifft(self) -> Self:
        """Take the inverse FFT of each line, without the division by its length."""
        return self._transform(real_at=SAMPLE // 2)

    def pick(self, samples: Ramp) -> Self:
        """Keep only these samples of each line, in this order. They count round the line's length."""
        return self._reordered(self._selected(samples, self._order, self._length), samples.length)

    def padded(self, length: int) -> Self:
        """Put zeros between a spectrum's positive and negative frequencies, so that it has ``length`` bins."""
        count = self._length
        zero = self._bundle.size // SAMPLE
        self._bundle.size += SAMPLE
        with_zero = self._selected(Ramp(zero, 0, count + 1), _counting(zero + 1), zero + 1)
        # All but its last entry become the samples' own places. The bins that are added pick that last one.
        self._program.once(table_steps.select, with_zero, count, _counting(count), 0, 0, 1, self._order, count)
        order = self._selected(Ramp(0, 1, length), with_zero, count + 1, _padding(count, length))
        return self._reordered(order, length)._fill(zero, zero + 1, 0)

    def rotate(self, line_terms: Terms, sample_terms: Terms) -> Self:
        """Multiply by exp(j2π · cycles), where the cycles are a field."""
        return self._add_step(steps.rotate, *self._field(line_terms, sample_terms))

    def scale(self, line_terms: Terms, sample_terms: Terms, clipped: bool = False) -> Self:
        """Multiply by a field, which may first be clipped to between 0 and 1."""
        return self._add_step(steps.scale, *self._field(line_terms, sample_terms), clipped)

    def weigh(self, weights: Floats | Complexes) -> Self:
        """Multiply the first samples of every line by the same real or complex weights [sample]."""
        count = len(weights)
        places = self._places(count)
        if np.iscomplexobj(weights):
            return self._add_step(
                steps.weigh_complex, count, places, Memory(np.ascontiguousarray(weights, np.complex64))
            )
        return self._add_step(steps.weigh, count, places, Memory(np.ascontiguousarray(weights, np.float32)))

    def times(self, gain: float) -> Self:
        """Multiply everything by one number."""
        self._places(self._length)
        return self._add_step(steps.amplify, self._length, gain)

    def look_up(self, table: Floats, line_terms: Terms, sample_terms: Terms) -> Self:
        """Multiply by the nearest value in a table, where a field runs from 0 at its start to 1 at its end."""
        values = Memory(np.ascontiguousarray(table, np.float32))
        scratch = self._program.scratch(SAMPLE)
        return self._add_step(steps.look_up, *self._field(line_terms, sample_terms), values, len(table) - 1, scratch)

    def multiply(self, other: "Chain") -> Self:
        """Multiply, sample by sample, by the result of another chain of the same shape."""
        return self._combine(steps.multiply, other)

    def add(self, other: "Chain") -> Self:
        """Add, sample by sample, the result of another chain of the same shape."""
        return self._combine(steps.add, other)

    def interpolate(self, interpolator: Interpolator, line_terms: Terms, sample_terms: Terms) -> Self:
        """Replace each line by its values at the fractional samples that a field gives.

        The result is zero where the interpolator's taps would pass an end of the line.
        """
        source = self._bundle
        order = self._order
        length = self._length
        weights = self._program.scratch(interpolator.taps * SAMPLE)
        target = self._move(sample_terms.shape[0])
        field = self._field(line_terms, sample_terms)
        series = Memory(interpolator.series)
        self._program.each(steps.interpolate, source, order, length, target, *field, series, interpolator.taps, weights)
        return self

    def write(self, target: Complexes | None = None, starts: Integers | None = None) -> Complexes:
        """Run the chain into ``target`` [line, sample], or else a new array, and return that.

        Each line is written from its own start, if ``starts`` are given. The target may be the source.
        """
        target = buffers.borrow_samples(self._lines, self._length) if target is None else target
        spare = target.shape[1] - self._length
        assert target.dtype == np.complex64 and target.flags.writeable and len(target) == self._lines and spare >= 0
        assert starts is None or (len(starts) == self._lines and 0 <= starts.min() <= starts.max() <= spare)
        self._add_step(
            steps.write, self._order, *self._addresses(target, None, starts), target.strides[1], self._length
        )
        self._program.run()
        return target

    def turned(self) -> Complexes:
        """Run the chain into a new array [sample, line], the transpose of what `write` gives, and return it."""
        return self.write(empty_lines(self._length, self._lines).T).T

    def _add_step(self, step: Step, *operands: Any) -> Self:
        self._program.each(step, self._bundle, *operands)
        return self

    def _fill(self, start: int, stop: int, number: int) -> Self:
        return self._add_step(steps.fill, start, stop, number) if stop > start else self

    def _combine(self, step: Step, other: "Chain") -> Self:
        assert (other._lines, other._length) == (self._lines, self._length)
        self._program.extend(other._program)
        order = self._selected(Ramp(0, 1, self._length), other._order, self._length, self._places(self._length))
        return self._add_step(step, self._length, other._bundle, order)

    def _selected(self, ramp: Ramp, source: Memory, period: int, places: Memory | None = None) -> Memory:
        """Return a table of the entries of ``source`` that a ramp picks, counted round ``period``."""
        first, step, count, turn = ramp
        assert step >= 0 and 0 <= turn <= count
        target = self._program.scratch(8 * count)
        places = places or _counting(count)
        self._program.once(table_steps.select, target, count, places, turn, first % period, step, source, period)
        return target

    def _addresses(self, array: Complexes, rows: Memory | None, starts: Integers | None = None) -> tuple[Memory, int]:
        """Return a table of the addresses of an array's lines, and its bytes a line: a ``ByLine`` operand."""
        counting = _counting(self._lines)
        target = self._program.scratch(8 * (self._lines + WIDE))
        start_table = counting if starts is None else Memory(np.ascontiguousarray(starts, np.int64))
        start_bytes = 0 if starts is None else array.strides[1]
        self._program.once(
            table_steps.locate,
            target,
            self._lines,
            rows or counting,
            Memory(array),
            array.strides[0],
            start_table,
            start_bytes,
        )
        return target, 8

    def _field(self, line_terms: Terms, sample_terms: Terms) -> tuple[int, Memory, int, Memory, int]:
        """Return a field's operands: the samples that it covers, its lines' terms, its samples', and their number."""
        count, terms = sample_terms.shape
        assert line_terms.shape == (self._lines, terms)
        by_line = self._term_table(line_terms, _counting(self._lines))
        by_sample = self._term_table(sample_terms, self._places(count))
        return count, by_line, 8 * terms, by_sample, terms

    def _term_table(self, table: Terms, places: Memory) -> Memory:
        count, terms = table.shape
        target = self._program.scratch(8 * (count + WIDE) * terms)
        if isinstance(table, Polynomials):
            first, step, _, turn = table.ramp
            series = Memory(np.ascontiguousarray(table.coefficients, float))
            powers = table.coefficients.shape[1]
            self._program.once(
                table_steps.evaluate_terms,
                target,
                count,
                terms,
                places,
                turn,
                first,
                step,
                table.limit,
                table.gain,
                series,
                powers,
            )
        else:
            table = np.asarray(table, float)
            self._program.once(table_steps.copy_terms, target, count, terms, places, Memory(table), *table.strides)
        return target

    def _places(self, count: int) -> Memory:
        """Return a table of which of the first ``count`` samples lies in each place, sorting them if need be."""
        assert count <= self._length
        if self._scrambled and count == self._length:
            return _fft_tables(count).unscrambled
        if not self._in_order:
            self._program.each(steps.gather, self._bundle, self._order, self._length, self._move(self._length))
        return _counting(count)

    def _reordered(self, order: Memory, length: int) -> Self:
        self._order = order
        self._length = length
        self._in_order = False
        self._scrambled = False
        return self

    def _move(self, length: int) -> Memory:
        """Go on in the spare bundle, with so many samples in order."""
        self._bundle, self._spare = self._spare, self._bundle
        self._bundle.size = max(self._bundle.size, length * SAMPLE)
        self._order = _counting(length)
        self._length = length
        self._in_order = True
        self._scrambled = False
        return self._bundle

    def _transform(self, real_at: int) -> Self:
        self._places(self._length)
        tables = _fft_tables(self._length)
        self._add_step(transform, tables.passes, tables.pass_count, tables.twiddles, self._scrambled, real_at)
        self._in_order, self._scrambled = self._scrambled, self._in_order
        self._order = tables.scrambled if self._scrambled else _counting(self._length)
        return self


class _FftTables(NamedTuple):
    pass_count: int
    passes: Memory
    twiddles: Memory
    scrambled: Memory
    unscrambled: Memory


@functools.lru_cache(maxsize=128)
def _fft_tables(length: int) -> _FftTables:
    plan = schedule(length)
    return _FftTables(
        len(plan.passes), Memory(plan.passes), Memory(plan.twiddles), Memory(plan.scrambled), Memory(plan.unscrambled)
    )


def _counting(length: int) -> Memory:
    """Return a table of 0, 1, 2 and so on, with at least ``length`` entries."""
    return _counting_below(int(length).bit_length())


@functools.cache
def _counting_below(bits: int) -> Memory:
    return Memory(np.arange(1 << bits, dtype=np.int64))


@functools.lru_cache(maxsize=64)
def _padding(count: int, length: int) -> Memory:
    """Return, for each of ``length`` bins, which of ``count`` bins it is, or ``count`` if it is an added zero."""
    bins = np.full(length, count, np.int64)
    bins[Ramp.bins(count).values()] = np.arange(count)
    return Memory(bins)


def empty_lines(rows: int, columns: int) -> Complexes:
    """Return an uncleared complex64 array [rows, columns] that a chain reads quickly by columns too.

    Sixteen of its columns are whole cache lines, and its rows share no cache set.
    """
    bundles = math.ceil(columns / WIDE) | 1  # an odd number
    stride = bundles * WIDE * SAMPLE_BYTES
    return np.ndarray((rows, columns), np.complex64, buffers.borrow(rows * stride), strides=(stride, SAMPLE_BYTES))
