"""Blocks and terrain: where clutter lies on them, and the shadow that each platform casts."""

import numpy as np
import pytest
from support.reference import Model, error_db
from support.scenarios import SPOTLIGHT, axes, platform, points, scenario, simulated
from support.scenes import scenario_of

import bisarcli
from bisarcli.simulate.scene import scatterers

# The transmitter looks east from 45° up, and the receiver north from 26.6° up.
PAIR = {
    "transmitter": platform([-50e3, 0, 50e3], [0, 3000, 0]),
    "receiver": platform([0, -40e3, 20e3]),
    "illumination": SPOTLIGHT,
    "recording": {"pulses": 2},
}
BLOCK = {"x_m": [-10, 10], "y_m": [-5, 5], "height_m": 12}
GROUND = {"x_m": [-40, 40], "y_m": [-40, 40], "sigma0_db": -10}


def echoes_back(position, heights=None, **changes):
    """Whether a lone target gives an echo, in a scene whose clutter gives none."""
    values = scenario(**PAIR | {"targets": points(position), **changes})
    return bool(bisarcli.simulate_echoes(scenario_of(values, **heights or {})).data[...].any())


@pytest.mark.parametrize(
    ("position", "bistatic", "monostatic"),
    [
        ([21.9, 0], False, False),  # 12 m east of the block
        ([22.1, 0], True, True),
        ([0, 28.9], False, True),  # 24 m north of it
        ([0, 29.1], True, True),
        ([-11, -6], True, True),
        ([0, 0, 12], True, True),
    ],
)
def test_each_platform_casts_a_shadow_as_long_as_height_over_tan_grazing(position, bistatic, monostatic):
    assert echoes_back(position, blocks=[BLOCK]) == bistatic
    assert echoes_back(position, blocks=[BLOCK], receiver=None) == monostatic


def test_a_turned_block_on_a_base_casts_its_shadow_from_there():
    block = BLOCK | {"rotation_deg": 30, "base_m": 3}
    corner = [10 * np.cos(np.pi / 6) + 5 * 0.5, 10 * 0.5 - 5 * np.cos(np.pi / 6)]
    assert not echoes_back(np.add(corner, [14.9, 0]), blocks=[block], receiver=None)
    assert echoes_back(np.add(corner, [15.1, 0]), blocks=[block], receiver=None)


def test_a_ridge_casts_a_shadow_from_each_platform(caplog):
    def ridge(x, y):
        return 20 * np.exp(-((y / 8) ** 2))

    y = np.linspace(0, 8, 801)
    end = np.max(y + 2 * ridge(0, y))
    dark = {"clutter": [{"x_m": [-40, 40], "y_m": [-60, 60], "scatterers": 1, "amplitude": 0, "terrain": "ridge"}]}
    assert echoes_back([0, end + 0.3], {"ridge": ridge}, **dark)
    assert not echoes_back([0, end - 0.3], {"ridge": ridge}, **dark)
    assert echoes_back([0, end - 0.3], {"ridge": ridge}, **dark, receiver=None)
    assert "under the terrain" not in caplog.text
    assert not echoes_back([0, 0, 0], {"ridge": ridge}, **dark)
    assert "[0.0, 0.0, 0.0] m is under the terrain" in caplog.text


@pytest.mark.parametrize("velocity", [None, [0, 4, 0]], ids=["still", "moving"])
def test_an_echo_stops_at_the_very_pulses_that_a_tower_hides(velocity):
    values = scenario(
        transmitter=platform([-1000, 0, 300], [0, 100, 0]),
        receiver=None,
        illumination=SPOTLIGHT,
        targets=[{"position_m": [0, 0, 0], "velocity_mps": velocity}],
    )
    tower = {"x_m": [-100, -99], "y_m": [-1.03, 2.01], "height_m": 80}
    raw = simulated(values | {"blocks": [tower]})
    times, _ = axes(raw)
    own_y = times * (velocity or [0, 0, 0])[1]
    crossings = own_y[:, None] + (100 * times - own_y)[:, None] * [0.1, 0.099]  # of the tower's two faces
    hidden = (crossings.max(axis=1) > -1.03) & (crossings.min(axis=1) < 2.01)
    assert 40 < hidden.sum() < 100
    assert error_db(raw.data[...], simulated(values).data[...] * ~hidden[:, None]) < -100
    np.testing.assert_array_equal(raw.arrays["silent"], hidden)


