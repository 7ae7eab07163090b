"""`measure`: the point-target figures of an image, each beside its theoretical value.

A listed target's position says where to look, and what to compare with. The figures come from the pixels.
"""

import logging
from collections.abc import Collection, Sequence
from typing import Any

from bisarcli.analysis.points.figures import summarise
from bisarcli.analysis.points.listed import SkippedTarget, find_listed_points
from bisarcli.analysis.points.peaks import find_brightest_points
from bisarcli.analysis.points.response import MeasuredPoint
from bisarcli.analysis.radiometry.areas import summarise_areas
from bisarcli.errors import BisarError
from bisarcli.product.model import Product

log = logging.getLogger(__name__)

# This allows for a target that is a few cells out of place, and seldom reaches another scatterer.
DEFAULT_SEARCH_CELLS = 5.0


def measure(
    image: Product,
    *,
    peaks: int | None = None,
    search_cells: float = DEFAULT_SEARCH_CELLS,
    only: Collection[str] = (),
    cuts: bool = False,
    areas: str | Sequence[str] = (),
) -> dict[str, Any]:
    """Return what ``bisar measure --json`` prints: the listed targets in their order, or else the brightest peaks.

    With ``areas``, it measures those fields of a ground image instead.
    """
    if areas:
        from bisarcli.prepare.selection import read_area  # it brings the kernels, which are slow to import

        if peaks or only or cuts:
            raise BisarError("areas are measured in place of points. Leave peaks, only and cuts out.")
        return summarise_areas(image, [read_area(area) for area in ([areas] if isinstance(areas, str) else areas)])
    names = [only] if isinstance(only, str) else only
    points, skipped = find_points(image, peaks, search_cells, names)
    return summarise(points, skipped, cuts=cuts)


def find_points(
    image: Product, peaks: int | None, search_cells: float, only: Collection[str] = (), *, quiet: bool = False
) -> tuple[list[MeasuredPoint], list[SkippedTarget]]:
    """Return the measured points of an image, and the listed targets that could not be measured.

    The points are the listed targets that ``only`` names, or all of them if it is empty. They are the brightest peaks
    if a number of ``peaks`` is given, or if no listed target can be measured. ``quiet`` leaves the messages out.
    Raise BisarError if there is no point to return.
    """
    image = image.expect("measure")
    points: list[MeasuredPoint] = []
    skipped: list[SkippedTarget] = []
    if not peaks:
        points, skipped = find_listed_points(image, search_cells, only)
    if not quiet:
        _log_doubts(points, skipped, search_cells)
        if not image.has_phase:
            log.info(
                "An incoherent mean has no phase, and its figures are rough unless a cell has four pixels each way."
            )
    if only and not points:
        raise BisarError(
            f"no listed target called {' or '.join(only)} could be measured. `bisar info --json` lists them."
        )
    if not points:
        points = find_brightest_points(image, peaks, search_cells)
    if not points:
        raise BisarError(
            "the image has no peak that the geometry resolves within its borders. Check the grid with `bisar show`."
        )
    return points, skipped


def _log_doubts(points: list[MeasuredPoint], skipped: list[SkippedTarget], search_cells: float) -> None:
    """Say which listed targets were skipped, and which have no distinct peak."""
    if skipped:
        reasons = ", ".join(sorted({target.reason for target in skipped}))
        log.info("Skipped %d of %d listed targets: %s.", len(skipped), len(skipped) + len(points), reasons)
    indistinct = [point.name for point in points if not point.response.distinct]
    if indistinct:
        log.warning(
            "No distinct peak lies within %g cells of target %s, so the figures may be those of a sidelobe, of clutter "
            "or of a blur. Widen --search, or find the brightest peaks with --peaks.",
            search_cells,
            ", ".join(indistinct),
        )
