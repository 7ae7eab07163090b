"""``bisar plan``."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.example import refuse_unwritten_example
from bisarcli.cli.stage import name_of, print_json
from bisarcli.errors import about


def _angles(context: click.Context, parameter: click.Parameter, text: str | None) -> tuple[float, float] | None:
    """Return the two angles of the text LOW:HIGH, in degrees, or None if the option was left out."""
    if text is None:
        return None
    with suppress(ValueError):
        low_deg, high_deg = map(float, text.split(":"))
        if 0 <= low_deg < high_deg <= 90:
            return low_deg, high_deg
    raise click.BadParameter("give LOW:HIGH in degrees from 0 to 90, such as 30:46.")


@click.command("plan")
@click.argument("source", metavar="[SCENARIO.yaml | IN]", type=options.FILE, required=False)
@click.argument("second", metavar="[SECOND]", type=options.PATH, required=False)
@options.overrides
@click.option("--sigma0", "sigma0_db", type=float, metavar="DB", help="The backscatter, for a pair's coherence.")
@click.option("--after", metavar="TIME", help="List passes from this ISO 8601 time; else from recording.epoch, or now.")
@click.option("--days", type=click.FloatRange(0, 366, min_open=True), metavar="N", help="Of passes; 7 if left out.")
@click.option("--look", type=click.Choice(["left", "right"]), help="Only passes with the origin on this side.")
@click.option("--incidence", "incidence_deg", callback=_angles, metavar="LOW:HIGH", help="Degrees; 0:70 if left out.")
@click.option("--elevation", "elevation_deg", callback=_angles, metavar="LOW:HIGH", help="In place of --incidence.")
@click.option("--curved-earth", is_flag=True, help="Plan on the round Earth, even where a plane would do.")
@options.as_json
@options.plot("the iso-range and iso-Doppler lines")
@click.option("--maps", type=options.PATH, metavar="PICTURE", help="Draw the NESZ and the resolution over the scene.")
@options.running
def command(
    source: Path | None,
    second: Path | None,
    overrides: tuple[str, ...],
    sigma0_db: float | None,
    curved_earth: bool,
    as_json: bool,
    plot: Path | None,
    maps: Path | None,
    **search: Any,
) -> None:
    """Predict the resolution and the limits, and choose a focuser.

    If a track is a TLE or an orbit file, it also lists the satellite's next passes over the origin. With a
    power_budget section, it gives the noise-equivalent sigma nought. With a SECOND scenario or product, it adds
    what their interferogram will give: the height of ambiguity, the critical baseline and the coherence. --set then
    changes both.

    \b
    Example:
      bisar plan demo.yaml --plot isolines.png --maps maps.png
    """
    from bisarcli.formats.scenario import read_scenario_or_product
    from bisarcli.planning.plan import acquisition_of, as_typed, plan
    from bisarcli.product.model import Product
    from bisarcli.report.pair_table import pair_table
    from bisarcli.report.tables import passes_notes, passes_table, plan_table, show_table
    from bisarcli.report.terminal import wrapped_pipeline

    if elevation_deg := search.pop("elevation_deg"):
        if search["incidence_deg"]:
            raise click.UsageError("give --incidence or --elevation, not both.")
        search["incidence_deg"] = 90 - elevation_deg[1], 90 - elevation_deg[0]
    refuse_unwritten_example(source)
    planned = read_scenario_or_product(source, overrides)
    other = read_scenario_or_product(second, overrides) if second else None
    with about(f"{name_of(source)} and {second}" if second else name_of(source)):
        given = {key: value for key, value in search.items() if value}
        name = as_typed(source, () if isinstance(planned, Product) else overrides)
        report = plan(planned, name, curved_earth=curved_earth, second=other, sigma0_db=sigma0_db, **given)
    if plot:
        from bisarcli.report.canvas import save_figure
        from bisarcli.report.isolines_picture import draw_isolines

        save_figure(draw_isolines(acquisition_of(planned)), plot)
    if maps:
        from bisarcli.report.canvas import save_figure
        from bisarcli.report.maps_picture import draw_maps

        save_figure(draw_maps(report.get("maps")), maps)
    if as_json:
        print_json(report)
        return
    if "passes" in report:
        if report["passes"]:
            show_table(passes_table(report))
            click.echo()
        click.echo(passes_notes(report))
    if "pipeline" in report:
        if "passes" in report:
            click.echo()
        show_table(plan_table(report))
        if "pair" in report:
            click.echo()
            show_table(pair_table(report["pair"]))
        click.echo(f"\n{wrapped_pipeline(report['pipeline'])}")
