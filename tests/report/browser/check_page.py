"""One product on the page: its readout, its cuts, the pointer, the keys, and windows of any width."""

import numpy as np
import pytest
import sarkit.wgs84
from support.pages import ORIGIN, echoes, image
from support.viewer import decibels, numbers

from scripts.figures.browser import settle


def test_the_readout_the_cuts_and_the_picture_agree_with_the_samples(visit, pipeline):
    viewer = visit(pipeline)
    data = image().data
    assert list(viewer.read("row, column")) == [58, 78]
    viewer.point_at(38.0, 20.4)
    assert list(viewer.read("row, column")) == [111, 170]
    assert viewer.read("level") == pytest.approx(decibels(data[111, 170]), abs=0.01)
    assert viewer.read("phase") == pytest.approx(np.angle(data[111, 170], deg=True), abs=0.06)
    origin = list(ORIGIN.values())
    ecef = (
        sarkit.wgs84.geodetic_to_cartesian(origin) + 38 * sarkit.wgs84.east(origin) + 20.4 * sarkit.wgs84.north(origin)
    )
    place = [viewer.read("latitude"), viewer.read("longitude")]
    np.testing.assert_allclose(place, sarkit.wgs84.cartesian_to_geodetic(ecef)[:2], atol=1e-7, rtol=0)
    np.testing.assert_allclose(viewer.cut("across", "y"), decibels(data[111]), atol=0.003)
    np.testing.assert_allclose(viewer.cut("down", "x"), decibels(data[:, 170]), atol=0.003)

    viewer.tab.uncheck("#marks")
    viewer.tab.fill("#top", "-3")
    viewer.tab.fill("#span", "40")
    settle(viewer.tab)
    viewer.drag_box((35, 19), (41, 23))
    rows, columns = np.mgrid[110:116, 165:174].reshape(2, -1)
    greys = viewer.colours(zip(-30 + 0.4 * columns + 0.1, -24 + 0.4 * rows - 0.1, strict=True))[:, 0]
    np.testing.assert_allclose(greys, 255 * np.clip(1 + (decibels(data[rows, columns]) + 3) / 40, 0, 1), atol=2)


def test_panning_scrolling_and_holding_the_cursor(visit, pipeline):
    viewer = visit(pipeline)
    whole = viewer.ranges()
    mouse = viewer.tab.mouse
    viewer.point_at(0, 0)
    mouse.down()
    mouse.move(*viewer.pixel(10, -5), steps=2)
    mouse.up()
    viewer.tab.wait_for_function("left => ranges().x[0] < left - 5", arg=whole[0, 0])
    settle(viewer.tab)
    np.testing.assert_allclose(viewer.ranges(), whole + np.array([[-10], [5]]), atol=0.3)
    mouse.wheel(0, -200)
    viewer.wait_for_zoom(0.95 * np.ptp(whole[0]))

    mouse.click(*viewer.pixel(2, 4))
    viewer.point_at(-10, -10)
    viewer.tab.keyboard.press("ArrowUp")
    settle(viewer.tab)
    assert [viewer.read("x"), viewer.read("y")] == [2, 4.4]
    viewer.tab.keyboard.press("Escape")
    viewer.point_at(-8, -8)
    assert [viewer.read("x"), viewer.read("y")] == [-8, -8]
    mouse.dblclick(*viewer.pixel(0, 0))
    viewer.tab.wait_for_function("left => Math.abs(ranges().x[0] - left) < 0.1", arg=whole[0, 0])


def test_a_click_straight_after_a_drag_is_no_double_click(visit, pipeline):
    viewer = visit(pipeline)
    whole = viewer.ranges()
    mouse = viewer.tab.mouse
    start = viewer.pixel(0, 0)
    end = viewer.pixel(10, -5)
    viewer.tab.evaluate("() => { Date.prototype.getTime = () => 1e12 }")  # no time passes between the presses
    mouse.move(*start)
    mouse.down()
    mouse.move(*end, steps=2)
    mouse.up()
    viewer.tab.wait_for_function("left => ranges().x[0] < left - 5", arg=whole[0, 0])
    settle(viewer.tab)
    mouse.click(*viewer.pixel(2, 4))
    viewer.point_at(-10, -10)
    assert [viewer.read("x"), viewer.read("y")] == [2, 4]
    np.testing.assert_allclose(viewer.ranges(), whole + np.array([[-10], [5]]), atol=0.3)


