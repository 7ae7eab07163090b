"""Rectangles of an image's pixels, which may overhang its edges, and smooth fields over them."""

import numpy as np

from bisarcli.product.model import Region, Samples
from bisarcli.runtime.arrays import Array, Complexes, Floats

Pair = tuple[int, int]  # one number for the rows, and one for the columns


def shape_of(region: Region) -> Pair:
    """Return the numbers of rows and columns in a region."""
    return region[0].stop - region[0].start, region[1].stop - region[1].start


def within(inner: Region, outer: Region) -> Region:
    """Return the slices that pick a region out of an array which holds a larger one."""
    return tuple(slice(own.start - of.start, own.stop - of.start) for own, of in zip(inner, outer, strict=True))


def read(samples: Samples, region: Region) -> Complexes:
    """Return an image's pixels [row, column] in a region. Those beyond its edges, or not finite, are zero."""
    inside = tuple(
        slice(max(part.start, 0), min(part.stop, size)) for part, size in zip(region, samples.shape, strict=True)
    )
    pixels = np.zeros(shape_of(region), np.complex64)
    if min(shape_of(inside)) > 0:
        pixels[within(inside, region)] = samples[inside]
    pixels[~np.isfinite(pixels)] = 0
    return pixels


def covering_nodes(part: slice, step: int) -> Array:
    """Return the multiples [node] of ``step`` from the last at or before some indices to the first beyond them."""
    return np.arange(part.start // step, (part.stop - 1) // step + 2) * step


def spread(values: Array, nodes: tuple[Array, Array], rows: Array, columns: Array) -> Array:
    """Return values [..., node, node], which stand at rising rows and columns, at others [..., row, column].

    They are interpolated linearly, and are held beyond the last nodes.
    """
    for axis, own, wanted in ((-1, nodes[1], columns), (-2, nodes[0], rows)):
        places = np.interp(wanted, own, np.arange(len(own)))
        before = places.astype(int)
        after = np.minimum(before + 1, len(own) - 1)
        share = (places - before).reshape((-1, 1) if axis == -2 else -1)
        values = values.take(before, axis) * (1 - share) + values.take(after, axis) * share
    return values


def integrated(frequencies: Floats) -> Floats:
    """Return the phase [row, column], in cycles, whose slopes are ``frequencies`` [(down, across), row, column].

    They are in cycles a pixel. The phase is zero at the middle pixel, and is summed along its row and then down.
    """
    row, column = np.array(frequencies.shape[1:]) // 2
    across = np.cumsum(frequencies[1, row]) - frequencies[1, row] / 2
    down = np.cumsum(frequencies[0], axis=0) - frequencies[0] / 2
    return np.asarray(across - across[column] + down - down[row])


def sine_taper(shape: Pair) -> Floats:
    """Return float32 weights [row, column], whose squares add up to one where patches overlap by half."""
    down, across = (np.sin(np.pi * (np.arange(size) + 0.5) / size) for size in shape)
    return np.outer(down, across).astype(np.float32)
