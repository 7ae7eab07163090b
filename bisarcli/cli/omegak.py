"""``bisar omegak``."""

from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.stage import run_stage
from bisarcli.focus.accuracy import OMEGAK_DB


@click.command("omegak")
@options.source
@options.window("Azimuth")
@options.height
@options.curved_earth
@options.accuracy(OMEGAK_DB)
@click.option(
    "--model",
    type=click.Choice(["exact", "paper", "three-parameter"]),
    default="exact",
    help="The range model: both legs, or the paper's algorithm as printed, with its five parameters or three.",
)
@options.output
@options.scheduler
@options.running
def command(**arguments: Any) -> None:
    """Focus raw or compressed echoes to an image in radar coordinates.

    Omega-K needs both platforms to share one mean velocity, or one orbit. For a range window, run rangecomp first.

    \b
    Example:
      bisar example omegak2019 | bisar simulate | bisar omegak -o forward.h5
    """
    from bisarcli.focus.omegak.stage import omegak

    run_stage(omegak, **arguments)
