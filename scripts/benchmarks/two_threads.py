"""Two threads over one, on jobs that take one thread at least five seconds. It needs 12 GB of memory."""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import yaml

import bisarcli
from bisarcli import Product
from bisarcli.description.document import parse_description
from bisarcli.runtime.resources import allowance
from bisarcli.simulate.scene import Scenario
from scripts.benchmarks.frequency_domain import in_memory
from scripts.benchmarks.packages import ROOT
from scripts.benchmarks.scenarios import ONE_REGION
from scripts.benchmarks.scene import Scene
from scripts.benchmarks.tools import Verdicts, heading, shown_race

Job = Callable[[], Product]


def _recorded(text: str, recording: dict[str, Any], reference_channel: bool = False) -> Product:
    """Return what a scenario records, in memory, with some of its ``recording`` changed and without its clutter."""
    values = yaml.safe_load(text) | {"clutter": []}
    values["recording"] |= recording
    scenario = Scenario(parse_description(yaml.safe_dump(values)))
    return in_memory(bisarcli.simulate_echoes(scenario, reference_channel=reference_channel))


def _backprojection(method: str, size: int) -> Job:
    scene = Scene(size, bistatic=True)
    echoes = in_memory(bisarcli.rangecomp(scene.product))
    return partial(bisarcli.backproject, echoes, grid=scene.grid, method=method, accuracy_db=-45)


def _strip(focus: Callable[[Product], Product]) -> Job:
    noisy = ONE_REGION + "noise: {snr_db: 10, seed: 1}"
    return partial(focus, _recorded(noisy, {"kind": "compressed", "pulses": 100_000}))


def _sync() -> Job:
    stream = _recorded((ROOT / "configs" / "tsx-fsar-small.yaml").read_text(), {"duration_s": 3.5})
    return lambda: bisarcli.synchronise(stream).product


def _correlate() -> Job:
    record = partial(_recorded, (ROOT / "configs" / "mast.yaml").read_text(), {"duration_s": 30})
    stream = record()
    reference = record(reference_channel=True)
    return lambda: bisarcli.correlate_stream(stream, reference_channel=reference).product


JOBS: dict[str, Callable[[], Job]] = {
    "exact": partial(_backprojection, "exact", 3072),
    "fast": partial(_backprojection, "fast", 6144),
    "nlcs": partial(_strip, lambda echoes: bisarcli.nlcs(bisarcli.lrcmc(echoes))),
    "omegak": partial(_strip, bisarcli.omegak),
    "sync": _sync,
    "correlate": _correlate,
}


def _on_threads(count: int, job: Job) -> None:
    with mock.patch.object(allowance, "threads", count):
        in_memory(job())


def two_threads(verdicts: Verdicts) -> None:
    """Hold each stage's gain from a second thread to its target."""
    heading("Two threads over one")
    for name, prepare in JOBS.items():
        job = prepare()
        runners = {f"{name}, on {count}": partial(_on_threads, count, job) for count in (2, 1)}
        (two_s, _), (one_s, _) = shown_race(runners, rounds=2)
        verdicts.at_least(f"{name}, one thread's time over two's", one_s / two_s, 1.8)
        del job, runners  # before the next input is made
