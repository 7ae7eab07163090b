"""The page of `view` in chromium, worked with the mouse and the keys. `make test-browser` runs these."""

import io
import re
from dataclasses import replace

import numpy as np
import pytest
import sarkit.wgs84
from PIL import Image
from support.pages import HOSTILE, ORIGIN, echoes, image, speckle

import bisarcli
from bisarcli.report.page.document import write_page
from scripts.figures.browser import CHROMIUM, chromium, load, settle

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium")

GAIN = 1.1 * np.exp(0.2j)


class Viewer:
    """An open page, with the things that a user does to it. Places (x, y) are in the picture's own units."""

    def __init__(self, tab):
        self.tab = tab

    def press(self, name):
        """Click the button with this name."""
        self.tab.get_by_role("button", name=name, exact=True).click()
        settle(self.tab)

    def go_to_target(self, number):
        """Click a target in the table, counted from 0."""
        self.tab.locator("#targets tbody").nth(number).click()
        settle(self.tab)

    def ranges(self):
        """Return the picture's limits as [(x, y), (low, high)]."""
        return np.array(
            self.tab.eval_on_selector("#picture", "plot => [plot.layout.xaxis.range, plot.layout.yaxis.range]")
        )

    def pixel(self, x, y):
        """Where a place is on the screen, by the frame that plotly.js drew."""
        box = self.tab.locator("#picture .nsewdrag").bounding_box()
        ((left, right), (bottom, top)) = self.ranges()
        across = box["x"] + box["width"] * (x - left) / (right - left)
        down = box["y"] + box["height"] * (top - y) / (top - bottom)
        return across, down

    def point_at(self, x, y):
        """Move the mouse to a place."""
        self.tab.mouse.move(*self.pixel(x, y))
        settle(self.tab)

    def drag_box(self, corner, other):
        """Zoom to the box between two opposite corners."""
        self.point_at(*corner)
        self.tab.locator("#picture .modebar-btn").nth(1).click()
        self.point_at(*corner)
        self.tab.mouse.down()
        self.tab.mouse.move(*self.pixel(*other), steps=2)
        self.tab.mouse.up()
        self.wait_for_zoom(4 * abs(other[0] - corner[0]))

    def wait_for_zoom(self, width):
        """Wait until the picture spans less than ``width`` along x."""
        narrower = "width => (([low, high]) => high - low < width)(ranges().x)"
        self.tab.wait_for_function(narrower, arg=width)
        settle(self.tab)

    def text(self, term):
        """Return what the readout says beside ``term``."""
        return self.tab.locator(f"#readout dt:text-is('{term}') + dd").inner_text()

    def read(self, term):
        """Return the numbers in the readout beside ``term``."""
        return numbers(self.text(term))

    def cut(self, name, axis):
        """Return the x or the y values of the cut "across" or "down"."""
        return np.array(self.tab.eval_on_selector(f"#{name}", f"plot => plot.data[0].{axis}"), float)

    def colours(self, places):
        """Return the screen's colours at some places, as [place, RGB]."""
        shot = Image.open(io.BytesIO(self.tab.screenshot())).convert("RGB")
        return np.array([shot.getpixel(tuple(map(int, self.pixel(*place)))) for place in places])


def numbers(text):
    """Return the numbers in some text, as an array or as one number."""
    return np.array(re.findall(r"-?\d+\.?\d*", text.replace("−", "-")), float).squeeze()


def decibels(samples):
    """Return the levels of complex samples in dB."""
    return 20 * np.log10(np.abs(samples))


@pytest.fixture(scope="module")
def window():
    """Yield the browser that all these tests share."""
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def pipeline(tmp_path_factory):
    """Return the path of a page with two ground images, an image in radar coordinates, and echoes."""
    path = tmp_path_factory.mktemp("page") / "page.html"
    products = {
        "image": image(),
        HOSTILE: replace(image(), data=GAIN * image().data),
        "radar": bisarcli.nlcs(bisarcli.lrcmc(echoes())).ready(),
        "echoes": echoes(),
    }
    write_page(products, path, 50_000_000, HOSTILE)
    return path


@pytest.fixture
def visit(window):
    """Opens a page. Any error, dialog or request of anything but the page itself fails the test."""
    tab = window.new_page()
    troubles = []
    tab.on("pageerror", lambda error: troubles.append(error.stack))
    tab.on("dialog", lambda dialog: troubles.append(dialog.message))
    tab.on("console", lambda message: message.type == "error" and troubles.append(message.text))

    def open_page(path):
        own = (path.resolve().as_uri(), "blob:")  # a blob is in the page's own memory
        tab.on("request", lambda request: request.url.startswith(own) or troubles.append(request.url))
        load(tab, path)
        return Viewer(tab)

    yield open_page
    tab.close()
    assert troubles == []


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


def test_the_toolbar_saves_the_picture(visit, pipeline):
    viewer = visit(pipeline)
    viewer.point_at(0, 0)
    with viewer.tab.expect_download() as download:
        viewer.tab.locator("#picture .modebar-btn").last.click()
    with Image.open(download.value.path()) as saved:
        assert np.mean(np.asarray(saved.convert("L")) < 60) > 0.3  # the dark ground, and not only the axes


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
    assert viewer.tab.locator("#picture .gtitle").text_content() == f"{HOSTILE} − image"
    assert viewer.read("difference") == pytest.approx(level_db + decibels(GAIN - 1), abs=0.03)
    assert viewer.read("phase difference") == pytest.approx(np.angle(GAIN, deg=True), abs=0.06)
    assert numbers(viewer.tab.inner_text("#status")) == pytest.approx(decibels(GAIN - 1), abs=0.06)
    viewer.press("blink")
    for name in ("image", HOSTILE, "image"):
        viewer.tab.wait_for_function("name => document.querySelector('.gtitle').textContent.startsWith(name)", arg=name)


def test_a_pyramid_keeps_a_lone_point_and_says_what_it_lacks(visit, tmp_path):
    large = speckle(1500, 2100, (1333, 277))
    write_page({"large": large}, tmp_path / "page.html", 9_000_000, None)
    viewer = visit(tmp_path / "page.html")
    assert "% of the 1,500 × 2,100 samples" in viewer.tab.inner_text("#notes")
    assert list(viewer.read("row, column")) == [1333, 277]
    assert [viewer.read("level"), viewer.read("phase")] == [60, 90]

    lacking = viewer.tab.evaluate("[2, 3, 4, 5, 6, 7].find((row) => !document.getElementById(`t0-samples-0-${row}-8`))")
    viewer.drag_box((1130, 110 + 128 * lacking), (1230, 200 + 128 * lacking))
    viewer.point_at(1180, 150 + 128 * lacking)
    (row, column) = viewer.read("row, column").astype(int)
    (level_db, down, across) = viewer.read("level")
    cell = large.data[row - row % int(down) :][: int(down), column - column % int(across) :][:, : int(across)]
    assert level_db == pytest.approx(decibels(cell).max(), abs=0.07)
    assert viewer.text("phase") == "left out"
    assert "left out" in viewer.tab.inner_text("#status")
