"""Heights moved from the pixels where they appear to the ground where they stand."""

import numpy as np
from scipy import ndimage

from bisarcli.analysis.interferometry.unwrap import thresholds
from bisarcli.analysis.interferometry.unwrap.coherent import Window
from bisarcli.errors import BisarError
from bisarcli.geometry.delay import solve_pairs
from bisarcli.geometry.grid import Axis, Grid
from bisarcli.runtime.arrays import Floats, Integers
from bisarcli.runtime.blocks import row_spans

# The corners [triangle, corner, (row, column)] of the two halves of a square of pixels.
_HALVES = np.array([[(0, 0), (0, 1), (1, 0)], [(1, 1), (1, 0), (0, 1)]])
_BYTES_PER_SQUARE = 500
_ON_THE_EDGE = 1e-9
_MOST_GROWTH = 16  # of the map's area over the interferogram's. Ground in view is stretched at most a few times
_WIDEST_TRIANGLE = 32  # pixels each way. Ground that is squeezed more than this was not resolved


def on_true_ground(grid: Grid, points_m: Floats, errors_m: Floats, window: Window) -> tuple[Grid, Floats, Floats]:
    """Return a grid that covers some scatterers, the ground's z [y, x] on it, and its standard deviation [y, x].

    ``points_m`` [y, x, xyz] are the scatterers that appear at the pixels of ``grid``, or NaN. One standard deviation of
    its phase moves each by ``errors_m`` [y, x, xyz]. The new grid has the same steps and shares its nodes.
    """
    covering = Grid(_covering(grid.x, points_m[..., 0]), _covering(grid.y, points_m[..., 1]))
    if np.prod(covering.shape, dtype=float) > _MOST_GROWTH * np.prod(np.add(grid.shape, _WIDEST_TRIANGLE)):
        raise BisarError(
            "the heights are scattered so widely that they form no ground. Use a pair with a longer baseline, or give "
            "interfere more --looks."
        )
    places = np.stack([covering.y.index(points_m[..., 1]), covering.x.index(points_m[..., 0])], axis=-1)
    values = np.concatenate([points_m[..., 2:], errors_m * np.sign(errors_m[..., 2:])], axis=-1)
    z_m, east_m, north_m, up_m = np.moveaxis(_interpolated(places, values, covering.shape), -1, 0)

    # An error moves a point sideways too, so on a slope it ends nearer to the ground, or further from it.
    rise_m = _slope(z_m, 1, window) / grid.x.step * east_m + _slope(z_m, 0, window) / grid.y.step * north_m
    return covering, z_m, np.maximum(np.abs(up_m - rise_m), thresholds.LEAST_SQUEEZE * up_m)


def _covering(axis: Axis, values_m: Floats) -> Axis:
    first, last = np.rint(axis.index(np.array([np.nanmin(values_m), np.nanmax(values_m)])))
    return Axis(float(axis.at(first)), axis.step, int(last - first) + 1)


def _slope(z_m: Floats, axis: int, window: Window) -> Floats:
    """Return the mean rise [y, x] from pixel to pixel along an axis, over the known ground around each."""
    rises_m = np.diff(z_m, axis=axis, append=np.nan)
    box = [thresholds.SLOPE_WINDOWS * size for size in window]
    known = ndimage.uniform_filter(np.isfinite(rises_m).astype(float), box)
    return np.asarray(ndimage.uniform_filter(np.nan_to_num(rises_m), box) / np.maximum(known, 1e-6))


def _interpolated(places: Floats, values: Floats, shape: tuple[int, int]) -> Floats:
    """Return values [y, x, value] that lie at ``places`` [y, x, (row, column)], at the pixels of an array of ``shape``.

    They are linear within each triangle of neighbours, so a gap stays a gap: a pixel in no triangle is NaN. Where
    noise folds the triangles over each other, it is their mean.
    """
    sums = np.zeros((shape[0] * shape[1], values.shape[-1]))
    counts = np.zeros(len(sums))
    columns = np.arange(places.shape[1] - 1)
    for span in row_spans(len(places) - 1, _BYTES_PER_SQUARE * len(columns)):
        squares = np.stack(np.meshgrid(np.arange(span.start, span.stop), columns), axis=-1)
        corners = (squares.reshape(-1, 1, 1, 2) + _HALVES).reshape(-1, 3, 2)
        corners = corners[np.ptp(places[corners[..., 0], corners[..., 1]], axis=1).max(axis=1) < _WIDEST_TRIANGLE]
        triangles, pixels, weights = _pixels_within(places[corners[..., 0], corners[..., 1]])
        at_corners = values[corners[triangles, :, 0], corners[triangles, :, 1]]
        indices = np.ravel_multi_index(tuple(pixels.T), shape)
        np.add.at(sums, indices, np.einsum("pc,pcv->pv", weights, at_corners))
        np.add.at(counts, indices, 1)
    return np.asarray(sums / np.where(counts, counts, np.nan)[:, None]).reshape(*shape, -1)


def _pixels_within(corners: Floats) -> tuple[Integers, Integers, Floats]:
    """Return the whole pixels that lie in triangles [triangle, corner, (row, column)].

    The results are each one's triangle [pixel], its place [pixel, (row, column)], and its weights [pixel, corner].
    """
    lowest = np.ceil(corners.min(axis=1) - _ON_THE_EDGE).astype(int)
    sizes = np.floor(corners.max(axis=1) + _ON_THE_EDGE).astype(int) - lowest + 1
    in_box = sizes.prod(axis=1)
    triangles = np.repeat(np.arange(len(corners)), in_box)
    numbers = np.arange(len(triangles)) - (np.cumsum(in_box) - in_box)[triangles]
    pixels = lowest[triangles] + np.stack(np.divmod(numbers, sizes[triangles, 1]), axis=-1)

    sides = np.swapaxes(corners[:, 1:] - corners[:, :1], 1, 2)
    with np.errstate(all="ignore"):  # a triangle with no area holds no pixel
        along = solve_pairs(sides[triangles], pixels - corners[triangles, 0])
        weights = np.column_stack([1 - along.sum(axis=1), along])
    inside = np.all(weights >= -_ON_THE_EDGE, axis=1)
    return triangles[inside], pixels[inside], weights[inside]
