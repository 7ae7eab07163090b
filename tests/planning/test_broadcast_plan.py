"""`plan` for a transmitter that never pauses, against closed forms and against the image that it foretells."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.reference import C

import bisarcli

SITE = {
    "radar": {"sample_rate_hz": 2e6, "bandwidth_hz": 1.5e6},
    "transmitter": {"position_m": [-20000, 0, 0], "velocity_mps": [0, 0, 0]},
    "receiver": {"position_m": [-4000, 0, 3000], "velocity_mps": [0, 50, 0]},
    "recording": {"kind": "stream", "tuned_frequency_hz": 600e6, "duration_s": 0.5},
    "scene": {"x_m": [-600, 600], "y_m": [-600, 600]},
}
RANGE_CELL_M = C / 1.5e6 / (1 + 4 / 5)
AZIMUTH_CELL_M_S = C / 600e6 * 5000 / 50


def planned(save, **sections):
    return bisarcli.plan(bisarcli.read_scenario(save(SITE | sections)))


def test_the_resolution_the_time_and_the_size_are_the_closed_forms(save):
    budget = {"peak_power_w": 100, "transmitter_gain_db": 0, "receiver_gain_db": 0, "noise_figure_db": 0}
    plan = planned(save, power_budget=budget)
    assert plan["resolution"]["range_irw_m"] == pytest.approx(0.886 * RANGE_CELL_M, rel=0.01)
    assert plan["resolution"]["azimuth_irw_m"] == pytest.approx(0.886 * AZIMUTH_CELL_M_S / 0.5, rel=0.01)
    figures = plan["broadcast"]
    assert figures["square_cell_s"] == pytest.approx(AZIMUTH_CELL_M_S / RANGE_CELL_M, rel=0.01)
    assert figures["capture_bytes"] == 8_000_000
    echo_w = 100 * (C / 600e6) ** 2 / ((4 * np.pi) ** 3 * 20000**2 * 5000**2)
    assert figures["detection_s"] == pytest.approx(10**1.3 * 1.380649e-23 * 290 / echo_w, rel=0.01)
    assert plan["pipeline"].startswith("bisar correlate scene.h5 --reference-channel direct.h5 |")


@pytest.mark.slow
def test_without_a_duration_the_cell_is_square(save):
    plan = planned(save, recording={"kind": "stream", "tuned_frequency_hz": 600e6})
    assert plan["resolution"]["azimuth_irw_m"] == pytest.approx(plan["resolution"]["range_irw_m"], rel=0.01)


@pytest.mark.slow
def test_the_pipeline_gives_the_planned_resolution_and_snr(bisar):
    stream = {"broadcast": {}, "direct_signal": {"amplitude": 1000}, "reference_channel": {"amplitude": 1000}}
    target = {"position_m": [0, 0, 0], "amplitude": 0.5}
    scenario = SITE | {"stream": stream, "targets": [target], "noise": {"snr_db": -12}}
    Path("s.yaml").write_text(yaml.safe_dump(scenario))
    assert "time needed" in bisar("plan s.yaml --plot isolines.png").out
    plan = bisarcli.plan(bisarcli.read_scenario("s.yaml"), "s.yaml")
    subprocess.run(plan["pipeline"], shell=True, check=True, capture_output=True)
    (found,) = bisarcli.measure("image.h5")["targets"]
    for axis in ("range", "azimuth"):
        assert found[axis]["irw_m"] == pytest.approx(plan["resolution"][f"{axis}_irw_m"], rel=0.04)
    image = bisarcli.read_product("image.h5")
    y_m, x_m = (scale.values for scale in image.scales)
    noise = np.mean(np.abs(image.data[...][np.ix_(abs(y_m) > 300, (abs(x_m) > 300) & (abs(x_m) < 1500))]) ** 2)
    assert found["peak_db"] - 10 * np.log10(noise) == pytest.approx(plan["broadcast"]["target_snr_db"], abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mast", "gps"])
def test_the_examples_are_planned(bisar, name):
    Path("s.yaml").write_text(bisar(f"example {name}").out)
    table = bisar("plan s.yaml").out
    assert ("--code gps-l1ca:7" in table) == (name == "gps")
    assert "motion in the pulse" not in table
