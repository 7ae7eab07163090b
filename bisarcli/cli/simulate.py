"""``bisar simulate``."""

from pathlib import Path

import click

from bisarcli.cli import options
from bisarcli.cli.stage import name_of
from bisarcli.errors import about


@click.command("simulate")
@click.argument("scenario", metavar="[SCENARIO.yaml]", type=options.FILE, required=False)
@options.output
@options.scheduler
@options.running
def command(scenario: Path | None, output: Path | None) -> None:
    """Scenario to raw echoes.

    Whatever the scenario's recording section leaves out is worked out so that every target is recorded whole.

    \b
    Example:
      bisar simulate demo.yaml -o raw.h5
    """
    from bisarcli.formats.scenario import read_scenario
    from bisarcli.product.store import write_product
    from bisarcli.simulate.echoes import simulate_echoes

    read = read_scenario(scenario)
    with about(name_of(scenario)):
        product = simulate_echoes(read)
    write_product(product, output)
