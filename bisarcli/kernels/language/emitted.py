"""Loops, branches and memory access that write LLVM code as Python runs through them.

Python's own loops and recursion thereby unroll into straight-line code, which compiles far sooner than the same through
numba's type inference. Addresses are integers, in bytes, and nothing checks them.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.values import (
    FLOAT,
    FLOATS,
    INDEX,
    INDICES,
    INTEGER,
    Complex,
    Symbolic,
    Value,
    Values,
    each,
)

SAMPLE = 8 * WIDE  # bytes in one sample of a bundle: sixteen real parts, then sixteen imaginary ones
_CONDITION = ir.IntType(1)


@dataclass(frozen=True)
class Code:
    """The compiled function that is being written. Each method adds instructions at its present end."""

    builder: Any

    def constant(self, number: float, kind: Any = INTEGER) -> Value:
        """Return a Python number as a Value of the LLVM type ``kind``."""
        return Value(self.builder, ir.Constant(kind, None)).like(number)

    def _pointer(self, address: Value, kind: Any) -> Any:
        return self.builder.inttoptr(address.ir, kind.as_pointer())

    def load(self, address: Value, kind: Any = FLOATS) -> Value:
        """Return the value of the LLVM type ``kind`` at an address: by default, sixteen float32 lanes."""
        return Value(self.builder, self.builder.load(self._pointer(address, kind), align=4))

    def store(self, address: Value, value: Value) -> None:
        """Store a value at an address."""
        self.builder.store(value.ir, self._pointer(address, value.ir.type), align=4)

    def integer(self, table: Value, index: Value | int) -> Value:
        """Return element ``index`` of the int64 array whose address is ``table``."""
        return self.load(table + index * 8, INTEGER)

    def fill(self, address: Value, kind: Any = FLOAT) -> Value:
        """Return sixteen lanes that each hold the one number at an address."""
        return self.load(address, kind).spread()

    def sample(self, address: Value) -> Complex:
        """Return the sample of a bundle that lies at an address: one complex number for each of sixteen lines."""
        return Complex(self.load(address), self.load(address + SAMPLE // 2))

    def store_sample(self, address: Value, value: Complex) -> None:
        """Store one sample of a bundle at an address, with its sixteen real parts first."""
        self.store(address, value.real)
        self.store(address + SAMPLE // 2, value.imaginary)

    def load_some(self, address: Value, wanted: Value) -> Value:
        """Return float32 lanes from an address, with zeros where they are not ``wanted``. Those are not read."""
        pointer = Value(self.builder, self._pointer(address, FLOATS))
        zeros = ir.Constant(FLOATS, None)
        return pointer.called("masked.load.v16f32.p0", FLOATS, INDEX(4), wanted.ir, zeros)

    def load_first(self, address: Value, count: Value) -> Values:
        """Return the first ``count`` of sixteen float32 lanes from an address, followed by zeros."""
        return self.choose(
            count >= WIDE, lambda: self.load(address), lambda: self.load_some(address, self.first_lanes(count))
        )

    def store_first(self, address: Value, count: Value, value: Value) -> None:
        """Store the first ``count`` of sixteen float32 lanes at an address."""

        def store_some() -> None:
            pointer = self._pointer(address, FLOATS)
            value.called("masked.store.v16f32.p0", ir.VoidType(), pointer, INDEX(4), self.first_lanes(count).ir)

        self.choose(count >= WIDE, lambda: self.store(address, value), store_some)

    def first_lanes(self, count: Value) -> Value:
        """Return sixteen conditions, of which the first ``count`` hold."""
        return self.constant(0, INDICES).like(list(range(WIDE))) < count

    def claim(self, address: Value, count: int) -> Value:
        """Return the int64 at an address, and add ``count`` to it before another thread can read it."""
        pointer = self._pointer(address, INTEGER)
        return Value(self.builder, self.builder.atomic_rmw("add", pointer, INTEGER(count), "monotonic"))

    def prefetch(self, address: Value) -> None:
        """Ask the processor to bring an address into its cache. Any address is safe."""
        pointer = Value(self.builder, self._pointer(address, ir.IntType(8)))
        pointer.called("prefetch.p0", ir.VoidType(), INDEX(0), INDEX(2), INDEX(1))  # to read, into level two, as data

    def lowest_bit(self, bits: Value) -> Value:
        """Return the position of the lowest bit that is set in an integer, which must not be zero."""
        return Value(self.builder, self.builder.cttz(bits.ir, _CONDITION(1)))

    def variable(self, first: Values) -> "Variable":
        """Return a new variable that holds ``first``. Only a variable can carry a value out of a loop."""
        variable = Variable(self.builder)
        variable.set(first)
        return variable

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        """Make what is written in the ``with`` block run only if the condition holds."""
        with self.builder.if_then(_single(condition)):
            yield

    def choose(self, condition: Value | bool, then: Callable[[], Values], otherwise: Callable[[], Values]) -> Values:
        """Write both functions as the branches of an ``if``, and return the Values, if any, of the one that runs.

        With Python's own True or False, only that one is written.
        """
        if isinstance(condition, bool):
            return then() if condition else otherwise()
        result = Variable(self.builder)
        with self.builder.if_else(_single(condition)) as branches:
            for branch, write in zip(branches, (then, otherwise), strict=True):
                with branch:
                    values = write()
                    if values is not None:
                        result.set(values)
        return None if result.slots is None else result.get()

    @contextmanager
    def loop(self, stop: Value | int, start: Value | int = 0, step: Value | int = 1) -> Iterator[Value]:
        """Make what is written in the ``with`` block run for each number of ``range(start, stop, step)``."""
        if isinstance(step, int) and step < 1:
            raise ValueError("a kernel's loop counts only upwards. Subtract its number from the last one.")
        number = self.variable(self.constant(0) + start)
        with self.repeat(lambda: number.get() < stop):
            now = number.get()
            yield now
            number.set(now + step)

    @contextmanager
    def repeat(self, condition: Callable[[], Value]) -> Iterator[None]:
        """Make what is written in the ``with`` block run for as long as ``condition()`` holds."""
        builder = self.builder
        module = self.builder.module
        test = builder.append_basic_block("test")
        body = builder.append_basic_block("body")
        end = builder.append_basic_block("end")
        builder.branch(test)
        builder.position_at_end(test)
        builder.cbranch(_single(condition()), body, end)
        builder.position_at_end(body)
        yield
        # LLVM must leave the loop as it is: its body is wide already, and unrolling would only slow compilation.
        hints = ir.values.MDValue(module, [], name=str(len(module.metadata)))
        hints.operands = (hints, module.add_metadata(["llvm.loop.disable_nonforced"]))
        builder.branch(test).set_metadata("llvm.loop", hints)
        builder.position_at_end(end)

    def cases(self, selector: Value, numbers: Sequence[int]) -> Iterator[int]:
        """Yield each of the numbers. What is written in each turn runs only if the selector has that number."""
        end = self.builder.append_basic_block("end")
        switch = self.builder.switch(selector.ir, end)
        for number in numbers:
            block = self.builder.append_basic_block("case")
            switch.add_case(selector.like(number).ir, block)
            self.builder.position_at_end(block)
            yield number
            self.builder.branch(end)
        self.builder.position_at_end(end)


@dataclass(eq=False)
class Variable(Symbolic):
    """A place in a kernel that holds a Value, or a numpy array of them, and can be given new ones."""

    builder: Any
    slots: Any = None

    def get(self) -> Values:
        """Return what it holds at this point of the code."""
        return each(lambda slot: Value(self.builder, self.builder.load(slot)), self.slots)

    def set(self, values: Values) -> None:
        """Make it hold new values, of the same shape and types as its first."""
        if self.slots is None:
            self.slots = each(self._new_slot, values)
        each(lambda value, slot: self.builder.store(value.ir, slot), values, self.slots)

    def add(self, values: Values) -> None:
        """Add values to those that it holds."""
        self.set(self.get() + values)

    def _new_slot(self, value: Value) -> Any:
        with self.builder.goto_entry_block():  # so that it is made once, and LLVM can keep it in a register
            return self.builder.alloca(value.ir.type)


def _single(condition: Any) -> Any:
    """Return the LLVM value of a condition that can steer a branch."""
    if not isinstance(condition, Value) or condition.ir.type != _CONDITION:
        raise TypeError(
            "a kernel's branch needs one condition, such as x < 0. Lanes need Value.any or Value.where, and a Python "
            "bool needs Python's own if."
        )
    return condition.ir
