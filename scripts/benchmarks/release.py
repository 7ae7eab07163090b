"""Start-up, `measure` and older processors, beside the first release. Each command is a process, as a user runs it."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from scripts.benchmarks.frequency_domain import ONE_REGION
from scripts.benchmarks.tools import Verdicts, heading, race, row

RELEASE = "a13016e"
ROOT = Path(__file__).resolve().parents[2]
DEMO = "bisar example demo | bisar simulate | bisar rangecomp | bisar backproject -q | bisar measure"
TARGETS = [40, 25]
PROCESSORS = {
    "AVX2": "NUMBA_CPU_NAME=haswell NUMBA_CPU_FEATURES=+avx,+avx2,+fma,+sse4.2",
    "generic": "NUMBA_CPU_NAME=generic",
}
FOCUSING = {
    "exact": "backproject c.h5 --method exact --grid -511:512:1,-511:512:1",
    "fast": "backproject c.h5 --method fast --grid -1023:1024:1,-511:512:0.5",
    "nlcs": "nlcs l.h5",
    "omegak": "omegak c.h5",
}


def _released() -> Path:
    """A folder with the released package in it, checked out on first use."""
    folder = ROOT / "build" / f"release-{RELEASE}"
    if not (folder / "bisarcli" / "configs").exists():
        archive = subprocess.check_output(["git", "archive", RELEASE, "bisarcli", "configs"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        (folder / "configs").rename(folder / "bisarcli" / "configs")
    return folder


def _shell(package: Path, folder: Path, line: str, cold: bool = False) -> str:
    """Each package has its own cache of kernels, which is emptied first for a cold start."""
    cache = folder / f"cache-{package.name}"
    if cold:
        shutil.rmtree(cache, ignore_errors=True)
    settings = {"PYTHONPATH": str(package), "BISAR_CACHE": str(cache), "PYTHON": sys.executable}
    settings["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode
    script = f'set -o pipefail; bisar() {{ "$PYTHON" -m bisarcli "$@"; }}; {line}'
    return subprocess.check_output(["bash", "-c", script], cwd=folder, env=os.environ | settings, text=True)


def _beside_release(what: str, folder: Path, line: str, rounds: int, cold: bool = False) -> tuple[float, list[str]]:
    """The release's time over ours, and what each printed."""
    packages = {f"{what}, released": _released(), f"{what}, now": ROOT}
    runners: dict[str, Callable[[], Any]] = {
        name: partial(_shell, package, folder, line, cold) for name, package in packages.items()
    }
    (old_s, old), (new_s, new) = (results := race(runners, rounds)).values()
    for name, (seconds, _) in results.items():
        row(name, seconds)
    return old_s / new_s, [old, new]


def startup(verdicts: Verdicts) -> None:
    heading("The demo pipeline, from the scenario to its figures")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cold, _ = _beside_release("cold", folder, DEMO, rounds=2, cold=True)
        warm, _ = _beside_release("warm", folder, DEMO, rounds=4)
        _shell(_released(), folder, "bisar example demo | bisar simulate -o raw.h5")
        _beside_release("info", folder, "bisar info raw.h5", rounds=4)
    verdicts.at_least("cold, the release's time over ours", cold, 1.6)
    verdicts.at_least("warm, the release's time over ours", warm, 1.6)


def processors(verdicts: Verdicts) -> None:
    """The kernels are compiled for a lesser processor than this one, which must be an x86."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "s.yaml").write_text(ONE_REGION)
        _shell(_released(), folder, "bisar simulate s.yaml | bisar rangecomp -o c.h5; bisar lrcmc c.h5 -o l.h5")
        for processor, settings in PROCESSORS.items():
            heading(f"The focusers' commands, compiled for {processor}")
            for what, line in FOCUSING.items():
                gain, _ = _beside_release(what, folder, f"export {settings}; bisar {line} -q -o image.h5", rounds=3)
                verdicts.at_least(f"{what}, the release's time over ours", gain, 1)


def _figures(printed: str, key: str) -> Iterator[float]:
    for target in json.loads(printed)["targets"]:
        for ridge in (target["range"], target["azimuth"]):
            yield from (ridge[key], ridge["theory"][key])


def measure(verdicts: Verdicts) -> None:
    heading(f"`measure` on {TARGETS[0] * TARGETS[1]:,} targets")
    scenario = yaml.safe_load((ROOT / "configs" / "demo.yaml").read_text())
    scenario |= {"targets": [], "target_grids": [{"count": TARGETS, "spacing_m": [14, 14]}]}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "s.yaml").write_text(yaml.safe_dump(scenario))
        _shell(_released(), folder, "bisar simulate s.yaml | bisar rangecomp | bisar backproject -q -o image.h5")
        gain, printed = _beside_release("measure", folder, "bisar measure image.h5 --json", rounds=1)
    verdicts.at_least("the release's time over ours", gain, 5)
    for key, what, scale in (
        ("irw_m", "IRW, in mm", 1e3),
        ("pslr_db", "PSLR, in dB", 1),
        ("islr_db", "ISLR, in dB", 1),
    ):
        pairs = zip(*(_figures(text, key) for text in printed), strict=True)
        most = scale * max(abs(new - old) for old, new in pairs)
        verdicts.at_most(
            f"the greatest change of {what}", most, 0.1 if key == "irw_m" else 0.01
        )  # a table's last digit
