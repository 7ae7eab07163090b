"""Interferograms, maps and calibrated images, each in its own unit and colours."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib import colormaps
from support.interferograms import places, speckled
from support.pages import speckle
from support.viewer import decibels, numbers

from bisarcli.product.pairs import map_of


def mapped(quantity, values, **more):
    """Return a map of a function of x and y, which is unknown in its north-west corner."""
    interferogram = speckled(0, 1, **more)
    x, y = places(interferogram)
    lake = np.where((x < -100) & (y > 80), np.nan, 0)
    return map_of(interferogram, "unwrap", {}, quantity, values(x, y) + lake, 1e-3 + 1e-6 * x + lake)


def point_at_sample(viewer, product, row, column):
    """Point at a sample, and return the screen's colour there, away from the cursor's lines."""
    x, y = product.grid.x.values()[column], product.grid.y.values()[row]
    viewer.point_at(x, y)
    assert list(viewer.read("row, column")) == [row, column]
    return viewer.colours([(x + 2.5, y + 2.5)])[0]


def colour(name, share):
    """Return a colour map's red, green and blue."""
    return np.array(colormaps[name](float(share), bytes=True)[:3])


def test_an_interferogram_has_its_coherence_and_its_phase(view):
    interferogram = speckled(lambda x, y: x / 80, 0.7)
    sample = interferogram.data[9, 30]
    viewer = view(pair=interferogram)
    assert viewer.tab.locator("#views button").all_inner_texts() == ["coherence", "phase", "spectrum"]
    assert viewer.colour_bar() == ("coherence", [0, 1])
    np.testing.assert_allclose(point_at_sample(viewer, interferogram, 9, 30), 255 * abs(sample), atol=2)
    assert viewer.read("coherence") == pytest.approx(abs(sample), abs=5e-4)
    assert viewer.read("phase") == pytest.approx(np.angle(sample, deg=True), abs=0.06)
    np.testing.assert_allclose(viewer.cut("across", "y"), np.abs(interferogram.data[9]), rtol=1e-6)
    viewer.press("phase")
    assert viewer.colour_bar() == ("phase (°)", [-180, 180])
    hue = colour("hsv", np.angle(sample) / (2 * np.pi) + 0.5)
    np.testing.assert_allclose(point_at_sample(viewer, interferogram, 9, 30), abs(sample) * hue, atol=7)


def test_maps_have_their_units_and_subtract_in_them(view):
    height = mapped("height", lambda x, y: -30 + y / 4)
    sunk = mapped("displacement", lambda x, y: -0.01 + 2e-5 * x)
    viewer = view(height=height, sunk=sunk, later=replace(sunk, data=sunk.data - 0.002))
    label, (low, high) = viewer.colour_bar()
    assert label == "height (m)"
    assert [low, high] == pytest.approx([np.nanmin(height.data), np.nanmax(height.data)], abs=0.11)
    assert not viewer.tab.is_visible("#comparing")
    viewer.enter("bottom", -60)
    share = (height.data[9, 30] + 60) / (high + 60)
    np.testing.assert_allclose(point_at_sample(viewer, height, 9, 30), colour("viridis", share), atol=3)
    assert viewer.text("height") == f"{height.data[9, 30]:.2f} m".replace("-", "−")
    point_at_sample(viewer, height, 35, 5)
    assert viewer.text("height") == "unknown"
    assert "Mauve marks what is unknown" in viewer.status

    viewer.press("sunk")
    label, (low, high) = viewer.colour_bar()
    assert (label, -low, high) == ("displacement (mm)", pytest.approx(15.9, abs=0.1), pytest.approx(15.9, abs=0.1))
    millimetres = 1000 * sunk.data[9, 30]
    np.testing.assert_allclose(point_at_sample(viewer, sunk, 9, 30), colour("RdBu_r", 0.5 + millimetres / 31.8), atol=4)
    assert viewer.read("displacement") == pytest.approx(millimetres, abs=0.006)
    assert viewer.read("standard deviation") == pytest.approx(1000 * sunk.arrays["uncertainty"][9, 30], abs=6e-4)
    viewer.press("subtract")
    assert viewer.text("difference") == "2.00 mm"
    assert "a mean of 2.00 mm and an rms of 2.00 mm" in viewer.status
    viewer.press("subtract")
    viewer.press("standard deviation")
    assert viewer.colour_bar() == ("standard deviation (mm)", [0, pytest.approx(1.19, abs=0.005)])


def test_a_large_map_is_reduced_to_the_mean_of_what_is_known(view):
    rough = mapped("height", lambda x, y: np.sin(x * y) - 5, looks=2, grid="-300:300:1,-300:300:1")
    rough.data[::3] = np.nan
    viewer = view(6_000_000, rough=rough)
    viewer.drag_box((200, -290), (280, -230))
    viewer.point_at(250, -260)
    row, column = viewer.read("row, column").astype(int)
    height_m, down, across = viewer.read("height")
    cell = rough.data[row - row % int(down) :][: int(down), column - column % int(across) :][:, : int(across)]
    assert height_m == pytest.approx(np.nanmean(cell), abs=0.001)
    assert list(numbers(viewer.status.split("the mean of")[1])) == [down, across]


def test_a_reduced_cell_of_a_calibrated_image_has_the_mean_backscatter(view):
    viewer = view(field=replace(speckle(1400, 300, (50, 50)), unit="sigma0"))
    assert "the mean power of" in viewer.status
    median_db = viewer.tab.evaluate("drawn.cells.values.toSorted()[drawn.cells.values.length >> 1]")
    assert median_db == pytest.approx(10 * np.log10(2), abs=0.5)


def test_a_calibrated_image_is_scaled_for_its_fields(view):
    plain = speckle(100, 100, (50, 50))
    viewer = view(plain=plain, calibrated=replace(plain, unit="sigma0", data=0.1 * plain.data))
    viewer.press("calibrated")
    label, limits = viewer.colour_bar()
    assert label == "σ⁰ (dB)"
    np.testing.assert_allclose(limits, 10 * np.log10(-0.02 * np.log([0.98, 0.005])), atol=1)
    assert viewer.read("σ⁰") == pytest.approx(decibels(100), abs=0.01)
    assert viewer.title == "calibrated: ground image, σ⁰"
    assert not viewer.tab.is_visible("#comparing")
