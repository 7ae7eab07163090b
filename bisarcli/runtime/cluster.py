"""The block map on a Dask cluster. Workers read their own slices, and send their blocks back to one writer."""

import functools
import logging
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import Any

from bisarcli import __version__
from bisarcli.errors import BisarError
from bisarcli.runtime.extras import extra

_CONNECT_S = 5
_NO_WORKERS_S = 60


def map_on_cluster(address: str, work: Callable[[Any], Any], blocks: Sequence[Any]) -> Generator[Any, None, None]:
    """Yield ``work(block)`` in order. Dask redoes the blocks of a worker that dies."""
    distributed = extra("distributed", "cluster")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    packed = pickle.dumps((uuid.uuid4(), work))  # unique, so that no worker reuses files that an earlier run opened
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise BisarError(
            f"the Dask scheduler at {address} cannot be reached ({str(error).rstrip('.')}). Start one with "
            "`dask scheduler`, or leave --scheduler out."
        ) from None
    try:
        # A task, not scattered data, so that it outlives the worker that held it.
        shared = client.submit(bytes, packed)
        running: deque[Any] = deque()
        most_running = 2
        for number, block in enumerate(blocks):
            running.append(client.submit(_run, __version__, shared, block, pure=False))
            if number % 16 == 0 or len(running) == most_running:
                most_running = 2 + 2 * sum(client.nthreads().values())
            while len(running) > most_running:
                yield _result(client, running.popleft())
        while running:
            yield _result(client, running.popleft())
    except (distributed.KilledWorker, distributed.CancelledError, distributed.comm.CommClosedError) as error:
        raise BisarError(
            f"the cluster at {address} failed ({type(error).__name__}). See its logs, and run again."
        ) from None
    finally:
        client.close(timeout=_CONNECT_S)


def _result(client: Any, future: Any) -> Any:
    workers_seen_at = time.monotonic()
    while True:
        try:
            return future.result(timeout=2)
        except TimeoutError:
            if client.status != "running":
                raise BisarError("the connection to the Dask scheduler was lost. Run again.") from None
            if client.nthreads():
                workers_seen_at = time.monotonic()
            elif time.monotonic() - workers_seen_at > _NO_WORKERS_S:
                raise BisarError(
                    f"the cluster has had no workers for {_NO_WORKERS_S} s. Start some with `dask worker`."
                ) from None


def _run(version: str, packed: bytes, block: Any) -> Any:
    if version != __version__:
        raise BisarError(f"a worker has bisar {__version__}, and this is {version}. Install the same on all.")
    _, work = _unpacked(packed)
    return work(block)


@functools.lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> Any:
    return pickle.loads(packed)
