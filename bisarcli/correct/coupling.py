"""Echoes less what stays the same from pulse to pulse, such as the antennas' coupling and the airframe's own echo.

That part images as bright arcs beside the track, which an estimator would take for scatterers.
"""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.product.model import Product, Region, Samples
from bisarcli.runtime.arrays import Complexes

# The pulses that are averaged. Their mean keeps about 1/64 of the power of an echo whose phase changes.
_PULSES = 64
# A range sample is coupling if its mean holds this share of its power, and so outweighs all else there. An echo whose
# phase changes reaches that with a chance of exp(−64 × 0.5).
_STEADY_SHARE = 0.5


@dataclass(frozen=True)
class _SamplesLessProfile:
    data: Samples
    profile: Complexes

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape

    def __getitem__(self, index: Region | slice) -> Complexes:
        columns = index[1:] if isinstance(index, tuple) else ()
        return np.asarray(self.data[index] - self.profile[columns])


def without_coupling(echoes: Product) -> Product:
    """Return compressed echoes less their mean over the pulses, at the ranges where that mean is most of the power.

    Where the origin's delay was taken out, it is the origin's echo that stays the same, so nothing is removed.
    """
    if echoes.acquisition.reference_ranges_m.any():
        return echoes
    good = np.flatnonzero(echoes.pulse_ok)
    # Evenly spaced pulses would alias some Doppler frequencies to zero.
    pulses = np.sort(np.random.default_rng(0).choice(good, min(_PULSES, len(good)), replace=False))
    rows = np.vstack([echoes.data[pulse : pulse + 1] for pulse in pulses.tolist()]).astype(complex)
    mean = rows.mean(axis=0)
    steady = np.abs(mean) ** 2 > _STEADY_SHARE * np.mean(np.abs(rows) ** 2, axis=0)
    if not steady.any():
        return echoes
    return replace(echoes, data=_SamplesLessProfile(echoes.data, (mean * steady).astype(np.complex64)))
