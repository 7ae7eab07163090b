"""``bisar doppler``."""

from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.stage import run_reporting_stage, terrain_model


@click.command("doppler")
@options.source
@options.height
@options.terrain
@options.curved_earth
@click.option("--report", type=options.PATH, metavar="R.json", help="Write the centroid, the squint and their errors.")
@options.plot("the centroid over range and time, the Doppler spectrum, and the range walk")
@options.output
@options.running
def command(terrain: Path | None, **arguments: Any) -> None:
    """Measure where the beam pointed, and correct the geometry.

    Measures the Doppler centroid and its multiple of the PRF, and corrects the antenna's squint_deg. A description
    that agrees with the echoes is left as it is. Between tracks that are not parallel, give the ground's height too.

    \b
    Example:
      bisar doppler raw.h5 --report doppler.json -o pointed.h5
    """
    from bisarcli.correct.doppler.stage import doppler

    def draw(_: Any, result: Any) -> Any:
        from bisarcli.report.doppler_picture import draw_centroid

        return draw_centroid(result.estimate)

    run_reporting_stage(doppler, draw, terrain=terrain_model(terrain), **arguments)
