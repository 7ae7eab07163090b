"""What is laid over a product's samples: its targets, and their measured figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bisarcli.analysis.points import measure
from bisarcli.errors import BisarError
from bisarcli.geometry.acquisition import Acquisition
from bisarcli.product.model import Product
from bisarcli.report.overlays import target_places

_MOST_MEASURED = 50
_MOST_LISTED = 2000
_MOST_CURVES = 50
_SEARCH_CELLS = 5.0


@dataclass(frozen=True)
class Marks:
    """Places are [row, column], in samples."""

    listed: list[list[float]] = field(default_factory=list)  # where an image should show each listed target
    targets: list[dict[str, Any]] = field(default_factory=list)  # as `measure` reports them
    curves: list[list[list[float]]] = field(default_factory=list)  # where echoes should show each
    notes: list[str] = field(default_factory=list)


def marks_of(product: Product) -> Marks:
    """A target has no one place in a stream, in sweeps or in phase history."""
    if product.kind in ("ground_image", "radar_image"):
        return _image_marks(product)
    if product.kind in ("raw", "compressed", "walk_removed") and product.acquisition.description.targets:
        return _echo_marks(product)
    return Marks()


def _echo_marks(echoes: Product) -> Marks:
    description = echoes.acquisition.description
    curves = []
    first = replace(echoes, acquisition=Acquisition(description.changed(targets=description.targets[:_MOST_CURVES])))
    for places in target_places(first):
        if echoes.kind == "compressed" and echoes.acquisition.waveform.periodic:
            places[:, 1] %= echoes.data.shape[1]
        wraps = np.flatnonzero(np.abs(np.diff(places[:, 1])) > echoes.data.shape[1] / 2) + 1
        curves += [part.round(2).tolist() for part in np.split(places, wraps) if len(part)]
    crowded = len(description.targets) > _MOST_CURVES
    return Marks(curves=curves, notes=[f"Only the first {_MOST_CURVES} targets are drawn."] * crowded)


def _image_marks(image: Product) -> Marks:
    """The listed targets, or else the brightest peaks. An image with neither is still worth seeing."""
    acquisition = image.acquisition
    notes = []
    places = np.reshape(target_places(image) if acquisition.description.targets else [], (-1, 2))
    inside = np.flatnonzero(np.all((places >= -0.5) & (places <= np.array(image.data.shape) - 0.5), axis=1))
    only = [str(number + 1) for number in inside[:_MOST_MEASURED]]
    try:
        with _unlogged():
            findings, skipped = measure.find_responses(image, None, _SEARCH_CELLS, only)
    except BisarError:
        findings = []
        skipped = []
        notes.append("No target was measured, since the image has no peak that the geometry resolves.")
    if unmeasured := len(acquisition.target_positions_m) - sum(finding.listed for finding in findings):
        reasons = {entry["reason"] for entry in skipped}
        reasons |= {"outside the image"} if len(inside) < len(places) else set()
        crowded = len(inside) > _MOST_MEASURED
        reasons |= {"too many, though `bisar measure` takes them all"} if crowded else set()
        notes.append(f"Listed targets without figures: {unmeasured} ({'; '.join(sorted(reasons)) or 'no peak'}).")
    targets = [
        figures | {"cell": np.abs(finding.response.site.cells).max(axis=0).tolist()}
        for finding, figures in zip(findings, measure.summarise(findings, skipped)["targets"], strict=True)
    ]
    return Marks(places[inside[:_MOST_LISTED]].tolist(), targets, notes=notes)


@contextmanager
def _unlogged() -> Iterator[None]:
    """`measure`'s messages name options that `view` lacks. The page has the same news, as notes and flags."""
    was = measure.log.disabled
    measure.log.disabled = True
    try:
        yield
    finally:
        measure.log.disabled = was
