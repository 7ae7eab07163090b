"""Interpolated exposures give every pixel the very pulses that its own search does."""

import numpy as np
import pytest
from scenarios import platform, scenario, simulated, track_text
from test_antenna import FLIGHTS, Flight, line

from bisarcli.geometry import lit_pixels as module
from bisarcli.geometry.lit_pixels import lit_pixels

TIMES = np.arange(-4, 4, 0.05)
WAVY = np.column_stack([-8000 + 0.3 * np.sin(TIMES), 150 * TIMES - 1500, 4000 + 0.2 * np.cos(0.7 * TIMES)])
NOISE = np.random.default_rng(1).normal(0, 0.003, WAVY.shape)
STRIPS = {
    "pulses on the very edges": scenario(transmitter=platform([-8000, 0, 4000], [0, 125, 0])),
    "a turning track": scenario(transmitter={"track": track_text(TIMES, WAVY)}),
    "both beams": scenario(illumination={"beam": "composite"}),
}
NARROW = Flight([line([0, -10, 8], [0, 1e-4, 0], look="right", beamwidth_deg=0.5)], [(18, -10)], "")
BEAMS = {name: flight.values() for name, flight in (FLIGHTS | {"a beam between the nodes": NARROW}).items()}
BEAMS["a stripmap beam on a noisy log"] = scenario(transmitter={"track": track_text(TIMES, WAVY + NOISE)})


def block(step_m, relief_m):
    y, x = (np.indices((150, 200)) - [[[75]], [[100]]]) * step_m
    rough = np.sin(x / 9 / step_m) + np.random.default_rng(2).random(x.shape) ** 20
    return np.stack([x, y, relief_m * rough], axis=-1)


def searches(values, points_m, monkeypatch):
    """The share of the pixels that needed one."""
    illumination, counts, search = simulated(values).acquisition.illumination, [], module._searched
    runs = illumination.lit_runs(points_m)
    apertures, lit = illumination.apertures(points_m, runs), np.diff(runs)[..., 0] > 0
    monkeypatch.setattr(module, "_searched", lambda *given: counts.append(len(given[1])) or search(*given))
    found = lit_pixels(illumination, points_m, 1e-3)
    assert lit.any()
    np.testing.assert_array_equal(np.diff(found.runs), np.diff(runs))
    np.testing.assert_array_equal(found.runs[lit], runs[lit])
    for ours, theirs in ((found.apertures.starts_s, apertures.starts_s), (found.apertures.ends_s, apertures.ends_s)):
        assert np.all((np.abs(ours - theirs) < 1e-3 * apertures.lengths_s)[lit])
    return sum(counts) / points_m[..., 0].size


@pytest.mark.parametrize("relief_m", [0, 25])
@pytest.mark.parametrize("name", STRIPS)
def test_under_a_stripmap_beam_few_pixels_are_searched_for(name, relief_m, monkeypatch):
    assert searches(STRIPS[name], block(0.5, relief_m), monkeypatch) < 0.2


@pytest.mark.parametrize("relief_m", [0, 0.7])
@pytest.mark.parametrize("name", BEAMS)
def test_where_exposures_are_rough_or_broken_they_are_searched_for(name, relief_m, monkeypatch):
    searches(BEAMS[name], block(0.25, relief_m), monkeypatch)


def test_under_a_steady_antenna_few_pixels_are_searched_for(monkeypatch):
    assert searches(BEAMS["right"], block(0.1, 0.3) + np.array([25, 0, 0]), monkeypatch) < 0.05
