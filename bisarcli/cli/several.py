"""What commands share that read several products, and the options of a colour composite."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bisarcli.cli import options
from bisarcli.cli.stage import name_of

if TYPE_CHECKING:
    from bisarcli.product.model import Product

sources = click.argument("sources", metavar="[IN]...", type=options.FILE, nargs=-1)
composite = click.option(
    "--composite",
    type=click.Choice(["rgb", "pauli"], case_sensitive=False),
    help="Make colours of ground images: of any three in their order, or of the polarisations HH, VV and HV or VH.",
)
equalise = click.option("--equalise", is_flag=True, help="Give the composite's colours the same mean power.")


def read_all(paths: Sequence[Path | None]) -> list["Product"]:
    """Open the products that a command names, or the one on standard input if it names none."""
    from bisarcli.product.store import read_product

    if paths.count(None) > 1:
        raise click.UsageError("Only one product can come from standard input.")
    return [read_product(path) for path in paths or [None]]


def names_of(paths: Sequence[Path | None]) -> list[str]:
    """Return what messages and pictures call each of the products that ``read_all`` opens."""
    return [name_of(path) for path in paths or [None]]
