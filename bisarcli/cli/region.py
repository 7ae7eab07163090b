"""The options that choose a part of a product, which `crop` and `show` share, and the number of looks."""

import functools
from collections.abc import Callable
from typing import Any

import click

from bisarcli.cli.options import Checked, Decorator

# Each span's flag, its field of Selection, its form and its help.
_SPANS = (
    ("--pulses", "pulses", "FIRST:LAST", "Pulses, or an image's rows, counted from 0."),
    ("--samples", "samples", "FIRST:LAST", "Samples along a pulse or a stream, or an image's columns."),
    ("--time", "time_s", "T0:T1", "Slow time, in seconds."),
    ("--delay", "delay_s", "D0:D1", "Delay, in seconds."),
    ("--range", "range_m", "R0:R1", "The same as a bistatic range, in metres."),
)


def _ends(text: str) -> Any:
    from bisarcli.prepare.selection import read_ends

    return read_ends(text)


def _area(text: str) -> Any:
    from bisarcli.prepare.selection import read_area

    return read_area(text)


def _looks(text: str) -> Any:
    from bisarcli.dsp.looks import Looks

    return Looks.parse(text)


AREA = Checked("X0:X1,Y0:Y1", _area)


def looks(text: str) -> Decorator:
    """Return the option ``--looks``, with ``text`` as its help."""
    return click.option("--looks", type=Checked("N|ROWSxCOLS", _looks), metavar="N|ROWSxCOLS", help=text)


def selecting(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options that choose a region to a command, which gets them as the one argument ``selection``."""

    @functools.wraps(command)
    def run(grid: Any, height_m: float | None, **arguments: Any) -> Any:
        from bisarcli.prepare.selection import Selection

        ends = {name: arguments.pop(name) for _, name, _, _ in _SPANS}
        return command(selection=Selection(**ends, grid=grid, height_m=height_m or 0.0), **arguments)

    ground = "Ground in metres: its pixels, or the echoes that hold it."
    options = [
        click.option("--grid", type=AREA, help=ground),
        click.option("--height", "height_m", type=float, metavar="M", help="That ground's height, for echoes."),
    ]
    options += [click.option(flag, name, type=Checked(form, _ends), help=text) for flag, name, form, text in _SPANS]
    decorated: Callable[..., Any] = run
    for option in reversed(options):  # as a stack of decorators is applied
        decorated = option(decorated)
    return decorated
