"""``bisar simulate``."""

from pathlib import Path

import click

from bisarcli.cli import options
from bisarcli.cli.channels import names_each_channel, paths_for
from bisarcli.cli.console import messages_about
from bisarcli.cli.example import refuse_unwritten_example
from bisarcli.cli.stage import name_of
from bisarcli.errors import about


@click.command("simulate")
@click.argument("scenario", metavar="[SCENARIO.yaml]", type=options.FILE, required=False)
@options.overrides
@click.option(
    "--channel", metavar="NAME", help="Which of the scenario's channels; or put {channel} in -o for them all."
)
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
    scenario: Path | None,
    overrides: tuple[str, ...],
    channel: str | None,
    reference_channel: Path | None,
    output: Path | None,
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
    listed = described.description.channels or ()
    jobs = [(channel, output, reference_channel)]
    if names_each_channel(output, reference_channel):
        with about(name_of(scenario)):
            chosen = [described.description.listed_channel(channel)] if channel else listed
        names = [one.name for one in chosen if one]
        references = paths_for(reference_channel, names) if reference_channel else [None] * len(names)
        jobs = list(zip(names, paths_for(output, names), references, strict=True))
    for name, path, reference_path in jobs:
        with about(name_of(scenario)), messages_about(name if len(jobs) > 1 else None):
            product = simulate_echoes(described, channel=name)
            reference = simulate_echoes(described, channel=name, reference_channel=True) if reference_path else None
        if reference:  # first, so that it is whole when the next stage of a pipe opens it
            check_output(path)
            write_product(reference, reference_path)
        write_product(product, path)
