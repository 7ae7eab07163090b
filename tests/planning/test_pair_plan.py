"""`plan` of two geometries."""

import json

import numpy as np
import pytest
from support.interferograms import TANDEM, moved
from support.reference import C
from support.scenarios import platform, points, scenario
from support.scenes import BUDGET

import bisarcli
from bisarcli.planning.pair import plan_pair
from bisarcli.planning.plan import _as_focused

WAVELENGTH = C / 9.6e9
TRACK = platform([-6000, 0, 8000], [0, 150, 0])  # 10 km away, at an incidence whose sine is 0.6
CRITICAL = WAVELENGTH * 1e4 * 100e6 * 0.75 / C  # λ R B tan θ / c


def pair_of(first, second, **options):
    return plan_pair(*(_as_focused(bisarcli.read_scenario(one)) for one in (first, second)), **options)


@pytest.mark.parametrize(("role", "ends"), [("transmitter", 2), ("receiver", 1)])
def test_the_textbook_figures_with_both_ends_moved_and_with_one(role, ends):
    values = scenario(transmitter=TRACK, receiver=TRACK if role == "receiver" else None)
    pair = pair_of(values, moved(values, **{role: [0.8 * 20, 0, 0.6 * 20]}))
    assert pair["receiver_baseline_m"] == pytest.approx(20, rel=1e-3)
    assert pair["transmitter_baseline_m"] == pytest.approx(20 * (ends - 1), abs=0.02)
    assert pair["height_of_ambiguity_m"] == pytest.approx(WAVELENGTH * 1e4 * 0.6 / (ends * 20), rel=5e-3)
    assert pair["critical_baseline_m"] == pytest.approx(CRITICAL * 2 / ends, rel=5e-3)
    assert pair["coherence"]["unfiltered"] == pytest.approx(1 - 20 / pair["critical_baseline_m"], abs=0.01)
    assert pair["velocity_per_fringe_mps"] is None


def test_a_scene_far_from_the_origin_is_planned_where_it_lies():
    values = scenario(transmitter=platform([-2000, 0, 8000], [0, 150, 0]), receiver=None, targets=points((4000, 0)))
    pair = pair_of(values, moved(values, transmitter=[0.8 * 20, 0, 0.6 * 20]))
    assert pair["point_m"] == pytest.approx([4000, 0, 0], abs=1)
    assert pair["height_of_ambiguity_m"] == pytest.approx(WAVELENGTH * 1e4 * 0.6 / 40, rel=5e-3)


def test_a_bistatic_pair_shares_nothing_at_its_critical_baseline():
    offset = np.array([1.0, 0, 1.3])
    pair = pair_of(TANDEM, moved(TANDEM, receiver=offset))
    critical = offset * pair["critical_baseline_m"] / pair["receiver_baseline_m"]
    assert 0.02 < pair_of(TANDEM, moved(TANDEM, receiver=0.95 * critical))["coherence"]["range_overlap"] < 0.08
    assert pair_of(TANDEM, moved(TANDEM, receiver=1.05 * critical))["coherence"]["expected"] == 0


def test_ground_as_bright_as_the_noise_has_a_coherence_of_a_half():
    values = TANDEM | {"power_budget": BUDGET}
    nesz_db = bisarcli.plan(values)["sensitivity"]["nesz_db"]
    pair = bisarcli.plan(values, second=moved(values, receiver=[1, 0, 1.3]), sigma0_db=nesz_db)["pair"]
    assert pair["coherence"]["expected"] == pytest.approx(0.5, abs=0.002)
    assert pair["height_uncertainty_m"] == pytest.approx(pair["height_of_ambiguity_m"] / (2 * np.pi) / 4, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("offset", "said"),
    [
        ([1, 0, 1.3], "height of ambiguity 49.4"),  # λ R sin θ / b, with the bisector's incidence of 51°
        ([0, 0, 0], "does not sense height"),
        ([0, -0.4, 0], "m/s a fringe; the second sees the ground 0.0027"),
        ([100, 0, 130], "beyond the critical one"),
        ([0, 300, 0], "never see the ground from the same direction"),
    ],
)
def test_the_command(bisar, save, offset, said):
    save(TANDEM, "a.yaml")
    save(moved(TANDEM, receiver=offset), "b.yaml")
    assert said in " ".join(bisar("plan a.yaml b.yaml").out.split())
    assert json.loads(bisar("plan a.yaml b.yaml --json").out)["pair"]["critical_baseline_m"] > 0
    assert "second scenario" in bisar("plan a.yaml --sigma0 -10", status=1).err
