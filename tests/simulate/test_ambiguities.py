"""Echoes from beyond one pulse interval: where they fold in, and how strongly."""

import numpy as np
import pytest
from support.reference import C, Model, error_db
from support.scenarios import SPOTLIGHT, axes, focused, platform, scenario, simulated
from support.scenes import BUDGET, QUIET, chirp_echoes, power_w_per_m2

import bisarcli
from bisarcli.errors import BisarError

PRF = 5000
ANTENNA = {"depression_deg": 45, "elevation_beamwidth_deg": 3}
SLANT = np.hypot(500e3, 500e3)


def ghost(rank, beyond_m=0.0):
    """The point whose echo folds to where one ``beyond_m`` past the origin's slant range lies."""
    return [float(np.sqrt((SLANT + beyond_m + rank * C / PRF / 2) ** 2 - 500e3**2) - 500e3), 0, 0]


def from_orbit(*positions, **changes):
    sections = {
        "radar": {"prf_hz": PRF},
        "transmitter": platform([-500e3, 0, 500e3], [0, 7500, 0], antenna=ANTENNA),
        "receiver": None,
        "illumination": SPOTLIGHT | {"duration_s": 0.01},
        "targets": [{"position_m": position, "rcs_dbsm": 40} for position in positions],
        "power_budget": BUDGET,
        "noise": QUIET,
    }
    return scenario(**sections | changes)


def folded(values, raw, ranks, sent=None):
    model = Model(values)
    times, window = axes(raw)
    echoes = 0
    for target, rank in zip(values["targets"], ranks, strict=True):
        point = np.array(target["position_m"], float)
        left = sent(rank) if sent else times - rank / PRF
        lit = model.lit(point, left) if values["illumination"]["mode"] == "stripmap" else 1
        amplitudes = 100 * lit * np.sqrt(power_w_per_m2(values, point, left))
        echoes += amplitudes[:, None] * chirp_echoes(values, model.delay(point, left), window + (times - left)[:, None])
    return echoes


@pytest.mark.parametrize("illumination", [SPOTLIGHT, {}], ids=["spotlight", "stripmap"])
def test_echoes_of_other_pulses_arrive_in_a_window_that_is_set_by_the_swath(illumination, caplog):
    values = from_orbit([0, 0, 0], ghost(1, 20), ghost(-2, -35), illumination=illumination | {"duration_s": 0.01})
    raw = simulated(values)
    assert raw.data.shape[1] < 400
    assert error_db(raw.data[...], folded(values, raw, [0, 1, -2])) < -80
    assert raw.acquisition.target_positions_m.tolist() == [[0, 0, 0]]
    assert raw.acquisition.description.scene.x_m == (0, 0)
    assert not caplog.records


def test_a_given_window_may_hold_nothing_but_an_ambiguity():
    values = from_orbit(ghost(1), recording={"window_start_s": float(2 * SLANT / C - 2e-6), "samples": 500})
    raw = simulated(values)
    assert error_db(raw.data[...], folded(values, raw, [1])) < -80


def test_staggered_pulses_move_it_from_pulse_to_pulse():
    times = np.cumsum(np.resize([2e-4 - 3e-7, 2e-4, 2e-4 + 3e-7], 31))
    table = "time_s\n" + "".join(f"{time!r}\n" for time in times.tolist())
    values = from_orbit([0, 0, 0], ghost(1), radar={"prf_hz": None}, recording={"pulse_times": table})
    raw = simulated(values)
    wanted = folded(values, raw, [0, 1], lambda rank: np.roll(times, rank))
    assert error_db(raw.data[1:], wanted[1:]) < -80


@pytest.mark.parametrize(
    "recording", [{}, {"kind": "compressed", "phase_reference": "origin"}, {"motion_in_pulse": True}]
)
def test_its_place_and_level_in_the_image(recording):
    window = {"window_start_s": float(2 * SLANT / C * ("kind" not in recording) - 2e-6), "samples": 500}
    values = from_orbit(ghost(1, 30), recording=recording | window)
    raw = simulated(values)
    image = bisarcli.backproject(raw if "kind" in recording else bisarcli.rangecomp(raw), grid="30:55:0.02,0:0:1")
    power = np.abs(image.data[0]) ** 2
    assert axes(image)[1][power.argmax()] == pytest.approx(30 * 2**0.5, abs=0.03)
    assert power.max() / power_w_per_m2(values, np.array(ghost(1, 30)), 0.0) == pytest.approx(1e4, rel=0.03)


def test_a_scenario_of_amplitudes_folds_only_if_it_asks(caplog):
    window = {"window_start_s": float(2 * SLANT / C - 2e-6), "samples": 500}
    values = from_orbit(recording=window, targets=[{"position_m": [0, 0, 0]}, {"position_m": ghost(1, 30)}])
    grid = f"{30 * 2**0.5}:{30 * 2**0.5}:1,0:0:1"
    assert abs(focused(values | {"range_ambiguities": True}, grid=grid).data[0, 0]) > 0.9
    assert abs(focused(values, grid=grid).data[0, 0]) < 0.05
    assert "cuts some off" in caplog.text


def test_a_wide_swath_that_fits_one_interval_is_recorded_whole():
    raw = simulated(from_orbit([0, 0, 0], ghost(0.8), recording={"pulses": 1}))
    assert raw.data.shape[1] == pytest.approx(0.8 * 125e6 / PRF + 330, abs=5)


def test_phase_history_cannot_fold():
    with pytest.raises(BisarError, match="raw or compressed"):
        simulated(from_orbit([0, 0, 0], recording={"kind": "phase_history"}, range_ambiguities=True))
