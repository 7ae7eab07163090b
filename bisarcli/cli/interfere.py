"""``bisar interfere``."""

from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options, region
from bisarcli.cli.stage import name_of
from bisarcli.errors import about


@click.command("interfere")
@click.argument("a", type=options.FILE)
@click.argument("b", type=options.FILE)
@region.looks("The pixels in each window; left out, about 25 independent looks. Windows overlap by half.")
@click.option("--coregister", is_flag=True, help="First find how B lies against A, and move it back. Its phase stays.")
@options.output
@options.running
def command(a: Path | None, b: Path | None, looks: Any, coregister: bool, output: Path | None) -> None:
    """Form the interferogram of two ground images on one grid.

    Its magnitude is the coherence, and its phase is that of A times the conjugate of B. The images are filtered
    to their common band, and the local fringe is taken out of each window.

    \b
    Example:
      bisar interfere ground.h5 image.h5 --looks 5x5 -o interferogram.h5
    """
    from bisarcli.analysis.interferometry.stage import interfere
    from bisarcli.product.outputs import check_output
    from bisarcli.product.store import read_product, write_product

    if a is None and b is None:
        raise click.UsageError("Only one image can come from standard input.")
    check_output(output)
    images = []
    for path in (a, b):
        product = read_product(path)
        with about(name_of(path)):
            images.append(product.expect("interfere"))
    check_output(output)  # again, now that the inputs' files are known and must not be replaced
    with about(f"{name_of(a)} and {name_of(b)}"):
        result = interfere(*images, looks=(looks.rows, looks.columns) if looks else None, coregister=coregister)
    write_product(result, output)
