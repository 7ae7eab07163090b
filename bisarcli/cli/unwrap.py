"""``bisar unwrap``."""

from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.stage import run_stage


def _point(text: str) -> tuple[float, ...]:
    from bisarcli.analysis.interferometry.unwrap.reference import parsed_reference

    return parsed_reference(text)


@click.command("unwrap")
@options.source
@click.option(
    "--to",
    type=click.Choice(["phase", "height", "displacement", "velocity"]),
    default="phase",
    help="What to map. Motion is along the bisector, and positive towards the platforms.",
)
@click.option(
    "--reference",
    type=options.Checked("X,Y[,Z]", _point),
    help="A point that lay still, or whose height is Z. Without Z, it lies on the images' surface.",
)
@click.option(
    "--min-coherence",
    type=click.FloatRange(0, 1, max_open=True),
    metavar="G",
    help="Leave out pixels below this, as well as those that noise could give.",
)
@options.output
@options.running
def command(**arguments: Any) -> None:
    """Unwrap an interferogram, into a map with an uncertainty for each pixel.

    Heights stand at their true x and y. Pixels that are incoherent, or cut off from the reference point, are NaN
    and are counted. The interferogram may have up to 2048 × 2048 pixels, in any shape.

    \b
    Example:
      bisar unwrap interferogram.h5 --to displacement --reference 0,0 -o map.h5
    """
    from bisarcli.analysis.interferometry.unwrap.stage import unwrap

    run_stage(unwrap, **arguments)
