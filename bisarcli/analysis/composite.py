"""The red, green and blue bands of a colour composite of ground images."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bisarcli.analysis.together import require_same_unit, require_together
from bisarcli.errors import BisarError
from bisarcli.product.model import Product, Samples
from bisarcli.runtime.arrays import SAMPLE_BYTES, Complexes
from bisarcli.runtime.blocks import row_spans

COMPOSITES = ("rgb", "pauli")
_ROOT_HALF = 0.5**0.5


class Band(NamedTuple):
    """One colour of a composite: what it shows, and a ground image of that, which is computed as it is sliced."""

    name: str
    image: Product


@dataclass(frozen=True)
class WeightedSum:
    """The sum of several arrays of one shape, each times its weight, computed as it is sliced."""

    terms: Sequence[Samples]
    weights: Sequence[complex]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of each term."""
        return self.terms[0].shape

    def __getitem__(self, index: Any) -> Complexes:
        pairs = zip(self.weights, self.terms, strict=True)
        return np.asarray(sum(np.complex64(weight) * term[index] for weight, term in pairs))


def composite_bands(images: Sequence[Product], names: Sequence[str], kind: str, equalise: bool) -> list[Band]:
    """Return the red, green and blue bands of ground images on one grid, which ``names`` tell apart.

    For the ``kind`` "rgb" they are the three images in their order. For "pauli" they are the Pauli components of the
    images' polarisations. ``equalise`` gives each band the red one's mean power.
    """
    if kind not in COMPOSITES:
        raise BisarError(f"there is no composite called {kind}. Give {' or '.join(COMPOSITES)}.")
    images = [image.expect("a composite", "ground_image") for image in images]
    if kind == "rgb" and len(images) != 3:
        raise BisarError(f"a composite takes three images, and there are {len(images)}. One may be given twice.")
    require_together(images, "band" if kind == "pauli" else "pixels")
    if kind == "pauli" or not equalise:
        require_same_unit(images)
    bands = _pauli_bands(images) if kind == "pauli" else list(map(Band, names, images))
    return _equalised(bands) if equalise else bands


def _pauli_bands(images: Sequence[Product]) -> list[Band]:
    """Return (HH − VV)/√2, (HV + VH)/√2 and (HH + VV)/√2: double bounce, volume and single bounce.

    Where only one of HV and VH is given, it stands for both, as it does in a monostatic radar.
    """
    channels = [image.acquisition.description.channel for image in images]
    given = [(channel and channel.polarisation) or "none" for channel in channels]
    if sorted(given) not in (["HH", "HV", "VV"], ["HH", "VH", "VV"], ["HH", "HV", "VH", "VV"]):
        raise BisarError(
            f"a Pauli composite takes HH, VV and one or both of HV and VH, and these are {', '.join(given)}. Give each "
            "channel its polarisation, or use --composite rgb."
        )
    of = dict(zip(given, images, strict=True))
    crossed = [of.get("HV") or of["VH"], of.get("VH") or of["HV"]]
    return [
        Band("HH − VV", _sum([of["HH"], of["VV"]], [_ROOT_HALF, -_ROOT_HALF])),
        Band("HV + VH", _sum(crossed, [_ROOT_HALF, _ROOT_HALF])),
        Band("HH + VV", _sum([of["HH"], of["VV"]], [_ROOT_HALF, _ROOT_HALF])),
    ]


def _sum(images: Sequence[Product], weights: Sequence[complex]) -> Product:
    return replace(images[0], data=WeightedSum([image.data for image in images], weights))


def _equalised(bands: list[Band]) -> list[Band]:
    """Return the bands with the first one's mean power. Each name then says by how much its band was raised."""
    energies = [_energy(band.image.data) for band in bands]
    if not all(energies):
        raise BisarError("a band is all zeros, so the bands cannot be equalised. Leave --equalise out.")
    raised = [bands[0]]
    for band, energy in zip(bands[1:], energies[1:], strict=True):
        gain = (energies[0] / energy) ** 0.5
        raised.append(Band(f"{band.name}, {20 * np.log10(gain):+z.1f} dB", _sum([band.image], [gain])))
    return raised


def _energy(samples: Samples) -> float:
    blocks = row_spans(samples.shape[0], samples.shape[1] * SAMPLE_BYTES)
    return float(sum(np.nansum(np.square(np.abs(samples[rows]), dtype=float)) for rows in blocks))
