"""Compiling a kernel and all that it calls as one piece.

Left alone, numba optimises every function and makes machine code of it, and then does both again within each of its
callers. Here a function that is only called by compiled code stays as plain LLVM code, until the kernel links it in.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.codegen import JITCodeLibrary

_WRAPPER = "_ZN7cpython"  # how the name of a function that Python can call begins


class _NoEngine:
    """Stands for the code generator of a library that has no machine code."""

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _Library(JITCodeLibrary):  # type: ignore[misc]
    _only_linked = False

    @property
    def codegen(self) -> Any:
        return _NoEngine() if self._only_linked else self._codegen

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        self._only_linked = not any(function.name.startswith(_WRAPPER) for function in self._final_module.functions)
        if not self._only_linked:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._only_linked:
            self._finalized = True
        else:
            super()._finalize_final_module()

    def get_pointer_to_function(self, name: str) -> Any:
        self._ensure_finalized()
        return 0 if self._only_linked else super().get_pointer_to_function(name)


@contextmanager
def as_one_piece(context: Any) -> Iterator[None]:
    """For use under numba's compiler lock. The collector rests too, since the compiler makes very many objects."""
    context.refresh()  # numba's own runtime is built here, and needs its machine code
    codegen = context.codegen()
    collecting = gc.isenabled()
    usual = codegen._library_class
    codegen._library_class = _Library
    gc.disable()
    try:
        yield
    finally:
        codegen._library_class = usual
        if collecting:
            gc.enable()
