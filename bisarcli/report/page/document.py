"""The page itself: its template, its scripts, and a sheet for each product, within a stated size."""

import base64
import hashlib
import html
import json
import logging
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import matplotlib

from bisarcli import __version__
from bisarcli.errors import BisarError, about
from bisarcli.product.model import Product
from bisarcli.product.outputs import output
from bisarcli.report.page import tiles
from bisarcli.report.page.packing import add_samples
from bisarcli.report.page.sheet import Sheet
from bisarcli.report.scales import SIGNED_COLOURS
from bisarcli.report.shading import PHASE_COLOURS
from bisarcli.runtime.resources import format_bytes

log = logging.getLogger(__name__)

_SCRIPTS = ("data", "cells", "plots", "targets", "panels", "state", "words", "drawing", "saving", "controls")
_COLOUR_MAPS = ("gray", "viridis", "inferno", "magma", SIGNED_COLOURS, PHASE_COLOURS)
_LATER_BYTES = 3000  # for what a sheet says of its levels and of what was left out
_DIFFERENCE_BYTES = 50  # for what it says of its difference from one other sheet


def check_name(path: Path | None) -> None:
    """Raise BisarError if a page's name has an ending other than .html or .htm."""
    if path and path.suffix.lower() not in ("", ".html", ".htm"):
        raise BisarError(f"{path}: view writes a web page. End the name in .html, or draw a picture with `bisar show`.")


def tab_names(paths: Sequence[Path | None]) -> list[str]:
    """Return a different name for each path: its file's name, with as few of its folders as tell it from the others.

    None stands for standard input. A path that is given again gets its place in the list as well.
    """
    all_parts = [path.parts if path else ("standard input",) for path in paths]
    names: list[str] = []
    for number, parts in enumerate(all_parts, start=1):
        others = set(all_parts) - {parts}
        depth = 1
        while depth < len(parts) and any(other[-depth:] == parts[-depth:] for other in others):
            depth += 1
        name = str(Path(*parts[-depth:]))
        names.append(f"{name} ({number})" if name in names else name)
    return names


def write_page(products: Mapping[str, Product], path: Path | None, most_bytes: int, title: str | None) -> None:
    """Write a page of at most ``most_bytes``, with a tab for each product under its name.

    It goes to standard output if ``path`` is None. Without a ``title``, the names are the title.
    """
    store = tiles.Store()
    sheets = []
    for number, (name, product) in enumerate(products.items()):
        with about(name):
            sheets.append(Sheet(f"t{number}", name, product, store))
    title = title or ", ".join(products)
    head = _head(title)
    later_bytes = len(sheets) * (_LATER_BYTES + _DIFFERENCE_BYTES * len(sheets))
    fixed_bytes = len(head) + len(_tail(sheets, title)) + later_bytes
    add_samples(sheets, store, most_bytes, fixed_bytes)
    for sheet in sheets:
        if sheet.held_share < 1:
            log.info(
                "%s: %.3g %% of the samples fit in %s, and the rest are reduced. Raise --max-size, or crop it first.",
                sheet.name,
                100 * sheet.held_share,
                format_bytes(most_bytes),
            )
    with output(path) as file:
        file.write(head)
        file.writelines(element.encode() for element in store.elements)
        file.write(_tail(sheets, title))


def _resource(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _scripts() -> list[str]:
    from plotly.offline import get_plotlyjs

    return [get_plotlyjs(), '"use strict";\n' + "\n".join(_resource(f"{name}.js") for name in _SCRIPTS)]


def _head(title: str) -> bytes:
    """Return the page up to its tiles. Its security policy lets only its own scripts run, and nothing be fetched."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in _scripts())
    page = Template(_resource("page.html")).substitute(
        title=html.escape(title),
        style=_resource("page.css"),
        scripts=" ".join(f"'sha256-{digest}'" for digest in digests),
        version=__version__,
    )
    return page.encode(errors="replace")


def _tail(sheets: Sequence[Sheet], title: str) -> bytes:
    """Return the page after its tiles: the sheets' contents as JSON, and the scripts that draw them."""
    contents: dict[str, Any] = {
        "title": title,
        "tile": tiles.TILE,
        "codes": {
            "per_db": tiles.CODES_PER_DB,
            "per_turn": tiles.CODES_PER_TURN,
            "carrier_bias": tiles.CARRIER_BIAS,
            "zero": tiles.ZERO,
            "not_finite": tiles.NOT_FINITE,
        },
        "colours": {name: matplotlib.colormaps[name](range(256), bytes=True)[:, :3].tolist() for name in _COLOUR_MAPS},
        "signed_colours": SIGNED_COLOURS,
        "sheets": [sheet.contents for sheet in sheets],
    }
    # With no "<" in it, no name can end the element.
    text = json.dumps(contents, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    scripts = "".join(f"<script>{script}</script>\n" for script in _scripts())
    return f'<script type="application/json" id="contents">{text}</script>\n{scripts}</body>\n</html>\n'.encode()
