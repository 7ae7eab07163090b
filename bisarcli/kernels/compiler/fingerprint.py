"""A digest of all that is compiled into a kernel: the modules whose code it reaches, and the constants that it reads.

It follows the names in the kernel's own code, so an edit to an unrelated module leaves it as it is.
"""

import functools
import hashlib
import inspect
import numbers
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


@functools.cache
def source_digest(module: str) -> str:
    """Return the SHA-256 of an imported module's file, as that file was when it was first asked for."""
    return hashlib.sha256(Path(inspect.getfile(sys.modules[module])).read_bytes()).hexdigest()


def fingerprint(function: Callable[..., Any]) -> str:
    """Return a digest that changes whenever code or a constant that is compiled into ``function`` does."""
    packages = {name.partition(".")[0] for name in (__name__, function.__module__)}
    facts = _Dependencies(packages).facts(function, [])
    return hashlib.sha256("\n".join(facts).encode()).hexdigest()


class _Dependencies:
    """A walk through what a kernel uses. Other packages are left out: numba compiles its own versions of them."""

    def __init__(self, packages: set[str]) -> None:
        self._packages = packages
        self._seen: set[object] = set()

    def facts(self, value: Any, names: list[str]) -> Iterator[str]:
        """Yield lines of text that describe a value, and everything of these packages that it leads to.

        ``names`` are those that the calling code uses, and so all that it can take from a module.
        """
        if isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, numbers.Number | np.generic | str | bytes | slice):
            yield repr(value)
        elif isinstance(value, tuple | list):
            yield f"{len(value)} items"
            for item in value:
                yield from self.facts(item, names)
        elif isinstance(value, ModuleType):
            if self._is_new(value.__name__, (value, *names)):
                yield from self.facts([vars(value).get(name) for name in names], names)
        elif isinstance(value, type):
            if self._is_new(value.__module__, value):
                # A named tuple's fields are compiled to their places, and methods may write code.
                yield f"{value.__qualname__} {source_digest(value.__module__)}"
                yield from self.facts(value.__bases__, [])
                yield from self.facts([getattr(value, "_fields", ()), *inspect.get_annotations(value).values()], [])
                yield from self.facts(_methods(value), [])
        elif callable(value):
            function = inspect.unwrap(value)  # numba wraps kernels and intrinsics
            if isinstance(function, FunctionType) and self._is_new(function.__module__, function):
                yield from self._function_facts(function)

    def _is_new(self, module: str | None, key: object) -> bool:
        new = str(module).partition(".")[0] in self._packages and key not in self._seen
        self._seen.add(key)
        return new

    def _function_facts(self, function: FunctionType) -> Iterator[str]:
        names = list(_names(function.__code__))
        yield f"{function.__qualname__} {source_digest(function.__module__)}"
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        used = [function.__globals__.get(name) for name in names]
        # What a method is given has been named by its caller, and its other uses may reach most of the package.
        given = [] if "." in function.__qualname__ else list(function.__annotations__.values())
        yield from self.facts([used, enclosed, function.__defaults__, *given], names)


def _methods(kind: type) -> list[FunctionType]:
    methods = []
    for member in list(vars(kind).values()):  # a copy, since another thread may add to them by pickling an instance
        function = getattr(member, "fget", None) or getattr(member, "__func__", member)
        if isinstance(function, FunctionType):
            methods.append(function)
    return methods


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that some code names, with those of the functions within it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
