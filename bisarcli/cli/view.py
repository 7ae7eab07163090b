"""``bisar view``."""

from pathlib import Path

import click

from bisarcli.cli import options


@click.command("view")
@click.argument("sources", metavar="[IN]...", type=options.FILE, nargs=-1)
@click.option(
    "--max-size",
    "most_bytes",
    type=options.SIZE,
    default="50MB",
    help="The page's greatest size. The samples that do not fit are shown reduced, and the page says which.",
)
@click.option("--title", help="In place of the inputs' names.")
@options.output
@options.running
def command(sources: tuple[Path | None, ...], most_bytes: int, title: str | None, output: Path | None) -> None:
    """Write one interactive page for any products.

    The page needs no server and no network: open it in a browser. Each input is a tab, and images on one
    grid can be blinked or subtracted.

    \b
    Example:
      bisar view compressed.h5 image.h5 -o page.html
    """
    from bisarcli.product.outputs import check_output
    from bisarcli.product.store import read_product
    from bisarcli.report.page.document import check_name, tab_names, write_page

    sources = sources or (None,)
    if sources.count(None) > 1:
        raise click.UsageError("Only one product can come from standard input.")
    check_name(output)
    check_output(output)
    products = [read_product(source) for source in sources]
    check_output(output)  # again, now that the inputs' files are known and must not be replaced
    tabs = dict(zip(tab_names(sources), products, strict=True))
    write_page(tabs, output, most_bytes, title)
