"""``bisar nlcs``."""

from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.stage import run_stage
from bisarcli.focus.accuracy import NLCS_DB


@click.command("nlcs")
@options.source
@options.window("Azimuth")
@options.height
@options.accuracy(NLCS_DB)
@click.option(
    "--perturbation",
    type=click.Choice(["fitted", "paper", "none"]),
    default="fitted",
    help="Ablation: paper is the cubic with the paper's own α.",
)
@click.option("--rcmc/--no-rcmc", default=True, help="Ablation: residual range cell migration correction.")
@click.option("--src", type=click.Choice(["auto", "on", "off"]), default="auto", help="Secondary range compression.")
@click.option("--order", type=click.IntRange(2, 4), help="Ablation: the series-reversion filter, to this order.")
@click.option("--regions", type=click.IntRange(min=1), metavar="N", help="Ablation: this many regions along the track.")
@options.output
@options.scheduler
@options.running
def command(**arguments: Any) -> None:
    """lrcmc's output to an image in radar coordinates.

    Non-linear chirp scaling focuses any two smooth tracks with a steady PRF.

    \b
    Example:
      bisar nlcs straight.h5 -o radar.h5
    """
    from bisarcli.focus.nlcs.stage import nlcs

    run_stage(nlcs, **arguments)
