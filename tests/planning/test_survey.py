"""`plan` on geometries whose focusers need very many regions."""

import pytest
import yaml
from support.scenarios import platform, points, scenario

import bisarcli
from bisarcli.description.document import parse_description
from bisarcli.focus.regions.planner import Planner
from bisarcli.planning import algorithms
from bisarcli.simulate.scene import Scenario

BURST = {  # the beam sweeps the ground four times as fast as the satellite flies, as in TOPS
    "radar": {
        "carrier_frequency_hz": 5.4e9,
        "bandwidth_hz": 50e6,
        "pulse_duration_s": 5e-6,
        "sample_rate_hz": 56e6,
        "prf_hz": 1500,
    },
    "transmitter": platform([-500e3, 0, 690e3], [0, 7500, 0], acceleration_mps2=[0.5, 0, -7.9]),
    "receiver": platform([-4000, 0, 500]),
    "illumination": {"mode": "dwell", "centre_polynomial_s": [[0, 3.3e-5]], "duration_polynomial_s": [[0.16]]},
    "targets": points([-2000, -9000], [4000, 9000]),
}
STRIP = scenario(targets=points([-2500, -2500], [2500, 2500]))


def verdicts(values):
    return bisarcli.plan(Scenario(parse_description(yaml.safe_dump(values))))["algorithms"]


@pytest.mark.slow
@pytest.mark.parametrize("values", [BURST, scenario(targets=points([-2000, -100e3], [15e3, 100e3]))])
def test_the_work_is_bounded_however_many_regions_there_are(values, monkeypatch):
    calls = []
    designed = Planner._designed
    monkeypatch.setattr(Planner, "_designed", lambda *arguments: calls.append(1) or designed(*arguments))
    nlcs = verdicts(values)["nlcs"]
    assert len(calls) < 800
    assert nlcs["valid"]
    assert nlcs["why"].startswith("about") == nlcs["estimated"]


@pytest.mark.slow
@pytest.mark.parametrize("values", [BURST, STRIP])
def test_a_survey_finds_what_the_whole_plan_does(values, monkeypatch):
    monkeypatch.setattr(algorithms, "_omegak", lambda *arguments: {})
    monkeypatch.setattr(algorithms, "_MOST_DESIGNS", 20)
    sample = verdicts(values)["nlcs"]
    monkeypatch.setattr(algorithms, "_MOST_DESIGNS", None)
    whole = verdicts(values)["nlcs"]
    assert sample["estimated"]
    assert not whole["estimated"]
    assert sample["regions"] == pytest.approx(whole["regions"], rel=0.3)
    assert sample["predicted_error_db"] <= whole["predicted_error_db"]  # it may miss a lone bad region
    assert sample["economical"] == whole["economical"]
