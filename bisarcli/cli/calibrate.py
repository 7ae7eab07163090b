"""``bisar calibrate``."""

from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.stage import run_reporting_stage


@click.command("calibrate")
@options.source
@click.option(
    "--platform",
    type=click.Choice(["auto", "transmitter", "receiver", "both", "none"]),
    default="auto",
    help="Whose log has a clock of its own; both means that they share one.",
)
@click.option("--lever-arm", is_flag=True, help="Fit that platform's lever_arm_m too.")
@click.option(
    "--max-bias",
    "max_bias_m",
    type=click.FloatRange(min=0),
    metavar="M",
    help="The most bistatic range by which to seek surveyed points; the whole window if left out.",
)
@options.grid
@options.height
@options.curved_earth
@click.option("--report", type=options.PATH, metavar="R.json", help="Write the values and their uncertainties.")
@options.plot("the search over the log, and the points' phases after the fit")
@options.output
@options.running
def command(**arguments: Any) -> None:
    """Fit a log's time offset and a range bias to compressed echoes.

    Searches the whole of a track's log for its time offset, and fits a range bias. The listed targets are the surveyed
    points; without any, the scatterers on the grid are made sharpest. A right description is left as it is.

    \b
    Example:
      bisar calibrate compressed.h5 --report calibration.json -o calibrated.h5
    """
    from bisarcli.correct.calibrate.stage import calibrate

    def draw(_: Any, result: Any) -> Any:
        from bisarcli.report.calibration_picture import draw_calibration

        return draw_calibration(result)

    run_reporting_stage(calibrate, draw, **arguments)
