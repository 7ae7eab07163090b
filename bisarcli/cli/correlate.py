"""``bisar correlate``."""

from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.console import log
from bisarcli.cli.stage import name_of, run_reporting_stage, write_report
from bisarcli.errors import about


@click.command("correlate")
@options.source
@options.reference_channel
@click.option(
    "--code",
    metavar="NAME[:PRN]",
    help="Follow a satellite's code, as gps-l1ca:7 or gps-l5:7, and correlate with its replica. Without a number, list "
    "the satellites that are heard.",
)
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
    from bisarcli.dsp.codes import named_code

    if arguments["code"] is not None and named_code(arguments["code"])[1] is None:
        _list_satellites(reference_channel, **arguments)
        return

    def draw(_: Any, result: Any) -> Any:
        from bisarcli.report.correlation_picture import draw_correlation

        return draw_correlation(result)

    run_reporting_stage(correlate_stream, draw, also_read={"reference_channel": reference_channel}, **arguments)


def _list_satellites(
    reference_channel: Path | None,
    source: Path | None,
    code: str,
    carrier_offset_hz: float | None,
    report: Path | None,
    **others: Any,
) -> None:
    """Print the satellites that are heard, and write them to the report if one is named."""
    from bisarcli.correlate.stage import list_satellites
    from bisarcli.product.outputs import check_output
    from bisarcli.product.store import read_product
    from bisarcli.report.satellites import satellite_table
    from bisarcli.report.terminal import show_text

    product = read_product(source)
    direct = read_product(reference_channel) if reference_channel else None
    if report:
        check_output(report)
    with about(name_of(source)):
        heard = list_satellites(product, code, reference_channel=direct, carrier_offset_hz=carrier_offset_hz)
    show_text(satellite_table(heard))
    if report:
        write_report(heard, report)
    if others["output"] or others["plot"]:
        log.warning("A list makes no product and no picture. For those, give a number, as in %s:7.", heard["code"])
