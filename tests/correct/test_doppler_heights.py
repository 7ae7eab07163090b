"""Raised ground between tracks that are not parallel, whose Doppler centroid is not the beam's fault."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import compressed, loaded, platform, points, scenario, without_scene
from support.thresholds import needs

import bisarcli
from bisarcli.description.schema import Antenna
from bisarcli.geometry.acquisition import Acquisition

AT_THE_ORIGIN = "0:0:1,0:0:1"


def echoes_of(targets, listed=None):
    values = scenario(
        radar={"bandwidth_hz": 20e6, "sample_rate_hz": 25e6, "pulse_duration_s": 1e-6, "prf_hz": 150},
        transmitter=platform([-4000, 0, 4500], [0, 100, 0]),
        receiver=platform([-2500, -300, 2800], [25, 75, 0]),
        illumination={"duration_s": 0.5},
        targets=targets,
    )
    echoes = loaded(compressed(values))
    return without_scene(echoes, targets=echoes.acquisition.description.targets[:listed])


def unlisted(echoes):
    return without_scene(echoes, targets=())


def squinted(echoes, squint_deg):
    description = echoes.acquisition.description
    transmitter = description.transmitter.changed(antenna=Antenna(length_m=1, squint_deg=squint_deg))
    return replace(echoes, acquisition=Acquisition(description.changed(transmitter=transmitter)))


def squint_deg(pointed):
    return pointed.report["antennas"]["transmitter"]["squint_deg"]


@pytest.fixture(scope="module")
def plateau():
    return echoes_of(points((0, -60, 180), (0, 0, 180), (0, 60, 180)))


def test_listed_targets_give_the_height(plateau, caplog):
    assert bisarcli.check(plateau) == {"findings": [], "unchecked": {}}
    assert not bisarcli.doppler(plateau).report["changed"]
    bisarcli.lrcmc(plateau)
    assert "WARNING" not in caplog.text
    assert squint_deg(bisarcli.doppler(squinted(plateau, -0.2))) == pytest.approx(0, abs=0.02)


def test_a_plateau_of_unknown_height_is_not_blamed_on_the_beam(plateau, caplog):
    echoes = unlisted(plateau)
    found = bisarcli.check(echoes)
    assert (found["findings"], list(found["unchecked"])) == ([], ["squint"])
    pointed = bisarcli.doppler(echoes)
    assert not pointed.report["changed"]
    assert pointed.report["explaining_height_m"] == pytest.approx(180, abs=10)
    bisarcli.lrcmc(echoes)
    bisarcli.backproject(echoes, grid=AT_THE_ORIGIN, height_m=180)
    assert "WARNING" not in caplog.text
    bisarcli.backproject(pointed.product, grid=AT_THE_ORIGIN)
    assert "Fix: give --height 1" in caplog.text


@pytest.mark.parametrize("error_deg", [-0.2, 0.2])
def test_a_squint_is_measured_at_a_given_height(plateau, error_deg, caplog):
    wrong = squinted(unlisted(plateau), error_deg)
    assert squint_deg(bisarcli.doppler(wrong, height_m=180)) == pytest.approx(0, abs=0.02)
    bisarcli.backproject(wrong, grid=AT_THE_ORIGIN, height_m=180)
    assert "Fix: bisar doppler --height 180." in caplog.text


@pytest.mark.slow
@needs("bisarcli.correct.doppler", _MAST_M=0)
def test_a_target_on_a_roof_is_not_the_ground():
    on_a_roof = {"position_m": [0, 30, 28], "amplitude": 0.2}
    echoes = echoes_of([on_a_roof, *points((0, -60), (0, 0), (0, 60))], listed=1)
    assert not bisarcli.doppler(echoes).report["changed"]


@pytest.mark.slow
def test_the_commands_take_a_terrain_model(bisar):
    rasterio = pytest.importorskip("rasterio")
    x_m = np.arange(-2500, 2501, 50.0)
    with rasterio.open(
        "slope.tif", "w", "GTiff", len(x_m), len(x_m), 1, None, rasterio.Affine(50, 0, -2525, 0, -50, 2525), "float64"
    ) as raster:
        raster.write(np.tile(150 + 0.3 * x_m, (len(x_m), 1)), 1)
    slope = unlisted(echoes_of(points((-200, -60, 90), (0, 0, 150), (200, 60, 210))))
    bisarcli.write_product(slope, "sound.h5")
    assert bisar("check sound.h5 --terrain slope.tif").out == "No finding.\n"
    assert "warning" not in bisar(f"backproject sound.h5 --terrain slope.tif --grid {AT_THE_ORIGIN} -o image.h5").err
    bisarcli.write_product(squinted(slope, 0.2), "wrong.h5")
    assert "bisar doppler --terrain" in bisar("check wrong.h5 --terrain slope.tif", status=3).out
    bisar("doppler wrong.h5 --terrain slope.tif -o pointed.h5")
    antenna = bisarcli.read_product("pointed.h5").acquisition.description.transmitter.antenna
    assert antenna.squint_deg == pytest.approx(0, abs=0.02)
