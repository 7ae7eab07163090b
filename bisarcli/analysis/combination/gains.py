"""The channels' complex gains, from how their values agree with one another."""

from dataclasses import dataclass

import numpy as np

from bisarcli.runtime.arrays import Array, Floats


@dataclass(frozen=True)
class Moments:
    """The sums [image, image] over some places, which are pixels or surveyed points, that a fit of gains needs.

    A value of zero is no value, so each pair of images has its sums over the places that both hold.
    """

    products: Array  # of the row's image times the conjugate of the column's
    energies: Floats  # of the row's image, where the column's has a value
    counts: Floats

    @classmethod
    def of(cls, values: Array) -> "Moments":
        """Return the sums of values [image, place]."""
        values = values.astype(complex)
        held = (values != 0).astype(float)
        return cls(values @ values.conj().T, np.abs(values) ** 2 @ held.T, held @ held.T)

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.products + other.products, self.energies + other.energies, self.counts + other.counts)

    @property
    def coherences(self) -> Array:
        """The complex coherence [image, image] of each pair, which is 0 if they share no place."""
        scales = np.sqrt(self.energies * self.energies.T)
        return np.asarray(self.products / np.where(scales > 0, scales, 1))

    @property
    def amplitudes(self) -> Floats:
        """Each image's rms over the first's [image]. Unlike a regression, this does not shrink as coherence falls."""
        return np.asarray(np.sqrt(self.energies[:, 0] / self.energies[0]))


def common_phases_rad(coherences: Array) -> Floats:
    """Return the phases [image], less the first's, that best explain the coherences [image, image] of all the pairs.

    They are those of the principal eigenvector. So an array's far end is tied to its first channel through the channels
    between, though the two may have little in common.
    """
    vector = np.linalg.eigh(coherences)[1][:, -1]
    phases_rad = np.angle(vector * vector[0].conj())
    phases_rad[0] = 0.0  # and not a rounding error
    return np.asarray(phases_rad)
