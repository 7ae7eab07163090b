"""Antenna mode, against its rule applied pulse by pulse in float64."""

from dataclasses import replace

import numpy as np
import pytest
from support.antennas import FLIGHTS, Flight, circle, line
from support.reference import C, error_db
from support.scenarios import compressed, differences, loaded, pixels, platform, points, scenario, simulated, worst

import bisarcli
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.grid import Grid


def quick_and_slow(cases, *quick):
    return [case if case in quick else pytest.param(case, marks=pytest.mark.slow) for case in cases]


def acquisition_of(values):
    return simulated(values).acquisition


@pytest.mark.parametrize("name", FLIGHTS)
def test_each_pulse_lights_what_the_rule_says(name):
    flight = FLIGHTS[name]
    raw = simulated(flight.values())
    places = np.random.default_rng(1).uniform(-40, 40, (300, 3)) * [1, 0.5, 0.05]
    found = np.zeros((len(places), raw.data.shape[0]), bool)
    for row, runs in zip(found, raw.acquisition.illumination.lit_runs(places), strict=True):
        for first, stop in runs:
            row[first:stop] = True
    np.testing.assert_array_equal(found, [flight.lit(place) for place in places])
    assert found.any(axis=1).sum() > 0
    echoing = np.any([flight.lit(np.array([*target, 0])) for target in flight.targets], axis=0)
    np.testing.assert_array_equal(np.abs(raw.data[...]).max(axis=1) > 0.1, echoing)


@pytest.mark.parametrize("name", quick_and_slow(FLIGHTS, "yawing"))
@pytest.mark.any_device
def test_backprojection_is_the_mean_over_the_pulses_that_light_a_pixel(name):
    flight = FLIGHTS[name]
    echoes = loaded(compressed(flight.values()))
    exact, fast = (loaded(bisarcli.backproject(echoes, grid=flight.grid, method=how)) for how in ("exact", "fast"))
    brightest = np.argsort(np.abs(exact.data).ravel())[-400::10]
    chosen = np.append(brightest, np.random.default_rng(2).integers(exact.data.size, size=40))
    assert error_db(exact.data.ravel()[chosen], flight.image(echoes, pixels(exact).reshape(-1, 3)[chosen])) < -50
    assert error_db(fast.data, exact.data) < -48
    for x, y in flight.targets:
        peak = bisarcli.backproject(echoes, grid=f"{x}:{x}:1,{y}:{y}:1").data[...].item()
        assert peak == pytest.approx(1, abs=0.04)


def test_a_stabilised_beam_ignores_the_yaw():
    flight = FLIGHTS["yawing"]
    steady = line([0, -10, 8], [0, 0.04, 0], look="right", squint_deg=-6, beamwidth_deg=16)
    yawing = flight.carriers[0].headings
    steady.headings += np.arctan2(np.sin(yawing).mean(), np.cos(yawing).mean())
    point = np.array([21.0, -2, 0])
    found = acquisition_of(flight.values(stabilised=True)).illumination.pulses_lighting(point)
    np.testing.assert_array_equal(found, np.flatnonzero(steady.lights(point)))


def test_a_stabilised_stripmap_beam_is_held_on_the_mean_heading():
    values = scenario(
        transmitter=platform([-8000, 0, 4000], [0, 150, 0], acceleration_mps2=[3, 0, 0]),
        illumination={"stabilised": True},
        recording={"pulses": 501, "first_pulse_s": -1},
    )
    centre_s, _ = acquisition_of(values).illumination.exposure_s(np.array([300.0, 60, 0]))
    assert centre_s == pytest.approx(60 / 150, abs=1e-6)


