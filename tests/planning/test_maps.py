"""`plan`'s maps of the NESZ and the resolution, against images of noise, of fields and of points."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from support.reference import C, Model
from support.scenarios import SPOTLIGHT, compressed, platform, points, scenario, simulated

import bisarcli
from bisarcli.geometry.surface import Surface
from bisarcli.planning.maps import scene_maps
from bisarcli.planning.plan import acquisition_of
from bisarcli.planning.sensitivity import sensitivity
from bisarcli.product.model import Product

BUDGET = {"peak_power_w": 500, "transmitter_gain_db": 27, "receiver_gain_db": 21, "noise_figure_db": 4, "losses_db": 3}
CONSTANT_W_M2 = 500 * 10**4.5 / (4 * np.pi) ** 3  # less the square of the wavelength
NOISE_W_PER_HZ = 1.380649e-23 * 290 * 10**0.4
ELEVATION = {"depression_deg": 42, "elevation_beamwidth_deg": 36}
SWATH = scenario(
    transmitter=platform([-9000, 0, 6000], [0, 90, 0]),
    receiver=platform([-2000, 0, 1800], [0, 90, 0], antenna=ELEVATION),
    radar={"carrier_frequency_hz": 5.4e9, "bandwidth_hz": 60e6, "pulse_duration_s": 0.8e-6, "sample_rate_hz": 75e6},
    targets=None,
    scene={"x_m": [-1000, 1500], "y_m": [-100, 100]},
    power_budget=BUDGET,
)


def maps_of(values):
    acquisition = acquisition_of(bisarcli.read_scenario(values))
    return scene_maps(Product("raw", np.zeros((0, 0)), acquisition), Surface(), None)


def test_the_nesz_follows_the_pattern_both_ranges_and_the_cell_across_the_swath():
    long_pulse = SWATH["radar"] | {"pulse_duration_s": 20e-6}
    maps = maps_of(SWATH | {"radar": long_pulse, "illumination": {"mode": "spotlight", "duration_s": 0.8}})
    x_m = np.array(maps["x_m"])
    outward_m, inward_m = np.hypot(x_m + 9000, 6000), np.hypot(x_m + 2000, 1800)
    range_cell_m = C / 60e6 / ((x_m + 9000) / outward_m + (x_m + 2000) / inward_m)
    azimuth_cell_m = C / 5.4e9 / (90 * 0.8 * (1 / outward_m + 1 / inward_m))
    pattern = np.sinc(0.886 * (np.degrees(np.arctan2(1800, x_m + 2000)) - 42) / 36) ** 2
    wanted_db = 10 * np.log10((outward_m * inward_m) ** 2 / pattern / range_cell_m / azimuth_cell_m)
    assert np.ptp(wanted_db) > 6
    assert np.ptp(maps["nesz_db"]["values"][10] - wanted_db) < 0.01
    assert maps["range_irw_m"]["values"][10] == pytest.approx(0.886 * range_cell_m, rel=0.003)
    assert maps["azimuth_irw_m"]["values"][10] == pytest.approx(0.886 * azimuth_cell_m, rel=0.003)


def test_ground_without_gain_or_without_echoes_is_blank():
    narrow = {"depression_deg": 42, "elevation_pattern": [[-5, 0], [5, 0]]}
    maps = maps_of(SWATH | {"receiver": SWATH["receiver"] | {"antenna": narrow}})
    off_deg = np.degrees(np.arctan2(1800, np.array(maps["x_m"]) + 2000)) - 42
    assert [value is not None for value in maps["nesz_db"]["values"][10]] == list(abs(off_deg) < 5)
    edges = {"targets": points([-1000, 0], [1500, 0])}
    short = maps_of(SWATH | {"recording": {"first_pulse_s": -2, "pulses": 530}, "power_budget": None} | edges)
    assert [row[0] is not None for row in short["range_irw_m"]["values"]] == [y_m <= 10 for y_m in short["y_m"]]
    assert short["nesz_db"] is None


def test_a_measured_pattern_in_azimuth_widens_the_response_as_a_window_does():
    """The two-way amplitude is a cosine over the exposure, whose IRW is 1.189 cells against an even beam's 0.886."""
    angles_deg = np.linspace(-0.4995, 0.4995, 201)
    table = np.column_stack([angles_deg, 10 * np.log10(np.cos(np.pi * angles_deg))])
    widths_m = []
    for pattern in ({}, {"azimuth_pattern": table}):
        radar = platform([-8000, 0, 6000], [0, 150, 0], antenna={"beamwidth_deg": 1} | pattern)
        values = scenario(transmitter=radar, receiver=None, illumination={"duration_s": None})
        widths_m.append(maps_of(values)["azimuth_irw_m"]["least"])
    assert widths_m[1] / widths_m[0] == pytest.approx(1.189 / 0.886, rel=0.01)


