"""`radiometry` beside a `crop` that keeps the whole image, from file to file."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

import bisarcli
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.product.layout import GroundLayout
from bisarcli.product.model import Deferred, Region
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes
from scripts.benchmarks.streaming import run
from scripts.benchmarks.tools import Verdicts, heading, row

_SCENE = """
radar: {carrier_frequency_hz: 9.6e9, bandwidth_hz: 150e6, pulse_duration_s: 4e-6, sample_rate_hz: 180e6, prf_hz: 500}
transmitter: {position_m: [-9000, 0, 6000], velocity_mps: [0, 120, 0]}
receiver:
  position_m: [-4000, 0, 2500]
  velocity_mps: [0, 120, 0]
  antenna: {depression_deg: 34, elevation_beamwidth_deg: 30}
illumination: {mode: stripmap, beam: transmitter, duration_s: 1.2}
recording: {pulses: 15000, first_pulse_s: -15, samples: 6000, window_start_s: 38e-6}
power_budget: {peak_power_w: 1000, transmitter_gain_db: 28, receiver_gain_db: 18, noise_figure_db: 4, losses_db: 3}
"""
_COLUMNS = 4000
_ROWS = (1500, 6000)
_STEP_M = 0.6
_ROUNDS = 3


def write_image(path: Path, rows: int, hills: bool) -> None:
    """Write an image of speckle, on a plane or on hills that a model gives every 15 m.

    The larger one reaches both ends of the recording, where the gain is the most work.
    """
    grid = Grid(*(Axis(-_STEP_M * count / 2, _STEP_M, count) for count in (_COLUMNS, rows)))

    def speckle(region: Region) -> Complexes:
        shape = (region[0].stop - region[0].start, 2 * _COLUMNS)
        return np.random.default_rng(region[0].start).standard_normal(shape, np.float32).view(np.complex64)

    image = bisarcli.from_array(np.zeros((1, 1), complex), yaml.safe_load(_SCENE), grid="0:0:1,0:0:1")
    data = Deferred.by_rows(grid.shape, speckle, "", _COLUMNS * SAMPLE_BYTES)
    image = replace(image, data=data, layout=GroundLayout(grid))
    if hills:
        lattice = Grid.parse("-1500:1500:15,-2100:2100:15")
        heights_m = 40 * np.sin(lattice.x.values() / 170) * np.cos(lattice.y.values()[:, None] / 230)
        image = replace(image, layout=GroundLayout(grid, terrain=lattice), arrays={"terrain_m": heights_m})
    bisarcli.write_product(image, path)


def radiometry(verdicts: Verdicts) -> None:
    """Check `radiometry`'s time against `crop`'s, on a plane and on hills, and how its memory grows with the image."""
    heading(f"radiometry: an image of {_ROWS[1]:,} × {_COLUMNS:,} pixels")
    lines = ("crop image.h5 --pulses 0: -o out.h5", "radiometry image.h5 -o out.h5")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for ground, hills in (("a plane", False), ("hills", True)):
            write_image(folder / "image.h5", _ROWS[1], hills)
            costs = [[run(line, folder) for line in lines] for _ in range(_ROUNDS)]
            crop, scaled = (min(own, key=lambda cost: cost.seconds) for own in zip(*costs, strict=True))
            row(f"crop, on {ground}", crop.seconds, f"{crop.gigabytes:.2f} GB")
            row(f"radiometry, on {ground}", scaled.seconds, f"{scaled.gigabytes:.2f} GB")
            verdicts.at_most(f"its time over crop's, on {ground}", scaled.seconds / crop.seconds, 2)
        write_image(folder / "image.h5", _ROWS[0], hills=True)
        small = run(lines[1], folder)
        verdicts.at_most("its memory, over that for a quarter of the pixels", scaled.gigabytes / small.gigabytes, 1.25)
