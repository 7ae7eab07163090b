"""Opening inputs, and remembering them so that no output replaces one."""

import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from bisarcli.errors import BisarError

COPY_BYTES = 1 << 22

_guards: list[set[tuple[int, int]]] = []


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Inside this, ``refuse_if_input`` knows every file that has been read, under any of its names."""
    _guards.append(set())
    try:
        yield
    finally:
        _guards.pop()


def refuse_if_input(path: Path) -> None:
    if _guards and path.is_file() and (path.stat().st_dev, path.stat().st_ino) in _guards[-1]:
        raise BisarError(f"{path} is one of this command's inputs, and would be overwritten. Choose another -o.")


def note_input(path: Path) -> Path:
    """Check and remember a file that a library will open by its name."""
    with open_input(path):
        return path


@contextmanager
def open_input(path: Path | None) -> Iterator[IO[bytes]]:
    """A file, or standard input for None, to be read from start to end."""
    if path is None and (sys.stdin is None or sys.stdin.isatty()):
        raise BisarError("there is no input. Name a file, or pipe one in.")
    try:
        file = sys.stdin.buffer if path is None else path.open("rb")
    except OSError as error:
        raise BisarError(f"it cannot be read ({error.strerror}). Check the path.") from None
    try:
        status = os.fstat(file.fileno())
        if _guards:
            _guards[-1].add((status.st_dev, status.st_ino))
        yield file
    finally:
        if path is not None:
            file.close()


def spooled(file: IO[bytes]) -> IO[bytes] | None:
    """A seekable copy of a pipe, or None for a plain file. The copy has no name, so it cannot be left behind."""
    if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        return None
    spool = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the product does)
    try:
        shutil.copyfileobj(file, spool, COPY_BYTES)
        spool.flush()
    except OSError as error:
        raise BisarError(
            f"it cannot be spooled to {tempfile.gettempdir()} ({error.strerror}). Point TMPDIR at a larger disk."
        ) from None
    return spool
