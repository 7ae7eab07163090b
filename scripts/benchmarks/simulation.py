"""The simulator on a million scatterers, beside exact backprojection of its own echoes.

The simulator's time is all of it: drawing the scene, choosing the recording, and summing the echoes.
"""

from functools import partial

import bisarcli
from bisarcli.product.model import Product
from scripts.benchmarks.tools import Verdicts, heading, peak_bytes, race, row

SCATTERERS = 1_000_000
PULSES = 1024
GRID = "-511.5:511.5:1,-511.5:511.5:1"
SCENARIO = {
    "radar": {
        "carrier_frequency_hz": 9.6e9,
        "bandwidth_hz": 100e6,
        "pulse_duration_s": 4e-6,
        "sample_rate_hz": 125e6,
        "prf_hz": 1500,
    },
    "transmitter": {"position_m": [-9000, 0, 5000], "velocity_mps": [0, 150, 0]},
    "receiver": {
        "position_m": [-5000, -2000, 3000],
        "velocity_mps": [-30, 100, 0],
        "antenna": {"depression_deg": 29, "elevation_beamwidth_deg": 20},
    },
    "recording": {"pulses": PULSES},  # a spotlight, so that every pulse lights every scatterer and every pixel
}
STRENGTHS = {"by amplitude": {"amplitude": 1}, "by the radar equation": {"sigma0_db": -12}}


def _simulated(strength: dict[str, int]) -> Product:
    clutter = {"x_m": [-500, 500], "y_m": [-500, 500], "scatterers": SCATTERERS, **strength}
    echoes: Product = bisarcli.simulate_echoes(bisarcli.read_scenario({**SCENARIO, "clutter": [clutter]}))
    return echoes.ready()


def _focused(echoes: Product) -> Product:
    image: Product = bisarcli.backproject(echoes, grid=GRID, method="exact")
    return image.ready()


def million(verdicts: Verdicts) -> None:
    """Race a scatterer-pulse of `simulate` against a pixel-pulse of exact backprojection."""
    heading(f"Simulating {SCATTERERS:,} scatterers for {PULSES} pulses")
    simulations = {name: partial(_simulated, strength) for name, strength in STRENGTHS.items()}
    peak = peak_bytes(simulations["by the radar equation"])
    echoes = bisarcli.rangecomp(simulations["by amplitude"]()).ready()
    results = race({**simulations, "backprojection": partial(_focused, echoes)}, rounds=2)
    focusing_s, image = results["backprojection"]
    pixels = image.data.shape[0] * image.data.shape[1]
    row(f"exact backprojection of {pixels:,} pixels", focusing_s)
    for name in simulations:
        seconds = results[name][0]
        row(f"simulate, {name}", seconds)
        verdicts.at_most("a scatterer-pulse over a pixel-pulse", seconds / SCATTERERS / (focusing_s / pixels), 15)
    verdicts.at_most("peak memory in GB", peak / 1e9, 2)