def strip(look="right", squint_deg=0.0, origin_on_track=False, receiver=None, **changes):
    """L-band, with targets whose ranges differ by half, about the middle of the beam."""
    side = 1 if look == "right" else -1
    tangent = np.tan(np.radians(squint_deg))
    places = np.array([(1000, 9), (1310, -14), (1620, 21)], float)
    places[:, 1] += np.hypot(places[:, 0], 600) * tangent
    origin = np.zeros(2) if origin_on_track else places[1] + [3, 5]
    antenna = {"look": look, "squint_deg": squint_deg, "beamwidth_deg": 5}
    values = {
        "radar": {
            "carrier_frequency_hz": 1.3e9,
            "bandwidth_hz": 30e6,
            "pulse_duration_s": 2e-6,
            "sample_rate_hz": 40e6,
            "prf_hz": 120,
        },
        "transmitter": platform([-side * origin[0], -origin[1], 600], [0, 80, 0], antenna=antenna),
        "illumination": {"mode": "antenna"},
        "targets": points(*((places - origin) * [side, 1])),
    }
    if receiver:
        values["receiver"] = platform([side * (300 - origin[0]), -origin[1] - 100, 400], receiver)
    return values | changes


def test_exposures_lengthen_with_range():
    acquisition = acquisition_of(strip(squint_deg=20, origin_on_track=True))
    places = np.array([[900.0, 400, 0], [5000, 1500, 0]])  # the second lies beyond the recording
    exposures = acquisition.illumination.exposures(places)
    ahead = np.outer(np.hypot(places[:, 0], 600), np.tan(np.radians([22.5, 17.5])))
    found = np.column_stack([exposures.starts_s, exposures.ends_s])
    np.testing.assert_allclose(found, (places[:, 1:2] - ahead) / 80, atol=1e-8)


@pytest.mark.parametrize("window", quick_and_slow(["rect", "hamming"], "hamming"))
def test_every_range_has_the_resolution_of_the_beam(window):
    values = strip("left", origin_on_track=True)
    values["radar"]["prf_hz"] = 240  # an exposure moves by whole pulses, and 160 of them would make that 1 % of a width
    image = loaded(bisarcli.backproject(compressed(values), window=window))
    width = {"rect": 0.886, "hamming": 1.303}[window] * C / 1.3e9 / (4 * np.sin(np.radians(2.5)))
    for target in bisarcli.measure(image)["targets"]:
        assert target["azimuth"]["irw_m"] == pytest.approx(width, rel=0.03)
        assert abs(target["peak_db"]) < 0.2
        assert not target["flags"]
    found = worst(image)
    assert found["irw"] < 1
    assert found["offset"] < 0.02


STRIPS = [
    strip("left", origin_on_track=True),
    pytest.param(strip(squint_deg=12), marks=pytest.mark.slow),
    pytest.param(strip("left", -8, receiver=[0, 80, 0], origin_on_track=True), marks=pytest.mark.slow),
]


@pytest.mark.parametrize("values", STRIPS)
@pytest.mark.parametrize("focuser", ["nlcs", "omegak"])
def test_the_frequency_domain_gives_the_same_image(values, focuser):
    echoes = loaded(compressed(values))
    image = bisarcli.omegak(echoes) if focuser == "omegak" else bisarcli.nlcs(loaded(bisarcli.lrcmc(echoes)))
    assert max(differences(loaded(image), echoes)) < -28


def without_scene(product):
    return replace(product, acquisition=Acquisition(product.acquisition.description.without("scene", "targets")))


@pytest.mark.parametrize("mode", quick_and_slow(["antenna", "spotlight"], "antenna"))
@pytest.mark.parametrize("start", quick_and_slow([[0, -1, 0], [-0.3, -1, 3]], [0, -1, 0]))
def test_the_default_grid_and_the_plan_of_a_rail_by_the_origin(start, mode):
    rail = Flight([line(start, [0, 0.01, 0], 200, look="right", beamwidth_deg=50)], [(14, 0.5), (22, -0.7)], "")
    values = rail.values(mode=mode) | {"recording": {"window_start_s": 0, "samples": 128}}
    echoes = without_scene(loaded(compressed(values)))
    plan = bisarcli.plan(echoes)
    grid = Grid.parse(plan["size"]["grid"])
    assert plan["size"]["image_bytes"] < 30e6
    assert -2 < grid.x.first < 14 < 22 < grid.x.last < 60
    assert plan["at_origin"]["x_m"] > 10
    assert plan["resolution"]["range_irw_m"] == pytest.approx(0.886 * C / 600e6, rel=0.05)
    found = bisarcli.measure(loaded(bisarcli.backproject(echoes)), peaks=2)["targets"]
    np.testing.assert_allclose(sorted(one["position_m"][:2] for one in found), rail.targets, atol=0.03)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"transmitter": platform([-1300, 0, 600], [0, 80, 0])}, "needs an antenna"),
        ({"targets": points((-3000, 0))}, "no beam ever lights the scene"),
        ({"receiver": platform([-900, 0, 9], antenna={"look": "left", "beamwidth_deg": 9})}, "has no heading"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(BisarError, match=message):
        simulated(strip() | change)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["yawing", "a whole turn of an arm"])
