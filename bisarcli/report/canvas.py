"""Making figures, and writing figures and bare pixels to files."""

import io
import logging
import warnings
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

from bisarcli.errors import BisarError
from bisarcli.product.outputs import check_output, write_bytes
from bisarcli.runtime.arrays import Array

log = logging.getLogger(__name__)

_LARGEST_JPEG = 65500
_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")

# A target's name is text, whatever dollar signs it has.
matplotlib.rcParams["text.parse_math"] = False


def new_figure(width_in: float, height_in: float) -> Figure:
    """Return an empty figure of this size in inches, which lays out its own panels and needs no display."""
    return Figure(figsize=(width_in, height_in), dpi=120, layout="constrained")


def picture_format(path: Path | None, bare: bool = False) -> str:
    """Return the format that a picture's name asks for, or "png" if it has no ending.

    It raises BisarError for a bad destination, so call it before the work. A ``bare`` picture must be PNG or JPEG.
    """
    check_output(path)
    ending = path.suffix.lower().lstrip(".") if path and path.suffix else "png"
    if ending not in _FORMATS:
        raise BisarError(f"{path}: .{ending} is not a picture format. End the name in .png, .pdf, .svg or .jpg.")
    if bare and ending in ("pdf", "svg"):
        raise BisarError(f"{path}: a bare picture is only pixels. End the name in .png or .jpg.")
    return ending


def save_figure(figure: Figure, path: Path | None) -> None:
    """Write a figure in the format that its name asks for, or as PNG to standard output if ``path`` is None."""
    contents = io.BytesIO()
    ending = picture_format(path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(contents, format=ending)
    if any("Glyph" in str(one.message) for one in caught):
        log.warning("The font lacks some letters of a title or a name. Set another as font.family in a matplotlibrc.")
    write_bytes(path, contents.getvalue())


def save_pixels(pixels: Array, path: Path | None) -> None:
    """Write bytes [row, column] of grey, or [row, column, RGB], as PNG or JPEG. The first row is at the top."""
    contents = io.BytesIO()
    image = Image.fromarray(pixels)
    if picture_format(path, bare=True) == "png":
        image.save(contents, "png", compress_level=3)
    elif max(image.size) > _LARGEST_JPEG:
        raise BisarError(f"a JPEG has at most {_LARGEST_JPEG:,} pixels a side. End the name in .png, or give --looks.")
    else:
        image.save(contents, "jpeg", quality=92)
    write_bytes(path, contents.getvalue())
