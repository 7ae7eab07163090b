"""The threads of one block map. Once every block has begun, those that are idle help with the blocks that remain."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from bisarcli.runtime import buffers

Block = TypeVar("Block")
Result = TypeVar("Result")


class Crew:
    def __init__(self, threads: int, blocks: int) -> None:
        self._threads = threads
        self._waiting = blocks
        self._unfinished = blocks
        self._counting = threading.Lock()
        self._pool = ThreadPoolExecutor(threads, initializer=buffers.keep)

    def submit(self, work: Callable[[Block], Result], block: Block) -> Future[Result]:
        return self._pool.submit(self._work_on, work, block)

    def dismiss(self) -> None:
        """Without waiting for the blocks that have begun."""
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _work_on(self, work: Callable[[Block], Result], block: Block) -> Result:
        with self._counting:
            self._waiting -= 1
        _own.crew = self
        try:
            return work(block)
        finally:
            with self._counting:
                self._unfinished -= 1

    @property
    def may_help(self) -> bool:
        return self._threads > 1 and not self._waiting

    @property
    def hands(self) -> int:
        return max(self._threads // self._unfinished, 1) if self.may_help else 1

    def share(self, task: Callable[[], None], parts: int) -> None:
        """Even with no thread idle one is asked, since it may finish its own block meanwhile."""
        hands = min(max(self.hands, 2), parts) if self.may_help else 1
        held = [task]  # a call that is cancelled stays in the pool's queue, and would keep the task's arrays
        helpers = [self._pool.submit(lambda: held[0]()) for _ in range(hands - 1)]
        try:
            task()
        finally:
            for helper in [helper for helper in helpers if not helper.cancel()]:
                helper.result()
            held.clear()


class _Own(threading.local):
    crew: Crew | None = None


_own = _Own()


def may_help() -> bool:
    """Whether a thread of this block's map may be idle before the block is done."""
    return bool(_own.crew and _own.crew.may_help)


def hands() -> int:
    """The threads that this block can have just now, with its own."""
    return _own.crew.hands if _own.crew else 1


def shared(task: Callable[[], None], parts: int) -> None:
    """Call a task here, and on any idle threads at the same time. Each call takes parts of it until none is left."""
    return _own.crew.share(task, parts) if _own.crew else task()


def share_out(work: Callable[[Block], None], parts: Sequence[Block]) -> None:
    """Do the work on each part: here, and on any threads that fall idle meanwhile."""
    waiting = deque(parts)
    taking = threading.Lock()

    def take_all() -> None:
        while True:
            with taking:
                if not waiting:
                    return
                part = waiting.popleft()
            work(part)

    while len(waiting) == 1 or (waiting and not may_help()):
        work(waiting.popleft())
    if waiting:
        shared(take_all, len(waiting))
