"""An open page of `view`, worked with the mouse and the keys."""

import io
import re

import numpy as np
from PIL import Image

from scripts.figures.browser import settle

GAIN = 1.1 * np.exp(0.2j)  # of the second image on the shared page, over the first


class Viewer:
    """An open page, with the things that a user does to it. Places (x, y) are in the picture's own units."""

    def __init__(self, tab):
        self.tab = tab

    def press(self, name):
        """Click the button with this name."""
        self.tab.get_by_role("button", name=name, exact=True).click()
        settle(self.tab)

    def key(self, name, times=1):
        """Press a key."""
        for _ in range(times):
            self.tab.keyboard.press(name)
        settle(self.tab)

    def enter(self, control, value):
        """Put a number into the control with this id."""
        self.tab.fill(f"#{control}", str(value))
        settle(self.tab)

    @property
    def title(self):
        """The text above the picture."""
        return self.tab.locator("#picture .gtitle").text_content()

    @property
    def status(self):
        """The line under the picture."""
        return self.tab.inner_text("#status")

    def colour_bar(self):
        """Return the colour bar's label, and the values at its ends."""
        ends = self.tab.eval_on_selector("#picture", "({data: [{marker}]}) => [marker.cmin, marker.cmax]")
        return self.tab.locator("#picture .cbtitle").text_content(), ends

    def save(self):
        """Save the picture from the toolbar, and return the file's name and its grey levels."""
        self.tab.hover("#picture")
        with self.tab.expect_download() as download:
            self.tab.locator("#picture .modebar-btn").last.click()
        with Image.open(download.value.path()) as saved:
            return download.value.suggested_filename, np.asarray(saved.convert("L")).astype(int)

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

    def read_peak(self, term):
        """Return the numbers for ``term`` in the readout's column of the nearest peak."""
        return numbers(self.tab.locator(f"#readout dt:text-is('{term}') + dd + dd").inner_text())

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
