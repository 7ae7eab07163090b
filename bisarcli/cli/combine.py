"""``bisar combine``."""

from pathlib import Path

import click

from bisarcli.cli import options, several
from bisarcli.cli.stage import write_report


@click.command("combine")
@click.argument("sources", metavar="A B...", type=options.FILE, nargs=-1, required=True)
@click.option("--incoherent", is_flag=True, help="Take the root of the mean power, which has no phase.")
@click.option(
    "--balance",
    is_flag=True,
    help="First fit each image's gain and phase to A's, on the listed targets or else on the scene.",
)
@click.option("--report", type=options.PATH, metavar="R.json", help="Write each image's fitted gain and phase.")
@options.output
@options.running
def command(
    sources: tuple[Path | None, ...], incoherent: bool, balance: bool, report: Path | None, output: Path | None
) -> None:
    """Take the mean of ground images on one grid.

    The complex mean joins the channels of an array. The incoherent one smooths the speckle of images from different
    directions, bands or days. The result has A's geometry.

    \b
    Example:
      bisar combine ground.h5 image.h5 --balance --report gains.json -o mean.h5
    """
    from bisarcli.analysis.combination.stage import combine
    from bisarcli.product.outputs import check_output
    from bisarcli.product.store import write_product

    if len(sources) < 2:
        raise click.UsageError("Give at least two images.")
    check_output(output)
    images = several.read_all(sources)
    check_output(output)  # again, now that the inputs' files are known and must not be replaced
    if report:
        check_output(report)
    result = combine(images, incoherent=incoherent, balance=balance)
    write_product(result.product, output)
    if report:
        write_report(result.report, report)
