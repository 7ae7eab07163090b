"""``bisar import``."""

from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options


@click.command("import")
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.PATH)
@click.option("--geometry", type=options.PATH, metavar="ACQ.yaml", help="The acquisition.")
@click.option("--variable", metavar="NAME", help="The array to read, or I,Q for separate parts.")
@click.option("--transpose", is_flag=True, help="The array is [sample, pulse].")
@click.option("--conjugate", is_flag=True, help="The recording has the opposite sign of phase.")
@options.output
@options.running
def command(files: tuple[Path, ...], output: Path | None, **settings: Any) -> None:
    """Somebody's recording to a product.

    Arrays in .npy, .npz, MATLAB and HDF5 files need --geometry; Gotcha files do not. Several files are joined
    along the pulses.

    \b
    Example:
      bisar import echoes.npy --geometry acquisition.yaml -o raw.h5
    """
    from bisarcli.formats.importing import import_recording
    from bisarcli.product.store import write_product

    write_product(import_recording(files, **settings), output)
