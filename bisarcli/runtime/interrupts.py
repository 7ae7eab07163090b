"""Holding back Ctrl-C and its like while a library is at work that must not meet an exception.

Python runs a signal's handler between any two steps of the main thread, even within a method that a C library has
called. HDF5 calls such methods to write a file. If one raises, HDF5 is left with half-closed objects, and crashes.
A signal mask would not help, since any other thread can take the signal.
"""

import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import Any, TypeVar

Item = TypeVar("Item")
STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class HeldSignals:
    """The stopping signals that `held_back` has caught, and the handlers that are to get them."""

    def __init__(self, handlers: dict[int, Any]) -> None:
        self._handlers = handlers
        self._caught: list[int] = []
        self._passing = False

    def interruptible(self, items: Iterable[Item]) -> Iterator[Item]:
        """Yield the items. Signals get through while the next one is awaited, and are held while it is used."""
        try:
            self._start_passing()
            for item in items:
                self._passing = False
                yield item
                self._start_passing()
        finally:
            self._passing = False

    def _start_passing(self) -> None:
        self._passing = True
        self._pass_on_caught()

    def _catch(self, number: int, frame: FrameType | None) -> None:
        self._caught.append(number)
        if self._passing:
            self._pass_on_caught()

    def _pass_on_caught(self) -> None:
        """If a handler raises, later signals are held, so that they cannot strike the clean-up."""
        passing = self._passing
        self._passing = False
        while self._caught:
            number = self._caught.pop(0)
            handler = self._handlers[number]
            if callable(handler):
                handler(number, None)
            else:  # the system's default, which ends the process
                signal.signal(number, handler)
                signal.raise_signal(number)
        self._passing = passing


@contextmanager
def held_back() -> Iterator[HeldSignals]:
    """Delay SIGINT, SIGTERM and SIGHUP until the block ends. Off the main thread there is nothing to delay."""
    handlers: dict[int, Any] = {}
    if threading.current_thread() is threading.main_thread():
        for number in STOPPING_SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                handlers[number] = signal.getsignal(number)
    held = HeldSignals(handlers)
    with ExitStack() as afterwards:
        afterwards.callback(held._pass_on_caught)
        for held_number, handler in handlers.items():
            afterwards.callback(signal.signal, held_number, handler)
            signal.signal(held_number, held._catch)
        yield held
