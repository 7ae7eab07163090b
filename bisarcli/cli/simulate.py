"""``bisar simulate``."""

from pathlib import Path

import click

from bisarcli.cli import options
from bisarcli.cli.example import refuse_unwritten_example
from bisarcli.cli.stage import name_of
from bisarcli.errors import about


@click.command("simulate")
@click.argument("scenario", metavar="[SCENARIO.yaml]", type=options.FILE, required=False)
@options.overrides
@click.option(
    "--reference-channel",
    type=options.PATH,
    metavar="REF.h5",
    help="Also write a stream's second channel, which looks at the transmitter.",
)
@options.output
@options.scheduler
@options.running
def command(
    scenario: Path | None, overrides: tuple[str, ...], reference_channel: Path | None, output: Path | None
) -> None:
    """Simulate the echoes or the stream of a scenario.

    Whatever the scenario's recording section leaves out is worked out so that every target is recorded whole.

    \b
    Example:
      bisar simulate demo.yaml -o raw.h5
      bisar simulate demo.yaml --set radar.prf_hz=400 -o slower.h5
    """
    from bisarcli.formats.scenario import read_scenario
    from bisarcli.product.names import sidecar_path
    from bisarcli.product.outputs import check_output
    from bisarcli.product.store import write_product
    from bisarcli.simulate.echoes import simulate_echoes

    if reference_channel and str(reference_channel) == "-":
        raise click.UsageError("--reference-channel needs a file's name.")
    if reference_channel and output and sidecar_path(reference_channel.resolve()) == sidecar_path(output.resolve()):
        raise click.UsageError("--reference-channel and -o need different names.")
    refuse_unwritten_example(scenario)
    described = read_scenario(scenario, overrides=overrides)
    with about(name_of(scenario)):
        product = simulate_echoes(described)
        reference = simulate_echoes(described, reference_channel=True) if reference_channel else None
    if reference:  # first, so that it is whole when the next stage of a pipe opens it
        check_output(output)
        write_product(reference, reference_channel)
    write_product(product, output)
