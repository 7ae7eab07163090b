"""``bisar export``."""

from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options, region, several
from bisarcli.cli.stage import terrain_model
from bisarcli.errors import about


@click.command("export")
@several.sources
@region.looks("For a GeoTIFF: average the power over so many pixels, which leaves no phase.")
@several.composite
@several.equalise
@options.mask
@options.terrain
@click.option("--height", "height_m", type=float, metavar="M", help="Add this to a mask's terrain, as for the geoid.")
@click.option("-o", "--output", type=options.PATH, metavar="FILE", required=True, help="Where to write.")
@options.running
def command(
    sources: tuple[Path | None, ...], looks: Any, composite: str | None, equalise: bool, output: Path, **masking: Any
) -> None:
    """Write a product as .cphd, .sicd, .tif or .mat, by FILE's ending.

    Echoes go to CPHD, ground images to SICD or GeoTIFF, interferograms and maps to GeoTIFF, and anything to MATLAB.
    All but MATLAB need an origin in the geometry. With --composite, several ground images become the colours of one
    GeoTIFF. With --mask or --terrain, a GeoTIFF holds the image's shadow and layover mask in its place.

    \b
    Example:
      bisar export image.h5 -o image.tif
    """
    if not composite and (len(sources) > 1 or equalise):
        raise click.UsageError("Several products, and --equalise, need --composite rgb or --composite pauli.")
    if composite and any(masking.values()):
        raise click.UsageError("A mask belongs to one image, and does not go with --composite. Leave one out.")
    from bisarcli.formats.exporting import export, export_composite

    products = several.read_all(sources)
    names = several.names_of(sources)
    box = (looks.rows, looks.columns) if looks else None
    if composite:
        export_composite(products, output, composite=composite, labels=names, equalise=equalise, looks=box)
        return
    masking["terrain"] = terrain_model(masking["terrain"])
    with about(names[0]):
        export(products[0], output, looks=box, **masking)
