"""Numbers whose arithmetic writes LLVM code as Python runs through it.

A numpy array of them works too, so one formula can write the code for a point's x, y and z, or for several registers.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from llvmlite import ir

from bisarcli.kernels.lanes import WIDE

INTEGER = ir.IntType(64)
INDEX = ir.IntType(32)
FLOAT = ir.FloatType()
DOUBLE = ir.DoubleType()
FLOATS = ir.VectorType(FLOAT, WIDE)
DOUBLES = ir.VectorType(DOUBLE, WIDE)
INDICES = ir.VectorType(INDEX, WIDE)
INTEGERS = ir.VectorType(INTEGER, WIDE)
Values = Any  # a Value, or a numpy array of them


class Symbolic:
    """Something that is known only when the kernel runs. Whatever Python would have to know sooner raises TypeError."""

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a kernel's value has no truth until the code runs. In place of if, while, and, or, not, min and max, use "
            "Code.when, Code.choose, Code.repeat, &, ~, Value.at_most and Value.at_least."
        )

    def __eq__(self, other: object) -> NoReturn:
        raise TypeError('== and != would not compare a kernel\'s values. Use Value.compared("==", other).')

    def __iter__(self) -> NoReturn:
        raise TypeError("Python cannot iterate over a kernel's value. Use Code.loop, Value.lane, or a table's slice.")

    def __index__(self) -> NoReturn:
        raise TypeError(
            "a kernel's value is no Python number, so range, int, float, math and lists cannot take it. Use Code.loop, "
            "Value.to or a Table."
        )

    __hash__ = object.__hash__


def _operator(symbol: str, on_integers: str, on_reals: str, swapped: bool = False) -> Callable[["Value", Any], Any]:
    """Return the method for a binary operator, given LLVM's instructions for it. One that is empty is refused."""

    def apply(own: "Value", other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        left, right = own.alike(other)
        if swapped:
            left, right = right, left
        instruction = on_reals if left.is_real else on_integers
        if not instruction:
            raise TypeError(f"{symbol} does not take {left.element} in a kernel. Convert the operands with Value.to.")
        options = {"flags": ["contract"]} if left.is_real else {}
        return Value(own.builder, getattr(own.builder, instruction)(left.ir, right.ir, **options))

    return apply


def _comparison(relation: str) -> Callable[["Value", Any], "Value"]:
    return lambda own, other: own.compared(relation, other)


def _function(name: str) -> Callable[["Value"], "Value"]:
    def apply(own: "Value") -> "Value":
        if not own.is_real:
            raise TypeError(f"{name} does not take {own.element} in a kernel. Convert it with Value.to.")
        lanes = f"v{WIDE}" if own.has_lanes else ""
        return own.called(f"{name}.{lanes}{own.element.intrinsic_name}", own.ir.type)

    return apply


@dataclass(frozen=True, eq=False)
class Value(Symbolic):
    """A number in a kernel, or sixteen lanes of them. A single number takes the type of the lanes that it meets.

    ``//`` and ``%`` truncate towards zero as C's do, so they agree with Python's only where nothing is negative.
    """

    builder: Any
    ir: Any

    __add__ = _operator("+", "add", "fadd")
    __sub__ = _operator("-", "sub", "fsub")
    __mul__ = _operator("*", "mul", "fmul")
    __radd__ = __add__
    __rsub__ = _operator("-", "sub", "fsub", swapped=True)
    __rmul__ = __mul__
    __truediv__ = _operator("/", "", "fdiv")
    __rtruediv__ = _operator("/", "", "fdiv", swapped=True)
    __floordiv__ = _operator("//", "sdiv", "")
    __and__ = _operator("&", "and_", "")
    __xor__ = _operator("^", "xor", "")
    __lshift__ = _operator("<<", "shl", "")
    __mod__ = _operator("%", "srem", "")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    sqrt = _function("sqrt")
    rint = _function("rint")
    __floor__ = _function("floor")
    __abs__ = _function("fabs")

    def __neg__(self) -> Any:
        return Value(self.builder, self.builder.fneg(self.ir)) if self.is_real else 0 - self

    def __invert__(self) -> Any:
        return self ^ -1

    def __pow__(self, power: int) -> Any:
        if not isinstance(power, int) or power < 1:
            raise TypeError("a kernel's power must be a whole number from 1 up. Use np.sqrt, or a division.")
        return self if power == 1 else self * self ** (power - 1)

    @property
    def has_lanes(self) -> bool:
        """Whether it is a vector, and not a single number."""
        return isinstance(self.ir.type, ir.VectorType)

    @property
    def element(self) -> Any:
        """The LLVM type of each of its numbers."""
        return self.ir.type.element if self.has_lanes else self.ir.type

    @property
    def is_real(self) -> bool:
        """Whether its numbers are floating-point, and not integers or conditions."""
        return not isinstance(self.element, ir.IntType)

    def like(self, other: Any) -> "Value":
        """Return ``other`` with this one's type. It is a Value, a Python number, or a list with a number a lane."""
        if isinstance(other, Value):
            other = other.to(self.element)
            return other.spread() if self.has_lanes and not other.has_lanes else other  # type: ignore[no-any-return]
        if isinstance(other, float) and not self.is_real:
            raise TypeError(f"{other} would be truncated to fit an integer in a kernel. Convert that with Value.to.")
        spread = self.has_lanes and not isinstance(other, list)
        return Value(self.builder, ir.Constant(self.ir.type, [other] * WIDE if spread else other))

    def alike(self, other: Any) -> tuple["Value", "Value"]:
        """Return this and ``other`` in a common type: that of the one with lanes, or else of the real one."""
        if isinstance(other, Value) and (other.has_lanes, other.is_real) > (self.has_lanes, self.is_real):
            return other.like(self), other
        return self, self.like(other)

    def to(self, element: Any) -> "Value":
        """Return it with numbers of the LLVM type ``element``. A real number is truncated to an integer."""
        if element == self.element:
            return self
        to_integer = isinstance(element, ir.IntType)
        if self.is_real and to_integer:
            instruction = "fptosi"
        elif to_integer:
            instruction = "sext" if element.width > self.element.width else "trunc"
        elif self.is_real:
            instruction = "fpext" if element == DOUBLE else "fptrunc"
        else:
            instruction = "sitofp"
        return self.cast(instruction, ir.VectorType(element, WIDE) if self.has_lanes else element)

    def cast(self, instruction: str, kind: Any) -> "Value":
        """Return it converted to the type ``kind`` by one of LLVM's casts, such as "bitcast"."""
        return Value(self.builder, getattr(self.builder, instruction)(self.ir, kind))

    def called(self, name: str, result: Any, *others: Any) -> "Value":
        """Return the value, of the type ``result``, of LLVM's function ``name`` of this and the ``others``."""
        operands = [self.ir, *others]
        kind = ir.FunctionType(result, [operand.type for operand in operands])
        module = self.builder.module
        function = module.globals.get(f"llvm.{name}") or ir.Function(module, kind, f"llvm.{name}")
        return Value(self.builder, self.builder.call(function, operands))

    def compared(self, relation: str, other: Any) -> "Value":
        """Return the condition that it stands in a ``relation``, such as "==", to ``other``. None holds for NaN."""
        left, right = self.alike(other)
        compare = self.builder.fcmp_ordered if left.is_real else self.builder.icmp_signed
        return Value(self.builder, compare(relation, left.ir, right.ir))

    def where(self, condition: "Value", otherwise: Any) -> "Value":
        """Return this where the condition holds, and ``otherwise`` elsewhere."""
        left, right = self.alike(otherwise)
        return Value(self.builder, self.builder.select(condition.ir, left.ir, right.ir))

    def at_least(self, lowest: Any) -> "Value":
        """Return the greater of this and ``lowest``. NaN becomes ``lowest``."""
        return self.where(self > lowest, lowest)

    def at_most(self, highest: Any) -> "Value":
        """Return the lesser of this and ``highest``. NaN becomes ``highest``."""
        return self.where(self < highest, highest)

    def clipped(self, lowest: Any, highest: Any) -> "Value":
        """Return it clipped to between two bounds. NaN becomes ``lowest``."""
        return self.at_least(lowest).at_most(highest)

    def bits(self) -> "Value":
        """Return sixteen conditions as one integer, with lane 0 in the lowest bit."""
        return self.cast("bitcast", ir.IntType(WIDE)).cast("zext", INTEGER)

    def any(self) -> "Value":
        """Return the condition that any of sixteen conditions holds."""
        return self.bits().compared("!=", 0)

    def count(self) -> "Value":
        """Return how many of sixteen conditions hold."""
        return self.bits().called("ctpop.i64", INTEGER)

    def _reduced(self, combine: Callable[["Value", "Value"], "Value"]) -> "Value":
        if not self.has_lanes:
            return self
        value = self
        for half in (8, 4, 2, 1):
            value = combine(value, value.shuffled(value, [lane ^ half for lane in range(WIDE)]))
        return value.lane(0)

    def greatest(self) -> Any:
        """Return the greatest of the lanes, as a single number."""
        return self._reduced(Value.at_least)

    def least(self) -> Any:
        """Return the least of the lanes, as a single number."""
        return self._reduced(Value.at_most)

    def lane(self, number: "Value | int") -> "Value":
        """Return one of the lanes, as a single number."""
        if isinstance(number, int) and not 0 <= number < WIDE:
            raise IndexError(f"there is no lane {number}. They count from 0 to {WIDE - 1}.")
        index = number.ir if isinstance(number, Value) else INDEX(number)
        return Value(self.builder, self.builder.extract_element(self.ir, index))

    def spread(self) -> "Value":
        """Return sixteen lanes that each hold this single number."""
        first = self.builder.insert_element(ir.Constant(ir.VectorType(self.ir.type, WIDE), None), self.ir, INDEX(0))
        return Value(self.builder, self.builder.shuffle_vector(first, first, ir.Constant(INDICES, None)))

    def shuffled(self, other: "Value", order: Sequence[int]) -> "Value":
        """Return the lanes that ``order`` picks from this one's, followed by those of ``other``."""
        indices = ir.Constant(ir.VectorType(INDEX, len(order)), list(order))
        return Value(self.builder, self.builder.shuffle_vector(self.ir, other.ir, indices))

    def times_j(self) -> "Value":
        """Return j times eight complex samples, whose real and imaginary parts alternate as they do in memory."""
        negated: Value = -self
        return negated.shuffled(self, [(lane ^ 1) + WIDE * (lane % 2) for lane in range(WIDE)])

    def zipped(self, other: "Value") -> list["Value"]:
        """Return two vectors in which this one's lanes alternate with those of ``other``."""
        low = [lane // 2 + WIDE * (lane % 2) for lane in range(WIDE)]
        high = [WIDE // 2 + lane for lane in low]
        return [self.shuffled(other, low), self.shuffled(other, high)]


def each(function: Callable[..., Any], *operands: Any) -> Values:
    """Return a function of Values applied to each element of numpy arrays of them, which broadcast."""
    return np.frompyfunc(function, len(operands), 1)(*operands)


@dataclass(frozen=True, eq=False)
class Complex(Symbolic):
    """Complex numbers in a kernel, with their real and their imaginary parts in separate Values."""

    real: Value
    imaginary: Value

    def __add__(self, other: "Complex") -> "Complex":
        return Complex(self.real + other.real, self.imaginary + other.imaginary)

    def __sub__(self, other: "Complex") -> "Complex":
        return Complex(self.real - other.real, self.imaginary - other.imaginary)

    def __mul__(self, other: "Complex") -> "Complex":
        return Complex(
            self.real * other.real - self.imaginary * other.imaginary,
            self.real * other.imaginary + self.imaginary * other.real,
        )

    def scaled(self, gain: Value | float) -> "Complex":
        """Return it times a real gain."""
        return Complex(self.real * gain, self.imaginary * gain)

    def times(self, constant: complex) -> "Complex":
        """Return it times a constant, with no multiplication by a part that is zero. LLVM drops those by ±1."""
        real = round(constant.real, 12)
        imaginary = round(constant.imag, 12)
        if not imaginary:
            return self.scaled(real)
        if not real:
            return Complex(-self.imaginary, self.real).scaled(imaginary)
        return self * Complex(self.real.like(real), self.real.like(imaginary))