def test_phase_without_the_carrier_and_the_other_kinds(visit, pipeline):
    viewer = visit(pipeline)
    viewer.go_to_target(1)
    viewer.press("phase")

    def spread_deg():
        near = np.abs(viewer.cut("across", "x") - 37.6) < 0.5
        return np.ptp(np.unwrap(viewer.cut("across", "y")[near], period=360))

    assert spread_deg() < 5
    viewer.tab.uncheck("#carrier")
    settle(viewer.tab)
    assert spread_deg() > 45

    viewer.press("radar")
    viewer.go_to_target(1)
    np.testing.assert_allclose(viewer.read("x, y"), [37.6, 21.2], atol=1)
    viewer.press("echoes")
    viewer.press("spectrum")
    assert abs(viewer.read("range frequency")) < 50
    viewer.press("doppler")
    assert "MHz" not in viewer.tab.inner_text("#readout")


def test_the_arrow_keys_keep_the_cursor_in_sight_and_work_after_any_control(visit, pipeline):
    viewer = visit(pipeline)
    viewer.go_to_target(0)
    before = viewer.ranges()
    viewer.key("Shift+ArrowRight", times=9)
    assert list(viewer.read("row, column")) == [58, 168]
    assert max(viewer.ranges()[0, 0], before[0, 1]) < viewer.read("x") < viewer.ranges()[0, 1]
    np.testing.assert_allclose(viewer.ranges()[1], before[1])
    assert viewer.tab.is_visible("#upright")

    for row, control in enumerate(["#marks", "#span", "#top", "#fit", "#colours", "#views button"], start=59):
        viewer.tab.click(control)
        if control == "#colours":
            viewer.key("Enter")  # which closes its list
        settle(viewer.tab)
        scale = viewer.colour_bar()
        viewer.key("ArrowUp")
        assert viewer.read("row, column")[0] == row, control
        assert viewer.colour_bar() == scale

    viewer.tab.click("#top")
    viewer.key("Tab")  # a reader without a mouse still has the slider
    viewer.key("ArrowUp")
    assert viewer.read("row, column")[0] == row
    assert np.ptp(viewer.colour_bar()[1]) == pytest.approx(np.ptp(scale[1]) + 1)


def test_a_low_top_leaves_the_peaks_on_the_cuts(visit, pipeline):
    viewer = visit(pipeline)
    viewer.enter("top", -25)
    assert viewer.colour_bar()[1][1] == -25
    for cut, axis in (("across", "y"), ("down", "x")):
        _, high = viewer.tab.eval_on_selector(f"#{cut}", f"plot => plot.layout.{axis}axis.range")
        assert -1 < viewer.cut(cut, axis).max() < high < 10


def test_the_doppler_axis_says_that_it_is_folded(visit, pipeline):
    viewer = visit(pipeline)
    viewer.press("echoes")
    viewer.press("doppler")
    assert viewer.tab.locator("#picture .ytitle").text_content() == "Doppler frequency, folded (Hz)"
    assert numbers(viewer.status.split("multiple of")[1]) == echoes().acquisition.description.radar.prf_hz


@pytest.mark.parametrize("width", [640, 400])
def test_a_narrow_window_has_a_picture(visit, pipeline, width):
    viewer = visit(pipeline)
    viewer.tab.set_viewport_size({"width": width, "height": 760})
    viewer.tab.wait_for_function("() => byId('picture').layout.width === byId('picture').clientWidth")
    settle(viewer.tab)
    frame = viewer.tab.locator("#picture .nsewdrag").bounding_box()
    assert min(frame["width"], frame["height"]) > 0.45 * width
    assert viewer.tab.evaluate("document.documentElement.scrollWidth") <= width
    viewer.point_at(20, 30)
    assert [viewer.read("x"), viewer.read("y")] == pytest.approx([20, 30], abs=0.5)
    assert viewer.colours([(50, -20)]).max() < 60
