"""`compare`: the complex difference between two ground images, with no gain or phase fitted."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from bisarcli.analysis.points.cuts import SIDELOBE_WIDTHS
from bisarcli.analysis.points.listed import chosen_targets
from bisarcli.analysis.points.response import Site
from bisarcli.errors import BisarError
from bisarcli.geometry.resolution import lay_over
from bisarcli.product.model import Product, Region
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats
from bisarcli.runtime.blocks import map_blocks, row_spans

_FLOOR = 1e-30  # JSON has no infinities, so identical images differ by −300 dB, and any from zero by 300


def compare(image: Product, reference: Product, *, only: Collection[str] = ()) -> dict[str, Any]:
    """The energy of image − reference over the reference's, in dB: overall, and around each listed target.

    ``only`` keeps some of the targets, by name or number.
    """
    image, reference = (product.expect("compare") for product in (image, reference))
    _require_same_pixels(image, reference)
    rows, columns = reference.data.shape
    regions = [(span,) for span in row_spans(rows, 2 * columns * SAMPLE_BYTES)]
    totals = np.sum(list(map_blocks(partial(_energies, image, reference), regions)), axis=0)
    if not np.isfinite(totals).all():
        raise BisarError("an image has NaN or infinite pixels. Make it again.")
    if totals[1] == 0:
        raise BisarError("the second image, which is the reference, is all zeros. Check its grid.")
    targets = []
    skipped = []
    for index, name in chosen_targets(reference, only).items():
        position_m = reference.acquisition.description.targets[index].position_m
        entry = {"name": name, "position_m": list(position_m)}
        if region := _around(reference, np.array(position_m)):
            targets.append({**entry, "difference_db": _difference_db(_energies(image, reference, region))})
        else:
            skipped.append({**entry, "reason": "outside the image, not lit or not resolved"})
    return {"difference_db": _difference_db(totals), "targets": targets, "skipped": skipped}


def _require_same_pixels(image: Product, reference: Product) -> None:
    ours = image.grid
    theirs = reference.grid
    ends = [[grid.x.first, grid.x.last, grid.y.first, grid.y.last] for grid in (ours, theirs)]
    if ours.shape != theirs.shape or not np.allclose(ends[0], ends[1], rtol=0, atol=1e-6):
        raise BisarError(f"the images' grids differ: {ours} and {theirs}. Make both with the same --grid.")
    if image.surface != reference.surface:
        raise BisarError(
            "the images lie on different surfaces. Make both with the same --height, --curved-earth and --terrain."
        )


def _energies(image: Product, reference: Product, region: Region) -> Floats:
    wanted = reference.data[region].astype(complex)
    with np.errstate(invalid="ignore"):
        return np.array([np.sum(np.abs(image.data[region] - wanted) ** 2), np.sum(np.abs(wanted) ** 2)])


def _difference_db(energies: Floats) -> float:
    return float(10 * np.log10(np.clip(energies[0] / max(energies[1], 1e-200), _FLOOR, 1 / _FLOOR)))


def _around(image: Product, target_m: Floats) -> Region | None:
    """The box that holds a target's sidelobes, if the image holds the target."""
    point_m = lay_over(image.acquisition, target_m, image.surface)
    index = image.frame.locate(point_m)[:2]
    inside = np.all((index >= 0) & (index <= np.array(image.data.shape) - 1))
    if not inside or (site := Site.at(image, point_m)) is None:
        return None
    reach = SIDELOBE_WIDTHS * np.abs(site.cells).max(axis=0)
    return tuple(slice(max(int(low), 0), int(high) + 2) for low, high in zip(index - reach, index + reach, strict=True))
