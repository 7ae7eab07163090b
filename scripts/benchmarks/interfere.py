"""How the time and the memory of `interfere` grow with the images, from files to a file."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy.fft

import bisarcli
from bisarcli.analysis.interferometry.spectra import ImageSpectrum, LocalSpectra
from bisarcli.dsp.fourier import phasor
from bisarcli.geometry.grid import Axis, Grid
from scripts.benchmarks.streaming import Cost, run
from scripts.benchmarks.tools import Verdicts, heading, row

# From orbit, so that the images' carrier hardly changes over the scene.
_SCENE = {
    "radar": {"carrier_frequency_hz": 9.6e9, "bandwidth_hz": 150e6, "pulse_duration_s": 4e-6}
    | {"sample_rate_hz": 180e6, "prf_hz": 4000},
    "transmitter": {"position_m": [-400e3, 0, 510e3], "velocity_mps": [0, 7600, 0]},
    "illumination": {"mode": "stripmap", "beam": "transmitter", "duration_s": 0.8},
    "recording": {"pulses": 12_000, "first_pulse_s": -1.5, "samples": 4000, "window_start_s": 4.315e-3},
}
_COLUMNS = 1024
_ROWS = (1024, 10_240)
_STEP_M = 1.0
_BAND = 0.55  # of the sampling rate, each way: a little less than the geometry gives
_SHIFT = 2  # pixels along x, by which B lies off


def write_pair(folder: Path, rows: int) -> None:
    """Write a.h5 and b.h5: one speckle, with fringes and a misalignment between them."""
    grid = Grid(*(Axis(-_STEP_M * count / 2, _STEP_M, count) for count in (_COLUMNS, rows)))
    white = np.random.default_rng(0).standard_normal((rows, 2 * _COLUMNS), np.float32).view(np.complex64)
    down, across = (np.abs(scipy.fft.fftfreq(size)) < _BAND / 2 for size in grid.shape)
    speckle = scipy.fft.ifft2(white * np.outer(down, across))
    blank = bisarcli.from_array(white, _SCENE, grid=grid)
    whole = slice(0, rows), slice(0, _COLUMNS)
    carrier = phasor(LocalSpectra(ImageSpectrum.of(blank), whole).carrier(whole))
    fringes = phasor(0.02 * np.arange(_COLUMNS))
    for name, envelope in (("a.h5", speckle), ("b.h5", np.roll(speckle, _SHIFT, axis=1) * fringes)):
        bisarcli.write_product(replace(blank, data=envelope * carrier), folder / name)


def interfere(verdicts: Verdicts) -> None:
    """Check that ten times the pixels take at most twelve times as long, in the same memory."""
    heading(f"interfere: images of {_COLUMNS:,} columns")
    costs: dict[str, list[Cost]] = {"interfere": [], "interfere --coregister": []}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for rows in _ROWS:
            write_pair(folder, rows)
            for command, own in costs.items():
                own.append(run(f"{command} a.h5 b.h5 -o pair.h5", folder))
                coherence = np.abs(bisarcli.read_product(folder / "pair.h5").data[...]).mean()
                note = f"{own[-1].gigabytes:.2f} GB, coherence {coherence:.2f}"
                row(f"{command}, {rows:,} rows", own[-1].seconds, note)
    for command, (small, large) in costs.items():
        verdicts.at_most(f"{command}: the time for ten times the pixels", large.seconds / small.seconds, 12)
        verdicts.at_most(f"{command}: the memory for ten times the pixels", large.gigabytes / small.gigabytes, 1.25)
