"""Echoes by the radar equation: their power, the thermal noise, and clutter of a given σ⁰."""

import numpy as np
import pytest
from support.reference import Model, error_db
from support.scenarios import SPOTLIGHT, axes, platform, scenario, simulated
from support.scenes import BUDGET, NOISE_W_PER_HZ, QUIET, chirp_echoes, power_w_per_m2, scenario_of

import bisarcli
from bisarcli.errors import BisarError
from bisarcli.runtime.resources import allowance
from bisarcli.simulate import tiles
from bisarcli.simulate.scene import scatterers

RECEIVER = platform([-900, -300, 700], [-10, 90, 0], antenna={"depression_deg": 40, "elevation_beamwidth_deg": 25})
FIELD = {"x_m": [-60, 40], "y_m": [-30, 30], "sigma0_db": -12}
REFLECTOR = {"position_m": [0, 0, 0], "rcs_dbsm": 30}


def calibrated(**changes):
    return scenario(**{"receiver": RECEIVER, "power_budget": BUDGET, "noise": QUIET, "targets": None, **changes})


def summed_echoes(values, raw, points, amplitudes):
    model = Model(values)
    times, delays = axes(raw)
    return sum(
        (amplitude * np.sqrt(power_w_per_m2(values, point, times)) * model.lit(point, times))[:, None]
        * chirp_echoes(values, model.delay(point, times), delays)
        for point, amplitude in zip(points, amplitudes, strict=True)
    )


@pytest.mark.parametrize("receiver", [RECEIVER, None], ids=["bistatic", "monostatic"])
def test_each_echo_has_the_radar_equations_power(receiver):
    targets = [REFLECTOR | {"phase_deg": 90}, {"position_m": [400, 30, 5], "amplitude": 20}]  # which is 400 m²
    values = calibrated(receiver=receiver, targets=targets)
    raw = simulated(values)
    wanted = summed_echoes(values, raw, np.array([[0, 0, 0], [400, 30, 5]]), [1000**0.5 * 1j, 20])
    assert error_db(raw.data[...], wanted) < -90
    assert raw.acquisition.description.targets[0].rcs_dbsm == 30


@pytest.mark.parametrize("kept_knots", [32, 0])
def test_clutter_whose_gain_is_interpolated_is_right_to_80_db(monkeypatch, kept_knots):
    monkeypatch.setattr(tiles, "_MOST_KEPT_KNOTS", kept_knots)
    monkeypatch.setattr(tiles, "TILE_POINTS", 10)
    monkeypatch.setattr(allowance, "memory_bytes", 8_000_000)  # for several blocks
    values = calibrated(clutter=[FIELD | {"scatterers": 40}], radar={"pulse_duration_s": 3e-7, "prf_hz": 100})
    raw = simulated(values)
    (patch,) = scatterers(scenario_of(values)).patches
    assert error_db(raw.data[...], summed_echoes(values, raw, *patch)) < -80


def test_without_a_budget_a_square_metre_at_the_origin_has_amplitude_one():
    values = scenario(targets=[{"position_m": [0, 0, 0], "rcs_dbsm": 20}], recording={"pulses": 1, "first_pulse_s": 0})
    assert np.abs(simulated(values).data[...]).max() == pytest.approx(10, rel=1e-4)


def test_a_budget_alone_changes_nothing():
    np.testing.assert_array_equal(simulated(scenario(power_budget=BUDGET)).data[...], simulated(scenario()).data[...])


def test_a_grids_targets_take_its_rcs():
    raw = simulated(calibrated(target_grids=[{"count": [2, 1], "spacing_m": [9, 9], "rcs_dbsm": 7}]))
    assert [target.rcs_dbsm for target in raw.acquisition.description.targets] == [7, 7]


@pytest.mark.parametrize("kind", ["raw", "compressed", "phase_history"])
def test_thermal_noise_leaves_a_compressed_peak_its_energy_over_the_density(kind):
    values = calibrated(targets=[REFLECTOR], illumination=SPOTLIGHT, recording={"kind": kind})
    products = [simulated(values), simulated(values | {"noise": {"seed": 2}})]
    quiet, noisy = ((one if kind == "compressed" else bisarcli.rangecomp(one)).data[...] for one in products)
    middle = quiet.shape[1] // 2
    noise = (noisy - quiet)[:, middle - 25 : middle + 25]
    assert np.mean(np.abs(noise) ** 2) / (NOISE_W_PER_HZ / 2e-6) == pytest.approx(1, abs=0.05)
    assert np.abs(quiet).max() ** 2 / power_w_per_m2(values, np.zeros(3), 0.0) == pytest.approx(1000, rel=0.1)