def test_clutter_lies_on_a_roof_unless_that_has_its_own():
    blocks = [BLOCK, BLOCK | {"y_m": [20, 30], "roof_sigma0_db": 3, "wall_sigma0_db": 0, "scatterers_per_m2": 40}]
    ground, house = scatterers(
        scenario_of(scenario(targets=None, clutter=[GROUND | {"height_m": 2}], blocks=blocks))
    ).patches
    x, y, z = ground.positions_m.T
    np.testing.assert_array_equal(z, np.where((abs(x) < 10) & (abs(y) < 5), 14, 2))
    assert not np.any((abs(x) < 10) & (abs(y - 25) < 5))
    on_roof = house.positions_m[:, 2] == 14
    rcs = np.abs(house.amplitudes) ** 2
    assert [rcs[on_roof].sum(), rcs[~on_roof].sum()] == pytest.approx([2 * 200, 60 * 12], rel=0.04)
    x, y, z = house.positions_m[~on_roof].T
    np.testing.assert_allclose(np.maximum(abs(x) / 10, abs(y - 25) / 5), 1)
    assert [z.min(), z.max()] == pytest.approx([2, 14], abs=0.01)


def test_a_wall_echoes_only_if_both_platforms_face_it(caplog):
    walls = {"targets": None, "blocks": [BLOCK | {"wall_sigma0_db": 0, "scatterers_per_m2": 0.1}]}
    values = scenario(
        **PAIR | walls | {"transmitter": platform([-50e3, 9e3, 50e3]), "receiver": platform([-9e3, -9e3, 4e3])}
    )
    raw = simulated(values)
    (patch,) = scatterers(scenario_of(values)).patches
    west = [
        {"position_m": point, "amplitude": abs(amplitude), "phase_deg": np.angle(amplitude, deg=True)}
        for point, amplitude in zip(*patch, strict=True)
        if point[0] < -9.9999
    ]
    assert error_db(raw.data[...], Model(values | {"targets": west}).raw(*axes(raw))) < -50
    opposite = {"transmitter": platform([-50e3, 9e3, 50e3]), "receiver": platform([50e3, -9e3, 50e3])}
    assert not simulated(values | opposite).data[...].any()
    assert "whole scene lies in shadow" in caplog.text


@pytest.mark.slow
def test_an_image_shows_both_shadows():
    values = scenario(
        **PAIR | {"recording": None, "transmitter": platform([-50e3, 0, 50e3], [0, 3000, 0])},
        radar={"prf_hz": 1000, "bandwidth_hz": 300e6, "sample_rate_hz": 360e6},
        targets=None,
        clutter=[GROUND | {"scatterers_per_m2": 6}],
        blocks=[BLOCK | {"roof_sigma0_db": -100, "y_m": [-15, 5]}],
    )
    image = bisarcli.backproject(
        bisarcli.rangecomp(simulated(values), window="hann"), grid="-35:35:0.25,-35:35:0.25", window="hann"
    )
    y, x = axes(image)
    power = np.abs(image.data[...]) ** 2
    half = power[:, x < -15].mean() / 2
    east = power[np.abs(y + 5) < 7].mean(axis=0) < half
    north = power[:, np.abs(x) < 7].mean(axis=1) < half
    assert 0.25 * east[np.abs(x - 6) < 19].sum() == pytest.approx(20 + 12, abs=1)
    assert 0.25 * north[np.abs(y - 7) < 25].sum() == pytest.approx(20 + 24, abs=1)


@pytest.mark.slow
def test_a_scenario_names_a_terrain_model_beside_it(bisar, save):
    rasterio = pytest.importorskip("rasterio")
    heights = np.tile(np.linspace(0, 19.9, 200, dtype=np.float32), (200, 1))
    layout = {"width": 200, "height": 200, "count": 1, "dtype": "float32"}
    with rasterio.open("ramp.tif", "w", "GTiff", **layout, transform=rasterio.Affine(1, 0, -100.5, 0, -1, 100)) as file:
        file.write(heights, 1)
    path = save(scenario(targets=None, clutter=[GROUND | {"terrain": "ramp.tif", "scatterers": 99}]))
    x, _, z = scatterers(bisarcli.read_scenario(path)).positions_m.T
    np.testing.assert_allclose(z, 10 + x / 10, atol=1e-3)
    assert bisar("simulate s.yaml -o raw.h5").err == ""
    assert "no height at" in bisar("simulate s.yaml --set clutter.0.x_m=[0,400] -o raw.h5", status=1).err
