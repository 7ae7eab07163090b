"""The two kinds of product that come from a pair of images: an interferogram, and a map.

Both keep image A's geometry as ``acquisition`` and B's as ``second_acquisition``, and the images' ``surface``.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from bisarcli.geometry.grid import Grid
from bisarcli.product.layout import GroundLayout, InterferogramLayout, MapLayout
from bisarcli.product.model import Product, Samples
from bisarcli.product.parents import after_all
from bisarcli.product.units import NO_UNIT
from bisarcli.runtime.arrays import Array, Floats

MAP_UNITS = {"height": "m", "displacement": "m", "velocity": "m/s", "phase": "rad"}  # by the map's quantity


def interferogram_of(
    first: Product,
    second: Product,
    settings: Mapping[str, Any],
    data: Samples,
    grid: Grid,
    looks: tuple[int, int],
    effective_looks: Floats,
) -> Product:
    """Return the interferogram of two ground images, whose samples ``data`` [y, x] lie on ``grid``.

    Each sample is the mean over ``looks`` (rows, columns) of the images' pixels. ``effective_looks`` [y, x] is how many
    of those are independent, on a lattice of any size that spans the images from corner to corner.
    """
    layout = InterferogramLayout(
        **_ground(first, grid),
        looks=looks,
        window_m=(looks[0] * first.grid.y.step, looks[1] * first.grid.x.step),
        lattice=first.grid.spanned_by(effective_looks.shape),
    )
    return after_all(
        (first, second),
        "interfere",
        settings,
        kind="interferogram",
        data=data,
        layout=layout,
        arrays={**_terrain(first), "effective_looks": effective_looks},
        unit=NO_UNIT,
        second_acquisition=second.acquisition,
    )


def effective_looks(interferogram: Product) -> Floats:
    """Return the number of independent looks [y, x] in each pixel of an interferogram, which is at least 1."""
    from scipy.ndimage import map_coordinates

    lattice = interferogram.layout_as(InterferogramLayout).lattice
    grid = interferogram.grid
    indices = np.meshgrid(lattice.y.index(grid.y.values()), lattice.x.index(grid.x.values()), indexing="ij")
    return np.asarray(map_coordinates(interferogram.arrays["effective_looks"], indices, order=1, mode="nearest"))


def local_slopes(interferogram: Product) -> Floats:
    """Return the fringes [(down, across), y, x] from pixel to pixel that `interfere` found, or zero for none."""
    unknown = np.zeros(interferogram.grid.shape)
    return np.array([interferogram.arrays.get(name, unknown) for name in ("fringes_y", "fringes_x")], np.float32)


def map_of(
    interferogram: Product,
    stage: str,
    settings: Mapping[str, Any],
    quantity: str,
    values: Array,
    uncertainty: Array,
    grid: Grid | None = None,
) -> Product:
    """Return the map that ``stage`` makes of an interferogram, on its grid unless another is given.

    ``quantity`` is one of ``MAP_UNITS``. ``values`` [y, x] and their standard deviations ``uncertainty`` [y, x] are in
    its unit, and are NaN where they are unknown.
    """
    return interferogram.after(
        stage,
        settings,
        kind="map",
        data=np.asarray(values, np.float32),
        layout=MapLayout(**_ground(interferogram, grid or interferogram.grid), quantity=quantity),
        arrays={**_terrain(interferogram), "uncertainty": np.asarray(uncertainty, np.float32)},
        unit=MAP_UNITS[quantity],
    )


def _ground(product: Product, grid: Grid) -> dict[str, Any]:
    """Return the fields of a ``GroundLayout`` that has a product's surface and this grid."""
    return {field.name: getattr(product.layout, field.name) for field in fields(GroundLayout)} | {"grid": grid}


def _terrain(product: Product) -> dict[str, Array]:
    return {name: values for name, values in product.arrays.items() if name == "terrain_m"}
