"""What is laid over a product's samples: its targets, and their measured figures."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bisarcli.analysis.points.figures import summarise
from bisarcli.analysis.points.listed import on_a_pixel
from bisarcli.analysis.points.measure import DEFAULT_SEARCH_CELLS, find_points
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product
from bisarcli.report.overlays import target_places

# These limits keep a scene with very many targets quick to write and to draw.
_MOST_MEASURED = 50
_MOST_LISTED = 2000
_MOST_CURVES = 50


@dataclass(frozen=True)
class Marks:
    """The targets of one tab of a page, and the notes about them. Places are (row, column), in samples."""

    listed: list[list[float]] = field(default_factory=list)  # where an image should show each listed target
    targets: list[dict[str, Any]] = field(default_factory=list)  # as `measure` reports them
    curves: list[list[list[float]]] = field(default_factory=list)  # where echoes should show each
    notes: list[str] = field(default_factory=list)


def marks_of(product: Product) -> Marks:
    """Return a product's marks: measured targets on an image, and range histories on echoes.

    A stream, dechirped sweeps and phase history get none, since a target has no one place in them.
    """
    if product.kind in ("ground_image", "radar_image"):
        return _image_marks(product)
    if product.kind in ("raw", "compressed", "walk_removed") and product.acquisition.description.targets:
        return _echo_marks(product)
    return Marks()


def _echo_marks(echoes: Product) -> Marks:
    """Return the range histories of the first targets, broken wherever they wrap round a profile that repeats."""
    description = echoes.acquisition.description
    width = echoes.data.shape[1]
    fewer_targets = description.changed(targets=description.targets[:_MOST_CURVES])
    curves = []
    for places in target_places(replace(echoes, acquisition=Acquisition(fewer_targets))):
        if echoes.kind == "compressed" and echoes.acquisition.waveform.periodic:
            places[:, 1] %= width
        wraps = np.flatnonzero(np.abs(np.diff(places[:, 1])) > width / 2) + 1
        curves += [part.round(2).tolist() for part in np.split(places, wraps) if len(part)]
    notes = []
    if len(description.targets) > _MOST_CURVES:
        notes.append(f"Only the first {_MOST_CURVES} targets are drawn.")
    return Marks(curves=curves, notes=notes)


def _image_marks(image: Product) -> Marks:
    """Return the listed targets, or else the brightest peaks. An image with neither is still worth seeing."""
    acquisition = image.acquisition
    notes = []
    places = np.reshape(target_places(image) if acquisition.description.targets else [], (-1, 2))
    inside = np.flatnonzero(on_a_pixel(places, image.data.shape))
    only = [str(index + 1) for index in inside[:_MOST_MEASURED]]
    try:
        # The messages of `measure` name options that `view` lacks. The page says the same in its notes and flags.
        points, skipped = find_points(image, None, DEFAULT_SEARCH_CELLS, only, quiet=True)
    except BisarError:
        points = []
        skipped = []
        notes.append("No target was measured, since the image has no peak that the geometry resolves.")
    unmeasured = len(acquisition.target_positions_m) - sum(point.listed for point in points)
    if unmeasured:
        reasons = {target.reason for target in skipped}
        if len(inside) < len(places):
            reasons.add("outside the image")
        if len(inside) > _MOST_MEASURED:
            reasons.add("too many, though `bisar measure` takes them all")
        notes.append(f"Listed targets without figures: {unmeasured} ({'; '.join(sorted(reasons)) or 'no peak'}).")
    targets = summarise(points, skipped)["targets"]
    for point, figures in zip(points, targets, strict=True):
        figures["cells"] = point.response.geometry.cells.tolist()  # one cell along each ridge, in rows and columns
    return Marks(places[inside[:_MOST_LISTED]].tolist(), targets, notes=notes)
