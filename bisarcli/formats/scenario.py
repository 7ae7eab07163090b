"""Scenario files, and the pictures and terrain models that they name."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from io import BufferedReader
from os import PathLike
from pathlib import Path
from typing import Any, cast

import numpy as np

from bisarcli.description.mappings import Overrides, as_overrides
from bisarcli.errors import BisarError, about
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.geometry.terrain import TerrainModel
from bisarcli.product.edits import refuse_idle_edits
from bisarcli.product.inputs import note_input, open_input
from bisarcli.product.model import Product
from bisarcli.product.store import read_product
from bisarcli.product.text_files import beside, description_from, read_description
from bisarcli.runtime.arrays import Floats
from bisarcli.simulate.scene import Scenario

log = logging.getLogger(__name__)


def read_scenario(path: str | PathLike[str] | Mapping[str, Any] | None, *, overrides: Overrides = ()) -> Scenario:
    """Read and check a scenario, with the tracks, pictures and terrain models that it names."""
    if isinstance(path, Mapping):
        description = description_from(path, as_overrides(overrides))
        folder = Path()
    else:
        source = None if path is None else Path(path)
        description = read_description(source, overrides=as_overrides(overrides))
        folder = source.parent if source else Path()
    names = {clutter.picture for clutter in description.clutter if clutter.picture is not None}
    pictures = {name: _read_picture(beside(folder, name)) for name in names}
    models = {clutter.terrain for clutter in description.clutter if clutter.terrain is not None}
    return Scenario(description, pictures, {name: _read_terrain(beside(folder, name)) for name in models})


def read_scenario_or_product(path: Path | None, overrides: Overrides = ()) -> Scenario | Product:
    """Read a file, or standard input for None, as whichever of the two its first bytes show it to be."""
    with about(path or "standard input"), open_input(path) as file:
        is_product = cast(BufferedReader, file).peek(4).startswith(b"\x89HDF")
    if not is_product:
        return read_scenario(path, overrides=overrides)
    product = read_product(path)
    if not overrides:
        return product
    with about(path or "standard input"):
        acquisition = Acquisition(description_from(product.acquisition.description, as_overrides(overrides)))
        refuse_idle_edits(product, acquisition)
        acquisition.check()
    log.info("--set changes only this plan. For the pipeline, make the same change in the product's sidecar.")
    return replace(product, acquisition=acquisition)


def _read_terrain(path: Path) -> TerrainModel:
    from bisarcli.formats.geotiff import read_terrain  # seldom needed

    return read_terrain(path)


def _read_picture(path: Path) -> Floats:
    """Return a picture's brightness [row, column], from 0 to 1. Transparent parts are dark."""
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
