"""Compiled kernels on disk. A cache only saves time, so whatever is wrong with it, the kernel is compiled instead.

numba's own cache misses changes to what a kernel takes from other files, wants a writable install, and runs damaged
machine code. This one has a file for each kernel and signature, named by a digest and checked against a checksum.
"""

import functools
import hashlib
import os
import pickle
import secrets
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core.caching import NullCache, _cache_log
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from bisarcli.kernels.compiler.fingerprint import fingerprint

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):  # type: ignore[misc]
    """What a numba dispatcher asks before it compiles, and tells afterwards. ``options`` stands for how it compiles."""

    def __init__(self, function: Callable[..., Any], options: str) -> None:
        self._function = function
        self._options = options

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            path = self._path(signature, context)
            stored = path.read_bytes()
            if stored[:_CHECKSUM_BYTES] == _checksum(path, payload := stored[_CHECKSUM_BYTES:]):
                needs_runtime, parts = pickle.loads(payload)
                if needs_runtime:
                    context.refresh()  # which imports the whole compiler, and takes longer than most kernels run
                compiled = CompileResult._rebuild(context, *parts)
                _cache_log("[cache] data loaded from %s", path)
                return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses, which hold only in this process
            return
        with suppress(OSError):
            path = self._path(signature, compiled.target_context)
            payload = dumps((_needs_runtime(compiled.library), _parts(compiled)))
            staging = path.with_suffix(f".{secrets.token_hex(4)}.part")
            try:
                staging.write_bytes(_checksum(path, payload) + payload)
                staging.replace(path)
            finally:
                staging.unlink(missing_ok=True)
            _cache_log("[cache] data saved to %s", path)

    def _path(self, signature: Any, context: Any) -> Path:
        function = self._function
        processor = context.codegen().magic_tuple()
        facts = (fingerprint(function), self._options, signature, processor, numba.__version__, sys.version)
        digest = hashlib.sha256(repr(facts).encode()).hexdigest()[:24]
        return _folder() / f"{function.__module__}.{function.__name__}-{digest}.nbc"


def _parts(compiled: Any) -> tuple[Any, ...]:
    """What numba would store, less what is slow to load and never used.

    Nothing links to a loaded kernel, so its LLVM code need only name its entry. And the functions that it calls touch
    no Python object, so they need no environments, whose modules would be imported.
    """
    (name, kind, (machine_code, _)), *others, _ = compiled._reduce()
    entry = f'define void @"{compiled.fndesc.llvm_cpython_wrapper_name}"() {{ ret void }}'
    return (name, kind, (machine_code, llvmlite.binding.parse_assembly(entry).as_bitcode())), *others, ()


def _needs_runtime(library: Any) -> bool:
    """Whether it calls numba's memory management, which kernels do without as a rule."""
    return any(one.is_declaration and one.name.lower().startswith("nrt_") for one in library._final_module.functions)


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the name too, so that one kernel's file cannot pass for another's."""
    return hashlib.sha256(path.name.encode() + payload).digest()


@functools.cache
def _folder() -> Path:
    for root in _roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            (folder := root / "kernels").mkdir(exist_ok=True)
            # The cache holds machine code, so a folder that somebody else planted is not used.
            if root.stat().st_uid == os.getuid() and os.access(folder, os.W_OK):
                return folder
    raise PermissionError("no folder can hold the kernels")


def _roots() -> list[Path]:
    chosen = os.environ.get("BISAR_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    roots = [Path(chosen)] if chosen else []
    roots.append(Path(home) / "bisar")
    with suppress(OSError):  # a full disk leaves no temporary folder
        roots.append(Path(tempfile.gettempdir()) / f"bisar-cache-{os.getuid()}")
    return roots
