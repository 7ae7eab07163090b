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
    """Return the bistatic range cτ, in metres, from a station to the point (x, y, z) in the scene's frame.

    ``station`` is indexed by TX_X to BETA_Z, as a row of ``Stations.table`` is. The compiled kernels inline this
    function as it is written, and numpy broadcasts it, so it must stay plain arithmetic.
    """
    outward = np.sqrt((station[TX_X] - x) ** 2 + (station[TX_Y] - y) ** 2 + (station[TX_Z] - z) ** 2)
    bx = station[BETA_X]
    by = station[BETA_Y]
    bz = station[BETA_Z]
    # From the point to the receiver, at the moment that the pulse strikes the point.
    ex = station[RX_X] + bx * outward - x
    ey = station[RX_Y] + by * outward - y
    ez = station[RX_Z] + bz * outward - z
    # The echo travels the distance d = |e + βd|, so (1 − β²)d² − 2(e · β)d − e² = 0.
    receding = ex * bx + ey * by + ez * bz
    slowness = 1 - (bx * bx + by * by + bz * bz)
    return outward + (receding + np.sqrt(receding**2 + slowness * (ex * ex + ey * ey + ez * ez))) / slowness


@dataclass(frozen=True)
class Stations:
    """Both platforms, at the slow times [...] at which some pulses leave.

    A *station* is the transmitter's position and the receiver's position and velocity, in the scene's frame. They are
    kept as one ``table`` [..., TX_X to BETA_Z], because the compiled kernels read a row at a time. Indexing selects
    among the times. Points [..., xyz] broadcast against the times, so ``stations.range_m(points_m[:, None])`` is
    [point, time].
    """

    table: Floats

    @classmethod
    def of(cls, transmitter_m: Floats, receiver_m: Floats, receiver_mps: Floats) -> "Stations":
        """Return the stations with these positions, in metres, and this velocity, in m/s, each [..., xyz]."""
        return cls(np.concatenate([transmitter_m, receiver_m, receiver_mps / SPEED_OF_LIGHT_MPS], axis=-1))

    def __getitem__(self, index: Any) -> "Stations":
        return Stations(self.table[index])

    @property
    def transmitter_m(self) -> Floats:
        """The transmitter's position [..., xyz] in metres, as each pulse leaves."""
        return self.table[..., TRANSMITTER]

    def receiver_m(self, range_m: Floats) -> Floats:
        """Return the receiver's position [..., xyz] in metres, as echoes with the bistatic ranges [...] arrive."""
        return self.table[..., RECEIVER] + self.table[..., BETA] * np.asarray(range_m)[..., None]

    def range_m(self, points_m: Floats) -> Floats:
        """Return the bistatic ranges [...] of points [..., xyz], in metres. The receiver moves as the echo travels."""
        return np.asarray(bistatic_range(_by_column(self.table), *_by_column(np.asarray(points_m))))

    @property
    def direct_range_m(self) -> Floats:
        """The length [...] in metres of the direct signal's path to the receiver, which moves on meanwhile."""
        return self.range_m(self.transmitter_m)

    def gradient(self, points_m: Floats) -> Floats:
        """Return the gradient [..., xyz] of bistatic range at points [..., xyz], in metres per metre.

        It lies along the bistatic bisector, away from the platforms. Its length is twice the cosine of half the
        bistatic angle.
        """
        outward = unit(points_m - self.transmitter_m)
        inward = unit(points_m - self.receiver_m(self.range_m(points_m)))
        closing = np.einsum("...i,...i", inward, self.table[..., BETA])  # the receiver's speed to the point, over c
        return np.asarray((outward + inward) / (1 + closing)[..., None])


def _by_column(values: Floats) -> Floats:
    """Return a view with the last axis first. It costs less to call than ``np.moveaxis``."""
    return values.transpose(-1, *range(values.ndim - 1))


def lengths(vectors: Floats) -> Floats:
    """Return the lengths [...] of vectors [..., axis].

    For so short an axis it is several times quicker than ``norm``.
    """
    return np.asarray(np.sqrt(np.einsum("...i,...i", vectors, vectors)))


def unit(vectors: Floats) -> Floats:
    """Return vectors [..., axis] scaled to a length of one. A zero vector stays zero."""
    return np.asarray(vectors / np.maximum(lengths(vectors), 1e-300)[..., None])


def determinant(matrices: Floats) -> Floats:
    """Return the determinants [...] of matrices [..., 2, 2]."""
    return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]


def solve_pairs(matrices: Floats, values: Floats) -> Floats:
    """Return the solutions x [..., 2] of matrices [..., 2, 2] @ x = values [..., 2].

    It uses Cramer's rule, so a singular system gives an infinity or a NaN, and does not raise.
    """
    first = matrices[..., 1, 1] * values[..., 0] - matrices[..., 0, 1] * values[..., 1]
    second = matrices[..., 0, 0] * values[..., 1] - matrices[..., 1, 0] * values[..., 0]
    return np.stack([first, second], axis=-1) / determinant(matrices)[..., None]
