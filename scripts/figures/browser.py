"""Open a page of `bisar view` in the system's chromium. As a script, it takes the page's picture:

python scripts/figures/browser.py PAGE.html PICTURE.png
"""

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
    """Yield a playwright context: a headless window of 1280 × 760 pixels, with no network."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM) as browser:
        yield browser.new_context(viewport={"width": 1280, "height": 760}, offline=True)


def settle(tab: Any) -> None:
    """Wait until the page has drawn all that was asked of it."""
    tab.wait_for_selector("body[aria-busy=false]")


def load(tab: Any, path: Path) -> None:
    """Open the page at ``path`` in a tab, and wait until it is drawn."""
    tab.goto(path.resolve().as_uri())
    settle(tab)


def photograph(page: Path, picture: Path) -> None:
    """Write a screenshot of a page as a 256-colour PNG, in the colours and dynamic range of the manual's figure."""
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
    photograph(Path(sys.argv[1]), Path(sys.argv[2]))
