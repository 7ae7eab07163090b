"""Nameless temporary copies of what cannot be read at random: pipes, and members of compressed archives."""

import os
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from bisarcli.errors import BisarError, about
from bisarcli.product.inputs import open_input, spooled
from bisarcli.product.model import Samples


class Spool:
    """A temporary file that ``path`` opens for as long as this object lives, and that messages call ``name``.

    It is in no folder, so it cannot be left behind.
    """

    def __init__(self, name: str, file: IO[bytes] | None = None) -> None:
        self.name = name
        self.file = file or tempfile.TemporaryFile()  # noqa: SIM115
        self.path = Path(f"/dev/fd/{self.file.fileno()}")
        weakref.finalize(self, self.file.close)
        _open[self.path] = self


_open: weakref.WeakValueDictionary[Path, Spool] = weakref.WeakValueDictionary()


def given_name(path: Path) -> str:
    """Return what the user called a file, which may be the copy of a pipe."""
    return _open[path].name if path in _open else str(path)


@dataclass(frozen=True)
class Spooled:
    """Samples that keep alive the temporary copies that they are read from."""

    samples: Samples
    spools: Sequence[Spool]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the samples: [pulse, sample], or [sample] for a stream."""
        return self.samples.shape

    def __getitem__(self, index: Any) -> Any:
        with naming(self.spools):
            return self.samples[index]


def spool_if_pipe(path: Path) -> Spool | None:
    """Return a seekable copy of a pipe, or None for a plain file.

    ``-`` is standard input, which is not copied if the shell redirected it from a file.
    """
    standard = str(path) == "-"
    name = "standard input" if standard else str(path)
    with about(name):
        if not standard and not path.is_fifo():
            return None
        with open_input(None if standard else path) as file:
            copy = spooled(file) or os.fdopen(os.dup(file.fileno()), "rb")
    copy.seek(0)
    return Spool(name, copy)


@contextmanager
def naming(spools: Sequence[Spool]) -> Iterator[None]:
    """Make any error in this block name what the user gave, and not its temporary copy."""
    try:
        yield
    except BisarError as error:
        message = str(error)
        for spool in spools:
            message = message.replace(f"{spool.path}:", f"{spool.name}:")
        raise BisarError(message) from None
