"""The one exception that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager


class BisarError(Exception):
    """Raised for bad input or a failure, with a message that names the cause and the fix."""


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put ``subject``, usually a file's name, in front of any BisarError raised inside."""
    try:
        yield
    except BisarError as error:
        if str(error).startswith(f"{subject}: "):
            raise
        raise BisarError(f"{subject}: {error}") from None
