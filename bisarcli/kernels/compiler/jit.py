"""Compilation of hot loops with numba."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from bisarcli.kernels.compiler import linking
from bisarcli.kernels.compiler.cache import KernelCache
from bisarcli.kernels.compiler.fingerprint import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds only: reordering float64 sums would cost phase accuracy.
_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "fastmath": {"contract"},
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile ``function`` on first use. It releases the GIL, so the block map's threads run it at once.

    It cannot allocate arrays: callers pass them in. That spares every view an atomic reference count.
    """
    return cast(Function, _Kernel(function, inlined=False))


def helper(function: Function) -> Function:
    """Compile a small function that only kernels call, to be inlined into them."""
    return cast(Function, _Kernel(function, inlined=True))


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """What Python calls. Compiled code that names it gets its ``_Callee``."""

    def __init__(self, function: Callable[..., Any], inlined: bool) -> None:
        source_digest(function.__module__)  # now, since the file may change between its import and the first call
        super().__init__(function, targetoptions=dict(_OPTIONS))
        self._inlined = inlined
        self._cache = KernelCache(function, source_digest(__name__) + source_digest(linking.__name__))
        self._compiler.compile = self._in_one_piece(self._compiler.compile)

    def _in_one_piece(self, build: Callable[..., Any]) -> Callable[..., Any]:
        def built(*signature: Any) -> Any:
            with global_compiler_lock, linking.as_one_piece(self.targetctx):
                return build(*signature)

        return built

    @cached_property
    def _callee(self) -> "_Callee":
        return _Callee(
            self.py_func, targetoptions=_OPTIONS | {"no_cpython_wrapper": True, "forceinline": self._inlined}
        )

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)


class _Callee(CPUDispatcher):  # type: ignore[misc]
    """It is compiled for its arguments' types alone, where numba would compile it anew for each constant."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        return super().get_call_template(tuple(map(_without_constants, arguments)), keywords)


def _without_constants(kind: Any) -> Any:
    if type(kind) in (types.Tuple, types.UniTuple):
        return types.Tuple([_without_constants(item) for item in kind])
    return types.unliteral(kind)
