"""Cutting the image into regions: first into blocks that fit in memory, and then wherever a region errs too much.

``errors`` is always a region's predicted error at its nodes, as [row, column], and is infinite where it has no ground.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bisarcli.focus.regions.axes import ImageAxes
from bisarcli.focus.regions.histories import NODES
from bisarcli.product.model import Region
from bisarcli.runtime import resources
from bisarcli.runtime.arrays import SAMPLE_BYTES, Floats, Mask

TIME = 0  # a region's two axes
RANGE = 1
NARROW = 24  # columns. A narrower region spends most of its time on its guards

# The first blocks.
BLOCK_COPIES = 18  # all that a thread may hold of a block, with the buffers that it keeps and those that wait
_BLOCK_PIXELS = 3_200_000  # larger blocks overlap less, but two in flight would pass four times the data's memory
_BLOCK_ROWS = 4096
_BLOCK_EXPOSURES = 6  # or so many of these, since each block also reads one that its neighbour does
_FEWEST_BLOCK_COLUMNS = 64

# The smallest regions that are worth their overlap, which is an exposure in time and a guard in range.
_EXPOSURES_IN_SCENE = 1 / 16
_EXPOSURES_OFF_SCENE = 1 / 2
_FEWEST_ROWS = 8  # more than a design has nodes
_COLUMNS_OFF_SCENE = 2 * NARROW
_SIDE_AT_THE_HORIZON = 32  # pixels, where the edge of the ground runs through a region

# The middle gate's error comes from a region's length alone, so its share of the worst says which way to cut.
_MOSTLY_LENGTH = 0.7  # half the energy
_PARTLY_LENGTH = 0.4  # enough, once the region can get no narrower
_ONLY_LENGTH = 0.9  # narrowing would gain under 1 dB

# Errors grow as the square of a region's extent or faster, so n parts leave at most 1/n² of them. The prediction is
# rough for large n, and each part is judged again, so one cut makes only a few. Along time they fall a little faster.
_MOST_PARTS_IN_TIME = 6
_MOST_PARTS_IN_RANGE = 4
_FASTER_IN_TIME = 0.9


def extent(region: Region, axis: int) -> int:
    """Return a region's number of rows (``TIME``) or of columns (``RANGE``)."""
    return int(region[axis].stop - region[axis].start)


def gap(first: Region, second: Region) -> int:
    """Return how many rows and columns one region would have to grow by, to hold the other."""
    return sum(max(a.start - b.start, b.stop - a.stop, 0) for a, b in zip(first, second, strict=True))


def divided(region: Region, axis: int, parts: int) -> list[Region]:
    """Return a region in so many nearly equal parts along one axis, or fewer if it has too few pixels."""
    step = extent(region, axis) / parts
    edges = sorted({round(region[axis].start + part * step) for part in range(parts + 1)})
    return [(*region[:axis], slice(start, stop), *region[axis + 1 :]) for start, stop in pairwise(edges)]


def blocks(axes: ImageAxes, time_parts: int | None = None, most_pixels: int = _BLOCK_PIXELS) -> list[Region]:
    """Return the image in blocks that fit in memory and keep every thread busy, yet overlap little."""
    rows, columns = axes.shape
    parts = time_parts or max(1, round(rows / max(_BLOCK_ROWS, _BLOCK_EXPOSURES * axes.exposure_rows)))
    pixels = min(most_pixels, resources.memory_bytes() / (BLOCK_COPIES * SAMPLE_BYTES))
    width = max(_FEWEST_BLOCK_COLUMNS, pixels / (rows / parts + axes.exposure_rows))
    # An even number shares out better, and unlike a multiple of the threads it gives every machine the same image.
    strips = 1 if columns <= width else 2 * math.ceil(columns / width / 2)
    return [block for part in divided(axes.whole, TIME, parts) for block in divided(part, RANGE, strips)]


def middle_gate_error(errors: Floats) -> float:
    """Return the worst error along a region's middle gate, which no narrowing can lessen."""
    return float(errors[:, NODES[1] // 2].max())


def only_too_long(errors: Floats) -> bool:
    """Return whether a region's error comes from its length alone."""
    return middle_gate_error(errors) > _ONLY_LENGTH * float(errors.max())


def without_placing(errors: Floats, placing_error: float) -> Floats:
    """Return the errors less that of resampling, if the rest is mostly due to the region's length, and else as given.

    In a region that is too long, the error of placing is no sign of its width. The fit then bends from gate to gate to
    make up for the length, and the narrower the region, the more it must.
    """
    focusing = np.sqrt(np.maximum(errors**2 - placing_error**2, 0))
    focusing[:, NODES[1] // 2] = errors[:, NODES[1] // 2]
    return focusing if middle_gate_error(focusing) > _MOSTLY_LENGTH * focusing.max() else errors


@dataclass(frozen=True)
class Cutter:
    """Chooses how to cut a region of these axes. One whose error passes ``limit`` would be left unfocused."""

    axes: ImageAxes
    limit: float
    fewest_columns: int

    def smallest(self, wanted: bool) -> tuple[int, int]:
        """Return the rows and columns of the smallest region that is worth an FFT, where the image is ``wanted``."""
        exposures = _EXPOSURES_IN_SCENE if wanted else _EXPOSURES_OFF_SCENE
        rows = max(_FEWEST_ROWS, round(self.axes.exposure_rows * exposures))
        return rows, self.fewest_columns if wanted else _COLUMNS_OFF_SCENE

    def parts(self, region: Region, errors: Floats, allowed: float) -> list[Region]:
        """Return the parts of a region that errs by more than is ``allowed``, or none if no cut is worth making.

        It is cut along time if its middle gate alone is nearly as bad as its worst, and otherwise along the range.
        """
        worst = float(errors.max())
        if math.isinf(worst):
            return _halved_at_the_horizon(region, np.isinf(errors))
        blurred = worst > self.limit
        wanted = self.axes.in_view(region) if blurred else self.axes.in_scene(region)
        most = [extent(region, axis) // least for axis, least in enumerate(self.smallest(wanted))]

        length_share = _MOSTLY_LENGTH if most[RANGE] > 1 else _PARTLY_LENGTH
        if most[TIME] > 1 and middle_gate_error(errors) > length_share * worst:
            axis = TIME
            count = min(math.sqrt(worst / allowed) * _FASTER_IN_TIME, _MOST_PARTS_IN_TIME)
        elif only_too_long(errors) and not blurred:
            return []
        else:
            axis = RANGE
            count = min(math.sqrt(worst / allowed), _MOST_PARTS_IN_RANGE)
        if blurred and most[axis] <= 1:  # try the other way, rather than leave it unfocused
            axis = 1 - axis
            count = 2
        parts = max(math.ceil(count), 2)
        if blurred and not wanted and most[axis] < 2 * parts:
            parts = most[axis]  # out of view this is the last cut that way, and blurred parts would be given up
        return divided(region, axis, min(parts, most[axis])) if most[axis] > 1 else []


def _halved_at_the_horizon(region: Region, missing: Mask) -> list[Region]:
    """Return the halves of a region whose nodes are partly ``missing`` their ground, cut across the edge of it."""
    axes = [axis for axis in (TIME, RANGE) if extent(region, axis) >= 2 * _SIDE_AT_THE_HORIZON]
    changes = {axis: np.count_nonzero(np.diff(missing, axis=axis)) for axis in axes}
    axis = RANGE if changes.get(RANGE, 0) > changes.get(TIME, 0) else TIME
    return divided(region, axis, 2) if axis in axes else []
