"""The targets that a product's description lists: choosing among them, and finding each in an image."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from bisarcli.analysis.points.local_geometry import LocalGeometry
from bisarcli.analysis.points.peaks import SAME_POINT_CELLS, brightest_near
from bisarcli.analysis.points.response import MeasuredPoint, Response
from bisarcli.errors import BisarError
from bisarcli.geometry.resolution import lay_over
from bisarcli.product.model import Product
from bisarcli.runtime.arrays import Floats, Mask
from bisarcli.runtime.blocks import counted


@dataclass(frozen=True)
class SkippedTarget:
    """A listed target that could not be measured. The fields are the keys of an entry under a report's ``skipped``."""

    name: str
    position_m: list[float]  # xyz, as listed
    reason: str


def chosen_targets(product: Product, only: Collection[str]) -> dict[int, str]:
    """Return the name of each listed target that ``only`` gives, by its index in the list; all if ``only`` is empty.

    ``only`` holds names, or numbers that count from 1. A target without a name is called by its number.
    """
    wanted = set(only)
    known = set()
    chosen = {}
    for index, target in enumerate(product.acquisition.description.targets):
        number = str(index + 1)
        name = target.name or number
        known |= {name, number}
        if not wanted or name in wanted or number in wanted:
            chosen[index] = name
    if unknown := sorted(wanted - known):
        raise BisarError(f"there is no listed target called {' or '.join(unknown)}. `bisar info --json` lists them.")
    return chosen


def find_listed_points(
    image: Product, search_cells: float, only: Collection[str]
) -> tuple[list[MeasuredPoint], list[SkippedTarget]]:
    """Return the listed targets that could be measured, in their order, and those that could not.

    Each is measured at the brightest pixel within ``search_cells`` resolution cells of where it lays over on the
    image's surface. ``only`` chooses some of the targets, by name or by number.
    """
    acquisition = image.acquisition
    positions_m = acquisition.target_positions_m
    expected_m = np.array([lay_over(acquisition, position_m, image.surface) for position_m in positions_m])
    points = []
    skipped = []
    for index, name in counted(chosen_targets(image, only).items(), "targets"):
        found = _response_or_reason(image, expected_m[index], expected_m, search_cells)
        if isinstance(found, Response):
            points.append(MeasuredPoint(found, name, expected_m, acquisition.description.targets[index]))
        else:
            position_m = acquisition.description.targets[index].position_m
            skipped.append(SkippedTarget(name, list(position_m), found))
    return points, skipped


def _response_or_reason(image: Product, point_m: Floats, all_points_m: Floats, search_cells: float) -> Response | str:
    """Return the response near ``point_m``, which is one of ``all_points_m`` [target, xyz], or why there is none."""
    index = image.frame.locate(point_m)[:2]
    if not on_a_pixel(index, image.data.shape):
        return "outside the image"
    geometry = LocalGeometry.at(image, point_m)
    if geometry is None:
        return "not lit or not resolved"
    # The search stops half-way to the next target, which may be brighter.
    apart_cells = np.abs((all_points_m - point_m)[:, :2] @ geometry.support.sides.T).max(axis=1)
    nearest_cells = apart_cells[apart_cells > SAME_POINT_CELLS].min(initial=np.inf)
    pixel = brightest_near(image.data, index, geometry.cells, min(search_cells, nearest_cells / 2))
    if pixel is None:
        return "no echo"
    return Response.near(geometry, pixel)


def on_a_pixel(indices: Floats, shape: tuple[int, ...]) -> Mask:
    """Return whether each fractional [..., (row, column)] is within half a step of a pixel of an image of ``shape``."""
    return np.asarray(np.all((indices >= -0.5) & (indices <= np.array(shape) - 0.5), axis=-1))
