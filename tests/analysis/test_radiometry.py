"""`radiometry`'s gain against closed forms, on images whose pixels are all alike. Nothing is focused."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.reference import C
from support.scenarios import pixels, platform, scenario

import bisarcli
from bisarcli import BisarError
from bisarcli.analysis.radiometry.imaging import imaging_of
from bisarcli.geometry.grid import Grid
from bisarcli.geometry.terrain import Terrain
from scripts.trials.radar_model import BUDGET

HEIGHT_M = 3000
GROUND_M = 4000


def flat_image(grid="-900:900:100,-10:10:10", **changes):
    """A monostatic stripmap image of 200 pulses an exposure, whose pixels are all j."""
    values = {"transmitter": platform([-GROUND_M, 0, HEIGHT_M], [0, 100, 0]), "receiver": None, "targets": None}
    values["recording"] = {"pulses": 1500, "first_pulse_s": -3.0, "samples": 4000, "window_start_s": 2e-5}
    return bisarcli.from_array(np.full(Grid.parse(grid).shape, 1j), scenario(**(values | changes)), grid=grid)


def on_terrain(image, heights):
    lattice = Grid.parse("-1100:1100:10,-400:400:10")
    heights_m = heights(lattice.x.values(), lattice.y.values()[:, None]) + np.zeros(lattice.shape)
    return replace(image, layout=replace(image.layout, terrain=lattice), arrays={"terrain_m": heights_m})


def levels_db(image, **options):
    return 20 * np.log10(np.abs(bisarcli.radiometry(image, **options).product.data[...]))


def test_one_radar_has_the_textbooks_backscatter():
    image = flat_image(power_budget=BUDGET)
    ranges_m = np.hypot(GROUND_M + image.grid.x.values(), HEIGHT_M)
    wavelength_m = C / 9.6e9
    watts = 400 * 10**4.45 * wavelength_m**2 / (4 * np.pi) ** 3 / ranges_m**4
    cells_m2 = C / 2 / 100e6 * wavelength_m * ranges_m / 2 / 80
    cosines = HEIGHT_M / ranges_m
    beta0 = 1 / watts / cells_m2
    sigma0 = beta0 * np.sqrt(1 - cosines**2)
    for name, wanted in (("beta0", beta0), ("sigma0", sigma0), ("gamma0", sigma0 / cosines)):
        result = bisarcli.radiometry(image, to=name)
        assert (result.product.unit, result.report["source"]) == (name, "power_budget")
        np.testing.assert_allclose(result.product.data[1], 1j * np.sqrt(wanted), rtol=0.005)


@pytest.mark.parametrize("rises", [(0.3, 0.0), (-0.2, 0.4)])
def test_a_slope_has_the_projection_cosine_and_the_local_incidence(rises):
    image = on_terrain(flat_image(), lambda x, y: rises[0] * x + rises[1] * y)
    normal = np.r_[-np.array(rises), 1] / np.sqrt(1 + np.dot(rises, rises))
    upwards = ([-GROUND_M, 0, HEIGHT_M] - pixels(image)) * [1, 0, 1]
    upwards /= np.linalg.norm(upwards, axis=-1, keepdims=True)
    beta0, sigma0, gamma0 = (levels_db(image, to=name) for name in ("beta0", "sigma0", "gamma0"))
    np.testing.assert_allclose(sigma0 - beta0, 10 * np.log10(np.cross([0, 1, 0], upwards) @ normal), atol=0.03)
    np.testing.assert_allclose(sigma0 - gamma0, 10 * np.log10(upwards @ normal), atol=0.03)


def test_two_platforms_have_gamma0_square_to_their_bisector():
    receiver_m = np.array([-1500, -2500, 900])
    image = flat_image("0:0:1,0:0:1", receiver=platform(receiver_m))
    bisector = receiver_m / np.linalg.norm(receiver_m) + [-0.8, 0, 0.6]
    wanted_db = 10 * np.log10(bisector[2] / np.linalg.norm(bisector))
    assert levels_db(image) - levels_db(image, to="gamma0") == pytest.approx(wanted_db, abs=0.01)


def test_a_terrains_slopes_are_those_of_its_heights():
    terrain = Terrain(Grid.parse("0:70:10,0:20:4"), 500 + 5 * np.random.default_rng(1).random((6, 8)))
    x_m = np.linspace(-4.1, 75, 31)
    y_m = np.linspace(0.1, 19.9, 17)
    along_x, along_y = terrain.slopes_on(x_m, y_m)
    for found, (dx, dy) in ((along_x, (1e-3, 0)), (along_y, (0, 1e-3))):
        rise_m = terrain.z_m(x_m + dx, y_m[:, None] + dy) - terrain.z_m(x_m - dx, y_m[:, None] - dy)
        np.testing.assert_allclose(found, rise_m / 2e-3, atol=1e-5)


@pytest.mark.slow
def test_the_lattice_follows_nulls_gaps_hills_and_the_recordings_end():
    antenna = {"depression_deg": 34, "elevation_beamwidth_deg": 8}
    radar = platform([-GROUND_M, 0, HEIGHT_M], [0, 100, 0], antenna=antenna)
    image = flat_image("-1000:1000:2,-100:350:1", transmitter=radar)
    image = on_terrain(image, lambda x, y: 25 * np.sin(x / 130) * np.cos(y / 90))
    image = replace(image, arrays={**image.arrays, "pulse_ok": np.abs(np.arange(1500) - 900) > 30})
    found = np.abs(bisarcli.radiometry(image, to="beta0", constant_db=0).product.data[...])[::7, ::11].ravel()
    exact = imaging_of(image).at(pixels(image)[::7, ::11].reshape(-1, 3))
    margin = np.minimum(exact.pattern / 0.01, exact.exposure)
    kept = margin > 1.1
    assert 0.3 < kept.mean() < 0.8
    assert not found[margin < 0.9].any()
    assert np.abs(10 * np.log10(found[kept] ** 2 * exact.field[kept])).max() < 0.1


def test_a_patterns_null_is_masked_and_not_amplified(caplog):
    antenna = {"depression_deg": 34, "elevation_beamwidth_deg": 8}
    image = flat_image(
        "-900:900:10,0:0:1", transmitter=platform([-GROUND_M, 0, HEIGHT_M], [0, 100, 0], antenna=antenna)
    )
    off_deg = np.degrees(np.arctan2(HEIGHT_M, GROUND_M + image.grid.x.values())) - 34
    pattern = np.sinc(0.886 * off_deg / 8) ** 4
    plain = bisarcli.radiometry(flat_image("-900:900:10,0:0:1")).product.data[0]
    caplog.set_level("INFO", "bisarcli")
    for least_db, options in ((-20, {}), (-6, {"min_gain_db": 6})):
        result = bisarcli.radiometry(image, **options)
        kept = pattern > 10 ** (least_db / 10)
        np.testing.assert_allclose(result.product.data[0], kept * plain / np.sqrt(pattern), rtol=0.005)
        assert result.report["masked_share"] == pytest.approx(1 - kept.mean(), abs=0.05)
        assert f"gain there is below {least_db} dB" in caplog.text


def test_converting_and_calibrating_again_change_only_what_is_asked():
    image = on_terrain(flat_image(power_budget=BUDGET), lambda x, y: 9 * np.sin(x / 70) + 0.1 * y)
    gamma0 = bisarcli.radiometry(image, to="gamma0", constant_db=31).product
    np.testing.assert_array_equal(bisarcli.radiometry(gamma0, to="gamma0").product.data[...], gamma0.data[...])
    for name in ("sigma0", "beta0"):
        np.testing.assert_allclose(levels_db(gamma0, to=name), levels_db(image, to=name, constant_db=31), atol=0.01)
    np.testing.assert_allclose(levels_db(gamma0, constant_db=25), levels_db(image, constant_db=25), atol=0.01)


def test_a_relative_scale_says_so_until_a_budget_is_added(bisar):
    bisarcli.write_product(flat_image(), "image.h5")
    assert "only relative" in bisar("radiometry image.h5 --report r.json -o a.h5").err
    assert json.loads(Path("r.json").read_text())["unit"] == "relative sigma0"
    with Path("a.geom.yaml").open("a") as sidecar:
        sidecar.write(f"power_budget: {json.dumps(BUDGET)}\n")
    assert "relative" not in bisar("radiometry a.h5 -o b.h5").err
    absolute = bisarcli.read_product("b.h5")
    assert absolute.unit == "sigma0"
    np.testing.assert_allclose(
        20 * np.log10(np.abs(absolute.data)), levels_db(flat_image(power_budget=BUDGET)), atol=0.01
    )


@pytest.mark.parametrize(
    ("unit", "options", "words"),
    [
        ("1", {"to": "sigma"}, "Use sigma0"),
        ("1", {"constant_db": np.nan}, "no constant"),
        ("1", {"min_gain_db": 0}, "such as -20"),
        ("m", {}, "in m, not"),
    ],
)
def test_bad_input_is_refused(unit, options, words):
    with pytest.raises(BisarError, match=words):
        bisarcli.radiometry(replace(flat_image(), unit=unit), **options)


def test_an_area_has_the_mean_and_the_looks_of_its_unmasked_pixels(bisar):
    image = flat_image("0:995:5,0:245:5")
    power = 0.1 * np.random.default_rng(2).gamma(4, 1 / 4, image.data.shape)
    power[:, :20] = 0
    bisarcli.write_product(replace(bisarcli.from_array(1j * np.sqrt(power), image), unit="sigma0"), "a.h5")
    (area,) = json.loads(bisar("measure a.h5 --area -50:2000,0:300 --json").out)["areas"]
    assert (area["pixels"], area["masked_pixels"], area["x_m"]) == (9000, 1000, [0, 995])
    assert area["mean_db"] == pytest.approx(-10, abs=0.06)
    assert area["equivalent_looks"] == pytest.approx(4, rel=0.05)
    assert area["uncertainty_db"] == pytest.approx(4.343 / np.sqrt(4 * 9000), rel=0.05)
    assert "mean σ⁰ -" in bisar("measure a.h5 --area 100:300,0:300").out
    assert len(bisar("measure a.h5 a.h5 --area 100:300,0:99 --area 300:400,0:99 --csv").out.splitlines()) == 5
    assert "fewer than two pixels" in bisar("measure a.h5 --area 0:50,0:50", status=1).err
    bisar("measure a.h5 --area 0:50,0:50 --peaks 2", status=2)
