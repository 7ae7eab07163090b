"""Loops, branches and memory access that write LLVM code as Python runs through them.

Python's own loops and recursion thereby unroll into straight-line code, which compiles far sooner than the same through
numba's type inference. Addresses are integers, in bytes, and nothing checks them.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.values import FLOAT, FLOATS, INDEX, INDICES, INTEGER, Complex, Value, Values, each

SAMPLE = 8 * WIDE  # bytes in one sample of a bundle: sixteen real parts, then sixteen imaginary ones


@dataclass(frozen=True)
class Code:
    """The function being written."""

    builder: Any

    def constant(self, number: float, kind: Any = INTEGER) -> Value:
        return Value(self.builder, ir.Constant(kind, None)).like(number)

    def _pointer(self, address: Value, kind: Any) -> Any:
        return self.builder.inttoptr(address.ir, kind.as_pointer())

    def load(self, address: Value, kind: Any = FLOATS) -> Value:
        return Value(self.builder, self.builder.load(self._pointer(address, kind), align=4))

    def store(self, address: Value, value: Value) -> None:
        self.builder.store(value.ir, self._pointer(address, value.ir.type), align=4)

    def integer(self, table: Value, index: Value | int) -> Value:
        return self.load(table + index * 8, INTEGER)

    def fill(self, address: Value, kind: Any = FLOAT) -> Value:
        return self.load(address, kind).spread()

    def sample(self, address: Value) -> Complex:
        return Complex(self.load(address), self.load(address + SAMPLE // 2))

    def store_sample(self, address: Value, value: Complex) -> None:
        self.store(address, value.real)
        self.store(address + SAMPLE // 2, value.imaginary)

    def load_some(self, address: Value, wanted: Value) -> Value:
        """Floats, with zeros in the lanes that are not wanted. Those may lie outside any array."""
        pointer = Value(self.builder, self._pointer(address, FLOATS))
        zeros = ir.Constant(FLOATS, None)
        return pointer.called("masked.load.v16f32.p0", FLOATS, INDEX(4), wanted.ir, zeros)

    def load_first(self, address: Value, count: Value) -> Values:
        """So many floats, at most sixteen, and then zeros."""
        return self.choose(
            count >= WIDE, lambda: self.load(address), lambda: self.load_some(address, self._first(count))
        )

    def store_first(self, address: Value, count: Value, value: Value) -> None:
        def store_some() -> None:
            operands = self._pointer(address, FLOATS), INDEX(4), self._first(count).ir
            value.called("masked.store.v16f32.p0", ir.VoidType(), *operands)

        self.choose(count >= WIDE, lambda: self.store(address, value), store_some)

    def _first(self, count: Value) -> Value:
        return self.constant(0, INDICES).like(list(range(WIDE))) < count

    def claim(self, address: Value, count: int) -> Value:
        """The integer there, which grows by the count before another thread can read it."""
        pointer = self._pointer(address, INTEGER)
        return Value(self.builder, self.builder.atomic_rmw("add", pointer, INTEGER(count), "monotonic"))

    def prefetch(self, address: Value) -> None:
        """Any address is safe."""
        pointer = Value(self.builder, self._pointer(address, ir.IntType(8)))
        pointer.called("prefetch.p0", ir.VoidType(), *map(INDEX, (0, 2, 1)))

    def lowest_bit(self, bits: Value) -> Value:
        return Value(self.builder, self.builder.cttz(bits.ir, cgutils.true_bit))

    def variable(self, first: Values) -> "Variable":
        variable = Variable(self.builder)
        variable.set(first)
        return variable

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        with self.builder.if_then(condition.ir):
            yield

    def choose(self, condition: Value | bool, then: Callable[[], Values], otherwise: Callable[[], Values]) -> Values:
        """What one of the two gives, if anything. With Python's own True or False only that one is written."""
        if isinstance(condition, bool):
            return then() if condition else otherwise()
        result = Variable(self.builder)
        with self.builder.if_else(condition.ir) as branches:
            for branch, write in zip(branches, (then, otherwise), strict=True):
                with branch:
                    if (values := write()) is not None:
                        result.set(values)
        return None if result.slots is None else result.get()

    @contextmanager
    def loop(self, stop: Value | int, start: Value | int = 0, step: Value | int = 1) -> Iterator[Value]:
        """LLVM is told to leave it as it is: its body is wide already, and unrolling would only slow compilation."""
        number = self.variable(self.constant(0) + start)
        with self.repeat(lambda: number.get() < stop):
            yield (now := number.get())
            number.set(now + step)

    @contextmanager
    def repeat(self, condition: Callable[[], Value]) -> Iterator[None]:
        builder = self.builder
        module = self.builder.module
        test, body, end = (builder.append_basic_block(name) for name in ("test", "body", "end"))
        builder.branch(test)
        builder.position_at_end(test)
        builder.cbranch(condition().ir, body, end)
        builder.position_at_end(body)
        yield
        hints = ir.values.MDValue(module, [], name=str(len(module.metadata)))
        hints.operands = (hints, module.add_metadata(["llvm.loop.disable_nonforced"]))
        builder.branch(test).set_metadata("llvm.loop", hints)
        builder.position_at_end(end)

    def cases(self, selector: Value, numbers: Sequence[int]) -> Iterator[int]:
        """What is written in each turn of a loop over this runs only if the selector has that number."""
        end = self.builder.append_basic_block("end")
        switch = self.builder.switch(selector.ir, end)
        for number in numbers:
            switch.add_case(selector.like(number).ir, block := self.builder.append_basic_block("case"))
            self.builder.position_at_end(block)
            yield number
            self.builder.branch(end)
        self.builder.position_at_end(end)


@dataclass
class Variable:
    """It holds a Value, or an array of them."""

    builder: Any
    slots: Any = None

    def get(self) -> Values:
        return each(lambda slot: Value(self.builder, self.builder.load(slot)), self.slots)

    def set(self, values: Values) -> None:
        if self.slots is None:
            self.slots = each(lambda value: cgutils.alloca_once(self.builder, value.ir.type), values)
        each(lambda value, slot: self.builder.store(value.ir, slot), values, self.slots)

    def add(self, values: Values) -> None:
        self.set(self.get() + values)
