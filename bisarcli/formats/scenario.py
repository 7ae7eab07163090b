"""Scenario files, and the pictures that they name."""

from os import PathLike
from pathlib import Path

import numpy as np

from bisarcli.errors import BisarError, about
from bisarcli.product.inputs import note_input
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


def _read_picture(path: Path) -> Floats:
    """Brightness from 0 to 1. Transparent parts are dark."""
    from PIL import Image

    with about(path):
        try:
            with Image.open(note_input(path)) as picture:
                if picture.mode.startswith(("I", "F")):
                    values = np.asarray(picture, float)
                    return values / (65535 if picture.mode.startswith("I") else max(values.max(), 1e-300))
                grey, opacity = np.moveaxis(np.asarray(picture.convert("RGBA").convert("LA"), float) / 255, -1, 0)
        except (OSError, ValueError, Image.DecompressionBombError):
            raise BisarError("it is not a picture that can be read. Give a PNG, JPEG or TIFF file.") from None
    return np.asarray(grey * opacity)
