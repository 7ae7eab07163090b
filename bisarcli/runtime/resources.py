"""What the machine offers, what the user allows, and the refusal of jobs that need more."""

import math
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from bisarcli.errors import BisarError
from bisarcli.runtime import blas, cgroups


@dataclass
class Allowance:
    """The user's limits for this process. None leaves the choice to the machine."""

    threads: int | None = None
    memory_bytes: int | None = None


allowance = Allowance()


@contextmanager
def limited(limits: Allowance | None) -> Iterator[None]:
    """Put the given limits in force within a ``with`` block, and keep BLAS on one thread meanwhile."""
    with blas.on_one_thread():
        if limits is None or limits == Allowance():
            yield
            return
        before = replace(allowance)
        allowance.threads = limits.threads or before.threads
        allowance.memory_bytes = limits.memory_bytes or before.memory_bytes
        try:
            yield
        finally:
            allowance.threads = before.threads
            allowance.memory_bytes = before.memory_bytes


def threads() -> int:
    """Return how many blocks may be worked on at once: the user's limit, or else the cores on offer."""
    if allowance.threads:
        return allowance.threads
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(cores, cgroups.limits().cores)))


def memory_bytes() -> int:
    """Return the memory that a stage may use for samples: the user's limit, or else 80 % of that on offer."""
    if allowance.memory_bytes:
        return allowance.memory_bytes
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return int(0.8 * min(installed, cgroups.limits().memory_bytes))


def require_memory(needed_bytes: float, job: str, fix: str) -> None:
    """Refuse ``job`` before it starts if it cannot fit in memory."""
    if needed_bytes > memory_bytes():
        raise BisarError(
            f"{job} needs about {format_bytes(needed_bytes)} of memory, and "
            f"{format_bytes(memory_bytes())} is available. {fix}"
        )


def require_disk(needed_bytes: float, folder: Path, job: str) -> None:
    """Refuse ``job`` before it starts if its output cannot fit in ``folder``."""
    free = shutil.disk_usage(folder).free
    if needed_bytes > free:
        raise BisarError(
            f"{job} needs about {format_bytes(needed_bytes)} of disk, and {folder} has "
            f"{format_bytes(free)} free. Make the job smaller, free some space, or write elsewhere."
        )


def parse_bytes(text: str) -> int:
    """Return the number of bytes in a size such as '2GB' or '512 MiB'."""
    match = re.fullmatch(r"(\d+\.?\d*)\s*([kmgt])(i?)b?", text.strip().lower())
    if not match or not float(match[1]):
        raise BisarError(f"'{text}' is not a size. Write it like 500MB or 2GB.")
    number, prefix, binary = match.groups()
    base = 1024 if binary else 1000
    return int(float(number) * base ** ("kmgt".index(prefix) + 1))


def format_bytes(count: float) -> str:
    """Return a number of bytes as text with three digits, such as '3.5 GB'."""
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} PB"
