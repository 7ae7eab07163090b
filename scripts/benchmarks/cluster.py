"""A Dask cluster on this machine: what a block costs, the bytes that move, and the work that no worker can take.

The scheduler runs in this process, with the command and its writer, so this process's CPU time is the serial work.
"""

import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import distributed
import numpy as np

import bisarcli
from bisarcli import Product
from bisarcli.product.model import Deferred
from bisarcli.runtime.arrays import SAMPLE_BYTES
from bisarcli.runtime.blocks import hooks, map_blocks
from scripts.benchmarks.scene import Scene
from scripts.benchmarks.tools import Verdicts, heading

SIZE = 2048
WORKERS = 2
EMPTY_BLOCKS = 400
IDLE_S = 3


@dataclass(frozen=True)
class Spent:
    """The CPU time of a run, in this process and on the workers, and what the workers read."""

    serial_s: float
    workers_s: float
    read_bytes: float


def _idle_share() -> float:
    """Of a core: what the scheduler's clocks take. More workers do not wait for that, so it is not counted."""
    start_s = time.process_time()
    time.sleep(IDLE_S)
    return (time.process_time() - start_s) / IDLE_S


def _spent(client: Any, run: Callable[[], Any]) -> Spent:
    def usage() -> tuple[float, int]:
        return time.process_time(), int(Path("/proc/self/io").read_text().split()[1])

    idle_share = _idle_share()
    before = np.sum(list(client.run(usage).values()), axis=0)
    start_s = time.process_time()
    begun_s = time.perf_counter()
    run()
    serial_s = time.process_time() - start_s - idle_share * (time.perf_counter() - begun_s)
    return Spent(serial_s, *(np.sum(list(client.run(usage).values()), axis=0) - before))


def _stage(client: Any, name: str, stage: Callable[[], Product], output: Path) -> None:
    product = stage()
    bisarcli.write_product(product, output)  # the workers load their kernels
    spent = _spent(client, lambda: bisarcli.write_product(stage(), output))
    count = len(Deferred.of(product.data).regions)
    share = spent.serial_s / (spent.serial_s + spent.workers_s)
    returned_bytes = np.prod(product.data.shape) * SAMPLE_BYTES
    print(
        f"{name:12} {count:6} {spent.workers_s / count:8.3f} s {spent.read_bytes / count / 1e6:7.1f} MB "
        f"{returned_bytes / count / 1e6:7.1f} MB {100 * share:10.1f} % {1 / share:10.0f}",
        flush=True,
    )


def cluster(verdicts: Verdicts) -> None:
    """Print what limits a cluster's gain for each stage. It has no target."""
    heading(f"A cluster of {WORKERS} workers on loopback, N = {SIZE}, in CPU time")
    scene = Scene(SIZE, bistatic=True)
    with (
        tempfile.TemporaryDirectory() as name,
        distributed.LocalCluster(
            n_workers=WORKERS, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as c,
        distributed.Client(c, set_as_default=False) as client,
        mock.patch.object(hooks, "scheduler", c.scheduler_address),
    ):
        history, compressed, image = (Path(name, f"{stem}.h5") for stem in ("history", "compressed", "image"))
        bisarcli.write_product(scene.product, history)
        list(map_blocks(abs, range(2 * WORKERS), portable=True))
        empty = _spent(client, lambda: list(map_blocks(abs, range(EMPTY_BLOCKS), portable=True)))
        serial_ms, worker_ms = (1e3 * seconds / EMPTY_BLOCKS for seconds in (empty.serial_s, empty.workers_s))
        print(f"An empty block costs {serial_ms:.1f} ms of serial work, and {worker_ms:.1f} ms on its worker.")
        print(f"{'stage':12} blocks   one takes      reads    returns serial share  most gain")
        _stage(client, "rangecomp", partial(bisarcli.rangecomp, bisarcli.read_product(history)), compressed)
        focus = partial(bisarcli.backproject, bisarcli.read_product(compressed), grid=scene.grid, accuracy_db=-45)
        for method in ("exact", "fast"):
            _stage(client, method, partial(focus, method=method), image)
