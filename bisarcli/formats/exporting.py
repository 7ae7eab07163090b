"""`export`: a product to the format that its new name ends in."""

import json
import math
from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import IO

import numpy as np

from bisarcli.analysis.composite import composite_bands
from bisarcli.description.document import dump_description
from bisarcli.dsp.looks import Looks
from bisarcli.errors import BisarError
from bisarcli.formats.geotiff import write_composite, write_geotiff
from bisarcli.formats.mask_geotiff import write_mask
from bisarcli.formats.nga.cphd_writing import write_cphd
from bisarcli.formats.nga.sicd import write_sicd
from bisarcli.geometry.terrain import TerrainModel
from bisarcli.product.model import Product
from bisarcli.product.outputs import output, staging_folder
from bisarcli.runtime.arrays import SAMPLE_BYTES
from bisarcli.runtime.resources import format_bytes, require_disk, require_memory


def _write_matlab(product: Product, file: IO[bytes]) -> None:
    from scipy.io import savemat

    size = math.prod(product.data.shape) * SAMPLE_BYTES
    if size >= 2**31:
        raise BisarError(
            f"it is {format_bytes(size)}, and a MAT-file's limit is 2 GB. Use h5read(file, '/data') in MATLAB."
        )
    require_memory(3 * size, "a MAT-file of this product", "Use h5read(file, '/data') in MATLAB.")
    masks = {} if product.kind == "stream" else {"pulse_ok": product.pulse_ok}
    variables = {
        "data": np.asarray(product.data[...]),
        **product.arrays,
        **masks,
        **{scale.name: scale.values for scale in product.scales},
        "units": {"data": product.unit} | {scale.name: scale.unit for scale in product.scales},
        "kind": product.kind,
        "geometry": dump_description(product.acquisition.description),
        "history": json.dumps(product.history),
    }
    if product.second_acquisition:
        variables["second_geometry"] = dump_description(product.second_acquisition.description)
    savemat(file, variables)  # type: ignore[arg-type,unused-ignore]


_WRITERS: dict[str, Callable[..., None]] = {
    ".cphd": write_cphd,
    ".sicd": write_sicd,
    ".nitf": write_sicd,
    ".ntf": write_sicd,
    ".tif": write_geotiff,
    ".tiff": write_geotiff,
    ".mat": _write_matlab,
}


def export(
    product: Product,
    path: str | PathLike[str],
    *,
    looks: int | tuple[int, int] | None = None,
    mask: bool = False,
    terrain: TerrainModel | None = None,
    height_m: float | None = None,
) -> None:
    """Write echoes as .cphd, an image as .sicd, what lies on the ground as .tif, or anything as .mat, by its ending."""
    destination = Path(path)
    if (write := _WRITERS.get(destination.suffix.lower())) is None:
        raise BisarError(f"the name {destination} does not say which format. End it in .cphd, .sicd, .tif or .mat.")
    is_geotiff = write is write_geotiff
    if mask or terrain:
        if not is_geotiff:
            raise BisarError("a shadow and layover mask is written as a GeoTIFF. End the name in .tif.")
        write = partial(write_mask, terrain=terrain, height_m=height_m)
    elif height_m is not None:
        raise BisarError("--height is added to the terrain of a mask. Give --mask, or leave it out.")
    if looks is not None:
        if not is_geotiff:
            raise BisarError("only a GeoTIFF can be multilooked. End the name in .tif, or leave --looks out.")
        write = partial(write, looks=_as_looks(looks))
    with output(destination) as file:
        require_disk(math.prod(product.data.shape) * SAMPLE_BYTES, staging_folder(destination), "this export")
        write(product, file)


def export_composite(
    images: Sequence[Product],
    path: str | PathLike[str],
    *,
    composite: str = "rgb",
    labels: Sequence[str] | None = None,
    equalise: bool = False,
    looks: int | tuple[int, int] | None = None,
) -> None:
    """Write ground images on one grid as a GeoTIFF whose red, green and blue bands are amplitudes."""
    destination = Path(path)
    if _WRITERS.get(destination.suffix.lower()) is not write_geotiff:
        raise BisarError("a composite is exported as a GeoTIFF. End the name in .tif, or draw it with `bisar show`.")
    if labels and len(labels) != len(images):
        raise BisarError(f"there are {len(labels)} labels for {len(images)} images. Give one each.")
    bands = composite_bands(images, labels or ("red", "green", "blue"), composite, equalise)
    with output(destination) as file:
        write_composite(bands, file, None if looks is None else _as_looks(looks))


def _as_looks(looks: int | tuple[int, int]) -> Looks:
    return Looks.parse("x".join(map(str, np.ravel(looks))))
