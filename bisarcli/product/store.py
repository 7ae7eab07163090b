"""Reading and writing products: an HDF5 file and its sidecar, or a pipe."""

import logging
import math
from os import PathLike
from pathlib import Path

from bisarcli.description.document import dump_description, parse_description
from bisarcli.errors import BisarError, about
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product import hdf5
from bisarcli.product.inputs import open_input, spooled
from bisarcli.product.journal import resumable
from bisarcli.product.model import Deferred, Product
from bisarcli.product.names import refuse_other_format, sidecar_paths
from bisarcli.product.outputs import check_output, is_plain_file, output, staging_folder
from bisarcli.product.parents import identify
from bisarcli.product.sidecar import edits_at_risk, refuse_shared_sidecar, sidecar_text, with_edits
from bisarcli.runtime.arrays import SAMPLE_BYTES
from bisarcli.runtime.resources import require_disk

log = logging.getLogger(__name__)


def read_product(path: str | PathLike[str] | None) -> Product:
    """Open a product, or standard input for None. Its samples are read from the file as they are sliced."""
    source = None if path is None else Path(path)
    name = str(source or "standard input")
    with about(name):
        contents = _open(source, name)
        acquisition = Acquisition(parse_description(contents.geometry).changed(product_id=None))
        second = Acquisition(parse_description(contents.second_geometry)) if contents.second_geometry else None
    history = tuple(contents.history)
    product = Product(
        contents.kind, contents.data, acquisition, history, contents.layout, contents.arrays, contents.unit, second
    )
    if source and is_plain_file(source):
        product = with_edits(product, contents, source)
    with about(name):
        product.acquisition.check()
        expected = tuple(scale.extent[2] for scale in product.scales)
        if expected != product.data.shape:
            raise BisarError(f"/data is {product.data.shape}, and its geometry describes {expected}. Import it anew.")
    return product


def _open(path: Path | None, name: str) -> hdf5.Contents:
    """Open a product's file. A pipe is first copied to a temporary file, which lives as long as the samples do."""
    with open_input(path) as file:
        spool = spooled(file)
        if (spool or file).seek(0, 2) == 0:
            cause = "The stage before this one wrote nothing: see its message." if spool else "Make it again."
            if spool:
                spool.close()
            raise BisarError(f"it is empty. {cause}")
        if spool is None:
            return hdf5.read(str(path) if path else file, name)
    with spool:
        return hdf5.read(spool, name)


def write_product(product: Product, path: str | PathLike[str] | None) -> None:
    """Write a product and its sidecar, or to standard output for None. Earlier files survive any failure."""
    destination = None if path is None else Path(path)
    check_output(destination)
    refuse_other_format(destination)
    shape = product.data.shape
    job = f"a product of {' × '.join(f'{size:,}' for size in shape)} samples"
    require_disk(1.01 * math.prod(shape) * SAMPLE_BYTES, staging_folder(destination), job)

    geometry = dump_description(product.acquisition.description)
    product_id = identify(product, geometry)
    geometry = f"product_id: '{product_id}'\n{geometry}"
    named = destination if is_plain_file(destination) else None
    companions = {}
    if named:
        refuse_shared_sidecar(named)
        companions = dict.fromkeys(sidecar_paths(named), sidecar_text(geometry).encode())
    with (
        resumable(Deferred.of(product.data), None if product.kind == "map" else destination, product_id) as blocks,
        output(destination, companions) as file,
    ):
        hdf5.write(product, file, product_id, geometry, blocks)
        copies = edits_at_risk(named, geometry) if named else {}  # only now, since a long run leaves time to edit
        companions |= {copy: sidecar.read_bytes() for sidecar, copy in copies.items()}
    for sidecar, copy in copies.items():
        log.warning("%s had been edited. It is now the new product's, and the edits are kept in %s.", sidecar, copy)
