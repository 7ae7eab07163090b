"""Real recordings, against figures from independent float64 processing."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support.paths import ROOT
from support.scenarios import axes

import bisarcli
from scripts.converters import radarsat_to_bisar
from scripts.converters.fresnel_to_bisar import convert


@pytest.mark.any_device
def test_gotcha(bisar, data):
    bisar("import -o history.h5", *sorted(data.glob("gotcha/*.mat")))
    assert "nothing to remove" in bisar("clean history.h5 -o same.h5").err
    bisar("rangecomp history.h5 -o rc.h5")
    bisar("backproject rc.h5 --grid -50:50:0.2,-50:50:0.2 -o image.h5")
    first, second = json.loads(bisar("measure image.h5 --json").out)["targets"][:2]
    for target, place in ((first, (-15.60, 21.61, 0)), (second, (-27.80, 38.81, 0))):
        assert np.linalg.norm(np.subtract(target["position_m"], place)) < 0.05
        assert (target["range"]["irw_m"], target["azimuth"]["irw_m"]) == pytest.approx((0.311, 0.286), rel=0.03)
    assert first["peak_db"] - second["peak_db"] == pytest.approx(5.9, abs=0.2)


def chamber_image(bisar, data, tmp_path, name):
    convert(data / "fresnel" / f"{name}.txt", tmp_path / "chamber")
    bisar("import chamber.npy --geometry chamber.yaml -o history.h5")
    bisar("rangecomp history.h5 -o rc.h5")
    bisar("backproject rc.h5 --grid -0.075:0.075:0.001,-0.075:0.075:0.001 -o image.h5")
    image = bisarcli.read_product("image.h5")
    return image, np.abs(image.data[...]), 1000 * axes(image)[0]


def brightest(profile, millimetres, low, high):
    inside = (millimetres >= low) & (millimetres <= high)
    return millimetres[inside][profile[inside].argmax()]


@pytest.mark.any_device
def test_fresnel_u(bisar, data, tmp_path):
    image, amplitude, mm = chamber_image(bisar, data, tmp_path, "uTM_shaped")
    tips = [1000 * np.array(target["position_m"][:2]) for target in bisarcli.measure(image, peaks=2)["targets"]]
    np.testing.assert_allclose(sorted(tips, key=lambda tip: tip[1]), [(41, -26), (41, 24)], atol=2)
    assert brightest(amplitude[np.abs(mm) < 10].mean(axis=0), mm, -75, 0) == pytest.approx(-37, abs=2)


@pytest.mark.any_device
def test_fresnel_bar(bisar, data, tmp_path):
    _, amplitude, mm = chamber_image(bisar, data, tmp_path, "rectTM_dece")
    across, along = (amplitude[(mm > 31) & (mm < 52)].mean(axis=0), amplitude[:, (mm > -7) & (mm < 6)].mean(axis=1))
    assert [brightest(across, mm, *span) for span in ((-75, 0), (0, 75))] == pytest.approx([-7, 6], abs=2)
    assert [brightest(along, mm, *span) for span in ((-75, 41), (42, 75))] == pytest.approx([31, 52], abs=2)


@pytest.mark.slow
def test_radarsat(bisar, data, tmp_path):
    radarsat_to_bisar.convert(data / "radarsat1", tmp_path / "block")
    bisar("import block.npy --geometry block.yaml -o raw.h5")
    bisar("rangecomp raw.h5 -o rc.h5")
    bisar("lrcmc rc.h5 -o straight.h5")
    bisar("nlcs straight.h5 -o nlcs.h5")
    bisar("omegak raw.h5 -o omegak.h5")
    track = bisarcli.read_product("raw.h5").acquisition.description.transmitter.position_m
    sample_m, line_m = 299_792_458 / 2 / 32.317e6, 7062 / 1256.98
    for name in ("nlcs", "omegak"):
        x, y, _ = np.transpose(
            [ship["position_m"] for ship in json.loads(bisar(f"measure {name}.h5 --json").out)["targets"]]
        )
        closest_m = np.hypot(x - track[0], track[2])
        assert closest_m[0] == pytest.approx(993_790, abs=sample_m)
        offsets = np.column_stack([(y - y[0]) / line_m, (closest_m - closest_m[0]) / sample_m])
        for ship in ((-292.8, 229.1), (-263.6, 354.8)):
            assert np.abs(offsets - ship).max(axis=1).min() < 0.5

    grid = "--grid -3000:5000:9,-3000:2000:9"
    bisar(f"backproject rc.h5 --method exact {grid} -o exact.h5")
    for name in ("nlcs", "omegak"):
        bisar(f"register {name}.h5 {grid} -o {name}-ground.h5")
        bisar(f"compare {name}-ground.h5 exact.h5 --max-difference -25")
    bisar("compare nlcs-ground.h5 omegak-ground.h5 --max-difference -25")


@pytest.fixture
def alos(bisar, data, tmp_path):
    """Leaves raw.h5, clean.json and rc.h5."""
    for path in (ROOT / "scripts" / "measured" / "alos.yaml", data / "alos" / "orbit.csv"):
        shutil.copyfile(path, tmp_path / path.name)
    codes = "--variable science/LSAR/RRSD/swaths/frequencyA/txH/rxH/HH"
    bisar(f"import {codes} --geometry alos.yaml -o raw.h5", *data.glob("alos/*.h5"))
    bisar("clean raw.h5 --report clean.json -o cleaned.h5")
    bisar("rangecomp cleaned.h5 -o rc.h5")


@pytest.mark.slow
@pytest.mark.usefixtures("alos")
def test_alos_in_the_frequency_domain(bisar):
    """From its orbit, over ground that reaches 14 m below the plane."""
    grid = "--grid -12000:12000:60,-6000:6000:60"
    assert "Give --curved-earth" in bisar(f"backproject rc.h5 {grid} -o flat.h5").err
    bisar(f"backproject rc.h5 --method exact --curved-earth {grid} -o exact.h5")
    bisar("lrcmc rc.h5 -o straight.h5")
    for focuser in ("nlcs straight.h5", "omegak rc.h5"):
        assert "warning" not in bisar(f"{focuser} --curved-earth -o radar.h5").err
        bisar(f"register radar.h5 {grid} -o ground.h5")
        bisar("compare ground.h5 exact.h5 --max-difference -30")


@pytest.mark.usefixtures("alos")
@pytest.mark.any_device
def test_alos(bisar, data):
    bisar("backproject rc.h5 --grid -1000:1000:20,-1000:1000:20 -o image.h5")
    reference = np.load(data / "alos" / "reference.npy")
    error = bisarcli.read_product("image.h5").data[...] - reference
    assert 20 * np.log10(np.linalg.norm(error) / np.linalg.norm(reference)) < -20

    report, z = json.loads(Path("clean.json").read_text()), bisarcli.read_product("raw.h5").data[...].astype(complex)
    assert complex(report["dc_offsets"][0]["i"], report["dc_offsets"][0]["q"]) == pytest.approx(z.mean(), abs=0.05)
    skew_deg = np.degrees(np.arcsin(np.corrcoef(z.real.ravel(), z.imag.ravel())[0, 1]))
    assert report["iq_imbalance"]["phase_deg"] == pytest.approx(skew_deg, abs=0.2)


@pytest.mark.any_device
def test_the_77_ghz_scan(bisar, data):
    geometry = ROOT / "scripts" / "measured" / "arcsar.yaml"
    options = "--sample-type int16 --sample-order iiqq --conjugate"
    bisar(f"import {options} -o raw.h5 --geometry", geometry, data / "arcsar" / "Prova_Esterna_10.bin")
    bisar("rangecomp raw.h5 -o rc.h5")
    assert json.loads(bisar("plan rc.h5 --json").out)["size"]["image_bytes"] < 30e6
    bisar("backproject rc.h5 --grid -1.6:3.6:0.01,0.2:4.3:0.01 -o image.h5")
    found = json.loads(bisar("measure image.h5 --peaks 3 --json").out)["targets"]
    for place, level_db in (((-0.922, 3.627), 46.3), ((1.334, 3.028), 43.9), ((2.970, 0.891), 42.3)):
        nearest = min(found, key=lambda target: np.hypot(*np.subtract(target["position_m"][:2], place)))
        assert np.hypot(*np.subtract(nearest["position_m"][:2], place)) < 0.01
        assert nearest["peak_db"] == pytest.approx(level_db, abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("grid", ["", "--grid -1.6:3.6:0.02,0.2:4.3:0.02"])
def test_autofocus_mends_the_77_ghz_scans_stated_radius(bisar, data, grid):
    angles = np.linspace(0, np.pi, 401)
    rows = 0.20 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    np.savetxt("arcsar-arm.csv", rows, delimiter=",", header="x_m,y_m,z_m", comments="")
    Path("g.yaml").write_text((ROOT / "scripts" / "measured" / "arcsar.yaml").read_text())
    options = "--sample-type int16 --sample-order iiqq --conjugate --geometry g.yaml"
    bisar(f"import {options} -o raw.h5", data / "arcsar" / "Prova_Esterna_10.bin")
    bisar("rangecomp raw.h5 -o rc.h5")
    bisar(f"autofocus rc.h5 {grid} -o sharper.h5")

    def peaks_db(name):
        places = ((-0.922, 3.627), (1.334, 3.028), (2.970, 0.891))
        grids = (f"{x - 0.15}:{x + 0.15}:0.004,{y - 0.15}:{y + 0.15}:0.004" for x, y in places)
        images = (bisarcli.backproject(bisarcli.read_product(name), grid=grid) for grid in grids)
        return np.array([20 * np.log10(np.abs(image.data[...]).max()) for image in images])

    gains_db = peaks_db("sharper.h5") - peaks_db("rc.h5")
    assert gains_db[0] > 2
    assert gains_db.min() > 0
