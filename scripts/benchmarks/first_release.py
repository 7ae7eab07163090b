"""Start-up, `measure` and older processors, beside the first release. Each command is a process, as a user runs it."""

import json
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from scripts.benchmarks.packages import DEMO, ROOT, checked_out, shell
from scripts.benchmarks.scenarios import ONE_REGION
from scripts.benchmarks.tools import NUMBA_AVX2, Verdicts, heading, shown_race

RELEASE = "a13016e"
TARGETS = [40, 25]
PROCESSORS = {
    "AVX2": " ".join(f"{name}={value}" for name, value in NUMBA_AVX2.items()),
    "generic": "NUMBA_CPU_NAME=generic",
}
FOCUSING = {
    "exact": "backproject c.h5 --method exact --grid -511:512:1,-511:512:1",
    "fast": "backproject c.h5 --method fast --grid -1023:1024:1,-511:512:0.5",
    "nlcs": "nlcs l.h5",
    "omegak": "omegak c.h5",
}


def _beside_release(what: str, folder: Path, line: str, rounds: int, cold: bool = False) -> tuple[float, list[str]]:
    """The release's time over ours, and what each printed."""
    packages = {f"{what}, released": checked_out(RELEASE), f"{what}, now": ROOT}
    runners: dict[str, Callable[[], Any]] = {
        name: partial(shell, package, folder, line, cold) for name, package in packages.items()
    }
    (old_s, old), (new_s, new) = shown_race(runners, rounds)
    return old_s / new_s, [old, new]


def startup(verdicts: Verdicts) -> None:
    """Race the demo pipeline against the first release's, with and without cached kernels."""
    heading("The demo pipeline, from the scenario to its figures")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cold, _ = _beside_release("cold", folder, DEMO, rounds=2, cold=True)
        warm, _ = _beside_release("warm", folder, DEMO, rounds=4)
        shell(checked_out(RELEASE), folder, "bisar example demo | bisar simulate -o raw.h5")
        _beside_release("info", folder, "bisar info raw.h5", rounds=4)
    verdicts.at_least("cold, the release's time over ours", cold, 1.6)
    verdicts.at_least("warm, the release's time over ours", warm, 1.6)


def processors(verdicts: Verdicts) -> None:
    """The kernels are compiled for a lesser processor than this one, which must be an x86."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "s.yaml").write_text(ONE_REGION)
        shell(checked_out(RELEASE), folder, "bisar simulate s.yaml | bisar rangecomp -o c.h5; bisar lrcmc c.h5 -o l.h5")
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
    """Race `measure` against the first release's, and check that their figures agree."""
    heading(f"`measure` on {TARGETS[0] * TARGETS[1]:,} targets")
    scenario = yaml.safe_load((ROOT / "configs" / "demo.yaml").read_text())
    scenario |= {"targets": [], "target_grids": [{"count": TARGETS, "spacing_m": [14, 14]}]}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "s.yaml").write_text(yaml.safe_dump(scenario))
        shell(
            checked_out(RELEASE), folder, "bisar simulate s.yaml | bisar rangecomp | bisar backproject -q -o image.h5"
        )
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
