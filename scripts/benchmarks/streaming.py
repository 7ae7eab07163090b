"""Whole commands, file to file: ten times the pulses, and the full TerraSAR-X/F-SAR scene."""

import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import bisarcli
from bisarcli.product.streams import folded
from scripts.benchmarks.tools import Verdicts, heading, row

STRIP = """
radar: {{carrier_frequency_hz: 9.6e9, bandwidth_hz: 100e6, pulse_duration_s: 4e-6, sample_rate_hz: 125e6, prf_hz: 250}}
transmitter: {{position_m: [-8000, 0, 4000], velocity_mps: [0, 150, 0]}}
receiver: {{position_m: [-5000, 0, 2500], velocity_mps: [0, 150, 0]}}
illumination: {{mode: stripmap, beam: transmitter, duration_s: 0.8}}
recording: {{pulses: {pulses}, first_pulse_s: 0, samples: 1024}}
clutter: [{{x_m: [-250, 250], y_m: [70, {end_m}], scatterers: {pulses}}}]
"""
# A satellite passes a fixed receiver, whose stream has as many pulses and samples as the strip.
STREAM = """
radar: {{carrier_frequency_hz: 5.4e9, bandwidth_hz: 8e6, pulse_duration_s: 10e-6, sample_rate_hz: 10e6, prf_hz: 9765.6}}
transmitter: {{position_m: [-580e3, 0, 724e3], velocity_mps: [0, 7480, 0]}}
receiver: {{position_m: [-2500, -100, 150], velocity_mps: [0, 0, 0]}}
illumination: {{mode: spotlight}}
recording: {{kind: stream, duration_s: {duration_s}}}
targets: [{{position_m: [0, 0, 0]}}, {{position_m: [-620, 310, 0]}}]
noise: {{snr_db: 10, seed: 1}}
stream: {{clock: {{error_ppm: 3}}, direct_signal: {{amplitude: 10}}}}
"""
PULSES = (2_000, 12_000, 120_000)  # the first only compiles the kernels
CHAIN = (
    "sync stream.h5 -o raw.h5",
    "simulate s.yaml -o raw.h5",
    "clean raw.h5 -o cleaned.h5",
    "rangecomp raw.h5 -o rc.h5",
    "autofocus rc.h5 -o cleaned.h5",
    "lrcmc rc.h5 -o straight.h5",
    "nlcs straight.h5 -o radar.h5",
    "omegak rc.h5 -o radar.h5",
    "register radar.h5 -o ground.h5",
    "backproject rc.h5 -o ground.h5",
)
# A process starts with its parent's peak of memory as its own, so each command gets a small parent.
_WATCHER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as peak:
    peak.write(str(usage.ru_maxrss))
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Cost:
    """The time and the peak memory of one command."""

    seconds: float
    gigabytes: float


def run(line: str, folder: Path) -> Cost:
    """Run `bisar` with these arguments in a folder, and return what it cost."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "bisarcli", *line.split(), "--quiet"]
    with tempfile.NamedTemporaryFile("r") as peak:
        if subprocess.run([sys.executable, "-Sc", _WATCHER, peak.name, *command], cwd=folder, check=False).returncode:
            raise SystemExit(f"bisar {line} failed")
        return Cost(time.perf_counter() - start, int(peak.read()) * 1024 / 1e9)


def streaming(verdicts: Verdicts) -> None:
    """Check how each stage's time and memory grow with ten times the pulses."""
    heading("Ten times the pulses: 12,000 and 120,000 of 1,024 samples")
    costs = {}
    with tempfile.TemporaryDirectory() as name:
        for pulses in PULSES:
            Path(name, "s.yaml").write_text(STREAM.format(duration_s=pulses * 1024 / 10e6))
            run("simulate s.yaml -o stream.h5", Path(name))
            Path(name, "s.yaml").write_text(STRIP.format(pulses=pulses, end_m=0.6 * pulses - 70))
            costs[pulses] = [run(line, Path(name)) for line in CHAIN]
    pairs = list(zip(costs[PULSES[1]], costs[PULSES[2]], strict=True))
    for line, (short, long) in zip(CHAIN, pairs, strict=True):
        row(
            line.split()[0],
            long.seconds,
            f"{long.seconds / short.seconds:4.1f} ×   {short.gigabytes:.2f} → {long.gigabytes:.2f} GB",
        )
    verdicts.at_most("the greatest growth in time", max(long.seconds / short.seconds for short, long in pairs), 12)
    verdicts.at_most(
        "the greatest growth in memory", max(long.gigabytes / short.gigabytes for short, long in pairs), 1.25
    )


def full_stream(verdicts: Verdicts) -> None:
    """Take the full scene from its stream to its image, and check the time and memory."""
    heading("The full TerraSAR-X/F-SAR scene, from a stream of 3.5 GB")
    root = Path(__file__).resolve().parents[2]
    folder = root / "build" / "tsx-fsar"
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "raw.h5").exists():
        run("simulate ../../configs/tsx-fsar.yaml -o raw.h5", folder)
    stages = {
        "sync": run("sync raw.h5 --report sync.json --plot sync.png -o synced.h5", folder),
        "rangecomp": run("rangecomp synced.h5 -o compressed.h5", folder),
        "backproject": run("backproject compressed.h5 --curved-earth --accuracy -45 -o image.h5", folder),
    }
    total_s = sum(cost.seconds for cost in stages.values())
    for name, cost in stages.items():
        row(name, cost.seconds, f"{100 * cost.seconds / total_s:3.0f} %   {cost.gigabytes:.2f} GB")
    verdicts.at_most("from stream to image, in seconds", total_s, 180)
    verdicts.at_most("peak memory in GB", max(cost.gigabytes for cost in stages.values()), 4)
    verdicts.at_most("sync's memory in GB", stages["sync"].gigabytes, 2)
    bisarcli.write_product(folded(bisarcli.read_product(folder / "raw.h5")), folder / "folded.h5")
    whole = run("rangecomp folded.h5 -o folded-compressed.h5", folder)
    for path in folder.glob("folded*"):
        path.unlink()
    row("rangecomp of the whole stream, cut at the nominal PRF", whole.seconds)
    verdicts.at_most("sync's time over rangecomp's on the same samples", stages["sync"].seconds / whole.seconds, 3)
    run("measure image.h5 --max-irw-error 2 --max-offset 0.1", folder)
