"""Timing and reporting for the benchmarks."""

import math
import platform
import re
import time
import tracemalloc
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

NUMBA_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+sse4.2"}
_SETTLING_S = 0.25  # a peer's idle OpenMP threads spin for 0.2 s, and would take a core from the next runner


def race(runners: Mapping[str, Callable[[], Any]], rounds: int) -> dict[str, tuple[float, Any]]:
    """Return each runner's best time and its result. They take turns, so a busy machine slows them alike."""
    best: dict[str, tuple[float, Any]] = {}
    for _ in range(rounds):
        for name, run in runners.items():
            time.sleep(_SETTLING_S)
            start = time.perf_counter()
            result = run()
            best[name] = min(time.perf_counter() - start, best.get(name, (math.inf,))[0]), result
    return best


def shown_race(runners: Mapping[str, Callable[[], Any]], rounds: int) -> list[tuple[float, Any]]:
    """Run a `race`, print each runner's best time, and return the times and results in the runners' order."""
    results = race(runners, rounds)
    for name, (seconds, _) in results.items():
        row(name, seconds)
    return list(results.values())


def peak_bytes(run: Callable[[], Any]) -> int:
    """Return the most that a run has allocated at once, its result included."""
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def processor() -> str:
    """Return the processor's name. A virtual machine's may be vague, so its family and model follow."""
    table = Path("/proc/cpuinfo")
    if not table.exists():
        return platform.processor()
    facts = dict(re.findall(r"^(.+?)\s*: (.*)$", table.read_text(), re.MULTILINE))
    vectors = [name for flag, name in (("avx512f", "AVX-512"), ("avx2", "AVX2")) if flag in facts.get("flags", "")]
    details = [f"{key} {facts[key]}" for key in ("cpu family", "model") if key in facts] + vectors[:1]
    return ", ".join([facts.get("model name", platform.machine()), *details])


def heading(text: str) -> None:
    """Print a benchmark's title, and the processor that it runs on."""
    print(f"\n{text}\n{'-' * len(text)}\n{processor()}", flush=True)


def row(name: str, seconds: float, note: str = "") -> None:
    """Print one timing."""
    print(f"{name:52} {seconds:8.3f} s   {note}", flush=True)


@dataclass
class Verdicts:
    """Holds figures against their targets, prints each verdict, and keeps the names of those that are missed."""

    missed: list[str] = field(default_factory=list)

    def at_least(self, what: str, value: float, target: float) -> None:
        """Record a figure that must reach its target."""
        self._record(what, value, f"at least {target:g}", value >= target)

    def at_most(self, what: str, value: float, target: float) -> None:
        """Record a figure that must not pass its target."""
        self._record(what, value, f"at most {target:g}", value <= target)

    def _record(self, what: str, value: float, target: str, met: bool) -> None:
        print(f"  {'met   ' if met else 'MISSED'}  {what}: {value:.2f} (target: {target})", flush=True)
        self.missed += [] if met else [what]
