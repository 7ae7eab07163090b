"""How the time and the memory of `combine` grow with the images, from files to a file."""

import shutil
import tempfile
from pathlib import Path

from scripts.benchmarks.radiometry import write_image
from scripts.benchmarks.streaming import run
from scripts.benchmarks.tools import Verdicts, heading, row

_ROWS = (600, 6000)  # of 4,000 pixels each
_ROUNDS = 2


def combine(verdicts: Verdicts) -> None:
    """Check that ten times the pixels take at most twelve times as long, in the same memory."""
    heading("combine: three images, balanced on the scene")
    costs = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for rows in _ROWS:
            write_image(folder / "a.h5", rows, hills=False)
            for copy in ("b.h5", "c.h5"):
                shutil.copy(folder / "a.h5", folder / copy)
            runs = [run("combine a.h5 b.h5 c.h5 --balance -o mean.h5", folder) for _ in range(_ROUNDS)]
            costs.append(min(runs, key=lambda cost: cost.seconds))
            row(f"{rows:,} rows", costs[-1].seconds, f"{costs[-1].gigabytes:.2f} GB")
    small, large = costs
    verdicts.at_most("its time for ten times the pixels, as a multiple", large.seconds / small.seconds, 12)
    verdicts.at_most("its memory for ten times the pixels, as a multiple", large.gigabytes / small.gigabytes, 1.25)
