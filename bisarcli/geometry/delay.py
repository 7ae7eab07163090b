"""The echo's bistatic range, cτ = |Tx(t) − P| + |Rx(t + τ) − P|, and its gradient.

It is the sum of two slant ranges: from the transmitter to the point P, and from P to the receiver.
Over the spread of delays within a scene the receiver's motion is straight, so the equation is a quadratic
with a closed-form root.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.description.schema import SPEED_OF_LIGHT_MPS
from bisarcli.runtime.arrays import Floats

ORIGIN = np.zeros(3)

# The columns of a station. The receiver's place is that as the pulse leaves, and β is its velocity over c.
TX_X, TX_Y, TX_Z, RX_X, RX_Y, RX_Z, BETA_X, BETA_Y, BETA_Z = range(9)
TRANSMITTER = slice(TX_X, TX_Z + 1)
RECEIVER = slice(RX_X, RX_Z + 1)
BETA = slice(BETA_X, BETA_Z + 1)


def bistatic_range(station: Any, x: Any, y: Any, z: Any) -> Any:
    """cτ in metres. Plain arithmetic, so that numpy broadcasts it and the compiled kernels inline it.

    ``station`` is indexed like a row of ``Stations.table``.
    """
    outward = np.sqrt((station[TX_X] - x) ** 2 + (station[TX_Y] - y) ** 2 + (station[TX_Z] - z) ** 2)
    bx = station[BETA_X]
    by = station[BETA_Y]
    bz = station[BETA_Z]
    # From the point to the receiver, at the moment that the pulse strikes the point.
    ex = station[RX_X] + bx * outward - x
    ey = station[RX_Y] + by * outward - y
    ez = station[RX_Z] + bz * outward - z
    receding = ex * bx + ey * by + ez * bz
    slowness = 1 - (bx * bx + by * by + bz * bz)
    return outward + (receding + np.sqrt(receding**2 + slowness * (ex * ex + ey * ey + ez * ez))) / slowness


@dataclass(frozen=True)
class Stations:
    """Both platforms at a set of slow times.

    They are one ``table`` [..., TX_X to BETA_Z], because the compiled kernels read a row at a time.
    Points are [..., xyz] and broadcast against the times.
    """

    table: Floats

    @classmethod
    def of(cls, transmitter_m: Floats, receiver_m: Floats, receiver_mps: Floats) -> "Stations":
        return cls(np.concatenate([transmitter_m, receiver_m, receiver_mps / SPEED_OF_LIGHT_MPS], axis=-1))

    def __getitem__(self, index: Any) -> "Stations":
        return Stations(self.table[index])

    @property
    def transmitter_m(self) -> Floats:
        return self.table[..., TRANSMITTER]

    def receiver_m(self, range_m: Floats) -> Floats:
        """Where the receiver is when an echo with this bistatic range arrives."""
        return self.table[..., RECEIVER] + self.table[..., BETA] * np.asarray(range_m)[..., None]

    def range_m(self, points_m: Floats) -> Floats:
        return np.asarray(bistatic_range(_by_column(self.table), *_by_column(np.asarray(points_m))))

    @property
    def direct_range_m(self) -> Floats:
        """Straight from the transmitter to the receiver, which moves on meanwhile."""
        return self.range_m(self.transmitter_m)

    def gradient(self, points_m: Floats) -> Floats:
        """The change of bistatic range per metre that the point moves, [..., xyz]; its length is at most two."""
        outward = unit(points_m - self.transmitter_m)
        inward = unit(points_m - self.receiver_m(self.range_m(points_m)))
        return np.asarray((outward + inward) / (1 + np.einsum("...i,...i", inward, self.table[..., BETA]))[..., None])


def _by_column(values: Floats) -> Floats:
    return values.transpose(-1, *range(values.ndim - 1))


def lengths(vectors: Floats) -> Floats:
    """Along the last axis. For so short an axis this is several times quicker than numpy's norm."""
    return np.asarray(np.sqrt(np.einsum("...i,...i", vectors, vectors)))


def unit(vectors: Floats) -> Floats:
    """Unit vectors along the last axis. A zero vector stays zero."""
    return np.asarray(vectors / np.maximum(lengths(vectors), 1e-300)[..., None])


def determinant(matrices: Floats) -> Floats:
    return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]


def solve_pairs(matrices: Floats, values: Floats) -> Floats:
    """2 × 2 systems by Cramer's rule, which leaves a singular one infinite instead of raising."""
    first = matrices[..., 1, 1] * values[..., 0] - matrices[..., 0, 1] * values[..., 1]
    second = matrices[..., 0, 0] * values[..., 1] - matrices[..., 1, 0] * values[..., 0]
    return np.stack([first, second], axis=-1) / determinant(matrices)[..., None]
