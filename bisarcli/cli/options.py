"""The arguments and options that several commands share, so that each means one thing everywhere."""

import functools
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from bisarcli.cli.console import log, progress_bar
from bisarcli.errors import BisarError
from bisarcli.runtime import startup

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

_WRITING_NO_PRODUCT = ("show", "view", "export")


class _FileOrPipe(click.Path):
    """A path, or None for '-'. A file that cannot be opened is bad input, not wrong usage, so it is not checked."""

    name = "file"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return None if str(value) == "-" else Path(value)


class Checked(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    """An option's type that parses its text with ``read``, and reports a BisarError as wrong usage."""

    def __init__(self, name: str, read: Callable[[str], Any]) -> None:
        self.name = name
        self._read = read

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Return the parsed value, or end the command with the parser's message and exit status 2."""
        try:
            return self._read(str(value))
        except BisarError as error:
            self.fail(str(error), param, ctx)


# Each parser imports its module only when its option is given, so that `bisar --help` loads no numpy.
def _grid(text: str) -> Any:
    from bisarcli.geometry.grid import Grid

    return Grid.parse(text)


def _override(text: str) -> str:
    from bisarcli.description.overrides import Override

    Override.parse(text)
    return text


def _window(text: str) -> str:
    from bisarcli.dsp.windows import Window

    return str(Window.parse(text))


def _bytes(text: str) -> int:
    from bisarcli.runtime.resources import parse_bytes

    return parse_bytes(text)


FILE = _FileOrPipe()
SIZE = Checked("SIZE", _bytes)
PATH = click.Path(path_type=Path, readable=False)

source = click.argument("source", metavar="[IN]", type=FILE, required=False)
output = click.option("-o", "--output", type=FILE, help="Where to write; standard output if left out or '-'.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
overrides = click.option(
    "--set",
    "overrides",
    type=Checked("KEY=VALUE", _override),
    multiple=True,
    help="Override a key, as radar.prf_hz=400 or targets[0].amplitude=2; null removes it. Repeatable.",
)
grid = click.option(
    "--grid",
    type=Checked("X0:X1:DX,Y0:Y1:DY", _grid),
    help="The pixels in metres, both ends included. Left out, the grid covers the lit scene.",
)
height = click.option(
    "--height", "height_m", type=float, metavar="M", help="The ground's height above the origin, in metres."
)
curved_earth = click.option("--curved-earth", is_flag=True, help="Lay the ground on the round Earth, not on a plane.")
terrain = click.option(
    "--terrain",
    type=PATH,
    metavar="DEM.tif",
    help="A GeoTIFF of the ground's heights, or a map of them from unwrap. --height is added to them.",
)
reference_channel = click.option(
    "--reference-channel", type=PATH, metavar="REF.h5", help="A second antenna's direct signal."
)
mask = click.option(
    "--mask", is_flag=True, help="Shadow and layover, from the terrain that an image was focused on, or from --terrain."
)


def window(axis: str) -> Decorator:
    """Return the option ``--window``, whose help says that it weights this axis."""
    forms = "rect, hann, hamming, kaiser[:BETA] or taylor[:SIDELOBE_DB[:NBAR]]"
    return click.option("--window", type=Checked("NAME", _window), default="rect", help=f"{axis} weighting: {forms}.")


def accuracy(default_db: float) -> Decorator:
    """Return the option ``--accuracy``, with a focuser's own default."""
    text = "The complex error allowed, relative to the image. A looser one is quicker."
    return click.option("--accuracy", "accuracy_db", type=float, default=default_db, metavar="DB", help=text)


def plot(what: str) -> Decorator:
    """Return the option ``--plot``, whose help says that it draws ``what``."""
    return click.option("--plot", type=PATH, metavar="PICTURE", help=f"Draw {what}.")


def _use_scheduler(context: click.Context, parameter: click.Parameter, address: str | None) -> None:
    """Send the block map's work to the Dask cluster at ``address``, until the command ends."""
    if address and not context.resilient_parsing:
        from bisarcli.runtime.blocks import hooks

        hooks.scheduler = address
        context.call_on_close(lambda: setattr(hooks, "scheduler", None))


scheduler = click.option(
    "--scheduler", metavar="ADDRESS", expose_value=False, callback=_use_scheduler, help="Work on this Dask cluster."
)


def _check_names(command: str | None, arguments: dict[str, Any]) -> None:
    """Refuse, before any work, a product that is named like another format, and outputs that share a name."""
    from bisarcli.product.names import refuse_other_format, refuse_shared_names, sidecar_paths

    if "output" not in arguments:
        return
    path = arguments["output"]
    outputs = {"-o" if path else "standard output": path}
    if path and command not in _WRITING_NO_PRODUCT:
        if list(arguments.values()).count(path) == 1:  # else it is refused below, or as an input
            refuse_other_format(path)
        outputs |= {f"the sidecar {sidecar}": sidecar for sidecar in sidecar_paths(path)}
    for key in ("report", "plot"):
        if arguments.get(key):
            outputs[f"--{key}"] = arguments[key]
    refuse_shared_names(outputs)


def running(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that every working command has, and set up progress and the guards on its files."""

    @click.option("--threads", type=click.IntRange(min=1), metavar="N", help="Threads to use; all cores if left out.")
    @click.option("--memory", type=SIZE, help="Memory for samples, such as 2GB.")
    @click.option("-q", "--quiet", is_flag=True, help="Show only warnings and errors.")
    @functools.wraps(command)
    def run(threads: int | None, memory: int | None, quiet: bool, **arguments: Any) -> Any:
        startup.import_numpy()
        from bisarcli.product.inputs import guarding_inputs
        from bisarcli.runtime.blocks import hooks
        from bisarcli.runtime.resources import allowance

        allowance.threads = threads
        allowance.memory_bytes = memory
        hooks.display = progress_bar
        log.setLevel(logging.WARNING if quiet else logging.INFO)
        _check_names(click.get_current_context().command.name, arguments)
        with guarding_inputs():
            return command(**arguments)

    return run
