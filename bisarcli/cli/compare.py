"""``bisar compare``."""

from pathlib import Path

import click

from bisarcli.cli import options
from bisarcli.cli.stage import exit_if_missed, name_of, print_json
from bisarcli.errors import about


@click.command("compare")
@click.argument("a", type=options.FILE)
@click.argument("b", type=options.FILE)
@options.as_json
@click.option("--max-difference", type=float, metavar="DB", help="Limit over the whole image; 40 means −40.")
@click.option("--max-target-difference", type=float, metavar="DB", help="Limit on it around each listed target.")
@click.option("--only", multiple=True, metavar="NAME", help="Keep this target, by its name or number. Repeatable.")
@options.running
def command(
    a: Path | None,
    b: Path | None,
    as_json: bool,
    max_difference: float | None,
    max_target_difference: float | None,
    only: tuple[str, ...],
) -> None:
    """Give the complex difference of two ground images, in dB.

    That is the energy of A − B over the energy of B, with no gain or phase fitted. A missed limit sets exit
    status 3.

    \b
    Example:
      bisar compare ground.h5 image.h5 --max-difference -25
    """
    from bisarcli.analysis.compare import compare
    from bisarcli.analysis.points.limits import missed_differences
    from bisarcli.product.store import read_product

    if a is None and b is None:
        raise click.UsageError("Only one image can come from standard input.")
    images = []
    for path in (a, b):
        product = read_product(path)
        with about(name_of(path)):
            images.append(product.expect("compare"))
    with about(f"{name_of(a)} and {name_of(b)}"):
        report = compare(images[0], images[1], only=only)
    if as_json:
        print_json(report)
    else:
        click.echo(f"{report['difference_db']:.2f} dB")
    exit_if_missed(missed_differences(report, max_difference, max_target_difference))