@pytest.mark.any_device
def test_a_window_spans_each_pass_in_both_methods(name):
    flight = FLIGHTS[name]
    echoes = loaded(compressed(flight.values()))
    options = {"grid": flight.grid, "window": "hamming"}
    exact, fast = (bisarcli.backproject(echoes, method=how, **options).data[...] for how in ("exact", "fast"))
    assert error_db(fast, exact) < -45


@pytest.mark.any_device
def test_a_window_fits_a_rail_that_is_shorter_than_the_exposures():
    rail = Flight([line([0, -1, 0], [0, 0.01, 0], 200, look="right", beamwidth_deg=90)], [(14, 0.5)], "")
    (target,) = bisarcli.measure(bisarcli.backproject(compressed(rail.values()), window="hamming"))["targets"]
    assert target["azimuth"]["pslr_db"] < -38


@pytest.mark.slow
def test_nga_files_keep_the_beam(bisar, save):
    save(strip("left", 6, origin={"latitude_deg": 47, "longitude_deg": 8}))
    bisar("simulate s.yaml -o raw.h5")
    bisar("rangecomp raw.h5 -o rc.h5")
    bisar("backproject rc.h5 -o image.h5")
    bisar("export image.h5 -o image.sicd")
    bisar("export rc.h5 -o echoes.cphd")
    bisar("import echoes.cphd -o history.h5")
    bisar("rangecomp history.h5 -o again.h5")
    image = loaded(bisarcli.read_product("image.h5"))
    again = bisarcli.backproject(bisarcli.read_product("again.h5"), grid=image.grid)
    assert error_db(again.data[...], image.data) < -30


def test_the_mean_of_the_last_few_pulses_is_no_target():
    values = scenario(receiver=None, targets=points((3, 140)), recording={"pulses": 500, "first_pulse_s": -1})
    image = bisarcli.backproject(without_scene(compressed(values)), grid="-30:30:0.5,110:230:0.5")
    assert bisarcli.measure(image)["targets"][0]["position_m"][:2] == pytest.approx([3, 140], abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("focuser", ["nlcs", "omegak"])
def test_a_window_follows_each_gates_exposure(focuser):
    echoes = loaded(compressed(strip(origin_on_track=True)))
    source = echoes if focuser == "omegak" else loaded(bisarcli.lrcmc(echoes))
    image = getattr(bisarcli, focuser)(source, window="hamming")
    assert max(differences(loaded(image), echoes, window="hamming")) < -30


def test_an_arm_with_no_beam_described_is_taken_to_look_outwards():
    arm = Flight([circle(0.3, 0, 0.5, 200, look="right", beamwidth_deg=60)], [(1, 9)], "")
    values = arm.values(mode="spotlight") | {"recording": {"window_start_s": 0, "samples": 64}}
    del values["transmitter"]["antenna"]
    assert without_scene(compressed(values)).acquisition.illumination.reference_m[1] > 5


def test_the_prf_is_judged_in_the_scene_when_the_origin_is_beneath_the_track(caplog):
    simulated(strip(origin_on_track=True, illumination={"mode": "stripmap", "duration_s": 1.5}))
    assert not caplog.records
