"""`--set`, `measure` on several files, the noise-equivalent σ⁰, and the worked Makefile."""

import csv
import io
import json
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
import sarkit.wgs84
from support.paths import ROOT
from support.scenarios import SPOTLIGHT, mirrored, platform, points, scenario

import bisarcli

C = 299_792_458
ORIGIN = {"latitude_deg": -33.9, "longitude_deg": 151.2, "height_m": 40}
BUDGET = {"peak_power_w": 500, "transmitter_gain_db": 30, "receiver_gain_db": 18, "noise_figure_db": 4, "losses_db": 3}


def rows(text):
    """Return the rows of CSV text as dictionaries."""
    return list(csv.DictReader(io.StringIO(text)))


def test_settings_give_the_product_of_the_edited_file(bisar, save):
    save(scenario())
    edited = scenario(radar={"prf_hz": 300}, noise={"snr_db": 10}, illumination={"beam": None, "mode": "spotlight"})
    edited["receiver"]["position_m"][2] = 900
    edited["targets"] = [edited["targets"][1] | {"amplitude": 2}, *points([-9, 4])]
    save(edited, "edited.yaml")
    settings = (
        "radar.prf_hz=1 radar.prf_hz=3e2 noise.snr_db=10 receiver.position_m.2=900 targets[-1].amplitude=2 "
        "targets[0]=null targets[1].position_m=[−9,4,0] illumination.beam=null illumination.mode=spotlight"
    )
    bisar("simulate s.yaml -o a.h5 " + " ".join(f"--set {setting}" for setting in settings.split()))
    bisar("simulate edited.yaml -o b.h5")
    assert Path("a.h5").read_bytes() == Path("b.h5").read_bytes()


@pytest.mark.parametrize(
    ("setting", "status", "words"),
    [
        ("radar.prf_hz", 2, "is not KEY=VALUE"),
        ("radar..prf_hz=1", 2, "is not KEY=VALUE"),
        ("radar.prf_hz=", 2, "has no value"),
        ("radar.prf=400", 1, "--set radar.prf: unknown key. Did you mean prf_hz?"),
        ("rader.prf_hz=400", 1, "--set rader: unknown key. Did you mean radar?"),
        ("prf_hz=400", 1, "Did you mean radar.prf_hz?"),
        ("radar.prf_hz=fast", 1, "--set radar.prf_hz: 'fast' is not a number"),
        ("radar.prf_hz=[1,", 1, "is not valid YAML"),
        ("radar.prf_hz.x=1", 1, "is a single value"),
        ("radar[0]=1", 1, "is a section, not a list"),
        ("radar.bandwidth_hz=500e6", 1, "radar, as --set leaves it: sample_rate_hz"),
        ("targets.amplitude=1", 1, "Give an index"),
        ("targets[3].amplitude=1", 1, "targets has 2 items"),
        ("targets[2].amplitude=1", 1, "--set targets[2].position_m: it is missing"),
        ("receiver.position_m[3]=1", 1, "too many values"),
        ("reciever=null", 1, "there is no reciever to remove"),
    ],
)
def test_a_bad_setting_is_named(bisar, save, setting, status, words):
    save(scenario())
    assert words in bisar("simulate s.yaml -o a.h5 --set", setting, status=status).err
    assert not Path("a.h5").exists()


def test_plans_pipeline_keeps_the_settings_and_the_dot(bisar, save):
    save(scenario(), "-s.yaml")
    found = json.loads(bisar("plan ./-s.yaml --json --set", "receiver.position_m=[-8000, -1500, 4000]").out)
    assert found["at_origin"]["bistatic_angle_deg"] < 0.01
    assert shlex.split(found["pipeline"])[2:5] == ["./-s.yaml", "--set", "receiver.position_m=[-8000, -1500, 4000]"]


