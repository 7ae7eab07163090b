"""Keeping numpy's linear algebra on one thread while a stage runs. The block map has the threads."""

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


class _SharedLimit:
    """A context manager that limits BLAS to one thread.

    The limit is the whole process's, so the first caller sets it and the last one lifts it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._callers = 0
        self._limit = ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._callers and os.environ.get("OPENBLAS_NUM_THREADS") != "1":
                self._limit.enter_context(_libraries().limit(limits=1))
            self._callers += 1
        try:
            yield
        finally:
            with self._lock:
                self._callers -= 1
                if not self._callers:
                    self._limit.close()


@functools.cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


on_one_thread = _SharedLimit()
