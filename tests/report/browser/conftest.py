"""The browser and the pages for the tests of `view` in chromium. `make test-browser` runs them."""

from dataclasses import replace

import pytest
from support.pages import HOSTILE, echoes, image
from support.viewer import GAIN, Viewer

import bisarcli
from bisarcli.report.page.document import write_page
from scripts.figures.browser import CHROMIUM, chromium, load


@pytest.fixture(scope="session")
def window():
    """Yield the browser that all these tests share."""
    if not CHROMIUM:
        pytest.skip("there is no chromium")
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="session")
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


@pytest.fixture
def view(visit, tmp_path):
    """Writes a page of some products, under their names, and opens it."""

    def open_products(most_bytes=50_000_000, **products):
        write_page(products, tmp_path / "page.html", most_bytes, None)
        assert (tmp_path / "page.html").stat().st_size <= most_bytes
        return visit(tmp_path / "page.html")

    return open_products
