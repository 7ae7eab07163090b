"""``bisar show``."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from bisarcli.cli import options, region, several
from bisarcli.cli.stage import name_of, terrain_model
from bisarcli.errors import BisarError, about

_FLAGS = {"max_db": "--max", "selection": "a region", "labels": "--label"}  # where the flag is not the argument's name
_MASKING = ("mask", "terrain")
# For each view, and for a bare picture, the options that mean nothing there.
_MEANINGLESS = {
    "--view power": ("keep_carrier",),
    "--view spectrum": ("keep_carrier", "targets", *_MASKING),
    "--view doppler": ("keep_carrier", "targets", *_MASKING),
    "--view geometry": ("selection", "looks", "max_db", "keep_carrier", "cut", "bare", *_MASKING),
    "--bare": ("targets", "cut", "title", "labels", *_MASKING),
    "--composite": ("keep_carrier", "cut", *_MASKING),
    "several products": ("cut", "bare", "equalise"),
    "one product": ("labels", "equalise"),
}


def _place(text: str) -> str | tuple[float, float]:
    """Return the value of ``--cut``: the word "peak", or a place along the horizontal and the vertical axis."""
    if text == "peak":
        return text
    try:
        across, up = map(float, text.replace("−", "-").split(","))
    except ValueError:
        raise BisarError(f"'{text}' is not a place. Write peak, or X,Y in metres, seconds or hertz.") from None
    return across, up


def _level(text: str) -> float:
    with suppress(ValueError):
        level_db = float(text)
        if math.isfinite(level_db) and abs(level_db) <= 1000:
            return level_db
    raise BisarError(f"'{text}' is not a level. Give it in dB, as on the colour bar.")


def _refuse_meaningless_options(asked: dict[str, Any], count: int) -> None:
    """Raise a usage error if an option was given that would have no effect on a picture of ``count`` products."""
    given = {name for name, value in asked.items() if value not in (None, ()) and value is not False}
    if not asked["selection"].given:
        given.remove("selection")
    modes = [f"--view {asked['view']}"]
    if asked["bare"]:
        modes.append("--bare")
    modes.append("--composite" if asked["composite"] else "several products" if count > 1 else "one product")
    if (asked["composite"] and asked["view"] != "power") or (count > 1 and asked["view"] == "geometry"):
        raise click.UsageError(f"{modes[0]} does not go with {modes[-1]}. Leave one out.")
    if asked["labels"] and count > 1 and len(asked["labels"]) != count:
        raise click.UsageError(f"Give --label once for each of the {count} products, or not at all.")
    for mode in modes:
        for name in sorted(given & set(_MEANINGLESS.get(mode, ()))):
            flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
            raise click.UsageError(f"{flag} does not go with {mode}. Leave one out.")


@click.command("show")
@several.sources
@click.option(
    "--view",
    type=click.Choice(["power", "phase", "spectrum", "doppler", "geometry"]),
    default="power",
    help="What to draw. spectrum transforms both axes, and doppler the slow one.",
)
@region.selecting
@region.looks("Average over so many samples: the power, or for the phase the samples.")
@click.option(
    "--max", "max_db", type=options.Checked("DB", _level), help="The level of white; left out, the brightest pixel's."
)
@click.option(
    "--dynamic-range",
    "range_db",
    type=click.FloatRange(0, 300, min_open=True),
    metavar="DB",
    help="From white down to black; left out, to the background, and at most 50.",
)
@click.option("--targets", is_flag=True, help="Mark the listed targets, or on echoes their range histories.")
@options.mask
@options.terrain
@click.option(
    "--cut",
    type=options.Checked("peak|X,Y", _place),
    metavar="peak|X,Y",
    help="Plot the row and column through the peak, or through a place in metres, seconds or hertz.",
)
@click.option("--keep-carrier", is_flag=True, help="Show the phase as it is stored.")
@click.option("--bare", is_flag=True, help="No axes, and one pixel for each sample or look.")
@click.option("--title", help="In place of the product's kind and stages.")
@click.option("--label", "labels", multiple=True, help="In place of each file's name, where there are several.")
@several.composite
@several.equalise
@options.output
@options.running
def command(sources: tuple[Path | None, ...], output: Path | None, **asked: Any) -> None:
    """Draw a picture of any product, or of several side by side at one scale.

    The picture is PNG, PDF, SVG or JPEG, by its name's ending. A region is given as for crop.

    \b
    Example:
      bisar show compressed.h5 --view spectrum -o spectrum.png
      bisar show compressed.h5 --time -0.2:0.2 --targets --cut peak -o near.png
    """
    _refuse_meaningless_options(asked, len(sources))
    labels = asked.pop("labels") or several.names_of(sources)
    composite = asked.pop("composite")
    equalise = asked.pop("equalise")
    asked["terrain"] = terrain_model(asked["terrain"])
    if composite:
        _show_composite(sources, labels, composite, equalise, output, **asked)
    elif len(sources) > 1:
        _show_side_by_side(sources, labels, output, **asked)
    else:
        _show_one(sources[0] if sources else None, output, **asked)


def _show_composite(
    sources: Sequence[Path | None], labels: Sequence[str], kind: str, equalise: bool, output: Path | None, **asked: Any
) -> None:
    from bisarcli.analysis.composite import composite_bands
    from bisarcli.report.canvas import picture_format, save_figure, save_pixels
    from bisarcli.report.composite_picture import composite_pixels, draw_composite
    from bisarcli.report.pictures import Request

    bare = asked.pop("bare")
    picture_format(output, bare)
    bands = composite_bands(several.read_all(sources), labels, kind, equalise)
    if bare:
        save_pixels(composite_pixels(bands, Request(**asked)), output)
    else:
        save_figure(draw_composite(bands, Request(**asked)), output)


def _show_side_by_side(
    sources: Sequence[Path | None], labels: Sequence[str], output: Path | None, **asked: Any
) -> None:
    from bisarcli.report.canvas import picture_format, save_figure
    from bisarcli.report.panels import draw_side_by_side
    from bisarcli.report.pictures import Request

    del asked["bare"]
    picture_format(output)
    save_figure(draw_side_by_side(several.read_all(sources), labels, Request(**asked)), output)


def _show_one(source: Path | None, output: Path | None, **asked: Any) -> None:
    from bisarcli.product.store import read_product
    from bisarcli.report.canvas import picture_format, save_figure, save_pixels
    from bisarcli.report.layout_picture import draw_layout
    from bisarcli.report.pair_picture import bare_map, draw_panels, takes_panels
    from bisarcli.report.pictures import Request, bare_pixels, draw_product

    bare = asked.pop("bare")
    picture_format(output, bare)
    product = read_product(source)
    request = Request(**asked)
    if bare:
        with about(name_of(source)):
            is_map = takes_panels(product, request) and product.kind == "map"
            pixels = (bare_map if is_map else bare_pixels)(product, request)
        save_pixels(pixels, output)
        return
    with about(name_of(source)):
        if request.view == "geometry":
            figure = draw_layout(product, request.title)
        else:
            figure = (draw_panels if takes_panels(product, request) else draw_product)(product, request)
    save_figure(figure, output)
