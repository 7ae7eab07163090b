"""A chain of steps on many lines of samples, such as FFT, phase, inverse FFT, run as one pass over memory.

The methods only note each step. `Chain.write` then takes sixteen lines at a time through all of them, in the cache and
without the GIL. A line may be a row or, through ``array.T``, a column, so turning an array costs no pass of its own.

A *field* is a number for each line and sample, given as ``line_terms @ sample_terms.T`` and summed in float64. Either
may be an array or `Polynomials`. A field with fewer samples than the lines have applies to their first ones.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from bisarcli.dsp.ramps import Polynomials, Ramp, Terms
from bisarcli.kernels.chains import bundle_steps as steps
from bisarcli.kernels.chains import table_steps
from bisarcli.kernels.chains.butterflies import schedule, transform
from bisarcli.kernels.chains.program import Memory, Program, Queue, Step
from bisarcli.kernels.interpolate import Interpolator
from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.emitted import SAMPLE
from bisarcli.runtime import buffers
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes, Floats, Integers

Runs = Sequence[tuple[slice, slice]]


class Chain:
    def __init__(self, lines: int, length: int) -> None:
        """Start with `read` or `ones` instead."""
        self._lines = lines
        self._length = length
        self._program = Program(lines)
        self._bundle, self._spare = self._program.scratch(length * SAMPLE), self._program.scratch(0)
        self._order = _counting(length)  # where each sample lies in the bundle
        self._in_order, self._scrambled = True, False  # neither, once samples are picked

    @classmethod
    def read(
        cls, source: Complexes, length: int | None = None, *, lines: Ramp | None = None, runs: Runs | None = None
    ) -> Self:
        """The rows of [line, sample], or the ``lines`` among them counted round, padded with zeros to ``length``.

        Each of the ``runs`` is some places in the new line, and the source's samples that go there.
        """
        source = np.asarray(source, np.complex64)
        rows, width = source.shape
        step = source.strides[1]
        done = 0
        chain = cls(rows if lines is None else lines.length, length := length or width)
        addresses = chain._addresses(source, chain._selected(lines, _counting(rows), rows) if lines else None)
        for places, samples in [(slice(0, width),) * 2] if runs is None else sorted(runs):
            count = places.stop - places.start
            assert done <= places.start <= places.stop <= length and 0 <= samples.start <= width - count
            chain._fill(done, places.start, 0)
            chain._note(steps.read, places.start, *addresses, samples.start * step, step, count)
            done = places.stop
        return chain._fill(done, length, 0)

    @classmethod
    def ones(cls, lines: int, count: int, length: int) -> Self:
        """Lines of ``count`` ones, padded with zeros to ``length``."""
        assert count <= length
        return cls(lines, length)._fill(0, count, 1)._fill(count, length, 0)

    def fft(self) -> Self:
        """The length may have no prime factor above five."""
        return self._transform(real_at=0)

    def ifft(self) -> Self:
        """Without the division by the length."""
        return self._transform(real_at=SAMPLE // 2)

    def pick(self, samples: Ramp) -> Self:
        """Keep these samples, counted round the period."""
        return self._reordered(self._selected(samples, self._order, self._length), samples.length)

    def padded(self, length: int) -> Self:
        """A spectrum with zeros between its positive and negative frequencies, so that it has ``length`` bins."""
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
        return self._note(steps.rotate, *self._field(line_terms, sample_terms))

    def scale(self, line_terms: Terms, sample_terms: Terms, clipped: bool = False) -> Self:
        """Multiply by a field, which may first be clipped to between 0 and 1."""
        return self._note(steps.scale, *self._field(line_terms, sample_terms), clipped)

    def weigh(self, weights: Floats | Complexes) -> Self:
        """Multiply every line by the same weights."""
        step, kind = (steps.weigh_complex, np.complex64) if weights.dtype.kind == "c" else (steps.weigh, np.float32)
        places = self._places(len(weights))
        return self._note(step, len(weights), places, Memory(np.ascontiguousarray(weights, kind)))

    def times(self, gain: float) -> Self:
        """Multiply everything by one number."""
        self._places(self._length)
        return self._note(steps.amplify, self._length, gain)

    def look_up(self, table: Floats, line_terms: Terms, sample_terms: Terms) -> Self:
        """Multiply by the nearest value in a table, where a field runs from 0 at its start to 1 at its end."""
        values = Memory(np.ascontiguousarray(table, np.float32))
        scratch = self._program.scratch(SAMPLE)
        return self._note(steps.look_up, *self._field(line_terms, sample_terms), values, len(table) - 1, scratch)

    def multiply(self, other: "Chain") -> Self:
        """Sample by sample, by what another chain makes."""
        return self._combine(steps.multiply, other)

    def add(self, other: "Chain") -> Self:
        """Sample by sample, what another chain makes."""
        return self._combine(steps.add, other)

    def interpolate(self, interpolator: Interpolator, line_terms: Terms, sample_terms: Terms) -> Self:
        """The lines at the fractional samples that a field gives; zero where the taps pass an end."""
        source = (self._bundle, self._order, self._length)
        count = sample_terms.shape[0]
        taps = Memory(interpolator.series), interpolator.taps, self._program.scratch(interpolator.taps * SAMPLE)
        self._program.each(steps.interpolate, *source, self._move(count), *self._field(line_terms, sample_terms), *taps)
        return self

    def write(
        self, target: Complexes | None = None, starts: Integers | None = None, queue: Queue | None = None
    ) -> Complexes:
        """Run the chain into [line, sample], each line from its own start if given. The target may be the source.

        With a ``queue``, that happens only when the queue is run.
        """
        target = buffers.borrow_samples(self._lines, self._length) if target is None else target
        room = target.shape[1] - self._length
        assert target.dtype == np.complex64 and target.flags.writeable and len(target) == self._lines and room >= 0
        assert starts is None or (len(starts) == self._lines and 0 <= starts.min() <= starts.max() <= room)
        self._note(steps.write, self._order, *self._addresses(target, None, starts), target.strides[1], self._length)
        (own := queue or Queue()).add(self._program)
        if not queue:
            own.run()
        return target

    def turned(self, queue: Queue | None = None, over: Complexes | None = None) -> Complexes:
        """Run the chain into a new array [sample, line], which may take the memory of one that is done with."""
        return self.write(empty_lines(self._length, self._lines, over).T, queue=queue).T

    def _note(self, step: Step, *operands: Any) -> Self:
        self._program.each(step, self._bundle, *operands)
        return self

    def _fill(self, start: int, stop: int, number: int) -> Self:
        return self._note(steps.fill, start, stop, number) if stop > start else self

    def _combine(self, step: Step, other: "Chain") -> Self:
        assert (other._lines, other._length) == (self._lines, self._length)
        self._program.extend(other._program)
        order = self._selected(Ramp(0, 1, self._length), other._order, self._length, self._places(self._length))
        return self._note(step, self._length, other._bundle, order)

    def _selected(self, ramp: Ramp, source: Memory, period: int, places: Memory | None = None) -> Memory:
        first, step, count, turn = ramp
        assert step >= 0 and 0 <= turn <= count
        target = self._program.scratch(8 * count)
        places = places or _counting(count)
        self._program.once(table_steps.select, target, count, places, turn, first % period, step, source, period)
        return target

    def _addresses(self, array: Complexes, rows: Memory | None, starts: Integers | None = None) -> tuple[Memory, int]:
        counting = _counting(self._lines)
        target = self._program.scratch(8 * (self._lines + WIDE))
        own = (counting, 0) if starts is None else (Memory(np.ascontiguousarray(starts, np.int64)), array.strides[1])
        self._program.once(
            table_steps.locate, target, self._lines, rows or counting, Memory(array), array.strides[0], *own
        )
        return target, 8

    def _field(self, line_terms: Terms, sample_terms: Terms) -> tuple[int, Memory, int, Memory, int]:
        count, terms = sample_terms.shape
        assert line_terms.shape == (self._lines, terms)
        by_line = self._laid(line_terms, _counting(self._lines))
        by_sample = self._laid(sample_terms, self._places(count))
        return count, by_line, 8 * terms, by_sample, terms

    def _laid(self, table: Terms, places: Memory) -> Memory:
        count, terms = table.shape
        target = self._program.scratch(8 * (count + WIDE) * terms)
        if isinstance(table, Polynomials):
            (first, step, _, turn), coefficients, gain, limit = table
            series = Memory(np.ascontiguousarray(coefficients, float)), coefficients.shape[1]
            self._program.once(
                table_steps.evaluate_terms, target, count, terms, places, turn, first, step, limit, gain, *series
            )
        else:
            table = np.asarray(table, float)
            self._program.once(table_steps.copy_terms, target, count, terms, places, Memory(table), *table.strides)
        return target

    def _places(self, count: int) -> Memory:
        """Which of the first so many samples lies in each place. They may first have to be put in order."""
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
        self._note(transform, tables.passes, tables.pass_count, tables.twiddles, self._scrambled, real_at)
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
    return _FftTables(len(plan.passes), *map(Memory, (plan.passes, plan.twiddles, plan.scrambled, plan.unscrambled)))


def _counting(length: int) -> Memory:
    """0, 1, 2 and so on, at least so far."""
    return _counting_below(int(length).bit_length())


@functools.cache
def _counting_below(bits: int) -> Memory:
    return Memory(np.arange(1 << bits, dtype=np.int64))


@functools.lru_cache(maxsize=64)
def _padding(count: int, length: int) -> Memory:
    """For each of ``length`` bins, which of ``count`` it is, or else ``count``."""
    bins = np.full(length, count, np.int64)
    bins[Ramp.bins(count).values()] = np.arange(count)
    return Memory(bins)


def empty_lines(rows: int, columns: int, over: Complexes | None = None) -> Complexes:
    """An array that is quick by columns too: sixteen of them are whole cache lines, and the rows share no cache set.

    If it fits, it takes the memory of an earlier one.
    """
    stride = (-(-columns // WIDE) | 1) * WIDE * SAMPLE_BYTES
    memory = np.asarray(() if over is None else over.base)
    memory = memory if memory.nbytes >= max(rows * stride, 1) else buffers.borrow(rows * stride)
    return np.ndarray((rows, columns), np.complex64, memory, strides=(stride, SAMPLE_BYTES))
