"""Echoes less what stays the same from pulse to pulse, such as the antennas' coupling and the airframe's own echo.

That part images as bright arcs beside the track, which an estimator would take for scatterers.
"""

from dataclasses import dataclass, replace

import numpy as np

from bisarcli.product.model import Product, Region, Samples
from bisarcli.runtime.arrays import Complexes

_PULSES = 64  # that are looked at
_STEADY = 0.5  # of a sample's power. The ground's echoes keep that much only if they have no Doppler history


@dataclass(frozen=True)
class _Less:
    data: Samples
    profile: Complexes

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.shape

    def __getitem__(self, index: Region | slice) -> Complexes:
        columns = index[1:] if isinstance(index, tuple) else ()
        return np.asarray(self.data[index] - self.profile[columns])


def without_coupling(echoes: Product) -> Product:
    """Where the origin's delay was taken out, it is the origin that stays the same, so nothing is removed."""
    if echoes.acquisition.reference_ranges_m.any():
        return echoes
    pulses = np.flatnonzero(echoes.pulse_ok)
    pulses = np.sort(np.random.default_rng(0).choice(pulses, min(_PULSES, len(pulses)), replace=False))
    rows = np.vstack([echoes.data[pulse : pulse + 1] for pulse in pulses.tolist()]).astype(complex)
    mean = rows.mean(axis=0)
    if not (steady := np.abs(mean) ** 2 > _STEADY * np.mean(np.abs(rows) ** 2, axis=0)).any():
        return echoes
    return replace(echoes, data=_Less(echoes.data, (mean * steady).astype(np.complex64)))
