"""Scenario files, and the pictures that they name."""

from io import BufferedReader
from os import PathLike
from pathlib import Path
from typing import cast

import numpy as np

from bisarcli.errors import BisarError, about
from bisarcli.product.inputs import note_input, open_input
from bisarcli.product.model import Product
from bisarcli.product.store import read_product
from bisarcli.product.text_files import beside, read_description
from bisarcli.runtime.arrays import Floats
from bisarcli.simulate.scene import Scenario


def read_scenario(path: str | PathLike[str] | None) -> Scenario:
    """Read and check a scenario file, or standard input for None."""
    source = None if path is None else Path(path)
    description = read_description(source)
    folder = source.parent if source else Path()
    names = {clutter.picture for clutter in description.clutter if clutter.picture is not None}
    return Scenario(description, {name: _read_picture(beside(folder, name)) for name in names})


def read_scenario_or_product(path: Path | None) -> Scenario | Product:
    """Whichever it turns out to be. A pipe is only peeked at."""
    with about(path or "standard input"), open_input(path) as file:
        is_product = cast(BufferedReader, file).peek(4).startswith(b"\x89HDF")
    return read_product(path) if is_product else read_scenario(path)


def _read_picture(path: Path) -> Floats:
    """Brightness from 0 to 1. Transparent parts are dark."""
    from PIL import Image

    with about(path):
        try:
            with Image.open(note_input(path)) as picture:
                if picture.mode.startswith(("I", "F")):
                    values: Floats = np.asarray(picture, float)
                    return values / (65535 if picture.mode.startswith("I") else max(values.max(), 1e-300))
                grey, opacity = np.moveaxis(np.asarray(picture.convert("RGBA").convert("LA"), float) / 255, -1, 0)
        except (OSError, ValueError, Image.DecompressionBombError):
            raise BisarError("it is not a picture that can be read. Give a PNG, JPEG or TIFF file.") from None
    return np.asarray(grey * opacity)
