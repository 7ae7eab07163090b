"""``bisar export``."""

from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options, region
from bisarcli.cli.stage import name_of
from bisarcli.errors import about


@click.command("export")
@options.source
@region.looks("For a GeoTIFF: average the power over so many pixels, which leaves no phase.")
@click.option("-o", "--output", type=options.PATH, metavar="FILE", required=True, help="Where to write.")
@options.running
def command(source: Path | None, looks: Any, output: Path) -> None:
    """Write a product as .cphd, .sicd, .tif or .mat, by FILE's ending.

    Echoes go to CPHD, ground images to SICD or GeoTIFF, and anything to MATLAB. All but MATLAB need an origin
    in the geometry.

    \b
    Example:
      bisar export image.h5 -o image.tif
    """
    from bisarcli.formats.exporting import export
    from bisarcli.product.store import read_product

    product = read_product(source)
    with about(name_of(source)):
        export(product, output, looks=(looks.rows, looks.columns) if looks else None)
