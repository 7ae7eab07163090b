"""``bisar measure``."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bisarcli.cli import options
from bisarcli.cli.console import messages_about, progress_bar
from bisarcli.cli.stage import exit_if_missed, import_while_waiting, name_of, print_json
from bisarcli.errors import about

if TYPE_CHECKING:
    from bisarcli.analysis.points.measure import Finding


def _limit(figure: str, unit: str, text: str) -> options.Decorator:
    return click.option(f"--max-{figure}", figure.replace("-", "_"), type=float, metavar=unit, help=f"Limit on {text}.")


@click.command("measure")
@click.argument("sources", metavar="[IN]...", type=options.FILE, nargs=-1)
@options.as_json
@click.option("--csv", "as_csv", is_flag=True, help="Print one CSV table, with a row for each file and target.")
@click.option("--cuts", type=options.PATH, metavar="CUTS.csv", help="Write each cut's power, and theory's, as numbers.")
@options.plot("each target's contours and cuts")
@click.option("--peaks", type=click.IntRange(min=1), metavar="N", help="Measure the N brightest peaks instead.")
@click.option("--only", multiple=True, metavar="NAME", help="Keep this target, by its name or number. Repeatable.")
@click.option(
    "--search",
    type=click.FloatRange(0, 1000),
    default=5.0,
    metavar="CELLS",
    help="How far from a listed target to look for its peak, and how far apart peaks must be.",
)
@_limit("irw", "M", "the IRW")
@_limit("pslr", "DB", "the PSLR; 20 means −20")
@_limit("islr", "DB", "the ISLR; 10 means −10")
@_limit("irw-error", "PERCENT", "the IRW's difference from theory")
@_limit("pslr-error", "DB", "the PSLR's difference from theory")
@_limit("islr-error", "DB", "the ISLR's difference from theory")
@_limit("offset", "CELLS", "a peak's distance from its listed target")
@options.running
def command(
    sources: tuple[Path | None, ...],
    as_json: bool,
    as_csv: bool,
    cuts: Path | None,
    plot: Path | None,
    peaks: int | None,
    only: tuple[str, ...],
    search: float,
    **limits: float | None,
) -> None:
    """Measure the point targets of one or more images.

    It measures the listed targets of each image, or else its brightest peaks. A missed limit sets exit status 3, and so
    does any limit if a listed target is skipped or has no distinct peak.

    \b
    Example:
      bisar measure image.h5 --max-irw-error 1 --plot targets.png
      bisar measure image.h5 ground.h5 --csv --cuts cuts.csv > figures.csv
    """
    from bisarcli.analysis.points.limits import missed_limits
    from bisarcli.analysis.points.measure import summarise
    from bisarcli.product.outputs import check_output, write_bytes
    from bisarcli.report.targets import cuts_csv, target_csv, target_table
    from bisarcli.report.terminal import show_text

    if as_json and as_csv:
        raise click.UsageError("Choose one of --json and --csv.")
    if sources.count(None) > 1:
        raise click.UsageError("Only one image can come from standard input.")
    if cuts:
        if cuts.suffix.lower() != ".csv":  # or else `--cuts *.h5` would replace the first image
            raise click.UsageError(f"--cuts writes CSV, so give it a name that ends in .csv, not {cuts}.")
        check_output(cuts)
    several = len(sources) > 1
    reports: list[dict[str, Any]] = []
    with_cuts = []
    drawn = []
    missed = []
    with progress_bar("images", len(sources)) if several else nullcontext(lambda: None) as advance:
        for source in sources or (None,):
            name = name_of(source)
            with messages_about(name if several else None):
                findings, skipped = _find(source, peaks, search, only)
            reports.append({"file": name} | summarise(findings, skipped))
            prefix = f"{name}: " * several
            missed += [prefix + line for line in missed_limits(reports[-1], limits)]
            if cuts:
                with_cuts.append({"file": name} | summarise(findings, skipped, cuts=True))
            if plot:
                drawn += [replace(finding, name=prefix + finding.name) for finding in findings]
            advance()
    if plot:
        from bisarcli.report.canvas import save_figure
        from bisarcli.report.response_picture import draw_responses

        save_figure(draw_responses(drawn), plot)
    if cuts:
        write_bytes(cuts, cuts_csv(with_cuts).encode())
    if as_json:
        print_json({"files": reports} if several else {key: reports[0][key] for key in ("targets", "skipped")})
    elif as_csv:
        click.echo(target_csv(reports), nl=False)
    else:
        show_text(target_table(reports))
    exit_if_missed(missed)


def _find(
    source: Path | None, peaks: int | None, search: float, only: tuple[str, ...]
) -> tuple[list["Finding"], list[dict[str, Any]]]:
    from bisarcli.analysis.points.measure import find_responses
    from bisarcli.product.store import read_product

    import_while_waiting(source, "scipy.special", "numpy.ma")
    image = read_product(source)
    with about(name_of(source)):
        return find_responses(image, peaks, search, only)