WIDE = {"look": "right", "beamwidth_deg": 70}
CASES = {
    "stripmap": (SWATH, "rect"),
    "a window": (SWATH, "taylor"),
    "composite": (SWATH | {"illumination": SWATH["illumination"] | {"beam": "composite"}}, "rect"),
    "skewed spotlight": (scenario(illumination=SPOTLIGHT, power_budget=BUDGET), "hamming"),
    "tops": (SWATH | {"illumination": SWATH["illumination"] | {"mode": "tops", "steering_factor": 2}}, "rect"),
    "a wide beam": (
        scenario(
            radar={"carrier_frequency_hz": 4e8, "prf_hz": 80},
            transmitter=platform([-60, 0, 40], [0, 20, 0], antenna=WIDE | ELEVATION),
            receiver=None,
            illumination={"mode": "antenna", "beam": None, "duration_s": None},
            power_budget=BUDGET,
        ),
        "rect",
    ),
}


def echo_amplitudes(values, times_s):
    """The radar equation's amplitude [pulse] of a square metre at the origin, in √W."""
    amplitudes = np.sqrt(CONSTANT_W_M2) * C / values["radar"]["carrier_frequency_hz"]
    for role in ("transmitter", "receiver"):
        place_m = Model(values).position(role, times_s)
        range_m = np.linalg.norm(place_m, axis=1)
        amplitudes = amplitudes / range_m
        if "antenna" in values.get(role, values["transmitter"]):
            amplitudes *= np.sinc(0.886 * (np.degrees(np.arcsin(place_m[:, 2] / range_m)) - 42) / 36)
    return amplitudes


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_noise_of_an_image_is_as_bright_as_a_field_at_the_nesz(case):
    """A field's power is σ⁰ times the energy in the image of one square metre."""
    values, window = CASES[case]
    raw = simulated(values | {"targets": points([0, 0]), "scene": None})
    timing = raw.acquisition.timing
    random = np.random.default_rng(0)
    white = random.standard_normal((*raw.data.shape, 2)) @ [1, 1j] * np.sqrt(NOISE_W_PER_HZ * timing.sample_rate_hz / 2)
    echo = np.asarray(raw.data) * echo_amplitudes(values, timing.pulse_times_s)[:, None]

    def image(samples, grid=None):
        echoes = bisarcli.rangecomp(replace(raw, data=(1e6 * samples).astype(np.complex64)), window=window)
        return bisarcli.backproject(echoes, window=window, method="exact", grid=grid)

    point = image(echo)
    power = np.abs(np.asarray(point.data)) ** 2
    energy = power.sum() * point.grid.x.step * point.grid.y.step
    x, y = point.grid.x, point.grid.y
    near = 3 if case == "a wide beam" else 1  # where the exposure changes with range, the noise does too
    grid = f"{x.first / near}:{x.last / near}:{x.step},{y.first}:{y.last}:{y.step}"
    noise = np.mean(np.abs(np.asarray(image(white, grid).data)) ** 2)
    planned = sensitivity(point)
    assert planned["nesz_db"] == pytest.approx(10 * np.log10(noise / energy), abs=0.25)
    assert planned["noise_equivalent_rcs_dbsm"] == pytest.approx(10 * np.log10(noise / power.max()), abs=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["a window", "composite", "skewed spotlight", "a wide beam"])
def test_the_mapped_resolution_is_the_measured_one(case):
    values, window = CASES[case]
    reach_m = 12 if case == "a wide beam" else 150
    scene = {"x_m": [-reach_m, reach_m], "y_m": [-reach_m / 3, reach_m / 3]}
    corners = points([-reach_m, -reach_m / 3], [reach_m, reach_m / 3])
    echoes = compressed(values | {"targets": corners, "scene": scene}, window=window)
    image = bisarcli.backproject(echoes, window=window)
    found = bisarcli.measure(image)["targets"]
    grid = f"{-reach_m}:{reach_m}:{reach_m},{-reach_m / 3}:{reach_m / 3}:{reach_m / 3}"
    maps = scene_maps(bisarcli.backproject(echoes, window=window, grid=grid), Surface(), None)
    for target, corner in zip(found, (0, -1), strict=True):
        for cut in ("range", "azimuth"):
            assert maps[f"{cut}_irw_m"]["values"][corner][corner] == pytest.approx(target[cut]["irw_m"], rel=0.02)


@pytest.mark.slow
def test_the_table_the_json_and_the_picture_show_the_same_maps(bisar, tmp_path):
    (tmp_path / "swath.yaml").write_text(yaml.safe_dump(SWATH))
    report = json.loads(bisar("plan swath.yaml --json --maps maps.png").out)
    nesz = report["maps"]["nesz_db"]
    assert nesz["values"][10][8] == pytest.approx(report["sensitivity"]["nesz_db"], abs=0.01)
    assert f"NESZ {nesz['least']:.1f} to {nesz['greatest']:.1f} dB" in bisar("plan swath.yaml").out
    assert (tmp_path / "maps.png").read_bytes().startswith(b"\x89PNG")
