"""`calibrate`, on echoes from a closed form and on a measured flight."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.paths import ROOT

import bisarcli
from bisarcli.correct.autofocus.chips import cut_chips
from bisarcli.correct.calibrate.fit.ghosts import real_peaks
from bisarcli.description.document import parse_description
from bisarcli.description.track_table import parse_track
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.surface import Surface

C, CARRIER_HZ, BAND_HZ, RATE_HZ, PRF_HZ = 299_792_458.0, 9.4e9, 200e6, 260e6, 120.0
TIMES = (np.arange(240) - 120) / PRF_HZ
POINTS = np.array([[-9.0, 2.5, 0], [6.5, -3, 0], [1, 4, 0], [13, 0.5, 0]])
MAST = np.array([55.0, -20, 9])


def flight(t, sway=0.12):
    wander = np.stack([np.sin(2.3 * t + 1), np.sin(1.4 * t), np.cos(3.1 * t) + np.sin(0.9 * t)], axis=-1)
    return np.array([80.0, 0, 35]) + t[:, None] * [0, -3.5, 0] + sway * wander


@pytest.fixture
def calibrated(bisar, save):
    """Records a flight with a receiver on a drone, and gives calibrate's report and messages."""

    def run(offset_s=0.0, bias_m=0.0, listed=2, sway=0.12, amplitude=1.0, down_m=0.0, options="", status=0):
        antenna = flight(TIMES, sway) - [0, 0, down_m]
        ranges = np.linalg.norm(antenna - POINTS[:, None], axis=-1) + np.linalg.norm(MAST - POINTS, axis=-1)[:, None]
        delays = (ranges[..., None] + bias_m) / C
        echoes = np.sinc(BAND_HZ * (3.2e-7 + np.arange(96) / RATE_HZ - delays))
        echoes = amplitude * np.sum(echoes * np.exp(-2j * np.pi * CARRIER_HZ * delays), axis=0)
        np.save("e.npy", echoes + 0.05 * np.random.default_rng(0).standard_normal((len(TIMES), 192)).view(complex))
        logged = np.arange(-3, 4, 0.04)
        rows = np.column_stack([logged + offset_s, flight(logged, sway)])
        np.savetxt("log.csv", rows, delimiter=",", header="time_s,x_m,y_m,z_m", comments="")
        radar = {"carrier_frequency_hz": CARRIER_HZ, "bandwidth_hz": BAND_HZ, "sample_rate_hz": RATE_HZ}
        save({
            "radar": radar | {"prf_hz": PRF_HZ},
            "transmitter": {"position_m": MAST.tolist(), "velocity_mps": [0, 0, 0]},
            "receiver": {"track": "log.csv"},
            "recording": {"kind": "compressed", "first_pulse_s": -1, "window_start_s": 3.2e-7},
            "scene": {"x_m": [-12, 15], "y_m": [-6, 6]},
            "targets": [{"position_m": point} for point in POINTS[:listed].tolist()],
        })  # fmt: skip
        bisar("import e.npy --geometry s.yaml -o in.h5")
        said = bisar(f"calibrate in.h5 --report r.json -o out.h5 {options}", status=status).err
        return None if status else json.loads(Path("r.json").read_text()), said

    return run


@pytest.mark.parametrize(("offset_s", "bias_m"), [(0.83, -4.2), (-5021.4, 11.0)])
def test_surveyed_points_give_the_offset_the_bias_and_the_phase(calibrated, offset_s, bias_m):
    report, said = calibrated(offset_s, bias_m)
    for found, truth, most in (
        (report["time_offset_s"]["receiver"], offset_s, 1e-3),
        (report["range_bias_m"], bias_m, 0.1),
    ):
        assert abs(found["value"] - truth) < min(4 * found["uncertainty"], most)
    assert "warning" not in said
    x, y, _ = POINTS[3]  # which was not listed
    pixel = bisarcli.backproject(bisarcli.read_product("out.h5"), grid=f"{x}:{x}:1,{y}:{y}:1").data[0, 0]
    assert abs(pixel - 1) < 0.15


def test_a_focuser_refuses_a_log_on_another_clock(calibrated, bisar):
    calibrated(300.0)
    assert "bisar calibrate" in bisar("backproject in.h5 -o image.h5", status=1).err


@pytest.mark.parametrize("listed", [2, pytest.param(0, marks=pytest.mark.slow)])
@pytest.mark.parametrize("sway", [0, 0.12])
def test_a_right_description_is_left_alone(calibrated, listed, sway):
    report, said = calibrated(listed=listed, sway=sway)
    before, after = map(bisarcli.read_product, ("in.h5", "out.h5"))
    assert after.acquisition.description == before.acquisition.description
    np.testing.assert_array_equal(after.data[...], before.data[...])
    assert "warning" not in said
    assert (["time_offset_s", "scene_position"] in report["inseparable"]) == (not listed and not sway)


@pytest.mark.slow
def test_sharpness_gives_the_offset(calibrated):
    report, _ = calibrated(-77.7, listed=0, options="--plot p.png")
    assert report["time_offset_s"]["receiver"]["value"] == pytest.approx(-77.7, abs=2e-3)


