"""``bisar correlate``."""

from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.stage import run_reporting_stage


@click.command("correlate")
@options.source
@click.option("--reference-channel", type=options.PATH, metavar="REF.h5", help="A second antenna's direct signal.")
@click.option("--report", type=options.PATH, metavar="R.json", help="Write the band, the batches and the leakage.")
@options.plot("the spectrum, the leakage and the masked batches")
@click.option("--cancel/--no-cancel", default=True, help="Cancel the direct signal in the scene channel.")
@click.option(
    "--carrier-offset",
    "carrier_offset_hz",
    type=float,
    metavar="HZ",
    help="How much too high the receiver sees the carrier, if that is known.",
)
@options.output
@options.running
def command(reference_channel: Path | None, **arguments: Any) -> None:
    """Compress the echoes of a transmitter that never pauses.

    It correlates the stream with the direct signal, batch by batch, as passive radar does with a broadcast mast. The
    description needs only the sample rate, the tuned frequency and the tracks.

    \b
    Example:
      bisar example mast | bisar simulate --reference-channel direct.h5 |
        bisar correlate --reference-channel direct.h5 -o correlated.h5
    """
    from bisarcli.correlate.stage import correlate_stream

    def draw(_: Any, result: Any) -> Any:
        from bisarcli.report.correlation_picture import draw_correlation

        return draw_correlation(result)

    run_reporting_stage(correlate_stream, draw, also_read={"reference_channel": reference_channel}, **arguments)