def test_settings_of_a_recording(bisar, save):
    save(scenario(origin=ORIGIN))
    bisar("simulate s.yaml -o raw.h5")
    np.save("e.npy", bisarcli.read_product("raw.h5").data)
    bisar("import e.npy --geometry raw.geom.yaml --set radar.chirp=down -o a.h5")
    assert bisarcli.read_product("a.h5").acquisition.description.radar.chirp == "down"
    assert "only simulate" in bisar("import e.npy --geometry raw.geom.yaml --set noise.seed=1 -o a.h5", status=1).err
    assert "NESZ" in bisar("plan raw.h5 --set", f"power_budget={BUDGET}").out

    bisar("export raw.h5 -o e.cphd")
    bisar("import e.cphd -o b.h5 --set", "targets=[{name: mast, position_m: [1, 2, 3]}]")
    assert bisarcli.read_product("b.h5").acquisition.target_positions_m.tolist() == [[1, 2, 3]]
    assert "cannot take effect" in bisar("import e.cphd --set origin.height_m=0 -o b.h5", status=1).err


def test_measure_takes_several_files(bisar):
    """In the second image, the target is listed 0.3 m west and 0.2 m north of where it is."""
    values = scenario(origin=ORIGIN, targets=points([12, -7]), illumination=SPOTLIGHT)
    image = bisarcli.backproject(bisarcli.rangecomp(bisarcli.simulate_echoes(values)))
    bisarcli.write_product(image, "a.h5")
    moved = values | {"targets": points([11.7, -6.8]), "origin": None}
    bisarcli.write_product(bisarcli.from_array(image.data, moved, grid=image.grid), "b.h5")

    done = bisar("measure a.h5 b.h5 --csv --cuts cuts.csv --max-offset 0.05", status=3)
    assert "limit missed: b.h5: " in done.err
    assert "a.h5" not in done.err
    first, second = rows(done.out)
    assert (first["file"], second["file"], second["latitude_deg"]) == ("a.h5", "b.h5", "")
    assert [float(second[f"offset_{axis}_m"]) for axis in "xy"] == pytest.approx([0.3, -0.2], abs=0.01)
    origin = list(ORIGIN.values())
    place = sarkit.wgs84.geodetic_to_cartesian(origin) + 12 * sarkit.wgs84.east(origin) - 7 * sarkit.wgs84.north(origin)
    found = [float(first[key]) for key in ("latitude_deg", "longitude_deg")]
    assert found == pytest.approx(sarkit.wgs84.cartesian_to_geodetic(place)[:2], abs=1e-7)
    legs = [np.subtract(values[role]["position_m"], [12, -7, 0]) for role in ("transmitter", "receiver")]
    angle = np.degrees(np.arccos(legs[0] @ legs[1] / np.prod(np.linalg.norm(legs, axis=1))))
    assert float(first["bistatic_angle_deg"]) == pytest.approx(angle, abs=0.01)

    cut = [row for row in rows(Path("cuts.csv").read_text()) if (row["file"], row["cut"]) == ("a.h5", "azimuth")]
    widths = np.array([float(row["distance_m"]) for row in cut]) / float(first["azimuth_irw_m"])
    for key in ("power_db", "theory_db"):
        amplitudes = [10 ** (float(row[key]) / 20) for row in cut]
        np.testing.assert_allclose(amplitudes, np.abs(np.sinc(0.8859 * widths)), atol=0.01)

    several = json.loads(bisar("measure a.h5 b.h5 --json").out)["files"]
    assert several[1] == {"file": "b.h5"} | json.loads(bisar("measure b.h5 --json").out)
    assert "none.h5" in bisar("measure a.h5 none.h5 --csv", status=1).err
    assert "ends in .csv" in bisar("measure --cuts a.h5 b.h5", status=2).err


