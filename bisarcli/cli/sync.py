"""``bisar sync``."""

from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.stage import run_reporting_stage


@click.command("sync")
@options.source
@click.option("--report", type=options.PATH, metavar="R.json", help="Write the estimates and their uncertainties.")
@options.plot("the drift, the phase and their residuals")
@click.option(
    "--reference",
    type=click.Choice(["auto", "direct", "points"]),
    default="auto",
    help="What to lock on: the direct signal, or else the surveyed points.",
)
@options.reference_channel
@click.option("--balance/--no-balance", default=True, help="Remove DC offsets, and match two switched channels.")
@click.option(
    "--carrier-offset",
    "carrier_offset_hz",
    type=float,
    metavar="HZ",
    help="Its value to within half a PRF, if the data cannot tell.",
)
@click.option("--weight/--no-weight", default=True, help="Weight the pulses by the transmitter's passing beam.")
@click.option("--cancel/--no-cancel", default=True, help="Cancel the direct signal in the scene channel.")
@click.option(
    "--until", type=click.Choice(["balance", "coarse", "fine"]), default="fine", help="The last step to take."
)
@options.output
@options.running
def command(reference_channel: Path | None, **arguments: Any) -> None:
    """Cut a free-running stream into echoes on the transmitter's clock.

    It measures the pulses and their times, and takes the radar section as a hint. It also takes raw echoes that a
    receiver cut into pulses by its own clock.

    \b
    Example:
      bisar example tsx-fsar-small | bisar simulate |
        bisar sync --report sync.json -o synced.h5
    """
    from bisarcli.sync.stage import synchronise

    def draw(_: Any, result: Any) -> Any:
        from bisarcli.report.clock_picture import draw_clock

        return draw_clock(result)

    run_reporting_stage(synchronise, draw, also_read={"reference_channel": reference_channel}, **arguments)