def test_a_stream_is_in_root_watts_too():
    recording = {"kind": "stream", "duration_s": 0.004, "start_s": 0}
    values = calibrated(targets=[REFLECTOR], recording=recording, stream={"direct_signal": {"amplitude": 0}})
    quiet = simulated(values).data[...]
    noisy = simulated({key: value for key, value in values.items() if key != "noise"}).data[...]
    assert np.abs(quiet).max() ** 2 / power_w_per_m2(values, np.zeros(3), 0.0) == pytest.approx(1000, rel=0.01)
    assert np.mean(np.abs(noisy - quiet) ** 2) / (NOISE_W_PER_HZ * 125e6) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("slope", [0, 0.75])
def test_clutters_rcs_is_sigma0_times_the_grounds_own_area(slope):
    values = calibrated(clutter=[FIELD | {"terrain": "ramp", "height_m": 2}])
    (patch,) = scatterers(scenario_of(values, ramp=lambda x, y: slope * (0.6 * x + 0.8 * y))).patches
    x, y, z = patch.positions_m.T
    np.testing.assert_allclose(z, 2 + slope * (0.6 * x + 0.8 * y), atol=1e-3)
    assert np.sum(np.abs(patch.amplitudes) ** 2) == pytest.approx(10**-1.2 * 6000 * np.hypot(1, slope), rel=0.025)


@pytest.mark.parametrize(("keys", "below_db"), [({}, 12.04), ({"picture_range_db": 20}, 15)])
def test_a_pictures_white_has_the_given_sigma0(keys, below_db):
    values = calibrated(clutter=[FIELD | {"picture": "p", **keys}])
    (patch,) = scatterers(scenario_of(values, {"p": np.array([[1], [0.25]])})).patches
    north = patch.positions_m[:, 1] > 0
    levels_db = [10 * np.log10(np.sum(np.abs(patch.amplitudes[half]) ** 2) / 3000) for half in (north, ~north)]
    assert levels_db == pytest.approx([-12, -12 - below_db], abs=0.15)


def test_one_seed_gives_one_scene_whatever_the_geometry():
    scene = {"clutter": [FIELD], "blocks": [{"x_m": [0, 9], "y_m": [0, 9], "height_m": 5, "wall_sigma0_db": 0}]}
    one = scatterers(scenario_of(calibrated(**scene)))
    other = scatterers(scenario_of(calibrated(**scene, receiver=None, illumination=SPOTLIGHT, radar={"prf_hz": 99})))
    np.testing.assert_equal(one.patches, other.patches)


def test_two_fields_with_one_seed_have_their_own_speckle():
    first, second = scatterers(scenario_of(calibrated(clutter=[FIELD, FIELD | {"x_m": [40, 140]}]))).patches
    assert abs(np.corrcoef(first.amplitudes, second.amplitudes)[0, 1]) < 0.03


@pytest.mark.slow
def test_a_field_focuses_to_speckle_of_its_sigma0_times_a_cell():
    values = calibrated(
        transmitter=platform([-4000, 0, 3000], [0, 100, 0]),
        receiver=None,
        radar={"prf_hz": 500},
        illumination={"duration_s": 0.8},
        clutter=[{"x_m": [-90, 90], "y_m": [-70, 70], "sigma0_db": -12}],
    )
    image = bisarcli.backproject(bisarcli.rangecomp(simulated(values)), grid="-70:70:2,-50:50:1")
    power = np.abs(image.data[...].astype(complex)) ** 2
    cell_m2 = (3e8 / 2 / 100e6 / 0.8) * (3e8 / 9.6e9 * 5000 / 2 / 80)
    wanted = 10**-1.2 * cell_m2 * power_w_per_m2(values, np.zeros(3), 0.0)
    assert 10 * np.log10(power.mean() / wanted) == pytest.approx(0, abs=0.2)
    assert power.mean() ** 2 / power.var() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"clutter": [FIELD | {"amplitude": 2}]}, "sigma0_db stands in place of amplitude"),
        ({"clutter": [FIELD | {"sigma0_db": None}]}, "scatterers is missing"),
        ({"clutter": [FIELD | {"x_m": [3, 3]}]}, "covers no ground"),
        ({"clutter": [FIELD | {"scatterers": 9, "scatterers_per_m2": 1}]}, "Keep one"),
        ({"clutter": [FIELD | {"picture_range_db": 20}]}, "describes a picture"),
        ({"clutter": [FIELD | {"x_m": [-1e6, 1e6], "y_m": [-1e6, 1e6]}]}, "scatterers_per_m2"),
        ({"clutter": [FIELD], "power_budget": None, "noise": {"seed": 1}}, "noise.snr_db is missing"),
    ],
)
def test_what_is_refused(changes, message):
    with pytest.raises(BisarError, match=message):
        simulated(calibrated(**changes))
