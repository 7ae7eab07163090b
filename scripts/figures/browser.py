"""A page of `bisar view` in the system's chromium. As a script: browser.py PAGE.html PICTURE.png takes its picture."""

import io
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from PIL import Image

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium() -> Iterator[Any]:
    """A window with no network."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        yield browser.new_context(viewport={"width": 1280, "height": 760}, offline=True)


def settle(tab: Any) -> None:
    """Wait until the page has drawn all that was asked of it."""
    tab.wait_for_selector("body[aria-busy=false]")


def load(tab: Any, path: Path) -> None:
    tab.goto(path.resolve().as_uri())
    settle(tab)


def photograph(page: Path, picture: Path) -> None:
    with chromium() as window:
        tab = window.new_page()
        load(tab, page)
        tab.select_option("#colours", "inferno")
        tab.fill("#span", "65")
        tab.locator("#span").blur()
        settle(tab)
        shot = Image.open(io.BytesIO(tab.screenshot())).convert("RGB")
    shot.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE).save(picture, optimize=True)


if __name__ == "__main__":
    photograph(*map(Path, sys.argv[1:]))
