"""The two decorators that compile a plain Python function with numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from bisarcli.kernels.compiler.cache import KernelCache
from bisarcli.kernels.compiler.fingerprint import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "fastmath": {"contract"},  # fused multiply-adds only: reordering float64 sums would cost phase accuracy
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,  # no reference counts, which every view of an array would otherwise change atomically
}


def kernel(function: Function) -> Function:
    """Return ``function`` as a kernel: it is compiled on first use, cached on disk, and runs without the GIL.

    A kernel cannot allocate arrays, so its callers pass them in.
    """
    source_digest(function.__module__)  # now, since the file may change between its import and the first call
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    dispatcher._cache = KernelCache(function, source_digest(__name__))
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Let kernels call a small function, which is then inlined into them. For Python it stays as it is."""
    source_digest(function.__module__)
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))