def test_a_mirror_image_is_no_scatterer_but_a_faint_one_at_the_same_range_is():
    bright, _, faint = points = np.array([[40.0, 1, 0], [-40, 1, 0], [39.9, -3, 0]])
    antenna = np.array([0, 0, 30.0]) + TIMES[:, None] * [0, 3.5, 0]
    delays = 2 * np.linalg.norm(antenna - np.array([bright, faint])[:, None], axis=-1)[..., None] / C
    echoes = np.sinc(BAND_HZ * (2e-7 + np.arange(96) / RATE_HZ - delays)) * np.exp(-2j * np.pi * CARRIER_HZ * delays)
    radar = {"carrier_frequency_hz": CARRIER_HZ, "bandwidth_hz": BAND_HZ, "sample_rate_hz": RATE_HZ, "prf_hz": PRF_HZ}
    values = {
        "radar": radar,
        "transmitter": {"position_m": [0, 0, 30], "velocity_mps": [0, 3.5, 0]},
        "recording": {"kind": "compressed", "first_pulse_s": -1, "window_start_s": 2e-7, "pulses": 240, "samples": 96},
    }
    acquisition = Acquisition(parse_description(yaml.safe_dump(values)))
    product = bisarcli.Product("compressed", (echoes[0] + 0.2 * echoes[1]).astype(np.complex64), acquisition)
    chips = cut_chips(product, Surface.of(0.0, False, None), points, 240)
    assert real_peaks(chips).tolist() == [True, False, True]


@pytest.mark.parametrize("listed", [2, 0])
def test_noise_is_refused(calibrated, listed):
    assert "no time offset stands out" in calibrated(50, listed=listed, amplitude=0, status=1)[1]


def test_a_forward_arm_is_a_time_offset_on_a_straight_track(calibrated):
    report, _ = calibrated(0.4, listed=4, sway=0, options="--lever-arm")
    assert ["time_offset_s", "lever_arm_forward_m"] in report["inseparable"]


def test_a_lever_arm_is_found(calibrated):
    report, _ = calibrated(0.4, listed=4, down_m=2.0, options="--lever-arm")
    assert report["lever_arm_m"]["receiver"]["value"] == pytest.approx([0, 0, 2], abs=0.3)


def test_motive_is_read_as_written():
    text = (
        "Format Version,1.23,Length Units,Millimeters\n\n,Type,Marker,Rigid Body,Rigid Body,Rigid Body\n,Name,m,a,a,a\n"
        ",ID,1,2,2,2\n,,Position,Position,Position,Position\nFrame,Time (Seconds),X,X,Y,Z\n"
        "0,0.0,9,1000,2000,3000\n1,0.1,9,,,\n2,0.2,,4000,5000,6000\n"
    )
    rows = parse_track(text)
    assert (rows.times_s.tolist(), rows.positions_m.tolist()) == ([0, 0.2], [[1, -3, 2], [4, -6, 5]])
    with pytest.raises(bisarcli.BisarError, match="no rigid body"):
        parse_track(text.replace("Rigid Body", "Marker"))


def test_import_keeps_some_pulses(calibrated, bisar):
    calibrated()
    bisar("import e.npy --geometry s.yaml --pulses 10:19 -o part.h5")
    part = bisarcli.read_product("part.h5")
    np.testing.assert_allclose(part.scales[0].values, TIMES[10:20])
    np.testing.assert_allclose(part.data[...], np.load("e.npy")[10:20], atol=1e-6)
    assert "0 to 239" in bisar("import e.npy --geometry s.yaml --pulses 10:240 -o part.h5", status=1).err


@pytest.mark.slow
@pytest.mark.parametrize("listed", [True, False])
def test_the_drone_flight(bisar, data, listed):
    for name in ("motion_capture.csv", "pulse_times.csv"):
        shutil.copyfile(data / "drone" / name, name)
    geometry = (ROOT / "scripts" / "measured" / "drone.yaml").read_text()
    Path("g.yaml").write_text(geometry if listed else geometry.partition("targets:")[0])
    options = "--real --intermediate-frequency 4.01e9 --pulses 285:684 --geometry g.yaml"
    bisar(f"import {options} -o in.h5", data / "drone" / "echoes.npy")
    assert "warning" not in bisar("calibrate in.h5 --height 0.07 --report r.json -o out.h5").err
    offset = json.loads(Path("r.json").read_text())["time_offset_s"]["transmitter"]
    assert abs(offset["value"] - 6.5104) < min(0.010, 4 * offset["uncertainty"])
    bisar("autofocus out.h5 --height 0.07 -o sharper.h5")

    def peaks_db(name):
        grids = (f"{x - 0.1}:{x + 0.1}:0.004,{y - 0.1}:{y + 0.1}:0.008" for x, y in ((-3.856, -0.654), (1.638, 1.892)))
        images = (bisarcli.backproject(bisarcli.read_product(name), grid=grid, height_m=0.07) for grid in grids)
        return np.array([20 * np.log10(np.abs(image.data[...]).max()) for image in images])

    before_db, after_db = peaks_db("out.h5"), peaks_db("sharper.h5")
    assert before_db == pytest.approx([88.4, 85.6], abs=0.5)
    assert (after_db - before_db).min() > 0.2
