"""Orbits in the frequency-domain focusers, the round Earth, and the warning where a plane stands for it."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support.reference import error_db
from support.satellites import on_the_ellipsoid, random_orbit
from support.scenarios import compressed, differences, loaded, platform, points, scenario

import bisarcli

FOCUSERS = {
    "nlcs": lambda echoes, **options: bisarcli.nlcs(bisarcli.lrcmc(echoes), **options),
    "omegak": bisarcli.omegak,
}
LATITUDE, EDGE_M = -52.0, 19e3
PLACES = [(-EDGE_M, 40.0), (3e3, -25.0), (15e3, 10.0)]
WARNING = "Give --curved-earth"


def echoes_of(scene):
    return loaded(bisarcli.rangecomp(bisarcli.simulate_echoes(scene)))


def assert_like_backprojection(echoes, limit_db=-28):
    for focus in FOCUSERS.values():
        image = loaded(focus(echoes, curved_earth=True))
        whole_db, targets_db = differences(image, echoes, curved_earth=True)
        assert whole_db < limit_db
        assert targets_db is None or targets_db < limit_db


@pytest.mark.parametrize("seed", [1, 8, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 2, 3))])
def test_random_orbits(seed, tmp_path):
    assert_like_backprojection(echoes_of(random_orbit(seed, tmp_path)))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["spotlight", "clutter"])
def test_a_tandem_orbit_in_spotlight_mode_and_over_clutter(kind, tmp_path):
    assert_like_backprojection(echoes_of(random_orbit(3, tmp_path, **{kind: True})))


def test_an_orbits_drifting_fm_rate_costs_no_further_regions(tmp_path):
    """Seed 2 is at L-band, with an exposure of 2 s."""
    orbit, straight = (bisarcli.plan(random_orbit(2, tmp_path, straight=level)) for level in (False, True))
    assert orbit["algorithms"]["omegak"]["regions"] <= straight["algorithms"]["omegak"]["regions"]


def test_a_tandem_pair_whose_fm_rate_drifts_past_the_budget_is_taken(tmp_path):
    verdict = bisarcli.plan(random_orbit(21, tmp_path))["algorithms"]["omegak"]
    assert verdict["predicted_error_db"] <= -35


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "origin", "after"),
    [
        ("nisar/*.tle", {"latitude_deg": 47.2, "longitude_deg": 6.0}, "2026-05-31T00:00:00"),
        ("orbits/*.EOF", {"latitude_deg": 78.0, "longitude_deg": 15.0}, None),
    ],
)
def test_real_orbits(data, save, pattern, origin, after):
    (track,) = data.glob(pattern)
    values = scenario(
        radar={"carrier_frequency_hz": 5.4e9, "bandwidth_hz": 15e6, "sample_rate_hz": 18e6, "prf_hz": 1700},
        transmitter={"track": str(track)},
        receiver=None,
        illumination={"duration_s": 0.4},
        origin={**origin, "height_m": 0},
        targets=points((-900, 300), (1200, -700)),
    )
    passes = bisarcli.plan(bisarcli.read_scenario(save(values)), after=after, incidence_deg=(20, 70))["passes"]
    assert_like_backprojection(
        echoes_of(bisarcli.read_scenario(save(values | {"recording": {"epoch": passes[0]["epoch"]}})))
    )


def swath(**changes):
    """Three targets on the ellipsoid, across 34 km."""
    values = {
        "radar": {"carrier_frequency_hz": 5.4e9, "bandwidth_hz": 8e6, "sample_rate_hz": 10e6, "prf_hz": 700},
        "transmitter": platform([500e3, -10e3, 675e3], [0, 7400, 0]),
        "receiver": None,
        "illumination": {"duration_s": 0.2},
        "origin": {"latitude_deg": LATITUDE, "longitude_deg": 0, "height_m": 0},
        "targets": points(*(on_the_ellipsoid(LATITUDE, *place) for place in PLACES)),
    }
    return scenario(**values | changes)


@pytest.fixture(scope="module")
def wide():
    return loaded(compressed(swath()))


def at_the_edge(image, **options):
    return bisarcli.register(image, grid=f"{-EDGE_M}:{-EDGE_M}:1,40:40:1", **options).data[0, 0]


@pytest.mark.parametrize("name", FOCUSERS)
def test_the_edge_of_a_swath_is_in_place_and_in_phase(wide, name, caplog):
    """The ground there is 28 m below the plane."""
    assert at_the_edge(loaded(FOCUSERS[name](wide, curved_earth=True))) == pytest.approx(1, abs=0.05)
    assert "WARNING" not in caplog.text
    flat = loaded(FOCUSERS[name](wide))
    assert at_the_edge(flat, curved_earth=True) == pytest.approx(1, abs=0.05)
    assert abs(at_the_edge(flat)) < 0.3
    assert caplog.text.count(WARNING) == 1


def test_a_new_height_keeps_the_curvature(wide):
    grid = f"{-EDGE_M - 200}:{-EDGE_M + 200}:10,-60:140:10"
    raised = bisarcli.register(bisarcli.omegak(wide, curved_earth=True), grid=grid, height_m=30)
    exact = bisarcli.backproject(wide, grid=grid, height_m=30, curved_earth=True, method="exact")
    assert raised.surface == exact.surface
    assert error_db(raised.data[...], exact.data[...]) < -28


def test_a_stored_image_remembers_the_round_earth(bisar, save):
    save(swath())
    assert "omegak --curved-earth | bisar register -o" in bisar("plan s.yaml").out
    bisar("simulate s.yaml -o raw.h5")
    said = bisar("omegak raw.h5 --curved-earth -o radar.h5").err + bisar("register radar.h5 -o ground.h5").err
    assert "warning" not in said
    for name in ("radar", "ground"):
        found = [target["position_m"] for target in json.loads(bisar(f"measure {name}.h5 --json").out)["targets"]]
        assert np.abs(np.array(sorted(found)) - [on_the_ellipsoid(LATITUDE, *place) for place in PLACES]).max() < 1


def as_a_recording(echoes, **changes):
    description = echoes.acquisition.description.changed(**changes)
    return replace(echoes, history=(), acquisition=type(echoes.acquisition)(description))


def test_backprojection_warns_only_where_a_plane_matters(wide, caplog):
    def warns(echoes, grid="-19000:19000:9500,0:0:1", **options):
        caplog.clear()
        bisarcli.backproject(echoes, grid=grid, **options)
        return WARNING in caplog.text

    flat = loaded(compressed(swath(targets=points(*PLACES))))
    assert warns(wide)
    assert warns(as_a_recording(wide))
    assert warns(as_a_recording(wide, targets=()))
    assert not warns(wide, curved_earth=True)
    assert not warns(wide, grid="-2000:2000:1000,0:0:1")
    assert not warns(flat)
    assert not warns(as_a_recording(flat))


@pytest.mark.parametrize("curved", [False, True])
def test_plan_follows_the_simulated_ground(save, curved):
    clutter = {"x_m": [-EDGE_M, EDGE_M], "y_m": [-50, 50], "scatterers": 50, "curved_earth": curved}
    grid = {"count": [3, 1], "spacing_m": [EDGE_M, 1], "curved_earth": curved}
    for ground in ({"clutter": [clutter]}, {"target_grids": [grid]}):
        scene = bisarcli.read_scenario(save(swath(targets=None, **ground)))
        found = bisarcli.plan(scene)
        assert found["earth"]["curved"] == ("--curved-earth" in found["pipeline"]) == curved
    assert found["earth"]["drop_m"] == pytest.approx(-on_the_ellipsoid(LATITUDE, EDGE_M, 0)[2], abs=0.01)
    edge_m = bisarcli.simulate_echoes(scene).acquisition.target_positions_m[-1]
    assert edge_m == pytest.approx(on_the_ellipsoid(LATITUDE, EDGE_M, 0) if curved else [EDGE_M, 0, 0], abs=0.01)
    assert bisarcli.plan(scene, curved_earth=True)["earth"]["curved"]
