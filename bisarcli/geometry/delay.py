"""The echo's path length, cτ = |Tx(t) − P| + |Rx(t + τ) − P|, and its gradient.

Over the spread of delays within a scene the receiver's motion is straight, so the equation is a quadratic
with a closed-form root.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bisarcli.runtime.arrays import Floats


def path_length(station: Any, x: Any, y: Any, z: Any) -> Any:
    """cτ in metres. Plain arithmetic, so that numpy broadcasts it and the compiled kernels inline it.

    ``station`` unpacks into the nine values of a row of ``Stations.table``.
    """
    outward = np.sqrt((station[0] - x) ** 2 + (station[1] - y) ** 2 + (station[2] - z) ** 2)
    bx, by, bz = station[6], station[7], station[8]
    # From the point to the receiver, at the moment that the pulse strikes the point.
    ex, ey, ez = station[3] + bx * outward - x, station[4] + by * outward - y, station[5] + bz * outward - z
    receding = ex * bx + ey * by + ez * bz
    slowness = 1 - (bx * bx + by * by + bz * bz)
    return outward + (receding + np.sqrt(receding**2 + slowness * (ex * ex + ey * ey + ez * ez))) / slowness


@dataclass(frozen=True)
class Stations:
    """Both platforms at a set of slow times.

    ``table[..., :]`` holds the transmitter's xyz, the receiver's xyz as the pulse leaves, and the receiver's
    velocity over c. Points are [..., xyz] and broadcast against the times.
    """

    table: Floats

    def __getitem__(self, index: Any) -> "Stations":
        return Stations(self.table[index])

    @property
    def transmitter_m(self) -> Floats:
        return self.table[..., 0:3]

    def receiver_m(self, path_m: Floats) -> Floats:
        """Where the receiver is when an echo with this path length arrives."""
        return self.table[..., 3:6] + self.table[..., 6:9] * np.asarray(path_m)[..., None]

    def path_m(self, points_m: Floats) -> Floats:
        return np.asarray(path_length(np.moveaxis(self.table, -1, 0), *np.moveaxis(points_m, -1, 0)))

    @property
    def direct_path_m(self) -> Floats:
        """Straight from the transmitter to the receiver, which moves on meanwhile."""
        return self.path_m(self.transmitter_m)

    def gradient(self, points_m: Floats) -> Floats:
        """The path's change per metre that the point moves, [..., xyz]; its length is at most two."""
        outward = unit(points_m - self.transmitter_m)
        inward = unit(points_m - self.receiver_m(self.path_m(points_m)))
        return np.asarray((outward + inward) / (1 + np.sum(inward * self.table[..., 6:9], -1, keepdims=True)))


def unit(vectors: Floats) -> Floats:
    """Unit vectors along the last axis. A zero vector stays zero."""
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300))


def determinant(matrices: Floats) -> Floats:
    return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]


def solve_pairs(matrices: Floats, values: Floats) -> Floats:
    """2 × 2 systems by Cramer's rule, which leaves a singular one infinite instead of raising."""
    first = matrices[..., 1, 1] * values[..., 0] - matrices[..., 0, 1] * values[..., 1]
    second = matrices[..., 0, 0] * values[..., 1] - matrices[..., 1, 0] * values[..., 0]
    return np.stack([first, second], axis=-1) / determinant(matrices)[..., None]
