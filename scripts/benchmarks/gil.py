"""The share of each stage's time that holds the GIL, which bounds what more threads can give it."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any
from unittest import mock

import bisarcli
from bisarcli import Product
from bisarcli.description.document import parse_description
from bisarcli.runtime import blocks, buffers
from bisarcli.runtime.resources import allowance
from bisarcli.simulate.scene import Scenario
from scripts.benchmarks.scene import Scene
from scripts.benchmarks.tools import Verdicts, heading, row

SIZE = 2048  # of the backprojection scene, and the samples of a pulse of the strip
STRIP = """
radar: {{carrier_frequency_hz: 9.65e9, bandwidth_hz: 150e6, pulse_duration_s: 1e-6, sample_rate_hz: 2e8, prf_hz: 4200}}
transmitter: {{position_m: [-450e3, -4e3, 514e3], velocity_mps: [0, 7400, 0]}}
receiver: {{position_m: [-440e3, 1e3, 514e3], velocity_mps: [0, 7400, 0]}}
illumination: {{mode: stripmap, beam: transmitter, duration_s: {exposure_s}}}
recording: {{pulses: {pulses}, samples: {samples}}}
target_grids: [{{count: [5, 5], spacing_m: [{spacing_m}, {spacing_m}]}}]
noise: {{snr_db: 10, seed: 1}}
"""
STREAM = Path(__file__).resolve().parents[2] / "configs" / "tsx-fsar-small.yaml"
FOCUSERS = ("exact", "fast", "nlcs", "omegak")
OTHERS = ("simulate", "check", "clean", "rangecomp", "doppler", "autofocus", "lrcmc", "register", "measure")
SAMPLED_S = 2.0
SAMPLES_A_SECOND = 400
_LONGER = 6  # for a focuser, whose few samples that hold the GIL would otherwise be uncertain by a fifth


def _computed(product: Product) -> Product:
    return replace(product, data=product.data[...])


class Inputs:
    """Each stage's input, in memory, made when it is first needed."""

    @cached_property
    def scenario(self) -> Scenario:
        """A strip from two satellites."""
        text = STRIP.format(pulses=2 * SIZE, samples=SIZE, exposure_s=SIZE / 4200, spacing_m=SIZE / 8)
        return Scenario(parse_description(text))

    @cached_property
    def raw(self) -> Product:
        """Its raw echoes."""
        return _computed(bisarcli.simulate_echoes(self.scenario))

    @cached_property
    def compressed(self) -> Product:
        """Its range-compressed echoes."""
        return _computed(bisarcli.rangecomp(self.raw))

    @cached_property
    def image(self) -> Product:
        """Its SLC in radar coordinates."""
        return _computed(bisarcli.omegak(self.compressed))

    def job(self, name: str) -> Callable[[], Any]:
        """It runs one stage to the last sample."""
        stage = self._stage(name)

        def run() -> None:
            result = stage()
            product = getattr(result, "product", result)
            if isinstance(product, Product):
                product.data[...]

        return run

    def _stage(self, name: str) -> Callable[[], Any]:
        if name in ("exact", "fast"):
            scene = Scene(SIZE if name == "exact" else 2 * SIZE, bistatic=True)
            echoes = _computed(bisarcli.rangecomp(scene.product))
            return partial(bisarcli.backproject, echoes, grid=scene.grid, method=name, accuracy_db=-45)
        if name == "sync":
            return partial(bisarcli.synchronise, _computed(bisarcli.simulate_echoes(bisarcli.read_scenario(STREAM))))
        if name == "simulate":
            return partial(bisarcli.simulate_echoes, self.scenario)
        if name == "nlcs":
            return partial(bisarcli.nlcs, _computed(bisarcli.lrcmc(self.compressed)))
        if name in ("register", "measure"):
            return partial(getattr(bisarcli, name), self.image)
        return partial(
            getattr(bisarcli, name), self.raw if name in ("check", "clean", "rangecomp") else self.compressed
        )


def gil(verdicts: Verdicts) -> None:
    """Print the share of each stage's time that holds the GIL. It has no target.

    py-spy counts the samples that hold it, and a loop of pure Python shows how many there are if all do.
    """
    heading("The share of each stage's time that holds the GIL, on one thread")
    names = [*FOCUSERS, "sync", *OTHERS]
    with tempfile.TemporaryDirectory() as folder:
        stacks = Path(folder, "stacks.txt")
        spy = [Path(sys.executable).with_name("py-spy"), "record", "--gil", "--nonblocking", "--format", "raw"]
        spy += ["--rate", str(SAMPLES_A_SECOND), "--output", stacks, "--"]
        spy += [sys.executable, "-m", __name__, str(SIZE), *names]
        printed = subprocess.run(list(map(str, spy)), stdout=subprocess.PIPE, text=True, check=False).stdout
        spent_s = {line.split()[0]: float(line.split()[1]) for line in printed.splitlines() if line.startswith("job_")}
        if len(spent_s) <= len(names) or not stacks.exists():
            raise SystemExit("py-spy could not sample every stage. See its message above.")
        lines = stacks.read_text().splitlines()
    rates = {
        job: sum(int(line.split()[-1]) for line in lines if f";{job} (" in line) / seconds
        for job, seconds in spent_s.items()
    }
    for name in names:
        percent = 100 * rates[f"job_{name}"] / rates["job_python"]
        row(f"{name}, sampled for", spent_s[f"job_{name}"], f"{percent:5.1f} %")


def _sample(name: str, job: Callable[[], Any]) -> None:
    """Repeat a job within a function that has its name, by which its samples are known."""

    def repeat() -> None:
        start = time.perf_counter()
        while time.perf_counter() - start < SAMPLED_S * (_LONGER if name in FOCUSERS else 1):
            job()
        print(f"job_{name} {time.perf_counter() - start}", flush=True)

    job()  # the kernels load
    repeat.__code__ = repeat.__code__.replace(co_name=f"job_{name}", co_qualname=f"job_{name}")
    repeat()


def _sample_all(names: list[str]) -> None:
    """The blocks are computed on the calling thread, so that their stacks hold the job's name."""
    allowance.threads = 1
    inputs = Inputs()
    buffers.keep()  # as the map's own threads do
    with mock.patch.object(blocks, "_map_on_threads", lambda work, each, *_: (work(block) for block in each)):
        _sample("python", lambda: sum(range(1000)))
        for name in names:
            _sample(name, inputs.job(name))


if __name__ == "__main__":
    SIZE = int(sys.argv[1])
    _sample_all(sys.argv[2:])
