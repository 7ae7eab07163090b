"""Compiled kernels on disk. A cache only saves time, so whatever is wrong with it, the kernel is compiled instead.

numba's own cache misses changes to what a kernel takes from other files, wants a writable install, and runs damaged
machine code. This one has a file for each kernel and signature, named by a digest and checked against a checksum.
"""

import functools
import hashlib
import os
import pickle
import re
import secrets
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from bisarcli.kernels.compiler.fingerprint import fingerprint
from bisarcli.kernels.compiler.target import target

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache:
    """The cache of one kernel, with the methods that a numba dispatcher calls before and after it compiles.

    ``options`` is any text that changes when the way of compiling does.
    """

    cache_path = None  # the dispatcher's statistics ask for it

    def __init__(self, function: Callable[..., Any], options: str) -> None:
        self._function = function
        self._options = options

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the compiled kernel for these argument types, or None if it is missing or damaged."""
        with suppress(Exception):
            path = self._path(signature)
            stored = path.read_bytes()
            payload = stored[_CHECKSUM_BYTES:]
            if stored[:_CHECKSUM_BYTES] == _checksum(path, payload):
                needs_runtime, parts = pickle.loads(payload)
                if needs_runtime:
                    context.refresh()  # which imports the whole compiler, and takes longer than most kernels run
                compiled = CompileResult._rebuild(context, *parts)
                _log(f"data loaded from {path}")
                return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a kernel that has just been compiled for these argument types, if there is anywhere to put it."""
        if compiled.library.has_dynamic_globals:  # addresses, which hold only in this process
            return
        with suppress(OSError):
            path = self._path(signature)
            payload = dumps((_needs_runtime(compiled.library), _parts(compiled)))
            staging = path.with_suffix(f".{secrets.token_hex(4)}.part")
            try:
                staging.write_bytes(_checksum(path, payload) + payload)
                staging.replace(path)
            finally:
                staging.unlink(missing_ok=True)
            _log(f"data saved to {path}")

    def _path(self, signature: Any) -> Path:
        function = self._function
        # The tuple of *arguments has one type in a call from Python, and another in a call from a kernel. Only their
        # names differ, and a kernel that was stored under the other one would be loaded anew for every call.
        kinds = (signature, [kind.name for kind in signature])
        facts = (fingerprint(function), self._options, kinds, target(), numba.__version__, sys.version)
        digest = hashlib.sha256(repr(facts).encode()).hexdigest()[:24]
        return _folder() / f"{function.__module__}.{function.__name__}-{digest}.nbc"


def _log(message: str) -> None:
    """Print as numba's own cache does when NUMBA_DEBUG_CACHE is set."""
    if numba.config.DEBUG_CACHE:
        print(f"[cache] {message}")


def _parts(compiled: Any) -> tuple[Any, ...]:
    """Return what numba would store, without its last item: the environments of the functions that the kernel calls.

    Those functions touch no Python object, and loading their environments would import their modules.
    """
    return (*compiled._reduce()[:-1], ())


def _needs_runtime(library: Any) -> bool:
    """Return whether the code calls numba's memory management, which kernels do without as a rule."""
    return bool(re.search(r"^declare .*@nrt_", library.get_llvm_str(), re.MULTILINE | re.IGNORECASE))


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the name too, so that one kernel's file cannot pass for another's."""
    return hashlib.sha256(path.name.encode() + payload).digest()


@functools.cache
def _folder() -> Path:
    for root in _roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder = root / "kernels"
            folder.mkdir(exist_ok=True)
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
