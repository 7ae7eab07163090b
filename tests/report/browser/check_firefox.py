"""A walk through the page in Debian's firefox-esr, which playwright cannot drive."""

import base64
import io
import shutil
import socket
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from support.interferograms import speckled
from support.pages import image
from support.viewer import GAIN, decibels, numbers

from bisarcli.report.page.document import write_page

FIREFOX = shutil.which("firefox-esr")
pytestmark = [
    pytest.mark.skipif(not FIREFOX, reason="there is no firefox-esr"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning"),  # from within marionette
]
ARROW_UP = "\ue013"


class Firefox:
    """An open page, with the things that a user does to it."""

    def __init__(self, driver):
        self.driver = driver

    def wait(self, condition):
        """Wait until a function returns something true, and return that."""
        from marionette_driver import Wait

        return Wait(self.driver, timeout=60).until(lambda _: condition())

    def find(self, path):
        """Return the element at an XPath, once the page is drawn."""
        self.wait(lambda: self.driver.find_elements("css selector", "body[aria-busy=false]"))
        return self.driver.find_element("xpath", path)

    def press(self, name):
        """Click the button with this name."""
        self.find(f"//button[.='{name}']").click()

    def read(self, term):
        """Return the numbers in the readout beside ``term``."""
        return numbers(self.find(f"//*[@id='readout']/dt[.='{term}']/following-sibling::dd").text)

    def greys(self):
        """Return the grey levels within the picture's frame."""
        shot = self.driver.screenshot(self.find("//*[@id='picture']//*[contains(@class, 'nsewdrag')]"), scroll=False)
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(shot))).convert("L")).astype(int)


@pytest.fixture
def firefox(tmp_path):
    """Yield a headless browser that saves files in the test's folder."""
    from marionette_driver.marionette import Marionette

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    saving = {"browser.download.dir": str(tmp_path), "browser.download.folderList": 2}
    driver = Marionette(bin=FIREFOX, port=port, headless=True, prefs=saving, gecko_log=str(tmp_path / "gecko.log"))
    try:
        driver.start_session()
        driver.set_window_rect(width=1280, height=850)
        yield Firefox(driver)
    finally:
        driver.cleanup()


def test_a_walk_through_the_page(firefox, tmp_path):
    interferogram = speckled(1, 0.7)
    products = {"a": image(), "b": replace(image(), data=GAIN * image().data), "pair": interferogram}
    write_page(products, tmp_path / "page.html", 50_000_000, None)
    driver = firefox.driver
    driver.navigate((tmp_path / "page.html").as_uri())
    firefox.find("//*[@id='targets']//tbody[2]//td").click()
    assert list(firefox.read("row, column")) == [113, 169]
    assert firefox.read("phase") == pytest.approx(60, abs=0.5)

    firefox.find("//*[@id='marks']").click()
    driver.actions.sequence("key", "keys").send_keys(ARROW_UP).perform()
    assert firefox.read("level") == pytest.approx(decibels(image().data[114, 169]), abs=0.01)
    greys = firefox.greys()
    assert greys.max() == pytest.approx(255 * (1 + decibels(0.5) / 50), abs=3)
    assert np.mean(np.diff(greys[len(greys) // 2 + 10]) == 0) > 0.8  # the samples are squares, and not smoothed

    mouse = driver.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})
    mouse.pointer_move(0, 60, origin=firefox.find("//*[@id='picture']")).click().perform()
    row, column = firefox.read("row, column").astype(int)
    assert row < 110
    assert firefox.read("level") == pytest.approx(decibels(image().data[row, column]), abs=0.01)

    firefox.find("(//*[@id='picture']//*[contains(@class, 'modebar-btn')])[last()]").click()
    saved = tmp_path / "a-power.png"
    firefox.wait(lambda: saved.exists() and saved.read_bytes().endswith(b"IEND\xaeB`\x82"))
    with Image.open(saved) as picture:
        assert np.mean(np.asarray(picture.convert("L")) < 60) > 0.3

    firefox.press("subtract")
    assert numbers(firefox.find("//*[@id='status']").text) == pytest.approx(decibels(1 / GAIN - 1), abs=0.06)
    firefox.press("pair")
    sample = interferogram.data[tuple(firefox.read("row, column").astype(int))]
    assert firefox.read("coherence") == pytest.approx(abs(sample), abs=5e-4)
