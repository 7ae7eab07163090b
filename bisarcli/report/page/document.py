"""The page itself: its template, its scripts, and a sheet for each product, within a stated size."""

import base64
import hashlib
import html
import json
import logging
import math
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
from bisarcli.report.page import pyramid, tiles
from bisarcli.report.page.sheet import Sheet
from bisarcli.runtime.resources import format_bytes

log = logging.getLogger(__name__)

_SCRIPTS = ("data.js", "cells.js", "plots.js", "panels.js", "viewer.js")
_COLOUR_MAPS = ("gray", "viridis", "inferno", "hsv")
_LATER_BYTES = 3000  # for what a sheet says of its levels and of what was left out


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
    fixed_bytes = len(head) + len(_tail(sheets, title)) + _LATER_BYTES * len(sheets)
    _add_samples(sheets, store, most_bytes, fixed_bytes)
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


def _add_samples(sheets: Sequence[Sheet], store: tiles.Store, most_bytes: int, fixed_bytes: int) -> None:
    """Give each sheet an equal share of the bytes, smallest first, so that what it leaves goes to the larger ones."""
    least_share_bytes = max(pyramid.least_bytes(sheet.shape) for sheet in sheets)
    needed_bytes = fixed_bytes + store.size + len(sheets) * least_share_bytes
    if needed_bytes > most_bytes:
        raise BisarError(
            f"this page does not fit in {format_bytes(most_bytes)}, since the plotting library and the smallest "
            f"pictures need more. Give --max-size {math.ceil(needed_bytes / 1e6)}MB or more."
        )
    orders: dict[str, list[pyramid.Place]] = {}
    for done, sheet in enumerate(sorted(sheets, key=lambda sheet: math.prod(sheet.shape))):
        spare_bytes = most_bytes - fixed_bytes - store.size
        with about(sheet.name):
            sheet.add_samples(spare_bytes // (len(sheets) - done), orders)


def _resource(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _scripts() -> list[str]:
    from plotly.offline import get_plotlyjs

    return [get_plotlyjs(), '"use strict";\n' + "\n".join(map(_resource, _SCRIPTS))]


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
        "sheets": [sheet.contents for sheet in sheets],
    }
    # With no "<" in it, no name can end the element.
    text = json.dumps(contents, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    scripts = "".join(f"<script>{script}</script>\n" for script in _scripts())
    return f'<script type="application/json" id="contents">{text}</script>\n{scripts}</body>\n</html>\n'.encode()
