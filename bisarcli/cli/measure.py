"""``bisar measure``."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bisarcli.cli import options, region
from bisarcli.cli.console import messages_about, progress_bar
from bisarcli.cli.stage import exit_if_missed, import_while_waiting, name_of, print_json
from bisarcli.errors import about

if TYPE_CHECKING:
    from bisarcli.analysis.points.listed import SkippedTarget
    from bisarcli.analysis.points.response import MeasuredPoint
    from bisarcli.description.schema import Area


def _limit(figure: str, unit: str, text: str) -> options.Decorator:
    """Return the option ``--max-FIGURE``, whose value reaches the command under the key that `missed_limits` knows."""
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
@click.option(
    "--area",
    "areas",
    type=region.AREA,
    multiple=True,
    help="Measure this field of a ground image instead: its mean level, looks and uncertainty. Repeatable.",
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
    areas: tuple["Area", ...],
    **limits: float | None,
) -> None:
    """Measure the point targets of one or more images.

    It measures the listed targets of each image, or else its brightest peaks. A missed limit sets exit status 3, and so
    does any limit if a listed target is skipped or has no distinct peak. After `radiometry` it gives each one's RCS.

    \b
    Example:
      bisar measure image.h5 --max-irw-error 1 --plot targets.png
      bisar measure image.h5 ground.h5 --csv --cuts cuts.csv > figures.csv
    """
    from bisarcli.analysis.points.figures import summarise
    from bisarcli.analysis.points.limits import missed_limits
    from bisarcli.product.outputs import check_output, write_bytes
    from bisarcli.report.targets import cuts_csv, target_csv, target_table
    from bisarcli.report.terminal import show_text

    if as_json and as_csv:
        raise click.UsageError("Choose one of --json and --csv.")
    if sources.count(None) > 1:
        raise click.UsageError("Only one image can come from standard input.")
    if areas:
        if cuts or plot or peaks or only or any(limit is not None for limit in limits.values()):
            raise click.UsageError("--area measures fields in place of points. Leave out the options for points.")
        _print_areas(sources or (None,), areas, as_json, as_csv)
        return
    if cuts:
        if cuts.suffix.lower() != ".csv":  # or else `--cuts *.h5` would replace the first image
            raise click.UsageError(f"--cuts writes CSV, so give it a name that ends in .csv, not {cuts}.")
        check_output(cuts)
    several = len(sources) > 1
    reports: list[dict[str, Any]] = []
    with_cuts = []
    drawn = []
    missed = []
    progress = progress_bar("images", len(sources)) if several else nullcontext(lambda: None)
    with progress as advance:
        for source in sources or (None,):
            name = name_of(source)
            prefix = f"{name}: " if several else ""
            with messages_about(name if several else None):
                points, skipped = _points_in(source, peaks, search, only)
            report = {"file": name} | summarise(points, skipped)
            reports.append(report)
            missed += [prefix + line for line in missed_limits(report, limits)]
            if cuts:
                with_cuts.append({"file": name} | summarise(points, skipped, cuts=True))
            if plot:
                drawn += [replace(point, name=prefix + point.name) for point in points]
            advance()
    if plot:
        from bisarcli.report.canvas import save_figure
        from bisarcli.report.response_picture import draw_responses

        save_figure(draw_responses(drawn), plot)
    if cuts:
        write_bytes(cuts, cuts_csv(with_cuts).encode())
    if as_json and several:
        print_json({"files": reports})
    elif as_json:
        print_json({"targets": reports[0]["targets"], "skipped": reports[0]["skipped"]})
    elif as_csv:
        click.echo(target_csv(reports), nl=False)
    else:
        show_text(target_table(reports))
    exit_if_missed(missed)


def _print_areas(sources: tuple[Path | None, ...], areas: tuple["Area", ...], as_json: bool, as_csv: bool) -> None:
    """Measure the same fields in each image, and print their figures."""
    from bisarcli.analysis.radiometry.areas import summarise_areas
    from bisarcli.product.store import read_product
    from bisarcli.report.targets import area_csv, area_table
    from bisarcli.report.terminal import show_text

    summaries = []
    for source in sources:
        image = read_product(source)
        with about(name_of(source)):
            summaries.append(summarise_areas(image, areas))
    reports = [{"file": name_of(source)} | summary for source, summary in zip(sources, summaries, strict=True)]
    if as_json:
        print_json({"files": reports} if len(reports) > 1 else summaries[0])
    elif as_csv:
        click.echo(area_csv(reports), nl=False)
    else:
        show_text(area_table(reports))


def _points_in(
    source: Path | None, peaks: int | None, search: float, only: tuple[str, ...]
) -> tuple[list["MeasuredPoint"], list["SkippedTarget"]]:
    """Read one image, and return its measured points and its skipped targets."""
    from bisarcli.analysis.points.measure import find_points
    from bisarcli.product.store import read_product

    import_while_waiting(source, "scipy.special", "numpy.ma")
    image = read_product(source)
    with about(name_of(source)):
        return find_points(image, peaks, search, only)
