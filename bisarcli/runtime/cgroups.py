"""The limits that Linux control groups put on this process, as containers, systemd and Slurm set them.

A limit may sit on the process's own group or on any above it, in version 1's hierarchies or in version 2's.
"""

import functools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

_MEMORY_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")
_QUOTA_FILES = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")  # a quota and its period, in one file or in two


@dataclass(frozen=True)
class Limits:
    """The memory and the processor time, in cores, that a process may use. Each is infinite if it has no limit."""

    memory_bytes: float
    cores: float


@functools.cache
def limits(process: Path = Path("/proc/self")) -> Limits:
    """Return the tightest limits of the groups that hold a process, which is given by its folder in /proc."""
    sizes = [size for group in _groups(process, "memory") for size in _numbers(group, _MEMORY_FILES)]
    quotas = [_numbers(group, _QUOTA_FILES) for group in _groups(process, "cpu")]
    cores = [quota[0] / quota[1] for quota in quotas if len(quota) == 2]
    return Limits(min(sizes, default=math.inf), min(cores, default=math.inf))


def _groups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's group and of those above it, as far up as they are mounted."""
    memberships = re.findall(r"^\d+:([^:]*):(.*)$", _text(process / "cgroup"), re.MULTILINE)
    mounts = re.findall(r"^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$", _text(process / "mountinfo"), re.M)
    for root, mount, version, options in mounts:
        wanted = "" if version == "cgroup2" else controller  # version 2 names no controller
        for controllers, path in memberships:
            if wanted not in controllers.split(","):
                continue
            if wanted and wanted not in options.split(","):
                continue
            group = Path(path)
            top = _unescaped(root)
            below = Path()  # a container may see only its own group, under a name from outside
            if group.is_relative_to(top) and ".." not in group.parts:
                below = group.relative_to(top)
            for part in (below, *below.parents):
                yield _unescaped(mount) / part


def _unescaped(path: str) -> Path:
    """The table of mounts writes spaces and backslashes in octal."""
    return Path(re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path))


def _numbers(group: Path, names: tuple[str, ...]) -> list[int]:
    """No limit is written as max or as -1, and gives no number."""
    return [int(word) for name in names for word in _text(group / name).split() if word.isdigit()]


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""
