"""The one kind of long work: a map over independent blocks.

The map bounds memory, since few blocks are in flight at once, and it drives the progress display.
"""

from collections import deque
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from typing import TypeVar

from bisarcli.runtime import cluster, resources
from bisarcli.runtime.crew import Crew

Block = TypeVar("Block")
Result = TypeVar("Result")
Display = Callable[[str, int], AbstractContextManager[Callable[[], None]]]

_BLOCK_BYTES = 8_000_000
_CACHED_SAMPLES = 65_536


def _no_display(label: str, total: int) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


@dataclass
class Hooks:
    """The progress display and the cluster that the command line plugs into the block map.

    ``display(label, total)`` is a context manager that yields a function to call once for each finished block.
    """

    display: Display = _no_display
    scheduler: str | None = None  # the address of a Dask scheduler


hooks = Hooks()


def map_blocks(
    work: Callable[[Block], Result],
    blocks: Sequence[Block],
    label: str = "",
    block_bytes: float = 0,
    portable: bool = False,
    ahead: int = 1,
) -> Iterator[Result]:
    """Yield ``work(block)`` for each block, in order, computed on threads or a cluster.

    ``block_bytes`` is one block's working memory; fewer threads run if all of them would not fit.
    Without a ``label`` no progress is shown. ``portable`` work can be pickled, and goes to a cluster if there is one.
    While a slow block is awaited, the threads may go ``ahead`` by so many blocks, whose results wait in memory.
    """
    display = hooks.display if label else _no_display
    with display(label, len(blocks)) as advance:
        if portable and hooks.scheduler:
            results = cluster.map_on_cluster(hooks.scheduler, work, blocks)
        else:
            results = _map_on_threads(work, blocks, label, block_bytes, ahead)
        with closing(results):
            for result in results:
                yield result
                advance()


def counted(items: Collection[Block], label: str) -> Iterator[Block]:
    """Yield the items one by one, and show their progress under ``label``."""
    with hooks.display(label, len(items)) as advance:
        for item in items:
            yield item
            advance()


def _map_on_threads(
    work: Callable[[Block], Result], blocks: Sequence[Block], label: str, block_bytes: float, ahead: int
) -> Generator[Result, None, None]:
    resources.require_memory(block_bytes, f"one block of {label or 'this job'}", "Allow more with --memory.")
    fitting = int(resources.memory_bytes() // max(block_bytes, 1))
    workers = max(1, min(resources.threads(), fitting))
    crew = Crew(workers, len(blocks))
    running: deque[Future[Result]] = deque()
    try:
        for block in blocks:
            running.append(crew.submit(work, block))
            if len(running) > workers + ahead:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        crew.dismiss()


def spans(count: int, size: int) -> list[slice]:
    """Cut ``range(count)`` into slices of at most ``size``."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def lines_at_once(length: int) -> int:
    """Return how many lines of ``length`` samples to process together.

    They are as many as stay in the level-two cache from step to step, but enough to make a call worth its cost.
    """
    return max(32, _CACHED_SAMPLES // length)


def row_spans(rows: int, row_bytes: float) -> list[slice]:
    """Cut rows into blocks of a few megabytes, a power of two rows each so that they align with chunks."""
    budget = min(_BLOCK_BYTES, resources.memory_bytes() / (8 * resources.threads()))
    most = 256 if row_bytes > 64 else 1 << 20  # a stream's rows are single samples
    fitting = max(1, min(int(budget // max(row_bytes, 1)), most))
    return spans(rows, 1 << (fitting.bit_length() - 1))
