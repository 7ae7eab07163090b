"""The demo's five targets: their figures beside the cursor's, their labels, and their list."""

import numpy as np
import pytest
from support.paths import ROOT
from support.viewer import decibels

import bisarcli


@pytest.fixture(scope="module")
def demo():
    """Return the demo's image."""
    scenario = bisarcli.read_scenario(ROOT / "configs" / "demo.yaml")
    return bisarcli.backproject(bisarcli.rangecomp(bisarcli.simulate_echoes(scenario))).ready()


def test_the_sample_and_the_interpolated_peak_are_told_apart(view, demo):
    viewer = view(demo=demo)
    viewer.go_to_target(2)
    east = bisarcli.measure(demo)["targets"][2]
    assert viewer.tab.locator("#readout dd").all_inner_texts()[:4] == ["this sample", "interpolated peak", "", "east"]
    sample = demo.data[tuple(viewer.read("row, column").astype(int))]
    assert viewer.read("level") == pytest.approx(decibels(sample), abs=0.01)
    assert viewer.read("phase") == pytest.approx(np.angle(sample, deg=True), abs=0.06)
    assert viewer.read_peak("level") == pytest.approx(decibels(0.7), abs=0.05)
    assert viewer.read_peak("phase") == pytest.approx(0, abs=0.5)
    assert [viewer.read_peak("x"), viewer.read_peak("y")] == pytest.approx([50, 20], abs=0.01)
    assert viewer.read_peak("offset") == pytest.approx(east["offset_m"], rel=0.01)
    for term in ("latitude", "longitude"):
        assert viewer.read_peak(term) == pytest.approx(east[f"{term}_deg"], abs=1e-7)
    apart_m = np.hypot(*(np.array([viewer.read("x"), viewer.read("y")]) - east["position_m"][:2]))
    assert f"lies {apart_m:.3f} m from the peak" in viewer.tab.inner_text("#remark")


def test_the_figures_are_named_and_no_label_lies_on_the_response(view, demo):
    viewer = view(demo=demo)
    viewer.go_to_target(2)
    name, figures = viewer.tab.locator("#picture .annotation-text").all()
    assert figures.text_content() == "east: range IRW 0.993 m, PSLR −13.3 dB; azimuth IRW 0.838 m, PSLR −13.3 dB"
    box = figures.bounding_box()
    assert box["y"] + box["height"] <= viewer.tab.locator("#picture .nsewdrag").bounding_box()["y"]

    assert name.text_content() == "east"
    box = name.bounding_box()
    across, _ = viewer.pixel(demo.grid.x.values(), 0)
    _, down = viewer.pixel(0, demo.grid.y.values())
    under = np.ix_(
        np.abs(down - box["y"] - box["height"] / 2) < box["height"],
        np.abs(across - box["x"] - box["width"] / 2) < box["width"] / 2 + 5,
    )
    assert decibels(demo.data[under] / 0.7).max() < -30


def test_all_five_targets_are_in_sight(view, demo):
    last = view(demo=demo).tab.locator("#targets tbody").nth(4)
    box = last.locator("tr").last.bounding_box()
    hit = "(target, [x, y]) => target.contains(document.elementFromPoint(x, y))"
    assert last.evaluate(hit, [box["x"] + 5, box["y"] + box["height"] - 2])
