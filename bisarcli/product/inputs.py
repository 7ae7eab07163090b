"""Opening inputs, and remembering them so that no output replaces one."""

import errno
import io
import os
import stat
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any

from bisarcli.errors import BisarError
from bisarcli.runtime import startup

COPY_BYTES = 1 << 22

# For each command in progress: its inputs by device and inode, and what would show a change in each.
_guards: list[dict[tuple[int, int], tuple[int, int]]] = []


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Remember every file that is read inside this block, so that ``refuse_if_input`` knows it by any name."""
    _guards.append({})
    try:
        yield
    finally:
        _guards.pop()


def refuse_if_input(path: Path) -> None:
    """Raise if ``path`` is a file that the command in progress has read."""
    if _guards and path.is_file() and (path.stat().st_dev, path.stat().st_ino) in _guards[-1]:
        raise BisarError(f"{path} is one of this command's inputs, and would be overwritten. Choose another -o.")


def inputs_fingerprint() -> str | None:
    """Return text that changes if any input does, or None outside ``guarding_inputs``."""
    return repr(list(_guards[-1].values())) if _guards else None


def _note(status: os.stat_result, mark: tuple[int, int]) -> None:
    """Remember an input, with two numbers that would show a change in it: its size, and its time or checksum."""
    if _guards:
        _guards[-1][status.st_dev, status.st_ino] = mark


class _OwnOffset(io.RawIOBase):
    """A plain file that is read at an offset of its own, and never at the one that the system keeps for it."""

    def __init__(self, file: IO[bytes]) -> None:
        self._descriptor = os.dup(file.fileno())
        self._offset = 0

    def fileno(self) -> int:
        return self._descriptor

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_CUR:
            offset += self._offset
        elif whence == os.SEEK_END:
            offset += os.fstat(self._descriptor).st_size
        if offset < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._offset = offset
        return offset

    def readinto(self, buffer: Any) -> int:
        count = os.preadv(self._descriptor, [buffer], self._offset)
        self._offset += count
        return count

    def close(self) -> None:
        if not self.closed:
            super().close()
            os.close(self._descriptor)


def own_reader(source: Path | IO[bytes]) -> io.BufferedReader:
    """Return a reader at the start of a plain file, which no other reader can move. It may outlive an open ``source``.

    The system's offset is shared with forked processes, and on macOS and the BSDs with each opening of /dev/fd/N.
    """
    if not isinstance(source, Path):
        return io.BufferedReader(_OwnOffset(source))
    with source.open("rb") as file:
        return own_reader(file)


def note_input(path: Path) -> Path:
    """Check and remember a file that a library will open by its name, and return its path."""
    with open_input(path):
        return path


@contextmanager
def open_input(path: Path | None) -> Iterator[IO[bytes]]:
    """Open a file, or standard input for None, to be read from start to end, and remember it as an input."""
    startup.end()
    if path is None and (sys.stdin is None or sys.stdin.isatty()):
        raise BisarError("there is no input. Name a file, or pipe one in.")
    try:
        file = sys.stdin.buffer if path is None else path.open("rb")
    except OSError as error:
        raise BisarError(f"it cannot be read ({error.strerror}). Check the path.") from None
    try:
        status = os.fstat(file.fileno())
        plain = stat.S_ISREG(status.st_mode)
        _note(status, (status.st_size, status.st_mtime_ns) if plain else (0, 0))
        with own_reader(file) if plain and path else nullcontext(file) as reader:
            yield reader
    finally:
        if path is not None:
            file.close()


def spooled(file: IO[bytes]) -> IO[bytes] | None:
    """Return a seekable copy of a pipe, or None for a plain file. The copy has no name, so it cannot be left behind."""
    status = os.fstat(file.fileno())
    if stat.S_ISREG(status.st_mode):
        return None
    spool = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the product does)
    try:
        checksum = 0
        while piece := file.read(COPY_BYTES):
            checksum = zlib.crc32(piece, checksum)
            spool.write(piece)
        _note(status, (spool.tell(), checksum))
        spool.flush()
    except OSError as error:
        raise BisarError(
            f"it cannot be spooled to {tempfile.gettempdir()} ({error.strerror}). Point TMPDIR at a larger disk."
        ) from None
    return spool
