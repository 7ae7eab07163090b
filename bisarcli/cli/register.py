"""``bisar register``."""

from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.stage import run_stage, terrain_model


@click.command("register")
@options.source
@options.grid
@options.height
@options.curved_earth
@options.terrain
@options.output
@options.scheduler
@options.running
def command(terrain: Path | None, **arguments: Any) -> None:
    """Resample an image from radar coordinates onto the ground.

    The ground is the surface that the image was focused on, unless an option changes it. Each pixel is then refocused
    for its own height.

    \b
    Example:
      bisar register radar.h5 --grid -80:80:0.5,-80:80:0.5 -o ground.h5
    """
    from bisarcli.focus.register.stage import register

    run_stage(register, terrain=terrain_model(terrain), **arguments)
