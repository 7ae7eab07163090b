"""``bisar autofocus``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bisarcli.cli import options
from bisarcli.cli.stage import run_stage

if TYPE_CHECKING:
    from bisarcli.product.model import Product


@click.command("autofocus")
@options.source
@options.grid
@options.height
@options.curved_earth
@click.option(
    "--segments",
    type=click.IntRange(min=4),
    default=512,
    help="The parts of the aperture to estimate apart; the widest blurs get twice as many.",
)
@click.option(
    "--platform",
    type=click.Choice(["auto", "transmitter", "receiver", "none"]),
    default="auto",
    help="Whose track may be wrong. With none, only a common phase is removed.",
)
@options.plot("the phase error that was removed")
@options.output
@options.running
def command(plot: Path | None, **arguments: Any) -> None:
    """Correct the tracks and the phase errors of compressed echoes.

    A correction is kept only if it sharpens points of the grid that had no part in finding it.

    \b
    Example:
      bisar autofocus compressed.h5 -o sharper.h5
    """
    from bisarcli.correct.autofocus.stage import autofocus

    def stage(product: "Product", **settings: Any) -> "Product":
        result = autofocus(product, **settings)
        if plot:
            from bisarcli.report.canvas import save_figure
            from bisarcli.report.clock_picture import draw_phase_error

            save_figure(draw_phase_error(result), plot)
        return result

    run_stage(stage, **arguments)
