"""The predictions of `plan`, against what the stages then do."""

import json
import subprocess

import pytest
from support.scenarios import (
    GEOMETRIES,
    SPOTLIGHT,
    compressed,
    config,
    focused,
    loaded,
    near_receiver,
    platform,
    points,
    random_geometry,
    scenario,
    simulated,
    without_scene,
)

import bisarcli


@pytest.mark.parametrize("name", [name for name in GEOMETRIES if name != "near field"])
def test_predicted_widths_match_the_measured_ones(bisar, save, name):
    values = GEOMETRIES[name] | {"targets": points([0, 0])}
    save(values)
    predicted = json.loads(bisar("plan s.yaml --json").out)["resolution"]
    (target,) = bisarcli.measure(focused(values))["targets"]
    for cut in ("range", "azimuth"):
        assert predicted[f"{cut}_irw_m"] == pytest.approx(target[cut]["irw_m"], rel=0.02)


@pytest.mark.slow
def test_the_papers_figures():
    table_one = bisarcli.plan(config("wong2008-table1"))
    assert (table_one["doppler"]["centroid_hz"], table_one["doppler"]["bandwidth_hz"]) == pytest.approx(
        (4635, 105), abs=2
    )
    assert all(entry["valid"] for entry in table_one["algorithms"].values())
    assert not table_one["algorithms"]["omegak"]["economical"]  # its tracks are not parallel, so its regions are tiny
    assert bisarcli.plan(config("wong2008-src"))["src"]["needed"]
    assert not bisarcli.plan(config("demo"))["src"]["needed"]
    assert bisarcli.plan(config("neo2004-tandem"))["algorithms"]["omegak"]["valid"]
    assert "simulate IN | bisar sync | bisar rangecomp" in bisarcli.plan(config("tsx-fsar"))["pipeline"]


@pytest.mark.slow
def test_its_pipeline_runs_from_a_scenario_or_any_product(chain):
    for source in ("s.yaml", "rc.h5"):
        pipeline = chain(f"plan {source} --plot lines.png").out.splitlines()[-1]
        subprocess.run(["bash", "-o", "pipefail", "-c", pipeline], check=True)
        chain("measure image.h5 --max-irw-error 2 --max-offset 0.1")
    assert chain("plan image.h5").out.splitlines()[-1] == "bisar measure image.h5"
    assert subprocess.run("cat raw.h5 | bisar plan", shell=True, check=False, capture_output=True).returncode == 0


@pytest.mark.parametrize(
    "values",
    [
        random_geometry(3),
        random_geometry(2, parallel=True),
        GEOMETRIES["monostatic"]
        | {"illumination": {"mode": "spotlight", "duration_s": 0.5}, "recording": {"kind": "phase_history"}},
    ],
    ids=["unrelated tracks", "tandem", "phase history"],
)
def test_it_predicts_the_regions_that_the_focusers_use(values):
    raw = simulated(values)
    verdicts = bisarcli.plan(raw)["algorithms"]
    echoes = loaded(bisarcli.rangecomp(raw))
    assert verdicts["nlcs"]["regions"] == bisarcli.nlcs(bisarcli.lrcmc(echoes)).history[-1]["settings"]["regions"]
    if values["transmitter"]["velocity_mps"] == values.get("receiver", values["transmitter"])["velocity_mps"]:
        assert verdicts["omegak"]["regions"] == bisarcli.omegak(echoes).history[-1]["settings"]["regions"]


def test_it_does_not_recommend_what_nlcs_refuses():
    values = near_receiver(targets=points([0, 0]), recording={"window_start_s": 13e-6, "samples": 300, "pulses": 400})
    echoes = without_scene(compressed(values | {"receiver": platform([-40, 0, 20])}))
    verdict = bisarcli.plan(echoes)["algorithms"]["nlcs"]
    assert not verdict["valid"]
    assert "cannot tell apart" in verdict["why"]


def test_it_tells_what_is_wrong(bisar, save):
    save(scenario(radar={"prf_hz": 60}, targets=None))
    assert "too low" in bisar("plan s.yaml").out
    save(scenario(transmitter=platform([-8000, 0, 900]), receiver=None, illumination=SPOTLIGHT))
    told = bisar("plan s.yaml --plot lines.png").out
    assert "both platforms are fixed" in told
    assert "ground resolution  none" in told


def test_an_acquisition_file_is_sent_to_import():
    with pytest.raises(bisarcli.BisarError, match=r"duration_s is missing.*bisar import"):
        bisarcli.plan(scenario(illumination=None, targets=None))
