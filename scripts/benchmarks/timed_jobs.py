"""Runs the jobs whose names come on standard input, and answers each with a line when it is done.

It uses only the public API, so that any release can run it. Its argument is a folder with the jobs' scenarios.
"""

import functools
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import bisarcli


def computed(product: Any) -> Any:
    """Return the product with all its samples in memory."""
    return replace(product, data=product.data[...])


@functools.cache
def recording(name: str) -> Any:
    """Return what the radar of a scenario records."""
    return computed(bisarcli.simulate_echoes(Path(sys.argv[1], f"{name}.yaml")))


@functools.cache
def echoes(name: str) -> Any:
    """Return a scenario's range-compressed echoes."""
    return computed(bisarcli.rangecomp(recording(name)))


JOBS: dict[str, Callable[[], Any]] = {
    "exact backprojection": lambda: bisarcli.backproject(echoes("wong2008-table1"), method="exact"),
    "fast backprojection": lambda: bisarcli.backproject(
        echoes("satellites"), method="fast", grid="-1023:1024:1,-511:512:0.5"
    ),
    "sync": lambda: bisarcli.synchronise(recording("tsx-fsar-small")).product,
    "lrcmc + nlcs, 4096 × 4096": lambda: bisarcli.nlcs(bisarcli.lrcmc(echoes("satellites"))),
    "omegak, 4096 × 4096": lambda: bisarcli.omegak(echoes("satellites")),
    "Table I, through the whole SLC": lambda: bisarcli.register(
        computed(bisarcli.nlcs(bisarcli.lrcmc(echoes("wong2008-table1"))))
    ),
    "Table I, under the grid alone": lambda: bisarcli.register(
        bisarcli.nlcs(bisarcli.lrcmc(echoes("wong2008-table1")))
    ),
}

if __name__ == "__main__":
    for line in sys.stdin:
        computed(JOBS[line.strip()]())
        print("done", flush=True)
