"""What commands do around their one call: open, write, and print."""

import json
import select
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import click

from bisarcli.cli.console import log
from bisarcli.errors import about

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bisarcli.geometry.terrain import TerrainModel
    from bisarcli.product.model import Product

LIMIT_MISSED = 3


class _Reported(Protocol):
    """The result of a stage that has a report as well as a product."""

    @property
    def product(self) -> "Product": ...

    @property
    def report(self) -> Mapping[str, Any]: ...


Result = TypeVar("Result", bound=_Reported)


def name_of(path: Path | None) -> str:
    """Return what messages call an input: its path, or "standard input" for None."""
    return str(path or "standard input")


def must_wait_for(source: Path | None) -> bool:
    """Return whether the input is a pipe that is still empty, so that there is time to spare."""
    try:
        return source is None and not sys.stdin.isatty() and not select.select([sys.stdin], [], [], 0)[0]
    except (AttributeError, OSError, ValueError):  # there is no standard input, or it is no file
        return False


def import_while_waiting(source: Path | None, *modules: str) -> None:
    """Import modules that the stage will need later, if its input is a pipe that is still empty."""
    if must_wait_for(source):
        for module in modules:
            import_module(module)


def run_stage(stage: Callable[..., "Product"], source: Path | None, output: Path | None, **settings: Any) -> None:
    """Read a product, apply a stage, and write the result. None stands for standard input or output.

    Settings that are None are left out, so that the stage's own defaults hold.
    """
    from bisarcli.product.outputs import check_output
    from bisarcli.product.store import read_product, write_product

    check_output(output)
    product = read_product(source)
    check_output(output)  # again, now that the input's files are known and must not be replaced
    with about(name_of(source)):
        result = stage(product, **_given(settings))
    write_product(result, output)


def run_reporting_stage(
    stage: Callable[..., Result],
    draw: Callable[["Product", Result], "Figure"] | None,
    source: Path | None,
    output: Path | None,
    report: Path | None,
    plot: Path | None,
    also_read: Mapping[str, Path | None] | None = None,
    **settings: Any,
) -> None:
    """Read a product, apply a stage, and write its product, with its JSON report and its picture if they are named.

    ``draw`` makes the picture from the stage's input and its result. ``also_read`` gives the files of the stage's other
    products, by argument. They are opened after the source, since the stage before may still be writing them.
    """
    from bisarcli.product.outputs import check_output
    from bisarcli.product.store import read_product, write_product

    check_output(output)
    product = read_product(source)
    settings |= {name: read_product(path) for name, path in (also_read or {}).items() if path}
    check_output(output)  # again, now that the inputs' files are known and must not be replaced
    for path in (report, plot):
        if path:
            check_output(path)
    if plot:
        from bisarcli.report.canvas import picture_format, save_figure

        picture_format(plot)
    with about(name_of(source)):
        result = stage(product, **_given(settings))
    if plot and draw:
        save_figure(draw(product, result), plot)
    write_product(result.product, output)
    if report:
        write_report(result.report, report)


def write_report(fields: Mapping[str, Any], path: Path) -> None:
    """Write the JSON file that ``--report`` names."""
    from bisarcli.product.outputs import write_bytes

    write_bytes(path, (json.dumps(fields, indent=2) + "\n").encode())


def _given(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value is not None}


def terrain_model(path: Path | None) -> "TerrainModel | None":
    """Return the terrain model in the file that ``--terrain`` names, or None if it names none."""
    from bisarcli.formats.geotiff import read_terrain

    return read_terrain(path) if path else None


def print_json(values: Mapping[str, Any]) -> None:
    """Print a report on standard output as strict JSON, which has no NaN or infinity."""
    click.echo(json.dumps(values, indent=2, allow_nan=False))


def exit_if_missed(missed: Sequence[str]) -> None:
    """Print each missed limit as an error, and end the command with exit status 3 if there is any."""
    for line in missed:
        log.error("limit missed: %s.", line)
    if missed:
        click.get_current_context().exit(LIMIT_MISSED)
