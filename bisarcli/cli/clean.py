"""``bisar clean``."""

from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.stage import run_reporting_stage


@click.command("clean")
@options.source
@click.option("--report", type=options.PATH, metavar="R.json", help="Write what was removed.")
@options.plot("the spectrum and the power, before and after")
@click.option("--dc/--no-dc", default=True, help="Remove DC offsets.")
@click.option("--iq/--no-iq", default=True, help="Correct I/Q imbalance.")
@click.option("--tones/--no-tones", default=True, help="Subtract tones.")
@click.option("--bursts/--no-bursts", default=True, help="Subtract narrowband bursts, and blank wideband ones.")
@click.option("--strays/--no-strays", default=True, help="Mask stray pulses.")
@options.output
@options.running
def command(**arguments: Any) -> None:
    """Remove DC offsets, I/Q imbalance, interference and stray pulses.

    A sound recording keeps its samples exactly.

    \b
    Example:
      bisar clean raw.h5 --report clean.json -o cleaned.h5
    """
    from bisarcli.correct.clean.stage import clean

    def draw(source: Any, result: Any) -> Any:
        from bisarcli.report.cleaning_picture import draw_cleaning

        return draw_cleaning(source, result.product)

    run_reporting_stage(clean, draw, **arguments)
