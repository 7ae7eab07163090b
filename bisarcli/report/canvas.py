"""Figures, and their way into files."""

import io
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from bisarcli.errors import BisarError
from bisarcli.product.outputs import check_output, write_bytes

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")

# A target's name is text, whatever dollar signs it has.
matplotlib.rcParams["text.parse_math"] = False


def new_figure(width_in: float, height_in: float) -> Figure:
    return Figure(figsize=(width_in, height_in), dpi=120, layout="constrained")


def picture_format(path: Path | None) -> str:
    """The format that a picture's name asks for. Call it before the work, to refuse a bad destination early."""
    check_output(path)
    ending = path.suffix.lower().lstrip(".") if path and path.suffix else "png"
    if ending not in _FORMATS:
        raise BisarError(f"{path}: .{ending} is not a picture format. End the name in .png, .pdf, .svg or .jpg.")
    return ending


def save_figure(figure: Figure, path: Path | None) -> None:
    contents = io.BytesIO()
    figure.savefig(contents, format=picture_format(path))
    write_bytes(path, contents.getvalue())
