"""A block of pixels gets the very pulses that each would by itself."""

import numpy as np
import pytest
from support.antennas import FLIGHTS, Carrier, Flight, line
from support.scenarios import compressed, loaded, platform, points, scenario, simulated, track_text

import bisarcli
from bisarcli.geometry.illumination import Illumination
from bisarcli.geometry.lit_pixels import lit_pixels

TIMES = np.arange(-4, 4, 0.05)
WAVY = np.column_stack([-8000 + 0.3 * np.sin(TIMES), 150 * TIMES - 1500, 4000 + 0.2 * np.cos(0.7 * TIMES)])
NOISE = np.random.default_rng(1).normal(0, 0.003, WAVY.shape)
STRIPS = {
    "pulses on the very edges": scenario(transmitter=platform([-8000, 0, 4000], [0, 125, 0])),
    "a turning track": scenario(transmitter={"track": track_text(TIMES, WAVY)}),
    "both beams": scenario(illumination={"beam": "composite"}),
}
FINE_TIMES = np.arange(-2, 2, 0.002)
SMOOTH = np.column_stack([-8000 + 0.3 * np.sin(FINE_TIMES), 150 * FINE_TIMES - 1500, 4000 + 0 * FINE_TIMES])
JOLT = np.outer(np.exp(-(((FINE_TIMES - 0.4133) / 0.003) ** 2)), [0.003, 0, 0])
SHAKING = np.outer(np.sin(90 * FINE_TIMES), [0.05, 0, 0])
WEAVING = WAVY + np.outer(np.sin(3 * TIMES), [1.5, 0, 0])
ROUGH_STRIPS = {
    "a noisy log": scenario(transmitter={"track": track_text(TIMES, WAVY + NOISE)}),
    "one jolt": scenario(transmitter={"track": track_text(FINE_TIMES, SMOOTH + JOLT)}, radar={"prf_hz": 1000}),
    "shaking": scenario(transmitter={"track": track_text(FINE_TIMES, SMOOTH + SHAKING)}, radar={"prf_hz": 1000}),
    "weaving": scenario(transmitter={"track": track_text(TIMES, WEAVING)}),
}

KICKED = line([-500, -40, 300], [0, 0.1, 0], count=800, look="right", beamwidth_deg=2)
KICKED.logged = True
KICKED.headings[413:415] = np.radians(0.2)
FAR = line([-500, -100, 100], [0, 0.2, 0], count=1000, look="right", beamwidth_deg=6)
NEAR = line([-15, 1, 5], [0, 0.002, 0], count=300, look="right", beamwidth_deg=2)
ANTENNAS = FLIGHTS | {
    "a narrow beam": Flight([line([0, -10, 8], [0, 1e-4, 0], look="right", beamwidth_deg=0.5)], [(18, -10)], ""),
    "two pulses off their heading": Flight([KICKED], [(0, 0)], ""),
    "a brief second pass": Flight(
        [Carrier(np.vstack([FAR.positions, NEAR.positions]), np.zeros(1300), FAR.antenna, True)], [(0, 1)], ""
    ),
}


def block(step_m, relief_m):
    y, x = (np.indices((150, 200)) - [[[75]], [[100]]]) * step_m
    rough = np.sin(x / 9 / step_m) + np.random.default_rng(2).random(x.shape) ** 20
    return np.stack([x, y, relief_m * rough], axis=-1)


def searches(values, points_m, monkeypatch):
    """The share of the pixels whose apertures needed one. Shuffled, no pixel can share its neighbours'."""
    illumination = simulated(values).acquisition.illumination
    counts = []
    search = Illumination.apertures
    order = np.random.default_rng(3).permutation(points_m[..., 0].size)
    runs = illumination.lit_runs(points_m.reshape(-1, 3)[order])[order.argsort()].reshape(*points_m.shape[:2], -1, 2)
    apertures = illumination.apertures(points_m, runs)
    lit = np.diff(runs)[..., 0] > 0
    monkeypatch.setattr(Illumination, "apertures", lambda *given: counts.append(len(given[1])) or search(*given))
    found = lit_pixels(illumination, points_m, 1e-3)
    assert lit.any()
    np.testing.assert_array_equal(found.runs, runs)
    for ours, theirs in ((found.apertures.starts_s, apertures.starts_s), (found.apertures.ends_s, apertures.ends_s)):
        assert np.all((np.abs(ours - theirs) < 1e-3 * apertures.lengths_s)[lit])
    return sum(counts) / points_m[..., 0].size


@pytest.mark.parametrize("relief_m", [0, 25])
@pytest.mark.parametrize("name", STRIPS)
def test_under_a_smooth_stripmap_beam_few_pixels_are_searched_for(name, relief_m, monkeypatch):
    assert searches(STRIPS[name], block(0.5, relief_m), monkeypatch) < 0.2


@pytest.mark.parametrize("name", ROUGH_STRIPS)
def test_under_a_rough_stripmap_beam(name, monkeypatch):
    searches(ROUGH_STRIPS[name], block(0.7, 0), monkeypatch)


@pytest.mark.parametrize("relief_m", [0, 0.7])
@pytest.mark.parametrize("name", ANTENNAS)
def test_under_antennas(name, relief_m, monkeypatch):
    searches(ANTENNAS[name].values(), block(0.25, relief_m), monkeypatch)


def test_under_a_steady_antenna_few_apertures_are_searched_for(monkeypatch):
    assert searches(FLIGHTS["right"].values(), block(0.1, 0.3) + np.array([25, 0, 0]), monkeypatch) < 0.05


def test_a_beam_that_swings_back_is_found_on_each_point():
    beam = simulated(ROUGH_STRIPS["weaving"]).acquisition.illumination.beam
    points_m = block(1.5, 0)
    (antenna,) = beam.antennas
    times_s = beam.centre_time(points_m)
    assert np.abs(antenna.squint(points_m, times_s)[0] - antenna.boresight_sine).max() < 1e-9


def test_the_fast_method_merges_no_pulse_that_a_shaking_beam_keeps_from_a_pixel():
    targets = points(*np.random.default_rng(0).uniform(-28, 28, (12, 2)))
    echoes = loaded(compressed(ROUGH_STRIPS["shaking"] | {"targets": targets}))
    exact, fast = (
        bisarcli.backproject(echoes, grid="-32:32:0.5,-32:32:0.25", method=method).data[...]
        for method in ("exact", "fast")
    )
    assert np.linalg.norm(fast - exact) < 10 ** (-50 / 20) * np.linalg.norm(exact)
