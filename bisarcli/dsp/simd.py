"""Eight float32 lanes as a numba type, so that kernels are vectorised by construction.

LLVM maps the lanes to whatever the processor has. These functions work only inside compiled code, and
none of them checks its indices.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from bisarcli.runtime.jit import helper

LANES = 8
Lanes = Any  # what the kernels' annotations call a value of this type

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(_INT, LANES)
_PAIR = ir.VectorType(ir.FloatType(), 4)  # two neighbouring complex samples
_Emit = Callable[..., Any]


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("float32x8")


class LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _VECTOR)


register_model(LanesType)(LanesModel)
_lanes = LanesType()


def _shuffle(builder: Any, left: Any, right: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_VECTOR, None), scalar, _INT(0))
    return _shuffle(builder, first, first, [0] * LANES)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), pointee.as_pointer())


def _lane_by_lane(emit: _Emit, *kinds: Any) -> Any:
    """The signature and code of ``emit(builder, *operands)``; a scalar operand goes to every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_as_lanes(context, builder, *pair) for pair in zip(values, kinds, strict=True)))

    return _lanes(*kinds), generate


def _unary(emit: _Emit) -> Any:
    return intrinsic(lambda typing, value: _lane_by_lane(emit, value))


def _binary(emit: _Emit) -> Any:
    return intrinsic(lambda typing, left, right: _lane_by_lane(emit, left, right))


def _llvm(name: str) -> _Emit:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8f32"), [value])

    return emit


def _define_operator(symbol: Any, instruction: str) -> None:
    apply = _binary(lambda builder, left, right: getattr(builder, instruction)(left, right, flags=["contract"]))
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if _lanes in (a, b) else None)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")

spread = _unary(lambda builder, value: value)
sqrt = _unary(_llvm("sqrt"))
floor = _unary(_llvm("floor"))
nearest = _unary(_llvm("rint"))
minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


def _load(typing: Any, array: Any, index: Any) -> Any:
    """``load(array, i)``: eight float32 values, or four complex64 ones, from a contiguous array's flat index i."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], values[1], _VECTOR), align=4)

    return _lanes(array, types.intp), generate


def _fill(typing: Any, array: Any, index: Any) -> Any:
    """``fill(array, i)``: one element of a float32 array in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = builder.load(_address(context, builder, array, values[0], values[1], ir.FloatType()))
        return _as_lanes(context, builder, value, types.float32)

    return _lanes(array, types.intp), generate


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """``store(array, i, lanes)``: into a contiguous float32 array, or truncated into an int32 one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        stored = builder.fptosi(values[2], _INTEGERS) if array.dtype == types.int32 else values[2]
        builder.store(stored, _address(context, builder, array, values[0], values[1], stored.type), align=4)

    return types.void(array, types.intp, _lanes), generate


def _load_neighbours(typing: Any, samples: Any, base: Any, indices: Any, start: Any) -> Any:
    """``load_neighbours(samples, base, indices, i)``: re and im of two neighbouring complex64 samples.

    Lane k reads at the flat index ``base + indices[i + k]``. Eight 128-bit loads and a transposition are
    several times quicker than the processor's gather instructions.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.gep(context.make_array(samples)(context, builder, values[0]).data, [values[1]])
        pairs = []
        for lane in range(LANES):
            position = builder.add(values[3], values[3].type(lane))
            index = builder.load(_address(context, builder, indices, values[2], position, _INT))
            pairs.append(builder.load(builder.bitcast(builder.gep(first, [index]), _PAIR.as_pointer()), align=4))
        rows = [_shuffle(builder, pairs[k], pairs[k + 4], list(range(8))) for k in range(4)]
        columns = []
        for interleave in ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]):
            upper, lower = (_shuffle(builder, rows[k], rows[k + 1], interleave) for k in (0, 2))
            for halves in ([0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]):
                columns.append(_shuffle(builder, upper, lower, halves))
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_lanes, 4)(samples, types.intp, indices, types.intp), generate


def _fold(typing: Any, value: Any) -> Any:
    """``fold(lanes)``: the sum of the even lanes and of the odd ones, which is that of four complex samples."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = values[0]
        for half in (4, 2):
            halves = (_shuffle(builder, total, total, list(range(start, start + half))) for start in (0, half))
            total = builder.fadd(*halves)
        return context.make_tuple(
            builder, signature.return_type, [builder.extract_element(total, _INT(k)) for k in (0, 1)]
        )

    return types.UniTuple(types.float32, 2)(_lanes), generate


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    """``prefetch(array, i)``: start to bring a flat index's cache line in. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT(0), _INT(3), _INT(1)])  # a read, of data, to keep near

    return types.void(array, types.intp), generate


fill = intrinsic(_fill)
fold = intrinsic(_fold)
prefetch = intrinsic(_prefetch)
load = intrinsic(_load)
store = intrinsic(_store)
load_neighbours = intrinsic(_load_neighbours)


@helper
def cos_sin(cycles: Lanes) -> tuple[Lanes, Lanes]:
    """The cosine and sine of 2π · cycles, for −0.5 to 0.5 cycles, from minimax polynomials good to 5e-5."""
    y = cycles * cycles
    z = y * y
    cosine = (0.99995979 + y * -19.731041) + z * (64.673409 + y * -82.403378 + z * 45.646157)
    sine = cycles * ((6.2830558 + y * -41.331213) + z * (81.366798 + y * -74.477897 + z * 32.781185))
    return cosine, sine


@helper
def split(position: Lanes, lowest: float, highest: float, indices: Any, i: int) -> Lanes:
    """Store the whole part of each position, and return the fraction. The clamp, NaN included, keeps it in bounds."""
    position = minimum(maximum(position, lowest), highest)
    whole = floor(position)
    store(indices, i, whole)
    return position - whole


def aligned(rows: int, columns: int, dtype: Any) -> Any:
    """Zeroed scratch rows of four-byte elements. Each row starts on a cache line and has whole lanes."""
    stride = (columns + 15) // 16 * 16 + 16  # the odd line keeps the rows off one another's cache sets
    flat = np.zeros(rows * stride + 16, dtype)
    skip = (64 - flat.ctypes.data % 64) % 64 // 4
    return flat[skip : skip + rows * stride].reshape(rows, stride)
