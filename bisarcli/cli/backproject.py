"""``bisar backproject``."""

from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.stage import must_wait_for, run_stage, terrain_model
from bisarcli.focus.accuracy import BACKPROJECTION_DB
from bisarcli.runtime.devices import opencl_number


def _device(text: str) -> str:
    opencl_number(text)
    return text


@click.command("backproject")
@options.source
@options.grid
@options.height
@options.terrain
@options.curved_earth
@options.window("Azimuth")
@click.option(
    "--method",
    type=click.Choice(["auto", "exact", "fast"]),
    default="auto",
    help="Every pulse onto every pixel, factorised, or the quicker.",
)
@options.accuracy(BACKPROJECTION_DB)
@click.option(
    "--device",
    type=options.Checked("cpu|opencl[:N]", _device),
    default="cpu",
    help="Where the pixels are summed: on the processor, or by the exact method on a GPU.",
)
@options.output
@options.scheduler
@options.running
def command(terrain: Path | None, **arguments: Any) -> None:
    """Focus compressed echoes onto the ground, for any geometry.

    \b
    Example:
      bisar backproject compressed.h5 --grid -80:80:0.5,-80:80:0.5 -o image.h5
    """
    from bisarcli.focus.backprojection.stage import backproject
    from bisarcli.focus.backprojection.warm_up import warm_up

    if must_wait_for(arguments["source"]):
        warm_up()
    run_stage(backproject, terrain=terrain_model(terrain), **arguments)
