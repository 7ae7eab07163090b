"""Fields over a block of pixels that are costly to work out: known on a lattice, and linear between its nodes.

The lattice is halved until its new nodes agree with the line between the old ones. Only the cells near a node that
disagrees are worked out again, so a kink costs no more than its own length.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bisarcli.runtime.arrays import Floats, Integers, Mask


@dataclass(frozen=True)
class Lattice:
    """The values [field, row, column] of some fields at every ``stride``-th pixel of a block, from its first."""

    values: Floats
    stride: int

    @classmethod
    def fitted(
        cls,
        exact: Callable[[Integers, Integers], Floats],
        disagree: Callable[[Floats, Floats], Mask],
        shape: tuple[int, int],
        strides: tuple[int, int],
    ) -> "Lattice":
        """Return a lattice that covers a block of ``shape``, with a stride between the finest and widest ``strides``.

        Those are powers of two. ``exact(rows, columns)`` gives the fields [field, node] at some pixels, which may lie
        beyond the block. ``disagree(exact, interpolated)`` says at which nodes [node] the error is too large.
        """
        finest, stride = strides
        doubtful = np.ones([-(-(size - 1) // stride) + 1 for size in shape], bool)
        rows, columns = np.nonzero(doubtful)
        values = exact(stride * rows, stride * columns).reshape(-1, *doubtful.shape)
        while stride > finest and doubtful.any():
            stride //= 2
            values = _halved(values)
            wanted = _halved(doubtful[None].astype(np.float32))[0] > 0
            wanted[::2, ::2] = False
            rows, columns = np.nonzero(wanted)
            if not len(rows):  # the block is one pixel
                break
            found = exact(stride * rows, stride * columns)
            doubtful = np.zeros_like(wanted)
            doubtful[rows, columns] = disagree(found, values[:, rows, columns])
            doubtful = _with_neighbours(doubtful)
            values[:, rows, columns] = found
        return cls(values, stride)

    def field(self, number: int, rows: slice, width: int) -> Floats:
        """Return one field [row, column] at some rows of the block, which is ``width`` pixels wide."""
        first = rows.start // self.stride
        nodes = self.values[number, first : (rows.stop - 1) // self.stride + 2]
        across = _between(nodes.T, np.arange(width), self.stride).T
        return _between(
            np.ascontiguousarray(across), np.arange(rows.start, rows.stop) - first * self.stride, self.stride
        )


def _between(nodes: Floats, pixels: Integers, stride: int) -> Floats:
    """Return the values [pixel, ...] on the lines between the values [node, ...] of every ``stride``-th pixel."""
    before, beyond = np.divmod(pixels, stride)
    values = np.diff(nodes, axis=0, append=nodes[-1:])[before]
    values *= (beyond / stride).astype(nodes.dtype)[:, None]
    values += nodes[before]
    return np.asarray(values)


def _halved(values: Floats) -> Floats:
    """Return values [field, row, column] with a node added half-way between each two, on the line between them."""
    fields, rows, columns = values.shape
    finer = np.empty((fields, 2 * rows - 1, 2 * columns - 1), values.dtype)
    finer[:, ::2, ::2] = values
    finer[:, 1::2, ::2] = (values[:, 1:] + values[:, :-1]) / 2
    finer[:, :, 1::2] = (finer[:, :, 2::2] + finer[:, :, :-1:2]) / 2
    return finer


def _with_neighbours(marked: Mask) -> Mask:
    """Return a mask [row, column] that also marks the four nodes beside each marked one."""
    padded = np.pad(marked, 1)
    return np.asarray(marked | padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:])
