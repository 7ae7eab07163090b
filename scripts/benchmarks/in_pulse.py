"""What motion within the pulse costs exact backprojection: the same echoes, with the key and without it."""

from dataclasses import replace
from functools import partial

import bisarcli
from bisarcli.description.schema import Description
from bisarcli.product.model import Product
from bisarcli.simulate.scene import Scenario
from scripts.benchmarks.tools import Verdicts, heading, race, row

_RADAR_KEYS = "carrier_frequency_hz", "bandwidth_hz", "pulse_duration_s", "sample_rate_hz", "prf_hz"
# The radar, the platform's place and speed, the kind of recording, and the grid.
SCENES = {
    "a chirp from orbit": ((5.4e9, 50e6, 20e-6, 60e6, 3000), (-5e5, -3e5, 7e5), 7550, "raw", "-1023:1023:2"),
    "FMCW from a drone": ((5.8e9, 200e6, 1e-3, 1e6, 1000), (-250, -70, 100), 20, "dechirped", "-102.3:102.3:0.2"),
}


def _focused(echoes: Product, axis: str) -> None:
    _ = bisarcli.backproject(echoes, grid=f"{axis},{axis}", method="exact").data[...]


def in_pulse(verdicts: Verdicts) -> None:
    """Race exact backprojection with motion in the pulse against the same echoes without it."""
    for name, (radar, position_m, speed_mps, kind, axis) in SCENES.items():
        heading(f"Exact backprojection of {name}, N = 1024")
        values = {
            "radar": dict(zip(_RADAR_KEYS, radar, strict=True)),
            "transmitter": {"position_m": position_m, "velocity_mps": (0, speed_mps, 0)},
            "recording": {"kind": kind, "pulses": 1024, "motion_in_pulse": True},
            "targets": [{"position_m": (float(end), 0, 0)} for end in axis.split(":")[:2]],
        }
        moving = bisarcli.rangecomp(bisarcli.simulate_echoes(Scenario(Description.model_validate(values)))).ready()
        still = replace(moving, acquisition=moving.acquisition.with_recording(motion_in_pulse=False))
        runners = {
            "with motion in the pulse": partial(_focused, moving, axis),
            "without": partial(_focused, still, axis),
        }
        times_s = {label: seconds for label, (seconds, _) in race(runners, rounds=7).items()}
        for label, seconds in times_s.items():
            row(label, seconds)
        verdicts.at_most(
            "time with it over time without", times_s["with motion in the pulse"] / times_s["without"], 1.1
        )
