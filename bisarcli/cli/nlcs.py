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
@options.curved_earth
@options.accuracy(NLCS_DB)
@click.option(
    "--paper",
    type=click.Choice(["wong2008", "neo2004"]),
    help="Run this paper's algorithm as printed, in one invariance region unless --regions is given.",
)
@click.option(
    "--perturbation",
    type=click.Choice(["fitted", "paper", "none"]),
    default="fitted",
    help="Ablation: paper runs wong2008's algorithm, and none runs it without its perturbation.",
)
@click.option("--rcmc/--no-rcmc", default=True, help="Ablation: residual range cell migration correction.")
@click.option("--src", type=click.Choice(["auto", "on", "off"]), default="auto", help="Secondary range compression.")
@click.option(
    "--order", type=click.IntRange(2, 4), help="Ablation: wong2008's algorithm, with its filter to this order."
)
@click.option("--regions", type=click.IntRange(min=1), metavar="N", help="Ablation: this many regions along the track.")
@options.output
@options.scheduler
@options.running
def command(**arguments: Any) -> None:
    """Focus lrcmc's output to an image in radar coordinates.

    Non-linear chirp scaling focuses any two tracks. It compensates their known motion, and uneven pulse times.

    \b
    Example:
      bisar nlcs straight.h5 -o radar.h5
    """
    from bisarcli.focus.nlcs.stage import nlcs

    run_stage(nlcs, **arguments)
