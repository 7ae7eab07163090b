"""Messages and progress bars, all on standard error."""

import logging
import os
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

log = logging.getLogger("bisarcli")

_LEVELS = {logging.WARNING: "warning: ", logging.ERROR: "error: "}
_subjects: list[str] = []  # what stands in front of each message, outermost first
_displays: list[Any] = []  # the display of progress, while there is one


class _Messages(logging.Handler):
    """Prints each message on standard error, after the command's name and without control characters."""

    def __init__(self, command: str | None) -> None:
        super().__init__()
        self._prefix = f"bisar {command}" if command else "bisar"

    def emit(self, record: logging.LogRecord) -> None:
        message = "".join(_subjects) + record.getMessage()
        text = "".join(character if character.isprintable() else " " for character in message)
        level = _LEVELS.get(record.levelno, "")
        print(_fitted(f"{self._prefix}: {level}{text}"), file=sys.stderr)


def _fitted(line: str) -> str:
    """Return a message broken between words for a terminal, or as one line for a log file."""
    with suppress(OSError, ValueError):  # it is no terminal, or one without a width
        width = os.get_terminal_size(sys.stderr.fileno()).columns
        return textwrap.fill(line, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    return line


def start_messages(command: str | None) -> None:
    """Send the package's log to standard error, with ``bisar COMMAND:`` in front of each message."""
    log.handlers = [_Messages(command)]
    log.setLevel(logging.INFO)


def report_error(message: str) -> None:
    """Print the one message with which a command fails."""
    log.error("%s", message)


@contextmanager
def messages_about(subject: str | None) -> Iterator[None]:
    """Put ``subject``, if there is one, in front of each message."""
    _subjects.append(f"{subject}: " if subject else "")
    try:
        yield
    finally:
        _subjects.pop()


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[], None]]:
    """Yield a function that advances a bar by one of its ``total`` steps.

    The bar is drawn only on a terminal, below any others, and vanishes when the work is done.
    """
    if not sys.stderr.isatty() or not log.isEnabledFor(logging.INFO):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with ExitStack() as stack:
        if not _displays:
            display = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            _displays.append(stack.enter_context(display))
            stack.callback(_displays.clear)
        progress = _displays[0]
        task = progress.add_task(label, total=total)
        stack.callback(progress.remove_task, task)
        yield lambda: progress.advance(task)
