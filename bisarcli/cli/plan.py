"""``bisar plan``."""

import shlex
from pathlib import Path

import click

from bisarcli.cli import options
from bisarcli.cli.stage import name_of, print_json
from bisarcli.errors import about


@click.command("plan")
@click.argument("source", metavar="[SCENARIO.yaml | IN]", type=options.FILE, required=False)
@options.as_json
@options.plot("the iso-range and iso-Doppler lines")
@options.running
def command(source: Path | None, as_json: bool, plot: Path | None) -> None:
    """Resolutions, limits, and which algorithm suits.

    \b
    Example:
      bisar plan demo.yaml --plot isolines.png
    """
    from bisarcli.formats.scenario import read_scenario_or_product
    from bisarcli.planning.plan import acquisition_of, plan
    from bisarcli.report.tables import plan_table, printable, show_table

    read = read_scenario_or_product(source)
    with about(name_of(source)):
        found = plan(read, shlex.quote(str(source or "-")))
    if plot:
        from bisarcli.report.canvas import save_figure
        from bisarcli.report.isolines_picture import draw_isolines

        save_figure(draw_isolines(acquisition_of(read)), plot)
    if as_json:
        print_json(found)
    else:
        show_table(plan_table(found))
        click.echo(f"\n{printable(found['pipeline'])}")
