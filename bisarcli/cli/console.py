"""Messages and progress bars, all on standard error."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("bisarcli")

_LEVELS = {logging.WARNING: "warning: ", logging.ERROR: "error: "}


class _Messages(logging.Handler):
    def __init__(self, command: str | None) -> None:
        super().__init__()
        self._prefix = f"bisar {command}" if command else "bisar"

    def emit(self, record: logging.LogRecord) -> None:
        text = "".join(c if c.isprintable() else " " for c in record.getMessage())
        print(f"{self._prefix}: {_LEVELS.get(record.levelno, '')}{text}", file=sys.stderr)


def start_messages(command: str | None) -> None:
    log.handlers = [_Messages(command)]
    log.setLevel(logging.INFO)


def report_error(message: str) -> None:
    log.error("%s", message)


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[], None]]:
    """A bar on a terminal, which vanishes when the work is done; nothing elsewhere."""
    if not sys.stderr.isatty() or not log.isEnabledFor(logging.INFO):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task(label, total=total)
        yield lambda: progress.advance(task)
