"""Two products on one grid: what they share, and what blinking and subtracting show."""

from dataclasses import replace

import numpy as np
import pytest
from support.pages import HOSTILE, image, speckle
from support.viewer import GAIN, decibels, numbers


def test_blinking_subtracting_and_names_as_text(visit, pipeline):
    viewer = visit(pipeline)
    assert viewer.tab.title() == viewer.tab.inner_text("h1") == HOSTILE
    assert viewer.tab.locator("#picture .annotation-text").first.text_content().startswith(HOSTILE)
    assert viewer.tab.locator("img, b").count() == 0
    viewer.go_to_target(0)
    zoomed = viewer.ranges()
    level_db = viewer.read("level")
    viewer.press(HOSTILE)
    np.testing.assert_allclose(viewer.ranges(), zoomed)
    viewer.press("subtract")
    assert viewer.title == f"{HOSTILE} − image, power"
    assert viewer.read("difference") == pytest.approx(level_db + decibels(GAIN - 1), abs=0.03)
    assert viewer.read("phase difference") == pytest.approx(np.angle(GAIN, deg=True), abs=0.06)
    assert numbers(viewer.status) == pytest.approx(decibels(GAIN - 1), abs=0.06)
    viewer.press("blink")
    for name in ("image", HOSTILE, "image"):
        viewer.tab.wait_for_function("name => document.querySelector('.gtitle').textContent.startsWith(name)", arg=name)


def test_equal_images_look_alike_wherever_the_second_is_first_seen(view):
    viewer = view(a=image(), b=image(), small=speckle(9, 9, (4, 4)))
    viewer.drag_box((40, -20), (55, -10))  # far from the targets
    scale = viewer.colour_bar()
    viewer.press("b")
    assert viewer.colour_bar() == scale
    viewer.press("fit contrast")
    fitted = viewer.colour_bar()
    assert fitted[1][1] < scale[1][1] - 25
    viewer.press("a")
    assert viewer.colour_bar() == fitted
    viewer.press("small")
    assert viewer.colour_bar()[1][1] == pytest.approx(60, abs=0.11)


def test_subtract_stays_with_its_tab_and_outlasts_a_visit_to_the_spectrum(view):
    small = speckle(9, 9, (4, 4))
    viewer = view(a=image(), b=replace(image(), data=GAIN * image().data), c=small, d=small)
    viewer.press("subtract")
    viewer.tab.mouse.click(*viewer.pixel(2, 4))
    viewer.press("c")
    assert viewer.title == "c: ground image, power"
    viewer.press("a")
    viewer.press("spectrum")
    assert viewer.title == "a: ground image, spectrum"
    viewer.press("power")
    assert viewer.title == "a − b, power"
    viewer.point_at(-10, -10)
    assert [viewer.read("x"), viewer.read("y")] == [2, 4]