@pytest.mark.parametrize("side", [lambda values: values, mirrored])
def test_a_cut_runs_towards_its_direction(side):
    values = side(scenario(targets=points([0, 0])))
    grid = "-25:25:0.4,-25:25:0.4"
    alone = bisarcli.backproject(bisarcli.rangecomp(bisarcli.simulate_echoes(values)), grid=grid)
    angle = np.radians(bisarcli.measure(alone)["targets"][0]["range"]["direction_deg"])
    values["targets"] += [points(10 * np.array([np.cos(angle), np.sin(angle)]))[0] | {"amplitude": 0.5}]
    pair = bisarcli.backproject(bisarcli.rangecomp(bisarcli.simulate_echoes(values)), grid=grid)
    cut = bisarcli.measure(pair, only="1", cuts=True)["targets"][0]["range"]["cut"]
    behind, ahead = np.interp([-10, 10], cut["distance_m"], cut["power_db"])
    assert behind < -20 < -7.5 < ahead < -4.5


def test_nesz_is_the_textbooks_for_one_radar():
    """4 (4π)³ R³ v k T F L B sin(incidence) / (P G G λ³ c), with the mean power P: the aperture's length drops out."""
    values = scenario(transmitter=platform([-8000, 0, 6000], [0, 150, 0]), receiver=None, power_budget=BUDGET)
    mean_w = 500 * 2e-6 * 250
    noise_j = 1.380649e-23 * 290 * 10**0.7
    wanted = 4 * (4 * np.pi) ** 3 * 1e12 * 150 * noise_j * 100e6 * 0.8 / (mean_w * 10**4.8 * (C / 9.6e9) ** 3 * C)
    assert bisarcli.plan(values)["sensitivity"]["nesz_db"] == pytest.approx(10 * np.log10(wanted), abs=0.01)
    assert bisarcli.plan(scenario())["sensitivity"] is None
    # Half of the chirp has half the energy, in a cell of twice the area.
    sliced = values | {"recording": {"kind": "stream"}, "radar": values["radar"] | {"sample_rate_hz": 50e6}}
    assert bisarcli.plan(sliced)["sensitivity"]["nesz_db"] == pytest.approx(10 * np.log10(wanted), abs=0.05)


def test_nesz_follows_from_the_energy_of_a_skewed_response():
    values = scenario(targets=points([0, 0]), illumination=SPOTLIGHT, power_budget=BUDGET)
    echoes = bisarcli.rangecomp(bisarcli.simulate_echoes(values))
    cell_m2 = np.sum(np.abs(bisarcli.backproject(echoes, grid="-80:80:0.5,-80:80:0.5").data) ** 2) * 0.25
    ranges_m = [np.linalg.norm(values[role]["position_m"]) for role in ("transmitter", "receiver")]
    echo_j = 500 * 2e-6 * echoes.data.shape[0] * 10**4.5 * (C / 9.6e9) ** 2 / (4 * np.pi) ** 3 / np.prod(ranges_m) ** 2
    wanted_db = 10 * np.log10(1.380649e-23 * 290 * 10**0.4 / echo_j / cell_m2)
    assert bisarcli.plan(echoes)["sensitivity"]["nesz_db"] == pytest.approx(wanted_db, abs=0.1)


@pytest.mark.slow
def test_the_makefile_sweeps_the_bistatic_angle(tmp_path):
    subprocess.run(["make", "-f", ROOT / "scripts" / "sweep.mk", "ANGLES=0 60 120"], cwd=tmp_path, check=True)
    found = rows((tmp_path / "figures.csv").read_text())
    angles, across, along = (
        np.array([float(row[key]) for row in found]) for key in ("bistatic_angle_deg", "range_irw_m", "azimuth_irw_m")
    )
    np.testing.assert_allclose(angles, [0, 60, 120], atol=0.02)
    cosine = np.cos(np.radians(angles / 2))
    np.testing.assert_allclose(across, 0.8859 * C / (2 * 150e6 * cosine * np.cos(np.pi / 6)), rtol=0.02)
    np.testing.assert_allclose(along, 0.8859 * C / 9.6e9 * 5000 / (2 * 150 * cosine**2), rtol=0.02)
    assert (tmp_path / "resolution.png").read_bytes().startswith(b"\x89PNG")
