"""The decorators that turn a function in the lane language into compiled code."""

from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.extending import intrinsic

from bisarcli.kernels.compiler.jit import kernel
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import FLOAT, INTEGER, Value


def written(write: Callable[..., None]) -> Callable[..., None]:
    """Return the kernel whose code ``write(code, *arguments)`` writes. Call it with the arguments alone.

    Numbers arrive in ``write`` as Values, C-ordered arrays as Tables, and tuples as tuples of those.
    """
    body = inlined(write)

    def run(*arguments: Any) -> None:
        body(arguments)

    run.__name__ = write.__name__
    run.__qualname__ = write.__qualname__
    run.__module__ = write.__module__
    return kernel(run)


def inlined(write: Callable[..., None]) -> Callable[[tuple[Any, ...]], None]:
    """Return a function for plain kernels, each call of which is replaced by the code that ``write`` writes.

    It takes the arguments of ``write``, other than ``code``, as one tuple. Python cannot call it.
    """

    def define(typing: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
            code = Code(builder)
            write(code, *_argument(context, code, arguments, values[0]))

        return types.void(arguments), generate

    return cast(Callable[[tuple[Any, ...]], None], intrinsic(define))


def _argument(context: Any, code: Code, kind: Any, value: Any) -> Any:
    """Return numba's LLVM value of the type ``kind`` as a Value, a Table, or a tuple of those."""
    builder = code.builder
    if isinstance(kind, types.BaseTuple):
        items = [_argument(context, code, own, builder.extract_value(value, n)) for n, own in enumerate(kind)]
        return kind.instance_class(*items) if isinstance(kind, types.BaseNamedTuple) else tuple(items)
    if not isinstance(kind, types.Array):
        return Value(builder, value)
    if kind.layout != "C":
        raise TypeError("a written kernel takes only C-ordered arrays. Pass it np.ascontiguousarray(array).")
    array = context.make_array(kind)(context, builder, value)
    stored = context.get_data_type(kind.dtype)
    shape = [Value(builder, builder.extract_value(array.shape, axis)) for axis in range(kind.ndim)]
    strides = [Value(builder, builder.extract_value(array.strides, axis)) for axis in range(kind.ndim - 1)]
    start = Value(builder, array.data).cast("ptrtoint", INTEGER)
    element = FLOAT if kind.dtype == types.complex64 else stored
    return Table(code, start, tuple(shape), (*strides, context.get_abi_sizeof(stored)), element)
