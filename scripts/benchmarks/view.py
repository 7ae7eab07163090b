"""`view` of a 100-megapixel image: the command's memory, and how soon its page answers."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import bisarcli
from bisarcli.geometry.grid import Grid
from bisarcli.product.layout import GroundLayout
from bisarcli.product.model import Deferred, Region
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes
from scripts.benchmarks.streaming import run
from scripts.benchmarks.tools import Verdicts, heading, row
from scripts.figures.browser import CHROMIUM, chromium, load, settle

_GRID = Grid.parse("-2500:2499.5:0.5,-2500:2499.5:0.5")
_MIDDLE = "-100:99.5:0.5,-100:99.5:0.5"
_SPECKLE = 0.003  # rms, in each of I and Q


def _write_image(path: Path) -> None:
    """The demo's targets amid speckle, which compresses worst."""
    scenario = bisarcli.read_scenario(Path(__file__).resolve().parents[2] / "configs" / "demo.yaml")
    focused = bisarcli.backproject(bisarcli.rangecomp(bisarcli.simulate_echoes(scenario)), grid=_MIDDLE).ready()
    first = (_GRID.shape[0] - focused.data.shape[0]) // 2
    middle = slice(first, first + focused.data.shape[0])

    def compute(region: Region) -> Complexes:
        rows = np.arange(_GRID.shape[0])[region[0]]
        noise = np.random.default_rng(rows[0]).standard_normal((len(rows), 2 * _GRID.shape[1]), np.float32)
        block = _SPECKLE * noise.view(np.complex64)
        inside = (middle.start <= rows) & (rows < middle.stop)
        block[inside, middle] += focused.data[rows[inside] - first]
        return np.asarray(block)

    data = Deferred.by_rows(_GRID.shape, compute, "", _GRID.shape[1] * SAMPLE_BYTES)
    bisarcli.write_product(replace(focused, data=data, layout=GroundLayout(_GRID)), path)


def view(verdicts: Verdicts) -> None:
    """Check the memory of `view` on a large image, its page's size, and how soon a browser draws it."""
    heading("view: an image of 10,000 × 10,000 pixels")
    with tempfile.TemporaryDirectory() as name:
        _write_image(Path(name, "image.h5"))
        cost = run("view image.h5 -o page.html", Path(name))
        page = Path(name, "page.html")
        row("bisar view", cost.seconds, f"{cost.gigabytes:.2f} GB")
        verdicts.at_most("its memory in GB", cost.gigabytes, 1)
        verdicts.at_most("the page's size in MB", page.stat().st_size / 1e6, 50)
        if CHROMIUM:
            _open(page, verdicts)
        else:
            print("There is no chromium, so the page was not opened.")


def _open(page: Path, verdicts: Verdicts) -> None:
    with chromium() as window:
        tab = window.new_page()
        start = time.perf_counter()
        load(tab, page)
        opened = time.perf_counter()
        tab.locator("#targets tbody").first.click()
        settle(tab)
        row("zooming to a target's samples", time.perf_counter() - opened, tab.inner_text("#status"))
        print(tab.inner_text("#notes"))
    verdicts.at_most("until the picture and its cuts are drawn, in seconds", opened - start, 5)
