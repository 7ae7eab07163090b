"""`compare`: the complex difference between two ground images, with no gain or phase fitted."""

from collections.abc import Collection
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from bisarcli.analysis.points.cuts import SIDELOBE_WIDTHS
from bisarcli.analysis.points.listed import SkippedTarget, chosen_targets
from bisarcli.analysis.points.local_geometry import LocalGeometry
from bisarcli.analysis.together import require_same_pixels
from bisarcli.errors import BisarError
from bisarcli.geometry.resolution import lay_over
from bisarcli.product.model import Product, Region
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats
from bisarcli.runtime.blocks import map_blocks, row_spans

_FLOOR = 1e-30  # JSON has no infinities, so identical images differ by −300 dB, and any from zero by 300


def compare(image: Product, reference: Product, *, only: Collection[str] = ()) -> dict[str, Any]:
    """Return the energy of image − reference over the reference's, in dB: overall, and around each listed target.

    The result is what ``bisar compare --json`` prints. ``only`` keeps some of the targets, by name or number.
    """
    image = image.expect("compare")
    reference = reference.expect("compare")
    require_same_pixels(image, reference)
    if image.unit != reference.unit:
        raise BisarError(f"the images' units differ: {image.unit} and {reference.unit}. Run radiometry alike on both.")
    overall_db = _overall_difference_db(image, reference)
    targets = []
    skipped = []
    for index, name in chosen_targets(reference, only).items():
        position_m = list(reference.acquisition.description.targets[index].position_m)
        if region := _sidelobe_region(reference, np.array(position_m)):
            difference_db = _difference_db(_energies(image, reference, region))
            targets.append({"name": name, "position_m": position_m, "difference_db": difference_db})
        else:
            skipped.append(asdict(SkippedTarget(name, position_m, "outside the image, not lit or not resolved")))
    return {"difference_db": overall_db, "targets": targets, "skipped": skipped}


def _overall_difference_db(image: Product, reference: Product) -> float:
    """Return the difference over all the pixels, which are read a block of rows at a time."""
    rows, columns = reference.data.shape
    regions = [(span,) for span in row_spans(rows, 2 * columns * SAMPLE_BYTES)]
    energies = np.sum(list(map_blocks(partial(_energies, image, reference), regions)), axis=0)
    if not np.isfinite(energies).all():
        raise BisarError("an image has NaN or infinite pixels. Make it again.")
    if energies[1] == 0:
        raise BisarError("the second image, which is the reference, is all zeros. Check its grid.")
    return _difference_db(energies)


def _energies(image: Product, reference: Product, region: Region) -> Floats:
    """Return the energy of the images' difference within a region, and then that of the reference."""
    wanted = reference.data[region].astype(complex)
    with np.errstate(invalid="ignore"):
        return np.array([np.sum(np.abs(image.data[region] - wanted) ** 2), np.sum(np.abs(wanted) ** 2)])


def _difference_db(energies: Floats) -> float:
    difference, reference = energies
    ratio = difference / max(reference, 1e-200)
    return float(10 * np.log10(np.clip(ratio, _FLOOR, 1 / _FLOOR)))


def _sidelobe_region(image: Product, target_m: Floats) -> Region | None:
    """Return the rows and columns that hold a target's sidelobes, or None if the image does not resolve the target."""
    point_m = lay_over(image.acquisition, target_m, image.surface)
    index = image.frame.locate(point_m)[:2]
    if not np.all((index >= 0) & (index <= np.array(image.data.shape) - 1)):
        return None
    geometry = LocalGeometry.at(image, point_m)
    if geometry is None:
        return None
    reach = SIDELOBE_WIDTHS * np.abs(geometry.cells).max(axis=0)
    return tuple(slice(max(int(low), 0), int(high) + 2) for low, high in zip(index - reach, index + reach, strict=True))
