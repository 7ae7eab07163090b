"""The walk of docs/walks/two-passes.md, on two simulated TOPS captures of a hollow that sinks."""

import json
import re
import subprocess
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
import sarkit.wgs84
from support.captures import SUB_SWATHS, OverGround
from support.orbits import earth_fixed, local, tle
from support.paths import ROOT
from support.sdr import burst

ROOF = local(sarkit.wgs84.geodetic_to_cartesian((-33.905, 151.222, 160)))
NODE_DEG_A_DAY = 0.98564736  # of a sun-synchronous orbit


def sunk_m(x, y):
    return 0.020 * np.exp(-((x + 200) ** 2 + (y - 100) ** 2) / (2 * 200**2))


def record(name, days, ppm, late_s, channel_rad):
    """Write one pass's TLE and capture, and return the satellite's position in its middle."""
    lines = tle(day=60.25 + days, node_deg=70 + days * NODE_DEG_A_DAY + 0.0006 * bool(days))
    Path(f"{name}.tle").write_text(lines)
    times = np.linspace(-1, 1, 21)
    track = local(earth_fixed(times, datetime(2026, 3, 2 + days, 19, 11, 25), lines))
    orbit = np.polynomial.polynomial.polyfit(times, track, 4)
    random = np.random.default_rng(0)
    x, y = random.uniform([-850, -550], [850, 550], (5000, 2)).T
    sdr = OverGround(
        carrier_hz=5.405000454e9,
        tuned_hz=-454.0,
        rate_hz=10e6,
        ppm=ppm,
        length_s=0.6,
        leak_db=30,
        direct_db=30,
        bursts=(
            burst(-1, 0.05 + late_s, *SUB_SWATHS[1], 0, lambda time: np.sinc((time + 0.08 - late_s) / 0.2)),
            burst(0.06 + late_s, 1, *SUB_SWATHS[2], -6, lambda time: np.sinc((time - 0.16 - late_s) / 0.14)),
        ),
        orbit=lambda time: np.moveaxis(np.polynomial.polynomial.polyval(time, orbit), 0, -1),
        receiver=tuple(ROOF.tolist()),
        places=(),
        scatterers=np.column_stack([x, y, -sunk_m(x, y) * bool(days)]),
        amplitudes=0.02 * np.exp(2j * np.pi * random.random(len(x))),
        seed=days,
    )
    channels = sdr.channels().T * np.exp([0, 1j * channel_rad])
    np.rint(100 * np.stack([channels.real, channels.imag], axis=-1)).astype("<i2").tofile(f"{name}.iq")
    return orbit[0]


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@pytest.mark.slow
def test_the_walk_from_two_passes_to_a_displacement(bisar):
    satellite = record("first", days=0, ppm=1.7, late_s=0, channel_rad=0.4)
    record("second", days=12, ppm=-0.6, late_s=0.004, channel_rad=1.5)
    page = (ROOT / "docs" / "walks" / "two-passes.md").read_text()
    script = "\n".join(re.findall(r"^```sh\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    done = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", script], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr
    for name in ("first", "second"):
        bursts = json.loads(Path(f"{name}.json").read_text())["bursts"]
        assert [one["prf_hz"] for one in bursts] == pytest.approx([1451.627, 1685.817], abs=0.01)

    with h5py.File("displacement.h5") as file:
        found_m = file["data"][()]
        x, y = np.meshgrid(file["x"][()], file["y"][()])
    ground = np.stack([x, y, 0 * x], axis=-1)
    bisector = unit(unit(satellite - ground) + unit(ROOF - ground))
    errors_mm = 1e3 * (found_m + sunk_m(x, y) * bisector[..., 2])
    assert np.isfinite(errors_mm).mean() > 0.95
    assert np.sqrt(np.nanmean(errors_mm**2)) < 0.5
    assert np.nanmax(np.abs(errors_mm)) < 2
    assert Path("displacement.tif").exists()
