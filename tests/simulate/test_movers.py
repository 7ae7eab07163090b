"""Moving targets, against the delay equation and the closed forms for their shift and smear."""

import numpy as np
import pytest
from support.reference import C, Model, error_db
from support.scenarios import GEOMETRIES, SPOTLIGHT, axes, focused, platform, scenario, simulated
from support.scenes import BUDGET, QUIET, chirp_echoes, power_w_per_m2

import bisarcli

START = np.array([20.0, 30, 0])
VELOCITY = np.array([9.0, -14, 0.5])
MOVER = {"position_m": START.tolist(), "velocity_mps": VELOCITY.tolist()}
BROADSIDE = {"transmitter": platform([-4000, 0, 3000], [0, 100, 0]), "receiver": None, "radar": {"prf_hz": 500}}


def delays(model, times):
    struck = times
    for _ in range(4):
        point = START + struck[:, None] * VELOCITY
        struck = times + np.linalg.norm(model.position("transmitter", times) - point, axis=-1) / C
    return model.delay(point, times)


@pytest.mark.parametrize("name", ["spotlight", "orbit to aircraft"])
def test_each_pulse_finds_the_target_where_it_is_when_struck(name):
    values = GEOMETRIES[name] | {"illumination": {"mode": "spotlight", "duration_s": 0.2}}
    values |= {"targets": [MOVER | {"rcs_dbsm": 0}], "power_budget": BUDGET, "noise": QUIET}
    raw = simulated(values)
    times, window = axes(raw)
    amplitudes = np.sqrt(power_w_per_m2(values, START + times[:, None] * VELOCITY, times))
    wanted = amplitudes[:, None] * chirp_echoes(values, delays(Model(values), times), window)
    assert error_db(raw.data[...], wanted) < -85
    assert np.count_nonzero(wanted, axis=1).min() >= 250


def test_within_a_sweep_it_moves_as_if_the_radar_did_the_other_way():
    radar = {"pulse_duration_s": 1e-3, "prf_hz": 1000, "sample_rate_hz": 1e6}
    common = {
        "radar": radar,
        "receiver": None,
        "illumination": SPOTLIGHT,
        "recording": {"kind": "dechirped", "pulses": 9},
    }
    moving = simulated(scenario(**common, transmitter=platform([-200, 0, 90], [0, 20, 0]), targets=[MOVER]))
    relative = platform([-200, 0, 90], [0, 20, 0] - VELOCITY)
    still = simulated(scenario(**common, transmitter=relative, targets=[{"position_m": START.tolist()}]))
    assert error_db(moving.data[...], still.data[...]) < -60


@pytest.mark.parametrize("along_mps", [-150, 50, 150])
@pytest.mark.parametrize("mode", ["stripmap", "antenna"])
def test_it_is_recorded_for_as_long_as_it_stays_in_the_beam(along_mps, mode):
    width_deg = np.degrees(2 * np.arctan(10 / 5000))  # 20 m
    antenna = {"transmitter": platform([-4000, 0, 3000], [0, 100, 0], antenna={"beamwidth_deg": float(width_deg)})}
    illumination = {"duration_s": 0.2} if mode == "stripmap" else {"mode": mode, "beam": None, "duration_s": None}
    target = {"position_m": [0, 60, 0], "velocity_mps": [0, along_mps, 0]}
    raw = simulated(scenario(**BROADSIDE | antenna, illumination=illumination, targets=[target]))
    times, _ = axes(raw)
    lit = times[~raw.arrays["silent"]]
    assert [lit[0], lit[-1]] == pytest.approx(np.sort(np.array([50, 70]) / (100 - along_mps)), abs=0.0021)


def along_track(velocity):
    values = scenario(
        **BROADSIDE, illumination=SPOTLIGHT, targets=[{"position_m": [0, 0, 0], "velocity_mps": velocity}]
    )
    image = focused(values, grid="-3:3:0.5,-60:60:0.1")
    return axes(image)[0], np.abs(image.data[...]).max(axis=1)


def test_radial_speed_shifts_it_in_azimuth_by_range_times_its_share_of_the_platforms():
    y, level = along_track([1, 0, 0])  # which is 0.8 m/s away from the radar
    assert y[level.argmax()] == pytest.approx(-5000 * 0.8 / 100, abs=0.1)
    assert level.max() > 0.9


def test_speed_along_the_track_smears_it_over_twice_its_path():
    y, level = along_track([0, 15, 0])
    smear_m = 0.8 * (100**2 - 85**2) / 100  # 2 v T, to first order
    assert np.ptp(y[level > 0.5 * np.median(level[np.abs(y) < 6])]) == pytest.approx(smear_m, rel=0.05)


def test_a_product_lists_only_the_targets_that_stand_still():
    raw = simulated(scenario(targets=[MOVER, {"position_m": [1, 2, 0], "velocity_mps": [0, 0, 0]}]))
    (listed,) = raw.acquisition.description.targets
    assert (listed.position_m, listed.velocity_mps) == ((1, 2, 0), None)
    assert raw.history[-1]["settings"]["moving_targets"] == [MOVER]


def test_nor_does_a_recording_that_is_imported_with_the_scenario(save, tmp_path):
    values = scenario(targets=[MOVER, {"position_m": [1, 2, 0]}], recording={"window_start_s": 4.5e-5})
    np.save(tmp_path / "echoes.npy", np.ones((8, 300), np.complex64))
    imported = bisarcli.import_recording(tmp_path / "echoes.npy", geometry=save(values))
    assert imported.acquisition.target_positions_m.tolist() == [[1, 2, 0]]
