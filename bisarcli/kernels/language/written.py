"""Kernels that write their own code, and see their arrays as tables that can be indexed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from bisarcli.kernels.compiler.jit import kernel
from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.values import DOUBLE, FLOAT, INTEGER, Value, Values, each


@dataclass(frozen=True)
class Table:
    """A C-ordered array. Complex samples are read as their float32 parts.

    An index may be a slice with both its bounds, or an array of Values, and so gives an array of Values.
    """

    code: Code
    start: Value
    shape: tuple[Any, ...]  # Values, or whole numbers if they are known as the code is written
    strides: tuple[Value | int, ...]
    kind: Any  # of what is read at once

    @classmethod
    def at(cls, code: Code, start: Value, shape: tuple[int, ...]) -> "Table":
        """Of float64."""
        return cls(code, start, shape, tuple(8 * math.prod(shape[axis + 1 :]) for axis in range(len(shape))), DOUBLE)

    @classmethod
    def zeros(cls, code: Code, *shape: int) -> "Table":
        """Of float64, on the stack."""
        count = math.prod(shape) + -math.prod(shape) % WIDE
        start = Value(code.builder, cgutils.alloca_once(code.builder, DOUBLE, count)).cast("ptrtoint", INTEGER)
        with code.loop(count, step=WIDE) as k:
            cls.at(code, start, (count,)).lanes[k] = 0
        return cls.at(code, start, shape)

    @property
    def whole(self) -> Values:
        """If its shape is known as the code is written."""
        return self[tuple(np.indices(self.shape))]

    @property
    def lanes(self) -> "Table":
        """The same, read and written sixteen at a time."""
        return replace(self, kind=ir.VectorType(self.kind, WIDE))

    def part(self, *leading: Any) -> "Table":
        count = len(leading)
        return replace(self, start=self.address(*leading), shape=self.shape[count:], strides=self.strides[count:])

    def of_width(self, columns: int) -> "Table":
        """Knowing the length of its rows spares a register for each row that a loop reads."""
        return replace(self, strides=(columns * self.strides[-1], self.strides[-1]))

    def address(self, *index: Any) -> Value:
        address = self.start
        for place, stride in zip(index, self.strides, strict=False):
            address = address + (place.to(INTEGER) if isinstance(place, Value) else place) * stride
        return address

    def __getitem__(self, index: Any) -> Values:
        return each(lambda *at: self.code.load(self.address(*at), self.kind), *_listed(index))

    def __setitem__(self, index: Any, values: Values) -> None:
        blank = self.code.constant(0, self.kind)
        each(lambda value, *at: self.code.store(self.address(*at), blank.like(value)), values, *_listed(index))


def _listed(index: Any) -> list[Any]:
    parts = index if isinstance(index, tuple) else (index,)
    return [np.arange(part.start, part.stop) if isinstance(part, slice) else part for part in parts]


def written(write: Callable[..., None]) -> Callable[..., None]:
    """The kernel whose code ``write(code, *arguments)`` writes. Python and other kernels call it with the arguments.

    Numbers arrive as Values, arrays as Tables, and tuples as tuples of those.
    """

    def define(typing: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            code = Code(builder)
            write(code, *_opened(context, code, arguments, values[0]))

        return types.void(arguments), generate

    body = intrinsic(define)

    def run(*arguments: Any) -> None:
        body(arguments)

    run.__name__ = write.__name__
    run.__qualname__ = write.__qualname__
    run.__module__ = write.__module__
    return kernel(run)


def _opened(context: Any, code: Code, kind: Any, value: Any) -> Any:
    builder = code.builder
    if isinstance(kind, types.BaseTuple):
        items = [_opened(context, code, *pair) for pair in zip(kind, cgutils.unpack_tuple(builder, value), strict=True)]
        return kind.instance_class(*items) if isinstance(kind, types.BaseNamedTuple) else tuple(items)
    if not isinstance(kind, types.Array):
        return Value(builder, value)
    assert kind.layout == "C"
    array = context.make_array(kind)(context, builder, value)
    stored = context.get_data_type(kind.dtype)
    shape, strides = (
        [Value(builder, size) for size in cgutils.unpack_tuple(builder, sizes)]
        for sizes in (array.shape, array.strides)
    )
    start = Value(builder, array.data).cast("ptrtoint", INTEGER)
    element = FLOAT if kind.dtype == types.complex64 else stored
    return Table(code, start, tuple(shape), (*strides[:-1], context.get_abi_sizeof(stored)), element)
