"""A product from a program's own array."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bisarcli.correct.check.finding import warn
from bisarcli.correct.check.tracks import misplacements
from bisarcli.description.schema import Description, ListedChannel
from bisarcli.errors import BisarError, about
from bisarcli.formats.importing import fitted_acquisition, warn_of_the_geometry
from bisarcli.geometry.channels import of_channel
from bisarcli.geometry.grid import Grid
from bisarcli.product.fitted_logs import with_fitted_logs
from bisarcli.product.layout import GroundLayout
from bisarcli.product.model import Product
from bisarcli.product.screening import screened
from bisarcli.product.store import read_product
from bisarcli.product.text_files import description_from, read_description
from bisarcli.runtime.arrays import Complexes
from bisarcli.simulate.scene import Scenario

_STAGE = "from_array"


def from_array(
    samples: ArrayLike,
    geometry: Mapping[str, Any] | str | PathLike[str] | Product,
    *,
    grid: Grid | str | None = None,
    channel: str | int | None = None,
) -> Product:
    """Return a product that holds a copy of these samples, checked as ``import`` checks a recording.

    Its kind is the geometry's recording.kind, or a ground image if there is a grid.
    """
    data = _complex(samples)
    if isinstance(geometry, str | PathLike) and Path(geometry).suffix in (".h5", ".hdf5"):
        geometry = read_product(geometry)
    if isinstance(geometry, Product):
        if grid is not None or channel is not None:
            given = "channel" if grid is None else "grid"
            raise BisarError(
                f"a product places its own samples. Leave {given} out, or give the geometry's keys instead."
            )
        return _like(geometry, data)
    if not isinstance(geometry, Mapping | str | PathLike):
        raise BisarError(f"geometry is a {type(geometry).__name__}. Give a dictionary, a file's path or a product.")
    description = description_from(geometry) if isinstance(geometry, Mapping) else read_description(Path(geometry))
    with about("geometry"):
        listed = description.listed_channel(channel)
    if grid is not None:
        pixels = Grid.parse(grid) if isinstance(grid, str) else grid
        return _like(_blank_image(description.changed(channels=listed and (listed,)), pixels), data)
    return _recording(description, listed, data)


def _complex(samples: ArrayLike) -> Complexes:
    given = np.asarray(samples)
    if given.dtype.kind != "c":
        raise BisarError(f"the samples are {given.dtype}, not complex. Give I + 1j * Q.")
    with np.errstate(over="ignore"):  # what overflows is masked or refused
        return np.array(given, np.complex64, order="C")


def _recording(description: Description, channel: ListedChannel | None, data: Complexes) -> Product:
    """Return echoes or a stream, with their bad pulses masked and with warnings of a doubtful geometry."""
    kind = description.recording.kind
    if data.ndim != (1 if kind == "stream" else 2) or not data.size:
        wanted = "a stream is one row" if kind == "stream" else "echoes are [pulse, sample]"
        raise BisarError(f"the array's shape is {data.shape}, and {wanted}. Reshape it, or change recording.kind.")
    with about("geometry"):
        acquisition = with_fitted_logs(fitted_acquisition(description, data.shape, "transpose it."))
        acquisition = of_channel(acquisition, channel) if channel else acquisition
    warn_of_the_geometry(acquisition)
    product = Product(kind, data, acquisition)
    if kind != "stream":
        product = screened(product)
    findings = [] if acquisition.platforms.out_of_time else misplacements(acquisition)
    warned = warn(product, findings)
    return product.after(_STAGE, {**warned, "masked_pulses": int((~product.pulse_ok).sum())})


def _blank_image(description: Description, grid: Grid) -> Product:
    """Return an image of zeros on the plane z = 0. What ``recording`` leaves out is as `simulate` would make it."""
    from bisarcli.planning.plan import acquisition_of

    blank = np.broadcast_to(np.complex64(0), grid.shape)
    acquisition = acquisition_of(Scenario(description))
    # That may have added a target at the origin, which the image must not list.
    listed = acquisition.description.changed(targets=description.targets)
    return Product("ground_image", blank, replace(acquisition, description=listed), layout=GroundLayout(grid))


def _like(product: Product, data: Complexes) -> Product:
    """Return ``product`` with other samples of the same shape."""
    if data.shape != product.data.shape:
        raise BisarError(
            f"the array's shape is {data.shape}, and its geometry describes {product.data.shape}. Make them agree."
        )
    if not np.isfinite(data).all():
        raise BisarError("some samples are not finite. Set them to zero, as numpy.nan_to_num does.")
    return product.after(_STAGE, {}, data=data)
