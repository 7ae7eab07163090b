"""``bisar check``."""

import textwrap
from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options
from bisarcli.cli.stage import LIMIT_MISSED, name_of, print_json, terrain_model
from bisarcli.errors import about

_WIDTH = 80


@click.command("check")
@options.source
@options.height
@options.terrain
@options.curved_earth
@options.as_json
@options.plot("the evidence: the spectrum, the levels, the chirp, the Doppler centroid and the tracks")
@options.running
def command(source: Path | None, as_json: bool, plot: Path | None, terrain: Path | None, **surface: Any) -> None:
    """Find where a recording disagrees with its description.

    Tests the receiver's faults, the chirp, the Doppler spectrum and the tracks. It lists what it finds, worst first,
    each with the command or key that mends it. A finding sets exit status 3.

    \b
    Example:
      bisar check raw.h5 --plot evidence.png
    """
    from bisarcli.correct.check.stage import examine
    from bisarcli.product.store import read_product

    product = read_product(source)
    if plot:
        from bisarcli.report.canvas import picture_format, save_figure
        from bisarcli.report.check_picture import draw_evidence

        picture_format(plot)
    model = terrain_model(terrain)
    with about(name_of(source)):
        found = examine(product, terrain=model, **surface)
    if plot:
        save_figure(draw_evidence(found), plot)
    if as_json:
        print_json(found.report)
    else:
        click.echo(_as_text(found.report))
    if found.findings:
        click.get_current_context().exit(LIMIT_MISSED)


def _as_text(report: dict[str, Any]) -> str:
    def wrapped(text: str, indent: str = "  ") -> str:
        return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)

    paragraphs = []
    for finding in report["findings"]:
        paragraphs.append("\n".join([finding["code"], wrapped(finding["message"]), wrapped(f"Fix: {finding['fix']}")]))
    if not paragraphs:
        paragraphs.append("No finding.")
    for what, why in report["unchecked"].items():
        paragraphs.append(wrapped(f"Could not check the {what}: {why}", indent=""))
    return "\n\n".join(paragraphs)
