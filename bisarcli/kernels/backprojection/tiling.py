"""Moving pixels between an image's rows and columns and the tiles that the backprojection kernel works on.

Tiles count row by row, and ``sides`` is their height and width. ``places`` [(row, column), pixel] says where each of a
tile's pixels lies within it. A place beyond the image's edge repeats the nearest pixel.
"""

from typing import Any

import numpy as np

from bisarcli.kernels.lanes import WIDE
from bisarcli.kernels.language.emitted import Code
from bisarcli.kernels.language.tables import Table
from bisarcli.kernels.language.values import DOUBLE, FLOAT, Value, each
from bisarcli.kernels.language.written import written


def _corner(tile: Value, sides: Any, columns: Value) -> tuple[Value, Value]:
    """Return the row and the column of a tile's first pixel, in an image with so many columns."""
    height, width = sides
    tiles_across = (columns + width - 1) // width
    return tile // tiles_across * height, tile % tiles_across * width


@written
def centre_tiles(
    code: Code,
    points_m: Table,
    sides: Any,
    places: Table,
    centres_m: Table,
    radii_m: Table,
    offsets_m: Table,
    bunches_m: Table,
    extents_m: Table,
) -> None:
    """Fill the last five arrays, which `focus.backprojection.tiles.Tiles` describes, from [row, column, xyz].

    A tile's centre is midway between its first pixel and its last.
    """
    last_row = points_m.shape[0] - 1
    last_column = points_m.shape[1] - 1
    zero = code.constant(0, DOUBLE)
    with code.loop(centres_m.shape[0]) as tile:
        top, left = _corner(tile, sides, points_m.shape[1])
        bottom = last_row.at_most(top + sides[0] - 1)
        right = last_column.at_most(left + sides[1] - 1)
        centre_m = (points_m[top, left, 0:3] + points_m[bottom, right, 0:3]) / 2
        centres_m[tile, 0:3] = centre_m
        farthest_m2 = code.variable(zero)
        relief_m = code.variable(zero)
        with code.loop(places.shape[1]) as pixel:
            row = last_row.at_most(top + places[0, pixel])
            column = last_column.at_most(left + places[1, pixel])
            offset_m = points_m[row, column, 0:3] - centre_m
            offsets_m[tile, 0:3, pixel] = offset_m
            farthest_m2.set((offset_m @ offset_m).at_least(farthest_m2.get()))
            relief_m.set(abs(offset_m[2]).at_least(relief_m.get()))
        radii_m[tile] = np.sqrt(farthest_m2.get())
        extents_m[tile, 3] = relief_m.get()
        _bound_bunches(code, offsets_m.part(tile), bunches_m.part(tile), extents_m.part(tile))


def _bound_bunches(code: Code, offsets_m: Table, middles_m: Table, extents_m: Table) -> None:
    """Store the middle of each bunch of one tile, and the most that any of them spans in x, y and z."""
    widest_m = code.variable(np.full(3, code.constant(0, FLOAT)))
    with code.loop(offsets_m.shape[1] // WIDE) as bunch:
        own_m = offsets_m.lanes[0:3, bunch * WIDE]
        low_m = each(Value.least, own_m)
        high_m = each(Value.greatest, own_m)
        middles_m[0:3, bunch] = (low_m + high_m) / 2
        widest_m.set(each(Value.at_least, high_m - low_m, widest_m.get()))
    extents_m[0:3] = widest_m.get()


@written
def cut(code: Code, layers: Table, sides: Any, places: Table, tiled: Table) -> None:
    """Copy ``layers`` [layer, row, column] to ``tiled`` [tile, layer, pixel]."""
    _, rows, columns = layers.shape
    with code.loop(tiled.shape[0]) as tile:
        top, left = _corner(tile, sides, columns)
        with code.loop(places.shape[1]) as pixel:
            row = (top + places[0, pixel]).at_most(rows - 1)
            column = (left + places[1, pixel]).at_most(columns - 1)
            with code.loop(layers.shape[0]) as layer:
                tiled[tile, layer, pixel] = layers[layer, row, column]


@written
def take(code: Code, sums: Table, sides: Any, places: Table, parts: Table, weights: Table) -> None:
    """Move ``sums`` [tile, (real, imaginary, weight), pixel] to an image, and leave zeros in their place.

    ``parts`` is [row, column, (real, imaginary)], and ``weights`` is [row, column].
    """
    rows, columns = weights.shape
    with code.loop(sums.shape[0]) as tile:
        top, left = _corner(tile, sides, columns)
        with code.loop(places.shape[1]) as pixel:
            row = top + places[0, pixel]
            column = left + places[1, pixel]
            with code.when((row < rows) & (column < columns)):
                parts[row, column, 0:2] = sums[tile, 0:2, pixel]
                weights[row, column] = sums[tile, 2, pixel]
        with code.loop(places.shape[1], step=WIDE) as pixels:
            sums.lanes[tile, 0:3, pixels] = 0
