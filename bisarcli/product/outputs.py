"""Outputs that appear whole or not at all."""

import fcntl
import glob
import os
import secrets
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from bisarcli.errors import BisarError
from bisarcli.product.inputs import COPY_BYTES, refuse_if_input
from bisarcli.runtime import interrupts

_TURN_S = 1.0  # far longer than another run's renames take


def is_plain_file(path: Path | None) -> bool:
    """Return false for standard output, a device or a named pipe, which cannot be replaced and get no sidecar."""
    return (
        path is not None
        and not str(path).startswith(("/dev/fd/", "/dev/std"))
        and (path.is_file() or path.is_dir() or not path.exists())
    )


def check_output(path: Path | None) -> None:
    """Raise if ``path``, or standard output for None, is plainly no place to write. Call it before any work."""
    if path is None:
        if sys.stdout is None or sys.stdout.isatty():
            raise BisarError("binary output is not written to a terminal. Give -o FILE, or pipe it onwards.")
    elif path.is_dir():
        raise BisarError(f"{path} is a folder. Give -o a file's name.")
    elif not path.resolve().parent.is_dir():
        raise BisarError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    else:
        refuse_if_input(path)


def staging_folder(path: Path | None) -> Path:
    """Return the folder that holds an output's bytes while it is being written."""
    return path.resolve().parent if path and is_plain_file(path) else Path(tempfile.gettempdir())


@contextmanager
def output(path: Path | None, companions: Mapping[Path, bytes] | None = None) -> Iterator[IO[bytes]]:
    """Yield a seekable file whose contents go to ``path``, or standard output, once the block ends without error.

    ``companions`` are small files that belong with it, and are replaced together with it. The block may add more.
    """
    companions = {} if companions is None else companions
    for destination in (path, *companions):
        check_output(destination)
    try:
        if path is None or not is_plain_file(path):
            with tempfile.TemporaryFile() as spool:
                yield spool
                _send(spool, path)
            return
        with ExitStack() as stack:
            files = {path: stack.enter_context(_staged(path.resolve()))}
            yield files[path]
            for name, contents in companions.items():
                files[name] = stack.enter_context(_staged(name.resolve()))
                files[name].write(contents)
            _commit({name.resolve(): file for name, file in files.items()})
    except BrokenPipeError:
        raise
    except OSError as error:
        where = path if is_plain_file(path) else f"{path or 'standard output'} (by way of {staging_folder(path)})"
        raise BisarError(
            f"{where} cannot be written ({error.strerror or error}). Earlier files are untouched. "
            "Free some space, or write elsewhere."
        ) from None


def _send(spool: IO[bytes], path: Path | None) -> None:
    spool.seek(0)
    with ExitStack() as stack:
        destination = sys.stdout.buffer if path is None else stack.enter_context(path.open("wb"))
        shutil.copyfileobj(spool, destination, COPY_BYTES)
        destination.flush()


def hidden_prefix(path: Path) -> str:
    """Return how the names of an output's hidden working files begin. It leaves room within a name's 255 bytes."""
    return f".{os.fsencode(path.name)[:200].decode(errors='ignore')}."


@contextmanager
def _staged(path: Path) -> Iterator[IO[bytes]]:
    """Yield a new hidden file beside ``path``, and delete those that dead runs left. A lock marks a live run's."""
    prefix = hidden_prefix(path)
    for leftover in path.parent.glob(f"{glob.escape(prefix)}{'?' * 8}.part"):
        with suppress(OSError), leftover.open("rb+") as abandoned:
            fcntl.flock(abandoned, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # A new, empty one may be just about to be locked.
            status = leftover.stat()
            if status.st_size or time.time() - status.st_mtime > 2:
                leftover.unlink()
    staging = path.with_name(f"{prefix}{secrets.token_hex(4)}.part")
    file = staging.open("xb+")
    try:
        with suppress(OSError):  # not every network file system has locks
            fcntl.flock(file, fcntl.LOCK_EX)
        yield file
    finally:
        staging.unlink(missing_ok=True)
        with suppress(OSError):
            file.close()


def _commit(files: dict[Path, IO[bytes]]) -> None:
    """Rename the staged files into place, the main one first.

    The old companions step aside before that, so that not even a power cut pairs a file with another's companion.
    """
    for path, file in files.items():
        file.flush()
        os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(path, file.name)
    main, *companions = files
    with _folder_locked(main.parent), interrupts.held_back():
        aside = {path: path.with_name(f"{hidden_prefix(path)}old") for path in companions if path.exists()}
        with ExitStack() as undo:
            for path, old in aside.items():
                path.replace(old)
                undo.callback(old.replace, path)
            Path(files[main].name).replace(main)
            undo.pop_all()
        for path in companions:
            Path(files[path].name).replace(path)
        for old in aside.values():
            old.unlink()
    for folder in {path.parent for path in files}:
        # A rename survives a power cut only once its folder is synced. Not every file system can do that.
        with suppress(OSError), _opened(folder) as descriptor:
            os.fsync(descriptor)


@contextmanager
def _opened(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def _folder_locked(folder: Path) -> Iterator[None]:
    """Lock a folder, so that two runs that write one output take turns.

    A lock that is held for long is another program's, and is ignored.
    """
    with ExitStack() as stack:
        with suppress(OSError):  # the folder cannot be listed, or its file system has no locks
            descriptor = stack.enter_context(_opened(folder))
            deadline = time.monotonic() + _TURN_S
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(_TURN_S / 100)
        yield


def write_bytes(path: Path | None, contents: bytes) -> None:
    """Write ``contents`` to a file, or to standard output for None, whole or not at all."""
    with output(path) as file:
        file.write(contents)
