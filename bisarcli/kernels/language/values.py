"""Numbers whose arithmetic writes LLVM code as Python runs through it.

A numpy array of them works too, so one formula can write the code for a point's x, y and z, or for several registers.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.simd import emit_times_j

INTEGER = ir.IntType(64)
INDEX = ir.IntType(32)
FLOAT = ir.FloatType()
DOUBLE = ir.DoubleType()
FLOATS, DOUBLES, INDICES, INTEGERS = (ir.VectorType(kind, WIDE) for kind in (FLOAT, DOUBLE, INDEX, INTEGER))
Values = Any  # a Value, or a numpy array of them


def _operator(on_integers: str, on_reals: str = "", swapped: bool = False) -> Callable[["Value", Any], Any]:
    def apply(own: "Value", other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented
        left, right = own.alike(other)[:: -1 if swapped else 1]
        if left.is_real:
            return Value(own.builder, getattr(own.builder, on_reals)(left.ir, right.ir, flags=["contract"]))
        return Value(own.builder, getattr(own.builder, on_integers)(left.ir, right.ir))

    return apply


def _comparison(relation: str) -> Callable[["Value", Any], "Value"]:
    return lambda own, other: own.compared(relation, other)


def _function(name: str) -> Callable[["Value"], "Value"]:
    return lambda own: own.called(f"{name}.{own.suffix}", own.ir.type)


@dataclass(frozen=True, eq=False)
class Value:
    """A number, or sixteen lanes of them. A single one takes the type of the lanes that it meets, as Python's do."""

    builder: Any
    ir: Any

    __add__ = _operator("add", "fadd")
    __sub__ = _operator("sub", "fsub")
    __mul__ = _operator("mul", "fmul")
    __radd__ = __add__
    __rsub__ = _operator("sub", "fsub", swapped=True)
    __rmul__ = __mul__
    __truediv__ = _operator("", "fdiv")
    __rtruediv__ = _operator("", "fdiv", True)
    __floordiv__ = _operator("sdiv")
    __and__ = _operator("and_")
    __xor__ = _operator("xor")
    __lshift__ = _operator("shl")
    __mod__ = _operator("srem")
    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    sqrt = _function("sqrt")
    rint = _function("rint")
    __floor__ = _function("floor")
    __abs__ = _function("fabs")

    def __bool__(self) -> bool:
        raise TypeError("it is not known until the code runs, so use Code.when or Code.choose")

    def __neg__(self) -> Any:
        return Value(self.builder, self.builder.fneg(self.ir)) if self.is_real else 0 - self

    def __invert__(self) -> Any:
        return self ^ -1

    def __pow__(self, power: int) -> Any:
        return self if power == 1 else self * self ** (power - 1)

    @property
    def has_lanes(self) -> bool:
        return isinstance(self.ir.type, ir.VectorType)

    @property
    def element(self) -> Any:
        return self.ir.type.element if self.has_lanes else self.ir.type

    @property
    def is_real(self) -> bool:
        return not isinstance(self.element, ir.IntType)

    @property
    def suffix(self) -> str:
        """Its type, as the names of LLVM's own functions give it."""
        return str(f"v{WIDE}" * self.has_lanes + self.element.intrinsic_name)

    def like(self, other: Any) -> "Value":
        """The other, with this one's type."""
        if isinstance(other, Value):
            other = other.to(self.element)
            return other.spread() if self.has_lanes and not other.has_lanes else other  # type: ignore[no-any-return]
        assert self.is_real or not isinstance(other, float)
        spread = self.has_lanes and not isinstance(other, list)
        return Value(self.builder, ir.Constant(self.ir.type, [other] * WIDE if spread else other))

    def alike(self, other: Any) -> tuple["Value", "Value"]:
        if isinstance(other, Value) and (other.has_lanes, other.is_real) > (self.has_lanes, self.is_real):
            return other.like(self), other
        return self, self.like(other)

    def to(self, element: Any) -> "Value":
        """With numbers of another type. A real one is truncated to an integer."""
        if element == self.element:
            return self
        if isinstance(element, ir.IntType):
            instruction = "fptosi" if self.is_real else "sext" if element.width > self.element.width else "trunc"
        else:
            instruction = "sitofp" if not self.is_real else "fpext" if element == DOUBLE else "fptrunc"
        return self.cast(instruction, ir.VectorType(element, WIDE) if self.has_lanes else element)

    def cast(self, instruction: str, kind: Any) -> "Value":
        return Value(self.builder, getattr(self.builder, instruction)(self.ir, kind))

    def called(self, name: str, result: Any, *others: Any) -> "Value":
        """As the first operand of one of LLVM's own functions."""
        operands = [self.ir, *others]
        kind = ir.FunctionType(result, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}")
        return Value(self.builder, self.builder.call(function, operands))

    def compared(self, relation: str, other: Any) -> "Value":
        left, right = self.alike(other)
        compare = self.builder.fcmp_ordered if left.is_real else self.builder.icmp_signed
        return Value(self.builder, compare(relation, left.ir, right.ir))

    def where(self, condition: "Value", otherwise: Any) -> "Value":
        left, right = self.alike(otherwise)
        return Value(self.builder, self.builder.select(condition.ir, left.ir, right.ir))

    def at_least(self, lowest: Any) -> "Value":
        """NaN becomes the lowest."""
        return self.where(self > lowest, lowest)

    def at_most(self, highest: Any) -> "Value":
        return self.where(self < highest, highest)

    def clipped(self, lowest: Any, highest: Any) -> "Value":
        return self.at_least(lowest).at_most(highest)

    def bits(self) -> "Value":
        """Sixteen conditions as an integer."""
        return self.cast("bitcast", ir.IntType(WIDE)).cast("zext", INTEGER)

    def any(self) -> "Value":
        return self.bits().compared("!=", 0)

    def count(self) -> "Value":
        """Of the conditions that hold."""
        return self.bits().called("ctpop.i64", INTEGER)

    def _folded(self, combine: Callable[["Value", "Value"], "Value"]) -> Any:
        value = self
        for half in (8, 4, 2, 1) if self.has_lanes else ():
            value = combine(value, value.shuffled(value, [lane ^ half for lane in range(WIDE)]))
        return value.lane(0) if self.has_lanes else value

    def greatest(self) -> Any:
        """Of the lanes."""
        return self._folded(Value.at_least)

    def least(self) -> Any:
        return self._folded(Value.at_most)

    def total(self) -> Any:
        return self._folded(Value.__add__)

    def mean(self) -> Any:
        return self.total() / WIDE

    def lane(self, number: "Value | int") -> "Value":
        index = number.ir if isinstance(number, Value) else INDEX(number)
        return Value(self.builder, self.builder.extract_element(self.ir, index))

    def spread(self) -> "Value":
        first = self.builder.insert_element(ir.Constant(ir.VectorType(self.ir.type, WIDE), None), self.ir, INDEX(0))
        return Value(self.builder, self.builder.shuffle_vector(first, first, ir.Constant(INDICES, None)))

    def shuffled(self, other: "Value", order: Sequence[int]) -> "Value":
        """Lanes of the two, which count on from one to the other."""
        indices = ir.Constant(ir.VectorType(INDEX, len(order)), list(order))
        return Value(self.builder, self.builder.shuffle_vector(self.ir, other.ir, indices))

    def times_j(self) -> "Value":
        return Value(self.builder, emit_times_j(self.builder, self.ir))

    def zipped(self, other: "Value") -> list["Value"]:
        """The lanes of the two in turn, as real and imaginary parts lie in memory."""
        orders = ([at + lane // 2 + WIDE * (lane % 2) for lane in range(WIDE)] for at in (0, WIDE // 2))
        return [self.shuffled(other, order) for order in orders]


def each(function: Callable[..., Any], *operands: Any) -> Values:
    """A function of Values, over arrays of them that broadcast."""
    return np.frompyfunc(function, len(operands), 1)(*operands)


@dataclass(frozen=True)
class Complex:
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
        return Complex(self.real * gain, self.imaginary * gain)

    def times(self, constant: complex) -> "Complex":
        """LLVM drops the multiplications by ±1."""
        real = round(constant.real, 12)
        imaginary = round(constant.imag, 12)
        if not imaginary:
            return self.scaled(real)
        if not real:
            return Complex(-self.imaginary, self.real).scaled(imaginary)
        return self * Complex(self.real.like(real), self.real.like(imaginary))
