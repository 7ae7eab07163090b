"""The threads of one block map. Once every block has begun, those that are idle help with the blocks that remain."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from bisarcli.runtime import buffers

Block = TypeVar("Block")
Result = TypeVar("Result")


class Crew:
    """A pool of ``threads`` threads that will be given exactly ``blocks`` blocks."""

    def __init__(self, threads: int, blocks: int) -> None:
        self._threads = threads
        self._waiting = blocks
        self._unfinished = blocks
        self._counting = threading.Lock()
        self._pool = ThreadPoolExecutor(threads, initializer=buffers.keep)

    def submit(self, work: Callable[[Block], Result], block: Block) -> Future[Result]:
        """Queue ``work(block)`` for the next free thread, and return its future."""
        return self._pool.submit(self._work_on, work, block)

    def dismiss(self) -> None:
        """Cancel the blocks that have not begun, and return without waiting for the others."""
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _work_on(self, work: Callable[[Block], Result], block: Block) -> Result:
        with self._counting:
            self._waiting -= 1
        _this_thread.crew = self
        try:
            return work(block)
        finally:
            with self._counting:
                self._unfinished -= 1

    @property
    def may_help(self) -> bool:
        """Whether every block has begun, so that a thread which finishes its own has nothing else to do."""
        return self._threads > 1 and not self._waiting

    @property
    def threads_per_block(self) -> int:
        """How many threads each unfinished block can have just now, counting its own."""
        return max(self._threads // self._unfinished, 1) if self.may_help else 1

    def share(self, task: Callable[[], None], parts: int) -> None:
        """Call ``task`` on this thread and on idle ones, at most ``parts`` times at once, and wait for them all."""
        # Even with no thread idle one is asked, since it may finish its own block meanwhile.
        threads = min(max(self.threads_per_block, 2), parts) if self.may_help else 1
        held = [task]  # a call that is cancelled stays in the pool's queue, and would keep the task's arrays
        helpers = [self._pool.submit(lambda: held[0]()) for _ in range(threads - 1)]
        try:
            task()
        finally:
            begun = [helper for helper in helpers if not helper.cancel()]
            wait(begun)  # for all, so that none still writes once an error has reached the caller
            held.clear()
        for helper in begun:
            helper.result()


class _ThisThread(threading.local):
    crew: Crew | None = None


_this_thread = _ThisThread()


def may_help() -> bool:
    """Return whether a thread of the calling block's map may fall idle before that block is done."""
    return bool(_this_thread.crew and _this_thread.crew.may_help)


def threads_per_block() -> int:
    """Return how many threads the calling block can have just now, counting its own."""
    return _this_thread.crew.threads_per_block if _this_thread.crew else 1


def shared(task: Callable[[], None], parts: int) -> None:
    """Call a task here, and on any idle threads at the same time. Each call takes parts of it until none is left."""
    if _this_thread.crew:
        _this_thread.crew.share(task, parts)
    else:
        task()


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
