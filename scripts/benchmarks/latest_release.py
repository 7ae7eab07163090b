"""The focusers, `sync` and a cold start beside the latest release, so that no change slows them unnoticed."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from scripts.benchmarks import timed_jobs
from scripts.benchmarks.packages import DEMO, ROOT, checked_out, environment, shell
from scripts.benchmarks.scenarios import ONE_REGION
from scripts.benchmarks.tools import Verdicts, heading, shown_race

RELEASE = "05c82be"
_ROUNDS = 15
# The most that each job may take, over the release's time.
_LIMITS = {
    "exact backprojection": 1.0,
    "fast backprojection": 1.0,
    "sync": 1.0,
    "lrcmc + nlcs, 4096 × 4096": 1.15,
    "omegak, 4096 × 4096": 1.15,
    "Table I, through the whole SLC": 1.3,
    "Table I, under the grid alone": 1.3,
}


def _run(worker: subprocess.Popen[str], job: str) -> None:
    assert worker.stdin and worker.stdout
    print(job, file=worker.stdin, flush=True)
    if not worker.stdout.readline():
        raise SystemExit(f"{job} failed. See the message above.")


def _judge(
    verdicts: Verdicts, job: str, runners: Mapping[str, Callable[[], object]], rounds: int, limit: float
) -> None:
    (released_s, _), (our_s, _) = shown_race({f"{job}, {name}": run for name, run in runners.items()}, rounds)
    verdicts.at_most("our time over the release's", our_s / released_s, limit)


def latest_release(verdicts: Verdicts) -> None:
    """Race each job in two processes, one for each package, that keep their inputs in memory and take turns."""
    heading(f"Beside the latest release, {RELEASE}")
    packages = {"released": checked_out(RELEASE), "now": ROOT}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "satellites.yaml").write_text(ONE_REGION)
        for name in ("wong2008-table1", "tsx-fsar-small"):
            shutil.copy(ROOT / "configs" / f"{name}.yaml", folder)

        demos = {name: partial(shell, package, folder, DEMO, cold=True) for name, package in packages.items()}
        _judge(verdicts, "the demo, with no kernel cached", demos, rounds=6, limit=1.0)

        workers = {}
        for name, package in packages.items():
            line = [sys.executable, "-P", timed_jobs.__file__, str(folder)]
            settings = os.environ | environment(package, folder)
            worker = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=settings)
            workers[name] = stack.enter_context(worker)
        for job, limit in _LIMITS.items():
            runners = {name: partial(_run, worker, job) for name, worker in workers.items()}
            _judge(verdicts, job, runners, _ROUNDS, limit)
