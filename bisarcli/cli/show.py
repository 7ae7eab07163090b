"""``bisar show``."""

from pathlib import Path

import click

from bisarcli.cli import options


@click.command("show")
@options.source
@click.option(
    "--view",
    type=click.Choice(["power", "phase", "spectrum", "doppler", "geometry"]),
    default="power",
    help="What to draw. spectrum transforms both axes, and doppler the slow one.",
)
@click.option(
    "--dynamic-range",
    "range_db",
    type=click.FloatRange(0, 300, min_open=True),
    metavar="DB",
    help="From the brightest pixel down to black; left out, to the background, and at most 50.",
)
@click.option("--title", help="In place of the product's kind and stages.")
@options.output
@options.running
def command(source: Path | None, view: str, range_db: float | None, title: str | None, output: Path | None) -> None:
    """Any product to a picture.

    The picture is PNG, PDF, SVG or JPEG, by its name's ending.

    \b
    Example:
      bisar show compressed.h5 --view spectrum -o spectrum.png
    """
    from bisarcli.product.store import read_product
    from bisarcli.report.canvas import picture_format, save_figure
    from bisarcli.report.pictures import draw_product

    picture_format(output)
    save_figure(draw_product(read_product(source), view, range_db, title), output)
