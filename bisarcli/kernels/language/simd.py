"""Sixteen float32 lanes as a numba type, so that kernels are vectorised by construction.

LLVM maps the lanes to whatever the processor has, so they are two registers without AVX-512. These functions work only
inside compiled code, and none of them checks its indices.
"""

import operator
from collections.abc import Callable
from typing import Any

import llvmlite.binding
import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from bisarcli.kernels.compiler.jit import helper
from bisarcli.kernels.lanes import WIDE as WIDE

Lanes = Any  # what the kernels' annotations call a value of this type
ROUNDING = 1.5 * 2**23  # added to a float32, it leaves the nearest whole number in the lowest bits
# Minimax series in the square of −0.5 to 0.5 half cycles: the cosine, and the sine over the half cycles.
COSINE_OF_HALVES = (0.99999325, -4.9339347, 4.0412481, -1.2220318)
SINE_OF_HALVES = (3.1406342, -5.1368111, 2.2992457)

_FLOATS, _INDICES = (ir.VectorType(kind, WIDE) for kind in (ir.FloatType(), ir.IntType(32)))
_Emit = Callable[..., Any]


def _permutes() -> bool:
    """Whether the processor that numba compiles for can look up sixteen lanes in two registers at once."""
    features = numba.config.CPU_FEATURES
    return "+avx512f" in (llvmlite.binding.get_host_cpu_features().flatten() if features is None else features)


PERMUTES = _permutes()


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(f"float32x{WIDE}")


class LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _FLOATS)


register_model(LanesType)(LanesModel)
_lanes = LanesType()


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, LanesType):
        return value
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_FLOATS, None), scalar, _INDICES.element(0))
    return builder.shuffle_vector(first, first, ir.Constant(_INDICES, None))


def _lane_by_lane(emit: _Emit, *kinds: Any) -> Any:
    """The signature and code of ``emit(builder, *operands)``; a scalar operand goes to every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_as_lanes(context, builder, *pair) for pair in zip(values, kinds, strict=True)))

    return _lanes(*kinds), generate


def _define_operator(symbol: Any, instruction: str) -> None:
    """Straight to an instruction: as an ``overload`` it would be compiled for every pair of types."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        return getattr(builder, instruction)(left, right, flags=["contract"])

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _lane_by_lane(emit, *signature.args)[1](context, builder, signature, values)

    type_callable(symbol)(lambda typing: lambda a, b: _lanes if _lanes in (a, b) else None)
    for kinds in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(symbol, *kinds)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")


def _negate_if_odd(builder: Any, value: Any, shifted: Any) -> Any:
    """``shifted`` is a whole number plus ROUNDING, so that its lowest bit is that number's."""
    sign = builder.shl(builder.bitcast(shifted, _INDICES), ir.Constant(_INDICES, [31] * WIDE))
    return builder.bitcast(builder.xor(builder.bitcast(value, _INDICES), sign), _FLOATS)


def emit_times_j(builder: Any, value: Any) -> Any:
    """Of complex samples as they lie in memory."""
    order = [(lane ^ 1) + WIDE * (lane % 2) for lane in range(WIDE)]
    return builder.shuffle_vector(builder.fneg(value), value, ir.Constant(_INDICES, order))


def _address(context: Any, builder: Any, kind: Any, values: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), pointee.as_pointer())


def _load(typing: Any, array: Any, index: Any) -> Any:
    """``load(array, i)``: float32 values, or half as many complex64 ones, from a contiguous array's flat index i."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values, _FLOATS), align=4)

    return _lanes(array, types.intp), generate


def _fill(typing: Any, array: Any, index: Any) -> Any:
    """``fill(array, i)``: one element of a float32 array in every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = builder.load(_address(context, builder, array, values, _FLOATS.element))
        return _as_lanes(context, builder, value, types.float32)

    return _lanes(array, types.intp), generate


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """``store(array, i, lanes)``: into a contiguous float32 or complex64 array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, values, _FLOATS), align=4)

    return types.void(array, types.intp, value), generate


load = intrinsic(_load)
fill = intrinsic(_fill)
store = intrinsic(_store)
spread = intrinsic(lambda typing, value: _lane_by_lane(lambda builder, lanes: lanes, value))
times_j = intrinsic(lambda typing, value: _lane_by_lane(emit_times_j, value))
negate_if_odd = intrinsic(lambda typing, value, shifted: _lane_by_lane(_negate_if_odd, value, shifted))


@helper
def cos_sin_of_halves(halves: Lanes) -> tuple[Lanes, Lanes]:
    """The cosine and sine of π · halves, for up to 2²² half cycles either way, good to 7e-5."""
    shifted = halves + ROUNDING
    x = halves - (shifted - ROUNDING)
    y = x * x
    (a, b, c, d) = COSINE_OF_HALVES
    (e, f, g) = SINE_OF_HALVES
    cosine = a + y * (b + y * (c + y * d))
    sine = x * (e + y * (f + y * g))
    return negate_if_odd(cosine, shifted), negate_if_odd(sine, shifted)
